//! Cuts a block where the kind of data changes. Sorted together, two kinds blur each other's contexts.

use crate::base::{Malformed, entropy_bits, histogram, require, varint::ByteReader};

/// Cuts are made at multiples of this.
const CHUNK_LEN: usize = 1 << 15;
/// The fewest chunks of a segment.
const MIN_CHUNKS: usize = 8;
/// No segment but a block's last is shorter, since each costs a fresh model.
const MIN_SEGMENT_LEN: usize = 1 << 16;

/// Reads the length of a segment, if so many bytes of its block are `left`.
pub fn read_len(fields: &mut ByteReader, left: usize) -> Result<usize, Malformed> {
    const MISFIT: &str = "the segments do not fit the block";
    let len = fields.count(left, MISFIT)?;
    require(len >= MIN_SEGMENT_LEN.min(left), MISFIT).map(|()| len)
}

/// The lengths of the segments of `block`.
#[inline(never)]
pub fn split(block: &[u8]) -> Vec<usize> {
    if block.len() < 2 * MIN_CHUNKS * CHUNK_LEN {
        return vec![block.len()];
    }
    // `sums[i]` counts the bytes of the chunks before chunk `i`.
    let mut sums = vec![[0; 256]];
    for counts in block.chunks(CHUNK_LEN).map(histogram) {
        sums.push(std::array::from_fn(|byte| sums[sums.len() - 1][byte] + counts[byte]));
    }
    let mut lengths = Vec::new();
    bisect(&sums, &mut lengths);
    let overshoot = block.len().next_multiple_of(CHUNK_LEN) - block.len();
    *lengths.last_mut().expect("one segment at least") -= overshoot;
    lengths
}

/// Cuts where that lowers the order-0 entropy most, if it does so by a quarter of a bit per byte.
fn bisect(sums: &[[u32; 256]], lengths: &mut Vec<usize>) {
    let chunks = sums.len() - 1;
    let bits = |start: usize, end: usize| {
        entropy_bits(&std::array::from_fn(|byte| sums[end][byte] - sums[start][byte]))
    };
    let cuts = MIN_CHUNKS..=chunks.saturating_sub(MIN_CHUNKS);
    let best = cuts.map(|cut| (bits(0, cut) + bits(cut, chunks), cut)).min();
    match best {
        Some((split_bits, cut)) if split_bits + (chunks * CHUNK_LEN / 4) as u64 <= bits(0, chunks) => {
            bisect(&sums[..=cut], lengths);
            bisect(&sums[cut..], lengths);
        }
        _ => lengths.push(chunks * CHUNK_LEN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    #[test]
    fn cuts_between_kinds_and_not_within_one() {
        let len = 20 * CHUNK_LEN;
        assert_eq!(split(&samples::prose(1, 2 * len + 5)), [2 * len + 5]);
        assert_eq!(
            split(&[samples::prose(1, len), samples::noise(1, len), samples::log(1, len - 5)].concat()),
            [len, len, len - 5]
        );
    }
}
