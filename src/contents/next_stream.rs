//! Finds the stream after one that was cut short, as a log has it when its writer was ended and started again.

use crate::base::input::Input;
use crate::bz2::{self, BLOCK_MAGIC, END_MAGIC, scan};
use crate::container::{header, record::MARKER};
use crate::error::Result;
use crate::format::Format;
use std::io::Read;

/// So many bytes show whether a stream starts.
fn start_len(format: Format) -> usize {
    match format {
        Format::Strz => header::LEN + MARKER.len(),
        Format::Bz2 => bz2::HEADER_LEN + bz2::MAGIC_BITS as usize / 8,
    }
}

/// A stored block may hold a stream header, but never the marker that follows a real one.
fn starts_a_stream(bytes: &[u8], format: Format) -> bool {
    match format {
        Format::Strz => header::read(bytes).is_ok() && bytes[header::LEN..].starts_with(&MARKER),
        Format::Bz2 => {
            let magic = scan::magic_at(bytes, 8 * bz2::HEADER_LEN);
            bz2::level_of(bytes).is_some() && matches!(magic, Some(BLOCK_MAGIC | END_MAGIC))
        }
    }
}

/// Moves `input` to the first stream from offset `from` on, or returns false if there is none. If the reader is not
/// ready, the call can be repeated.
pub fn find(input: &mut Input<impl Read>, format: Format, from: u64) -> Result<bool> {
    let (len, magic) =
        (start_len(format), if format == Format::Strz { &header::MAGIC[..] } else { bz2::SIGNATURE });
    input.skip_to(from)?;
    loop {
        let bytes = input.peek(len)?;
        let Some(last_start) = bytes.len().checked_sub(len) else { return Ok(false) };
        let mut starts = memchr::memmem::find_iter(bytes, magic).take_while(|&start| start <= last_start);
        let found = starts.find(|&start| starts_a_stream(&bytes[start..], format));
        input.consume(found.unwrap_or(last_start + 1));
        if found.is_some() {
            return Ok(true);
        }
    }
}
