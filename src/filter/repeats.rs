//! Takes long repeats out before sorting, which would scatter each one over many rows.
//!
//! Unlike LZP, it lists their distances: that costs a few bytes each, but undoing it is a plain copy.

use crate::base::scratch::Scratch;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, common_prefix_len, copy_overlapping, require};

/// Shorter repeats are worth more as contexts than they cost.
const MIN_LEN: usize = 2048;
/// One position in 2^this is looked up, chosen by the bytes before it so that copies agree.
const ANCHOR_BITS: u32 = 8;
/// A text with a short period may have no such position, so one is forced after this gap, which most short periods
/// divide.
const MAX_ANCHOR_GAP: usize = 1680;

/// A copy of earlier bytes.
#[derive(Clone, Copy, Debug)]
struct Repeat {
    /// Bytes that stay, between the repeat before and this one.
    gap: usize,
    len: usize,
    distance: usize,
}

/// What was taken out of a text.
#[derive(Debug, Default)]
pub struct Repeats(Vec<Repeat>);

impl Repeats {
    /// Finds the long repeats of `text`.
    pub fn find(text: &[u8], arena: &mut Scratch<u32>) -> Self {
        let anchors = arena.get((text.len() >> (ANCHOR_BITS - 2)).next_power_of_two());
        anchors.fill(0);
        let mix = |value: u64| value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (mut repeats, mut kept_from, mut position, mut hash) = (Vec::new(), 0, 0, 0u64);
        while position < text.len() {
            // Each byte shifts the older ones up, so the hash covers the last 64.
            for &byte in &text[position..text.len().min(position + MAX_ANCHOR_GAP)] {
                (hash, position) =
                    ((hash << 1).wrapping_add(mix(u64::from(byte) + 1).rotate_left(32)), position + 1);
                if hash >> (64 - ANCHOR_BITS) == 0 {
                    break;
                }
            }
            let anchor = &mut anchors[(mix(hash) >> 32) as usize & (anchors.len() - 1)];
            let source = *anchor as usize;
            let behind = text[kept_from..position]
                .iter()
                .rev()
                .zip(text[..source].iter().rev())
                .take_while(|(a, b)| a == b)
                .count();
            let len = behind + common_prefix_len(&text[position..], &text[source..]);
            // A source that is far back is likelier to match for long, and is kept while it matches at all.
            if behind < 64 || position - source > 16 * MIN_LEN {
                *anchor = position as u32;
            }
            if len >= MIN_LEN {
                let start = position - behind;
                repeats.push(Repeat { gap: start - kept_from, len, distance: position - source });
                (kept_from, position) = (start + len, start + len);
            } else if len >= 64 {
                // Measuring the same short repeat from each of its anchors would be quadratic.
                position += len - behind + 64;
            }
        }
        Self(repeats)
    }

    /// Each one's place in the text, and its distance.
    pub fn targets(&self) -> impl Iterator<Item = (std::ops::Range<usize>, usize)> {
        self.0.iter().scan(0, |end, repeat| {
            *end += repeat.gap + repeat.len;
            Some((*end - repeat.len..*end, repeat.distance))
        })
    }

    /// How many bytes they have.
    pub fn total_len(&self) -> usize {
        self.0.iter().map(|repeat| repeat.len).sum()
    }

    /// Moves the other bytes to the end of `text`, and returns them.
    pub fn remove<'a>(&self, text: &'a mut [u8]) -> &'a mut [u8] {
        let mut end: usize = self.0.iter().map(|repeat| repeat.gap + repeat.len).sum();
        let mut kept_start = end;
        for repeat in self.0.iter().rev() {
            (end, kept_start) = (end - repeat.len - repeat.gap, kept_start - repeat.gap);
            text.copy_within(end..end + repeat.gap, kept_start);
        }
        &mut text[kept_start..]
    }

    /// Undoes [`Self::remove`].
    pub fn restore(&self, text: &mut [u8]) {
        let (mut read, mut written) = (self.total_len(), 0);
        for &Repeat { gap, len, distance } in &self.0 {
            text.copy_within(read..read + gap, written);
            copy_overlapping(text, written + gap, distance, len);
            (read, written) = (read + gap, written + gap + len);
        }
    }

    /// Appends the list.
    pub fn write(&self, out: &mut Vec<u8>) {
        varint::push(out, self.0.len() as u64);
        self.0
            .iter()
            .flat_map(|repeat| [repeat.gap, repeat.len, repeat.distance])
            .for_each(|field| varint::push(out, field as u64));
    }

    /// Reads the list for a text of `text_len` bytes.
    pub fn read(fields: &mut ByteReader, text_len: usize) -> Result<Self, Malformed> {
        const OUTSIDE: &str = "a repeat lies outside its segment";
        let (mut repeats, mut end) = (Vec::new(), 0);
        for _ in 0..fields.count(text_len / 32, "there are too many repeats")? {
            let gap = fields.count(text_len - end, OUTSIDE)?;
            let (len, distance) =
                (fields.count(text_len - end - gap, OUTSIDE)?, fields.count(end + gap, OUTSIDE)?);
            require(len > 0 && distance > 0, OUTSIDE)?;
            crate::base::memory::push(&mut repeats, Repeat { gap, len, distance });
            end += gap + len;
        }
        Ok(Self(repeats))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    fn kept_len(text: &[u8]) -> usize {
        let (mut changed, mut list) = (text.to_vec(), Vec::new());
        let repeats = Repeats::find(text, &mut Scratch::default());
        let kept_len = repeats.remove(&mut changed).len();
        changed[..text.len() - kept_len].fill(0);
        repeats.write(&mut list);
        Repeats::read(&mut ByteReader(&list), text.len()).unwrap().restore(&mut changed);
        assert!(changed == text);
        kept_len
    }

    #[test]
    fn round_trips_and_removes_what_is_long() {
        (0..100).for_each(|seed| _ = kept_len(&samples::patchwork(seed, 200 * seed as usize).repeat(2)));
        assert_eq!(kept_len(&samples::noise(1, 9000)), 9000);
        assert_eq!(kept_len(&samples::noise(1, 9000).repeat(5)), 9000);
        for text in [vec![0; 500_000], b"abcdefg".repeat(70_000), samples::fibonacci(5_000_000)] {
            assert!(kept_len(&text) < text.len() / 4, "{:?}", &text[..9]);
        }
    }

    #[test]
    fn a_repeat_outside_the_text_is_refused() {
        for list in [[1, 5, 10, 6], [1, 5, 96, 5], [1, 101, 1, 1], [1, 5, 10, 0]] {
            assert!(Repeats::read(&mut ByteReader(&list), 100).is_err());
        }
    }
}
