//! The first pass over a damaged `.strz` file: finds all that has a right checksum.

use crate::base::{input::Input, memory};
use crate::container::header;
use crate::container::reader::skip_body;
use crate::container::record::{Header, INDEX, MARKER, MAX_HEADER_LEN};
use crate::error::Result;
use std::io::{Read, Seek};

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
}

/// All finds, in the order of the file.
pub fn survey(input: &mut Input<impl Read + Seek>) -> Result<Vec<Find>> {
    let mut finds = scan(input)?;
    // A body holds no marker, so one that would reach the next record is damaged. Each byte is thus
    // checked once, however many headers claim it.
    let mut next_record = input.len()?;
    for find in finds.iter_mut().rev() {
        if let Find::Record(record) = find {
            record.is_intact = record.header.kind != INDEX && record.end() <= next_record;
            next_record = record.offset;
        }
    }
    let (mut kept, mut intact_until) = (Vec::new(), 0);
    for mut find in finds {
        if find.offset() < intact_until {
            continue;
        }
        if let Find::Record(record @ Record { is_intact: true, .. }) = &mut find {
            input.seek(record.body_offset)?;
            match skip_body(input, &record.header) {
                Ok(()) => intact_until = record.end(),
                Err(error) if error.is_bad_input() => record.is_intact = false,
                Err(error) => return Err(error),
            }
        }
        memory::push(&mut kept, find);
    }
    Ok(kept)
}

fn scan(input: &mut Input<impl Read + Seek>) -> Result<Vec<Find>> {
    const WINDOW: usize = 1 << 16;
    input.seek(0)?;
    let mut finds = Vec::new();
    loop {
        let start = input.offset();
        let bytes = input.peek(WINDOW + MAX_HEADER_LEN)?;
        let len = bytes.len().min(WINDOW);
        if len == 0 {
            return Ok(finds);
        }
        for at in memchr::memchr2_iter(MARKER[0], header::MAGIC[0], &bytes[..len]) {
            memory::reserve_more(&mut finds, 1);
            let (offset, rest) = (start + at as u64, &bytes[at..]);
            if let Ok((header, header_len)) = Header::parse(rest) {
                finds.push(Find::Record(Record {
                    header,
                    offset,
                    body_offset: offset + header_len as u64,
                    is_intact: false,
                }));
            } else if rest.starts_with(&header::MAGIC) {
                match header::read(rest) {
                    Ok(layout) => finds.push(Find::Stream(offset, layout)),
                    Err(error) if offset == 0 && error.kind() == crate::ErrorKind::Unsupported => {
                        return Err(error.at(None, 0));
                    }
                    Err(error) if error.kind() == crate::ErrorKind::Unsupported => {
                        finds.push(Find::UnknownStream(offset))
                    }
                    Err(_) => {}
                }
            }
        }
        input.consume(len);
    }
}
