//! The erasure code. It works on a stripe of each shard at a time, which keeps its own memory small.

use super::erasures::{self, Erasures};
use crate::base::memory;
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};
use std::collections::BTreeMap;
use std::ops::Range;

/// The memory of the field's tables.
pub const TABLES_LEN: u64 = 9 << 20;
/// A shard's length is a multiple of this.
pub const UNIT: usize = erasures::UNIT;
/// The most shards of either kind in a group.
pub const MAX_SHARDS: usize = 1 << 14;
const STRIPE: usize = 256;
const VALID: &str = "the geometry is valid";

/// How a group is cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Geometry {
    pub shard_len: usize,
    pub data_shards: usize,
    pub parity_shards: usize,
}

impl Geometry {
    /// For a group of `len` bytes.
    pub fn choose(len: usize, percent: u32) -> Self {
        const SECTOR: usize = 4096;
        let shard_len = match len {
            ..0x800 => 64,
            0x800..0x2_0000 => 512,
            0x2_0000..0x80_0000 => 2048,
            _ => 4096,
        };
        let data_shards = len.div_ceil(shard_len);
        let within_double = len.saturating_sub(12 * data_shards) / (shard_len + 48);
        let for_a_sector = within_double.min(SECTOR / shard_len + 2);
        Self {
            shard_len,
            data_shards,
            parity_shards: (data_shards * percent as usize / 100).max(for_a_sector).max(2),
        }
    }

    /// The data shards whose checksums are in the record of parity shard `index`. Each is in three records, far apart.
    pub fn listed_in(self, index: usize) -> Range<usize> {
        let slices = self.parity_shards.div_ceil(3);
        let slice = slices - 1 - (self.parity_shards - 1 - index) % slices;
        slice * self.data_shards / slices..(slice + 1) * self.data_shards / slices
    }

    fn stripes(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.shard_len).step_by(STRIPE).map(move |start| start..self.shard_len.min(start + STRIPE))
    }

    /// The parity shards, joined.
    pub fn encode<'a>(self, data: impl Iterator<Item = &'a [u8]> + Clone) -> Vec<u8> {
        let (mut parity, mut work) = (memory::zeroed::<u8>(self.parity_shards * self.shard_len), None);
        for stripe in self.stripes() {
            let mut encoder = HighRateEncoder::new(
                self.data_shards,
                self.parity_shards,
                stripe.len(),
                DefaultEngine::new(),
                work,
            )
            .expect(VALID);
            data.clone().for_each(|shard| encoder.add_original_shard(&shard[stripe.clone()]).expect(VALID));
            for (shard, part) in
                parity.chunks_mut(self.shard_len).zip(encoder.encode().expect(VALID).recovery_iter())
            {
                shard[stripe.clone()].copy_from_slice(part);
            }
            work = Some(encoder.into_parts().1);
        }
        parity
    }

    /// Rebuilds the shards of `data` that are `lost`, from at least as many shards of `parity`.
    pub fn decode(self, data: &mut [u8], lost: &[bool], parity: &BTreeMap<usize, Vec<u8>>) {
        let first_data = self.parity_shards.next_power_of_two();
        let is_lost = (0..first_data).map(|index| !parity.contains_key(&index)).chain(lost.iter().copied());
        let mut erasures = Erasures::new(is_lost.collect());
        for stripe in self.stripes() {
            let intact = data.chunks(self.shard_len).enumerate().filter(|&(index, _)| !lost[index]);
            let known = intact
                .map(|(index, shard)| (first_data + index, shard))
                .chain(parity.iter().map(|(&index, shard)| (index, &shard[..])))
                .map(|(point, shard)| (point, &shard[stripe.clone()]));
            let rebuilt =
                erasures.rebuild(stripe.len(), known, first_data).chunks(stripe.len()).skip(first_data);
            for ((shard, rebuilt), _) in
                data.chunks_mut(self.shard_len).zip(rebuilt).zip(lost).filter(|(_, is_lost)| **is_lost)
            {
                shard[stripe.clone()].copy_from_slice(rebuilt);
            }
        }
    }
}
