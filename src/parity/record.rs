//! The payload of a parity record. Each says by itself what it protects, so any one is enough to start from.

use super::GROUP_LEN;
use super::code::{Geometry, MAX_SHARDS, UNIT};
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use std::cmp::Ordering;
use std::ops::Range;

const MAX_EXTENTS: usize = 8;
const MAX_SHARD_LEN: usize = 4096;
/// No payload is longer.
pub const MAX_LEN: u64 = (200 + 4 * MAX_SHARDS + MAX_SHARD_LEN) as u64;
const INVALID: &str = "a parity record is not valid";

/// What the records of one group have in common.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub percent: u32,
    pub geometry: Geometry,
    /// Where in the stream its bytes lie. Only parity records come between.
    pub extents: Vec<Range<u64>>,
}

/// Any order will do, as long as equal groups come together.
impl Ord for Group {
    fn cmp(&self, other: &Self) -> Ordering {
        let bounds = |extent: &Range<u64>| (extent.start, extent.end);
        let by_extents = self.extents.iter().map(bounds).cmp(other.extents.iter().map(bounds));
        by_extents.then((self.percent, self.geometry).cmp(&(other.percent, other.geometry)))
    }
}

impl PartialOrd for Group {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Group {
    pub fn len(&self) -> u64 {
        self.extents.iter().map(|extent| extent.end - extent.start).sum()
    }
}

/// One parity shard, and some of the data shards' checksums.
#[derive(Debug)]
pub struct Record<'a> {
    pub group: Group,
    pub index: usize,
    /// Where in the stream the record starts.
    pub position: u64,
    /// If only parity records and the index follow, where the last other record ends; and otherwise 0.
    pub data_end: u64,
    pub checksums: &'a [u8],
    pub shard: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn to_payload(&self) -> Vec<u8> {
        let (Group { percent, geometry, extents }, mut out) = (&self.group, Vec::new());
        memory::reserve(&mut out, 200 + self.checksums.len() + self.shard.len());
        let counts = [geometry.shard_len / UNIT, geometry.parity_shards, self.index, extents.len()]
            .map(|count| count as u64);
        let places = extents.iter().flat_map(|extent| [extent.start, extent.end - extent.start]);
        let fields =
            [u64::from(*percent), self.position, self.data_end].into_iter().chain(counts).chain(places);
        fields.for_each(|field| varint::push(&mut out, field));
        out.extend_from_slice(self.checksums);
        out.extend_from_slice(self.shard);
        out
    }

    pub fn parse(payload: &'a [u8]) -> Result<Self, Malformed> {
        let mut fields = ByteReader(payload);
        let (percent, position, data_end) =
            (fields.count(100, INVALID)? as u32, fields.varint()?, fields.varint()?);
        let shard_len = UNIT * fields.count(MAX_SHARD_LEN / UNIT, INVALID)?;
        let (parity_shards, index) = (fields.count(MAX_SHARDS, INVALID)?, fields.count(MAX_SHARDS, INVALID)?);
        let (mut extents, mut end, mut len) = (Vec::new(), 0, 0);
        for _ in 0..fields.count(MAX_EXTENTS, INVALID)? {
            let (start, extent_len) = (fields.varint()?, fields.count(2 * GROUP_LEN - len, INVALID)?);
            require(start >= end && extent_len > 0, INVALID)?;
            end = start.saturating_add(extent_len as u64);
            len += extent_len;
            extents.push(start..end);
        }
        require(percent > 0 && shard_len > 0 && len > 0 && index < parity_shards, INVALID)?;
        let geometry = Geometry { shard_len, data_shards: len.div_ceil(shard_len), parity_shards };
        require(parity_shards <= geometry.data_shards + 16, INVALID)?;
        require(
            end.max(data_end) <= position && position >> 63 == 0 && geometry.data_shards <= MAX_SHARDS,
            INVALID,
        )?;
        let (checksums, shard) = (fields.bytes(4 * geometry.listed_in(index).len())?, fields.0);
        require(shard.len() == shard_len, INVALID)?;
        Ok(Self { group: Group { percent, geometry, extents }, index, position, data_end, checksums, shard })
    }
}
