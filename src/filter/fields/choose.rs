//! Decides which candidates become columns, and how each is predicted and coded.
//!
//! Leaving numbers in the text is often right, as for addresses and ports that the words around them predict. So each
//! choice is priced on a few stretches of the candidate's values, and so is the text.

use super::candidates::{Candidate, Token};
use super::guides;
use super::predict::Guide;
use super::price::{self, BIT, Model};
use super::residual::Coding;
use super::{mix, word_at, word_before};
use crate::base::memory;

/// Values are sampled in stretches of this many, so that runs and repeats show.
const STRETCH: usize = 128;
/// One value in so many is sampled, in at most so many stretches. Twice as many save 0.2%, and take 3% longer.
const SAMPLED_SPACING: usize = 24;
const MAX_STRETCHES: usize = 6;
/// Where there may be hundreds of candidates, each has only about so many values sampled, in shorter stretches.
const FEW_SAMPLED: usize = 64;
const SHORT_STRETCH: usize = 16;
/// So many of a candidate's values are tried against the last values of all the others.
const PROBES: usize = 24;
/// A column's entry in the table, and the learning of its statistics, cost about so much.
const COLUMN_COST: u64 = 8 * 40 * BIT;
/// That of a path is much like its neighbours'.
const PATH_COST: u64 = 8 * 4 * BIT;
/// Only so many candidates, the first, are tried as each other's sources.
const MAX_SOURCES: usize = 160;

/// How a candidate is to be taken out.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// The candidate whose last value predicts its next.
    pub source: Option<usize>,
    /// Its column is a candidate too.
    pub guide: Option<Guide>,
    pub coding: Coding,
    /// Whether the sampled residuals have a common divisor.
    pub may_have_unit: bool,
    /// The least of the sampled values, from which the residuals count if there is no source.
    pub least: i64,
    cost: u64,
}

/// What the prices come to for a whole block, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    /// What all candidates cost in the text, and how much of that the columns save.
    pub as_text: usize,
    pub saved: usize,
    /// What the columns cost.
    pub residuals: usize,
    /// The share of the numbers that lie in long repeats. The prices cannot see that those cost the text next to nothing.
    pub repeated_percent: usize,
    /// Whether a third of the residuals are for values that are new to the sample but not to the block. The text's price
    /// for those is a guess.
    pub has_unsampled_copies: bool,
}

/// Some of a candidate's values.
#[derive(Default)]
struct Sample {
    /// The length of a stretch. One in so many is taken.
    stretch: usize,
    spacing: usize,
    seen: usize,
    values: Vec<i64>,
    /// For each, its token and the candidate's value before it.
    tokens: Vec<usize>,
    previous: Vec<i64>,
    /// For each candidate, the bits by which its last value differed from those that were probed.
    distances: Vec<u32>,
    /// How many values of the whole block came after the same value before, so that both may be a copy.
    copies: usize,
}

pub fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 && a != 1 {
        (a, b) = (b, a % b);
    }
    a
}

fn take_samples(candidates: &[Candidate], tokens: &[Token]) -> Vec<Sample> {
    let source_count = candidates.iter().take(MAX_SOURCES).take_while(|candidate| !candidate.is_path).count();
    let new = |(index, candidate): (usize, &Candidate)| {
        let (stretch, wanted) = match index < source_count {
            true => {
                (STRETCH, (candidate.count / SAMPLED_SPACING).clamp(2 * STRETCH, MAX_STRETCHES * STRETCH))
            }
            false => (SHORT_STRETCH, FEW_SAMPLED),
        };
        Sample {
            stretch,
            spacing: (candidate.count / wanted).max(1),
            distances: vec![0; if index < source_count { source_count } else { 0 }],
            ..Sample::default()
        }
    };
    let (mut samples, mut lasts): (Vec<Sample>, _) =
        (candidates.iter().enumerate().map(new).collect(), vec![0; candidates.len()]);
    let mut skipped = vec![0usize; candidates.len()];
    let bits = (8 * tokens.len()).next_power_of_two().ilog2().clamp(6, 23);
    let (mut pairs, mut before) = (memory::zeroed::<u64>(1 << (bits - 6)), 0);
    for (number, &Token { value, candidate, .. }) in tokens.iter().enumerate() {
        let (index, pair) =
            (usize::from(candidate), mix(mix(before as u64, candidate.into()), value as u64) >> (64 - bits));
        let (sample, word) = (&mut samples[index], &mut pairs[pair as usize / 64]);
        sample.copies += (*word >> (pair % 64) & 1) as usize;
        *word |= 1 << (pair % 64);
        if skipped[index] > 0 {
            skipped[index] -= 1;
        } else if sample.seen > 0 {
            memory::push(&mut sample.values, value);
            memory::push(&mut sample.tokens, number);
            memory::push(&mut sample.previous, lasts[index]);
            if sample.values.len().is_multiple_of(sample.stretch) {
                skipped[index] = (sample.spacing - 1) * sample.stretch;
            }
            if sample.values.len().is_multiple_of(candidates[index].count / sample.spacing / PROBES + 1) {
                for (distance, &last) in sample.distances.iter_mut().zip(&lasts) {
                    *distance += 64 - value.abs_diff(last).leading_zeros();
                }
            }
        }
        sample.seen += 1;
        (lasts[index], before) = (value, value);
    }
    samples
}

