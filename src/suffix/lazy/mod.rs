//! Breaks only the ties that show in the column.
//!
//! From an LMS suffix, induction places the suffixes back to the LMS suffix before it, and enters the byte before each
//! into the column. Those bytes, with the suffix's own first, are its *context*. Tied suffixes with the same context can
//! change places without a trace, so only a *mixed* group, one with several contexts, is split. Of the many groups within
//! a fixed phrase of a log, only the first is mixed.
//!
//! Neighbours with the same context also stay neighbours while they are induced, so they become one bundle.

mod context;
mod entry;
mod split;

pub use entry::{describe, position};

use super::groups::{CONTINUES, TAG_MASK};
use super::induce::{self, MAX_BUNDLE};
use super::word_sort::WordSorter;
use crate::base::cpu::Cpu;
use crate::base::expand_bits;
use crate::base::memory::{self, at_least};
use context::Links;
use entry::{JOINS, TIED};
use split::Splitter;
use std::ops::Range;

/// Nothing else bounds the work, so it is given up after this many moves for each suffix so far. Logs take about one.
const MOVES_PER_SUFFIX: usize = 3;
/// Comparing this many bytes costs about as much as a move.
const BYTES_PER_MOVE: usize = 256;
/// About this many suffixes are finished at a time, so that their text stays in the cache.
const BATCH: usize = 256;

/// A stretch of a batch whose suffixes share `depth` bytes.
struct Group {
    places: Range<u32>,
    depth: u32,
}

/// Makes `bundles` start with the suffixes of `order`, in an order that gives the right column, and returns how many
/// bundles those are. `entries` are from [`describe`]. Returns `None` if that takes too much time or room.
#[inline(always)]
pub fn sort(
    cpu: Cpu,
    text: &[u8],
    order: &[u32],
    entries: &[u32],
    bundles: &mut [u32],
    words: &mut Vec<u64>,
    sorter: &mut WordSorter,
) -> Option<usize> {
    // The first moves are on credit, since the work is spread unevenly.
    let (splitter, mut budget) = (Splitter::new(text), order.len());
    let (mut mixed, mut rest, mut count) = (Vec::new(), order, 0);
    while !rest.is_empty() {
        let len = rest.len().min(BATCH);
        let len = len + count_while(&rest[len..], |tagged| tagged & TAG_MASK == CONTINUES);
        let room = bundles.get_mut(count..count + len + 8)?;
        let batch = &mut room[..len];
        entry::look_up(rest.split_off(..len)?, entries, batch);
        budget += MOVES_PER_SUFFIX * len;
        find_mixed(cpu, text, batch, 0..len, |_| 0, &mut mixed);
        while let Some(Group { places, depth }) = mixed.pop() {
            let places = places.start as usize..places.end as usize;
            let members = &mut batch[places.clone()];
            let compared_len = if let Ok(pair) = members.try_into() {
                let compared_len = splitter.order_pair(cpu, pair, depth);
                batch.iter_mut().skip(places.end).take(1).for_each(|next| *next &= !JOINS);
                compared_len
            } else {
                let (depth, compared_len) = splitter.skip_shared(cpu, members, depth);
                let words = at_least(words, members.len());
                splitter.split(cpu, members, depth, words, sorter);
                let depth_at = |place: usize| depth + splitter.gained_depth(words[place - places.start]);
                find_mixed(cpu, text, batch, places.clone(), depth_at, &mut mixed);
                compared_len
            };
            budget = budget.checked_sub(places.len() + compared_len / BYTES_PER_MOVE)?;
        }
        count += bundle(cpu, room, len);
    }
    Some(count)
}

/// Sets [`JOINS`] anew at `places` of the `batch` and just after them, and adds the groups there that are `mixed`.
#[inline(always)]
fn find_mixed(
    cpu: Cpu,
    text: &[u8],
    batch: &mut [u32],
    places: Range<usize>,
    depth_at: impl Fn(usize) -> u32,
    mixed: &mut Vec<Group>,
) {
    let is_tied = |entry: u32| entry & TIED != 0;
    let (mut start, limit) = (places.start.max(1), batch.len().min(places.end + 1));
    while start < limit {
        let Links { tied, unlike } =
            context::compare(cpu, text, &mut batch[start - 1..limit.min(start + 64)]);
        let (mut pending, mut next) = (tied & unlike, start + 64);
        while pending != 0 {
            let bit = pending.trailing_zeros();
            let (back, on) = ((tied << (63 - bit)).leading_ones(), (tied >> bit).trailing_ones());
            let (mut first, mut end) = (start + bit as usize - back as usize, start + (bit + on) as usize);
            if back > bit {
                first -= batch[..=first].iter().rev().take_while(|&&entry| is_tied(entry)).count();
            }
            if bit + on == 64 {
                // The flags in and just after a mixed group are set when it is split.
                end += count_while(&batch[end..], is_tied);
                next = end + 1;
            }
            pending &= u64::MAX.unbounded_shl(bit + on);
            memory::push(mixed, Group { places: first as u32..end as u32, depth: depth_at(first) });
        }
        start = next;
    }
}

/// Replaces the `len` entries of a `batch`, which has eight places to spare, by bundles. Returns how many those are.
#[inline(always)]
fn bundle(cpu: Cpu, batch: &mut [u32], len: usize) -> usize {
    /// A bundle ends at each of these bits of a chunk, so that none grows too large.
    const BOUNDS: u64 = (u64::MAX / ((1 << MAX_BUNDLE) - 1)) << (MAX_BUNDLE - 1);
    let mut count = 0;
    for start in (0..len).step_by(64) {
        let (mut entries, mut flags, chunk_len) = ([0; 64], [0; 64], (len - start).min(64));
        entries[..chunk_len].copy_from_slice(&batch[start..][..chunk_len]);
        flags.iter_mut().zip(&entries).for_each(|(flags, &entry)| *flags = entry as u8);
        let lasts = (context::having(cpu, &flags, JOINS, 0) >> 1 | BOUNDS) & u64::MAX >> (64 - chunk_len);
        let mut first = 0;
        count += expand_bits(lasts, &mut batch[count..], |last| {
            let others = last.wrapping_sub(std::mem::replace(&mut first, last + 1));
            induce::bundle((position(entries[last]) as u32).wrapping_sub(1), others as u32)
        });
    }
    count
}

/// The `N` bytes of `text` from `start`, if it has that many there.
#[inline(always)]
fn bytes_at<const N: usize>(text: &[u8], start: usize) -> Option<&[u8; N]> {
    if start < text.len().saturating_sub(N - 1) { text[start..start + N].try_into().ok() } else { None }
}

/// How many of the first `entries` pass a `test`, which may be thousands.
#[inline(always)]
fn count_while(entries: &[u32], test: impl Fn(u32) -> bool) -> usize {
    let passes = |chunk: &&[u32; 32]| chunk.iter().fold(true, |all, &entry| all & test(entry));
    let whole = 32 * entries.as_chunks().0.iter().take_while(passes).count();
    whole + entries[whole..].iter().take_while(|&&entry| test(entry)).count()
}
