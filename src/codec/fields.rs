//! A block with fields: a filter, and then a codec for what is left.
//!
//! The table, the residuals that are bytes and the text go to the codec in one or two *pieces*. The other residuals go to
//! the Huffman stage.

use super::extreme::Greedy;
use super::{Codec, Method, Workspace, payload_bound, payload_for};
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use crate::filter::fields::pairs::{self, Refusal};
use crate::filter::fields::{self, Edition, Extracted, Forecast};
use crate::stage::huffman::{self, cluster::Plan};

/// Fewer bytes of residuals than this do not repay a piece of their own.
const MIN_PIECE_LEN: usize = 8000;
/// From this length on, a block of the `bwt` codec has its text in a piece of its own all the same, which a search can
/// then ask without decoding it.
const MIN_SEARCHED_LEN: usize = if cfg!(fuzzing) { 0 } else { 100_000 };

/// However short a block is, its forecast may be wrong by so many bytes.
const FORECAST_ERROR: usize = 1000;
/// With a larger share of its numbers in long repeats, a block may do better without columns.
const MAX_REPEATED_PERCENT: usize = 12;
/// With a larger share of the payload in its table, it may do better without pairs.
const MAX_TABLE_PERCENT: usize = 4;
/// A payload has room for that of a block of up to this length from the start.
const MAX_RESERVED_LEN: usize = 1 << 20;

/// The most pieces that a block of `len` bytes can have, since each may cost a fresh model.
fn max_pieces(len: usize) -> usize {
    2 + (len >> 18)
}

/// A payload with fields.
pub struct Filtered {
    /// It may be longer than its block if it is in doubt.
    pub payload: Vec<u8>,
    /// Whether one without fields is worth trying too. Otherwise the block is left garbled.
    pub is_in_doubt: bool,
    /// What its codes stand for.
    pub table: fields::Table,
}

fn estimate(sample: &[u8]) -> usize {
    Greedy::new(sample.len()).estimate(sample, 0..sample.len(), None)
}

/// Filters and encodes `block`, unless no filter is expected to pay.
///
/// The `bwt` codec is there for speed, so it also has pairs, and seldom leaves a doubt. The others are there for size.
#[inline(never)]
pub fn encode(work: &mut Workspace, method: Method, block: &mut [u8]) -> Result<Filtered, Refusal> {
    let is_quick = method.codec == Codec::Bwt;
    if block.len() < method.min_filtered_len {
        return Err(Refusal::Short);
    }
    // In a long repeat the columns save nothing, and their residuals are a loss.
    let may_pay = |&Forecast { saved, residuals, repeated_percent: repeated, .. }: &Forecast| {
        !is_quick || repeated <= MAX_REPEATED_PERCENT || saved * (100 - repeated) > 2 * residuals * repeated
    };
    let extracted =
        match fields::extract(work.cpu, block, &mut work.arena, &mut work.column, estimate, may_pay) {
            Some(extracted) => extracted,
            None if is_quick => pairs::extract(work.cpu, block, &mut work.column, estimate)?,
            None => return Err(Refusal::Irregular),
        };
    work.release_large();
    let Extracted { table, text_start, len, symbols, extra, forecast } = extracted;
    let has_head = text_start >= MIN_PIECE_LEN || (is_quick && block.len() >= MIN_SEARCHED_LEN);
    let head_len = if has_head { text_start } else { 0 };
    // With a smaller buffer than the bare codec takes, glibc gives its heap back after each block, which costs 5%.
    let mut payload = Vec::new();
    memory::reserve(&mut payload, payload_bound(block.len().min(MAX_RESERVED_LEN)));
    payload.push(1 + u8::from(has_head));
    push_piece(work, method, &mut block[..head_len], &mut payload);
    let coded_head_len = payload.len();
    push_piece(work, method, &mut block[head_len..len], &mut payload);
    let coded_text_len = if has_head { payload.len() - coded_head_len } else { 0 };
    push_symbols(work, table.columns.len(), symbols, extra, &mut payload);

    // Shorter repeats than the forecast looks for show in residuals that take far less than it says. They would have
    // cost the text as little.
    let overestimate = forecast.residuals.saturating_sub(payload.len() - coded_text_len);
    let is_settled = if table.columns.is_empty() {
        // A sample cannot show that a text is a few long repeats, which leave too little to repay the table.
        100 * coded_head_len <= MAX_TABLE_PERCENT * payload.len()
    } else if is_quick && has_head {
        overestimate <= forecast.saved && !forecast.has_unsampled_copies
    } else {
        forecast.repeated_percent <= MAX_REPEATED_PERCENT
            && forecast.saved > FORECAST_ERROR + payload.len() / 10 + 3 * overestimate / 4
            && overestimate < forecast.residuals / 2 + payload.len() / 4
    };
    let is_in_doubt = payload.len() >= block.len() || !is_settled;
    if is_in_doubt {
        payload.shrink_to_fit();
        decode(work, method.codec, table.edition(), &payload, block).expect("a payload decodes to its block");
    }
    Ok(Filtered { payload, is_in_doubt, table })
}

