//! The `lz77` codec: sequences of literals and a match, with the whole block as the window.

mod candidates;
mod matcher;
mod optimal;
mod parse;
mod prices;
mod sequences;
mod writer;

use super::{Description, Encode, Method, MinCopyLens, Workspace, payload_bound};
use crate::base::bits::BitReader;
use crate::base::scratch::footprint;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, entropy_bits, histogram, memory, require};
use crate::filter::repeats::Repeats;
use crate::stage::classes::class_of;
use crate::stage::huffman::cluster::Plan;
use crate::stage::huffman::{self};
pub use candidates::Candidates;
use candidates::MAX_TEXT_LEN as MAX_SORTED_LEN;
use matcher::Matcher;
pub use sequences::copy_match;
use std::hint::select_unpredictable;
use writer::{Match, SequenceWriter};

pub const DESCRIPTION: Description = Description {
    name: "lz77",
    id: Some(2),
    encode: Encode::Reading(encode),
    decode,
    encoding_footprint: |method, len, ties| {
        if !method.optimal_parse {
            return fast_footprint(len);
        }
        // Beside the sort lie the suffix array, the second half of the candidates, and the parser's tables.
        let sorted = len.min(MAX_SORTED_LEN);
        let search =
            crate::suffix::footprint(sorted) + ties(len) + 2 * footprint(4 * sorted + 256) + 1_000_000;
        search + symbols_footprint(len) + payload_bound(len)
    },
    decoding_footprint: |len| 2 * len,
    verifying_footprint: |len| 2 * len,
    sorts: false,
    // The page faults would take a fifth of its time.
    wants_huge_pages: true,
    wants_regions: true,
    takes_fields: false,
    // Its own matches reach over the whole block, and cost less than copies.
    min_copy_lens: MinCopyLens { far: 64, near: 1 << 16, resumed: 16 },
};

/// The memory for the hash table of a block of `len` bytes.
pub fn table_footprint(len: usize) -> usize {
    footprint((32 * len).min(if len > 1 << 21 { 16 << 20 } else { 2 << 20 }))
}

/// The memory for the [`Symbols`] and the extra bits of a block of `len` bytes.
pub fn symbols_footprint(len: usize) -> usize {
    5 * len / 2
}

/// The memory for encoding `len` bytes by the fast parse.
pub fn fast_footprint(len: usize) -> usize {
    table_footprint(len) + symbols_footprint(len) + payload_bound(len)
}

/// The default block size.
const USUAL_PIECE_LEN: usize = 900_000;
const MIN_MATCH: usize = 4;
const PRECISION: u32 = 2;
/// Classes of the numbers below 2^26, which is the largest block.
const CLASSES: usize = class_of(1 << 26, PRECISION) as usize;
/// Distance symbols below this name a recent distance.
const RECENT: usize = 2;
/// Copies move this many bytes at once, even where fewer are needed.
const WIDE: usize = 16;

/// The Huffman parts of a payload, in order.
#[derive(Debug, Default)]
pub struct Symbols {
    literals: Vec<u8>,
    literal_counts: Vec<u8>,
    lengths: Vec<u8>,
    distances: Vec<u8>,
}

/// The last two different distances, the latest first.
#[derive(Clone, Copy)]
pub struct Recent([usize; RECENT]);

impl Default for Recent {
    fn default() -> Self {
        Self([1, 1])
    }
}

impl Recent {
    #[inline(always)]
    fn note(&mut self, distance: usize) {
        self.0 = [distance, select_unpredictable(distance == self.0[0], self.0[1], self.0[0])];
    }
}

/// A way to cut a block into literals and matches.
#[derive(Clone, Copy)]
enum Parse {
    /// From a hash table, within each piece of this length.
    Fast(usize),
    Optimal,
    /// The block has only one value, so all but its first byte is one match.
    Run,
}

/// Appends the payload for `block` to `out`, which is empty.
pub fn encode(work: &mut Workspace, method: Method, block: &[u8], out: &mut Vec<u8>) {
    if !method.optimal_parse {
        return encode_by(Parse::Fast(block.len()), work, method, block, out);
    }
    // The optimal parse learns its prices from its own choices, and so can settle on poor ones, as it does on
    // counting lines. It must do better than the fast parse on blocks of the default size.
    let (fast, hasty) = (Parse::Fast(USUAL_PIECE_LEN), Method { optimal_parse: false, ..method });
    encode_by(fast, work, hasty, block, out);
    let fast_len = out.len();
    encode_by(Parse::Optimal, work, method, block, out);
    if out.len() > fast_len {
        encode_by(fast, work, method, block, out);
    }
}

