//! Cuts input into linked blocks: finds the far repeats, and gathers what is left.
//!
//! The span is searched in strides of a fixed length, so the blocks do not depend on how the input arrives.

use super::finder::{Alike, Anchor, Finder, WAYS};
use super::links::{MAX_COPIES, MIN_COPY, Repeat};
use super::window::Window;
use crate::base::memory;
use crate::codec::MinCopyLens;
use std::collections::VecDeque;
use std::ops::Range;

const STRIDE: usize = 128 << 10;
/// A stride is searched only once this many bytes follow it. As many at its end stay out of blocks, for a later match to claim.
const MARGIN: usize = 4 << 10;
/// The buckets of this many anchors are prefetched at a time, and then the bytes that they point to.
const AHEAD: usize = 16;
/// After a copy, its distance is tried again at this many places: an edit often leaves the rest in line.
const RESUME_TRIES: usize = 4;
/// Every codec takes runs of one byte cheaply, so a copy of them must gain this much.
const MIN_COPY_OF_RUNS: usize = 8 << 10;
/// A shorter piece of a near copy is too often chance, and then costs more as a copy than in the codec.
const MIN_RESUMED_NEAR: usize = 48;
/// Where more than so many percent of the anchors are common, the data is as cheap as runs are.
const MONOTONY: usize = 70;
/// In logs, more of the anchors are common or lead to no copy than these shares, which tarballs of source code stay below.
const USUAL_COMMON_PERCENT: usize = 8;
const USUAL_FRUITLESS_PERCENT: usize = 45;
/// The codec does well on such data by itself, so each percent more makes a copy need this many more bytes. That keeps
/// the gain on tarballs, and loses nothing on logs.
const BYTES_PER_COMMON_PERCENT: usize = 20;
const BYTES_PER_FRUITLESS_PERCENT: usize = 3;
/// A copy that is this much longer than usual pays on any data.
const MAX_SURCHARGE: usize = 500;

/// A shorter copy from one value to the next is a stretch of a record that has not changed. The filter for fields gets
/// that for less, and needs the records whole.
const MIN_COPY_WITHIN_A_LINE: usize = 4 << 10;
const MIN_COPY_BETWEEN_VALUES: usize = 1 << 10;

/// A block before it is compressed.
#[derive(Debug, Default)]
pub struct Draft {
    /// Where it lies in its span.
    pub range: Range<usize>,
    pub crc: u32,
    pub repeats: Vec<Repeat>,
    pub residue: Vec<u8>,
    /// Whether it was compared with the input, and does not stand for it.
    pub is_faulty: bool,
}

impl Draft {
    /// Whether a decoder would make of it what `window` holds.
    fn matches(&self, window: &Window) -> bool {
        let (mut position, mut residue) = (self.range.start, &self.residue[..]);
        let mut is_residue = |range: Range<usize>| {
            window.pieces(range).all(|piece| residue.split_off(..piece.len()) == Some(piece))
        };
        for &Repeat { gap, len, distance } in &self.repeats {
            let target = position + gap as usize..position + gap as usize + len as usize;
            let is_right = target.end <= self.range.end
                && is_residue(position..target.start)
                && (1..=target.start).contains(&(distance as usize))
                && window.matching_from(target.clone(), distance as usize) == target.len();
            if !is_right {
                return false;
            }
            position = target.end;
        }
        is_residue(position..self.range.end) && residue.is_empty()
    }
}

#[derive(Clone, Debug, Default)]
struct Match {
    target: Range<usize>,
    distance: usize,
}

/// The share of the last few thousand anchors that were of some kind, in 2^24ths. At first it is that of all so far.
#[derive(Clone, Copy, Debug, Default)]
struct Share {
    level: i32,
    count: u32,
}

impl Share {
    fn note(&mut self, is_of_the_kind: bool) {
        self.count = (self.count + 1).min(4096);
        self.level += ((i32::from(is_of_the_kind) << 24) - self.level) >> self.count.max(128).ilog2();
    }

    /// By how many points it is above `percent`.
    fn excess_over(self, percent: usize) -> usize {
        ((self.level as usize * 100) >> 24).saturating_sub(percent)
    }
}

/// Turns residue and copies into drafts of bounded size.
struct Drafts {
    max_residue: usize,
    max_len: usize,
    open: Draft,
    /// The residue since the last copy.
    gap: usize,
    ready: VecDeque<Draft>,
    is_verifying: bool,
}

