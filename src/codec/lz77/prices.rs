//! What symbols cost, in eighths of a bit, as estimated from those that were chosen so far.

use super::writer::Match;
use super::{MIN_MATCH, PRECISION, RECENT, Recent};
use crate::base::memory::zeroed_box;
use crate::stage::classes::{class_of, extra_bits};
use crate::stage::huffman::cluster::log_cost;
use bytemuck::Zeroable;

const BIT: u32 = 8;
/// Lengths and literal counts below this have their price in a table.
const LISTED: usize = 128;

/// How often each symbol was used, the older uses fading.
#[derive(Zeroable)]
pub struct Tally {
    literals: [u32; 256],
    runs: [u32; 256],
    lengths: [u32; 256],
    distances: [u32; 256],
}

impl Default for Box<Tally> {
    #[inline(never)]
    fn default() -> Self {
        let mut tally = zeroed_box::<Tally>();
        tally.literals.fill(1);
        tally.runs = std::array::from_fn(|class| 64 >> (class / 2).min(6));
        tally.lengths = tally.runs;
        tally.distances[..60].fill(1);
        tally
    }
}

fn class(value: usize) -> usize {
    class_of(value as u32, PRECISION) as usize % 256
}

/// The price of each symbol with these `counts`.
fn price_by(counts: &[u32; 256]) -> impl Fn(usize) -> u32 {
    let total = log_cost(4 * counts.iter().sum::<u32>() + 128);
    move |symbol| (total - log_cost(4 * counts[symbol] + 1)).clamp(BIT, 14 * BIT)
}

impl Tally {
    #[inline(always)]
    pub fn count_literals(&mut self, literals: &[u8]) {
        literals.iter().for_each(|&byte| self.literals[usize::from(byte)] += 4);
    }

    #[inline(always)]
    pub fn count_match(&mut self, run: usize, found: Match, recent: &Recent) {
        let known = recent.0.iter().position(|&distance| distance == found.distance());
        self.runs[class(run)] += 4;
        self.lengths[class(found.len() - MIN_MATCH)] += 4;
        self.distances[known.unwrap_or(RECENT + class(found.distance() - 1))] += 4;
    }

    pub fn fade(&mut self) {
        for counts in [&mut self.literals, &mut self.runs, &mut self.lengths, &mut self.distances] {
            counts.iter_mut().for_each(|count| *count -= count.div_ceil(8).min(*count));
        }
    }

    #[inline(never)]
    pub fn prices(&self) -> Box<Prices> {
        let [literal, run, length, distance] =
            [&self.literals, &self.runs, &self.lengths, &self.distances].map(price_by);
        let extra = |class: usize| BIT * extra_bits(class as u32, PRECISION);
        let mut prices = zeroed_box::<Prices>();
        for symbol in 0..256 {
            prices.literals[symbol] = literal(symbol);
            prices.distances[symbol] = distance(symbol) + symbol.checked_sub(RECENT).map_or(0, extra);
        }
        for value in 0..LISTED {
            let (run_class, length_class) = (class(value), class(value.saturating_sub(MIN_MATCH)));
            prices.runs[value] = run(run_class) + extra(run_class);
            prices.lengths[value] = length(length_class) + extra(length_class);
        }
        prices
    }
}

#[derive(Zeroable)]
pub struct Prices {
    literals: [u32; 256],
    runs: [u32; LISTED],
    lengths: [u32; LISTED],
    distances: [u32; 256],
}

impl Prices {
    #[inline(always)]
    pub fn of_literal(&self, byte: u8) -> u32 {
        self.literals[usize::from(byte)]
    }

    #[inline(always)]
    pub fn of_run(&self, run: usize) -> u32 {
        self.runs[run.min(LISTED - 1)]
    }

    #[inline(always)]
    pub fn of_length(&self, len: usize) -> u32 {
        self.lengths[len % LISTED]
    }

    /// The first sources are the recent distances.
    #[inline(always)]
    pub fn of_distance(&self, source: usize, distance: usize) -> u32 {
        self.distances[if source < RECENT { source } else { (RECENT + class(distance - 1)) % 256 }]
    }
}
