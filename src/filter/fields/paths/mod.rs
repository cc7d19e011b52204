//! Splits a candidate by the *paths* at which its numbers stand, as where nested JSON has one key in many objects.
//!
//! A path is a *scope*, and how often the candidate has occurred in it. `brackets` and `labels` are two ways to name scopes.

mod brackets;
mod labels;

use super::candidates::{Candidate, Keys, Token};
use super::{mix, word_before};
use crate::base::{cpu::Cpu, memory};
use std::ops::Range;

/// With the candidates, these stay below the most columns that a table can have.
const MAX_PATHS: usize = 2500;
/// A path with fewer numbers stays with its candidate.
const MIN_COUNT: usize = 17;
/// A candidate counts as if it had at least so many numbers in a sample.
const MIN_SAMPLED: usize = 100;
/// Later numbers of a candidate in one scope share a path.
const MAX_OCCURRENCE: u32 = 1000;
/// A column for a path costs about so many bits, and so does a choice of a path that is not the usual next one.
const PATH_BITS: u64 = 64;
const JUMP_BITS: u64 = 7;
/// Paths must bring the bits of a candidate down to so many percent.
const MAX_PERCENT: u64 = 80;

/// What names the scopes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scopes {
    Brackets,
    Labels,
}

fn hash_of(mut hash: u64, text: &[u8], range: Range<usize>) -> u64 {
    let mut end = range.end;
    while end > range.start {
        hash = mix(hash, word_before(text, end, end - range.start));
        end = end.saturating_sub(8);
    }
    hash
}

/// The numbers of one candidate at one path.
#[derive(Clone, Copy, Default)]
struct Path {
    candidate: usize,
    count: usize,
    last: i64,
    /// The bits by which they differ from the last of the path, and from the last of the candidate.
    own_bits: u64,
    shared_bits: u64,
    /// The path that its candidate had next, the last time; and how often that guess has failed for this one.
    successor: usize,
    jumps: u64,
}

/// Where a candidate's last number was.
#[derive(Clone, Copy, Default)]
struct Last {
    value: i64,
    path: usize,
    serial: u32,
    occurrence: u32,
}

struct Paths {
    keys: Keys,
    paths: Vec<Path>,
    lasts: Vec<Last>,
}

impl Paths {
    /// Gives each of the `tokens` that gets a path the number of that, after those of the candidates.
    fn find(
        cpu: Cpu,
        text: &[u8],
        scopes: Scopes,
        candidates: &[Candidate],
        tokens: &mut [Token],
    ) -> Vec<Path> {
        let keys = Keys::new(MAX_PATHS.min(tokens.len()));
        let mut paths = Self { keys, paths: Vec::new(), lasts: vec![Last::default(); candidates.len()] };
        match scopes {
            Scopes::Brackets => brackets::place(cpu, text, tokens, &mut paths),
            Scopes::Labels => labels::place(text, candidates, tokens, &mut paths),
        }
        paths.paths
    }

    /// Notes that `token` is in the scope with this `hash`. The `serial` differs each time that a scope is entered.
    #[inline(always)]
    fn place(&mut self, token: &mut Token, hash: u64, serial: u32) {
        let (candidate, value, candidate_count) =
            (usize::from(token.candidate), token.value, self.lasts.len());
        let last = &mut self.lasts[candidate];
        last.occurrence = if last.serial == serial { (last.occurrence + 1).min(MAX_OCCURRENCE) } else { 0 };
        let key = mix(hash, u64::from(last.occurrence) << 16 | candidate as u64) | 1;
        let slot = self.keys.slot(key);
        if slot.0 == 0 && self.paths.len() < MAX_PATHS {
            *slot = (key, self.paths.len());
            memory::push(&mut self.paths, Path { candidate, last: value, ..Path::default() });
        }
        if slot.0 == key && self.paths[slot.1].candidate == candidate {
            let is_jump = std::mem::replace(&mut self.paths[last.path].successor, slot.1) != slot.1;
            let path = &mut self.paths[slot.1];
            if path.count > 0 {
                path.own_bits += u64::from(64 - value.abs_diff(path.last).leading_zeros());
                path.shared_bits += u64::from(64 - value.abs_diff(last.value).leading_zeros());
                path.jumps += u64::from(is_jump);
            }
            (path.last, path.count, last.path) = (value, path.count + 1, slot.1);
            token.candidate = (candidate_count + slot.1) as u16;
        }
        (last.value, last.serial) = (value, serial);
    }
}

/// How many bits these `scopes` save on a `sample`, in the candidates where that is at least one for each number.
pub fn gain(cpu: Cpu, sample: &[u8], scopes: Scopes, candidates: &[Candidate], tokens: &[Token]) -> i64 {
    let mut saved = vec![0; candidates.len()];
    for path in Paths::find(cpu, sample, scopes, candidates, &mut memory::copy_of(tokens)) {
        // A number that its path determines does well in the text.
        if path.own_bits > 0 {
            saved[path.candidate] +=
                path.shared_bits as i64 - (path.own_bits + JUMP_BITS * path.jumps) as i64;
        }
    }
    let is_clear = |&(candidate, saved): &(&Candidate, i64)| saved > candidate.count.max(MIN_SAMPLED) as i64;
    candidates.iter().zip(saved).filter(is_clear).map(|(_, saved)| saved).sum()
}

/// Adds a candidate for each path that gains by one, and moves its tokens there. Those that never change are dropped,
/// since they do better in a phrase. Returns the tokens that are left.
#[inline(never)]
pub fn split<'a>(
    cpu: Cpu,
    text: &[u8],
    scopes: Scopes,
    candidates: &mut Vec<Candidate>,
    tokens: &'a mut [Token],
) -> &'a mut [Token] {
    let paths = Paths::find(cpu, text, scopes, candidates, tokens);
    // For each candidate: how many common paths it has, and their bits with and without columns of their own.
    let mut sums = vec![(0, 0, 0); candidates.len()];
    for path in paths.iter().filter(|path| path.count >= MIN_COUNT) {
        let (count, own_bits, shared_bits) = &mut sums[path.candidate];
        *count += 1;
        *own_bits += path.own_bits + PATH_BITS + JUMP_BITS * path.jumps;
        *shared_bits += path.shared_bits;
    }
    let mut targets: Vec<Option<u16>> = (0..candidates.len() as u16).map(Some).collect();
    for path in &paths {
        let (count, own_bits, shared_bits) = sums[path.candidate];
        if path.count < MIN_COUNT || count < 2 || 100 * own_bits > MAX_PERCENT * shared_bits {
            targets.push(Some(path.candidate as u16));
        } else if path.own_bits == 0 {
            targets.push(None);
        } else {
            targets.push(Some(candidates.len() as u16));
            let candidate = Candidate { is_path: true, ..candidates[path.candidate].clone() };
            memory::push(candidates, candidate);
        }
    }
    let mut kept = 0;
    for index in 0..tokens.len() {
        if let Some(candidate) = targets[usize::from(tokens[index].candidate)] {
            tokens[kept] = tokens[index];
            tokens[kept].candidate = candidate;
            kept += 1;
        }
    }
    for candidate in candidates.iter_mut() {
        candidate.count = 0;
    }
    for (number, token) in tokens[..kept].iter().enumerate() {
        candidates[usize::from(token.candidate)].note(number);
    }
    &mut tokens[..kept]
}
