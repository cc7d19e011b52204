//! The first pass over a damaged `.strz` file: finds all that has a right checksum.

use crate::access::Trailer;
use crate::base::memory;
use crate::container::header;
use crate::container::index::MAX_END_LEN;
use crate::container::record::{Header, INDEX, MARKER, MAX_HEADER_LEN};
use crate::error::{ErrorKind, Result};
use std::ops::Range;

/// The file is read in pieces of this length.
const PIECE_LEN: u64 = 256 << 10;

/// A record whose header is intact.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// Its header.
    pub header: Header,
    /// Where it starts, and where its body does.
    pub offset: u64,
    pub body_offset: u64,
    /// Whether its body is intact too. Not known for an index.
    pub is_intact: bool,
}

impl Record {
    /// Where it ends, if nothing was inserted or removed.
    pub fn end(&self) -> u64 {
        self.body_offset.saturating_add(self.header.body_len)
    }

    /// The length of header and body.
    pub fn stored_len(&self) -> u64 {
        self.end() - self.offset
    }

    /// The bytes that hold the body of an index and its end record, if the next find is at `next`.
    pub fn trailer_range(&self, next: u64) -> Range<u64> {
        self.body_offset..next.min(self.end().saturating_add(MAX_END_LEN as u64))
    }

    /// The trailer that an index begins, if the `bytes` of [`Self::trailer_range`] are intact.
    pub fn trailer(&self, bytes: &[u8]) -> Option<Trailer> {
        Trailer::parse(bytes, self.header.body_len, self.offset, self.body_offset).ok()
    }
}

/// Something that is certainly part of the file.
#[derive(Clone, Copy, Debug)]
pub enum Find {
    /// A stream header at this offset.
    Stream(u64, header::Layout),
    /// The header, at this offset, of a stream in a version that this strz does not know.
    UnknownStream(u64),
    /// A record.
    Record(Record),
}

impl Find {
    /// Where it starts.
    pub fn offset(&self) -> u64 {
        match self {
            Self::Stream(offset, _) | Self::UnknownStream(offset) | Self::Record(Record { offset, .. }) => {
                *offset
            }
        }
    }

    /// The record, if it is one.
    pub fn record(&self) -> Option<&Record> {
        if let Self::Record(record) = self { Some(record) } else { None }
    }
}

/// All finds in `range`, in order. `read` gives the bytes of any part of it.
pub fn survey(range: Range<u64>, mut read: impl FnMut(Range<u64>) -> Result<Vec<u8>>) -> Result<Vec<Find>> {
    let mut finds = Vec::new();
    for start in range.clone().step_by(PIECE_LEN as usize) {
        scan(start, &read(start..range.end.min(start + PIECE_LEN + MAX_HEADER_LEN as u64))?, &mut finds)?;
    }
    // A body holds no marker, so one that would reach the next record is damaged. Each byte is thus
    // checked once, however many headers claim it.
    let mut next_record = range.end;
    for find in finds.iter_mut().rev() {
        if let Find::Record(record) = find {
            record.is_intact = record.header.kind != INDEX && record.end() <= next_record;
            next_record = record.offset;
        }
    }
    let (mut kept, mut intact_until) = (0, 0);
    for number in 0..finds.len() {
        let mut find = finds[number];
        if find.offset() < intact_until {
            continue;
        }
        if let Find::Record(record @ Record { is_intact: true, .. }) = &mut find {
            let mut crc = crc32fast::Hasher::new();
            for start in (record.body_offset..record.end()).step_by(PIECE_LEN as usize) {
                crc.update(&read(start..record.end().min(start + PIECE_LEN))?);
            }
            record.is_intact = record.header.verify_body(crc.finalize()).is_ok();
            intact_until = if record.is_intact { record.end() } else { 0 };
        }
        finds[kept] = find;
        kept += 1;
    }
    finds.truncate(kept);
    Ok(finds)
}

/// Adds the headers that begin in the piece at `start`.
fn scan(start: u64, bytes: &[u8], finds: &mut Vec<Find>) -> Result<()> {
    for at in memchr::memchr2_iter(MARKER[0], header::MAGIC[0], &bytes[..bytes.len().min(PIECE_LEN as usize)])
    {
        let (offset, rest) = (start + at as u64, &bytes[at..]);
        let find = if let Ok((header, header_len)) = Header::parse(rest) {
            Find::Record(Record { header, offset, body_offset: offset + header_len as u64, is_intact: false })
        } else if rest.starts_with(&header::MAGIC) {
            match header::read(rest) {
                Ok(layout) => Find::Stream(offset, layout),
                Err(error) if error.kind() != ErrorKind::Unsupported => continue,
                Err(error) if offset == 0 => return Err(error.at(None, 0)),
                Err(_) => Find::UnknownStream(offset),
            }
        } else {
            continue;
        };
        memory::push(finds, find);
    }
    Ok(())
}
