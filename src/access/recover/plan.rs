//! Sorts the finds into streams, and so decides where each block belongs and what is missing.

use super::survey::{Find, Record};
use crate::access::trailer::Trailer;
use crate::base::input::Input;
use crate::base::varint::{self, Fields};
use crate::container::header::{self, Layout};
use crate::container::index::{End, Entry, MAX_END_LEN};
use crate::container::record::{FIRST_SKIPPABLE, INDEX};
use crate::error::Result;
use crate::format::Format;
use std::collections::BTreeMap;
use std::io::{Read, Seek};

/// Fewer unexplained bytes than this cannot have been a stream with data in it.
const SMALLEST_STREAM: u64 = 60;
/// How far after the last record an end record is looked for, when the index is gone.
const END_SEARCH_LEN: u64 = 1 << 20;

/// What is known of one stream.
#[derive(Debug, Default)]
pub struct Stream {
    /// By their offset in the original. They do not overlap.
    pub blocks: BTreeMap<u64, Record>,
    /// The length of the original, if it is certain.
    pub len: Option<u64>,
    /// Where it starts and ends in the file, if that is known.
    start: Option<u64>,
    end: Option<u64>,
    /// Whether a block came twice, which may also be two streams that lost their boundary.
    has_doubles: bool,
}

impl Stream {
    /// Where the last known block ends in the original.
    pub fn extent(&self) -> u64 {
        self.blocks.values().next_back().map_or(0, |last| last.header.offset + last.header.len)
    }

    fn is_begun(&self) -> bool {
        self.start.is_some() || !self.blocks.is_empty()
    }

    /// Takes `block`, unless it contradicts another and so must be of the next stream.
    fn adopt(&mut self, block: Record) -> bool {
        let (offset, len, crc) = (block.header.offset, block.header.len, block.header.crc);
        match self.blocks.range_mut(..offset + len).next_back().map(|(_, known)| known) {
            Some(known)
                if (known.header.offset, known.header.len, known.header.crc) == (offset, len, crc) =>
            {
                self.has_doubles = true;
                *known = if known.is_intact { *known } else { block };
            }
            Some(known) if known.header.offset + known.header.len > offset => return false,
            _ => _ = self.blocks.insert(offset, block),
        }
        true
    }

    /// The checksum that the end record has, if no block is missing before the last known one.
    fn chain(&self) -> Option<u32> {
        let mut chain = crc32fast::Hasher::new();
        self.blocks.values().for_each(|block| chain.update(&block.header.crc.to_le_bytes()));
        (self.blocks.values().map(|block| block.header.len).sum::<u64>() == self.extent())
            .then(|| chain.finalize())
    }
}

/// The streams so far. One without blocks or length stands for a loss of unknown size.
struct Planner<'a, R> {
    input: &'a mut Input<R>,
    streams: Vec<Stream>,
    current: Stream,
    /// Where the last record ended.
    position: u64,
    /// What the current stream's header says, until a record shows that another stream has begun.
    layout: Layout,
}

/// The streams of the file, in order.
pub fn plan(input: &mut Input<impl Read + Seek>, finds: &[Find]) -> Result<Vec<Stream>> {
    let file_len = input.len()?;
    let mut planner =
        Planner { input, streams: Vec::new(), current: Stream::default(), position: 0, layout: Layout::Lost };
    let mut is_in_unknown_stream = false;
    for (number, &find) in finds.iter().enumerate() {
        let next = finds.get(number + 1).map_or(file_len, Find::offset);
        match find {
            Find::UnknownStream(offset) => {
                planner.close_without_index(offset)?;
                planner.streams.push(Stream::default());
                is_in_unknown_stream = true;
            }
            // Another version may mean something else by the same records.
            Find::Record(record) if is_in_unknown_stream => {
                is_in_unknown_stream = record.header.kind != INDEX
            }
            Find::Stream(offset, layout) => {
                planner.close_without_index(offset)?;
                planner.current.start = Some(offset);
                planner.layout = layout;
                planner.position = offset + header::LEN as u64;
                is_in_unknown_stream = false;
            }
            Find::Record(record) if record.header.kind == INDEX => planner.close_with_index(record, next)?,
            Find::Record(record) => {
                let is_intact = record.is_intact && planner.layout.allows(record.header.kind);
                if record.header.is_block() && !planner.current.adopt(Record { is_intact, ..record }) {
                    planner.close_without_index(record.offset)?;
                    planner.current.adopt(record);
                }
                planner.position = record.end().min(next);
            }
        }
    }
    planner.close_without_index(file_len)?;
    planner.note_gap_before(Some(file_len))?;
    Ok(planner.streams)
}

