//! The bytes of one span. They lie in segments, so that memory follows the data and nothing is ever moved.

use crate::base::{common_prefix_len, cpu::prefetch, scratch::Scratch};
use std::ops::Range;

/// One huge page.
const SEGMENT_LEN: usize = if cfg!(fuzzing) { 4 << 10 } else { 2 << 20 };

/// The memory that the first `len` bytes take.
pub fn footprint(len: usize) -> usize {
    len.next_multiple_of(SEGMENT_LEN)
}

/// Bytes that were never written hold anything.
#[derive(Debug, Default)]
pub struct Window(Vec<Scratch<u8>>);

impl Window {
    /// From `position` to the end of its segment.
    fn segment_from(&mut self, position: usize) -> &mut [u8] {
        let number = position / SEGMENT_LEN;
        if self.0.len() <= number {
            self.0.resize_with(number + 1, Scratch::default);
        }
        &mut self.0[number].get(SEGMENT_LEN)[position % SEGMENT_LEN..]
    }

    /// Puts `bytes` at `position`.
    pub fn write(&mut self, mut position: usize, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let output = self.segment_from(position);
            let len = output.len().min(bytes.len());
            output[..len].copy_from_slice(&bytes[..len]);
            position += len;
            bytes = &bytes[len..];
        }
    }

    /// Fills `target` from `distance` before it, as if a byte at a time.
    pub fn copy(&mut self, target: Range<usize>, distance: usize) {
        let (mut from, mut to) = (target.start - distance, target.start);
        while to < target.end {
            let len = (target.end - to)
                .min(to - from)
                .min(self.segment_from(from).len())
                .min(self.segment_from(to).len());
            let (source, place) = (from % SEGMENT_LEN..from % SEGMENT_LEN + len, to % SEGMENT_LEN);
            match self.0.get_disjoint_mut([from / SEGMENT_LEN, to / SEGMENT_LEN]) {
                Ok([earlier, later]) => {
                    later.get(SEGMENT_LEN)[place..][..len].copy_from_slice(&earlier.as_slice()[source])
                }
                Err(_) => self.0[to / SEGMENT_LEN].get(SEGMENT_LEN).copy_within(source, place),
            }
            // A source that reaches the target repeats, and there is then twice as much to copy from.
            if len < to - from {
                from += len;
            }
            to += len;
        }
    }

    /// As many of the first bytes of `range`, which were written, as lie in one segment.
    #[inline]
    pub fn start_of(&self, range: Range<usize>) -> &[u8] {
        if range.is_empty() {
            return &[];
        }
        let rest = &self.0[range.start / SEGMENT_LEN].as_slice()[range.start % SEGMENT_LEN..];
        &rest[..rest.len().min(range.len())]
    }

    /// Hints that the byte at `position`, which was written, is needed soon.
    #[inline]
    pub fn prefetch(&self, position: usize) {
        prefetch(self.0[position / SEGMENT_LEN].as_slice(), position % SEGMENT_LEN);
    }

    /// The bytes just before `end`, back to the start of their segment.
    #[inline]
    fn before(&self, end: usize) -> &[u8] {
        end.checked_sub(1).map_or(&[], |last| &self.0[last / SEGMENT_LEN].as_slice()[..=last % SEGMENT_LEN])
    }

    /// The bytes of `range`, which were written.
    pub fn pieces(&self, mut range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            let piece = self.start_of(range.clone());
            range.start += piece.len();
            (!piece.is_empty()).then_some(piece)
        })
    }

    /// The CRC-32 of `range`, which was written.
    pub fn checksum(&self, range: Range<usize>) -> u32 {
        let mut crc = crc32fast::Hasher::new();
        self.pieces(range).for_each(|piece| crc.update(piece));
        crc.finalize()
    }

    /// How many of the first bytes of `range` equal those `distance` before them.
    #[inline]
    pub fn matching_from(&self, range: Range<usize>, distance: usize) -> usize {
        let mut position = range.start;
        loop {
            let (a, b) = (
                self.start_of(position..range.end),
                self.start_of(position - distance..range.end - distance),
            );
            let len = common_prefix_len(a, b);
            position += len;
            if len == 0 || len < a.len().min(b.len()) {
                return position - range.start;
            }
        }
    }

    /// How many of the last bytes of `range` equal those `distance` before them.
    #[inline]
    pub fn matching_until(&self, range: Range<usize>, distance: usize) -> usize {
        let mut position = range.end;
        loop {
            let (a, b) = (self.before(position), self.before(position - distance));
            let most = a.len().min(b.len()).min(position - range.start);
            let len = common_suffix_len(&a[a.len() - most..], &b[b.len() - most..]);
            position -= len;
            if len == 0 || len < most {
                return range.end - position;
            }
        }
    }
}

/// `a` and `b` are equally long.
#[inline]
pub fn common_suffix_len(a: &[u8], b: &[u8]) -> usize {
    let ((a_rest, a_words), (b_rest, b_words)) = (a.as_rchunks::<8>(), b.as_rchunks::<8>());
    for (equal_words, (&a, &b)) in a_words.iter().rev().zip(b_words.iter().rev()).enumerate() {
        let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        if difference != 0 {
            return 8 * equal_words + difference.leading_zeros() as usize / 8;
        }
    }
    8 * a_words.len() + a_rest.iter().rev().zip(b_rest.iter().rev()).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    #[test]
    fn copies_and_matches_cross_segments_as_in_one_slice() {
        let (mut window, mut plain) = (Window::default(), samples::noise(1, SEGMENT_LEN - 5));
        window.write(0, &plain);
        for (distance, len) in [
            (3, 20),
            (SEGMENT_LEN, 999),
            (1, SEGMENT_LEN),
            (SEGMENT_LEN + 1500, SEGMENT_LEN),
            (700_001, 3_000_000),
        ] {
            let target = plain.len()..plain.len() + len;
            (0..len).for_each(|_| plain.push(plain[plain.len() - distance]));
            window.copy(target.clone(), distance);
            assert_eq!(window.matching_from(target.clone(), distance), len);
            assert_eq!(window.matching_until(target, distance), len);
        }
        assert!(window.pieces(0..plain.len()).flatten().eq(&plain));
    }
}
