//! Decompresses one file into another in the fastest way that the two allow.

use super::decoder::Decoder;
use crate::base::input::copy_all;
use crate::error::Result;
use crate::options::DecodeOptions;
use std::fs::File;

/// Decompresses the rest of `input` into `output`, and returns the original's length.
///
/// On Unix, if `input` is a regular file at its start and `output` is an empty one, the workers read and write their
/// blocks themselves, as a [`ScatterDecoder`](crate::ScatterDecoder) does. Anything else, such as a pipe or a file that
/// is appended to, is written in order. After an error, what was written is of no use.
///
/// ```no_run
/// use std::fs::File;
///
/// let (input, output) = (File::open("dump.xml.bz2")?, File::create_new("dump.xml")?);
/// strz::decompress_file(&input, &output, &strz::DecodeOptions::new())?;
/// # Ok::<(), strz::Error>(())
/// ```
pub fn decompress_file(input: &File, mut output: &File, options: &DecodeOptions) -> Result<u64> {
    #[cfg(unix)]
    if unix::can_scatter(input, output)? {
        return unix::scatter(input, output, options);
    }
    Ok(copy_all(&mut Decoder::with_options(input, options), &mut output)?)
}

#[cfg(unix)]
mod unix {
    use super::{DecodeOptions, File, Result};
    use crate::adapters::scatter_decoder::ScatterDecoder;
    use rustix::fs::{OFlags, fcntl_getfl};
    use std::io::{self, Seek, SeekFrom};
    use std::os::unix::fs::FileExt;

    pub fn can_scatter(input: &File, output: &File) -> io::Result<bool> {
        let is_at_start = |mut file: &File| file.stream_position().is_ok_and(|position| position == 0);
        // Linux puts every write to a file that is open for appending at its end, whatever the offset.
        let appends = fcntl_getfl(output)?.contains(OFlags::APPEND);
        let is_empty = output.metadata().map(|metadata| metadata.is_file() && metadata.len() == 0)?;
        Ok(input.metadata()?.is_file() && is_at_start(input) && is_empty && is_at_start(output) && !appends)
    }

    pub fn scatter(input: &File, mut output: &File, options: &DecodeOptions) -> Result<u64> {
        let (source, target) = (input.try_clone()?, output.try_clone()?);
        let mut decoder = ScatterDecoder::new(input, options)
            .shared_input(move |offset, buffer| source.read_at(buffer, offset));
        let len = decoder.scatter(move |offset, bytes| target.write_all_at(bytes, offset))?;
        output.seek(SeekFrom::Start(len))?;
        Ok(len)
    }
}
