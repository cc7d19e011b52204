//! Section 11.6.

use super::cm::probability;
use super::shared::{Arithmetic, copy_back};
use super::{Outcome, reject_if, saw};
use std::collections::HashMap;

/// A line's name, its indexes and its speed.
type Line = (&'static str, [usize; 3], i32);

/// The coder, and for each line its uses and then its counters.
struct Symbols<'a>(Arithmetic<'a>, &'a mut HashMap<(&'static str, [usize; 3]), [i32; 16]>);

impl Symbols<'_> {
    fn decide(&mut self, lines: &[Line], d: usize) -> usize {
        let counters =
            lines.iter().map(|&(name, indexes, _)| self.1.get(&(name, indexes)).map_or(0, |line| line[d]));
        let p = probability(counters.fold(0, i32::wrapping_add));
        let bit = self.0.bit(p);
        for &(name, indexes, speed) in lines {
            let line = self.1.entry((name, indexes)).or_default();
            let boost = 24_000 / (line[0].min(255) + 92) - 53;
            line[d] = line[d].wrapping_add((bit as i32 * 65_536 - p as i32) * ((speed * boost + 32) >> 6));
        }
        bit
    }

    fn end(&mut self, lines: &[Line]) {
        lines.iter().for_each(|&(name, indexes, _)| self.1.entry((name, indexes)).or_default()[0] += 1);
    }

    fn bits(&mut self, lines: &[Line], k: usize) -> usize {
        let value = (0..k).fold(1, |d, _| 2 * d + self.decide(lines, d)) - (1 << k);
        self.end(lines);
        value
    }

    fn plain(&mut self, k: usize) -> usize {
        (0..k).fold(0, |value, _| 2 * value + self.0.bit(32_768))
    }

    fn length(&mut self, lines: impl Fn(usize) -> [Line; 3]) -> usize {
        let group = (0..8).find(|group| self.decide(&lines(0), 8 + group) == 0).unwrap_or(8);
        if group == 0 {
            return 2 + self.bits(&lines(0), 3);
        }
        self.end(&lines(0));
        saw(group == 8, "longest group of lengths");
        let bits = group + 2 + if group == 8 { self.plain(4) } else { 0 };
        let (top, rest) = (self.bits(&lines(group), bits.min(4)), bits - bits.min(4));
        2 + (1 << bits) + (top << rest) + self.plain(rest)
    }

    fn distance(&mut self, length: usize, last_slot: &mut usize, last_distance: usize) -> usize {
        let lines = |h| [("SA", [length.min(32), h, 0], 140), ("SB", [*last_slot, length.min(5), h], 20)];
        let high = self.bits(&lines(8), 3);
        let slot = 8 * high + self.bits(&lines(high), 3);
        *last_slot = slot;
        let e = (slot >> 1).max(1) - 1;
        let mut sum = (slot - 2 * e) << e;
        if e > 4 {
            let k = (e - 4).min(4);
            sum += self.bits(&[("HA", [slot, 0, 0], 120)], k) << (e - k);
            sum += self.plain(e - k - 4) << 4;
        }
        let index = if sum < 4096 { sum / 16 } else { 256 + last_distance % 16 };
        1 + sum + self.bits(&[("WA", [slot, 0, 0], 8), ("WB", [index, 0, 0], 12)], e.min(4))
    }
}

#[derive(Default)]
pub struct Tokens {
    lines: HashMap<(&'static str, [usize; 3]), [i32; 16]>,
    distances: Vec<usize>,
    kinds: usize,
    run: usize,
    last_length: usize,
    last_slot: usize,
}

impl Tokens {
    pub fn new() -> Self {
        Self { distances: vec![1, 2, 3, 4], ..Self::default() }
    }

    /// Appends a segment of `s` bytes to `block`.
    pub fn decode(&mut self, coded: &[u8], block: &mut Vec<u8>, s: usize) -> Outcome<()> {
        let (mut symbols, start) = (Symbols(Arithmetic::new(coded), &mut self.lines), block.len());
        while block.len() < start + s {
            let (p, kinds, run, distances) = (block.len(), self.kinds, self.run, &mut self.distances);
            let back = |d: usize| if d > p { 0 } else { usize::from(block[p - d]) };
            let predicted = back(distances[0]);
            let pair = (((256 * back(2) + back(1)) * 2_654_435_761) % (1 << 32)) >> 20;
            let lines = [
                ("KA", [kinds % 512, p % 4, 0], 96),
                ("KB", [back(1), kinds % 8, 0], 64),
                ("KC", [predicted, if run == 0 { kinds % 8 } else { 8 + run.min(7) }, 0], 64),
                ("KD", [pair, 0, 0], 20),
            ];
            let kind =
                [0, 1, 2, 6, 3, 4, 5].into_iter().find(|k| symbols.decide(&lines, k + 1) == 0).unwrap_or(7);
            symbols.end(&lines);
            if kind == 0 {
                let trend = (256 + 2 * predicted - back(2 * distances[0])) % 256;
                let lines = |h| {
                    [
                        ("LA", [run.min(2), p % 8, h], 18),
                        ("LB", [back(1), h, 0], 24),
                        ("LC", [predicted, run.min(1), h], 24),
                        ("LD", [back(2), h, 0], 18),
                        ("LE", [trend, run.min(1), h], 8),
                        ("LF", [pair, h, 0], 16),
                    ]
                };
                let high = symbols.bits(&lines(16), 4);
                let literal = 16 * high + symbols.bits(&lines(high), 4);
                block.push(literal as u8);
                self.run += 1;
            } else if kind == 6 {
                copy_back(block, distances[0], 1, start + s)?;
            } else {
                let c = [0, 1, 2, 3, 3, 3, 0, 0][kind];
                let (byte, last_length) =
                    (back(if c >= 2 { distances[kind - 2] } else { 1 }), self.last_length);
                let length = symbols.length(|g| {
                    [
                        ("NA", [c, kinds % 64, g], 120),
                        ("NB", [c, byte, g], 56),
                        ("NC", [c, last_length, g], 36),
                    ]
                });
                (self.run, self.last_length) = (0, length.min(255));
                if kind == 7 {
                    saw(true, "noise token");
                    reject_if(p + length > start + s, "a copy past the end")?;
                    block.extend((0..length).map(|_| symbols.plain(8) as u8));
                } else {
                    saw(kind == 5, "last of the recent distances");
                    let new =
                        (kind == 1).then(|| symbols.distance(length, &mut self.last_slot, distances[0]));
                    let old = distances.remove(if kind == 1 { 3 } else { kind - 2 });
                    distances.insert(0, new.unwrap_or(old));
                    saw(distances[0] > p - start, "match from an earlier segment");
                    copy_back(block, distances[0], length, start + s)?;
                }
            }
            self.kinds = (8 * kinds + kind) % 512;
            reject_if(symbols.0.zeros_taken() > 8, "coded tokens that are too short")?;
        }
        Ok(())
    }
}
