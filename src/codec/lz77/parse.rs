//! Cuts a block into literals and matches. At the next position that has a guess, three guesses from there on and
//! the last distance compete. One comparison of a window shows where each match starts and ends.

use super::MIN_MATCH;
use super::matcher::{FIRST_POSITION, Guesses, LOOKAHEAD, Matcher, STRETCH};
use super::writer::{Match, SequenceWriter};
use crate::base::{bit_width, common_prefix_len, cpu::Cpu, memory};
use std::hint::select_unpredictable;

const WINDOW: usize = LOOKAHEAD;
/// How far before the position the window starts.
const BEHIND: u32 = 4;
/// The guesses of the positions this much later compete.
const RIVALS: [u32; 3] = [0, 1, 3];
const LAST_RIVAL: u32 = RIVALS[RIVALS.len() - 1];
/// About how many bits a matched byte saves.
const BYTE_GAIN: i32 = 4;

/// A match in the window, as `gain | start | end | distance`, so that the larger of two is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(i64);

impl Candidate {
    const NONE: Self = Self(0);

    /// `cost` is in bits. A later start costs more, since it leaves literals.
    #[inline(always)]
    fn new(start: u32, end: u32, distance: u32, cost: u32) -> Self {
        const ABOVE_ANY_COST: i32 = 64;
        let len = (end - start) as i32;
        let gain = ABOVE_ANY_COST + BYTE_GAIN * len - (cost + start) as i32;
        let packed = i64::from(gain << 16 | (start << 8 | end) as i32) << 32 | i64::from(distance);
        // `NONE` if `len < MIN_MATCH`. Written as a choice, this compiles to a branch, which is often guessed wrong.
        Self(packed & i64::from(MIN_MATCH as i32 - 1 - len) >> 8)
    }

    /// The start, the end and the distance.
    #[inline(always)]
    fn fields(self) -> [usize; 3] {
        [usize::from((self.0 >> 40) as u8), usize::from((self.0 >> 32) as u8), self.0 as u32 as usize]
    }
}

/// The best match in the window from `base`, whose first `taken` bytes belong to the match before.
#[inline(always)]
fn best_in(cpu: Cpu, block: &[u8], base: usize, taken: usize, guesses: &[u32], last: u32) -> Candidate {
    let window = |start: usize| block[start..start + WINDOW].try_into().expect("the length is the window's");
    let (own, free) = (window(base), u64::MAX << taken);
    let equal = cpu.compare(own, window(base - last as usize)).equal & free;
    // The last distance has no position, so its match is the first run of four that starts soon enough.
    let pairs = equal & equal >> 1;
    let start = (pairs & pairs >> 2 | 1 << (BEHIND + LAST_RIVAL)).trailing_zeros();
    let mut best = Candidate::new(start, (!equal & u64::MAX << start).trailing_zeros(), last, 2);
    for later in RIVALS {
        let (distance, before) = (guesses[later as usize], (1 << (BEHIND + later)) - 1);
        let differing = !(cpu.compare(own, window(base - distance as usize)).equal & free);
        let (start, end) = (bit_width((differing & before) as usize), (differing & !before).trailing_zeros());
        let rival = Candidate::new(start, end, distance, bit_width(distance as usize));
        best = select_unpredictable(rival > best, rival, best);
    }
    best
}

/// Hands the matches of `block` to `writer`, for which it starts at `offset`.
#[inline(always)]
pub fn parse(cpu: Cpu, block: &[u8], offset: usize, mut matcher: Matcher, writer: &mut SequenceWriter) {
    let (mut first, end) = (FIRST_POSITION, block.len().saturating_sub(LOOKAHEAD));
    // Where the last match ends, and its distance.
    let (mut anchor, mut last) = (0usize, 1);
    let mut matches = memory::zeroed::<Match>(STRETCH);
    while first < end {
        let len = STRETCH.min(end - first);
        let guesses = matcher.search(cpu, first, len);
        let (mut index, mut count) = (0, 0);
        while index < len {
            let marks = guesses.marks_from(index);
            if marks == 0 {
                index += Guesses::MARKS;
                continue;
            }
            index += marks.trailing_zeros() as usize;
            let (base, rivals) =
                (first + index - BEHIND as usize, &guesses.distances[index..][..=LAST_RIVAL as usize]);
            let best = best_in(cpu, block, base, anchor.saturating_sub(base), rivals, last);
            if best == Candidate::NONE {
                index += 1;
                continue;
            }
            let [start, end, distance] = best.fields();
            anchor = base + end;
            if end == WINDOW {
                anchor += common_prefix_len(&block[anchor..], &block[anchor - distance..]);
            }
            matches[count] = Match::new(offset + base + start, anchor - base - start, distance);
            (index, count, last) = (anchor.max(first + index + 1) - first, count + 1, distance as u32);
        }
        writer.write(&matches[..count]);
        first = anchor.max(first + len);
    }
}
