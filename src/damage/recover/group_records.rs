//! Groups finds into streams in the order of the file. Where bytes have moved, one stream may come out as several.

use super::stream::{Block, Listing, Stream};
use crate::base::memory;
use crate::base::varint::{self, ByteReader};
use crate::container::header::{self, Layout};
use crate::container::index::{End, Entry};
use crate::container::record::{FIRST_SKIPPABLE, INDEX};
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::END_SEARCH_LEN;
use crate::damage::survey::{Find, Record};
use crate::error::Result;
use std::io::{Read, Seek};

/// Something at an offset of the file.
pub enum Clue {
    Find(Find),
    /// A block that parity has mended.
    Mended(Block),
    /// A stream of which nothing more is to be learned.
    Settled(Box<Stream>),
}

impl Clue {
    pub fn offset(&self) -> u64 {
        match self {
            Self::Find(find) => find.offset(),
            Self::Mended(block) => block.record.offset,
            Self::Settled(stream) => stream.start.unwrap_or(0),
        }
    }
}

struct Grouper<'a, R> {
    file: &'a mut DamagedFile<R>,
    streams: Vec<Stream>,
    current: Stream,
    /// Where the last record ended.
    position: u64,
    /// What the current stream's header says, until a record shows that another stream has begun.
    layout: Layout,
}

/// Groups `clues`, which are in order, into streams.
pub fn into_streams(file: &mut DamagedFile<impl Read + Seek>, clues: Vec<Clue>) -> Result<Vec<Stream>> {
    let file_len = file.len;
    let mut grouper = Grouper {
        file,
        streams: Vec::new(),
        current: Stream::default(),
        position: 0,
        layout: Layout::Unknown,
    };
    let (mut clues, mut is_in_unknown_stream) = (clues.into_iter().peekable(), false);
    while let Some(clue) = clues.next() {
        let (offset, next) = (clue.offset(), clues.peek().map_or(file_len, Clue::offset));
        match clue {
            Clue::Settled(stream) => {
                grouper.close_without_index(offset)?;
                memory::push(&mut grouper.streams, *stream);
            }
            Clue::Find(Find::UnknownStream(_)) => {
                grouper.close_without_index(offset)?;
                memory::push(&mut grouper.streams, Stream::unknown(offset));
                is_in_unknown_stream = true;
            }
            // Another version may mean something else by the same records.
            Clue::Find(Find::Record(record)) if is_in_unknown_stream => {
                is_in_unknown_stream = record.header.kind != INDEX
            }
            Clue::Find(Find::Stream(_, layout)) => {
                grouper.close_without_index(offset)?;
                grouper.current.start = Some(offset);
                grouper.layout = layout;
                grouper.position = offset + header::LEN as u64;
                is_in_unknown_stream = false;
            }
            Clue::Find(Find::Record(record)) if record.header.kind == INDEX => {
                grouper.close_with_index(record, next)?
            }
            Clue::Find(Find::Record(record)) => grouper.add(Block { record, in_view: None }, next)?,
            Clue::Mended(block) => grouper.add(block, next)?,
        }
    }
    grouper.close_without_index(file_len)?;
    Ok(grouper.streams)
}

impl<R: Read + Seek> Grouper<'_, R> {
    fn add(&mut self, block: Block, next: u64) -> Result<()> {
        let record = block.record;
        let is_intact = record.is_intact && self.layout.allows(record.header.kind);
        if record.header.is_block()
            && !self.current.adopt(Block { record: Record { is_intact, ..record }, ..block })
        {
            self.close_without_index(record.offset)?;
            self.current.adopt(block);
        }
        self.position = record.end().min(next);
        Ok(())
    }

    fn close_with_index(&mut self, index: Record, next: u64) -> Result<()> {
        let bytes = self.file.read_at(index.trailer_range(next))?;
        let Some(trailer) = index.trailer(&bytes) else {
            return self.close_with_bare_index(index, &bytes, next);
        };
        let (listing, claimed_start) =
            (Listing::of(&trailer), trailer.offset.checked_sub(trailer.records_len));
        let foreign =
            self.current.blocks.values().filter(|block| !listing.entries.contains_key(&block.entry()));
        if let Some(last_foreign) = foreign.map(|block| block.record.offset).max() {
            // If the stream begins where its index says, another version was written over some of it.
            // Otherwise a block that the index does not list is of an earlier stream, and so is all before it.
            if claimed_start.is_some()
                && claimed_start == self.current.start
                && self.current.extent() <= trailer.end.len
            {
                self.current.is_mixed = true;
            } else {
                let blocks = std::mem::take(&mut self.current.blocks).into_iter();
                let (earlier, own) = blocks.partition(|(_, block)| block.record.offset <= last_foreign);
                self.current.blocks = earlier;
                self.close();
                self.current.blocks = own;
            }
        }
        let stream = &mut self.current;
        stream.start = stream.start.or(claimed_start);
        (stream.len, stream.end, stream.listing) =
            (Some(trailer.end.len), Some(trailer.end_offset), Some(listing));
        self.close();
        Ok(())
    }

    /// Ends a stream whose end record is gone. Its length is certain if the index lists just the blocks that were found.
    fn close_with_bare_index(&mut self, index: Record, bytes: &[u8], next: u64) -> Result<()> {
        let stream = &mut self.current;
        let body = usize::try_from(index.header.body_len).ok().and_then(|len| bytes.get(..len));
        let entries = body.and_then(|body| Entry::read_all(&mut ByteReader(body)).ok()).unwrap_or_default();
        let listed = entries
            .iter()
            .filter(|entry| entry.kind < FIRST_SKIPPABLE)
            .map(|entry| (entry.kind, entry.record_len));
        let found = stream.blocks.values().map(|block| (block.record.header.kind, block.record.stored_len()));
        if !stream.blocks.is_empty() && listed.eq(found) && stream.chain().is_some() {
            (stream.len, stream.end) = (Some(stream.extent()), Some(index.end()));
            self.close();
            return Ok(());
        }
        stream.start.get_or_insert(index.offset);
        self.position = index.body_offset;
        self.close_without_index(next)
    }

    /// Ends a stream whose index is gone. An end record with the checksum of the blocks found shows that they are all.
    fn close_without_index(&mut self, next: u64) -> Result<()> {
        let stream = &mut self.current;
        if stream.start.is_none() && stream.blocks.is_empty() {
            return Ok(());
        }
        if let Some(chain) = stream.chain().filter(|_| !stream.blocks.is_empty()) {
            let bytes = self.file.read_at(self.position..next.min(self.position + END_SEARCH_LEN))?;
            let mut sums = Vec::new();
            [stream.blocks.len() as u64, stream.extent()]
                .into_iter()
                .for_each(|sum| varint::push(&mut sums, sum));
            let is_end = |&at: &usize| End::parse(&bytes[at..]).is_ok_and(|end| end.chain == chain);
            if let Some(at) = memchr::memmem::find_iter(&bytes, &sums).find(is_end) {
                (stream.len, stream.end) = (Some(stream.extent()), Some(self.position + at as u64));
            }
        }
        self.close();
        Ok(())
    }

    fn close(&mut self) {
        let mut stream = std::mem::take(&mut self.current);
        let first_block =
            stream.blocks.get(&0).map(|block| block.record.offset.saturating_sub(header::LEN as u64));
        stream.start = stream.start.or(first_block);
        self.layout = Layout::Unknown;
        memory::push(&mut self.streams, stream);
    }
}