impl Drafts {
    fn end(&self) -> usize {
        self.open.range.end
    }

    fn capacity(&self) -> usize {
        self.max_len - self.open.range.len()
    }

    fn add_residue(&mut self, window: &Window, end: usize) {
        while self.end() < end {
            let capacity = self.capacity().min(self.max_residue - self.open.residue.len());
            let piece = window.start_of(self.end()..end.min(self.end() + capacity));
            let needed = self.open.residue.len() + piece.len();
            if self.open.residue.capacity() < needed {
                memory::reserve(
                    &mut self.open.residue,
                    self.max_residue.min((needed + self.open.range.start).saturating_mul(8)),
                );
            }
            self.open.residue.extend_from_slice(piece);
            self.open.range.end += piece.len();
            self.gap += piece.len();
            if piece.len() == capacity {
                self.close(window);
            }
        }
    }

    fn add_copy(&mut self, window: &Window, found: &Match) {
        self.add_residue(window, found.target.start);
        while found.target.end - self.end() >= MIN_COPY {
            let len = (found.target.end - self.end()).min(self.capacity());
            if len >= MIN_COPY {
                let gap = std::mem::take(&mut self.gap) as u32;
                memory::push(
                    &mut self.open.repeats,
                    Repeat { gap, len: len as u32, distance: found.distance as u32 },
                );
                self.open.range.end += len;
            }
            if self.capacity() < MIN_COPY || self.open.repeats.len() == MAX_COPIES {
                self.close(window);
            }
        }
    }

    fn close(&mut self, window: &Window) {
        if !self.open.range.is_empty() {
            let next = Draft { range: self.end()..self.end(), ..Draft::default() };
            let draft = std::mem::replace(&mut self.open, next);
            let is_faulty = self.is_verifying && !draft.matches(window);
            self.ready.push_back(Draft { crc: window.checksum(draft.range.clone()), is_faulty, ..draft });
            self.gap = 0;
        }
    }
}

/// The state of a stream's current span.
pub struct Cutter {
    span: usize,
    min_lens: MinCopyLens,
    precedes_fields: bool,
    window: Window,
    finder: Finder,
    anchors: Vec<Anchor>,
    /// How much of the span is there, and how much of that is searched.
    len: usize,
    searched: usize,
    /// The last match. It is not in a draft yet if it ends past them, and may then still grow or give way.
    last: Match,
    /// The anchors that are so common within a block that the codec gets their bytes almost for nothing, and those
    /// that have occurred before but lead to no copy. Where either abound, as in logs, even long matches are chance.
    common: Share,
    fruitless: Share,
    drafts: Drafts,
}

impl Cutter {
    /// For blocks of at most `max_len` bytes, of which at most `max_residue` are no copies.
    pub fn new(span: usize, max_residue: usize, max_len: usize, min_lens: MinCopyLens) -> Self {
        let drafts = Drafts {
            max_residue,
            max_len,
            open: Draft::default(),
            gap: 0,
            ready: VecDeque::new(),
            is_verifying: false,
        };
        let (window, finder, anchors, last, common, fruitless) = Default::default();
        Self {
            span,
            min_lens,
            precedes_fields: false,
            window,
            finder,
            anchors,
            len: 0,
            searched: 0,
            common,
            fruitless,
            last,
            drafts,
        }
    }

    /// Sets whether each draft is compared with the input.
    pub fn verifying(mut self, is_verifying: bool) -> Self {
        self.drafts.is_verifying = is_verifying;
        self
    }

    /// Sets whether the residue goes to the filter for fields.
    pub fn before_fields(self, precedes_fields: bool) -> Self {
        Self { precedes_fields, ..self }
    }

    /// How long the span is once [`Self::take`] has had `input_len` bytes.
    pub fn len_after(&self, input_len: usize) -> usize {
        self.goal().min(self.len.saturating_add(input_len))
    }

    /// The length at which the next stride is searched.
    fn goal(&self) -> usize {
        self.span.min((self.searched + 1).next_multiple_of(STRIDE) + MARGIN)
    }

