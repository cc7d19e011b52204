//! Where the anchors of a reference lie. The longer it is, the fewer of them are kept.

use super::super::finder::{self, ANCHOR_LEN, Anchor, BYTES_PER_ANCHOR};
use crate::base::{cpu::prefetch, scratch, scratch::Scratch};

/// Up to so many anchors, all have a slot. Past that the slots grow with the root of their number, up to the most.
const ALL_KEPT: u64 = 1 << 20;
const MAX_SLOTS: u64 = 1 << 25;
const WAYS: usize = 4;
/// The bytes of an anchor that is common tell little, so only its first so many places are kept.
const MAX_PLACES: usize = 2;
/// A slot has a position above so many bits of a hash, or it is 0.
const CHECK_BITS: u32 = 16;
const AHEAD: usize = 16;

fn slot_count(len: u64) -> usize {
    let anchors = len / BYTES_PER_ANCHOR as u64 + 1;
    let slots = anchors.min(anchors.saturating_mul(ALL_KEPT).isqrt()).min(MAX_SLOTS);
    (slots as usize).next_multiple_of(WAYS)
}

/// The memory that the index of a reference of `len` bytes takes, while it is made too.
pub fn footprint(len: u64) -> usize {
    scratch::footprint(8 * slot_count(len)) + 3 * super::CHUNK_LEN
}

pub struct Index {
    slots: Scratch<u64>,
    bucket_count: usize,
    /// An anchor is kept if the low half of its own hash is at most this.
    threshold: u16,
}

/// The bucket of an anchor, and its check.
#[derive(Clone, Copy, Default)]
struct Key(usize, u16);

impl Index {
    /// For a reference of `len` bytes, of which none are added yet.
    pub fn new(len: u64) -> Self {
        let (count, mut slots) = (slot_count(len), Scratch::default());
        slots.get(count);
        let threshold = ((count as u64) << 16) / (len / BYTES_PER_ANCHOR as u64 + 1);
        Self { slots, bucket_count: count / WAYS, threshold: threshold.min(u16::MAX.into()) as u16 }
    }

    /// The key of an `anchor` of `bytes`, if such anchors are kept.
    #[inline(always)]
    fn key(&self, bytes: &[u8], anchor: Anchor) -> Option<Key> {
        let end = anchor.position as usize;
        let words =
            bytes[..end].last_chunk::<ANCHOR_LEN>().filter(|_| anchor.hash as u16 <= self.threshold)?;
        let mix = |hash: u64, word: &[u8; 8]| {
            (hash.rotate_left(29) ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let hash = words.as_chunks().0.iter().fold(0, mix);
        Some(Key((((hash >> 32) * self.bucket_count as u64) >> 32) as usize, (hash >> 16) as u16))
    }

    /// Adds the anchors of `chunk`, which lies at `offset`. `anchors` is working memory.
    pub fn add(&mut self, offset: u64, chunk: &[u8], anchors: &mut Vec<Anchor>) {
        finder::list_anchors_of(chunk, anchors);
        for batch in anchors.chunks(AHEAD) {
            let mut keys = [None; AHEAD];
            for (key, &anchor) in keys.iter_mut().zip(batch) {
                *key = self.key(chunk, anchor);
                key.inspect(|&Key(bucket, _)| prefetch(self.slots.as_slice(), WAYS * bucket));
            }
            let buckets = self.slots.get(WAYS * self.bucket_count).as_chunks_mut::<WAYS>().0;
            for (key, anchor) in keys.into_iter().zip(batch) {
                let Some(Key(bucket, check)) = key else { continue };
                let bucket = &mut buckets[bucket];
                let used = bucket.iter().filter(|&&slot| slot != 0).count();
                let places = bucket.iter().filter(|&&slot| slot as u16 == check).count();
                // In a full bucket an anchor takes the place of another, so that the end of the reference is not left out.
                if places < MAX_PLACES {
                    let way = if used < WAYS { used } else { usize::from(check) % WAYS };
                    bucket[way] = (offset + u64::from(anchor.position)) << CHECK_BITS | u64::from(check);
                }
            }
        }
    }

    /// Where in the reference the bytes of an `anchor` of `bytes` may end.
    #[inline]
    pub fn places(&self, bytes: &[u8], anchor: Anchor) -> impl Iterator<Item = u64> {
        self.key(bytes, anchor).into_iter().flat_map(|Key(bucket, check)| {
            let slots = self.slots.as_slice()[WAYS * bucket..][..WAYS].iter();
            slots.filter(move |&&slot| slot != 0 && slot as u16 == check).map(|slot| slot >> CHECK_BITS)
        })
    }
}
