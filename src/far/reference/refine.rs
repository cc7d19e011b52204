//! Finds short copies in what the matcher has left, as where some lines are edited throughout.

use super::Reference;
use super::compare::BufferedReader;
use super::copies::{MIN_LEN, Match};
use crate::base::memory;
use crate::error::Result;

/// Bytes are no longer in line with a copy once so many in a row lead to no other.
const MAX_GAP: usize = 64;

/// Follows the `shift` of a copy from its edge over `places`, which go away from it, and lists the runs that are equal.
fn follow(
    reader: &mut BufferedReader,
    block: &[u8],
    shift: i64,
    places: impl Iterator<Item = usize>,
    runs: &mut Vec<Match>,
) -> Result<()> {
    let (mut run, mut gap, len) = (Match { start: 0, len: 0, source: 0 }, 0, reader.reference.len());
    for place in places {
        let Some(source) = (place as u64).checked_add_signed(shift).filter(|&source| source < len) else {
            break;
        };
        if reader.bytes(source, 1)?[0] == block[place] {
            run = if run.len == 0 || place < run.start { Match { start: place, source, ..run } } else { run };
            run.len += 1;
            continue;
        }
        if run.len >= MIN_LEN {
            memory::push(runs, run);
            gap = 0;
        } else {
            gap += run.len;
        }
        (run.len, gap) = (0, gap + 1);
        if gap > MAX_GAP {
            break;
        }
    }
    if run.len >= MIN_LEN {
        memory::push(runs, run);
    }
    Ok(())
}

/// `copies` with those of the `doubtful` matches that lie between them, and with the runs that are in line with either.
pub fn refine(
    reference: &Reference,
    block: &[u8],
    copies: &[Match],
    doubtful: &[Match],
) -> Result<Vec<Match>> {
    let mut seeds = memory::copy_of(copies);
    for seed in doubtful {
        let next = copies.partition_point(|copy| copy.end() <= seed.start);
        if copies.get(next).is_none_or(|copy| seed.end() <= copy.start) {
            memory::push(&mut seeds, *seed);
        }
    }
    seeds.sort_unstable_by_key(|seed| seed.start);

    let (mut reader, mut refined) = (BufferedReader::new(reference), Vec::<Match>::new());
    let end_of = |copies: &[Match]| copies.last().map_or(0, Match::end);
    for (number, seed) in seeds.iter().enumerate() {
        let (floor, count) = (end_of(&refined), refined.len());
        follow(&mut reader, block, seed.shift(), (floor..seed.start).rev(), &mut refined)?;
        refined[count..].reverse();
        memory::push(&mut refined, *seed);
        let next = seeds.get(number + 1).map_or(block.len(), |next| next.start);
        follow(&mut reader, block, seed.shift(), seed.end()..next, &mut refined)?;
    }
    Ok(refined)
}
