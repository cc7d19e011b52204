//! Keeps the file of `--reference` safe, since every output is useless without it.

use super::input::InputFile;
use super::output::Target;
use super::staging;
use crate::common::{is_same_file, stored_metadata, unbuffered};
use crate::console::{Failure, about};
use crate::flags::Settings;
use std::fs::{self, File};
use std::io;

/// Fails if writing to `target` would change or replace the reference.
pub fn refuse_as_output(settings: &Settings, target: &Target, input: &InputFile) -> Result<(), Failure> {
    let Some((path, _)) = &settings.reference else { return Ok(()) };
    let Ok(reference) = fs::metadata(path) else { return Ok(()) };
    let is_reference = match target {
        Target::Nowhere => false,
        Target::Input => input.is(&reference),
        Target::Stdout => {
            stored_metadata(&unbuffered(io::stdout())?)?.is_some_and(|found| is_same_file(&found, &reference))
        }
        Target::Named(output) | Target::Beside(output) | Target::Exposed(output) => {
            fs::metadata(output).is_ok_and(|found| is_same_file(&found, &reference))
        }
    };
    if is_reference { Err(Failure::usage("the output would replace the reference")) } else { Ok(()) }
}

/// Fails if `input`, which is to be removed, is the reference. Otherwise makes sure that the reference is on the disk.
pub fn prepare_removal(settings: &Settings, input: &InputFile) -> Result<(), Failure> {
    let Some((path, _)) = &settings.reference else { return Ok(()) };
    let Ok(reference) = fs::metadata(path) else { return Ok(()) };
    if input.is(&reference) {
        return Err(Failure::usage("is the reference, which is never removed"));
    }
    if settings.syncs && reference.is_file() && cfg!(unix) {
        let synced =
            File::open(path).and_then(|file| staging::sync(&file)).and_then(|()| staging::sync_name(path));
        synced.map_err(|error| about("sync", path, &error))?;
    }
    Ok(())
}