/// The share of the stretches of 64 tokens that have occurred before.
fn repeated_percent(tokens: &[Token]) -> usize {
    let (mut hashes, mut hash) = (Vec::new(), 0u64);
    for token in tokens {
        // Each value shifts the older ones up. The hash itself picks the stretches to keep, so that copies agree.
        hash = (hash << 1).wrapping_add(mix(1, token.value as u64));
        if hash >> 58 == 0 && hashes.last() != Some(&hash) && hashes.len() < tokens.len() / 32 {
            memory::push(&mut hashes, hash);
        }
    }
    let count = hashes.len();
    hashes.sort_unstable();
    hashes.dedup();
    100 * (count - hashes.len()) / count.max(1)
}

/// Prices the sampled `values` less their `predictions`, under the better coding.
fn price_residuals(model: &mut Model, values: &[i64], predictions: &[i64], source: Option<usize>) -> Choice {
    let mut residuals: Vec<i64> =
        values.iter().zip(predictions).map(|(value, &from)| value.wrapping_sub(from)).collect();
    let unit =
        residuals.iter().fold(0, |unit, residual| greatest_common_divisor(unit, residual.unsigned_abs()));
    if (2..=i64::MAX as u64).contains(&unit) {
        residuals.iter_mut().for_each(|residual| *residual /= unit as i64);
    }
    let (coding, cost) = model.best_coding(&residuals, 100);
    Choice { source, guide: None, coding, may_have_unit: unit != 1, least: predictions[0], cost }
}

/// What a value of `candidate` costs if it stays in the text, and the share, in 256ths, of the values that are copies
/// from further away than the sample shows.
fn price_text(
    model: &mut Model,
    block: &[u8],
    tokens: &[Token],
    candidate: &Candidate,
    sample: &Sample,
) -> (u64, u64) {
    let token = |index: usize| &tokens[sample.tokens[index]];
    // The twelve bytes on either side of a number may predict it.
    let after_context = model.price(&sample.values, |index| {
        let start = token(index).start();
        mix(word_before(block, start, 8), word_before(block, start.saturating_sub(8), 4))
    });
    let before_context = model.price(&sample.values, |index| {
        mix(word_at(block, token(index).end()), word_at(block, token(index).end() + 8) << 32)
    });
    let mut sorted = if after_context.cost < before_context.cost { after_context } else { before_context };
    // A value that is new to the sample may be a copy from further away, which costs the sorter little.
    let fresh = 256 - 256 * sample.copies as u64 / candidate.count as u64;
    let far_copies = sorted.novel.saturating_sub(fresh);
    sorted.novel = sorted.novel.min(fresh + sorted.novel / 4);
    (sorted.with(price::spelling(&sample.values) * 21 / 20), far_copies)
}

/// The last value of candidate `source` before each of the tokens with these `numbers`, if it is not far back.
fn last_values(tokens: &[Token], numbers: &[usize], source: usize) -> Vec<i64> {
    let (mut last, mut searched) = (0, 0);
    let last_before = |&number: &usize| {
        let start = std::mem::replace(&mut searched, number).max(number.saturating_sub(MAX_SOURCES));
        let unsearched = &tokens[start..number];
        last = unsearched
            .iter()
            .rfind(|token| usize::from(token.candidate) == source)
            .map_or(last, |token| token.value);
        last
    };
    numbers.iter().map(last_before).collect()
}

