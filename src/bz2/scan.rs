//! Finds the block magic at any bit offset. It also occurs by chance, so a find is only a guess.

use super::{BLOCK_MAGIC, END_MAGIC, MAGIC_BITS};
use crate::base::bits::{top_bits, window};
use crate::base::input::Input;
use std::io::{self, Read};

/// However it is shifted, the magic fills five whole bytes, and so holds one of the byte pairs
/// that start at every fourth byte. These are the pairs that it can hold.
static PAIRS: [u64; 1024] = {
    let mut pairs = [0; 1024];
    let mut offset = 0;
    while offset <= MAGIC_BITS - 16 {
        let pair = ((BLOCK_MAGIC >> offset) as u16).swap_bytes() as usize;
        pairs[pair / 64] |= 1 << (pair % 64);
        offset += 1;
    }
    pairs
};

/// The 48 bits at `position`, if `bytes` has them all.
pub fn magic_at(bytes: &[u8], position: usize) -> Option<u64> {
    (position + MAGIC_BITS as usize <= 8 * bytes.len()).then(|| top_bits(window(bytes, position), MAGIC_BITS))
}

/// The first bit, from `from` on, at which `bytes` holds a block magic.
pub fn find_block(bytes: &[u8], from: usize) -> Option<usize> {
    let first = from.div_ceil(8);
    let quads = bytes.get(first..)?.as_chunks::<4>().0;
    let is_pair = |quad: &[u8; 4]| {
        let pair = usize::from(u16::from_le_bytes([quad[0], quad[1]]));
        PAIRS[pair / 64] >> (pair % 64) & 1 == 1
    };
    let hits = quads.iter().enumerate().filter(|(_, quad)| is_pair(quad)).map(|(index, _)| index);
    // The bytes after the last whole quad are checked without asking.
    hits.chain([quads.len()]).find_map(|index| {
        let pair_start = 8 * (first + 4 * index);
        (pair_start.saturating_sub(31).max(from)..=pair_start)
            .find(|&start| magic_at(bytes, start) == Some(BLOCK_MAGIC))
    })
}

/// Reads on to the first block magic that starts within the bits `from..until` of the input, and leaves the
/// input at its first byte. `from` is not before the input's offset.
pub fn next_block(input: &mut Input<impl Read>, mut from: u64, until: u64) -> io::Result<Option<u64>> {
    while from < until && input.skip_to(from / 8)? {
        if let Some(bit) = find_block(input.buffered(), from as usize % 8) {
            let position = 8 * input.offset() + bit as u64;
            input.consume(bit / 8);
            return Ok((position < until).then_some(position));
        }
        from = from.max(8 * input.offset() + resume_at(input.buffered().len()) as u64);
        if from < until && !input.read_more()? {
            break;
        }
    }
    Ok(None)
}

/// Whether the whole bytes that `bytes` has from bit `position` on agree with either magic.
pub fn may_be_magic(bytes: &[u8], position: usize) -> bool {
    let known = ((8 * bytes.len()).saturating_sub(position) / 8 * 8).min(MAGIC_BITS as usize) as u32;
    let start = top_bits(window(bytes, position), known);
    [BLOCK_MAGIC, END_MAGIC].iter().any(|magic| magic >> (MAGIC_BITS - known) == start)
}

/// Whether `bytes` seem to end with the end of a stream: its magic, its checksum and up to seven bits.
pub fn ends_a_stream(bytes: &[u8]) -> bool {
    let start = |fill| (8 * bytes.len()).checked_sub(MAGIC_BITS as usize + 32 + fill);
    (0..8).filter_map(start).any(|start| magic_at(bytes, start) == Some(END_MAGIC))
}

/// Where a search that found nothing in `len` bytes goes on, once there are more.
pub fn resume_at(len: usize) -> usize {
    (8 * len).saturating_sub(MAGIC_BITS as usize - 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::bits::BitWriter;

    #[test]
    fn finds_the_magic_at_every_bit_up_to_the_very_end() {
        for start in 0..100 {
            let mut buffer = [0; 40];
            let mut writer = BitWriter::new(&mut buffer);
            (0..start).for_each(|_| writer.put(1, 1));
            writer.put(BLOCK_MAGIC, MAGIC_BITS);
            let bytes = writer.finish();
            assert!((0..=start).all(|from| find_block(bytes, from) == Some(start)));
            assert_eq!(find_block(bytes, start + 1), None);
            assert_eq!(find_block(&bytes[..bytes.len() - 1], 0), None);
            assert!(resume_at(bytes.len() - 1) <= start);
        }
    }
}
