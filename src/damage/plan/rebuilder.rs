//! Makes one stream as it was written: the records of its view, framed anew.

use super::stream_reader::StreamReader;
use crate::container::block::Block;
use crate::container::header::{self, Layout};
use crate::container::record::{Header, INDEX, MAX_HEADER_LEN, PARITY};
use crate::damage::survey::Record;
use crate::error::{Error, Result};
use crate::write::{Framer, Outbox};
use std::io::{Read, Seek};

/// What is said of a stream that stays incomplete.
pub const BEYOND_REPAIR: &str = "it is more than the parity can mend";

/// What a step has added to the output.
pub enum Added {
    /// A block or a skippable record, with its offsets in the stream, and any parity that follows it.
    Record(Record),
    /// The rest of the stream, which ends with this end record.
    End(Vec<u8>),
}

/// Frames the records of one view, a step at a time.
pub struct Rebuilder {
    view: usize,
    pub layout: Layout,
    framer: Framer,
}

impl Rebuilder {
    pub fn new(reader: &mut StreamReader<impl Read + Seek>, view: usize) -> Result<Self> {
        let layout = header::read(&reader.read_at(view, 0..header::LEN as u64)?)?;
        Ok(Self { view, layout, framer: Framer::new(layout, reader.views[view].percent()) })
    }

    /// How many bytes it has made.
    pub fn len(&self) -> u64 {
        self.framer.position
    }

    /// Adds the next record to `out`, or ends the stream. It fails if a record is lost.
    pub fn step(&mut self, reader: &mut StreamReader<impl Read + Seek>, out: &mut Outbox) -> Result<Added> {
        let (position, data_end) = (self.len(), reader.views[self.view].data_end());
        if data_end != Some(position)
            && let Some((record, body)) = self.record_at(reader, position)?
        {
            self.framer.add(Block::new(record.header, body), out)?;
            return Ok(Added::Record(record));
        }
        // Only the last parity records or the end record can show that no block is missing.
        if data_end.is_some_and(|end| end != position) {
            return Err(Error::damaged(BEYOND_REPAIR));
        }
        let end_record = self.framer.close(out)?;
        if data_end.is_none()
            && reader.read_at(self.view, self.len() - end_record.len() as u64..self.len())? != end_record
        {
            return Err(Error::damaged(BEYOND_REPAIR));
        }
        Ok(Added::End(end_record))
    }

    /// The record at `position` and its body, if it is intact and not of those that are made anew.
    fn record_at(
        &self,
        reader: &mut StreamReader<impl Read + Seek>,
        position: u64,
    ) -> Result<Option<(Record, Vec<u8>)>> {
        let parsed =
            Header::parse(&reader.read_at(self.view, position..position + MAX_HEADER_LEN as u64)?).ok();
        let has_parity = reader.views[self.view].percent().is_some();
        let is_data = |header: &Header| header.kind != INDEX && !(header.kind == PARITY && has_parity);
        // What parity rebuilds is no longer than that parity, so the file vouches for a body of its own length.
        let is_possible = |header: &Header| is_data(header) && header.body_len <= reader.file.len;
        let Some((header, header_len)) = parsed.filter(|(header, _)| is_possible(header)) else {
            return Ok(None);
        };
        let record =
            Record { header, offset: position, body_offset: position + header_len as u64, is_intact: true };
        let body = reader.read_at(self.view, record.body_offset..record.end())?;
        Ok((crc32fast::hash(&body) == header.body_crc).then_some((record, body)))
    }
}