/// For each candidate, how it is taken out, if it is. `block` may be a sample, of which the whole has `scale` times as much.
#[inline(never)]
pub fn choose(
    block: &[u8],
    candidates: &[Candidate],
    tokens: &[Token],
    scale: usize,
) -> (Vec<Option<Choice>>, Forecast) {
    let (samples, mut model) = (take_samples(candidates, tokens), Model::new());
    let (mut text_costs, mut choices) = (vec![0; candidates.len()], vec![None::<Choice>; candidates.len()]);
    let mut far_copies = vec![0; candidates.len()];
    let sampled = || samples.iter().enumerate().filter(|(_, sample)| sample.values.len() >= 16);
    for (index, sample) in sampled() {
        (text_costs[index], far_copies[index]) =
            price_text(&mut model, block, tokens, &candidates[index], sample);
        let least = vec![sample.values.iter().copied().min().unwrap_or(0); sample.values.len()];
        let by_nothing = price_residuals(&mut model, &sample.values, &least, None);
        let by_itself = price_residuals(&mut model, &sample.values, &sample.previous, Some(index));
        choices[index] = Some(if by_itself.cost < by_nothing.cost { by_itself } else { by_nothing });
    }
    let gain = |index: usize, choice: Option<Choice>| {
        let (count, cost) =
            (candidates[index].count as i64, choice.map_or(u32::MAX.into(), |choice| choice.cost));
        // The margin is for what a number in the text tells of the words around it. A sample overrates rare columns,
        // so it bears more than its share of their cost.
        count * (text_costs[index] as i64 - (cost + cost / 50 + BIT / 16) as i64)
            - (if candidates[index].is_path { PATH_COST } else { COLUMN_COST } / scale.isqrt() as u64) as i64
    };
    let mut is_taken: Vec<bool> =
        choices.iter().enumerate().map(|(index, &choice)| gain(index, choice) > 0).collect();
    for (index, sample) in sampled() {
        let is_alike = |other: &usize| {
            *other != index && candidates[*other].spelling.scale() == candidates[index].spelling.scale()
        };
        let others = (0..sample.distances.len()).filter(|&other| choices[other].is_some()).filter(is_alike);
        let Some(source) = others.min_by_key(|&other| sample.distances[other]) else { continue };
        if sample.distances[source] >= sample.distances[index] {
            continue;
        }
        let predictions = last_values(tokens, &sample.tokens, source);
        let choice = Some(price_residuals(&mut model, &sample.values, &predictions, Some(source)));
        // A source that would stay in the text must be paid for.
        let loss = if is_taken[source] { 0 } else { -gain(source, choices[source]) };
        if gain(index, choice) - loss > gain(index, choices[index]).max(0) {
            (choices[index], is_taken[index], is_taken[source]) = (choice, true, true);
        }
    }
    // A guide's changes were found with its present source, so it must keep that.
    let mut is_guide = vec![false; candidates.len()];
    for (index, guided) in guides::find(tokens, &choices, &is_taken).into_iter().enumerate() {
        let (Some(guided), Some(present)) = (guided, choices[index]) else { continue };
        if guided.values.len() < 16 || (is_guide[index] && guided.source != present.source) {
            continue;
        }
        if choices[guided.guide.column].is_some_and(|guide| guide.guide.is_some() && guide.source.is_none()) {
            continue;
        }
        let unguided = price_residuals(&mut model, &guided.values, &guided.unguided, present.source).cost;
        let priced = price_residuals(&mut model, &guided.values, &guided.predictions, guided.source);
        let cost = present.cost * priced.cost / unguided.max(1);
        let choice = Some(Choice { guide: Some(guided.guide), least: 0, cost, ..priced });
        if priced.cost + BIT / 2 + unguided / 8 < unguided && gain(index, choice) > 0 {
            (choices[index], is_taken[index], is_guide[guided.guide.column]) = (choice, true, true);
        }
    }
    let in_bytes = |cost: i64| (cost.max(0) as u64 / (8 * BIT)) as usize;
    let sum_of_taken = |cost: &dyn Fn(usize) -> i64| {
        in_bytes((0..choices.len()).filter(|&index| is_taken[index]).map(cost).sum())
    };
    let residuals_of =
        |index: usize| candidates[index].count as i64 * choices[index].map_or(0, |choice| choice.cost as i64);
    let residuals = sum_of_taken(&residuals_of);
    let copied = sum_of_taken(&|index| residuals_of(index) * far_copies[index] as i64 / 256);
    let forecast = Forecast {
        as_text: in_bytes(
            candidates
                .iter()
                .zip(&text_costs)
                .map(|(candidate, &cost)| candidate.count as i64 * cost as i64)
                .sum(),
        ),
        saved: sum_of_taken(&|index| gain(index, choices[index])),
        residuals,
        has_unsampled_copies: 3 * copied > residuals,
        repeated_percent: repeated_percent(tokens),
    };
    (choices.iter().zip(&is_taken).map(|(choice, &is_taken)| choice.filter(|_| is_taken)).collect(), forecast)
}
