//! The streams of a damaged file that can be made complete, and where in the file each lies.

use super::rebuilder::{Added, Rebuilder};
use super::stream_reader::StreamReader;
use crate::base::{common_prefix_len, memory};
use crate::container::header::{self, Layout};
use crate::damage::damaged_file::DamagedFile;
use crate::damage::shards::anchors::{self, Anchor, anchors_of};
use crate::damage::survey::Record;
use crate::error::Result;
use crate::write::Outbox;
use std::io::{Read, Seek};
use std::ops::Range;

/// A stream of which every record is at hand.
#[derive(Debug)]
pub struct CompleteStream {
    pub view: usize,
    pub layout: Layout,
    /// Its length as it was written.
    pub len: u64,
    /// Its blocks and other data, with their offsets in the stream.
    pub records: Vec<Record>,
    /// Its header and that of its first record. The stream header alone is the same in most streams.
    pub head: Vec<u8>,
    pub end_record: Vec<u8>,
    /// The stretches of it that were found, in order. Its head and its end record are among them if they were found.
    pub anchors: Vec<Anchor>,
    /// Where in the file it lies, as far as its anchors tell.
    pub extent: Range<u64>,
    /// How many zero bytes follow it.
    pub padding: u64,
}

impl CompleteStream {
    /// The stream of `view`, unless some of it is lost.
    pub fn of(reader: &mut StreamReader<impl Read + Seek>, view: usize) -> Result<Option<Self>> {
        match Self::walk(reader, view) {
            Err(error) if error.is_bad_input() => Ok(None),
            result => result.map(Some),
        }
    }

    fn walk(reader: &mut StreamReader<impl Read + Seek>, view: usize) -> Result<Self> {
        let (mut rebuilder, mut records) = (Rebuilder::new(reader, view)?, Vec::new());
        let end_record = loop {
            match rebuilder.step(reader, &mut Outbox::default())? {
                Added::Record(record) => memory::push(&mut records, record),
                Added::End(end_record) => break end_record,
            }
        };
        let (layout, len, view_of) = (rebuilder.layout, rebuilder.len(), &reader.views[view]);
        let first_header = records.first().map(|first: &Record| first.header.to_bytes()).unwrap_or_default();
        let anchors = match view_of.percent() {
            Some(_) => anchors::joined(
                view_of.groups.iter().flat_map(anchors_of).filter(|anchor| anchor.end() <= len),
            ),
            None => vec![Anchor { start: 0, len, file_start: view_of.shift as u64 }],
        };
        let head = [header::write(layout), first_header].concat();
        Ok(Self { view, layout, len, records, head, end_record, anchors, extent: 0..0, padding: 0 })
    }

    /// The part of the file from its first anchor to its last.
    pub fn anchored(&self) -> Range<u64> {
        self.anchors[0].file_start..self.last_anchor().file_end()
    }

    fn last_anchor(&self) -> Anchor {
        self.anchors[self.anchors.len() - 1]
    }

    pub fn has_intact_start(&self) -> bool {
        self.anchors[0].start == 0
    }

    pub fn has_intact_end(&self) -> bool {
        self.last_anchor().end() == self.len
    }

    /// Looks for its end record, before the offset `limit`.
    fn anchor_end(&mut self, file: &mut DamagedFile<impl Read + Seek>, limit: u64) -> Result<()> {
        let (last, start) = (self.last_anchor(), self.len - self.end_record.len() as u64);
        let expected = start as i64 + last.shift();
        if last.end() <= start {
            let found = find_nearest(file, &self.end_record, last.file_end()..limit, expected)?;
            self.anchors.extend(found.map(|file_start| Anchor { start, len: self.len - start, file_start }));
        }
        Ok(())
    }

    /// Looks for its head, from the offset `limit` on.
    fn anchor_start(&mut self, file: &mut DamagedFile<impl Read + Seek>, limit: u64) -> Result<()> {
        let first = self.anchors[0];
        if first.start >= self.head.len() as u64
            && let Some(file_start) = find_nearest(file, &self.head, limit..first.file_start, first.shift())?
        {
            self.anchors.insert(0, Anchor { start: 0, len: self.head.len() as u64, file_start });
        }
        Ok(())
    }
}

