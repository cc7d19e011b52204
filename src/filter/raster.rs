//! A filter for 16-bit samples that lie in rows, as in scans and height maps: each sample is predicted by the mean of
//! its left neighbour and the one above it.

use crate::base::{entropy_bits, histogram, memory};

/// The row lengths that are looked for, in samples.
const ROW_LENS: std::ops::RangeInclusive<usize> = 16..=8192;
/// The row lengths are compared on this many pieces, of so many samples.
const PIECES: usize = 32;
const PIECE_LEN: usize = 128;

#[inline(always)]
fn residue(samples: &[[u8; 2]], index: usize, row_len: usize, by: fn(u16, u16) -> u16) -> [u8; 2] {
    let back = |distance: usize| {
        index.checked_sub(distance).map(|earlier| u32::from(u16::from_le_bytes(samples[earlier])))
    };
    let left = back(1).unwrap_or(0);
    let mean = (left + back(row_len).unwrap_or(left)) / 2;
    // With 128 added, the high byte of a small residue is 0 for either sign.
    by(u16::from_le_bytes(samples[index]), (mean as u16).wrapping_sub(128)).to_le_bytes()
}

/// The length of the rows of `bytes`, if it predicts them clearly better than the left neighbour alone does.
#[inline(never)]
pub fn find_row_len(bytes: &[u8]) -> Option<usize> {
    let samples = bytes.as_chunks::<2>().0;
    let spacing = samples.len().checked_sub(*ROW_LENS.end())? / PIECES;
    let starts = (0..PIECES).map(|piece| ROW_LENS.end() + piece * spacing).filter(|_| spacing >= PIECE_LEN);
    let difference = |row_len: &usize| -> u32 {
        let piece =
            |start: usize| samples[start..][..PIECE_LEN].iter().map(|&sample| u16::from_le_bytes(sample));
        let of_piece = |start| {
            piece(start).zip(piece(start - row_len)).map(|(a, b)| u32::from(a.abs_diff(b))).sum::<u32>()
        };
        starts.clone().map(of_piece).sum()
    };
    let bits = |row_len: usize| {
        let mut residues = Vec::new();
        for index in starts.clone().flat_map(|start| start..start + spacing.min(8 * PIECE_LEN)) {
            memory::extend(&mut residues, &residue(samples, index, row_len, u16::wrapping_sub));
        }
        entropy_bits(&histogram(&residues))
    };
    ROW_LENS.min_by_key(difference).filter(|&row_len| 100 * bits(row_len) < 99 * bits(1))
}

/// Filters `bytes` in place.
pub fn apply(bytes: &mut [u8], row_len: usize) {
    let samples = bytes.as_chunks_mut::<2>().0;
    (0..samples.len())
        .rev()
        .for_each(|index| samples[index] = residue(samples, index, row_len, u16::wrapping_sub));
}

/// Undoes [`apply`].
pub fn undo(bytes: &mut [u8], row_len: usize) {
    let samples = bytes.as_chunks_mut::<2>().0;
    (0..samples.len()).for_each(|index| samples[index] = residue(samples, index, row_len, u16::wrapping_add));
}
