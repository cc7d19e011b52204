//! The `extreme` codec: for each segment of a block, block sorting or LZ77, whichever is smaller.
//!
//! Sorting wins on prose and on measurements. LZ77 wins on programs, tables and near copies, and may copy from
//! any earlier segment. Both are coded by context mixing.

mod contest;
mod estimate;
mod finder;
mod lines;
mod lz;
mod parse;
mod prices;
mod run_model;
mod sorted;
mod token;
mod token_model;

use super::Workspace;
use super::cm::segments;
use crate::base::varint::{self, Fields};
use crate::base::{Malformed, memory, require, scratch::Scratch};
use crate::stage::programs::{self, Part};
use crate::suffix::Sorter;
use contest::Contest;
use estimate::Greedy;
use sorted::Sorted;
use std::ops::Range;

pub use sorted::MAX_LEN as MAX_SORTED_LEN;

/// A segment's method.
const SORTED: u8 = 0;
const TOKENS: u8 = 1;

/// The memory that LZ77 takes to encode a block of `len` bytes.
pub fn lz_encoding_footprint(len: usize) -> usize {
    2 * LZ_DECODING_FOOTPRINT
        + finder::footprint(len)
        + 2 * (4 * len.next_power_of_two()).min(4 << 20)
        + (1 << 20)
}

/// The same to decode one.
pub const LZ_DECODING_FOOTPRINT: usize = size_of::<token_model::Model>().next_multiple_of(2 << 20);

/// What carries over from segment to segment.
struct Encoder<'a> {
    work: &'a mut Workspace,
    sorter: Sorter,
    block: &'a mut [u8],
    greedy: Greedy,
    lz: Option<Box<lz::Encoder>>,
    /// Where the last program starts.
    origin: usize,
}

/// Appends the payload for `block`, whose bytes it garbles.
#[inline(never)]
pub fn encode(work: &mut Workspace, block: &mut [u8], sorter: Sorter, out: &mut Vec<u8>) {
    let divide = |len: usize| {
        let count = len.div_ceil(sorted::MAX_LEN);
        (0..count).map(move |index| (len + index) / count)
    };
    let lengths: Vec<usize> = segments::split(block).into_iter().flat_map(divide).collect();
    let (greedy, mut start) = (Greedy::new(block.len()), 0);
    let mut encoder = Encoder { work, sorter, block, greedy, lz: None, origin: 0 };
    for len in lengths {
        memory::reserve_more(out, 2 * varint::MAX_LEN);
        varint::push(out, len as u64);
        encoder.encode_segment(start..start + len, out);
        start += len;
    }
}

impl Encoder<'_> {
    /// Tables that recur are worth more as matches, which their filter would spoil. A greedy parse tells.
    #[inline(never)]
    fn drop_harmful_tables(&mut self, range: Range<usize>, parts: &mut Vec<Part>) {
        let tables = || parts.iter().filter(|part| part.code_len() == 0);
        if tables().next().is_some() {
            let estimate = |block: &[u8]| Greedy::new(range.len()).estimate(block, range.clone());
            let plain = estimate(self.block);
            tables().for_each(|table| table.apply(self.block));
            let filtered = estimate(self.block);
            tables().for_each(|table| table.undo(self.block));
            parts.retain(|part| part.code_len() > 0 || filtered <= plain + plain / 32);
        }
    }

    fn encode_segment(&mut self, range: Range<usize>, out: &mut Vec<u8>) {
        let (segment, mut contest) =
            (&self.block[range.clone()], Contest::new(&mut self.greedy, self.block, range.clone()));
        if !contest.has_repeats() && estimate::is_noise(segment) {
            out.push(SORTED);
            return sorted::encode_plain(segment, out);
        }
        // Sorting does not win on real machine code, but a short segment is quickly tried.
        let mut parts = programs::find_parts(self.block, range.clone(), &mut self.origin);
        if parts.iter().map(Part::code_len).sum::<usize>() <= (range.len() / 3).max(1 << 18) {
            contest.enter(Sorted::new(self.work, segment, self.sorter), self.work);
        }
        self.drop_harmful_tables(range.clone(), &mut parts);
        let mut list = Vec::new();
        Part::write_all(&parts, range.start, &mut list);
        parts.iter().for_each(|part| part.apply(self.block));

        let lz = self.lz.get_or_insert_with(|| lz::Encoder::new(self.block.len()));
        let (cpu, is_trial) = (self.work.cpu, contest.has_rival());
        let may_win = |position, coded_len| contest.may_win(self.work, position, list.len() + coded_len);
        match lz.encode(cpu, self.block, range, is_trial, may_win) {
            Some(coded) => {
                memory::reserve_more(out, 1 + list.len() + varint::MAX_LEN + coded.len());
                out.push(TOKENS);
                out.extend(list);
                varint::push_section(out, &coded);
            }
            None => {
                parts.iter().for_each(|part| part.undo(self.block));
                out.push(SORTED);
                memory::extend(out, &contest.into_sorted_fields());
            }
        }
    }
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    let (mut fields, mut start, mut parts, mut model) = (Fields(payload), 0, Vec::new(), Scratch::default());
    while start < block.len() {
        let end = start + segments::read_len(&mut fields, block.len() - start)?;
        require(end - start <= sorted::MAX_LEN, "a segment is too long")?;
        match fields.byte()? {
            SORTED => sorted::decode(work, &mut fields, &mut block[start..end])?,
            TOKENS => {
                Part::read_all(&mut fields, start..end, &mut parts)?;
                lz::decode(work.cpu, &mut model, fields.section()?, &mut block[..end], start)?;
            }
            _ => return Err(Malformed("a segment's method is unknown")),
        }
        start = end;
    }
    // Matches copy filtered bytes, so the filters are undone last.
    parts.iter().for_each(|part| part.undo(block));
    require(fields.0.is_empty(), "bytes follow the last segment")
}
