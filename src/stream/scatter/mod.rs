//! Decompresses one file into another with next to no work on the calling thread, which on many cores could not keep
//! up: the workers read their blocks, and put the bytes where they belong.

mod bz2;
mod strz;

use super::shared_file::SharedFile;
use super::trailing::TrailingData;
use crate::base::input::Input;
use crate::error::{Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use std::io::{self, Read, Seek};
use std::sync::Arc;

/// Writes bytes at an offset of the original.
type Put = Arc<dyn Fn(u64, &[u8]) -> io::Result<()> + Send + Sync>;

/// Calls `put(offset, bytes)` for all the verified bytes, from any thread and in any order. Returns the length of the
/// original, and what trails a `.bz2` file.
///
/// `reader` is at its start. If the same bytes are in `file`, it seeks past most of them; otherwise it reads them all.
pub fn scatter(
    reader: impl Read + Seek,
    file: Option<SharedFile>,
    options: &DecodeOptions,
    put: impl Fn(u64, &[u8]) -> io::Result<()> + Send + Sync + 'static,
) -> Result<(u64, Option<TrailingData>)> {
    let (mut input, put) = (Input::new(reader), Arc::new(put));
    catching(|| match Format::of(&mut input, options.format)? {
        Format::Strz => Ok((strz::scatter(&mut input, file, options.resources, put)?, None)),
        Format::Bz2 => bz2::scatter(&mut input, file, options.resources, put),
    })
}
