//! The `cm` codec: block sorting, then context mixing and arithmetic coding.
//!
//! A block is cut into segments. Each is filtered, rid of its long repeats, transformed and coded,
//! all in the block's own buffer: a large block leaves no memory for a copy.

pub mod column;
mod model;
pub mod segments;
pub mod tree;

use super::{Description, Encode, MinCopyLens, Workspace, payload_bound};
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};
use crate::filter::binary::Filter;
use crate::filter::repeats::Repeats;
use crate::stage::bwt::mapping_footprint;
use crate::suffix::{self, Sorter};
use model::Model;

/// The memory for the counters of a model of runs.
pub const COUNTERS_FOOTPRINT: usize = 2 << 20;

pub const DESCRIPTION: Description = Description {
    name: "cm",
    id: Some(4),
    encode: Encode::InPlace(|work, method, block, out| encode(work, block, method.sorter, out)),
    decode,
    // A large block's payload takes the place of the sort's words.
    encoding_footprint: |_, len, ties| {
        suffix::footprint(len) + ties(len) + payload_bound(len.min(4 << 20)) + COUNTERS_FOOTPRINT
    },
    decoding_footprint: |len| mapping_footprint(len) + COUNTERS_FOOTPRINT + len / 8,
    verifying_footprint: |len| len,
    sorts: true,
    wants_huge_pages: false,
    wants_regions: true,
    takes_fields: true,
    min_copy_lens: MinCopyLens { far: 128, near: 512, resumed: 48 },
};

/// Filters are tried on this many pieces of a segment, of this length.
const TRIAL: (usize, usize) = (4, 1 << 15);

/// Appends the payload for `block`, whose bytes it garbles.
#[inline(never)]
pub fn encode(work: &mut Workspace, block: &mut [u8], sorter: Sorter, out: &mut Vec<u8>) {
    let mut rest = block;
    for len in segments::split(rest) {
        let segment = rest.split_off_mut(..len).expect("the segments add up to the block");
        varint::push(out, len as u64);

        let filter = choose_filter(work, segment);
        let text = prepare(work, segment, filter, out);
        let starts = column::sort(work, text, sorter);
        column::encode::<Model>(work, text, &starts, out);
    }
}

/// Filters `segment` and takes out its long repeats, and appends the description of both. Returns the text to sort.
pub fn prepare<'a>(
    work: &mut Workspace,
    segment: &'a mut [u8],
    filter: Filter,
    out: &mut Vec<u8>,
) -> &'a [u8] {
    filter.write(out);
    filter.apply(segment);

    let repeats = Some(Repeats::find(segment, &mut work.arena))
        .filter(|found| found.total_len() > segment.len() / 100)
        .unwrap_or_default();
    repeats.write(out);
    repeats.remove(segment)
}

/// Undoes [`prepare`]. `decode_text` reads the fields after its description, and fills the text.
pub fn restore(
    fields: &mut ByteReader,
    segment: &mut [u8],
    decode_text: impl FnOnce(&mut ByteReader, &mut [u8]) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    let (filter, repeats) = (Filter::read(fields)?, Repeats::read(fields, segment.len())?);
    decode_text(fields, &mut segment[repeats.total_len()..])?;
    repeats.restore(segment);
    filter.undo(segment);
    Ok(())
}

/// Keeps a filter only if the `bwt` codec, on a sample, gains by it.
#[inline(never)]
pub fn choose_filter(work: &mut Workspace, segment: &[u8]) -> Filter {
    let spacing = (segment.len() / TRIAL.0).max(TRIAL.1) & !0xfff;
    let pieces = segment
        .chunks(spacing)
        .take(TRIAL.0)
        .map(|piece| &piece[(piece.len().saturating_sub(TRIAL.1) / 2) & !1..]);
    let sample = pieces.flat_map(|piece| piece.iter().take(TRIAL.1)).copied().collect::<Vec<u8>>();
    let candidates = Filter::candidates(&sample);
    if candidates.is_empty() {
        return Filter::None;
    }
    let cost = |filter: &Filter| {
        let (mut filtered, mut payload) = (sample.clone(), Vec::new());
        filter.apply(&mut filtered);
        super::bwt::encode(work, &filtered, Sorter::Auto, &mut payload);
        // The sample overstates a filter's gain, since unfiltered bytes profit most from a whole segment's contexts.
        // And if it is only a part, a gain of a few bytes just shows that it has missed what costs most.
        match filter {
            Filter::None | Filter::X86 => 100 * payload.len(),
            _ => 103 * payload.len() + if sample.len() < segment.len() { sample.len() / 4 } else { 0 },
        }
    };
    [Filter::None].into_iter().chain(candidates).min_by_key(cost).unwrap_or(Filter::None)
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], mut block: &mut [u8]) -> Result<(), Malformed> {
    let mut fields = ByteReader(payload);
    while !block.is_empty() {
        let len = segments::read_len(&mut fields, block.len())?;
        let segment = block.split_off_mut(..len).expect("the length was checked");
        restore(&mut fields, segment, |fields, text| column::decode::<Model>(work, fields, text))?;
    }
    require(fields.0.is_empty(), "bytes follow the last segment")
}
