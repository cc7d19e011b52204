//! Cuts a block into literals and matches by the cheapest path through its positions.
//!
//! The block is parsed in stretches. Prices come from the stretches before, and the first is parsed twice.
//! Each position keeps only the cheapest path that reaches it, with the recent distances at the end of that path.

use super::candidates::Candidate;
use super::prices::{Prices, Tally};
use super::writer::{Match, SequenceWriter};
use super::{MIN_MATCH, Recent};
use crate::base::{common_prefix_len, memory};

const STRETCH: usize = 1 << 14;
/// A match this long is taken at once, which keeps the time linear.
const GOOD_ENOUGH: usize = 128;
/// The last step of a path is `price << CHOICE_BITS | source << 7 | length`, so that the smallest is the cheapest.
const CHOICE_BITS: u32 = 10;
/// The two recent distances, the last place of the same four bytes, and the two from the suffix array.
const SOURCES: usize = 5;
const HASH_BITS: u32 = 16;

/// What holds at a position, by the cheapest path to it.
#[derive(Clone, Copy, Default)]
struct Node {
    /// The distance of each source here. The first two are the recent ones.
    distances: [u32; SOURCES],
    /// The literals since the last match.
    run: u32,
}

pub struct Parser<'a> {
    block: &'a [u8],
    /// The position that `candidates` start at.
    base: usize,
    candidates: &'a [[Candidate; 2]],
    last_places: Vec<u32>,
    ways: Vec<u32>,
    nodes: Vec<Node>,
    path: Vec<Match>,
}

/// What carries over from one stretch to the next.
#[derive(Default)]
pub struct Progress {
    /// Where the last match ends, and up to where all is parsed.
    anchor: usize,
    position: usize,
    recent: Recent,
    tally: Box<Tally>,
}

impl<'a> Parser<'a> {
    pub fn new(block: &'a [u8], base: usize, candidates: &'a [[Candidate; 2]]) -> Self {
        let len = STRETCH.min(block.len()) + GOOD_ENOUGH + 1;
        let (last_places, ways) = (memory::zeroed(1 << HASH_BITS), memory::zeroed(len));
        Self {
            block,
            base,
            candidates,
            last_places,
            ways,
            nodes: vec![Node::default(); len],
            path: Vec::new(),
        }
    }

    /// Parses on to the end of the candidates.
    #[inline(always)]
    pub fn parse(&mut self, progress: &mut Progress, writer: &mut SequenceWriter) {
        let end = self.base + self.candidates.len();
        let mut prices = progress.tally.prices();
        if progress.position == 0 {
            let (mut trial, first_end) = (Progress::default(), end.min(4 * STRETCH));
            while trial.position < first_end {
                self.advance(&mut trial, first_end, &prices);
            }
            self.last_places.fill(0);
            progress.tally = trial.tally;
        }
        let mut next_pricing = 0;
        while progress.position < end {
            if progress.position >= next_pricing {
                prices = progress.tally.prices();
                progress.tally.fade();
                next_pricing = progress.position + STRETCH;
            }
            self.advance(progress, end, &prices);
            writer.write(&self.path);
        }
    }

    /// Makes `self.path` the matches of one stretch, which a long match may cut short.
    #[inline(always)]
    fn advance(&mut self, progress: &mut Progress, end: usize, prices: &Prices) {
        let start = progress.position;
        let (len, long) = self.find_ways(progress, (end - start).min(STRETCH), prices);
        self.path.clear();
        self.path.extend(long);
        let mut at = len;
        while at > 0 {
            let (source, len) = choice_of(self.ways[at]);
            at -= len;
            if len > 1 {
                self.path.push(Match::new(start + at, len, self.nodes[at].distances[source] as usize));
            }
        }
        self.path.reverse();
        let mut counted = start;
        for &found in &self.path {
            progress.tally.count_literals(&self.block[counted..found.start()]);
            progress.tally.count_match(found.start() - progress.anchor, found, &progress.recent);
            progress.recent.note(found.distance());
            progress.anchor = found.end();
            counted = progress.anchor;
        }
        progress.position = progress.anchor.max(start + len);
        progress.tally.count_literals(&self.block[counted..progress.position]);
    }

