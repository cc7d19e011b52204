//! Sorting networks for the words of up to eight registers.
//!
//! They are inlined only in optimized builds. In others each copy keeps its own variables, in a frame of 650 kB.

use super::lanes::{LARGEST, Lanes, load};

/// Parts are sorted by a network once they fit in this many registers.
pub const NETWORK_VECTORS: usize = 8;

/// Sorts words that fit [`NETWORK_VECTORS`] registers.
#[cfg_attr(not(unoptimized), inline(always))]
pub fn sort_small<L: Lanes>(lanes: L, words: &mut [u64]) {
    match words.len().div_ceil(L::COUNT) {
        _ if words.len() < 2 => {}
        1 => lanes.store_few(network::<L, 1>(lanes, [lanes.load_few(words)])[0], words),
        2 => sort_in::<L, 2>(lanes, words),
        3 | 4 => sort_in::<L, 4>(lanes, words),
        _ => sort_in::<L, NETWORK_VECTORS>(lanes, words),
    }
}

/// Sorts words that fill more than half of `N` registers. Half of those take the first words and half the last,
/// so nothing depends on the length but where they overlap.
#[cfg_attr(not(unoptimized), inline(always))]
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
#[cfg_attr(not(unoptimized), inline(always))]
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

#[cfg_attr(not(unoptimized), inline(always))]
fn order_pair<L: Lanes, const N: usize>(lanes: L, vectors: &mut [L::Vector; N], a: usize, b: usize) {
    if b < N {
        (vectors[a], vectors[b]) = lanes.min_max(vectors[a], vectors[b]);
    }
}

/// Merges the two sorted halves of every `MIRROR + 1` lanes.
#[cfg_attr(not(unoptimized), inline(always))]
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
