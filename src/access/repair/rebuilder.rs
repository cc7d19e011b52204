//! Yields a file as it was written: its mended blocks, framed anew.

use super::mender::Mender;
use crate::base::memory;
use crate::container::block::Block;
use crate::container::header;
use crate::container::record::{Header, INDEX, MAX_HEADER_LEN, PARITY};
use crate::error::{Error, ErrorKind, Result};
use crate::stream::{Framer, Outbox};
use std::io::{self, Read, Seek};
use std::ops::Range;

/// Differences that are closer than this are reported as one.
const MERGED_GAP: u64 = 512;

pub struct Rebuilder<'a, R> {
    mender: &'a mut Mender<R>,
    /// Where in the input the current stream starts, or the next may.
    start: u64,
    framer: Option<Framer>,
    out: Outbox,
    /// Where in the input the next byte of `out` belongs.
    place: u64,
    pub blocks: u64,
    pub written: u64,
    /// Where the output differs from the input.
    pub mended: Vec<Range<u64>>,
}

impl<'a, R: Read + Seek> Rebuilder<'a, R> {
    pub fn new(mender: &'a mut Mender<R>) -> Self {
        Self {
            mender,
            start: 0,
            framer: None,
            out: Outbox::default(),
            place: 0,
            blocks: 0,
            written: 0,
            mended: Vec::new(),
        }
    }

    fn beyond_repair(&self, offset: u64) -> Error {
        let has_parity = self.mender.survey.streams.contains_key(&self.start);
        let reason =
            if has_parity { "it is more than the parity can mend" } else { "there is no parity to mend it" };
        Error::damaged(reason).at(None, offset)
    }

    /// Adds to `out`, or returns false at the end.
    fn step(&mut self) -> Result<bool> {
        let Some(mut framer) = self.framer.take() else { return self.open_stream() };
        let offset = self.start + framer.position;
        let data_end = self.mender.survey.streams.get(&self.start).map_or(0, |stream| stream.data_end);
        if framer.position != data_end
            && let Some(record) = self.record_at(offset)?
        {
            self.blocks += u64::from(record.header.is_block());
            framer.add(record, &mut self.out).map_err(|_| self.beyond_repair(offset))?;
            self.framer = Some(framer);
            return Ok(true);
        }
        // Only the last parity records or the end record can show that no block is missing.
        let is_complete = framer.position == data_end;
        if !is_complete && data_end > 0 {
            return Err(self.beyond_repair(offset));
        }
        let end_record = framer.close(&mut self.out)?;
        let (end, len) = (self.start + framer.position, end_record.len() as u64);
        if !is_complete && self.mender.read_at(end - len, len)? != end_record {
            return Err(self.beyond_repair(offset));
        }
        // A stream that was cut may have had another appended.
        self.start = self.mender.survey.streams.range(offset..end).next().map_or(end, |(&next, _)| next);
        Ok(true)
    }

    fn open_stream(&mut self) -> Result<bool> {
        let bytes = self.mender.read_at(self.start, 4096)?;
        let padding = bytes.iter().take_while(|&&byte| byte == 0).count();
        self.place = self.start;
        if self.written > 0 && (padding > 0 || bytes.is_empty()) {
            self.out.push(vec![0; padding]);
            self.start += padding as u64;
            return Ok(padding > 0);
        }
        let layout = header::read(&bytes).map_err(|error| match error.kind() {
            ErrorKind::Unsupported => error,
            _ => self.beyond_repair(self.start),
        })?;
        self.framer = Some(Framer::new(
            layout,
            self.mender.survey.streams.get(&self.start).map(|stream| stream.percent),
        ));
        Ok(true)
    }

    /// The record at `offset`, if it is intact and not of those that are made anew.
    fn record_at(&mut self, offset: u64) -> Result<Option<Block>> {
        let parsed = Header::parse(&self.mender.read_at(offset, MAX_HEADER_LEN as u64)?).ok();
        let is_made_anew =
            |kind| kind == INDEX || (kind == PARITY && self.mender.survey.streams.contains_key(&self.start));
        let Some((header, header_len)) = parsed.filter(|(header, _)| !is_made_anew(header.kind)) else {
            return Ok(None);
        };
        let body = self.mender.read_at(offset + header_len as u64, header.body_len)?;
        Ok((body.len() as u64 == header.body_len && crc32fast::hash(&body) == header.body_crc)
            .then_some(Block { header, body }))
    }

    fn note_differences(&mut self, bytes: &[u8]) -> io::Result<()> {
        let before = self.mender.medium.read_at(self.place..self.place + bytes.len() as u64)?;
        for at in (0..if before == bytes { 0 } else { bytes.len() })
            .filter(|&at| before.get(at) != Some(&bytes[at]))
        {
            let offset = self.written + at as u64;
            match self.mended.last_mut() {
                Some(last) if offset - last.end < MERGED_GAP => last.end = offset + 1,
                _ => memory::push(&mut self.mended, offset..offset + 1),
            }
        }
        Ok(())
    }
}

impl<R: Read + Seek> Read for Rebuilder<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while self.out.peek().is_empty() && self.step()? {}
        while len < buffer.len()
            && let taken @ 1.. = self.out.peek().read(&mut buffer[len..])?
        {
            self.out.consume(taken);
            drop(self.out.buffers.take());
            len += taken;
        }
        self.note_differences(&buffer[..len])?;
        self.place += len as u64;
        self.written += len as u64;
        Ok(len)
    }
}
