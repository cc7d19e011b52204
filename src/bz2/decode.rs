//! A `.bz2` block's runs to its bytes.

use super::parse::{Parsed, Parser};
use super::{CUT_SHORT, MAX_TEXT_LEN, crc::Crc, randomised};
use crate::base::bits::BitReader;
use crate::base::memory::{at_least, copy_of};
use crate::base::{Malformed, cpu::Cpu, require, scratch::Scratch};
use crate::codec::Workspace;
use crate::stage::bwt::{LfMappingBuilder, tiles_len};
use crate::stage::mtf::{MoveToFront, Run};
use crate::stage::rle;

/// A block can expand to 51 times its text. What does not fit its first chunk comes in pieces of this length.
const PIECE_LEN: usize = 256 << 10;
/// Runs go through the inverse stages this many at a time.
const BATCH: usize = 1024;

const WRONG_DATA: &str = "the checksum of the decoded bytes is wrong";

/// The working memory for a text of `len` bytes. Its runs are copied once, when their buffer grows to hold the LF
/// mapping.
pub fn working_footprint(len: usize) -> usize {
    let mapping = crate::stage::bwt::mapping_footprint;
    mapping(len) + mapping(len + 16) + len / 8
}

/// The memory for the first chunk of such a block, and for the rest of its text.
pub fn output_footprint(len: usize) -> usize {
    3 * len + 300_000
}

/// A verified block.
#[derive(Debug)]
pub struct Decoded {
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
            *self = Self::default();
            return Ok(false);
        }
        self.read += expand(Cpu::default(), &self.text[self.read..], chunk, PIECE_LEN)?;
        Ok(true)
    }
}

/// The capacity for the bytes of most texts of this length.
fn usual_capacity(text_len: usize) -> usize {
    text_len + text_len / 8 + rle::MIN_CAPACITY
}

/// Makes `chunk` up to `max_len` of the first bytes of `text`, and returns how much of `text` they stand for.
fn expand(cpu: Cpu, text: &[u8], chunk: &mut Vec<u8>, max_len: usize) -> Result<usize, Malformed> {
    let (mut read, mut written) = (0, 0);
    while read < text.len() && written + rle::MIN_CAPACITY <= max_len {
        let capacity = max_len.min(chunk.len().max(2 * written + usual_capacity(text.len())));
        let (used, made) = rle::decode(cpu, &text[read..], &mut at_least(chunk, capacity)[written..])?;
        read += used;
        written += made;
    }
    chunk.truncate(written);
    Ok(read)
}

/// Decodes the block whose magic is at bit `start` of `bytes`, reusing `chunk`, and returns its length in
/// bits too. Fails with [`CUT_SHORT`] if it does not end within `bytes`.
pub fn decode(
    work: &mut Workspace,
    bytes: &[u8],
    start: usize,
    chunk: Vec<u8>,
) -> Result<(Decoded, u64), Malformed> {
    let mut reader = BitReader::at(bytes, start);
    let parsed =
        Parser::new(MAX_TEXT_LEN).advance(work.cpu, &mut reader, &mut work.arena)?.ok_or(CUT_SHORT)?;
    Ok((restore(work.cpu, parsed, &mut work.arena, chunk)?, (reader.position() - start) as u64))
}

/// Decodes a block that was just made from a text of `text_len` bytes, which `is_text` must recognise. Returns its
/// checksum, which is right, and its length in bits.
pub fn check(
    work: &mut Workspace,
    bytes: &[u8],
    text_len: usize,
    is_text: impl FnOnce(&[u8]) -> bool,
) -> Result<(u32, usize), Malformed> {
    let (mut reader, mut chunk) = (BitReader::at(bytes, 0), Vec::new());
    let parsed = Parser::new(text_len).advance(work.cpu, &mut reader, &mut work.arena)?.ok_or(CUT_SHORT)?;
    let crc = parsed.head.crc;
    let text = unsort(work.cpu, parsed, &mut work.arena, &mut chunk)?;
    require(is_text(text), "the text differs")?;
    let mut digest = Crc::default();
    add_expanded(work.cpu, text, &mut digest, &mut chunk)?;
    require(digest.finalize() == crc, WRONG_DATA).map(|()| (crc, reader.position()))
}

/// Undoes the stages before the Huffman coding, reusing `chunk`. `arena` is the parser's buffer, in which the runs
/// give way to the LF mapping, and that to the text.
pub fn restore(
    cpu: Cpu,
    block: Parsed,
    arena: &mut Scratch<u32>,
    mut chunk: Vec<u8>,
) -> Result<Decoded, Malformed> {
    let crc = block.head.crc;
    let text = unsort(cpu, block, arena, &mut chunk)?;
    let read = expand(cpu, text, &mut chunk, PIECE_LEN.max(5 * text.len() / 3))?;
    let mut digest = Crc::default();
    digest.update(&chunk);
    let len = chunk.len() as u64 + add_expanded(cpu, &text[read..], &mut digest, &mut Vec::new())?;
    require(digest.finalize() == crc, WRONG_DATA)?;
    let rest = Unexpanded { text: copy_of(&text[read..]), read: 0 };
    Ok(Decoded { crc, len, text_len: text.len(), chunk, rest })
}

/// Adds the bytes that `text` stands for to `digest`, a `piece` at a time, and returns how many they are.
pub(super) fn add_expanded(
    cpu: Cpu,
    mut text: &[u8],
    digest: &mut Crc,
    piece: &mut Vec<u8>,
) -> Result<u64, Malformed> {
    let mut len = 0;
    while !text.is_empty() {
        text = &text[expand(cpu, text, piece, PIECE_LEN)?..];
        len += piece.len() as u64;
        digest.update(piece);
    }
    Ok(len)
}

/// A block's text. `chunk` is used as working memory.
fn unsort<'a>(
    cpu: Cpu,
    block: Parsed,
    arena: &'a mut Scratch<u32>,
    chunk: &mut Vec<u8>,
) -> Result<&'a [u8], Malformed> {
    let Parsed { head, runs: places, text_len } = block;
    let mut mapping = LfMappingBuilder::over(cpu, arena, text_len, places.end);
    let (mut list, mut batch) = (MoveToFront::<false>::new(cpu, &head.used), [Run::default(); BATCH]);
    for start in places.clone().step_by(BATCH) {
        let runs = &mut batch[..BATCH.min(places.end - start)];
        runs.copy_from_slice(mapping.kept(start..start + runs.len()));
        list.decode(runs);
        mapping.append(runs)?;
    }
    let tiles = at_least(chunk, tiles_len(text_len).max(usual_capacity(text_len)));
    let text = mapping.finish_rotations().walk_rotations(head.origin, &mut tiles[..tiles_len(text_len)]);
    if head.is_randomised {
        randomised::flip(text);
    }
    Ok(text)
}
