//! Quicksort that partitions a vector at a time and ends in sorting networks, for any vector width.

use super::lanes::{Lanes, load, store};
use super::network::{NETWORK_VECTORS, sort_small};
use crate::base::memory::at_least;

/// Levels of partitioning before pivots bisect the range of keys, which no input can defeat:
/// the work per word is thus bounded by a constant.
const SAMPLED_LEVELS: u32 = 40;
/// Longer parts are partitioned in place, so that repetitive input does not need a large spill.
const MAX_SPILL: usize = if cfg!(fuzzing) { 1 << 10 } else { 1 << 15 };

#[inline(always)]
pub fn sort<L: Lanes>(lanes: L, words: &mut [u64], index_bits: u32, spill: &mut Vec<u64>) {
    let network_len = NETWORK_VECTORS * L::COUNT;
    if words.len() <= network_len {
        return sort_small(lanes, words);
    }
    let spill = at_least(spill, words.len().min(MAX_SPILL));
    let index_mask = (1 << index_bits) - 1;
    // The larger side waits and the smaller goes on, so 32 places serve 2^32 words.
    let mut waiting = [(0u32, 0u32, 0u32); 32];
    let mut waiting_len = 0;
    let (mut start, mut end, mut level) = (0, words.len(), 0);
    loop {
        while end - start > network_len {
            let part = &mut words[start..end];
            let pivot = if level < SAMPLED_LEVELS { sampled_pivot(part) } else { middle_pivot(part) };
            level += 1;
            let middle = start + partition(lanes, part, pivot | index_mask, spill);
            if middle == end {
                // The pivot's key is the largest; the words that have it are in place once split off.
                let below = (pivot & !index_mask).checked_sub(1);
                end = start + below.map_or(0, |below| partition(lanes, part, below, spill));
                continue;
            }
            if middle - start < end - middle {
                waiting[waiting_len] = (middle as u32, end as u32, level);
                end = middle;
            } else {
                waiting[waiting_len] = (start as u32, middle as u32, level);
                start = middle;
            }
            waiting_len += 1;
        }
        sort_small(lanes, &mut words[start..end]);
        let Some(last) = waiting_len.checked_sub(1) else { return };
        (start, end, level) = (waiting[last].0 as usize, waiting[last].1 as usize, waiting[last].2);
        waiting_len = last;
    }
}

#[inline(always)]
fn sampled_pivot(words: &[u64]) -> u64 {
    let median = |a: u64, b: u64, c: u64| a.min(b).max(a.max(b).min(c));
    let step = words.len() / 9;
    let third = |at: usize| median(words[at * step], words[(at + 3) * step], words[(at + 6) * step]);
    median(third(0), third(1), third(2))
}

#[cold]
fn middle_pivot(words: &[u64]) -> u64 {
    let (min, max) = words.iter().fold((u64::MAX, 0), |(min, max), &word| (min.min(word), max.max(word)));
    min.midpoint(max)
}

/// Moves the words up to `pivot` to the front and returns their number. The others pass through
/// `spill`: one more copy than swapping in place, but no branch that depends on the data.
#[inline(always)]
fn partition<L: Lanes>(lanes: L, words: &mut [u64], pivot: u64, spill: &mut [u64]) -> usize {
    if words.len() > spill.len() {
        return partition_in_place(words, pivot);
    }
    let spill = &mut spill[..words.len()];
    let progress = split_batches::<L, 4>(lanes, words, pivot, spill, (0, 0));
    let (read, mut high) = split_batches::<L, 1>(lanes, words, pivot, spill, progress);
    for read in read..words.len() {
        let word = words[read];
        (words[read - high], spill[words.len() - 1 - high]) = (word, word);
        high += usize::from(word > pivot);
    }
    let low = words.len() - high;
    words[low..].copy_from_slice(&spill[low..]);
    low
}

fn partition_in_place(words: &mut [u64], pivot: u64) -> usize {
    (0..words.len()).fold(0, |low, read| {
        let is_low = words[read] <= pivot;
        words.swap(low, read);
        low + usize::from(is_low)
    })
}

