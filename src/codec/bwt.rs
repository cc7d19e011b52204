//! The `bwt` codec: RLE, BWT, MTF, zero runs, Huffman.

use super::{Description, Encode, Method, MinCopyLens, Workspace, payload_bound};
use crate::base::bits::{self, BitReader, BitWriter};
use crate::base::cpu::Cpu;
use crate::base::memory::spare_or;
use crate::base::scratch::footprint;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};
use crate::stage::bwt::{self, LfMappingBuilder, Starts};
use crate::stage::huffman::cluster::Plan;
use crate::stage::huffman::{self};
use crate::stage::mtf::{self, ByteSet, MoveToFront, Run};
use crate::stage::rle;
use crate::stage::zero_run::{SPARE_TOKENS, digits, joint};
use crate::suffix::{self, Sorter};

pub const DESCRIPTION: Description = Description {
    name: "bwt",
    id: Some(1),
    encode: Encode::Reading(|work, method, block, out| _ = encode_as(work, method, block, out)),
    decode,
    // The text after the first stage stays beside the sort. The tokens come once its ties are broken.
    encoding_footprint: |_, len, ties| {
        footprint(len * 2 / 3 + 65) + suffix::footprint(len) + ties(len).max(3 * len) + payload_bound(len)
    },
    // Beside the LF mapping lie the text before the first stage is undone, and the tokens.
    decoding_footprint: |len| bwt::mapping_footprint(len) + footprint(len) + 7 * len / 3,
    verifying_footprint: footprint,
    sorts: true,
    wants_huge_pages: false,
    wants_regions: true,
    takes_fields: true,
    min_copy_lens: MinCopyLens { far: 64, near: 200, resumed: 16 },
};

/// From this length on, joint tokens repay their larger tables. A filtered text has more runs for its length, so there those count.
const JOINT_MIN_LEN: usize = if cfg!(fuzzing) { 3000 } else { 400_000 };

/// The bytes after each of the five stages, with a token counted as nine bits.
pub type StageSizes = [u64; 5];

/// Appends the payload for `block` to `out`, which is empty.
pub fn encode(work: &mut Workspace, block: &[u8], sorter: Sorter, out: &mut Vec<u8>) -> StageSizes {
    encode_as(work, Method { sorter, ..Method::default() }, block, out)
}

#[inline(never)]
fn encode_as(work: &mut Workspace, method: Method, block: &[u8], out: &mut Vec<u8>) -> StageSizes {
    let (cpu, sorter) = (work.cpu, method.sorter);
    work.release_coded();

    // Run-length counts make the BWT compress worse, so they are used only if they shorten the text to sort by a third.
    let bound = rle::encoded_len_bound(cpu, block);
    let text = if bound < block.len() - block.len() / 3 {
        let text = work.text.get(rle::capacity_for(bound));
        let len = rle::encode(cpu, block, text);
        &text[..len]
    } else {
        block
    };
    varint::push(out, (block.len() - text.len()) as u64);

    let (column, starts) = bwt::forward(text, sorter, &mut work.suffixes, &mut work.arena, &mut work.column);
    starts.write(text.len(), out);
    let after_bwt = out.len() + column.len();

    let (runs, spare) = mtf::find_runs(cpu, column, &mut work.arena);
    let used = ByteSet::of(|byte| work.suffixes.saw(byte));
    mtf::encode::<true>(cpu, &used, runs);

    let is_joint = text.len() >= JOINT_MIN_LEN || (method.is_filtered && runs.len() >= JOINT_MIN_LEN / 4);
    // A run has no more tokens or extra bits than bytes.
    let mut extra = BitWriter::new(bits::buffer_for(&mut work.bits, 1 + ByteSet::MAX_BITS + text.len()));
    extra.put(is_joint.into(), 1);
    used.write(&mut extra);
    let after_mtf = after_bwt + extra.position().div_ceil(8);
    let most_tokens = if is_joint { text.len().min(2 * runs.len()) } else { text.len() };
    let tokens = spare_or(spare, &mut work.tokens, most_tokens + SPARE_TOKENS);
    let (count, plan) = if is_joint {
        let count = joint::encode(cpu, runs, tokens, &mut extra);
        (count, Plan::for_joint_tokens(count))
    } else {
        let count = digits::encode(runs, tokens);
        (
            count,
            if method.is_filtered {
                Plan::for_filtered_digit_tokens(count)
            } else {
                Plan::for_digit_tokens(count)
            },
        )
    };
    varint::push_section(out, extra.finish());
    let after_zero_runs = out.len() + (9 * count).div_ceil(8);

    huffman::encode(cpu, &tokens[..count], plan, &mut work.bits, out);
    [text.len(), after_bwt, after_mtf, after_zero_runs, out.len()].map(|size| size as u64)
}

