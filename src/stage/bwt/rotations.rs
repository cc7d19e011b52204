//! The transform as `.bz2` has it: rotations are sorted, not suffixes, and only one row is given.

use super::inverse::Links;
use crate::base::{common_prefix_len, copy_overlapping, cpu::Cpu, cpu::prefetch, scratch::Scratch, set_bits};
use crate::suffix::{Sorter, SuffixSorter};

/// Pieces that are walked in turn.
const LANES: usize = 48;
/// A piece starts at every 2^this-th row.
const MARK_BITS: u32 = 9;

/// Transforms `text`, which is not empty and is left rotated. Returns the column and the text's row.
///
/// The suffixes of a text's least rotation are in the order of its rotations. In a periodic text
/// some rotations are equal, but then so are their last bytes, and their order does not matter.
/// Of the rows that equal the text, the last is returned, as bzip2 does for all but a few such texts.
pub fn forward<'a>(
    cpu: Cpu,
    text: &mut [u8],
    sorter: Sorter,
    suffixes: &mut SuffixSorter,
    arena: &mut Scratch<u32>,
    column: &'a mut Scratch<u8>,
) -> (&'a mut [u8], u32) {
    let (shift, period) = least_rotation(cpu, text);
    text.rotate_left(shift);
    // Of equal rotations, the one with the longest suffix sorts last.
    let (start, mut origin) = (((text.len() - shift) % period) as u32, 0);
    let column = suffixes.sort(text, sorter, arena, column, |column, row, position, before| {
        column[row as usize] = before;
        if position == start {
            origin = row;
        }
    });
    (column, origin)
}

/// Where the least rotation first starts, and how far apart equal rotations are.
///
/// If the rotations at two places differ after `k` bytes, none within `k` of the greater is least.
fn least_rotation(cpu: Cpu, text: &[u8]) -> (usize, usize) {
    let len = text.len();
    // Only the places of the least four bytes compete, and those whose four bytes wrap around.
    let least_from = |offset: usize| {
        let quads = text[offset.min(len)..].as_chunks::<4>().0;
        cpu.run(
            #[inline(always)]
            |_| quads.iter().fold(u32::MAX, |least, &quad| least.min(u32::from_be_bytes(quad))),
        )
    };
    let least = (0..4).map(least_from).fold(u32::MAX, u32::min).to_be_bytes();
    let finder = memchr::memmem::Finder::new(&least);
    let candidate = |from: usize| {
        let found = text.get(from..).and_then(|rest| finder.find(rest));
        found.map_or(from.max(len.saturating_sub(3)), |offset| from + offset)
    };

    let mut best = candidate(0);
    let mut rival = candidate(best + 1);
    while rival < len {
        let (mut shared, mut a, mut b) = (0, best, rival);
        while shared < len && text[a] == text[b] {
            let step = common_prefix_len(&text[a..], &text[b..]);
            (shared, a, b) = (shared + step, (a + step) % len, (b + step) % len);
        }
        if shared >= len {
            return (best, rival - best);
        }
        let mut next = rival + shared + 1;
        if text[b] < text[a] {
            (best, next) = (rival, (best + shared).max(rival) + 1);
        }
        rival = candidate(next);
    }
    (best, len)
}

/// The working memory for restoring a text of `len` bytes.
pub fn lanes_len(len: usize) -> usize {
    len + LANES
}

/// The text from one marked row back to the next.
#[derive(Clone, Default)]
struct Piece {
    /// Where its bytes lie in the lanes.
    start: usize,
    end: usize,
    /// The bytes before those, last first, if it was still being walked when the lanes stopped.
    overflow: Vec<u8>,
    /// The piece that precedes it in the text.
    earlier: usize,
}