impl<R: Read + Seek> Planner<'_, R> {
    fn close_with_index(&mut self, index: Record, next: u64) -> Result<()> {
        let bytes = self
            .input
            .read_at(index.body_offset..next.min(index.end().saturating_add(MAX_END_LEN as u64)))?;
        let Ok(trailer) = Trailer::parse(&bytes, index.header.body_len, index.offset, index.body_offset)
        else {
            // Only the end record may be gone: then the index lists just the blocks that were found.
            let entries = bytes
                .get(..index.header.body_len as usize)
                .and_then(|body| Entry::read_all(&mut Fields(body)).ok());
            let found =
                self.current.blocks.values().map(|block| (block.header.kind, block.end() - block.offset));
            let lists_all = |entries: Vec<Entry>| {
                entries
                    .iter()
                    .filter(|entry| entry.kind < FIRST_SKIPPABLE)
                    .map(|entry| (entry.kind, entry.record_len))
                    .eq(found)
            };
            if !self.current.blocks.is_empty()
                && entries.is_some_and(lists_all)
                && self.current.chain().is_some()
            {
                (self.current.len, self.current.end) = (Some(self.current.extent()), Some(index.end()));
                return self.close();
            }
            self.current.start.get_or_insert(index.offset);
            self.position = index.body_offset;
            return self.close_without_index(next);
        };

        // A block that the index does not list is of an earlier stream, and so is all before it.
        let listed: BTreeMap<_, _> = trailer
            .blocks()
            .map(|(entry, _, original)| (original.start, (original.end, entry.record_len)))
            .collect();
        let is_foreign = |block: &&Record| {
            listed.get(&block.header.offset)
                != Some(&(block.header.offset + block.header.len, block.end() - block.offset))
        };
        if let Some(last_foreign) =
            self.current.blocks.values().filter(is_foreign).map(|block| block.offset).max()
        {
            let (earlier, own) = std::mem::take(&mut self.current.blocks)
                .into_iter()
                .partition(|(_, block)| block.offset <= last_foreign);
            self.current.blocks = earlier;
            self.close()?;
            self.current.blocks = own;
        }
        let stream = &mut self.current;
        let is_contradicted = stream.extent() == trailer.end.len
            && stream.chain().is_some_and(|chain| chain != trailer.end.chain);
        if is_contradicted {
            // Some block was swapped for one of another file, and nothing tells which.
            stream.blocks.values_mut().for_each(|block| block.is_intact = false);
        }
        stream.start = stream.start.or(trailer.offset.checked_sub(trailer.records_len));
        (stream.len, stream.end) = (Some(trailer.end.len), Some(trailer.end_offset));
        self.close()
    }

    /// An end record that has the checksum of the blocks found shows that they are all.
    fn close_without_index(&mut self, next: u64) -> Result<()> {
        let stream = &mut self.current;
        if !stream.is_begun() {
            return Ok(());
        }
        if let Some(chain) = stream.chain().filter(|_| !stream.blocks.is_empty()) {
            let bytes = self.input.read_at(self.position..next.min(self.position + END_SEARCH_LEN))?;
            let mut sums = Vec::new();
            [stream.blocks.len() as u64, stream.extent()]
                .into_iter()
                .for_each(|sum| varint::push(&mut sums, sum));
            let is_end = |&at: &usize| End::parse(&bytes[at..]).is_ok_and(|end| end.chain == chain);
            if let Some(at) = memchr::memmem::find_iter(&bytes, &sums).find(is_end) {
                (stream.len, stream.end) = (Some(stream.extent()), Some(self.position + at as u64));
            }
        }
        self.close()
    }

    fn close(&mut self) -> Result<()> {
        let stream = std::mem::take(&mut self.current);
        self.layout = Layout::Lost;
        let first_block = stream.blocks.get(&0).map(|block| block.offset.saturating_sub(header::LEN as u64));
        self.note_gap_before(stream.start.or(first_block))?;
        let hides_a_stream = stream.has_doubles;
        self.position = self.position.max(stream.end.unwrap_or(0));
        self.streams.push(stream);
        self.streams.extend(hides_a_stream.then(Stream::default));
        Ok(())
    }

    /// Bytes between streams that are not padding may have been a stream.
    fn note_gap_before(&mut self, start: Option<u64>) -> Result<()> {
        let previous_end = self.streams.last().map_or(Some(0), |stream| stream.end);
        let (Some(previous_end), Some(start)) = (previous_end, start) else { return Ok(()) };
        let may_hide_a_stream = if start >= previous_end + SMALLEST_STREAM {
            // Where only the start of the end record was found, its other bytes come first.
            self.input.seek(previous_end + MAX_END_LEN as u64)?;
            previous_end == 0 || (self.input.skip_zeros()? && self.input.offset() < start)
        } else {
            false
        };
        if may_hide_a_stream || (previous_end > 0 && self.starts_like_a_stream(previous_end, start)?) {
            self.streams.push(Stream::default());
        }
        Ok(())
    }

    /// Whether the bytes from `start` to `end` are, after any padding, a stream that is cut short or a `.bz2` one.
    fn starts_like_a_stream(&mut self, start: u64, end: u64) -> Result<bool> {
        self.input.seek(start)?;
        if start >= end || !self.input.skip_zeros()? || self.input.offset() >= end {
            return Ok(false);
        }
        let bytes = self
            .input
            .read_at(self.input.offset()..end.min(self.input.offset() + Format::MAGIC_LEN as u64))?;
        Ok(Format::detect(&bytes).is_some()
            || [Format::Strz, Format::Bz2].iter().any(|format| format.may_begin(&bytes)))
    }
}
