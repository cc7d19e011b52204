//! The second half of the inverse transform: follows the LF mapping. Each step is a cache miss, so many pieces of the
//! text are walked in turn.

use super::Starts;
use super::lf_mapping::{LfMapping, SEGMENT_BITS};
use crate::base::cpu::prefetch;

/// What one cursor yields in a round. The tiles of a round lie side by side: bytes that went straight to their
/// far-apart places would crowd the table's pages out of the TLB.
pub type Tile = [u8; TILE_LEN];
pub const TILE_LEN: usize = 64;

impl LfMapping<'_> {
    /// Writes the text to `out`, which is as long as the column.
    pub fn walk(&self, starts: &Starts, out: &mut [u8]) {
        // Each piece is walked backwards from the start of the next; the last from the text's end.
        let mut cursors: Vec<u32> = starts.rows[1..].iter().map(|&row| row + 1).chain([0]).collect();
        let mut tiles = vec![[0; TILE_LEN]; cursors.len()];
        for done in (0..starts.stride).step_by(TILE_LEN) {
            self.fill_tiles(&mut cursors, &mut tiles);
            for (piece, tile) in out.chunks_mut(starts.stride).zip(&tiles) {
                let end = piece.len().saturating_sub(done);
                // `out` is cold, and there are too many pieces for the processor to follow by itself.
                prefetch(piece, end.wrapping_sub(3 * TILE_LEN));
                end_with(&mut piece[..end], tile);
            }
        }
    }

    /// Moves each cursor back by a tile, and puts the bytes that it passes into its tile.
    pub(super) fn fill_tiles(&self, cursors: &mut [u32], tiles: &mut [Tile]) {
        self.cpu.run(
            #[inline(always)]
            |_| match self.floors.is_empty() {
                true => self.fill::<false>(cursors, tiles),
                false => self.fill::<true>(cursors, tiles),
            },
        );
    }

    #[inline(always)]
    fn fill<const SEGMENTED: bool>(&self, cursors: &mut [u32], tiles: &mut [Tile]) {
        let (table, floors) = (self.table(), &self.floors[..]);
        assert!(cursors.iter().fold(0, |most, &cursor| cursor.max(most)) < table.len() as u32);
        let step = |cursor: &mut u32, byte: &mut u8| {
            debug_assert!((*cursor as usize) < table.len());
            // SAFETY: the cursors were checked to start within the table. Each moves only to the index in an entry,
            // which by the invariant of `LfMapping` is within the table too.
            let entry = unsafe { *table.get_unchecked(*cursor as usize) };
            let floor =
                if SEGMENTED { floors[(*cursor >> SEGMENT_BITS) as usize][entry as usize & 0xff] } else { 0 };
            let earlier = floor + (entry.wrapping_sub(floor << 8) >> 8);
            // Unlike a load, a prefetch does not hold up the instructions behind it while it misses.
            prefetch(table, earlier as usize);
            (*byte, *cursor) = (entry as u8, earlier);
        };
        let (tiles, last_tiles) = tiles[..cursors.len()].as_chunks_mut::<8>();
        let (cursors, last_cursors) = cursors.as_chunks_mut::<8>();
        for offset in (0..TILE_LEN).rev() {
            for (cursors, tiles) in cursors.iter_mut().zip(&mut *tiles) {
                for (cursor, tile) in cursors.iter_mut().zip(tiles) {
                    step(cursor, &mut tile[offset]);
                }
            }
            for (cursor, tile) in last_cursors.iter_mut().zip(&mut *last_tiles) {
                step(cursor, &mut tile[offset]);
            }
        }
    }
}

/// Makes `out` end with `tile`, or with as much of its end as fits.
#[inline(always)]
pub fn end_with(out: &mut [u8], tile: &Tile) {
    match out.last_chunk_mut() {
        Some(end) => *end = *tile,
        None => out.copy_from_slice(&tile[TILE_LEN - out.len()..]),
    }
}
