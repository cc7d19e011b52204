//! `--compress`.

use crate::console::Failure;
use crate::files::input::InputFile;
use std::io::{self, Write};
use strz::{Encoder, Options};

pub fn run(options: &Options, input: &mut InputFile, output: &mut dyn Write) -> Result<(), Failure> {
    let mut encoder = Encoder::with_options(output, options)?;
    input.skip_holes();
    while let Err(error) = encoder.copy_from(input.non_blocking()).map_err(io::Error::from) {
        if error.kind() != io::ErrorKind::WouldBlock {
            return Err(error.into());
        }
        // Each try writes the blocks that are finished by then.
        if !encoder.has_blocks_in_flight() {
            input.wait();
        }
    }
    encoder.finish()?;
    Ok(())
}