    /// Takes some of `input`, and returns how much.
    pub fn take(&mut self, input: &[u8]) -> usize {
        let taken = self.len_after(input.len()) - self.len;
        self.window.write(self.len, &input[..taken]);
        self.len += taken;
        if self.len == self.span {
            self.flush();
            self.finder = Finder::default();
            self.len = 0;
            self.searched = 0;
            self.last = Match::default();
            self.drafts.open.range = 0..0;
        } else if self.len == self.goal() {
            self.search(self.len - MARGIN);
            if self.last.target.end + 2 * MARGIN <= self.len || self.last.target.len() > self.drafts.max_len {
                self.commit_last();
            }
            if self.last.target.end <= self.drafts.end() + MIN_COPY {
                self.drafts.add_residue(&self.window, self.len - 2 * MARGIN);
            }
        }
        taken
    }

    /// Ends the current block, so that all the input so far is in drafts.
    pub fn flush(&mut self) {
        if self.drafts.open.range.start < self.len {
            self.search(self.len);
            self.commit_last();
            self.drafts.add_residue(&self.window, self.len);
            self.drafts.close(&self.window);
        }
    }

    /// The oldest finished draft.
    pub fn pop(&mut self) -> Option<Draft> {
        self.drafts.ready.pop_front()
    }

    pub fn has_ready(&self) -> bool {
        !self.drafts.ready.is_empty()
    }

    fn commit_last(&mut self) {
        self.last.target.start = self.last.target.start.max(self.drafts.end());
        if self.last.target.len() >= MIN_COPY {
            self.drafts.add_copy(&self.window, &self.last);
        }
        self.last.target.start = self.last.target.end;
    }

    /// Looks for matches at the anchors up to `end`.
    fn search(&mut self, end: usize) {
        let (mut finder, mut anchors) = (std::mem::take(&mut self.finder), std::mem::take(&mut self.anchors));
        finder.list_anchors(&self.window, self.searched..end, &mut anchors);
        self.searched = end;
        if self.last.distance > 0 && self.last.target.end >= self.drafts.end() {
            self.last.target.end +=
                self.window.matching_from(self.last.target.end..self.len, self.last.distance);
        }
        let (mut table, mut resume_tries) = (finder.table_for(self.len), RESUME_TRIES);
        let mut alikes = [Alike::default(); AHEAD];
        for (number, batch) in anchors.chunks(AHEAD).enumerate() {
            anchors.iter().skip((number + 1) * AHEAD).take(AHEAD).for_each(|&anchor| table.prefetch(anchor));
            for (alike, &anchor) in alikes.iter_mut().zip(batch) {
                *alike = table.insert(anchor);
                let near = |earlier: &usize| anchor.position as usize - earlier <= self.drafts.max_residue;
                self.common.note(alike.positions().filter(near).count() == WAYS);
                if anchor.position as usize > self.last.target.end {
                    alike.positions().for_each(|earlier| self.window.prefetch(earlier - 1));
                }
            }
            for (&alike, anchor) in alikes.iter().zip(batch) {
                if anchor.position as usize <= self.last.target.end.max(self.drafts.end()) {
                    continue;
                }
                let resumed = (resume_tries > 0 && self.last.distance > 0).then_some(self.last.distance);
                resume_tries = resume_tries.saturating_sub(1);
                let found = self.best_match(anchor.position as usize, resumed, alike);
                self.fruitless.note(found.is_none() && alike.positions().next().is_some());
                if let Some(found) = found {
                    self.accept(found);
                    resume_tries = RESUME_TRIES;
                }
            }
        }
        self.finder = finder;
        self.anchors = anchors;
    }

    /// The first of the matches around `position` that gain most, if any gains.
    #[inline(always)]
    fn best_match(&self, position: usize, resumed: Option<usize>, alike: Alike) -> Option<Match> {
        let others =
            alike.positions().map(|earlier| position - earlier).filter(|&other| Some(other) != resumed);
        let (mut best, mut best_gain) = (None, 0);
        for distance in resumed.into_iter().chain(others) {
            let found = self.extend(position, distance);
            let gain = self.gain_of(&found);
            if gain > best_gain {
                best = Some(found);
                best_gain = gain;
            }
        }
        best
    }

    /// The match around `position`. It reaches back over the last one, if that is short.
    fn extend(&self, position: usize, distance: usize) -> Match {
        let floor = self.drafts.end().max(self.last.target.end.saturating_sub(MARGIN));
        let start = position - self.window.matching_until(floor..position, distance);
        Match { target: start..position + self.window.matching_from(position..self.len, distance), distance }
    }

