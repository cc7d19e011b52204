//! Chooses a block's Huffman tables and selectors. Every choice, down to the ties, is the one that
//! bzip2 makes, since the output has to be its bytes.

use super::GROUP_LEN;
use super::tables::{MAX_TABLES, MIN_TABLES, Tables};
use crate::base::cpu::Cpu;
use crate::base::memory::{zeroed, zeroed_box};
use crate::stage::huffman::cluster::{Counts, MAX_ALPHABET};

const ROUNDS: usize = 4;
/// The longest code that bzip2 writes.
const MAX_CODE_LEN: u8 = 17;
/// From these numbers of tokens on, there is one more table.
const MORE_TABLES_AT: [usize; MAX_TABLES - MIN_TABLES] = [200, 600, 1200, 2400];
/// What a symbol costs at first under a table that is not meant for it.
const FOREIGN_COST: u8 = 15;
/// A group costs at most 50 times 17 bits, so its costs under all six tables fit one word.
const COST_BITS: usize = 10;

/// Fits tables to `tokens`, which are below `alphabet`.
pub fn fit(cpu: Cpu, tokens: &[u16], alphabet: usize) -> Tables {
    cpu.run(
        #[inline(always)]
        |_| fit_in_rounds(tokens, alphabet),
    )
}

#[inline(always)]
fn fit_in_rounds(tokens: &[u16], alphabet: usize) -> Tables {
    let table_count = MIN_TABLES + MORE_TABLES_AT.iter().filter(|&&count| tokens.len() >= count).count();
    // After the first round, only the groups that change tables are counted again.
    let mut selectors = vec![0; tokens.len().div_ceil(GROUP_LEN)];
    let mut counts = zeroed::<Counts>(table_count);
    let mut lengths = partition(&count_all(tokens)[..alphabet], table_count);
    let costs = &mut *zeroed_box::<[u64; MAX_ALPHABET]>();
    for round in 0..ROUNDS {
        costs.fill(0);
        for (table, lengths) in lengths.iter().enumerate() {
            costs
                .iter_mut()
                .zip(lengths)
                .for_each(|(costs, &len)| *costs |= u64::from(len) << (COST_BITS * table));
        }
        let mut has_changed = [round == 0; MAX_TABLES];
        for (group, selector) in tokens.chunks(GROUP_LEN).zip(&mut selectors) {
            // With a mask in place of the bounds check, the compiler makes slow vector code of this.
            let cost =
                |tokens: &[u16]| tokens.iter().fold(0, |sums, &token| sums + costs[usize::from(token)]);
            // The same sum either way, but a known length unrolls.
            let sums = group.first_chunk::<GROUP_LEN>().map_or_else(|| cost(group), |whole| cost(whole));
            let (old, new) = (usize::from(*selector), cheapest(sums, table_count));
            let tokens = group.iter().map(|&token| usize::from(token) % MAX_ALPHABET);
            if round == 0 {
                let new = &mut counts[new];
                tokens.for_each(|token| new[token] += 1);
            } else if let Ok([losing, gaining]) = counts.get_disjoint_mut([old, new]) {
                for token in tokens {
                    gaining[token] += 1;
                    losing[token] -= 1;
                }
                (has_changed[old], has_changed[new]) = (true, true);
            }
            *selector = new as u8;
        }
        for table in (0..table_count).filter(|&table| has_changed[table]) {
            lengths[table] = code_lengths(&counts[table][..alphabet]);
        }
    }
    Tables { selectors, lengths }
}

#[inline(always)]
fn count_all(tokens: &[u16]) -> Counts {
    // Several tallies, so that a frequent token does not wait on a single counter.
    let tallies = &mut *zeroed_box::<[Counts; 4]>();
    let mut count = |tokens: &[u16]| {
        tallies
            .iter_mut()
            .zip(tokens)
            .for_each(|(tally, &token)| tally[usize::from(token) % MAX_ALPHABET] += 1);
    };
    let (fours, rest) = tokens.as_chunks::<4>();
    fours.iter().for_each(|four| count(four));
    count(rest);
    std::array::from_fn(|token| tallies.iter().map(|tally| tally[token]).sum())
}

