//! Counting bytes, and what follows from the counts.

/// How often each byte value occurs.
pub fn histogram(bytes: &[u8]) -> [u32; 256] {
    // Several tallies, so that a run of one byte does not wait on a single counter.
    let mut tallies = super::memory::zeroed_box::<[[u32; 256]; 8]>();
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