    /// By how many bytes a match is worth taking.
    fn gain_of(&self, found: &Match) -> usize {
        let (last, MinCopyLens { far, near, resumed }) = (&self.last, self.min_lens);
        let new_len = found.target.end - found.target.start.max(last.target.end);
        if found.target.start <= last.target.start && !last.target.is_empty() {
            // It takes the last one's place, and so costs nothing more.
            return new_len;
        }
        let is_near = found.target.start - found.distance >= self.drafts.open.range.start;
        let is_resumed =
            found.distance.abs_diff(last.distance) < 1000 && found.target.start < last.target.end + 200;
        let threshold = match (is_near, is_resumed) {
            (true, _) if self.common.excess_over(MONOTONY) > 0 => near.max(MIN_COPY_OF_RUNS),
            // Taking only the longer pieces of a near copy would leave the codec scraps that have lost their context.
            (true, true) if found.distance == last.distance => resumed.max(MIN_RESUMED_NEAR),
            (true, _) => near,
            (false, true) => resumed,
            (false, false) => far,
        };
        let surcharge = BYTES_PER_COMMON_PERCENT * self.common.excess_over(USUAL_COMMON_PERCENT)
            + BYTES_PER_FRUITLESS_PERCENT * self.fruitless.excess_over(USUAL_FRUITLESS_PERCENT);
        let gain = (new_len + 1).saturating_sub(threshold + surcharge.min(MAX_SURCHARGE));
        if gain > 0 && self.precedes_fields && self.is_between_values(found, is_near) {
            return 0;
        }
        if (1..MIN_COPY_OF_RUNS).contains(&gain) && self.is_mostly_runs(&found.target) { 0 } else { gain }
    }

    /// Whether `found` is a piece of a line that ends at a value, or a short near stretch between two values.
    fn is_between_values(&self, Match { target, distance }: &Match, is_near: bool) -> bool {
        if target.len() >= MIN_COPY_WITHIN_A_LINE || target.start == *distance || target.end == self.len {
            return false;
        }
        let is_digit = |place: usize| self.window.start_of(place..place + 1)[0].is_ascii_hexdigit();
        let ends = [target.start - 1, target.end].map(|place| is_digit(place) && is_digit(place - distance));
        let is_in_a_line =
            || self.window.pieces(target.clone()).all(|piece| memchr::memchr2(b'\n', 0, piece).is_none());
        (ends == [true; 2] && is_near && target.len() < MIN_COPY_BETWEEN_VALUES)
            || (ends.contains(&true) && is_in_a_line())
    }

    /// Whether nearly all of a few places in `range` lie in runs of one byte.
    fn is_mostly_runs(&self, range: &Range<usize>) -> bool {
        let places = (1..=8).map(|eighth| range.start + (range.len() - 4) * eighth / 8);
        places.filter(|&place| self.window.matching_from(place + 1..place + 4, 1) < 3).nth(1).is_none()
    }

    fn accept(&mut self, mut found: Match) {
        if found.target.start > self.last.target.start || self.last.target.is_empty() {
            found.target.start = found.target.start.max(self.last.target.end);
            self.commit_last();
        }
        // The residue before it may fill the block, which decides what is near from now on.
        self.drafts.add_residue(&self.window, found.target.start.saturating_sub(MARGIN));
        self.last = found;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draft_matches_only_the_bytes_that_it_stands_for() {
        let mut window = Window::default();
        window.write(0, b"abcdabcdabXY");
        let matches = |gap, len, distance, residue: &[u8]| {
            let repeats = vec![Repeat { gap, len, distance }];
            Draft { range: 0..12, repeats, residue: residue.into(), ..Draft::default() }.matches(&window)
        };
        assert!(matches(4, 6, 4, b"abcdXY"));
        assert!(
            [b"abcdXZ".as_slice(), b"Abcd", b"abcdX", b"abcdXYZ"]
                .iter()
                .all(|wrong| !matches(4, 6, 4, wrong))
        );
        assert!(
            [(7, 4), (9, 4), (6, 3), (6, 5), (6, 0)]
                .iter()
                .all(|&(len, back)| !matches(4, len, back, b"abcdXY"))
        );
    }
}