/// The payload for a `block` that has only one value, and more bytes than a shortest match.
pub fn encode_run(work: &mut Workspace, block: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    encode_by(Parse::Run, work, Method::default(), block, &mut out);
    out
}

/// The payload for a `block` that is compressed already, if there is one that is shorter.
pub fn encode_dense(work: &mut Workspace, block: &[u8]) -> Option<Vec<u8>> {
    /// The Huffman stage takes most of the time, so it must be expected to save one byte in so many. Each stretch of
    /// the literals may get a table of its own.
    const WORTHWHILE_SPACING: usize = 2000;
    const STRETCH_LEN: usize = 1 << 18;
    let (method, mut out) = (Method::default(), Vec::new());
    // The table for a long block misses the cache at each byte, which only far copies repay.
    let has_far_copies = block.len() > USUAL_PIECE_LEN
        && Repeats::find(block, &mut work.arena).total_len() > block.len() / 200;
    let parse = Parse::Fast(if has_far_copies { block.len() } else { USUAL_PIECE_LEN });
    find_sequences(parse, work, method, block, &mut out);
    let stretches = work.symbols.literals.chunks(STRETCH_LEN);
    let least_len = stretches.map(|stretch| entropy_bits(&histogram(stretch)) / 8).sum::<u64>() as usize;
    if least_len > block.len() - block.len() / WORTHWHILE_SPACING {
        return None;
    }
    memory::reserve(&mut out, payload_bound(block.len()));
    write_symbols(work, method, &mut out);
    (out.len() < block.len()).then_some(out)
}

/// Makes `out` the payload for `block`.
fn encode_by(parse: Parse, work: &mut Workspace, method: Method, block: &[u8], out: &mut Vec<u8>) {
    find_sequences(parse, work, method, block, out);
    write_symbols(work, method, out);
}

/// Fills the symbols of `work`, and makes `out` the section of their extra bits.
#[inline(never)]
fn find_sequences(parse: Parse, work: &mut Workspace, method: Method, block: &[u8], out: &mut Vec<u8>) {
    let mut writer = SequenceWriter::new(block, &mut work.symbols, &mut work.bits);
    if let Parse::Fast(piece_len) = parse {
        for (piece, base) in block.chunks(piece_len).zip((0..).step_by(piece_len)) {
            let matcher = Matcher::new(piece, &mut work.arena);
            work.cpu.run(
                #[inline(always)]
                |cpu| parse::parse(cpu, piece, base, matcher, &mut writer),
            );
        }
    } else if let Parse::Run = parse {
        writer.write(&[Match::new(1, block.len() - 1, 1)]);
    } else {
        let mut progress = optimal::Progress::default();
        for (text, base) in block.chunks(MAX_SORTED_LEN).zip((0..).step_by(MAX_SORTED_LEN)) {
            let sorter = (method.sorter, &mut work.suffixes);
            let found = work.candidates.find(work.cpu, text, sorter, &mut work.arena, &mut work.column);
            work.cpu.run(
                #[inline(always)]
                |_| optimal::Parser::new(block, base, found).parse(&mut progress, &mut writer),
            );
        }
    }
    out.clear();
    let extra = writer.finish();
    memory::reserve(out, extra.len() + varint::MAX_LEN);
    varint::push_section(out, extra);
}

