//! Finds the columns that change as one shortly before them does: a clock in two spellings, a duration beside its two
//! clocks, or a total beside its largest part.

use super::candidates::Token;
use super::choose::Choice;
use super::predict::Guide;
use crate::base::memory;

/// So many of the numbers before a number may guide it.
const REACH: usize = 6;
/// The tokens are tried in so many windows, each with about so many for each candidate.
const WINDOWS: usize = 3;
const WINDOW_ROWS: usize = 24;
/// A guide is sought for a candidate's first so many values in each window.
const PROBES: usize = 4;
const EXPONENTS: [i8; 7] = [0, -3, 3, -6, 6, -9, 9];

/// A candidate's values under a guide.
#[derive(Clone)]
pub struct Guided {
    pub source: Option<usize>,
    pub guide: Guide,
    pub values: Vec<i64>,
    pub predictions: Vec<i64>,
    /// What predicts the same values without it.
    pub unguided: Vec<i64>,
}

fn bits(difference: i64) -> u32 {
    64 - difference.unsigned_abs().leading_zeros()
}

/// The last value and the last change of each candidate.
struct States {
    lasts: Vec<i64>,
    changes: Vec<i64>,
}

impl States {
    fn base(&self, choice: &Choice) -> i64 {
        choice.source.map_or(choice.least, |source| self.lasts[source])
    }
}

/// Calls `visit` with the number of each token of the windows that has a choice, and with the states before it.
fn walk(tokens: &[Token], choices: &[Option<Choice>], mut visit: impl FnMut(usize, &States, usize)) {
    let mut states = States { lasts: vec![0; choices.len()], changes: vec![0; choices.len()] };
    let spacing = tokens.len().div_ceil(WINDOWS).max(1);
    for start in (0..tokens.len()).step_by(spacing) {
        let mut seen = vec![0usize; choices.len()];
        let window = tokens[start..].iter().take(spacing.min(WINDOW_ROWS * choices.len().max(16)));
        for (number, token) in (start..).zip(window) {
            let (index, value) = (usize::from(token.candidate), token.value);
            let Some(choice) = &choices[index] else { continue };
            // The first values of a window have stale states before them.
            if let Some(row) = seen[index].checked_sub(2) {
                visit(number, &states, row);
            }
            states.changes[index] = value.wrapping_sub(states.base(choice));
            states.lasts[index] = value;
            seen[index] += 1;
        }
    }
}

/// For each candidate, the guide among those that are taken which may suit it best.
pub fn find(tokens: &[Token], choices: &[Option<Choice>], is_taken: &[bool]) -> Vec<Option<Guided>> {
    // For each candidate: what each guide that was tried has saved, in bits.
    let mut trials: Vec<Vec<(Option<usize>, Guide, i32)>> = vec![Vec::new(); choices.len()];
    walk(tokens, choices, |number, states, row| {
        let (index, value) = (usize::from(tokens[number].candidate), tokens[number].value);
        let Some(choice) = choices[index].as_ref().filter(|_| row < PROBES) else { return };
        let unguided = bits(value.wrapping_sub(states.base(choice)));
        for earlier in &tokens[number.saturating_sub(REACH)..number] {
            let column = usize::from(earlier.candidate);
            if column == index || !is_taken[column] || states.changes[column] == 0 {
                continue;
            }
            for (source, change) in [(Some(index), value.wrapping_sub(states.lasts[index])), (None, value)] {
                // Only one power of ten brings two changes to about the same size.
                let thousands =
                    (bits(change) as i32 - bits(states.changes[column]) as i32 + 35).div_euclid(10) - 3;
                let Some(&exponent) =
                    EXPONENTS.iter().find(|&&exponent| i32::from(exponent) == 3 * thousands)
                else {
                    continue;
                };
                let guide = Guide { column, exponent };
                let left = bits(change.wrapping_sub(guide.scale(states.changes[column])));
                if left + 2 > unguided {
                    continue;
                }
                match trials[index].iter_mut().find(|trial| (trial.0, trial.1) == (source, guide)) {
                    Some(trial) => trial.2 += (unguided - left) as i32,
                    None => trials[index].push((source, guide, (unguided - left) as i32)),
                }
            }
        }
    });
    let best_of = |trials: &Vec<(Option<usize>, Guide, i32)>| {
        let &(source, guide, saved) = trials.iter().max_by_key(|trial| trial.2)?;
        let (values, predictions, unguided) = (Vec::new(), Vec::new(), Vec::new());
        (saved as usize >= WINDOWS * PROBES).then_some(Guided {
            source,
            guide,
            values,
            predictions,
            unguided,
        })
    };
    let mut found: Vec<Option<Guided>> = trials.iter().map(best_of).collect();
    if found.iter().all(Option::is_none) {
        return found;
    }
    walk(tokens, choices, |number, states, _| {
        let index = usize::from(tokens[number].candidate);
        if let (Some(guided), Some(choice)) = (&mut found[index], &choices[index])
            && guided.values.len() < 16 * WINDOWS * WINDOW_ROWS
        {
            let base = guided.source.map_or(0, |source| states.lasts[source]);
            let change = guided.guide.scale(states.changes[guided.guide.column]);
            memory::push(&mut guided.values, tokens[number].value);
            memory::push(&mut guided.predictions, base.wrapping_add(change));
            memory::push(&mut guided.unguided, states.base(choice));
        }
    });
    found
}
