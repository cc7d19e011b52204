//! What every layer stands on: CPU dispatch, bit and varint I/O, and scratch memory.

pub mod alphabetic;
pub mod bits;
pub mod cpu;
pub mod input;
pub mod scratch;
pub mod varint;

/// How often each byte value occurs.
pub fn histogram(bytes: &[u8]) -> [u32; 256] {
    // Several tallies, so that a run of one byte does not wait on a single counter.
    let mut tallies = [[0u32; 256]; 8];
    let (eights, rest) = bytes.as_chunks::<8>();
    for eight in eights {
        for (tally, &byte) in tallies.iter_mut().zip(eight) {
            tally[usize::from(byte)] += 1;
        }
    }
    for &byte in rest {
        tallies[0][usize::from(byte)] += 1;
    }
    std::array::from_fn(|byte| tallies.iter().map(|tally| tally[byte]).sum())
}

/// Turns counts into the index at which each class starts, and returns the total.
pub fn counts_to_starts(counts: &mut [u32]) -> u32 {
    counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start))
}

/// The number of bits that `value` needs; 0 for 0.
pub const fn bit_width(value: usize) -> u32 {
    usize::BITS - value.leading_zeros()
}

/// The indexes of the set bits of `word`, lowest first.
#[inline(always)]
pub fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(index)
    })
}

/// Writes `item(index)` for each set bit of `word` to `out`, and returns their number. It works
/// in eights, which makes the loop's end easier to predict, and so clobbers up to eight more places.
#[inline(always)]
pub fn expand_bits<T>(mut word: u64, out: &mut [T], mut item: impl FnMut(usize) -> T) -> usize {
    let count = word.count_ones() as usize;
    for eight in out[..count.next_multiple_of(8)].as_chunks_mut::<8>().0 {
        for place in eight {
            *place = item(word.trailing_zeros() as usize % 64);
            word &= word.wrapping_sub(1);
        }
    }
    count
}

/// The length of the longest common prefix of `a` and `b`.
#[inline(always)]
pub fn common_prefix_len(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (x, y) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(x, y)| x == y).count()
}

/// Copies `len` bytes to `to` from `distance` before it, as if one at a time.
#[inline(always)]
pub fn copy_overlapping(bytes: &mut [u8], to: usize, distance: usize, len: usize) {
    // Where the two overlap, the source repeats, and each copy doubles what there is to copy from.
    let (from, mut copied) = (to - distance, 0);
    while copied < len {
        let step = (distance + copied).min(len - copied);
        bytes.copy_within(from..from + step, to + copied);
        copied += step;
    }
}

/// The order-0 entropy of data with these counts, in integer arithmetic so that it is the same everywhere.
pub fn entropy_bits(counts: &[u32; 256]) -> u64 {
    // `count * log2(count)` in 2^16ths, with a parabola for the logarithm's fraction.
    let weigh = |count: u32| {
        let whole = (count | 1).ilog2();
        let fraction = (u64::from(count) << 16 >> whole) & 0xffff;
        u64::from(count)
            * ((u64::from(whole) << 16) + fraction + ((fraction * (65_536 - fraction) * 89) >> 24))
    };
    weigh(counts.iter().sum()).saturating_sub(counts.iter().copied().map(weigh).sum()) >> 16
}

/// Why a payload or record cannot be what an encoder wrote. The layers above add the place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed(pub &'static str);

/// Fails with `reason` unless `condition` holds.
#[inline(always)]
pub fn require(condition: bool, reason: &'static str) -> Result<(), Malformed> {
    if condition { Ok(()) } else { Err(Malformed(reason)) }
}
