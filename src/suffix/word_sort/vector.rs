//! Quicksort that partitions a vector at a time and ends in bitonic networks, for any vector width.

use super::WORD_BITS;
use crate::base::memory::at_least;

/// No word is larger, and none has a bit that this lacks.
pub const LARGEST: u64 = (1 << WORD_BITS) - 1;

/// With this added, every word is a normal, positive float, and floats of that kind are in the order of their bits.
/// Their minimum is one instruction where that of integers takes several, and no floating-point mode changes it.
pub const FLOAT_BIAS: i64 = 1 << 52;

/// The operations that the sort needs. A value of the type proves that the processor has them.
pub trait Lanes: Copy {
    /// A register of words.
    type Vector: bytemuck::Pod;
    /// Words to a register.
    const COUNT: usize;

    /// Words that do not fill a register, and [`LARGEST`] after them.
    fn load_few(self, words: &[u64]) -> Self::Vector;
    /// Stores as many lanes as `words` has room for.
    fn store_few(self, vector: Self::Vector, words: &mut [u64]);
    /// The bits of both.
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Turns words into what [`Self::min_max`] and [`Self::exchange`] take,
    #[inline(always)]
    fn enter(self, vector: Self::Vector) -> Self::Vector {
        vector
    }
    /// and back.
    #[inline(always)]
    fn leave(self, vector: Self::Vector) -> Self::Vector {
        vector
    }
    /// The smaller and the larger word of each lane.
    fn min_max(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);
    /// Lane `i` takes the word of lane `i ^ XOR`.
    fn swap<const XOR: usize>(self, vector: Self::Vector) -> Self::Vector;
    /// Lane `i` comes from `upper` if `i ^ XOR < i`.
    fn blend<const XOR: usize>(self, lower: Self::Vector, upper: Self::Vector) -> Self::Vector;
    /// The words of `a` and `b` in turn.
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];
    /// Orders the words of lanes `i` and `i ^ XOR`.
    #[inline(always)]
    fn exchange<const XOR: usize>(self, vector: Self::Vector) -> Self::Vector {
        let (min, max) = self.min_max(vector, self.swap::<XOR>(vector));
        self.blend::<XOR>(min, max)
    }
    /// The words up to `pivot` and then the others, and how many the others are.
    fn split(self, vector: Self::Vector, pivot: u64) -> (Self::Vector, usize);
}

#[inline(always)]
fn load<L: Lanes>(words: &[u64]) -> L::Vector {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words[..L::COUNT]))
}

#[inline(always)]
fn store<L: Lanes>(vector: L::Vector, words: &mut [u64]) {
    bytemuck::cast_slice_mut(&mut words[..L::COUNT]).copy_from_slice(bytemuck::bytes_of(&vector));
}

/// For each set of high lanes, a shuffle of a register's `ITEMS` that puts those lanes last.
pub const fn splits<const SETS: usize, const ITEMS: usize>() -> [[u8; ITEMS]; SETS] {
    let (mut table, count) = ([[0; ITEMS]; SETS], SETS.ilog2() as usize);
    let (parts, mut entry) = (ITEMS / count, 0);
    while entry < SETS * ITEMS {
        let (set, item) = (entry / ITEMS, entry % ITEMS);
        let lane = item / parts;
        let highs_before = (set & ((1 << lane) - 1)).count_ones() as usize;
        let place = if set >> lane & 1 == 1 { count - 1 - highs_before } else { lane - highs_before };
        table[set][place * parts + item % parts] = item as u8;
        entry += 1;
    }
    table
}

/// Parts are sorted by a network once they fit in this many registers.
const NETWORK_VECTORS: usize = 8;
/// Levels of partitioning before pivots bisect the range of keys, which no input can defeat:
/// the work per word is thus bounded by a constant.
const SAMPLED_LEVELS: u32 = 40;
/// Longer parts are partitioned in place, so that repetitive input does not need a large spill.
const MAX_SPILL: usize = 1 << 15;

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

#[inline(always)]
fn sort_small<L: Lanes>(lanes: L, words: &mut [u64]) {
    match words.len().div_ceil(L::COUNT) {
        _ if words.len() < 2 => {}
        1 => lanes.store_few(network::<L, 1>(lanes, [lanes.load_few(words)])[0], words),
        2 => sort_in::<L, 2>(lanes, words),
        3 | 4 => sort_in::<L, 4>(lanes, words),
        _ => sort_in::<L, NETWORK_VECTORS>(lanes, words),
    }
}

/// [`Lanes::load_few`] for two to four words, with no branch.
#[inline(always)]
pub fn load_four(words: &[u64]) -> [u64; 4] {
    let (len, padding) = (words.len(), |is_absent: bool| u64::from(is_absent).wrapping_neg() & LARGEST);
    [words[0], words[1], words[len - 2] | padding(len < 4), words[len - 1] | padding(len < 3)]
}

