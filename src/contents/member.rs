//! One member of gzip, stream of xz or frame of zstd, and what its own tool allows after it.

use super::{Visitor, retrying};
use crate::base::input::Input;
use crate::base::memory;
use crate::error::{Error, ErrorKind, Result};
use crate::foreign::Foreign;
use crate::read::TrailingData;
use std::io::Read;
use std::ops::Range;

/// The output of one step fits the cache, and holds a block of zstd.
const OUTPUT_LEN: usize = 256 << 10;

/// A decoder for one member. The commands have them, so that the library links no other compressor.
pub trait Unpacker {
    /// Decodes some of `input`, which is empty only if no more is at hand.
    fn unpack(&mut self, input: &[u8], output: &mut [u8]) -> Unpacked;
}

/// What one call of an [`Unpacker`] has done. It may have written some bytes before it failed.
#[derive(Debug)]
pub struct Unpacked {
    /// How much of the input it has taken.
    pub read: usize,
    /// How much of the output it has filled.
    pub written: usize,
    /// Whether the member has ended, with the right checksum.
    pub is_done: Result<bool>,
}

/// Makes the decoder for a member of a format that is unpacked.
pub type OpenUnpacker<'a> = &'a dyn Fn(Foreign) -> Result<Box<dyn Unpacker>>;

/// Hands `visitor` the contents of the member at the start of `input`, and stops just after it.
pub fn unpack(
    input: &mut Input<impl Read>,
    format: Foreign,
    open: OpenUnpacker,
    visitor: &mut impl Visitor,
) -> Result<()> {
    let start = input.offset();
    if !format.is_unpacked() {
        let message = format!("this is {format} data, which strz does not unpack");
        return Err(Error::new(ErrorKind::UnknownFormat, message).at(None, start));
    }
    let (mut unpacker, mut output) = (open(format)?, memory::zeroed(OUTPUT_LEN));
    let mut filled = 0;
    while visitor.is_wanted() {
        let Unpacked { read, written, is_done } = unpacker.unpack(input.buffered(), &mut output[filled..]);
        input.consume(read);
        filled += written;
        let wants_input = read == 0 && written == 0;
        if filled == OUTPUT_LEN || (filled > 0 && (wants_input || !matches!(is_done, Ok(false)))) {
            visitor.take_bytes(memory::copy_of(&output[..filled]))?;
            filled = 0;
        }
        if is_done.map_err(|error| error.at(None, start))? {
            break;
        }
        if wants_input && retrying(visitor, || Ok(input.read_more()?))? == Some(false) {
            return Err(Error::truncated(&format!("the {format} data")).at(None, start));
        }
    }
    Ok(())
}

/// Fails unless the tool of `format` accepts these `zeros` after a member. In the middle of a file they are usually a
/// member that a crash has wiped.
pub fn check_padding(format: Foreign, zeros: Range<u64>, has_more: bool) -> Result<()> {
    let is_allowed = match format {
        _ if zeros.is_empty() => true,
        Foreign::Xz => (zeros.end - zeros.start).is_multiple_of(4),
        Foreign::Gzip | Foreign::Lzip => !has_more,
        _ => false,
    };
    if is_allowed {
        return Ok(());
    }
    let reason = format!("{} zero bytes follow the {format} data", zeros.end - zeros.start);
    Err(Error::damaged(&reason).at(None, zeros.start))
}

/// Reads the bytes after the last member, which ends at `end`. Only gzip and lzip ignore such bytes.
pub fn read_trailing(
    input: &mut Input<impl Read>,
    format: Foreign,
    end: u64,
    visitor: &mut impl Visitor,
) -> Result<Option<TrailingData>> {
    if !matches!(format, Foreign::Gzip | Foreign::Lzip) {
        return Err(Error::damaged(&format!("other data follows the {format} data")).at(None, end));
    }
    // gzip takes the first byte of its magic for the start of a member, and so does lzip with several.
    if matches!(input.buffered(), b"\x1f" | b"LZ" | b"LZI" | b"LZIP") {
        return Err(Error::truncated(&format!("the {format} data")).at(None, end));
    }
    let mut trailing = TrailingData::new(end, 0);
    Ok(retrying(visitor, || trailing.read_on(input))?.map(|()| trailing))
}
