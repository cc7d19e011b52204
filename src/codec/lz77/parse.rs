//! Cuts a block into literals and matches, lazily: a match gives way to a better one a byte later.

use super::matcher::{LOOKAHEAD, Match, Matcher};
use super::{MIN_MATCH, Recent};
use crate::base::bit_width;

/// A match this long is taken without looking further.
const GOOD_ENOUGH: usize = 24;
/// Of the positions inside a match, this many at each end are remembered.
const REMEMBERED: usize = 12;
/// The search moves one byte faster after every 2^this bytes without a match.
const SKIP_SHIFT: u32 = 7;

/// A match, and roughly the bits that it saves.
#[derive(Clone, Copy)]
struct Candidate {
    found: Match,
    gain: isize,
}

#[inline(always)]
fn best_at(matcher: &mut Matcher, position: usize, recent: &Recent) -> Candidate {
    let rate = |found: Match, cost: u32| Candidate { found, gain: 4 * found.len as isize - cost as isize };
    let (found, repeat) = (matcher.search(position), matcher.measure(position, recent.0[0]));
    let (found, repeat) = (rate(found, bit_width(found.distance)), rate(repeat, 4 * MIN_MATCH as u32 - 1));
    let repeat = Candidate { gain: repeat.gain + if repeat.gain > 0 { 8 } else { 0 }, ..repeat };
    std::hint::select_unpredictable(repeat.gain >= found.gain || found.found.len < MIN_MATCH, repeat, found)
}

/// Calls `emit(literals, match, recent distances)` for each match, and returns the literals after the last.
#[inline(always)]
pub fn parse<'a>(
    block: &'a [u8],
    mut matcher: Matcher,
    mut emit: impl FnMut(&[u8], Match, &mut Recent),
) -> &'a [u8] {
    let end = block.len().saturating_sub(LOOKAHEAD);
    let (mut anchor, mut position, mut recent) = (0, 1, Recent::default());
    while position < end {
        let mut best = best_at(&mut matcher, position, &recent);
        if best.gain <= 0 {
            position += 1 + ((position - anchor) >> SKIP_SHIFT);
            continue;
        }
        let mut unseen = position + 1;
        while best.found.len < GOOD_ENOUGH && unseen < end {
            let next = best_at(&mut matcher, unseen, &recent);
            unseen += 1;
            if next.gain <= best.gain + 2 {
                break;
            }
            (best, position) = (next, position + 1);
        }
        let Match { mut len, distance } = best.found;
        while position > anchor.max(distance) && block[position - 1] == block[position - 1 - distance] {
            (position, len) = (position - 1, len + 1);
        }
        emit(&block[anchor..position], Match { len, distance }, &mut recent);
        (position, anchor) = (position + len, position + len);

        let stop = position.min(end);
        if stop > unseen + 2 * REMEMBERED {
            (unseen..unseen + REMEMBERED).for_each(|inside| _ = matcher.insert(inside));
            unseen = stop - REMEMBERED;
        }
        (unseen..stop).for_each(|inside| _ = matcher.insert(inside));
    }
    &block[anchor..]
}
