//! The encoder: takes the columns and the phrases out of a block, if that pays.

use super::candidates::{self, Candidate, Token};
use super::choose::{Choice, Forecast, greatest_common_divisor};
use super::plan::Plan;
use super::rarest::Rarest;
use super::residual::{self, Coding, zigzag};
use super::table::{Column, Phrase, Table};
use super::{phrases, sample};
use crate::base::bits::{self, BitWriter};
use crate::base::{cpu::Cpu, histogram, memory, scratch::Scratch, varint};
use std::cell::LazyCell;

/// A shorter block does not repay a table.
const MIN_BLOCK_LEN: usize = 2000;
/// From the first length on, a block that is no log is searched only if the filter would pay on its
/// sample. From the second, that holds for every block.
const MIN_TRIED_LEN: usize = 100_000;
const MIN_TRIED_LOG_LEN: usize = 3 << 20;
/// The sample is tried with only so many of the candidates, those that take most of it.
const MAX_TRIED_CANDIDATES: usize = 24;
/// If a block lacks too few values to leave so many for phrases, they also get values that occur once in so many bytes.
const MIN_PHRASE_CODES: usize = 64;
const RARE_SPACING: usize = 50_000;
/// The tokens take no more memory than a sort of this length does. Numbers past that stay in the text.
const MAX_TOKEN_WORDS: usize = 24 << 20;
/// Short stretches of text are copied in one piece of this length.
const WIDE: usize = 32;
const NO_COLUMN: u8 = u8::MAX;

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
    let sample = sample::for_columns(block);
    let mut layout = candidates::find(cpu, &sample);
    let candidates = &layout.candidates;
    // Prose and programs have a few percent of numbers too. A clock is a sure sign of a log, however long its lines are.
    let weight = |candidate: &Candidate| if candidate.separators as u8 == b':' { 4 } else { 1 };
    if candidates.iter().map(|candidate| weight(candidate) * candidate.sampled_len).sum::<usize>()
        < sample.len() / 17
    {
        return None;
    }
    let words: &mut [u8] = bytemuck::cast_slice_mut(arena.get(block.len().min(MAX_TOKEN_WORDS)));
    let tokens = bytemuck::pod_align_to_mut(words).1;
    let estimated_len = LazyCell::new(|| estimate(&sample));
    let sampled = histogram(&sample);
    let is_text = sampled.iter().filter(|&&count| count == 0).count() >= MIN_PHRASE_CODES;
    let is_log = is_text && candidates.iter().any(|candidate| candidate.is_time);
    // A gain of a percent or two is not worth the time. In a log, the gain is about twice the forecast.
    let is_slight = |text: &[u8], saved: usize| {
        let weighted = if is_log { 96 * saved } else { 48 * saved };
        saved < text.len() / 128 && weighted < *estimated_len * (text.len() / sample.len())
    };
    // Reading all the numbers of a block takes up to half as long as sorting it, so the sample must speak for that.
    if block.len() >= if is_log { MIN_TRIED_LOG_LEN } else { MIN_TRIED_LEN } {
        let untried = layout.candidates.split_off(layout.candidates.len().min(MAX_TRIED_CANDIDATES));
        Plan::new(cpu, &sample, block.len() / sample.len(), &mut layout, tokens, is_slight)?;
        layout.candidates.extend(untried);
    }
    let Plan { tokens, choices, forecast } = Plan::new(cpu, block, 1, &mut layout, tokens, is_slight)?;

    // The escape comes first, then the codes of the columns, and those of the phrases.
    let column_codes = 1 + choices.iter().flatten().count();
    let mut rarest = Rarest::new(cpu, block, &sampled, column_codes + MIN_PHRASE_CODES);
    let (unused, rare) = (rarest.count_up_to(0), rarest.count_up_to(block.len() / RARE_SPACING));
    rarest.values.truncate(unused.max(rare.min(column_codes + MIN_PHRASE_CODES)).max(column_codes));
    let (escapes, codes) = (rarest.occurrences(), rarest.values);
    if escapes > forecast.saved.min(block.len() / 16) || !may_pay(&forecast) {
        return None;
    }
    let (mut table, columns) = table_for(&layout.candidates, &choices, tokens, &codes);
    let text = text.get(block.len() + escapes + WIDE);
    let len = write_text(block, tokens, &columns, &table, &codes[unused.min(codes.len())..], text);
    let text = &mut text[..len];

    let sample = sample::for_phrases(text);
    let mut phrase_codes = codes[1 + table.columns.len()..].to_vec();
    phrase_codes.sort_unstable();
    let found = phrases::find(&sample, table.escape, phrase_codes.len()).into_iter().zip(phrase_codes);
    table.phrases = found.map(|(bytes, code)| Phrase { code, bytes: bytes.to_vec() }).collect();
    let len = phrases::replace(cpu, text, table.escape, &table.phrases);

    let (residuals, extra) = write_residuals(tokens, &columns, &mut table);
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