/// A payload with its Huffman stage undone.
#[derive(Debug)]
pub struct Tokens<'a> {
    /// The length of the text that was sorted: less than the block's if the first RLE was used.
    pub text_len: usize,
    /// The start rows.
    pub starts: Starts,
    cpu: Cpu,
    is_joint: bool,
    tokens: &'a [u16],
    extra: BitReader<'a>,
}

impl<'a> Tokens<'a> {
    /// Whether the text that was sorted is the block itself.
    pub fn is_without_rle(payload: &[u8]) -> bool {
        ByteReader(payload).varint() == Ok(0)
    }

    /// Reads the payload of a block of `len` bytes. The tokens go to `output(count)`.
    pub fn read(
        cpu: Cpu,
        payload: &'a [u8],
        len: usize,
        output: impl FnOnce(usize) -> &'a mut [u16],
    ) -> Result<Self, Malformed> {
        let mut fields = ByteReader(payload);
        let text_len = len - fields.count(len - 1, "the run-length stage saves more than the block")?;
        let starts = Starts::read(&mut fields, text_len)?;
        let mut extra = BitReader::new(fields.section()?);
        let is_joint = extra.read(1) == 1;
        let alphabet = if is_joint { joint::ALPHABET } else { digits::ALPHABET };
        let tokens = huffman::decode_into(cpu, &mut fields, alphabet, text_len, output)?;
        require(fields.0.is_empty(), "bytes follow the last section")?;
        Ok(Self { text_len, starts, cpu, is_joint, tokens, extra })
    }

    /// Undoes the zero-run and MTF stages, and hands `sink` the runs of bytes, a batch at a time. `sink` returns the
    /// length of all the runs so far, which must come to that of the text.
    pub fn for_each_run(
        &self,
        mut sink: impl FnMut(&[Run]) -> Result<u64, Malformed>,
    ) -> Result<(), Malformed> {
        let (mut extra, mut len) = (self.extra, 0);
        let mut list = MoveToFront::<true>::new(self.cpu, &ByteSet::read(&mut extra));
        let to_bytes = |runs: &mut [Run]| {
            list.decode(runs);
            sink(runs).map(|total| len = total)
        };
        if self.is_joint {
            joint::for_each_batch(self.cpu, self.tokens, &mut extra, to_bytes)?;
        } else {
            digits::for_each_batch(self.cpu, self.tokens, to_bytes)?;
        }
        require(extra.is_finished(), "the extra bits do not end with the last token")?;
        require(len == self.text_len as u64, "the runs are not as long as the block")
    }
}

/// Makes `text` what the `runs` that [`Tokens::for_each_run`] gave stand for.
pub fn restore(
    cpu: Cpu,
    arena: &mut crate::base::scratch::Scratch<u32>,
    runs: &[Run],
    starts: &Starts,
    text: &mut [u8],
) -> Result<(), Malformed> {
    let mut mapping = LfMappingBuilder::new(cpu, arena, text.len());
    mapping.append(runs).map(|()| mapping.finish(starts).walk(starts, text))
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    let tokens =
        Tokens::read(work.cpu, payload, block.len(), |count| spare_or(block, &mut work.tokens, count))?;
    let mut mapping = LfMappingBuilder::new(work.cpu, &mut work.arena, tokens.text_len);
    tokens.for_each_run(|runs| mapping.append(runs).map(|()| mapping.column_len() as u64))?;
    let Tokens { text_len, starts, .. } = tokens;
    if text_len == block.len() {
        mapping.finish(&starts).walk(&starts, block);
        return Ok(());
    }
    let text = work.text.get(text_len);
    mapping.finish(&starts).walk(&starts, text);
    require(
        rle::decode(work.cpu, text, block)? == (text.len(), block.len()),
        "the runs do not add up to the block",
    )
}
