//! `--recompress`: decodes any format that the commands know straight into an encoder.

use crate::common::foreign::Unpacked;
use crate::failure::Failure;
use crate::files::input::InputFile;
use crate::job::Job;
use std::io::Write;
use strz::tools::{error, memory};
use strz::{Decoder, Encoder, ErrorKind, Format, Options, TrailingData};

/// Compresses the contents of `input` with `options`, and returns what follows its last stream.
pub fn copy(
    job: &Job,
    options: &Options,
    input: &mut InputFile,
    output: &mut dyn Write,
) -> Result<Option<TrailingData>, Failure> {
    // Both sides are at work at once, so each gets half of the memory.
    let half = memory::available(job.memory) / 2;
    let (mut options, mut decode) = (options.clone(), job.decode.clone());
    if let Some(limit) = job.memory {
        (options, decode) = (options.memory_limit(limit - half), decode.memory_limit(limit - half));
    }
    let mut encoder = Encoder::with_options(output, &options)?;
    let trailing = if let Some(format) = input.foreign_format()? {
        encoder.copy_from(Unpacked::new(format, input, half)).map_err(Failure::without_advice)?;
        None
    } else if Format::detect(input.peek(Format::MAGIC_LEN)?).is_some() {
        let mut decoder = Decoder::with_options(input, &decode);
        encoder.copy_from(&mut decoder)?;
        decoder.trailing_data()
    } else {
        let message = "not in strz, bzip2, gzip, xz or zstd format".to_owned();
        return Err(error(ErrorKind::UnknownFormat, message).into());
    };
    encoder.finish()?;
    Ok(trailing)
}