/// A table with the chosen columns, and the column of each candidate. `codes` has the rarest bytes first.
fn table_for(
    candidates: &[Candidate],
    choices: &[Option<Choice>],
    tokens: &[Token],
    codes: &[u8],
) -> (Table, [u8; 256]) {
    let (mut table, mut columns) = (Table { escape: codes[0], ..Table::default() }, [NO_COLUMN; 256]);
    let chosen = || choices.iter().enumerate().filter_map(|(index, choice)| Some((index, (*choice)?)));
    chosen().zip(0..).for_each(|((index, _), column)| columns[index] = column);
    for ((index, Choice { source, coding, least, may_have_unit, .. }), &code) in chosen().zip(&codes[1..]) {
        let first = || {
            tokens.iter().find(|token| usize::from(token.candidate) == index).map_or(0, |token| token.value)
        };
        table.columns.push(Column {
            code,
            shape: candidates[index].shape.clone(),
            source: source.map(|source| columns[source].into()),
            start: if source.is_some() { first() } else { least },
            unit: u64::from(!may_have_unit),
            coding,
            len: 0,
        });
    }
    if table.columns.iter().any(|column| column.unit == 0) {
        let mut units: Vec<u64> = table.columns.iter().map(|column| column.unit).collect();
        for_each_difference(tokens, &columns, &table, |column, difference| {
            let unit = &mut units[column];
            if *unit != 1 {
                *unit = greatest_common_divisor(difference.unsigned_abs(), *unit);
            }
        });
        let is_usable = |unit: &u64| (1..=i64::MAX as u64).contains(unit);
        table
            .columns
            .iter_mut()
            .zip(units)
            .for_each(|(column, unit)| column.unit = Some(unit).filter(is_usable).unwrap_or(1));
    }
    (table, columns)
}

/// Calls `visit` with the column of each token that has one, and with its value less its prediction.
#[inline(always)]
fn for_each_difference(
    tokens: &[Token],
    columns: &[u8; 256],
    table: &Table,
    mut visit: impl FnMut(usize, i64),
) {
    // After each column's last value come the starts, which predict the columns that have no source.
    let (mut lasts, mut sources) = (memory::zeroed_box::<[i64; 512]>(), [0u16; 256]);
    for (index, column) in table.columns.iter().enumerate() {
        (lasts[index], lasts[256 + index]) = (column.start, column.start);
        sources[index] = column.source.unwrap_or(256 + index) as u16;
    }
    for &Token { value, candidate, .. } in tokens {
        let column = usize::from(columns[usize::from(candidate)]);
        if column != usize::from(NO_COLUMN) {
            visit(column, value.wrapping_sub(lasts[usize::from(sources[column]) % 512]));
            lasts[column] = value;
        }
    }
}

/// Writes `block` to `text` with codes for the numbers of the columns, and with an escape before each of the bytes
/// that are `escaped`. Returns the length.
#[inline(never)]
fn write_text(
    block: &[u8],
    tokens: &[Token],
    columns: &[u8; 256],
    table: &Table,
    escaped: &[u8],
    text: &mut [u8],
) -> usize {
    let mut is_escaped = [false; 256];
    escaped.iter().for_each(|&byte| is_escaped[usize::from(byte)] = true);
    let copy = |text: &mut [u8], mut written: usize, start: usize, end: usize| {
        if !escaped.is_empty() {
            for &byte in &block[start..end] {
                text[written] = table.escape;
                written += usize::from(is_escaped[usize::from(byte)]);
                text[written] = byte;
                written += 1;
            }
            return written;
        }
        match block[start..].first_chunk::<WIDE>() {
            Some(wide) if end - start <= WIDE => text[written..][..WIDE].copy_from_slice(wide),
            _ => text[written..][..end - start].copy_from_slice(&block[start..end]),
        }
        written + end - start
    };
    let (mut read, mut written) = (0, 0);
    for token in tokens {
        if let Some(column) = table.columns.get(usize::from(columns[usize::from(token.candidate)])) {
            written = copy(text, written, read, token.start());
            text[written] = column.code;
            (read, written) = (token.end(), written + 1);
        }
    }
    copy(text, written, read, block.len())
}

/// The symbols or bytes of each column, whose lengths it notes in `table`, and the extra bits.
#[inline(never)]
fn write_residuals(tokens: &[Token], columns: &[u8; 256], table: &mut Table) -> (Vec<Vec<u8>>, Vec<u8>) {
    let (mut streams, mut buffer) = (vec![Vec::new(); table.columns.len()], Vec::new());
    // No residual has more extra bits than its difference has bits.
    let mut bit_count = 0;
    let residual_of = |column: &Column, difference: i64| {
        if column.unit == 1 { difference } else { difference / column.unit as i64 }
    };
    for_each_difference(tokens, columns, table, |_, difference| {
        bit_count += 64 - (difference ^ difference >> 63).leading_zeros() as usize
    });
    let mut extra = BitWriter::new(bits::buffer_for(&mut buffer, bit_count));
    for_each_difference(tokens, columns, table, |index, difference| {
        let (column, stream) = (&table.columns[index], &mut streams[index]);
        memory::reserve_more(stream, varint::MAX_LEN);
        match column.coding {
            Coding::Classes => stream.push(residual::put(residual_of(column, difference), &mut extra)),
            Coding::Bytes => varint::push(stream, zigzag(residual_of(column, difference))),
        }
    });
    let len = extra.finish().len();
    buffer.truncate(len);
    table.columns.iter_mut().zip(&streams).for_each(|(column, stream)| column.len = stream.len());
    (streams, buffer)
}