/// The first table of the lowest cost in `sums`.
#[inline(always)]
fn cheapest(sums: u64, table_count: usize) -> usize {
    let sums = sums | u64::MAX << (COST_BITS * table_count);
    let cost_and_table =
        |table: usize| ((sums >> (COST_BITS * table)) % (1 << COST_BITS)) << 3 | table as u64;
    (0..MAX_TABLES).map(cost_and_table).fold(u64::MAX, u64::min) as usize % 8
}

/// The first costs: from the last table down, each gets a range of symbols with its share of the tokens.
fn partition(counts: &[u32], table_count: usize) -> Vec<Vec<u8>> {
    let mut costs = vec![vec![FOREIGN_COST; counts.len()]; table_count];
    let (mut start, mut left) = (0, counts.iter().sum::<u32>());
    for (done, table) in (0..table_count).rev().enumerate() {
        let (share, mut end, mut taken) = (left / (table as u32 + 1), start, 0);
        while taken < share && end < counts.len() {
            taken += counts[end];
            end += 1;
        }
        // Every second range but the last stops short of its share, so that the overshoots even out.
        if done % 2 == 1 && table > 0 && end > start + 1 {
            end -= 1;
            taken -= counts[end];
        }
        costs[table][start..end].fill(0);
        start = end;
        left -= taken;
    }
    costs
}

/// Huffman code lengths, with every symbol counted at least once. While some code is too long, the
/// counts are halved, which flattens the tree.
#[inline(never)]
fn code_lengths(counts: &[u32]) -> Vec<u8> {
    let mut weights: Vec<u32> = counts.iter().map(|&count| count.max(1)).collect();
    loop {
        let lengths = leaf_depths(&weights);
        if lengths.iter().all(|&len| len <= MAX_CODE_LEN) {
            return lengths;
        }
        weights.iter_mut().for_each(|weight| *weight = 1 + *weight / 2);
    }
}

/// A subtree. Its key is its weight and then its height, so that of equal weights the flatter comes first.
#[derive(Clone, Copy, Default)]
struct Subtree {
    key: u32,
    node: u16,
}

fn leaf_depths(weights: &[u32]) -> Vec<u8> {
    let mut heap = Heap { entries: [Subtree::default(); MAX_ALPHABET], len: 0 };
    weights.iter().zip(0..).for_each(|(&weight, node)| heap.push(Subtree { key: weight << 8, node }));
    let (mut parents, root) = ([0u16; 2 * MAX_ALPHABET], 2 * weights.len() - 2);
    for node in weights.len() as u16..=root as u16 {
        let (a, b) = (heap.pop(), heap.pop());
        parents[usize::from(a.node)] = node;
        parents[usize::from(b.node)] = node;
        let height = 1 + (a.key & 0xff).max(b.key & 0xff);
        heap.push(Subtree { key: ((a.key >> 8) + (b.key >> 8)) << 8 | height, node });
    }
    let mut depths = vec![0; root + 1];
    (0..root).rev().for_each(|node| depths[node] = depths[usize::from(parents[node])] + 1);
    depths.truncate(weights.len());
    depths
}

/// A binary heap from index 1. Which of two equal keys comes out first follows from exactly how entries
/// move, so the standard library's heap would not do.
struct Heap {
    entries: [Subtree; MAX_ALPHABET],
    len: usize,
}

impl Heap {
    /// An entry rises past larger ones only. Index 0 holds key 0, and so stops it.
    fn push(&mut self, entry: Subtree) {
        self.len += 1;
        let mut place = self.len;
        while entry.key < self.entries[place / 2].key {
            self.entries[place] = self.entries[place / 2];
            place /= 2;
        }
        self.entries[place] = entry;
    }

    /// The last entry sinks from the top, past equal ones too, and to the left where the children are equal.
    fn pop(&mut self) -> Subtree {
        let (least, sinking) = (self.entries[1], self.entries[self.len]);
        self.len -= 1;
        let mut place = 1;
        while 2 * place <= self.len {
            let left = 2 * place;
            let child =
                left + usize::from(left < self.len && self.entries[left + 1].key < self.entries[left].key);
            if sinking.key < self.entries[child].key {
                break;
            }
            self.entries[place] = self.entries[child];
            place = child;
        }
        self.entries[place] = sinking;
        least
    }
}
