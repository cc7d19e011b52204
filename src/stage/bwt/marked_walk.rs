//! Restores a text of which only one row is known, as in `.bz2`.
//!
//! Evenly spaced rows are marked, and a piece is walked from each until it meets another. A marked row is a trap, in
//! which a cursor idles until its tile is full, so the steps need no test. The pieces are then joined in the order in
//! which they met.

use super::lf_mapping::LfMapping;
use super::walk::{TILE_LEN, Tile, end_with};
use crate::base::{copy_overlapping, memory};

/// Pieces that are walked in turn.
const LANES: usize = 64;
/// Every this-many-th row is marked.
const MARK_SPACING: usize = 1024;

/// The working memory for restoring a text of `len` bytes.
pub fn tiles_len(len: usize) -> usize {
    (len / TILE_LEN + len.div_ceil(MARK_SPACING)) * TILE_LEN
}

/// The text from one marked row back to the next.
#[derive(Clone, Copy, Default)]
struct Piece {
    /// The byte at its marked row, which no tile has.
    last_byte: u8,
    /// The tiles that hold its end and its start.
    newest_tile: u32,
    oldest_tile: u32,
    /// How much of its last tile is not idling.
    rest_len: u8,
    /// The piece that precedes it in the text.
    earlier: u32,
}

impl<'a> LfMapping<'a> {
    /// Returns the text whose row is `origin`, which takes the place of the entries. `tiles` is working memory of
    /// [`tiles_len`] bytes.
    pub fn walk_rotations(mut self, origin: u32, tiles: &mut [u8]) -> &'a mut [u8] {
        let (len, tiles) = (self.table().len(), tiles.as_chunks_mut().0);
        assert!((origin as usize) < len);
        let (pieces, next_tiles) = self.walk_pieces(origin as usize % MARK_SPACING, tiles);
        let out = self.into_buffer();
        let (first, mut end) = (origin as usize / MARK_SPACING, len);
        let earlier = |&piece: &usize| Some(pieces[piece].earlier as usize).filter(|&next| next != first);
        for piece in std::iter::successors(Some(first), earlier).map(|piece| pieces[piece]) {
            end -= 1;
            out[end] = piece.last_byte;
            let mut tile = piece.newest_tile as usize;
            while tile != piece.oldest_tile as usize {
                end_with(&mut out[..end], &tiles[tile]);
                end -= TILE_LEN;
                tile = next_tiles[tile] as usize;
            }
            end_with(&mut out[..end], &tiles[tile]);
            end -= usize::from(piece.rest_len);
        }
        // In a periodic text the entries form several cycles, and the text repeats any one of them.
        out.copy_within(end.., 0);
        copy_overlapping(out, len - end, len - end, end);
        out
    }

    /// Returns the pieces, and for each tile the next one of its piece.
    fn walk_pieces(&mut self, first_mark: usize, tiles: &mut [Tile]) -> (Vec<Piece>, Vec<u32>) {
        let marks = (first_mark..self.table().len()).step_by(MARK_SPACING);
        let starts: Vec<(u8, u32)> = marks.map(|row| self.trap(row as u32)).collect();
        let (mut pieces, mut next_tiles) =
            (vec![Piece::default(); starts.len()], memory::zeroed(tiles.len()));
        let (mut waiting, mut filled) = (starts.into_iter().enumerate(), 0);
        let (mut cursors, mut walking) = (Vec::with_capacity(LANES), Vec::with_capacity(LANES));
        loop {
            for (piece, (last_byte, cursor)) in waiting.by_ref().take(LANES - cursors.len()) {
                pieces[piece].last_byte = last_byte;
                pieces[piece].newest_tile = (filled + cursors.len()) as u32;
                cursors.push(cursor);
                walking.push(piece);
            }
            if cursors.is_empty() {
                return (pieces, next_tiles);
            }
            self.fill_tiles(&mut cursors, &mut tiles[filled..]);
            let (next_round, mut kept) = (filled + cursors.len(), 0);
            for (lane, tile) in (filled..next_round).enumerate() {
                let (row, piece) = (cursors[lane], walking[lane]);
                if row as usize % MARK_SPACING == first_mark {
                    let idling =
                        self.cpu.compare(&tiles[tile], &[self.table()[row as usize] as u8; TILE_LEN]).equal;
                    let piece = &mut pieces[piece];
                    piece.oldest_tile = tile as u32;
                    piece.rest_len = (TILE_LEN - idling.trailing_ones() as usize) as u8;
                    piece.earlier = row / MARK_SPACING as u32;
                } else {
                    next_tiles[tile] = (next_round + kept) as u32;
                    (cursors[kept], walking[kept]) = (row, piece);
                    kept += 1;
                }
            }
            cursors.truncate(kept);
            walking.truncate(kept);
            filled = next_round;
        }
    }
}
