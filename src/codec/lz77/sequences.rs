//! Turns decoded symbols into the block.

use super::{CLASSES, MIN_MATCH, PRECISION, RECENT, Recent, Symbols, WIDE};
use crate::base::bits::{BitReader, top_bits};
use crate::base::{Malformed, copy_overlapping, cpu::prefetch, require};
use crate::stage::classes::{base, extra_bits};
use std::hint::select_unpredictable;

/// In a block up to this long, prefetching the matches costs more than it saves.
const FITS_CACHE: usize = if cfg!(fuzzing) { 1 << 10 } else { 2 << 20 };
/// In a longer one, this many are prefetched before the first is copied.
const BATCH: usize = 32;

/// The smallest number of each class, and how many extra bits it has.
static MEANINGS: [(u32, u32); 256] = {
    let mut meanings = [(0, 0); 256];
    let mut class = 0;
    while class < CLASSES as u32 {
        meanings[class as usize] = (base(class, PRECISION), extra_bits(class, PRECISION));
        class += 1;
    }
    meanings
};

/// A run of literals and the match after it.
#[derive(Clone, Copy, Default)]
struct Sequence {
    run: usize,
    len: usize,
    distance: usize,
}

impl Sequence {
    #[inline(always)]
    fn read([run, len, distance]: [u8; 3], extra: &mut BitReader, recent: &mut Recent) -> Self {
        let [run, len, far] =
            [run, len, distance.wrapping_sub(RECENT as u8)].map(|class| MEANINGS[usize::from(class)]);
        let window = extra.peek();
        extra.skip(run.1 + len.1);
        let len = len.0 as usize + top_bits(window << run.1, len.1) as usize + MIN_MATCH;
        let run = run.0 as usize + top_bits(window, run.1) as usize;
        let far = far.0 as usize + extra.read(far.1) as usize + 1;
        let near = select_unpredictable(distance == 0, recent.0[0], recent.0[1]);
        let distance = select_unpredictable(usize::from(distance) < RECENT, near, far);
        recent.note(distance);
        Self { run, len, distance }
    }

    /// Appends it to the `written` bytes of `block`, and uses up its `literals`.
    #[inline(always)]
    fn copy(self, literals: &mut &[u8], block: &mut [u8], written: &mut usize) -> Result<(), Malformed> {
        let Self { run, len, distance } = self;
        require(
            run <= literals.len() && *written + run + len <= block.len(),
            "a sequence runs past the block",
        )?;
        match (literals.first_chunk::<WIDE>(), block[*written..].first_chunk_mut::<WIDE>()) {
            (Some(from), Some(to)) if run <= WIDE => *to = *from,
            _ => block[*written..][..run].copy_from_slice(&literals[..run]),
        }
        (*literals, *written) = (&literals[run..], *written + run);
        require(distance <= *written, "a match starts before the block")?;
        copy_match(block, *written, distance, len);
        *written += len;
        Ok(())
    }
}

/// Fills `block` from the first `literal_count` literals and `count` sequences.
#[inline(always)]
pub fn run(
    symbols: &Symbols,
    literal_count: usize,
    count: usize,
    mut extra: BitReader,
    block: &mut [u8],
) -> Result<(), Malformed> {
    let (mut literals, mut written, mut recent) = (&symbols.literals[..literal_count], 0, Recent::default());
    let classes = |places: std::ops::Range<usize>| {
        let (runs, lens) = (&symbols.literal_counts[places.clone()], &symbols.lengths[places.clone()]);
        runs.iter()
            .zip(lens)
            .zip(&symbols.distances[places])
            .map(|((&run, &len), &distance)| [run, len, distance])
    };
    if block.len() <= FITS_CACHE {
        for classes in classes(0..count) {
            Sequence::read(classes, &mut extra, &mut recent).copy(&mut literals, block, &mut written)?;
        }
    } else {
        let mut batch = [Sequence::default(); BATCH];
        for first in (0..count).step_by(BATCH) {
            let (batch, mut end) = (&mut batch[..BATCH.min(count - first)], written);
            for (sequence, classes) in batch.iter_mut().zip(classes(first..count)) {
                *sequence = Sequence::read(classes, &mut extra, &mut recent);
                // Nothing is checked yet, so these sums may wrap.
                prefetch(block, end.wrapping_add(sequence.run).wrapping_sub(sequence.distance));
                end = end.wrapping_add(sequence.run + sequence.len);
            }
            for sequence in batch {
                sequence.copy(&mut literals, block, &mut written)?;
            }
        }
    }
    require(written + literals.len() == block.len(), "the sequences do not add up to the block")?;
    block[written..].copy_from_slice(literals);
    require(extra.is_finished(), "the extra bits do not end with the last sequence")
}

/// Copies `len` bytes to `to` from `distance` before it. Bytes after them may be clobbered.
#[inline(always)]
pub fn copy_match(block: &mut [u8], to: usize, distance: usize, len: usize) {
    let from = to - distance;
    if len <= distance.min(2 * WIDE) && to + 2 * WIDE <= block.len() {
        return block.copy_within(from..from + 2 * WIDE, to);
    }
    copy_overlapping(block, to, distance, len);
}
