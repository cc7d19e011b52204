//! The `extreme` codec: for each segment of a block, block sorting or LZ77, whichever is smaller.
//!
//! Sorting wins on prose and on measurements. LZ77 wins on programs, tables and near copies, and may copy from
//! any earlier segment. Both are coded by context mixing.

mod contest;
mod counter_lines;
mod estimate;
mod finder;
mod lz;
mod parse;
mod prices;
mod run_model;
mod sorted;
mod token;
mod token_model;

use super::cm::{COUNTERS_FOOTPRINT, segments};
use super::{Description, Encode, MinCopyLens, Workspace, payload_bound};
use crate::base::scratch::Scratch;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use crate::filter::programs::{self, Part};
use crate::filter::repeats::Repeats;
use crate::stage::bwt::mapping_footprint;
use crate::suffix::{self, Sorter};
use contest::Contest;
pub use estimate::Greedy;
use sorted::Sorted;
use std::ops::Range;

pub const DESCRIPTION: Description = Description {
    name: "extreme",
    id: Some(5),
    encode: Encode::InPlace(|work, method, block, out| encode(work, block, method.sorter, out)),
    decode,
    encoding_footprint: |_, len, ties| {
        // Beside the sort lie the segment's copy and its words, the fields of both methods, and the payload.
        let segment = len.min(sorted::MAX_LEN);
        let buffers = 2 * segment + 2 * payload_bound(segment) + payload_bound(len);
        suffix::footprint(segment) + ties(segment) + buffers + COUNTERS_FOOTPRINT + lz_encoding_footprint(len)
    },
    decoding_footprint: |len| {
        let segment = len.min(sorted::MAX_LEN);
        mapping_footprint(segment) + segment + COUNTERS_FOOTPRINT + LZ_DECODING_FOOTPRINT + len / 4
    },
    verifying_footprint: |len| len,
    sorts: true,
    wants_huge_pages: false,
    wants_regions: false,
    takes_fields: true,
    // Its own matches reach over the whole block, and cost less than copies.
    min_copy_lens: MinCopyLens { far: 256, near: 1 << 16, resumed: 128 },
};

/// A segment's method.
const SORTED: u8 = 0;
const TOKENS: u8 = 1;

/// The memory that LZ77 takes to encode a block of `len` bytes.
fn lz_encoding_footprint(len: usize) -> usize {
    2 * LZ_DECODING_FOOTPRINT
        + finder::footprint(len)
        + 2 * (4 * len.next_power_of_two()).min(4 << 20)
        + (1 << 20)
}

/// The memory that LZ77 takes to decode a block.
const LZ_DECODING_FOOTPRINT: usize = size_of::<token_model::Model>().next_multiple_of(2 << 20);

/// What carries over from segment to segment.
struct Encoder<'a> {
    work: &'a mut Workspace,
    sorter: Sorter,
    block: &'a mut [u8],
    greedy: Greedy,
    lz: Option<Box<lz::Encoder>>,
    /// Where the last program starts.
    origin: usize,
    /// The long repeats of the block, and the parts of earlier segments that stay filtered.
    repeats: Repeats,
    filtered: Vec<Part>,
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
    let repeats = Repeats::find(block, &mut work.arena);
    let mut encoder =
        Encoder { work, sorter, block, greedy, lz: None, origin: 0, repeats, filtered: Vec::new() };
    for len in lengths {
        memory::reserve_more(out, 2 * varint::MAX_LEN);
        varint::push(out, len as u64);
        encoder.encode_segment(start..start + len, out);
        start += len;
    }
}

impl Encoder<'_> {
    /// Drops the parts of code, or those of tables, if their filter spoils more matches than it makes. A greedy parse
    /// tells.
    #[inline(never)]
    fn drop_harmful(&mut self, range: Range<usize>, parts: &mut Vec<Part>, is_code: bool) {
        let tried = || parts.iter().filter(|part| part.is_code() == is_code);
        if tried().next().is_some() {
            // Near copies of a program match only if they are filtered alike, in earlier segments too.
            let earlier = Some(&self.greedy).filter(|_| is_code && range.start > 0);
            let estimate = |block: &[u8]| Greedy::new(range.len()).estimate(block, range.clone(), earlier);
            let plain = estimate(self.block);
            tried().for_each(|part| part.apply(self.block));
            let filtered = estimate(self.block);
            tried().for_each(|part| part.undo(self.block));
            parts.retain(|part| part.is_code() != is_code || filtered <= plain + plain / 32);
        }
    }

    fn encode_segment(&mut self, range: Range<usize>, out: &mut Vec<u8>) {
        let mut parts = programs::find_parts(self.block, range.clone(), &mut self.origin);
        let has_parts = !parts.is_empty();
        self.drop_harmful(range.clone(), &mut parts, false);
        let mut parts = programs::mirror_copies(parts, range.clone(), &self.filtered, self.repeats.targets());
        self.drop_harmful(range.clone(), &mut parts, true);

        let mut contest = Contest::new(&mut self.greedy, self.block, range.clone());
        let segment = &self.block[range.clone()];
        contest.enter(Sorted::new(self.work, segment, self.sorter), self.work);
        if !has_parts && contest.is_without_order(segment) {
            out.push(SORTED);
            return memory::extend(out, &contest.into_sorted_fields(self.work));
        }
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
                memory::extend(&mut self.filtered, &parts);
                varint::push_section(out, &coded);
            }
            None => {
                parts.iter().for_each(|part| part.undo(self.block));
                out.push(SORTED);
                memory::extend(out, &contest.into_sorted_fields(self.work));
            }
        }
    }
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    let (mut fields, mut start, mut parts, mut model) =
        (ByteReader(payload), 0, Vec::new(), Scratch::default());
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
