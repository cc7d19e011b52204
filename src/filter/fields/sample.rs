//! The samples from which columns and phrases are learned.

use crate::base::memory;

/// For columns. Its pieces are long, so that they show how one line's numbers follow from the last's.
pub fn for_columns(block: &[u8]) -> Vec<u8> {
    sample_of(block, scaled_len(block.len(), 12 << 10, 32 << 10), 2048)
}

/// For phrases. Its pieces are short and many, since the kinds of lines in a log come in bursts.
pub fn for_phrases(text: &[u8]) -> Vec<u8> {
    sample_of(text, scaled_len(text.len(), 6 << 10, 16 << 10), 512)
}

/// An eighth of a short text's `len`, the `usual` length for a text of the default's blocks, and more for far longer ones.
fn scaled_len(len: usize, least: usize, usual: usize) -> usize {
    (len / 8).clamp(least, usual).max(len / 40).min(8 * usual)
}

/// Whole lines from all over `text`, about `len` bytes of them, in pieces of about `piece_len`.
fn sample_of(text: &[u8], len: usize, piece_len: usize) -> Vec<u8> {
    let (spacing, mut sample) = (text.len().div_ceil(len / piece_len).max(piece_len), Vec::new());
    for chunk in text.chunks(spacing) {
        let first_line = memchr::memchr(b'\n', &chunk[..chunk.len().min(spacing - piece_len)]);
        let piece = &chunk[first_line.map_or(0, |end| end + 1)..];
        let piece = &piece[..piece.len().min(piece_len)];
        let last_line =
            memchr::memrchr(b'\n', piece).filter(|&end| end > piece_len / 2 && spacing > piece_len);
        memory::extend(&mut sample, &piece[..last_line.map_or(piece.len(), |end| end + 1)]);
    }
    sample
}
