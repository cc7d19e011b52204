//! The encoder: takes the columns and the phrases out of a block, if that pays.

use super::assign::{assign, code_count, give_codes};
use super::candidates::{self, Candidate};
use super::choose::Forecast;
use super::identifiers::Identifiers;
use super::paths::Scopes;
use super::plan::{Plan, scopes_of};
use super::rarest::Rarest;
use super::residual::Coding;
use super::table::{Phrase, Table};
use super::write::{self, Parts};
use super::{phrases, sample};
use crate::base::{cpu::Cpu, histogram, memory, scratch::Scratch};
use std::cell::LazyCell;

/// A shorter block does not repay a table.
const MIN_BLOCK_LEN: usize = 2000;
/// From the first length on, a block that is no log is searched only if the filter would pay on its
/// sample. From the second, that holds for every block.
const MIN_TRIED_LEN: usize = 100_000;
const MIN_TRIED_LOG_LEN: usize = 3 << 20;
/// The sample is tried with only so many of the candidates, those that take most of it.
const MAX_TRIED_CANDIDATES: usize = 24;
/// Nested records close an object at least once in so many bytes.
const OBJECT_SPACING: usize = 500;
/// If a block lacks too few values to leave so many for phrases, they also get values that occur once in so many bytes.
const MIN_PHRASE_CODES: usize = 64;
const RARE_SPACING: usize = 50_000;
/// The tokens take no more memory than a sort of this length does. Numbers past that stay in the text.
const MAX_TOKEN_WORDS: usize = 24 << 20;
/// The columns get at most so many codes.
const MAX_COLUMN_CODES: usize = 160;

/// Tells roughly how long a sample is once it is compressed.
pub type Estimate = fn(&[u8]) -> usize;

/// A block that now starts with the table, the residuals that are bytes, and the text.
#[derive(Default)]
pub struct Extracted {
    pub table: Table,
    pub text_start: usize,
    pub len: usize,
    /// The symbols of the other residuals, column by column, and their extra bits in the order of the text.
    pub symbols: Vec<u8>,
    pub extra: Vec<u8>,
    pub forecast: Forecast,
}