/// Partitions on while `N` vectors remain, and returns how many words are now read and how many are high. Those fill
/// `spill` from its end, so one reordered vector serves both sides.
/// A batch is loaded first, so that its loads need not wait for the addresses of its stores.
#[inline(always)]
fn split_batches<L: Lanes, const N: usize>(
    lanes: L,
    words: &mut [u64],
    pivot: u64,
    spill: &mut [u64],
    (mut read, mut high): (usize, usize),
) -> (usize, usize) {
    let (batch_len, words_len) = (N * L::COUNT, words.len());
    while let Some(batch) = words.get(read..read + batch_len) {
        let mut vectors = [load::<L>(batch); N];
        for (i, vector) in vectors.iter_mut().enumerate() {
            *vector = load::<L>(&batch[i * L::COUNT..]);
        }
        let lows = &mut words[read - high..][..batch_len];
        let highs = &mut spill[words_len - high - batch_len..][..batch_len];
        let mut taken = 0;
        for (i, vector) in vectors.into_iter().enumerate() {
            let (vector, count) = lanes.split(vector, pivot);
            store::<L>(vector, &mut lows[i * L::COUNT - taken..]);
            store::<L>(vector, &mut highs[batch_len - L::COUNT - taken..]);
            taken += count;
        }
        (read, high) = (read + batch_len, high + taken);
    }
    (read, high)
}

#[cfg(test)]
mod tests {
    use super::super::lanes::LARGEST;
    use super::*;
    use std::array::from_fn;

    /// Plain arrays, so that the eight-lane logic is tested on processors without AVX-512 too.
    #[derive(Clone, Copy)]
    struct EightLanes;

    impl Lanes for EightLanes {
        type Vector = [u64; 8];
        const COUNT: usize = 8;

        fn load_few(self, words: &[u64]) -> [u64; 8] {
            from_fn(|lane| words.get(lane).copied().unwrap_or(LARGEST))
        }

        fn store_few(self, vector: [u64; 8], words: &mut [u64]) {
            words.iter_mut().zip(vector).for_each(|(word, lane)| *word = lane);
        }

        fn or(self, a: [u64; 8], b: [u64; 8]) -> [u64; 8] {
            from_fn(|lane| a[lane] | b[lane])
        }

        fn min_max(self, a: [u64; 8], b: [u64; 8]) -> ([u64; 8], [u64; 8]) {
            (from_fn(|lane| a[lane].min(b[lane])), from_fn(|lane| a[lane].max(b[lane])))
        }

        fn swap<const XOR: usize>(self, vector: [u64; 8]) -> [u64; 8] {
            from_fn(|lane| vector[lane ^ XOR])
        }

        fn blend<const XOR: usize>(self, lower: [u64; 8], upper: [u64; 8]) -> [u64; 8] {
            from_fn(|lane| if lane ^ XOR < lane { upper[lane] } else { lower[lane] })
        }

        fn zip(self, a: [u64; 8], b: [u64; 8]) -> [[u64; 8]; 2] {
            from_fn(|half| from_fn(|lane| [a, b][lane % 2][4 * half + lane / 2]))
        }

        fn split(self, mut vector: [u64; 8], pivot: u64) -> ([u64; 8], usize) {
            vector.sort_by_key(|&word| word > pivot);
            (vector, vector.iter().filter(|&&word| word > pivot).count())
        }
    }

    #[test]
    fn eight_lanes_sort_every_length() {
        let mut rng = fastrand::Rng::with_seed(4);
        for len in (0..300).chain([5000]) {
            let mut words: Vec<u64> = (0..len).map(|_| rng.u64(..1000)).collect();
            let mut expected = words.clone();
            expected.sort_unstable();
            sort(EightLanes, &mut words, 0, &mut Vec::new());
            assert_eq!(words, expected);
        }
    }

    #[test]
    fn the_fallback_pivot_bisects_the_keys() {
        assert_eq!(middle_pivot(&[10, 11, 12, 1000]), 505);
    }
}
