//! A `.bz2` block to bytes.

use super::tables::Tables;
use super::{CUT_SHORT, GROUP_LEN, MAGIC_BITS, MAX_TEXT_LEN, new_crc, randomised};
use crate::base::bits::BitReader;
use crate::base::scratch::Load;
use crate::base::{Malformed, cpu::Cpu, require, scratch::at_least};
use crate::codec::Workspace;
use crate::stage::huffman::code::DecodeTable;
use crate::stage::mtf::{ByteSet, MoveToFront, Run};
use crate::stage::zero_run::digits;
use crate::stage::{bwt::LinksBuilder, rle};

/// A block can expand to 46 MB. No more than this of it is held at a time.
const MAX_CHUNK_LEN: usize = 1_500_000;
/// The memory that decoding a block takes.
pub const LOAD: Load = Load { working: 10 * MAX_TEXT_LEN, held: 2 * MAX_TEXT_LEN };
/// Runs go through the inverse stages this many at a time.
const BATCH: usize = 1024;

/// A verified block.
#[derive(Debug)]
pub struct Decoded {
    /// Its length in bits, from its magic on.
    pub bits: usize,
    /// The checksum of its bytes.
    pub crc: u32,
    /// How many bytes it has.
    pub len: u64,
    /// The length of its text, which the stream's level limits.
    pub text_len: usize,
    /// Its first bytes; usually all.
    pub chunk: Vec<u8>,
    /// The others.
    pub rest: Unexpanded,
}

/// Bytes that are still run-length coded.
#[derive(Debug, Default)]
pub struct Unexpanded {
    text: Vec<u8>,
    read: usize,
}

impl Unexpanded {
    /// Makes `chunk` the next bytes, or returns false if there are none.
    pub fn expand(&mut self, chunk: &mut Vec<u8>) -> Result<bool, Malformed> {
        if self.read == self.text.len() {
            return Ok(false);
        }
        self.read += expand(Cpu::default(), &self.text[self.read..], chunk)?;
        Ok(true)
    }
}

/// Makes `chunk` the first bytes of `text`, and returns how much of `text` they stand for.
fn expand(cpu: Cpu, text: &[u8], chunk: &mut Vec<u8>) -> Result<usize, Malformed> {
    let (mut read, mut written) = (0, 0);
    while read < text.len() && written + rle::MIN_ROOM <= MAX_CHUNK_LEN {
        let room =
            MAX_CHUNK_LEN.min(chunk.len().max(2 * written + text.len() + text.len() / 8 + rle::MIN_ROOM));
        let (used, made) = rle::decode(cpu, &text[read..], &mut at_least(chunk, room)[written..])?;
        (read, written) = (read + used, written + made);
    }
    chunk.truncate(written);
    Ok(read)
}

/// Decodes the block whose magic is at bit `start` of `bytes`, reusing `chunk`. Fails with
/// [`CUT_SHORT`] if it does not end within `bytes`.
pub fn decode(
    work: &mut Workspace,
    bytes: &[u8],
    start: u32,
    mut chunk: Vec<u8>,
) -> Result<Decoded, Malformed> {
    let (cpu, mut reader) = (work.cpu, BitReader::new(bytes));
    reader.skip(start + MAGIC_BITS);
    let (crc, is_randomised, origin) = (reader.read(32) as u32, reader.read(1) == 1, reader.read(24) as u32);
    let used = ByteSet::read(&mut reader);
    let runs = read_runs(cpu, &mut reader, used.iter().count(), &mut work.runs);
    require(!reader.overran(), CUT_SHORT.0)?;
    let runs = runs?;

    let text_len = Run::total_len(cpu, runs);
    require(text_len <= MAX_TEXT_LEN as u64, "a block is too long")?;
    let (mut links, mut list) =
        (LinksBuilder::new(cpu, &mut work.arena, text_len as usize), MoveToFront::<false>::new(cpu, &used));
    for runs in runs.chunks_mut(BATCH) {
        links.append_ranks(&mut list, runs)?;
    }
    let text = work.text.get(links.column_len());
    require((origin as usize) < text.len(), "the start row is out of range")?;
    links.finish().walk_rotations(origin, &mut work.column, text);
    if is_randomised {
        randomised::flip(text);
    }

    let (mut digest, read) = (new_crc(), expand(cpu, text, &mut chunk)?);
    digest.update(&chunk);
    let mut rest = Unexpanded { text: text[read..].to_vec(), read: 0 };
    let mut len = chunk.len() as u64;
    while rest.expand(&mut work.bits)? {
        len += work.bits.len() as u64;
        digest.update(&work.bits);
    }
    rest.read = 0;
    require(digest.finalize() as u32 == crc, "the checksum of the decoded bytes is wrong")?;
    Ok(Decoded { bits: reader.position() - start as usize, crc, len, text_len: text.len(), chunk, rest })
}

/// Reads the tables, then the tokens before the end-of-block symbol, as runs of ranks.
fn read_runs<'a>(
    cpu: Cpu,
    reader: &mut BitReader,
    used_bytes: usize,
    runs: &'a mut Vec<Run>,
) -> Result<&'a mut [Run], Malformed> {
    require(used_bytes > 0, "a block uses no byte")?;
    let end_of_block = used_bytes as u16 + 1;
    let mut tables = Tables::read(reader, used_bytes + 2)?;
    tables.selectors.truncate(MAX_TEXT_LEN / GROUP_LEN + 1);
    let codes: Vec<_> = tables.lengths.iter().map(|lengths| DecodeTable::new(lengths)).collect();
    let runs = at_least(runs, GROUP_LEN * tables.selectors.len() + 1);
    runs[0] = Run::default();
    // Each code waits for the one before, and the zero-run stage fits into that wait.
    let (last, mut digits);
    (last, digits, *reader) = cpu.run(
        #[inline(always)]
        |_| {
            let (mut reader, mut digits) = (*reader, digits::Decoder::default());
            for &selector in &tables.selectors {
                let code = &codes[usize::from(selector)];
                let last = code
                    .decode_until::<GROUP_LEN>(&mut reader, end_of_block, |token| digits.push(token, runs));
                if last.is_some() || reader.overran() {
                    return (last, digits, reader);
                }
            }
            (None, digits, reader)
        },
    );
    require(last.ok_or(Malformed("a block has no end"))? == end_of_block, "some bits are no Huffman code")?;
    digits.take(runs)
}