/// Filters `block` in place, or leaves it as it is if that would not pay. `arena` and `text` are working memory.
/// `may_pay` has the last word on the forecast.
#[inline(never)]
pub fn extract(
    cpu: Cpu,
    block: &mut [u8],
    arena: &mut Scratch<u32>,
    text: &mut Scratch<u8>,
    estimate: Estimate,
    may_pay: impl Fn(&Forecast) -> bool,
) -> Option<Extracted> {
    if block.len() < MIN_BLOCK_LEN {
        return None;
    }
    let mut sample = sample::for_columns(block);
    let sampled = histogram(&sample);
    let memory = arena.get(block.len().min(MAX_TOKEN_WORDS));
    let (mut identifiers, memory) =
        Identifiers::find(cpu, block, &sample, sample::is_binary(&sampled), memory);
    let (mut columns, tokens) =
        (std::mem::take(&mut identifiers.columns), bytemuck::pod_align_to_mut(memory).1);
    let rest = identifiers.rest(block);
    if !columns.is_empty() {
        sample = sample::for_columns(rest);
    }
    let mut layout = candidates::find(cpu, &sample);
    let estimated_len = LazyCell::new(|| estimate(&sample));
    let is_text = sampled.iter().filter(|&&count| count == 0).count() >= MIN_PHRASE_CODES;
    let is_log = is_text && layout.candidates.iter().any(|candidate| candidate.is_time);
    // A gain of a percent or two is not worth the time. In a log, the gain is about twice the forecast.
    let is_slight = |len: usize, saved: usize| {
        let weighted = if is_log { 96 * saved } else { 48 * saved };
        saved < len / 128 && weighted < *estimated_len * (len / sample.len())
    };
    let identifiers_pay = identifiers.saved > 0 && !is_slight(rest.len(), identifiers.saved);
    if !identifiers_pay && !has_many_numbers(&layout.candidates, sample.len()) {
        return None;
    }
    let scopes = scopes_of(cpu, &sample, &mut layout, tokens);
    let has_objects =
        sampled[usize::from(b'}')] as usize >= sampled.iter().sum::<u32>() as usize / OBJECT_SPACING;
    // Reading all the numbers of a block takes up to half as long as sorting it, so the sample must speak for that.
    // It has too few lines to show what paths gain.
    if rest.len() >= if is_log { MIN_TRIED_LOG_LEN } else { MIN_TRIED_LEN }
        && scopes.is_none_or(|scopes| scopes == Scopes::Brackets && !has_objects)
    {
        let untried = layout.candidates.split_off(layout.candidates.len().min(MAX_TRIED_CANDIDATES));
        let scale = rest.len() / sample.len();
        let trial = Plan::new(cpu, &sample, scale, &mut layout, None, tokens);
        if trial.pays(sample.len(), scale) && !is_slight(sample.len(), trial.forecast.saved) {
            layout.candidates.extend(untried);
        } else if identifiers_pay {
            layout.candidates.clear();
        } else {
            return None;
        }
    }
    let plan = Plan::new(cpu, rest, 1, &mut layout, scopes, tokens);
    if !identifiers_pay && (!plan.pays(rest.len(), 1) || is_slight(rest.len(), plan.forecast.saved)) {
        return None;
    }
    let Plan { tokens, choices, mut forecast } = plan;
    forecast.saved += identifiers.saved;
    forecast.residuals += identifiers.cost;

    // The escape comes first, then the codes of the columns, and those of the phrases.
    let most_codes = MAX_COLUMN_CODES.saturating_sub(code_count(&columns));
    let mut assigned = assign(&layout.candidates, &choices, tokens, most_codes, &mut columns);
    let column_codes = 1 + code_count(&columns);
    let mut rarest = Rarest::new(cpu, block, &sampled, column_codes + MIN_PHRASE_CODES);
    let (unused, rare) = (rarest.count_up_to(0), rarest.count_up_to(block.len() / RARE_SPACING));
    rarest.values.truncate(unused.max(rare.min(column_codes + MIN_PHRASE_CODES)).max(column_codes));
    let (escapes, codes) = (rarest.occurrences(), rarest.values);
    if escapes > forecast.saved.min(block.len() / 16) || !may_pay(&forecast) {
        return None;
    }
    give_codes(&codes[1..column_codes], &mut columns, &mut assigned);
    let mut table = Table { escape: codes[0], columns, phrases: Vec::new() };
    let parts = Parts { block, identifiers: &identifiers, tokens, assigned: &assigned };
    let text = text.get(rest.len() + identifiers.occurrences.len() + escapes + write::WIDE);
    let len = write::text(parts, &table, &codes[unused.min(codes.len())..], text);
    let text = &mut text[..len];

    let sample = sample::for_phrases(text);
    let mut phrase_codes = codes[column_codes..].to_vec();
    phrase_codes.sort_unstable();
    let found = phrases::find(&sample, table.escape, phrase_codes.len()).into_iter().zip(phrase_codes);
    table.phrases = found.map(|(bytes, code)| Phrase { code, bytes: bytes.to_vec() }).collect();
    let len = phrases::replace(cpu, text, table.escape, &table.phrases);

    let (residuals, extra) = write::residuals(parts, &mut table);
    let (mut head, mut symbols) = (Vec::new(), Vec::new());
    table.write(&mut head);
    for (column, residuals) in table.columns.iter().zip(residuals) {
        memory::extend(if column.coding == Coding::Bytes { &mut head } else { &mut symbols }, &residuals);
    }
    // The decoder holds all three in the block's own buffer.
    if head.len() + len + symbols.len() > block.len() {
        return None;
    }
    block[..head.len()].copy_from_slice(&head);
    block[head.len()..][..len].copy_from_slice(&text[..len]);
    Some(Extracted { table, text_start: head.len(), len: head.len() + len, symbols, extra, forecast })
}

/// Whether the `candidates` take enough of a sample of `len` bytes. Prose and programs have a few percent of numbers too.
fn has_many_numbers(candidates: &[Candidate], len: usize) -> bool {
    // A clock is a sure sign of a log, however long its lines are.
    let weight = |candidate: &Candidate| if candidate.separators as u8 == b':' { 4 } else { 1 };
    candidates.iter().map(|candidate| weight(candidate) * candidate.sampled_len).sum::<usize>() >= len / 17
}