/// Appends `piece` to `payload`, unless it is empty.
fn push_piece(work: &mut Workspace, method: Method, piece: &mut [u8], payload: &mut Vec<u8>) {
    if piece.is_empty() {
        return;
    }
    let coded = payload_for(work, Method { is_filtered: true, ..method }, piece)
        .map_or_else(Vec::new, |(_, coded)| coded);
    memory::reserve_more(payload, coded.len() + 2 * varint::MAX_LEN);
    varint::push(payload, piece.len() as u64);
    varint::push_section(payload, &coded);
}

/// Appends the symbols of so many columns to `payload`, and their extra bits.
fn push_symbols(
    work: &mut Workspace,
    column_count: usize,
    symbols: Vec<u8>,
    extra: Vec<u8>,
    payload: &mut Vec<u8>,
) {
    memory::reserve_more(payload, 2 * symbols.len() + extra.len() + 5000);
    let tables = (symbols.len() / 600).isqrt().max(column_count.min(symbols.len() / 1500)).clamp(1, 16);
    let plan =
        Plan { alphabet: 256, group_len: 64, tables, sampled_groups: 64, rounds: (4, 1), exact_rounds: 0 };
    huffman::encode(work.cpu, &symbols, plan, &mut work.bits, payload);
    varint::push_section(payload, &extra);
}

/// A payload, cut into its parts.
pub struct Parts<'a> {
    /// The length of each, and its payload.
    pub pieces: Vec<(usize, &'a [u8])>,
    ending: &'a [u8],
}

impl<'a> Parts<'a> {
    /// Reads the payload of a block of `len` bytes.
    pub fn read(payload: &'a [u8], len: usize) -> Result<Self, Malformed> {
        let (mut input, mut pieces, mut left) = (ByteReader(payload), Vec::new(), len);
        for _ in 0..input.count(max_pieces(len), "there are too many pieces")? {
            let piece_len = input.count(left, "a piece is longer than its block")?;
            require(piece_len > 0, "a piece is empty")?;
            pieces.push((piece_len, input.section()?));
            left -= piece_len;
        }
        Ok(Self { pieces, ending: input.0 })
    }

    /// Makes `block`, which starts with the decoded pieces, the original.
    pub fn expand(&self, work: &mut Workspace, edition: Edition, block: &mut [u8]) -> Result<(), Malformed> {
        let (mut input, len) = (ByteReader(self.ending), self.pieces.iter().map(|(len, _)| len).sum());
        let rest = &mut block[len..];
        let symbol_count =
            huffman::decode_into(work.cpu, &mut input, 256, rest.len(), |count| &mut rest[..count])?.len();
        let extra = input.section()?;
        require(input.0.is_empty(), "bytes follow the last section")?;
        fields::expand(work.cpu, edition, block, len, symbol_count, extra, &mut work.arena)
    }
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(
    work: &mut Workspace,
    codec: Codec,
    edition: Edition,
    payload: &[u8],
    block: &mut [u8],
) -> Result<(), Malformed> {
    let (parts, mut start) = (Parts::read(payload, block.len())?, 0);
    for &(len, piece) in &parts.pieces {
        super::decode(work, codec, piece, &mut block[start..][..len])?;
        start += len;
    }
    parts.expand(work, edition, block)
}
