//! The `cm` codec: block sorting, then context mixing and arithmetic coding.
//!
//! A block is cut into segments. Each is filtered, rid of its long repeats, transformed and coded,
//! all in the block's own buffer: a large block leaves no memory for a copy.

mod mixer;
mod model;
mod segments;
mod tree;

use super::Workspace;
use crate::base::varint::{self, Fields};
use crate::base::{Malformed, common_prefix_len, cpu::Cpu, require, scratch::Scratch, set_bits};
use crate::stage::bwt::{self, LfMappingBuilder, Starts};
use crate::stage::mtf::{self, Run};
use crate::stage::{arithmetic, filter::Filter, repeats::Repeats};
use crate::suffix::Sorter;
use model::Model;
use tree::Tree;

/// How a segment's text is held.
const PLAIN: u8 = 0;
const SORTED: u8 = 1;
/// No segment but a block's last is shorter, since each costs a fresh model.
const MIN_SEGMENT_LEN: usize = 1 << 16;
/// Filters are tried on this many pieces of a segment, of this length.
const TRIAL: (usize, usize) = (4, 1 << 15);
/// From this length on, the sort's memory is given back before the payload takes any.
const LARGE: usize = 4 << 20;
const RUN_BATCH: usize = 1024;

/// Appends the payload for `block`, whose bytes it garbles.
#[inline(never)]
pub fn encode(work: &mut Workspace, block: &mut [u8], sorter: Sorter, out: &mut Vec<u8>) {
    let mut rest = block;
    for len in segments::split(rest) {
        let segment = rest.split_off_mut(..len).expect("the segments add up to the block");
        varint::push(out, len as u64);

        let filter = choose_filter(work, segment);
        filter.write(out);
        filter.apply(segment);

        let repeats = Some(Repeats::find(segment, &mut work.arena))
            .filter(|found| found.total_len() > len / 100)
            .unwrap_or_default();
        repeats.write(out);
        encode_text(work, repeats.remove(segment), sorter, out);
    }
}

/// Keeps a filter only if the `bwt` codec, on a sample, gains by it.
#[inline(never)]
fn choose_filter(work: &mut Workspace, segment: &[u8]) -> Filter {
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
        payload.len() * if matches!(filter, Filter::None | Filter::X86) { 100 } else { 103 }
    };
    [Filter::None].into_iter().chain(candidates).min_by_key(cost).unwrap_or(Filter::None)
}

/// How many runs each byte has.
#[inline(never)]
fn count_runs(cpu: Cpu, column: &[u8]) -> [u32; 256] {
    let mut counts = [0; 256];
    cpu.run(
        #[inline(always)]
        |cpu| {
            for start in (0..column.len()).step_by(64) {
                set_bits(mtf::run_ends(cpu, column, start))
                    .for_each(|last| counts[usize::from(column[start + last])] += 1);
            }
        },
    );
    counts
}

fn encode_text(work: &mut Workspace, text: &[u8], sorter: Sorter, out: &mut Vec<u8>) {
    let (column, starts) = bwt::forward(text, sorter, &mut work.suffixes, &mut work.arena, &mut work.column);
    if text.len() >= LARGE {
        work.arena = Scratch::default();
    }
    code_column(work.cpu, &mut work.counters, text, column, &starts, out);
}

/// Appends the coded column, or `text` itself if that is shorter. Its large frame is not on the stack during the sort.
#[inline(never)]
fn code_column(
    cpu: Cpu,
    counters: &mut Scratch<i32>,
    text: &[u8],
    column: &[u8],
    starts: &Starts,
    out: &mut Vec<u8>,
) {
    let run_counts = count_runs(cpu, column);

    // Only noise has as few runs as chance gives, and modelling it would take the longest of all.
    let start = out.len();
    crate::base::memory::reserve(out, start + super::payload_bound(text.len()));
    if run_counts.iter().sum::<u32>() as usize <= text.len() - text.len() / 200 {
        out.push(SORTED);
        starts.write(text.len(), out);
        let length_place = out.len();
        out.extend([0; 4]);
        let mut coder = arithmetic::Encoder::new(out);
        let tree = Tree::code(&mut coder, &run_counts).expect("the tree fits its bytes");
        cpu.run(
            #[inline(always)]
            |_| {
                // Made here, the model is on the stack only once.
                let mut model = Model::new(&tree, counters);
                let (mut coder, mut rest) = (coder, column);
                while let Some((&byte, after)) = rest.split_first() {
                    let len = 1 + common_prefix_len(rest, after);
                    model.code(&mut coder, byte, len as u32);
                    rest = &rest[len..];
                }
                coder.finish();
            },
        );
        let coded_len = (out.len() - length_place - 4) as u32;
        out[length_place..][..4].copy_from_slice(&coded_len.to_le_bytes());
    }
    if out.len() == start || out.len() - start > text.len() {
        out.truncate(start);
        out.push(PLAIN);
        out.extend_from_slice(text);
    }
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], mut block: &mut [u8]) -> Result<(), Malformed> {
    const MISFIT: &str = "the segments do not fit the block";
    let mut fields = Fields(payload);
    while !block.is_empty() {
        let len = fields.count(block.len(), MISFIT)?;
        require(len >= MIN_SEGMENT_LEN.min(block.len()), MISFIT)?;
        let segment = block.split_off_mut(..len).expect("the length was checked");
        let (filter, repeats) = (Filter::read(&mut fields)?, Repeats::read(&mut fields, len)?);
        let text = &mut segment[repeats.total_len()..];
        match fields.byte()? {
            PLAIN => text.copy_from_slice(fields.bytes(text.len())?),
            SORTED => decode_text(work, &mut fields, text)?,
            _ => return Err(Malformed("a segment's method is unknown")),
        }
        repeats.restore(segment);
        filter.undo(segment);
    }
    require(fields.0.is_empty(), "bytes follow the last segment")
}

fn decode_text(work: &mut Workspace, fields: &mut Fields, text: &mut [u8]) -> Result<(), Malformed> {
    let (starts, coded_len) = (Starts::read(fields, text.len())?, fields.u32()?);
    let mut coder = arithmetic::Decoder::new(fields.bytes(coded_len as usize)?);
    let tree = Tree::code(&mut coder, &[0; 256])?;
    let mut mapping = LfMappingBuilder::new(work.cpu, &mut work.arena, text.len());
    let mut left = text.len() as u32;
    work.cpu.run(
        #[inline(always)]
        |_| {
            let mut model = Model::new(&tree, &mut work.counters);
            let (mut coder, mut runs) = (coder, Vec::with_capacity(RUN_BATCH));
            while left > 0 {
                while left > 0 && runs.len() < RUN_BATCH {
                    let (byte, len) = model.code(&mut coder, 0, 1);
                    left = left.checked_sub(len).ok_or(Malformed("the runs are longer than the segment"))?;
                    let parts = (0..len).step_by(Run::MAX_LEN as usize);
                    parts.for_each(|start| runs.push(Run::new(byte, Run::MAX_LEN.min(len - start))));
                }
                require(!coder.overran(), "the coded runs are cut short")?;
                mapping.append(&runs)?;
                runs.clear();
            }
            Ok(())
        },
    )?;
    mapping.finish(&starts).walk(&starts, text);
    Ok(())
}
