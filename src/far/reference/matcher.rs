//! Finds what a block can copy from the reference.
//!
//! Two logs of one program share thousands of short stretches by chance, which cost more as copies than in the codec.
//! So a short match counts only if it goes on from another, or follows a long one as a moved line does.

use super::super::finder::{self, ANCHOR_LEN};
use super::Reference;
use super::compare::{Comparer, MAX_READ_LEN};
use super::copies::Match;
use crate::base::memory;
use crate::error::Result;

/// A match of this length is no chance.
const LONG: usize = 400;
/// The least lengths of a match that goes on from the one before, and of one that starts soon after a long one.
const MIN_RESUMED: usize = 24;
const MIN_MOVED: usize = 40;
const SOON: usize = 300;
/// A match goes on from another if their shifts differ by at most this.
const MAX_DRIFT: u64 = 64;
/// After a copy, its shift is tried again at so many anchors: an edit often leaves the rest in line.
const RESUME_TRIES: usize = 8;
/// Each look at the reference is a system call. So where none leads to a copy, only one anchor in so many gets one.
const LOOK_COST: usize = 8;
const MAX_CREDIT: usize = 64 * LOOK_COST;
/// Anchors are listed in pieces of this length, since most of a block is passed over.
const PIECE_LEN: usize = 480 - ANCHOR_LEN;

/// The memory that finding the copies of a block of `len` bytes takes, in four lists that grow by doubling.
pub fn footprint(len: usize) -> usize {
    6 * size_of::<Match>() * (len / MIN_RESUMED) + 2 * MAX_READ_LEN
}

/// The copies so far, and what is known of where the next may be.
struct Parse {
    copies: Vec<Match>,
    /// Where the last long copy ends. A match may take the place of the copies after that.
    settled: usize,
    /// The shift of the last copy.
    shift: i64,
    /// The matches that were not taken, in order.
    doubtful: Vec<Match>,
    resume_tries: usize,
    credit: usize,
}

impl Parse {
    fn end(&self) -> usize {
        self.copies.last().map_or(0, Match::end)
    }

    /// Takes `found`, which ends after the last copy, if it is worth it.
    fn offer(&mut self, mut found: Match) {
        let new_len = found.end() - found.start.max(self.end());
        // A match that is found again at its next anchor is no second witness.
        let witness = self.doubtful.last().copied().filter(|doubtful| doubtful.end() <= found.start);
        let goes_on = [Some(self.shift), witness.as_ref().map(Match::shift)]
            .into_iter()
            .flatten()
            .any(|shift| shift.abs_diff(found.shift()) <= MAX_DRIFT);
        let is_moved = new_len >= MIN_MOVED && self.settled > 0 && found.start < self.settled + SOON;
        if new_len < MIN_RESUMED || !(found.len >= LONG || goes_on || is_moved) {
            if found.len >= ANCHOR_LEN && (witness.is_some() || self.doubtful.is_empty()) {
                memory::push(&mut self.doubtful, found);
            }
            return;
        }
        while self.copies.pop_if(|last| last.start >= found.start).is_some() {}
        found = found.from(self.end());
        if found.len >= LONG {
            self.settled = found.end();
        }
        self.shift = found.shift();
        (self.resume_tries, self.credit) = (RESUME_TRIES, MAX_CREDIT);
        memory::push(&mut self.copies, found);
    }
}

/// The copies for `block` and the matches that may be chance, each in order. The block lies at `offset` in its stream,
/// where the reference is tried first.
pub fn find(reference: &Reference, block: &[u8], offset: u64) -> Result<[Vec<Match>; 2]> {
    let (index, mut anchors) = (reference.index()?, Vec::new());
    let mut comparer = Comparer::new(reference, block);
    let mut parse = Parse {
        copies: Vec::new(),
        settled: 0,
        shift: offset as i64,
        doubtful: Vec::new(),
        resume_tries: 1,
        credit: MAX_CREDIT,
    };
    // The anchors up to here have been tried, or lie within a match.
    let mut passed = 0usize;
    while passed < block.len() {
        let start = passed.saturating_sub(ANCHOR_LEN);
        let piece = &block[start..block.len().min(passed + PIECE_LEN)];
        finder::list_anchors_of(piece, &mut anchors);
        for &anchor in &anchors {
            let position = start + anchor.position as usize;
            if position <= passed {
                continue;
            }
            let resumed = (position as u64).checked_add_signed(parse.shift);
            let resumed = resumed.filter(|&source| parse.resume_tries > 0 && source <= reference.len());
            parse.resume_tries = parse.resume_tries.saturating_sub(1);
            parse.credit = (parse.credit + 1).min(MAX_CREDIT);
            let mut best =
                resumed.map(|source| comparer.extend(position, source, parse.settled)).transpose()?;
            for source in index.places(piece, anchor).filter(|&source| Some(source) != resumed) {
                if parse.credit < LOOK_COST || best.is_some_and(|best| best.len >= MAX_READ_LEN) {
                    break;
                }
                parse.credit -= LOOK_COST;
                let found = comparer.extend(position, source, parse.settled)?;
                best = best.filter(|best| best.len >= found.len).or(Some(found));
            }
            if let Some(best) = best {
                parse.offer(best);
                passed = passed.max(parse.end());
            }
        }
        passed = passed.max(start + piece.len());
    }
    Ok([parse.copies, parse.doubtful])
}