/// Where within `range` of the file `bytes` stand, as near as may be to the offset `expected`.
fn find_nearest(
    file: &mut DamagedFile<impl Read + Seek>,
    bytes: &[u8],
    range: Range<u64>,
    expected: i64,
) -> Result<Option<u64>> {
    let is_in_range = expected >= range.start as i64 && expected + bytes.len() as i64 <= range.end as i64;
    if is_in_range && file.has_at(expected, bytes)? {
        return Ok(Some(expected as u64));
    }
    let mut nearest = None;
    file.for_each_piece(range, bytes.len(), |start, piece| {
        let found = memchr::memmem::find_iter(piece, bytes).map(|at| start + at as u64);
        nearest = found.chain(nearest).min_by_key(|&offset| expected.abs_diff(offset as i64));
    })?;
    Ok(nearest)
}

/// Whether `range` of the file is `bytes` with something inserted among them.
fn is_split(file: &mut DamagedFile<impl Read + Seek>, bytes: &[u8], range: Range<u64>) -> Result<bool> {
    let len = bytes.len() as u64;
    if range.start + len > range.end {
        return Ok(false);
    }
    let before_the_split = common_prefix_len(&file.read_at(range.start..range.start + len)?, bytes);
    let rest = &bytes[before_the_split..];
    Ok(before_the_split > 0 && file.has_at(range.end as i64 - rest.len() as i64, rest)?)
}

/// Puts `streams` in the order of the file, and gives each its extent. One that lies within another is left out.
pub fn arrange(file: &mut DamagedFile<impl Read + Seek>, streams: &mut Vec<CompleteStream>) -> Result<()> {
    streams.sort_by_key(|stream| {
        stream.anchors.iter().max_by_key(|anchor| anchor.len).map(|anchor| anchor.file_start)
    });
    anchors::keep_ordered(&mut streams.iter_mut().map(|stream| &mut stream.anchors).collect::<Vec<_>>());
    streams.retain(|stream| !stream.anchors.is_empty());
    for boundary in 0..=streams.len() {
        let (earlier, later) = streams.split_at_mut(boundary);
        place_boundary(file, earlier.last_mut(), later.first_mut())?;
    }
    Ok(())
}

/// Decides where `before` ends and `after` starts. At the ends of the file one of them is missing.
fn place_boundary(
    file: &mut DamagedFile<impl Read + Seek>,
    mut before: Option<&mut CompleteStream>,
    mut after: Option<&mut CompleteStream>,
) -> Result<()> {
    let file_len = file.len;
    let floor =
        |before: &Option<&mut CompleteStream>| before.as_ref().map_or(0, |before| before.anchored().end);
    let ceiling =
        |after: &Option<&mut CompleteStream>| after.as_ref().map_or(file_len, |after| after.anchored().start);
    if let Some(before) = &mut before {
        before.anchor_end(file, ceiling(&after))?;
    }
    if let Some(after) = &mut after {
        after.anchor_start(file, floor(&before))?;
    }
    let (floor, ceiling) = (floor(&before), ceiling(&after));
    let end =
        before.as_ref().map_or(0, |before| ceiling.min(floor + (before.len - before.last_anchor().end())));
    let start =
        after.as_ref().map_or(file_len, |after| floor.max(ceiling.saturating_sub(after.anchors[0].start)));
    let (mut end, mut start) = (end.min(start), start);

    // Bytes that were inserted into an end record or a head are within that stream, and not between two.
    if let Some(before) = before {
        let record_start = end.saturating_sub(before.end_record.len() as u64);
        if !before.has_intact_end() && is_split(file, &before.end_record, record_start..start)? {
            end = start;
        }
        before.extent.end = end;
    }
    if let Some(after) = after {
        if !after.has_intact_start() && is_split(file, &after.head, end..start + after.head.len() as u64)? {
            start = end;
        }
        after.extent.start = start;
    }
    Ok(())
}