#[inline(never)]
fn write_symbols(work: &mut Workspace, method: Method, out: &mut Vec<u8>) {
    let Symbols { literals, literal_counts, lengths, distances } = &work.symbols;
    for (symbols, alphabet) in
        [(literals, 256), (literal_counts, CLASSES), (lengths, CLASSES), (distances, RECENT + CLASSES)]
    {
        let plan = match method.optimal_parse {
            true => Plan {
                alphabet,
                group_len: 32,
                tables: (symbols.len() / 6000).clamp(1, 16),
                sampled_groups: 128,
                rounds: (6, 4),
                exact_rounds: 3,
            },
            false => Plan {
                alphabet,
                group_len: 64,
                tables: (symbols.len() / 8000).clamp(1, 16),
                sampled_groups: 16,
                rounds: (2, 1),
                exact_rounds: 0,
            },
        };
        huffman::encode(work.cpu, symbols, plan, &mut work.bits, out);
    }
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    let (cpu, symbols, mut fields) = (work.cpu, &mut work.symbols, ByteReader(payload));
    let extra = BitReader::new(fields.section()?);
    let literals = huffman::decode(cpu, &mut fields, 256, block.len(), &mut symbols.literals)?;
    let count =
        huffman::decode(cpu, &mut fields, CLASSES, block.len() / MIN_MATCH, &mut symbols.literal_counts)?;
    for (part, alphabet) in [(&mut symbols.lengths, CLASSES), (&mut symbols.distances, RECENT + CLASSES)] {
        require(
            huffman::decode(cpu, &mut fields, alphabet, count, part)? == count,
            "a sequence is incomplete",
        )?;
    }
    require(fields.0.is_empty(), "bytes follow the last section")?;
    cpu.run(
        #[inline(always)]
        |_| sequences::run(symbols, literals, count, extra, block),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A payload of one sequence, whose classes have no extra bits.
    fn decode_one(literals: &[u8], classes: [u8; 3], len: usize) -> Result<Vec<u8>, Malformed> {
        let (mut work, mut payload) = (Workspace::default(), vec![0]);
        let parts = [
            (literals, 256),
            (&classes[..1], CLASSES),
            (&classes[1..2], CLASSES),
            (&classes[2..], RECENT + CLASSES),
        ];
        for (symbols, alphabet) in parts {
            let plan = Plan {
                alphabet,
                group_len: 32,
                tables: 1,
                sampled_groups: 1,
                rounds: (0, 1),
                exact_rounds: 0,
            };
            huffman::encode(work.cpu, symbols, plan, &mut work.bits, &mut payload);
        }
        let mut block = vec![0; len];
        decode(&mut work, &payload, &mut block).map(|()| block)
    }

    #[test]
    fn a_match_may_overlap_itself_but_not_start_before_the_block() {
        assert_eq!(decode_one(b"abc", [2, 3, 3], 10).unwrap(), b"ababababac");
        assert_eq!(decode_one(b"abc", [2, 3, 4], 10), Err(Malformed("a match starts before the block")));
        assert_eq!(decode_one(b"abc", [0, 3, 0], 10), Err(Malformed("a match starts before the block")));
    }

    #[test]
    fn every_level_parses_alike_wherever_the_block_ends() {
        let (mut work, text) = (Workspace::default(), crate::samples::patchwork(3, 1300));
        let periodic: Vec<u8> = (0..1300).map(|position| (position % 37) as u8).collect();
        for block in (1..1300).step_by(3).flat_map(|len| [&text[..len], &periodic[..len]]) {
            let mut payloads = crate::base::cpu::Cpu::available().into_iter().map(|cpu| {
                let mut payload = Vec::new();
                work.cpu = cpu;
                encode(&mut work, Method::default(), block, &mut payload);
                payload
            });
            let (first, mut decoded) = (payloads.next().unwrap(), vec![0; block.len()]);
            assert!(payloads.all(|payload| payload == first));
            decode(&mut work, &first, &mut decoded).unwrap();
            assert_eq!(decoded, block);
        }
    }

    #[test]
    fn a_block_beyond_the_cache_decodes_and_is_checked_alike() {
        let (mut work, mut payload) = (Workspace::default(), Vec::new());
        let block = crate::samples::patchwork(5, 3 << 20);
        encode(&mut work, Method::default(), &block, &mut payload);
        let mut decoded = vec![0; block.len()];
        decode(&mut work, &payload, &mut decoded).unwrap();
        assert!(decoded == block);
        let cut_short = decode(&mut work, &payload, &mut decoded[..5 << 19]);
        assert_eq!(cut_short, Err(Malformed("a sequence runs past the block")));
        assert_eq!(decode_one(b"abc", [2, 3, 4], 3 << 20), Err(Malformed("a match starts before the block")));
    }

    #[test]
    fn lengths_must_add_up() {
        assert_eq!(
            decode_one(b"abc", [2, 3, 3], 11),
            Err(Malformed("the sequences do not add up to the block"))
        );
        assert_eq!(decode_one(b"abc", [2, 3, 3], 8), Err(Malformed("a sequence runs past the block")));
        assert_eq!(decode_one(b"abc", [4, 0, 3], 10), Err(Malformed("a sequence runs past the block")));
    }
}
