//! Quicksort that partitions a vector at a time and ends in bitonic networks, for any vector width.

use crate::base::scratch::at_least;

/// The operations that the sort needs. A value of the type proves that the processor has them.
pub trait Lanes: Copy {
    /// A register of words.
    type Vector: Copy;
    /// Words to a register.
    const COUNT: usize;

    /// The first words of `words`; lanes beyond its end hold the largest word.
    fn load(self, words: &[u64]) -> Self::Vector;
    /// Stores as many lanes as `words` has room for.
    fn store(self, vector: Self::Vector, words: &mut [u64]);
    /// The smaller and the larger word of each lane.
    fn min_max(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);
    /// Lane `i` takes the word of lane `i ^ XOR`.
    fn swap<const XOR: usize>(self, vector: Self::Vector) -> Self::Vector;
    /// Orders the words of lanes `i` and `i ^ XOR`.
    fn exchange<const XOR: usize>(self, vector: Self::Vector) -> Self::Vector;
    /// Writes the words up to `pivot` at the start of `low`, and the rest at the start of `high`.
    /// Returns how many are low. Both slices are a vector long, and the rest of them is clobbered.
    fn split(self, vector: Self::Vector, pivot: u64, low: &mut [u64], high: &mut [u64]) -> usize;
}

/// Parts are sorted by a network once they fit in this many registers.
const NETWORK_VECTORS: usize = 8;
/// Levels of partitioning before pivots bisect the range of keys, which no input can defeat:
/// the work per word is thus bounded by a constant.
const SAMPLED_LEVELS: u32 = 40;

#[inline(always)]
pub fn sort<L: Lanes>(lanes: L, words: &mut [u64], index_bits: u32, spill: &mut Vec<u64>) {
    let network_len = NETWORK_VECTORS * L::COUNT;
    if words.len() <= network_len {
        return sort_small(lanes, words);
    }
    let spill = at_least(spill, words.len() + L::COUNT);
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
    let (mut read, mut low) = (0, 0);
    while read + L::COUNT <= words.len() {
        let vector = lanes.load(&words[read..][..L::COUNT]);
        let high = &mut spill[read - low..][..L::COUNT];
        low += lanes.split(vector, pivot, &mut words[low..][..L::COUNT], high);
        read += L::COUNT;
    }
    for read in read..words.len() {
        let word = words[read];
        (words[low], spill[read - low]) = (word, word);
        low += usize::from(word <= pivot);
    }
    let high = words.len() - low;
    words[low..].copy_from_slice(&spill[..high]);
    low
}

#[inline(always)]
fn sort_small<L: Lanes>(lanes: L, words: &mut [u64]) {
    match words.len().div_ceil(L::COUNT) {
        0 => {}
        1 => network::<L, 1>(lanes, words),
        2 => network::<L, 2>(lanes, words),
        3 | 4 => network::<L, 4>(lanes, words),
        _ => network::<L, NETWORK_VECTORS>(lanes, words),
    }
}

#[inline(always)]
fn network<L: Lanes, const N: usize>(lanes: L, words: &mut [u64]) {
    let len = words.len();
    let mut vectors = [lanes.load(&[]); N];
    for (i, vector) in vectors.iter_mut().enumerate() {
        *vector = lanes.load(&words[len.min(i * L::COUNT)..]);
        *vector = lanes.exchange::<1>(lanes.exchange::<3>(lanes.exchange::<1>(*vector)));
        if L::COUNT == 8 {
            *vector = lanes.exchange::<1>(lanes.exchange::<2>(lanes.exchange::<7>(*vector)));
        }
    }
    merge::<L, N, 2>(lanes, &mut vectors);
    merge::<L, N, 4>(lanes, &mut vectors);
    merge::<L, N, 8>(lanes, &mut vectors);
    for (i, vector) in vectors.into_iter().enumerate() {
        lanes.store(vector, &mut words[len.min(i * L::COUNT)..]);
    }
}

/// Merges the two sorted halves of every `WIDTH` registers.
#[inline(always)]
fn merge<L: Lanes, const N: usize, const WIDTH: usize>(lanes: L, vectors: &mut [L::Vector; N]) {
    if WIDTH > N {
        return;
    }
    let before = *vectors;
    for i in 0..N {
        if i & (WIDTH / 2) == 0 {
            let mirror = before[i ^ (WIDTH - 1)];
            let mirror = if L::COUNT == 8 { lanes.swap::<7>(mirror) } else { lanes.swap::<3>(mirror) };
            (vectors[i], vectors[i + WIDTH / 2]) = lanes.min_max(before[i], mirror);
        }
    }
    for distance in [WIDTH / 4, WIDTH / 8] {
        for i in 0..N {
            if distance > 0 && i & distance == 0 {
                (vectors[i], vectors[i + distance]) = lanes.min_max(vectors[i], vectors[i + distance]);
            }
        }
    }
    for vector in vectors {
        if L::COUNT == 8 {
            *vector = lanes.exchange::<4>(*vector);
        }
        *vector = lanes.exchange::<1>(lanes.exchange::<2>(*vector));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_fallback_pivot_bisects_the_keys() {
        assert_eq!(super::middle_pivot(&[10, 11, 12, 1000]), 505);
    }
}
