//! Bytes to a `.bz2` block.

use super::tables::Tables;
use super::{BLOCK_MAGIC, GROUP_LEN, MAGIC_BITS, fit};
use crate::base::bits::{self, BitWriter};
use crate::base::memory::{spare_or, zeroed};
use crate::codec::Workspace;
use crate::stage::bwt::rotations;
use crate::stage::huffman::cluster::MAX_ALPHABET;
use crate::stage::huffman::code;
use crate::stage::mtf::{self, ByteSet};
use crate::stage::zero_run::{SPARE_TOKENS, digits};
use crate::suffix::Sorter;

/// The memory for the bits of a block whose text has `len` bytes.
pub fn bits_footprint(len: usize) -> usize {
    len + len / 2
}

/// A block, from its magic on.
#[derive(Debug)]
pub struct Encoded {
    /// Its bits, the last byte filled with zeros.
    pub bytes: Vec<u8>,
    /// How many there are.
    pub bits: usize,
    /// How many of them the writer holds back: the code that ends the block, unless the block is padded.
    pub held_bits: usize,
    /// The checksum of the original.
    pub crc: u32,
}

/// What a block says, before it is turned into bits.
#[derive(Clone, Debug)]
pub(super) struct Contents<'a> {
    pub crc: u32,
    pub is_randomised: bool,
    pub origin: u32,
    pub used: ByteSet,
    pub tables: Tables,
    pub tokens: &'a [u16],
}

/// Compresses a block's `text`, which is not empty, and reuses its buffer. A block that `is_padded` has a whole number
/// of bytes.
pub fn encode(work: &mut Workspace, mut text: Vec<u8>, crc: u32, sorter: Sorter, is_padded: bool) -> Encoded {
    let cpu = work.cpu;
    let contents = model(work, &mut text, crc, sorter);
    let mut write = |padding| {
        cpu.run(
            #[inline(always)]
            |_| contents.write(&mut text, padding),
        )
    };
    let bits = write(0);
    if is_padded {
        let bits = write(bits.wrapping_neg() as u8 % 8);
        return Encoded { bytes: text, bits, held_bits: 0, crc };
    }
    let last_table =
        &contents.tables.lengths[usize::from(contents.tables.selectors[contents.tables.selectors.len() - 1])];
    Encoded { bytes: text, bits, held_bits: last_table[last_table.len() - 1].into(), crc }
}

/// Runs the later stages on `text`, which is left rotated.
pub(super) fn model<'a>(work: &'a mut Workspace, text: &mut [u8], crc: u32, sorter: Sorter) -> Contents<'a> {
    work.release_coded();
    let (cpu, text_len) = (work.cpu, text.len());
    let (column, origin) =
        rotations::forward(cpu, text, sorter, &mut work.suffixes, &mut work.arena, &mut work.column);

    let (runs, spare) = mtf::find_runs(cpu, column, &mut work.arena);
    let used = ByteSet::of(|byte| work.suffixes.saw(byte));
    mtf::encode::<false>(cpu, &used, runs);

    let tokens = spare_or(spare, &mut work.tokens, text_len + 1 + SPARE_TOKENS);
    let (count, end_of_block) = (digits::encode(runs, tokens), used.iter().count() + 1);
    tokens[count] = end_of_block as u16;
    let tokens = &tokens[..=count];

    let tables = fit::fit(cpu, tokens, end_of_block + 1);
    Contents { crc, is_randomised: false, origin, used, tables, tokens }
}

impl Contents<'_> {
    /// Makes `out` the block with so many bits of `padding`, and returns its length in bits.
    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>, padding: u8) -> usize {
        let mut codes = zeroed::<[u32; MAX_ALPHABET]>(self.tables.lengths.len());
        self.tables.lengths.iter().zip(&mut codes).for_each(|(lengths, codes)| code::assign(lengths, codes));
        // No Huffman code for these symbols is worse overall than nine bits for each.
        let max_bits = 105 + ByteSet::MAX_BITS + self.tables.max_bits() + 10 * self.tokens.len();
        let mut writer = BitWriter::new(bits::buffer_for(out, max_bits));
        writer.put(BLOCK_MAGIC, MAGIC_BITS);
        writer.put(self.crc.into(), 32);
        writer.put(self.is_randomised.into(), 1);
        writer.put(self.origin.into(), 24);
        self.used.write(&mut writer);
        self.tables.write(&mut writer, padding);
        let bits = write_tokens(writer, self.tokens, &self.tables.selectors, &codes);
        out.truncate(bits.div_ceil(8));
        bits
    }
}

#[inline(always)]
fn write_tokens(
    mut writer: BitWriter,
    tokens: &[u16],
    selectors: &[u8],
    codes: &[[u32; MAX_ALPHABET]],
) -> usize {
    for (group, &selector) in tokens.chunks(GROUP_LEN).zip(selectors) {
        let codes = &codes[usize::from(selector)];
        let mut put = |tokens: &[u16]| {
            let codes = tokens.iter().map(|&token| codes[usize::from(token) % MAX_ALPHABET]);
            let (bits, len) = codes.fold((0, 0), |(bits, len), code| {
                (bits << (code & 63) | u64::from(code >> 8), len + (code & 0xff))
            });
            writer.put(bits, len);
        };
        // Three codes of at most 17 bits fit between two flushes.
        let (triples, rest) = group.as_chunks::<3>();
        triples.iter().for_each(|triple| put(triple));
        put(rest);
    }
    writer.position()
}
