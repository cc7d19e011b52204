//! Each position's best earlier matches, from the suffix array and the LCP array.
//!
//! The suffixes that share most with one lie next to it in the suffix array, and what they share is the least
//! LCP value between them. So each row looks at its neighbours on both sides. The loops run over many rows at
//! once, a neighbour at a time, which the compiler turns into vector code.

use crate::base::cpu::{Cpu, prefetch};
use crate::base::{memory::zeroed_box, scratch::Scratch};
use crate::suffix::{AllPositions, Sorter, SuffixSorter, lcp};

/// The longest text: a distance then fits 24 bits.
pub const MAX_TEXT_LEN: usize = 1 << 24;
/// How many rows are looked at on each side.
const REACH: usize = 10;
const TILE: usize = 512;
const DISTANCE_MASK: u32 = (1 << 24) - 1;

/// A match of up to [`lcp::CAP`] bytes: its length, and below that its distance, inverted so that the larger of
/// two is the longer or else the nearer.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Candidate(u32);

impl Candidate {
    #[inline(always)]
    pub fn len(self) -> usize {
        (self.0 >> 24) as usize
    }

    #[inline(always)]
    pub fn distance(self) -> usize {
        (!self.0 & DISTANCE_MASK) as usize
    }
}

/// The buffers of the search.
#[derive(Debug, Default)]
pub struct Candidates {
    suffixes: Scratch<u32>,
}

/// The best so far, for each row of a tile.
#[derive(bytemuck::Zeroable)]
struct Best {
    /// What is shared with the neighbour that was looked at last.
    shared: [u32; TILE],
    longest: [u32; TILE],
    /// The one that saves most if a byte is cheap, and what it saves.
    thrifty: [u32; TILE],
    saving: [i32; TILE],
}

impl Best {
    /// Looks at one neighbour of each row. `steps` has the LCP values that lie between it and the one before.
    #[inline(always)]
    fn look(&mut self, own: &[u32; TILE], neighbours: &[u32; TILE], steps: &[u32; TILE]) {
        for row in 0..TILE {
            self.shared[row] = self.shared[row].min(steps[row]);
            let distance = own[row].wrapping_sub(neighbours[row]) as i32;
            let len = if distance > 0 { self.shared[row] } else { 0 };
            let candidate = len << 24 | !distance as u32 & DISTANCE_MASK;
            // The bits of a float are about its logarithm: 2^23 for each doubling.
            let cost = (((distance & DISTANCE_MASK as i32) as f32).to_bits() >> 20) as i32;
            let saving = if len >= super::MIN_MATCH as u32 { 10 * len as i32 - cost } else { i32::MIN };
            self.longest[row] = self.longest[row].max(candidate);
            self.thrifty[row] = if saving > self.saving[row] { candidate } else { self.thrifty[row] };
            self.saving[row] = self.saving[row].max(saving);
        }
    }
}

impl Candidates {
    /// For each position of `text`, a near match and the longest one. They lie in `arena`.
    pub fn find<'a>(
        &mut self,
        cpu: Cpu,
        text: &[u8],
        (sorter, suffix_sorter): (Sorter, &mut SuffixSorter),
        arena: &'a mut Scratch<u32>,
        bytes: &mut Scratch<u8>,
    ) -> &'a [[Candidate; 2]] {
        let (len, suffixes) = (text.len(), self.suffixes.get(text.len()));
        // The sort's words take the place of the result, and its column that of the LCP array.
        arena.get(2 * len + 64);
        let shared = suffix_sorter.sort(text, sorter, arena, bytes, AllPositions(suffixes));
        lcp::capped(cpu, text, suffixes, shared);
        let found: &mut [[Candidate; 2]] = bytemuck::cast_slice_mut(arena.get(2 * len));
        cpu.run(
            #[inline(always)]
            |_| {
                let (rows, best) = (&mut *zeroed_box(), &mut *zeroed_box());
                for tile in 0..len.div_ceil(TILE) {
                    search_tile(suffixes, shared, tile * TILE, rows, best, found);
                }
            },
        );
        found
    }
}

/// A tile's rows, with those in reach on either side.
#[derive(bytemuck::Zeroable)]
struct Rows {
    positions: [u32; TILE + 2 * REACH + 1],
    steps: [u32; TILE + 2 * REACH + 1],
}

#[inline(always)]
fn search_tile(
    suffixes: &[u32],
    shared: &[u8],
    first: usize,
    Rows { positions, steps }: &mut Rows,
    best: &mut Best,
    found: &mut [[Candidate; 2]],
) {
    // Rows beyond either end of the array share nothing.
    positions.fill(0);
    steps.fill(0);
    let rows = first.saturating_sub(REACH)..suffixes.len().min(first + TILE + REACH);
    let place = rows.start + REACH - first;
    positions[place..][..rows.len()].copy_from_slice(&suffixes[rows.clone()]);
    steps[place..].iter_mut().zip(&shared[rows]).for_each(|(step, &shared)| *step = shared.into());
    fn tile_at(values: &[u32], start: usize) -> &[u32; TILE] {
        values[start..].first_chunk().expect("the margins are wide enough")
    }

    let own = tile_at(positions, REACH);
    best.shared.fill(u32::MAX);
    best.longest.fill(0);
    best.thrifty.fill(0);
    best.saving.fill(i32::MIN);
    // The results go to scattered places, whose cache misses can pass meanwhile.
    let mut soon = own.chunks(TILE.div_ceil(REACH));
    for away in 1..=REACH {
        soon.next().into_iter().flatten().for_each(|&position| prefetch(found, position as usize));
        best.look(own, tile_at(positions, REACH - away), tile_at(steps, REACH - away + 1));
    }
    best.shared.fill(u32::MAX);
    for away in 1..=REACH {
        best.look(own, tile_at(positions, REACH + away), tile_at(steps, REACH + away));
    }
    for row in 0..TILE.min(suffixes.len() - first) {
        found[own[row] as usize] = [Candidate(best.thrifty[row]), Candidate(best.longest[row])];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::common_prefix_len;
    use crate::samples;

    #[test]
    fn every_candidate_is_real_and_nearly_all_are_the_longest() {
        let text = [samples::prose(1, 2000), samples::patchwork(3, 1000)].concat();
        let (mut arena, sorter) = (Scratch::default(), (Sorter::Auto, &mut SuffixSorter::default()));
        let found =
            Candidates::default().find(Cpu::default(), &text, sorter, &mut arena, &mut Scratch::default());
        let shared = |position: usize, distance: usize| {
            common_prefix_len(&text[position..], &text[position - distance..]).min(lcp::CAP)
        };
        let mut exact = 0;
        for (position, candidates) in found.iter().enumerate() {
            for candidate in candidates.iter().filter(|candidate| candidate.len() > 0) {
                assert_eq!(shared(position, candidate.distance()), candidate.len());
            }
            let longest = (1..=position).map(|distance| shared(position, distance)).max().unwrap_or(0);
            exact += usize::from(longest < 4 || candidates[1].len() == longest);
        }
        assert!(exact > text.len() * 95 / 100, "{exact}");
    }
}
