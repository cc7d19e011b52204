//! Notes where a stream may be missing altogether.

use super::stream::Stream;
use crate::base::memory;
use crate::container::index::MAX_END_LEN;
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::{could_be_a_stream, is_a_stream_apart};
use crate::error::Result;
use crate::format::Format;
use std::io::{Read, Seek};
use std::ops::Range;

/// Returns `streams` with a loss of unknown size wherever another may have stood.
pub fn with_unknown_losses(
    file: &mut DamagedFile<impl Read + Seek>,
    streams: Vec<Stream>,
) -> Result<Vec<Stream>> {
    let file_end = Stream { start: Some(file.len), is_complete: true, ..Stream::default() };
    let (mut all, mut previous_end, mut follows_complete) = (Vec::new(), Some(0), true);
    for stream in streams.into_iter().chain([file_end]) {
        // Repair has judged the bytes between two complete streams already.
        if let Some((start, end)) =
            previous_end.zip(stream.start).filter(|_| !(follows_complete && stream.is_complete))
            && may_hide_a_stream(file, start..end)?
        {
            memory::push(&mut all, Stream::unknown(start));
        }
        // Two copies of a stream that have lost their boundary look like one whose blocks came twice.
        let is_twice = stream
            .listing
            .as_ref()
            .is_some_and(|listing| is_a_stream_apart(stream.double_distance, listing.stored_len));
        (previous_end, follows_complete) =
            (stream.end.map(|end| end.max(previous_end.unwrap_or(0))), stream.is_complete);
        memory::push(&mut all, stream);
        all.extend(is_twice.then(Stream::default));
    }
    all.pop();
    Ok(all)
}

fn may_hide_a_stream(file: &mut DamagedFile<impl Read + Seek>, gap: Range<u64>) -> Result<bool> {
    let is_long = could_be_a_stream(gap.end.saturating_sub(gap.start));
    if gap.start == 0 {
        return Ok(is_long);
    }
    // Where only the start of the end record was found, its other bytes come first.
    if is_long && first_nonzero(file, gap.start + MAX_END_LEN as u64..gap.end)?.is_some() {
        return Ok(true);
    }
    let Some(start) = first_nonzero(file, gap.clone())? else { return Ok(false) };
    let bytes = file.read_at(start..gap.end.min(start + Format::MAGIC_LEN as u64))?;
    Ok(Format::detect(&bytes).is_some()
        || [Format::Strz, Format::Bz2].iter().any(|format| format.may_begin(&bytes)))
}

fn first_nonzero(file: &mut DamagedFile<impl Read + Seek>, range: Range<u64>) -> Result<Option<u64>> {
    let mut first = None;
    file.for_each_piece(range, 0, |start, bytes| {
        first = first.or_else(|| bytes.iter().position(|&byte| byte != 0).map(|at| start + at as u64));
    })?;
    Ok(first)
}
