//! A block with fields: the filter, and then a codec for what is left.
//!
//! The table, the residuals that are bytes and the text go to the codec in one or two *pieces*. The other residuals go to
//! the Huffman stage.

use super::extreme::Greedy;
use super::{Codec, Method, Workspace, payload_for};
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use crate::filter::fields::{self, Forecast};
use crate::stage::huffman::cluster::Plan;
use crate::stage::huffman::{self};

/// Fewer bytes of residuals than this do not repay a piece of their own.
const MIN_PIECE_LEN: usize = 8000;

/// However short a block is, its forecast may be wrong by so many bytes.
const FORECAST_ERROR: usize = 1000;

/// The most pieces that a block of `len` bytes can have, since each may cost a fresh model.
fn max_pieces(len: usize) -> usize {
    2 + (len >> 18)
}

/// A payload with fields.
pub struct Filtered {
    /// It may be longer than its block, unless it is surely smaller.
    pub payload: Vec<u8>,
    /// Whether it is surely smaller than one without. Only then is the block left garbled.
    pub is_surely_smaller: bool,
    /// What its codes stand for.
    pub table: fields::Table,
}

/// Filters and encodes `block`, unless the filter is not expected to pay.
#[inline(never)]
pub fn encode(work: &mut Workspace, method: Method, block: &mut [u8]) -> Option<Filtered> {
    let estimate = |sample: &[u8]| Greedy::new(sample.len()).estimate(sample, 0..sample.len(), None);
    let mut extracted = fields::extract(work.cpu, block, &mut work.arena, &mut work.column, estimate)?;
    let (symbols, mut payload) = (std::mem::take(&mut extracted.symbols), Vec::new());
    work.release_large();

    let (head, text) = block[..extracted.len]
        .split_at_mut(extracted.text_start * usize::from(extracted.text_start >= MIN_PIECE_LEN));
    let pieces: Vec<&mut [u8]> = [head, text].into_iter().filter(|piece| !piece.is_empty()).collect();
    varint::push(&mut payload, pieces.len() as u64);
    let mut text_len = 0;
    for (number, piece) in pieces.into_iter().enumerate() {
        varint::push(&mut payload, piece.len() as u64);
        let coded = payload_for(work, method, piece).map_or_else(Vec::new, |(_, coded)| coded);
        text_len += if number > 0 { coded.len() } else { 0 };
        memory::reserve_more(&mut payload, coded.len() + 2 * varint::MAX_LEN);
        varint::push_section(&mut payload, &coded);
    }
    memory::reserve_more(&mut payload, 2 * symbols.len() + extracted.extra.len() + 5000);
    let tables = (symbols.len() / 600)
        .isqrt()
        .max(extracted.table.columns.len().min(symbols.len() / 1500))
        .clamp(1, 16);
    let plan =
        Plan { alphabet: 256, group_len: 64, tables, sampled_groups: 64, rounds: (4, 1), exact_rounds: 0 };
    huffman::encode(work.cpu, &symbols, plan, &mut work.bits, &mut payload);
    varint::push_section(&mut payload, &std::mem::take(&mut extracted.extra));

    // Shorter repeats than the forecast looks for show in residuals that take far less than it says. They would have
    // cost the text as little.
    let Forecast { saved, residuals, has_long_repeats, .. } = extracted.forecast;
    let overestimate = residuals.saturating_sub(payload.len() - text_len);
    let is_surely_smaller = !has_long_repeats
        && saved > FORECAST_ERROR + payload.len() / 10 + 3 * overestimate / 4
        && overestimate < residuals / 2 + payload.len() / 4
        && payload.len() < block.len();
    if !is_surely_smaller {
        decode(work, method.codec, &payload, block).expect("a payload decodes to its block");
    }
    payload.shrink_to_fit();
    Some(Filtered { payload, is_surely_smaller, table: extracted.table })
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, codec: Codec, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    let (mut input, mut len) = (ByteReader(payload), 0);
    for _ in 0..input.count(max_pieces(block.len()), "there are too many pieces")? {
        let piece_len = input.count(block.len() - len, "a piece is longer than its block")?;
        require(piece_len > 0, "a piece is empty")?;
        super::decode(work, codec, input.section()?, &mut block[len..][..piece_len])?;
        len += piece_len;
    }
    let rest = &mut block[len..];
    let symbol_count =
        huffman::decode_into(work.cpu, &mut input, 256, rest.len(), |count| &mut rest[..count])?.len();
    let extra = input.section()?;
    require(input.0.is_empty(), "bytes follow the last section")?;
    fields::expand(work.cpu, block, len, symbol_count, extra, &mut work.arena)
}