/// [`Lanes::store_few`] for the same.
#[inline(always)]
pub fn store_four(lanes: [u64; 4], words: &mut [u64]) {
    let last = words.len() - 1;
    for lane in (0..4).rev() {
        words[if lane < 2 { lane } else { lane.min(last) }] = lanes[lane];
    }
}

/// Sorts words that fill more than half of `N` registers. Half of those take the first words and half the last,
/// so nothing depends on the length but where they overlap.
#[inline(always)]
fn sort_in<L: Lanes, const N: usize>(lanes: L, words: &mut [u64]) {
    static PADDING: [[u64; 32]; 2] = [[LARGEST; 32], [0; 32]];
    let half = N / 2 * L::COUNT;
    let more = words.len() - half;
    let (padding, last) = (&PADDING.as_flattened()[32 - half + more..][..half], &words[more..][..half]);
    let mut vectors = [load::<L>(words); N];
    for i in 0..N / 2 {
        vectors[i] = load::<L>(&words[..half][i * L::COUNT..]);
        vectors[N / 2 + i] = lanes.or(load::<L>(&last[i * L::COUNT..]), load::<L>(&padding[i * L::COUNT..]));
    }
    let vectors = network::<L, N>(lanes, vectors);
    let sorted: &[u64] = bytemuck::cast_slice(&vectors);
    words[..half].copy_from_slice(&sorted[..half]);
    words[more..][..half].copy_from_slice(&sorted[more..][..half]);
}

/// `for $i in 0..$count`, written out. Left to itself, the compiler keeps some of these loops, and with them the
/// registers in memory.
macro_rules! for_each {
    ($i:ident < $count:expr, $body:block) => {
        for_each!($i < $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($i:ident < $count:expr, $body:block, $($number:literal)*) => {
        $(if $number < $count {
            let $i: usize = $number;
            $body
        })*
    };
}

/// Orders the lanes of each of these pairs of registers, if both exist.
macro_rules! order {
    ($lanes:expr, $vectors:expr; $($a:literal $b:literal),*) => {
        $(order_pair($lanes, $vectors, $a, $b);)*
    };
}

/// Until the end, the words are in order down each lane and then from lane to lane. So most steps compare whole
/// registers, and need no shuffle.
#[inline(always)]
fn network<L: Lanes, const N: usize>(lanes: L, mut vectors: [L::Vector; N]) -> [L::Vector; N] {
    for_each!(i < N, { vectors[i] = lanes.enter(vectors[i]) });
    // Batcher's network for eight, whose first steps are those for two and four.
    order!(lanes, &mut vectors; 0 1, 2 3, 0 2, 1 3, 1 2, 4 5, 6 7, 4 6, 5 7, 5 6, 0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6);
    merge::<L, N, 1>(lanes, &mut vectors);
    merge::<L, N, 3>(lanes, &mut vectors);
    merge::<L, N, 7>(lanes, &mut vectors);
    for_each!(_round < N.ilog2(), {
        let before = vectors;
        for_each!(i < N / 2, {
            [vectors[2 * i], vectors[2 * i + 1]] = lanes.zip(before[i], before[i + N / 2])
        });
    });
    for_each!(i < N, { vectors[i] = lanes.leave(vectors[i]) });
    vectors
}

#[inline(always)]
fn order_pair<L: Lanes, const N: usize>(lanes: L, vectors: &mut [L::Vector; N], a: usize, b: usize) {
    if b < N {
        (vectors[a], vectors[b]) = lanes.min_max(vectors[a], vectors[b]);
    }
}

/// Merges the two sorted halves of every `MIRROR + 1` lanes.
#[inline(always)]
fn merge<L: Lanes, const N: usize, const MIRROR: usize>(lanes: L, vectors: &mut [L::Vector; N]) {
    if MIRROR >= L::COUNT {
        return;
    }
    if N == 1 {
        vectors[0] = lanes.exchange::<MIRROR>(vectors[0]);
    }
    for_each!(i < N / 2, {
        let (min, max) = lanes.min_max(vectors[i], lanes.swap::<MIRROR>(vectors[N - 1 - i]));
        vectors[i] = lanes.blend::<MIRROR>(min, max);
        vectors[N - 1 - i] = lanes.swap::<MIRROR>(lanes.blend::<MIRROR>(max, min));
    });
    for_each!(i < N, {
        if MIRROR == 7 {
            vectors[i] = lanes.exchange::<2>(vectors[i]);
        }
        if MIRROR >= 3 {
            vectors[i] = lanes.exchange::<1>(vectors[i]);
        }
    });
    order!(lanes, vectors; 0 4, 1 5, 2 6, 3 7, 0 2, 1 3, 4 6, 5 7, 0 1, 2 3, 4 5, 6 7);
}

#[cfg(test)]
mod tests {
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