    /// Finds the cheapest path to each of the next `len` positions. Returns how many it did, which is fewer if
    /// it came to a long match, and that match.
    #[inline(always)]
    fn find_ways(&mut self, progress: &Progress, len: usize, prices: &Prices) -> (usize, Option<Match>) {
        let (block, start) = (self.block, progress.position);
        let (ways, nodes) = (&mut self.ways[..len + GOOD_ENOUGH + 1], &mut self.nodes[..len + 1]);
        ways[..GOOD_ENOUGH].fill(u32::MAX);
        // Each path's price includes that of the literal count that a match here would have.
        let mut price = prices.of_run(progress.position - progress.anchor);
        let (mut recent, mut run) =
            (progress.recent.0.map(|distance| distance as u32), (start - progress.anchor) as u32);
        for at in 0..len {
            let position = start + at;
            let rest = &block[position..];
            let reachable: &mut [u32; GOOD_ENOUGH + 1] =
                ways[at..].first_chunk_mut().expect("there is a margin");
            reachable[GOOD_ENOUGH] = u32::MAX;
            let literal = price + prices.of_literal(rest[0]) + prices.of_run(run as usize + 1)
                - prices.of_run(run as usize);
            reachable[1] = reachable[1].min(literal << CHOICE_BITS | 1);

            let [thrifty, longest] = self.candidates[position - self.base];
            let near = rest.first_chunk().map_or(0, |&four| {
                let place = &mut self.last_places
                    [(u32::from_le_bytes(four).wrapping_mul(0x9e37_79b1) >> (32 - HASH_BITS)) as usize];
                position as u32 - std::mem::replace(place, position as u32)
            });
            let distances =
                [recent[0], recent[1], near, thrifty.distance() as u32, longest.distance() as u32];
            nodes[at] = Node { distances, run };
            // Lengths that a cheaper source reaches are not tried again.
            let (mut covered, base) = (MIN_MATCH - 1, price + prices.of_run(0));
            for (source, distance) in distances.map(|distance| distance as usize).into_iter().enumerate() {
                let match_len = match source {
                    3 => thrifty.len(),
                    4 => longest.len(),
                    _ => measure(block, position, distance),
                };
                if match_len <= covered {
                    continue;
                }
                if match_len >= GOOD_ENOUGH {
                    let len = common_prefix_len(rest, &block[position - distance..]);
                    return (at, Some(Match::new(position, len, distance)));
                }
                let way = (base + prices.of_distance(source, distance)) << CHOICE_BITS | (source as u32) << 7;
                for (best, len) in reachable[covered + 1..=match_len].iter_mut().zip(covered + 1..) {
                    *best = (*best).min(way + (prices.of_length(len) << CHOICE_BITS) + len as u32);
                }
                covered = match_len;
            }

            let (source, step) = choice_of(reachable[1]);
            let (from, is_literal) = (&nodes[at + 1 - step], step == 1);
            let distance = from.distances[source % SOURCES];
            let keeps_recent = is_literal || distance == from.distances[0];
            recent = std::hint::select_unpredictable(
                keeps_recent,
                [from.distances[0], from.distances[1]],
                [distance, from.distances[0]],
            );
            run = std::hint::select_unpredictable(is_literal, from.run + 1, 0);
            price = reachable[1] >> CHOICE_BITS;
        }
        (len, None)
    }
}

/// The source and the length of the last step of a path.
#[inline(always)]
fn choice_of(way: u32) -> (usize, usize) {
    (way as usize >> 7 & 7, way as usize & 127)
}

/// The length of the match at `distance`, up to [`GOOD_ENOUGH`].
#[inline(always)]
fn measure(block: &[u8], position: usize, distance: usize) -> usize {
    if distance == 0 || distance > position {
        return 0;
    }
    common_prefix_len(
        &block[position..block.len().min(position + GOOD_ENOUGH)],
        &block[position - distance..],
    )
}
