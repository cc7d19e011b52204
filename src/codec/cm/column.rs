//! Sorts a text, and codes the runs of its column under a model.

use super::tree::Tree;
use crate::base::cpu::Cpu;
use crate::base::scratch::Scratch;
use crate::base::varint::ByteReader;
use crate::base::{Malformed, common_prefix_len, memory, require, set_bits};
use crate::codec::{Workspace, payload_bound};
use crate::stage::bwt::{self, LfMappingBuilder, Starts};
use crate::stage::mixing::arithmetic::{self, Coder};
use crate::stage::mtf::{self, Run};
use crate::suffix::Sorter;

/// How a text is held.
const PLAIN: u8 = 0;
const SORTED: u8 = 1;
/// From this length on, the sort's memory is given back before the payload takes any.
const LARGE: usize = 4 << 20;
const RUN_BATCH: usize = 1024;

/// Predicts a column a run at a time.
pub trait RunModel {
    /// The same type, with a lifetime of the caller's choice.
    type Borrowing<'a>: RunModel;

    /// A model that knows nothing yet.
    fn start<'a>(tree: &'a Tree, memory: &'a mut Scratch<i32>) -> Self::Borrowing<'a>;

    /// Writes a run, or reads one and ignores the arguments.
    fn code(&mut self, coder: &mut impl Coder, byte: u8, len: u32) -> (u8, u32);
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

/// Leaves the column of `text` in the workspace.
pub fn sort(work: &mut Workspace, text: &[u8], sorter: Sorter) -> Starts {
    let (_, starts) = bwt::forward(text, sorter, &mut work.suffixes, &mut work.arena, &mut work.column);
    if text.len() >= LARGE {
        work.arena = Scratch::default();
    }
    starts
}

/// Appends the column that [`sort`] has left, or `text` itself if that is shorter.
#[inline(never)]
pub fn encode<Model: RunModel>(work: &mut Workspace, text: &[u8], starts: &Starts, out: &mut Vec<u8>) {
    let (start, column) = (out.len(), &work.column.as_slice()[..text.len()]);
    memory::reserve(out, start + payload_bound(text.len()));
    out.push(SORTED);
    starts.write(text.len(), out);
    let length_place = out.len();
    out.extend([0; 4]);
    if encode_runs::<Model>(work.cpu, &mut work.counters, column, out) && out.len() - start <= text.len() {
        let coded_len = (out.len() - length_place - 4) as u32;
        out[length_place..][..4].copy_from_slice(&coded_len.to_le_bytes());
    } else {
        out.truncate(start);
        encode_plain(text, out);
    }
}

/// Appends `text` as it is.
fn encode_plain(text: &[u8], out: &mut Vec<u8>) {
    memory::push(out, PLAIN);
    memory::extend(out, text);
}

/// Appends the tree and the runs of `column`, or returns false if it is noise. Its large frame is not on the stack
/// during the sort.
#[inline(never)]
pub fn encode_runs<Model: RunModel>(
    cpu: Cpu,
    counters: &mut Scratch<i32>,
    column: &[u8],
    out: &mut Vec<u8>,
) -> bool {
    // Only noise has as few runs as chance gives, and modelling it would take the longest of all.
    let run_counts = count_runs(cpu, column);
    if run_counts.iter().sum::<u32>() as usize > column.len() - column.len() / 200 {
        return false;
    }
    let mut coder = arithmetic::Encoder::new(out);
    let tree = Tree::code(&mut coder, &run_counts).expect("the tree fits its bytes");
    cpu.run(
        #[inline(always)]
        |_| {
            // Made here, the model is on the stack only once.
            let mut model = Model::start(&tree, counters);
            let (mut coder, mut rest) = (coder, column);
            while let Some((&byte, after)) = rest.split_first() {
                let len = 1 + common_prefix_len(rest, after);
                model.code(&mut coder, byte, len as u32);
                rest = &rest[len..];
            }
            coder.finish();
        },
    );
    true
}

/// Reads what [`encode`] wrote into `text`.
pub fn decode<Model: RunModel>(
    work: &mut Workspace,
    fields: &mut ByteReader,
    text: &mut [u8],
) -> Result<(), Malformed> {
    match fields.byte()? {
        PLAIN => return fields.bytes(text.len()).map(|plain| text.copy_from_slice(plain)),
        method => require(method == SORTED, "a segment's method is unknown")?,
    }
    let (starts, coded_len) = (Starts::read(fields, text.len())?, fields.u32()?);
    let mut coder = arithmetic::Decoder::new(fields.bytes(coded_len as usize)?);
    let tree = Tree::code(&mut coder, &[0; 256])?;
    let mut mapping = LfMappingBuilder::new(work.cpu, &mut work.arena, text.len());
    let mut left = text.len() as u32;
    work.cpu.run(
        #[inline(always)]
        |_| {
            let mut model = Model::start(&tree, &mut work.counters);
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