impl Links<'_> {
    /// Writes the text whose row is `origin` to `out`, which is as long as the column. `lanes` is
    /// working memory of [`lanes_len`] bytes.
    ///
    /// No other row's position is known. So pieces are walked from evenly spaced rows, each until it
    /// meets another such row, and are then joined in the order in which they met.
    pub fn walk_rotations(&self, origin: u32, lanes: &mut [u8], out: &mut [u8]) {
        let len = out.len();
        assert!(len == self.len() && (origin as usize) < len);
        let pieces = self.cpu.run(
            #[inline(always)]
            |_| self.walk_marked(origin % (1 << MARK_BITS), len, lanes),
        );
        let (first, mut end) = ((origin >> MARK_BITS) as usize, len);
        let order = std::iter::successors(Some(first), |&piece| {
            Some(pieces[piece].earlier).filter(|&next| next != first)
        });
        for piece in order.map(|piece| &pieces[piece]) {
            let start = end - (piece.end - piece.start);
            out[start..end].copy_from_slice(&lanes[piece.start..piece.end]);
            end = start - piece.overflow.len();
            out[end..start].iter_mut().rev().zip(&piece.overflow).for_each(|(place, &byte)| *place = byte);
        }
        // In a periodic text the links form several cycles, and the text repeats any one of them.
        out.copy_within(end.., 0);
        copy_overlapping(out, len - end, len - end, end);
    }

    #[inline(always)]
    fn walk_marked(&self, first_mark: u32, len: usize, lanes: &mut [u8]) -> Vec<Piece> {
        let walker = self.walker::<false>();
        let is_marked = |row: u32| row % (1 << MARK_BITS) == first_mark;
        let start_row = |piece: usize| (piece as u32) << MARK_BITS | first_mark;
        let mut pieces = vec![Piece::default(); (len - first_mark as usize).div_ceil(1 << MARK_BITS)];
        let mut walking: [usize; LANES] = std::array::from_fn(|lane| lane);
        let mut rows = walking.map(start_row);
        let mut next_piece = LANES.min(pieces.len());

        // While every lane is sure to find a next piece, all move in step. No row is visited twice,
        // so each lane needs at most its share of the length.
        let stride = (len / LANES) | 1;
        let mut offset = stride;
        let mut ends: [usize; LANES] = std::array::from_fn(|lane| (lane + 1) * stride);
        while next_piece + LANES <= pieces.len() {
            offset -= 1;
            if offset.is_multiple_of(64) {
                (0..LANES).for_each(|lane| prefetch(lanes, (lane * stride + offset).wrapping_sub(128)));
            }
            assert!(offset < stride && LANES * stride <= lanes.len());
            for (lane, row) in rows.iter_mut().enumerate() {
                // SAFETY: a piece starts at a row of the column, and each step gives another. The place was just checked.
                unsafe {
                    (*lanes.get_unchecked_mut(lane * stride + offset), *row) = walker.step_within(*row)
                };
            }
            // All rows are tested at once, and seldom is one marked.
            if !rows.iter().fold(false, |any, &row| any | is_marked(row)) {
                continue;
            }
            let marked = rows
                .iter()
                .enumerate()
                .fold(0, |marked, (lane, &row)| marked | u64::from(is_marked(row)) << lane);
            for lane in set_bits(marked) {
                let (place, piece) = (lane * stride + offset, &mut pieces[walking[lane]]);
                piece.start = place;
                piece.end = std::mem::replace(&mut ends[lane], place);
                piece.earlier = (rows[lane] >> MARK_BITS) as usize;
                walking[lane] = next_piece;
                rows[lane] = start_row(next_piece);
                next_piece += 1;
            }
        }

        let mut unfinished: Vec<_> =
            (next_piece..pieces.len()).map(|piece| (piece, start_row(piece))).collect();
        for lane in 0..LANES.min(pieces.len()) {
            if offset < stride {
                (pieces[walking[lane]].start, pieces[walking[lane]].end) =
                    (lane * stride + offset, ends[lane]);
            }
            unfinished.push((walking[lane], rows[lane]));
        }
        while !unfinished.is_empty() {
            unfinished.retain_mut(|(piece, row)| {
                let byte;
                (byte, *row) = walker.step(*row);
                pieces[*piece].overflow.push(byte);
                pieces[*piece].earlier = (*row >> MARK_BITS) as usize;
                !is_marked(*row)
            });
        }
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;
    use crate::stage::bwt::LinksBuilder;
    use crate::stage::mtf::find_runs;

    fn transform(text: &[u8]) -> (Vec<u8>, u32) {
        let (cpu, mut arena, mut column) = (Cpu::default(), Scratch::default(), Scratch::default());
        let (column, origin) = forward(
            cpu,
            &mut text.to_vec(),
            Sorter::Auto,
            &mut SuffixSorter::default(),
            &mut arena,
            &mut column,
        );
        let mut links = LinksBuilder::new(cpu, &mut arena, text.len());
        links.append(find_runs(cpu, column, &mut Scratch::default())).unwrap();
        let mut back = vec![0; text.len()];
        links.finish().walk_rotations(origin, &mut vec![0; lanes_len(text.len())], &mut back);
        assert!(back == text, "{} bytes", text.len());
        (column.to_vec(), origin)
    }

    #[test]
    fn known_answer() {
        assert_eq!(transform(b"refererer~").0, b"rfrre~eeer");
    }

    #[test]
    fn agrees_with_sorting_the_rotations() {
        let binary = (1..=11).flat_map(|len| {
            (0..1u32 << len).map(move |bits| (0..len).map(|i| (bits >> i & 1) as u8).collect())
        });
        for text in binary.chain((1..300).map(|seed| samples::patchwork(seed, seed as usize))) {
            let mut rotations: Vec<_> =
                (0..text.len()).map(|start| [&text[start..], &text[..start]].concat()).collect();
            rotations.sort();
            let (column, origin) = transform(&text);
            assert!(column.iter().eq(rotations.iter().filter_map(|rotation| rotation.last())), "{text:?}");
            assert_eq!(rotations.iter().rposition(|rotation| *rotation == text), Some(origin as usize));
        }
    }

    #[test]
    fn long_and_periodic_texts_round_trip() {
        for period in [1, 2, 3, 512, 1000, 32_768, 33_000, 100_000] {
            transform(&samples::prose(3, period).repeat(100_000 / period));
        }
        transform(&samples::fibonacci(200_000));
    }
}
