//! Finds the intact parity records of a file.

use super::medium::Medium;
use crate::base::memory;
use crate::container::block::Block;
use crate::container::record::{Header, MARKER, MAX_HEADER_LEN, PARITY};
use crate::parity::record::{self, Group, Record};
use std::collections::BTreeMap;
use std::io::{self, Read, Seek};
use std::ops::Range;

const WINDOW: u64 = 1 << 20;

/// A group, in the file.
pub struct Site {
    pub group: Group,
    pub stream_start: u64,
    /// From its first byte to its last.
    pub range: Range<u64>,
    /// The intact records of its parity.
    pub records: Vec<Range<u64>>,
}

/// What parity records say of their stream.
#[derive(Clone, Copy)]
pub struct Protection {
    pub percent: u32,
    /// As in [`Record`].
    pub data_end: u64,
}

#[derive(Default)]
pub struct Survey {
    /// In order, and apart.
    pub sites: Vec<Site>,
    /// By where they start.
    pub streams: BTreeMap<u64, Protection>,
}

/// The payload of the parity record at the start of `bytes`, and the record's length, if it is intact.
pub fn payload_of(bytes: &[u8]) -> Option<(Vec<u8>, usize)> {
    let (header, header_len) = Header::parse(bytes).ok()?;
    let len = header_len
        + Some(header.body_len).filter(|&len| header.kind == PARITY && len <= record::MAX_LEN)? as usize;
    let mut record = Block { header, body: memory::copy_of(bytes.get(header_len..len)?) };
    record.payload().ok()?;
    Some((record.body, len))
}

impl Survey {
    pub fn of(medium: &mut Medium<impl Read + Seek>) -> io::Result<Self> {
        let (mut streams, mut sites) = (BTreeMap::new(), BTreeMap::new());
        for base in (0..medium.len).step_by(WINDOW as usize) {
            let bytes = medium.read_at(base..base + WINDOW + record::MAX_LEN + MAX_HEADER_LEN as u64)?;
            let markers: Vec<_> = memchr::memmem::find_iter(&bytes, &MARKER).collect();
            for (number, &at) in markers.iter().enumerate().take_while(|&(_, &at)| (at as u64) < WINDOW) {
                // No body holds a marker, and a header only by chance. This keeps the time linear among forged headers.
                let end = markers.get(number + 4).copied().unwrap_or(bytes.len());
                let Some((payload, len)) = payload_of(&bytes[at..end]) else { continue };
                let (Ok(record), offset) = (Record::parse(&payload), base + at as u64) else { continue };
                let Some(stream_start) = offset.checked_sub(record.position) else { continue };
                let stream = streams
                    .entry(stream_start)
                    .or_insert(Protection { percent: record.group.percent, data_end: 0 });
                stream.data_end = stream.data_end.max(record.data_end);
                let extents = &record.group.extents;
                let range = stream_start + extents[0].start..stream_start + extents[extents.len() - 1].end;
                let site = sites.entry(range.start).or_insert_with(|| Site {
                    group: record.group.clone(),
                    stream_start,
                    range,
                    records: Vec::new(),
                });
                if (&site.group, site.stream_start) == (&record.group, stream_start) {
                    memory::push(&mut site.records, offset..offset + len as u64);
                }
            }
        }
        let mut apart: Vec<Site> = Vec::new();
        for site in sites.into_values() {
            match apart.last_mut().filter(|last| last.range.end > site.range.start) {
                Some(last) if last.records.len() < site.records.len() => *last = site,
                Some(_) => {}
                None => memory::push(&mut apart, site),
            }
        }
        Ok(Self { sites: apart, streams })
    }
}
