//! Tells apart the shards that their checksums cannot.
//!
//! A record header ends with its own CRC, and to a CRC all such strings of one length are the same. So where the bytes
//! around headers repeat, as in a long run of zeros, a shard's checksum holds at the wrong block too. Only the offset in the
//! header tells, by the position that the stream's index gives for it.

use super::parity_groups::ParityGroup;
use crate::container::header;
use crate::container::record::{Header, INDEX, MARKER, PARITY};
use crate::damage::damaged_file::DamagedFile;
use crate::damage::survey::{Find, Record};
use crate::error::Result;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{Read, Seek};

/// What the headers in a shard say of a place at which its checksum holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Wrong,
    Unsure,
    Right,
}

/// The position of a block in its stream, and the shift at which its header was found.
pub struct Hint {
    pub position: u64,
    pub shift: i64,
}

/// What the indexes and block headers of a file say about where each block belongs.
#[derive(Default)]
pub struct CrcCollisions<'a> {
    /// The file's blocks, in order.
    blocks: Vec<&'a Record>,
    /// The checksums of the bodies that several of them have.
    repeated_bodies: HashSet<u32>,
    /// For each intact index: the position in its stream of each block, by its offset in the original.
    tables: Vec<HashMap<u64, u64>>,
    /// The number of each table, by the position of each parity record and the shift of its index.
    table_numbers: BTreeMap<(u64, i64), usize>,
}

impl<'a> CrcCollisions<'a> {
    pub fn among(file: &mut DamagedFile<impl Read + Seek>, finds: &'a [Find]) -> Result<Self> {
        let blocks = finds.iter().filter_map(Find::record).filter(|record| record.header.is_block());
        let (mut found, mut first_offsets) =
            (Self { blocks: blocks.collect(), ..Self::default() }, HashMap::new());
        let headers = found.blocks.iter().map(|block| block.header);
        let repeated = headers
            .filter(|header| *first_offsets.entry(header.body_crc).or_insert(header.offset) != header.offset);
        found.repeated_bodies = repeated.map(|header| header.body_crc).collect();
        for (number, find) in finds.iter().enumerate() {
            let Some(index) = find.record().filter(|record| record.header.kind == INDEX) else { continue };
            let next = finds.get(number + 1).map_or(file.len, Find::offset);
            let Some(trailer) = index.trailer(&file.read_at(index.trailer_range(next))?) else { continue };
            let (shift, mut position) =
                (trailer.offset as i64 - trailer.records_len as i64, header::LEN as u64);
            for entry in &trailer.entries {
                found
                    .table_numbers
                    .extend((entry.kind == PARITY).then_some(((position, shift), found.tables.len())));
                position += entry.record_len;
            }
            let has_parity = trailer.entries.iter().any(|entry| entry.kind == PARITY);
            found.tables.extend(has_parity.then(|| {
                trailer.blocks().map(|(_, position, original)| (original.start, position)).collect()
            }));
        }
        Ok(found)
    }

    fn table_of(&self, group: &ParityGroup) -> Option<&HashMap<u64, u64>> {
        let position = group.members.values().next()?.position;
        let reach = position as i64 / 2;
        let near = self
            .table_numbers
            .range((position, group.shift - reach)..=(position, group.shift + reach))
            .take(4);
        near.min_by_key(|((_, shift), _)| shift.abs_diff(group.shift))
            .map(|(_, &number)| &self.tables[number])
    }

    /// Judges the `bytes` that are to be at `position` in the stream of `group`, by the headers that end after `from`.
    pub fn judge(&self, group: &ParityGroup, position: u64, bytes: &[u8], from: u64) -> Verdict {
        let markers = memchr::memmem::find_iter(bytes, &MARKER);
        let headers = markers.filter_map(|at| {
            let ((header, len), position) = (Header::parse(&bytes[at..]).ok()?, position + at as u64);
            (position + len as u64 > from).then_some((position, header))
        });
        let verdict = |(position, header): (u64, Header)| match self.table_of(group) {
            Some(table) if table.get(&header.offset) == Some(&position) => Verdict::Right,
            Some(_) => Verdict::Wrong,
            None if self.repeated_bodies.contains(&header.body_crc) => Verdict::Unsure,
            None => Verdict::Right,
        };
        headers.filter(|(_, header)| header.is_block()).map(verdict).min().unwrap_or(Verdict::Right)
    }

    /// Gives a hint for each block that is near `group` and in its stream's index.
    pub fn hints(&self, group: &ParityGroup) -> Vec<Hint> {
        let (range, reach) = (group.range(), group.layout.len() as i64);
        let first_from = |offset: i64| self.blocks.partition_point(|block| (block.offset as i64) < offset);
        let near = &self.blocks[first_from(range.start as i64 + group.shift - reach)
            ..first_from(range.end as i64 + group.shift + reach)];
        let Some(table) = self.table_of(group) else { return Vec::new() };
        let hint = |block: &&Record| {
            table
                .get(&block.header.offset)
                .map(|&position| Hint { position, shift: block.offset as i64 - position as i64 })
        };
        near.iter().take(reach as usize).filter_map(hint).collect()
    }
}
