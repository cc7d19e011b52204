//! Bytes to a `.bz2` block.

use super::tables::{MAX_TABLES, MIN_TABLES, Tables};
use super::{BLOCK_MAGIC, GROUP_LEN, MAGIC_BITS, new_crc};
use crate::base::bits::{self, BitWriter};
use crate::base::{cpu::Cpu, scratch::at_least};
use crate::codec::Workspace;
use crate::stage::huffman::cluster::{MAX_ALPHABET, Plan, cluster};
use crate::stage::huffman::code;
use crate::stage::mtf::{self, ByteSet, MoveToFront};
use crate::stage::zero_run::{SPARE_TOKENS, digits};
use crate::stage::{bwt::rotations, rle};
use crate::suffix::Sorter;

/// Three codes fit between two flushes. bzip2 itself writes none longer.
const MAX_CODE_LEN: usize = 17;

/// A block, from its magic on.
#[derive(Debug)]
pub struct Encoded {
    /// Its bits, the last byte filled with zeros.
    pub bytes: Vec<u8>,
    /// How many there are.
    pub bits: usize,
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

/// Compresses `block`, which is not empty, and reuses its buffer. `text_bound` bounds its text.
pub fn encode(work: &mut Workspace, mut block: Vec<u8>, text_bound: usize, sorter: Sorter) -> Encoded {
    let (cpu, mut crc) = (work.cpu, new_crc());
    crc.update(&block);
    let text_len = rle::encode(cpu, &block, work.text.get(rle::room_for(text_bound)));
    let contents = model(work, text_len, crc.finalize() as u32, sorter);
    let bits = cpu.run(
        #[inline(always)]
        |_| contents.write(&mut block),
    );
    Encoded { bytes: block, bits, crc: contents.crc }
}

/// Runs the later stages on the text in `work`.
pub(super) fn model(work: &mut Workspace, text_len: usize, crc: u32, sorter: Sorter) -> Contents<'_> {
    work.release_coded();
    let (cpu, text) = (work.cpu, work.text.get(text_len));
    let (column, origin) =
        rotations::forward(cpu, text, sorter, &mut work.suffixes, &mut work.arena, &mut work.column);

    let runs = mtf::find_runs(cpu, column, &mut work.arena);
    let used = ByteSet::of(runs);
    MoveToFront::<false>::new(cpu, &used).encode(runs);

    let tokens = at_least(&mut work.tokens, text_len + 1 + SPARE_TOKENS);
    let (count, end_of_block) = (digits::encode(cpu, runs, tokens), used.iter().count() + 1);
    tokens[count] = end_of_block as u16;
    let tokens = &tokens[..=count];

    Contents {
        crc,
        is_randomised: false,
        origin,
        used,
        tables: fit_tables(cpu, tokens, end_of_block + 1),
        tokens,
    }
}

fn fit_tables(cpu: Cpu, tokens: &[u16], alphabet: usize) -> Tables {
    let tables = (tokens.len() / (4 * alphabet)).isqrt().clamp(MIN_TABLES, MAX_TABLES);
    let clusters = cluster(
        cpu,
        tokens,
        Plan { alphabet, group_len: GROUP_LEN, tables, rounds: (10, 2), exact_rounds: 6 },
    );
    // Every symbol must have a code, and there must be two tables.
    let lengths_of = |counts: &[u32; MAX_ALPHABET]| {
        code::lengths(&counts.map(|count| count.max(1))[..alphabet], MAX_CODE_LEN)
    };
    let mut lengths: Vec<_> = clusters.counts.iter().map(lengths_of).collect();
    lengths.resize(lengths.len().max(MIN_TABLES), lengths_of(&[1; MAX_ALPHABET]));
    Tables { selectors: clusters.selectors, lengths }
}

impl Contents<'_> {
    /// Makes `out` the block, and returns its length in bits.
    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>) -> usize {
        let mut codes = vec![[0; MAX_ALPHABET]; self.tables.lengths.len()];
        self.tables.lengths.iter().zip(&mut codes).for_each(|(lengths, codes)| code::assign(lengths, codes));
        // No Huffman code for these symbols is worse overall than nine bits for each.
        let max_bits = 105 + ByteSet::MAX_BITS + self.tables.max_bits() + 10 * self.tokens.len();
        let mut writer = BitWriter::new(bits::room_for(out, max_bits));
        writer.put(BLOCK_MAGIC, MAGIC_BITS);
        writer.put(self.crc.into(), 32);
        writer.put(self.is_randomised.into(), 1);
        writer.put(self.origin.into(), 24);
        self.used.write(&mut writer);
        self.tables.write(&mut writer);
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
        let (triples, rest) = group.as_chunks::<3>();
        triples.iter().for_each(|triple| put(triple));
        put(rest);
    }
    writer.position()
}
