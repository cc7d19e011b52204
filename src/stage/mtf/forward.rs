//! Finds ranks without keeping a list.
//!
//! Each byte has the time at which it last came to the front. Its rank is the number of later times that some byte
//! still has: all of them, less those that were given up since. Counting bits finds that at the same cost for any rank.

use super::{ByteSet, Run};
use crate::base::cpu::Cpu;
use std::hint::select_unpredictable;

/// Times count from here. The earlier ones give the order that the bytes start in.
const FIRST_TIME: usize = 256;
/// Here they start over.
const END_TIME: usize = 2048;
const WORDS: usize = END_TIME / 64;

/// For each word, 1 for the words before it.
static EARLIER: [[u8; WORDS]; WORDS] = {
    let (mut earlier, mut entry) = ([[0; WORDS]; WORDS], 0);
    while entry < WORDS * WORDS {
        earlier[entry / WORDS][entry % WORDS] = (entry % WORDS < entry / WORDS) as u8;
        entry += 1;
    }
    earlier
};

/// The times that no byte has any more.
struct GivenUp<'a> {
    /// These lie elsewhere, so that the compiler sees that storing them leaves `later` in its register.
    bits: &'a mut [u64; WORDS],
    /// How many bits are set after each word, modulo 256 like the ranks.
    later: [u8; WORDS],
    earlier: &'static [[u8; WORDS]; WORDS],
}

impl<'a> GivenUp<'a> {
    #[inline(always)]
    fn none(bits: &'a mut [u64; WORDS]) -> Self {
        // Seeing the constants, the compiler would split the vector addition into pieces.
        Self { bits, later: [0; WORDS], earlier: std::hint::black_box(&EARLIER) }
    }

    /// How many times are still held after `time`, up to `last`.
    #[inline(always)]
    fn held_after(&self, time: usize, last: usize) -> u8 {
        let word = time / 64 % WORDS;
        let given_up = (self.bits[word] >> (time % 64)).count_ones() as usize + usize::from(self.later[word]);
        last.wrapping_sub(time + given_up) as u8
    }

    #[inline(always)]
    fn add(&mut self, time: usize) {
        let word = time / 64 % WORDS;
        self.bits[word] |= 1 << (time % 64);
        let earlier = self.earlier[word];
        self.later = std::array::from_fn(|other| self.later[other].wrapping_add(earlier[other]));
    }
}

/// The front of the cautious list. Its first byte stands apart, and gets a time only when it falls back.
#[derive(Clone, Copy)]
struct Front {
    first: usize,
    second: usize,
    /// The byte that will be second if the next comes from rank 2 or more.
    second_after_deep: usize,
}

/// Replaces each run's byte by its rank, in a list that starts as `used`. See [`super::MoveToFront`] for `CAUTIOUS`.
pub fn encode<const CAUTIOUS: bool>(cpu: Cpu, used: &ByteSet, runs: &mut [Run]) {
    let (mut times, mut members, mut count) = ([0; 256], [0; 256], 0);
    for (range, first) in used.0.as_chunks::<16>().0.iter().zip((0..256).step_by(16)) {
        for (byte, &is_used) in (first..).zip(range).take(if *range == [false; 16] { 0 } else { 16 }) {
            members[count % 256] = byte as u8;
            count += usize::from(is_used);
        }
    }
    let used = members[..count].iter().map(|&byte| usize::from(byte));
    for (rank, byte) in used.clone().enumerate() {
        times[byte] = FIRST_TIME - 1 + usize::from(CAUTIOUS) - rank;
    }
    let [first, second] = [0, 1].map(|rank| used.clone().nth(rank).unwrap_or(0));
    let mut front = Front { first, second, second_after_deep: first };
    for runs in runs.chunks_mut(END_TIME - FIRST_TIME) {
        cpu.run(
            #[inline(always)]
            |_| {
                let mut bits = [0; WORDS];
                let mut given_up = GivenUp::none(&mut bits);
                let last = match CAUTIOUS {
                    true => rank_cautiously(runs, &mut times, &mut given_up, &mut front),
                    false => rank_plainly(runs, &mut times, &mut given_up),
                };
                for byte in used.clone().filter(|_| runs.len() == END_TIME - FIRST_TIME) {
                    times[byte] = FIRST_TIME - 1 - usize::from(given_up.held_after(times[byte], last));
                }
            },
        );
    }
}

/// Returns the last time that it gave out.
#[inline(always)]
fn rank_plainly(runs: &mut [Run], times: &mut [usize; 256], given_up: &mut GivenUp) -> usize {
    let mut last = FIRST_TIME - 1;
    for run in runs {
        let time = std::mem::replace(&mut times[usize::from(run.value())], last + 1);
        run.set_value(given_up.held_after(time, last));
        given_up.add(time);
        last += 1;
    }
    last
}

/// The same, where each new time goes to the byte that becomes second.
#[inline(always)]
fn rank_cautiously(
    runs: &mut [Run],
    times: &mut [usize; 256],
    given_up: &mut GivenUp,
    front: &mut Front,
) -> usize {
    let (Front { mut first, mut second, mut second_after_deep }, mut last) = (*front, FIRST_TIME - 1);
    for run in runs {
        let (byte, is_single) = (usize::from(run.value()), run.len() < 2);
        if byte == first {
            run.set_value(0);
            second_after_deep = first;
            continue;
        }
        let time = times[byte];
        run.set_value(given_up.held_after(time, last + 1));
        given_up.add(time);
        let is_deep = byte != second;
        second = select_unpredictable(is_deep, second_after_deep, first);
        second_after_deep =
            select_unpredictable(is_deep, select_unpredictable(is_single, second_after_deep, byte), byte);
        // If the second byte stays, the first takes its old time. Otherwise the two are the same.
        times[first % 256] = last;
        last += 1;
        times[second % 256] = last;
        first = byte;
    }
    *front = Front { first, second, second_after_deep };
    last
}
