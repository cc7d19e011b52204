//! The samples from which columns, phrases and pairs are learned.

use crate::base::memory;

/// Pieces of longer lines would miss many of their places, so the sample is then so many whole lines.
const LONG_LINE_LEN: usize = 2000;
const WHOLE_LINES: usize = 8;
const MAX_LINE_LEN: usize = 50_000;
/// Binary data has a small integer in so many bytes.
const SMALL_INTEGER_SPACING: u32 = 50;

/// For columns. Its pieces are long, so that they show how one line's numbers follow from the last's.
pub fn for_columns(block: &[u8]) -> Vec<u8> {
    let sample = sample_of(block, scaled_len(block.len(), 12 << 10, 32 << 10), 2048);
    let has_long_lines = memchr::memchr_iter(b'\n', &sample).count() < sample.len() / LONG_LINE_LEN;
    if has_long_lines { whole_lines(block).unwrap_or(sample) } else { sample }
}

/// A few lines from all over `block`, unless they are too long for a sample.
fn whole_lines(block: &[u8]) -> Option<Vec<u8>> {
    let mut sample = Vec::new();
    for chunk in block.chunks(block.len().div_ceil(WHOLE_LINES)) {
        let mut line_breaks = memchr::memchr_iter(b'\n', chunk);
        let line = &chunk[line_breaks.next()? + 1..=line_breaks.next()?];
        if line.len() > MAX_LINE_LEN.min(chunk.len() / 3) {
            return None;
        }
        memory::extend(&mut sample, line);
    }
    (sample.len() >= WHOLE_LINES * LONG_LINE_LEN).then_some(sample)
}

/// For phrases. Its pieces are short and many, since the kinds of lines in a log come in bursts.
pub fn for_phrases(text: &[u8]) -> Vec<u8> {
    sample_of(text, scaled_len(text.len(), 6 << 10, 16 << 10), 512)
}

/// For pairs, which need no whole lines. Twice as much saves 0.07%.
pub fn for_pairs(block: &[u8]) -> Vec<u8> {
    let (len, piece_len, mut sample) = (16 << 10, 128, Vec::new());
    for chunk in block.chunks((block.len() / (len / piece_len)).max(piece_len)) {
        memory::extend(&mut sample, &chunk[..chunk.len().min(piece_len)]);
    }
    sample
}

/// Whether a sample with this histogram has binary numbers between its text, as the pages of a database do.
///
/// Zeros may be padding, and one other value may be a table's delimiter or the high byte of UTF-16, so those do not count.
pub fn is_binary(counts: &[u32; 256]) -> bool {
    let small = &counts[1..b'\t'.into()];
    let count = small.iter().sum::<u32>() - small.iter().max().unwrap_or(&0);
    SMALL_INTEGER_SPACING * count > counts.iter().sum()
}

/// An eighth of a short text's `len`, the `usual` length for a text of the default's blocks, and more for far longer ones.
fn scaled_len(len: usize, least: usize, usual: usize) -> usize {
    (len / 8).clamp(least, usual).max(len / 40).min(8 * usual)
}

/// Whole lines from all over `text`, about `len` bytes of them, in pieces of about `piece_len`.
fn sample_of(text: &[u8], len: usize, piece_len: usize) -> Vec<u8> {
    let (spacing, mut sample) = (text.len().div_ceil(len / piece_len).max(piece_len), Vec::new());
    for chunk in text.chunks(spacing) {
        // If pieces of longer lines all started with those, they would never show how they go on.
        let first_line = memchr::memchr(b'\n', &chunk[..chunk.len().min(spacing - piece_len).min(piece_len)]);
        let piece = &chunk[first_line.map_or(0, |end| end + 1)..];
        let piece = &piece[..piece.len().min(piece_len)];
        let last_line =
            memchr::memrchr(b'\n', piece).filter(|&end| end > piece_len / 2 && spacing > piece_len);
        memory::extend(&mut sample, &piece[..last_line.map_or(piece.len(), |end| end + 1)]);
    }
    sample
}
