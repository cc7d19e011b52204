//! `--index`, and finding the index that it wrote.

use super::job::Job;
use super::report::grouped;
use crate::common::{describe, shown};
use crate::console::Failure;
use crate::files::input::InputFile;
use crate::files::output::{Existing, Output, Target};
use crate::flags::Destination;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use strz::{Format, Index};

/// Writes the index of a `.bz2` file beside it, or where `-o` or `-c` says.
pub fn write(job: &mut Job) -> Result<(), Failure> {
    let settings = job.settings;
    let mut input = job.open_input()?;
    if !input.is_seekable() {
        return Err(Failure::usage("--index needs a regular file"));
    }
    if input.seekable_format()? == Some(Format::Strz) {
        job.warn("holds its own index, so none is written");
        return Ok(());
    }
    let target = match (&settings.destination, job.path) {
        (Destination::Named(path), _) => Target::Named(path.clone()),
        (Destination::Beside, Some(path)) => Target::Beside(Index::path_for(path)),
        _ => Target::Stdout,
    };
    if let (Target::Beside(index), Some(path)) = (&target, job.path) {
        job.protected.check(index, path)?;
    }
    // An older index is of no use once there is a new one.
    let is_replaceable = settings.overwrites || matches!(&target, Target::Beside(path) if is_an_index(path));
    let existing = if is_replaceable { Existing::Overwrite } else { Existing::Keep };
    let mut output = Output::open(&target, &input, existing)?.expect("the target is somewhere");
    output.refuse_terminal()?;

    let fingerprint = input.fingerprint()?;
    let index = Index::scan(&mut input, job.decode)?;
    if input.fingerprint()? != fingerprint {
        return Err(Failure::usage("changed while it was read"));
    }
    index.save(&fingerprint, &mut output)?;
    job.warn_of_trailing(index.trailing_data());
    if settings.is_verbose() {
        job.notes.push(format!(
            "{} blocks, {} bytes of index",
            grouped(index.blocks().len() as u64),
            grouped(output.bytes_written)
        ));
    }
    job.commit(output, Output::commit)
}

/// Opens a regular file only: a FIFO would wait for a writer.
fn open_regular(path: &Path) -> io::Result<File> {
    if path.metadata()?.is_file() { File::open(path) } else { Err(io::Error::other("is not a regular file")) }
}

fn is_an_index(path: &Path) -> bool {
    let mut start = Vec::new();
    open_regular(path).and_then(|file| file.take(4).read_to_end(&mut start)).is_ok()
        && b"\x93STI".starts_with(&start)
}

/// The index beside a `.bz2` input. One that is there but cannot be used gives a warning.
pub fn find(job: &mut Job, input: &InputFile) -> Result<Option<Index>, Failure> {
    let Some(path) = job.path.map(Index::path_for).filter(|path| path.exists()) else { return Ok(None) };
    let fingerprint = input.fingerprint()?;
    let loaded =
        open_regular(&path).map_err(strz::Error::from).and_then(|file| Index::load(file, &fingerprint));
    Ok(loaded.inspect_err(|error| distrust(job, error)).ok())
}

/// Warns that the index is not used.
pub fn distrust(job: &mut Job, reason: &strz::Error) {
    let path = job.path.map(Index::path_for).unwrap_or_default();
    job.warn(format!(
        "reading without the index {}: {}; --index writes a new one",
        shown(&path),
        describe(reason)
    ));
}
