//! The encoder: takes the columns and the phrases out of a block, if that pays.

use super::candidates::{self, Candidate, Token};
use super::choose::{Choice, Forecast, greatest_common_divisor};
use super::phrases;
use super::plan::Plan;
use super::residual::{self, Coding, zigzag};
use super::table::{Column, Phrase, Table};
use crate::base::bits::{self, BitWriter};
use crate::base::{cpu::Cpu, memory, scratch::Scratch, varint};
use std::cell::LazyCell;

/// A shorter block does not repay a table.
const MIN_BLOCK_LEN: usize = 2000;
/// From this length on, a block is searched only if the filter would pay on its sample.
const MIN_TRIED_LEN: usize = 3 << 20;
/// A sample is made of pieces of about this length.
const PIECE_LEN: usize = 2048;
/// The tokens take no more memory than a sort of this length does. Numbers past that stay in the text.
const MAX_TOKEN_WORDS: usize = 24 << 20;
/// Short stretches of text are copied in one piece of this length.
const WIDE: usize = 32;
const NO_COLUMN: u8 = u8::MAX;

/// A block that now starts with the table, the residuals that are bytes, and the text.
pub struct Extracted {
    pub table: Table,
    pub text_start: usize,
    pub len: usize,
    /// The symbols of the other residuals, column by column, and their extra bits in the order of the text.
    pub symbols: Vec<u8>,
    pub extra: Vec<u8>,
    pub forecast: Forecast,
}

/// Whole lines from all over `text`, about `len` bytes of them.
fn sample_of(text: &[u8], len: usize) -> Vec<u8> {
    let (spacing, mut sample) = (text.len().div_ceil(len / PIECE_LEN).max(PIECE_LEN), Vec::new());
    for chunk in text.chunks(spacing) {
        let first_line = memchr::memchr(b'\n', &chunk[..chunk.len().min(spacing - PIECE_LEN)]);
        let piece = &chunk[first_line.map_or(0, |end| end + 1)..];
        let piece = &piece[..piece.len().min(PIECE_LEN)];
        let last_line =
            memchr::memrchr(b'\n', piece).filter(|&end| end > PIECE_LEN / 2 && spacing > PIECE_LEN);
        memory::extend(&mut sample, &piece[..last_line.map_or(piece.len(), |end| end + 1)]);
    }
    sample
}

/// Filters `block` in place, or leaves it as it is if that would not pay. `arena` and `text` are working memory.
/// `estimate` tells roughly how long a sample is once it is compressed.
#[inline(never)]
pub fn extract(
    cpu: Cpu,
    block: &mut [u8],
    arena: &mut Scratch<u32>,
    text: &mut Scratch<u8>,
    estimate: fn(&[u8]) -> usize,
) -> Option<Extracted> {
    if block.len() < MIN_BLOCK_LEN {
        return None;
    }
    let sample = sample_of(block, (block.len() / 40).clamp(32 << 10, 256 << 10));
    let mut candidates = candidates::find(cpu, &sample);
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
    // A gain of a percent or two would have to be confirmed by coding the block both ways, which takes too long.
    let is_slight = |text: &[u8], saved: usize| {
        saved < text.len() / 128 && 48 * saved < *estimated_len * (text.len() / sample.len())
    };
    if block.len() >= MIN_TRIED_LEN {
        Plan::new(cpu, &sample, block.len() / sample.len(), &mut candidates, tokens, is_slight)?;
    }
    let Plan { tokens, choices, forecast, codes, unused, escapes } =
        Plan::new(cpu, block, 1, &mut candidates, tokens, is_slight)?;
    let (mut table, columns) = table_for(&candidates, &choices, tokens, &codes);
    let text = text.get(block.len() + escapes + WIDE);
    let len = write_text(block, tokens, &columns, &table, &codes[unused.min(codes.len())..], text);
    let text = &mut text[..len];

    let sample = sample_of(text, (text.len() / 40).clamp(24 << 10, 128 << 10));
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
