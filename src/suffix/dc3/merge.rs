//! Sorts the suffixes at positions 0 modulo 3, and merges them with the sorted sample.
//!
//! Within two symbols, any two suffixes both reach the sample, where ranks decide.

use super::{Sample, Symbol};
use crate::base::counts_to_starts;
use crate::base::memory::zeroed;

/// Suffixes whose keys are fetched together, so that their cache misses overlap.
const BATCH: usize = 256;

/// `suffixes` ends with the sorted sample, as `index << 1`, and is left holding the suffix array.
pub(super) fn merge<S: Symbol>(
    text: &[S],
    alphabet: usize,
    sample: Sample,
    mut ranks: Vec<u32>,
    suffixes: &mut [u32],
) {
    let len = suffixes.len();
    let symbol = |position: usize| -> u32 { text[position].into() };

    // From here `ranks` is in text order, two to a triple; 0 stands past the end.
    ranks.clear();
    ranks.resize(2 * sample.first_class + 2, 0);
    let mut successors = zeroed::<u32>(sample.first_class + 1);
    let mut successor_count = 0;
    for (rank, entry) in suffixes[len - sample.len..].iter_mut().enumerate() {
        let index = *entry as usize >> 1;
        let position = sample.position(index);
        ranks[position - position / 3 - 1] = rank as u32 + 1;
        *entry = position as u32;
        successors[successor_count] = position as u32;
        successor_count += usize::from(index < sample.first_class);
    }

    // In the order of their successors, one stable pass on the first symbol sorts the rest.
    let mut next = zeroed::<u32>(alphabet + 1);
    (0..len).step_by(3).for_each(|position| next[symbol(position) as usize] += 1);
    counts_to_starts(&mut next);
    let mut rest = zeroed::<u32>(successor_count);
    for &successor in &successors[..successor_count] {
        let place = &mut next[symbol(successor as usize - 1) as usize];
        rest[*place as usize] = successor - 1;
        *place += 1;
    }
    drop((successors, next));

    // The key of a suffix whose first `skip` symbols lead into the sample.
    let key = |position: usize, skip: usize| {
        let second = if skip == 2 { symbol(position + 1) } else { 0 };
        let landing = position + skip;
        u128::from(symbol(position)) << 64
            | u128::from(second) << 32
            | u128::from(ranks[landing - landing / 3 - 1])
    };
    // The empty suffix, if sampled, comes first and is no part of the result.
    let (mut sample_at, mut rest_at, mut written) = (rest.len(), 0, 0);
    let mut sample_keys = [(0u128, 0u32, 0u32); BATCH];
    let mut rest_keys = [[0u128; 2]; BATCH];
    let (mut i, mut sample_len, mut j, mut rest_len) = (0, 0, 0, 0);
    while sample_at < len && rest_at < rest.len() {
        if i == sample_len {
            (i, sample_len) = (0, BATCH.min(len - sample_at));
            for (slot, &position) in sample_keys.iter_mut().zip(&suffixes[sample_at..]) {
                *slot = (key(position as usize, position as usize % 3), position, position % 3 - 1);
            }
        }
        if j == rest_len {
            (j, rest_len) = (0, BATCH.min(rest.len() - rest_at));
            for (slot, &position) in rest_keys.iter_mut().zip(&rest[rest_at..]) {
                *slot = [key(position as usize, 1), key(position as usize, 2)];
            }
        }
        while i < sample_len && j < rest_len {
            let (sample_key, position, class) = sample_keys[i % BATCH];
            let rest_first = rest_keys[j % BATCH][class as usize % 2] < sample_key;
            suffixes[written] = std::hint::select_unpredictable(rest_first, rest[rest_at], position);
            written += 1;
            (j, rest_at) = (j + usize::from(rest_first), rest_at + usize::from(rest_first));
            (i, sample_at) = (i + usize::from(!rest_first), sample_at + usize::from(!rest_first));
        }
    }
    suffixes[written..][..rest.len() - rest_at].copy_from_slice(&rest[rest_at..]);
}
