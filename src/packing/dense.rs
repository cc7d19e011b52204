//! Tells data that is compressed or encrypted already. Sorting takes longest on it, and gains nothing.

use crate::base::memory;

/// A longer block is judged in chunks of the default block size, so that every mode sees the same.
const CHUNK_LEN: usize = 900_000;
/// Less is not worth judging.
const MIN_LEN: usize = if cfg!(fuzzing) { 3000 } else { 32 << 10 };
/// A chunk is judged by at most so many stretches of this length.
const MAX_STRETCHES: usize = 128;
const STRETCH_LEN: usize = 256;
/// One stretch in so many may have order. `lz77` codes that a third larger than sorting does.
const ORDERLY_SPACING: usize = 16;
/// So many dense chunks in a row are worth a block of their own.
const MIN_RUN: usize = 2;

/// Whether equal bytes are less than half again as common in `stretch` as in noise. Zeros do not count, since archives
/// pad with them, and `None` means that it is mostly those.
fn is_flat(stretch: &[u8]) -> Option<bool> {
    let (mut counts, mut equal_pairs) = ([0_u16; 256], 0);
    for &byte in stretch {
        let count = &mut counts[usize::from(byte)];
        equal_pairs += usize::from(*count) * usize::from(byte != 0);
        *count += 1;
    }
    let len = stretch.len() - usize::from(counts[0]);
    (2 * len > stretch.len()).then(|| 2 * 256 * equal_pairs <= 3 * (len * (len - 1) / 2))
}

fn is_dense_chunk(chunk: &[u8]) -> bool {
    let count = (chunk.len() / (2 * STRETCH_LEN)).clamp(1, MAX_STRETCHES);
    // An odd spacing does not fall into step with records or sectors.
    let spacing = (chunk.len() / count) | 1;
    let (mut flat, mut orderly) = (Vec::new(), 0);
    for stretch in chunk.chunks(spacing).filter_map(|rest| rest.get(..STRETCH_LEN)) {
        match is_flat(stretch) {
            Some(true) => flat.push(stretch),
            Some(false) if orderly >= count / ORDERLY_SPACING => return false,
            Some(false) => orderly += 1,
            None => {}
        }
    }
    2 * flat.len() >= count && has_flat_steps(&flat)
}

/// A noisy ramp has every value equally often too, but only a few of the steps from one byte to the next.
fn has_flat_steps(stretches: &[&[u8]]) -> bool {
    let (mut seen, mut count, mut repeats) = (memory::zeroed_box::<[u64; 1 << 10]>(), 0, 0);
    for pair in stretches.iter().flat_map(|stretch| stretch.windows(2)).filter(|&pair| pair != [0, 0]) {
        let index = usize::from(u16::from_le_bytes([pair[0], pair[1]]));
        repeats += seen[index / 64] >> (index % 64) & 1;
        seen[index / 64] |= 1 << (index % 64);
        count += 1;
    }
    // In noise, a pair has occurred before with at most the chance `count / 2^17`.
    repeats <= 3 * count * count / (1 << 18) + 20
}

/// Whether nearly every stretch of `block` is as good as noise.
pub fn is_dense(block: &[u8]) -> bool {
    block.len() >= MIN_LEN
        && block.chunks(CHUNK_LEN).all(|chunk| chunk.len() < MIN_LEN || is_dense_chunk(chunk))
}

/// Whether [`first_part_len`] can cut a block of this length.
pub fn may_cut(len: usize) -> bool {
    len > MIN_RUN * CHUNK_LEN
}

/// The length up to where a long run of dense data starts or ends in `block`, or all of it.
pub fn first_part_len(block: &[u8]) -> usize {
    if !may_cut(block.len()) {
        return block.len();
    }
    let chunks: Vec<bool> = block.chunks(CHUNK_LEN).map(is_dense).collect();
    let count = match chunks.windows(MIN_RUN).position(|run| run == [true; MIN_RUN]) {
        Some(0) => chunks.iter().take_while(|&&is_dense| is_dense).count(),
        Some(start) => start,
        None => chunks.len(),
    };
    if count * CHUNK_LEN + MIN_LEN > block.len() { block.len() } else { count * CHUNK_LEN }
}
