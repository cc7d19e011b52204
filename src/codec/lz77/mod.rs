//! The `lz77` codec: sequences of literals and a match, with the whole block as the window.

mod candidates;
mod matcher;
mod optimal;
mod parse;
mod prices;
mod writer;

use super::{Method, Workspace};
use crate::base::bits::{BitReader, top_bits};
use crate::base::varint::{self, Fields};
use crate::base::{Malformed, copy_overlapping, require};
use crate::stage::classes::{base, class_of, extra_bits};
use crate::stage::huffman::{self, cluster::Plan};
pub use candidates::{Candidates, MAX_TEXT_LEN as MAX_SORTED_LEN};
use matcher::Matcher;
use std::hint::select_unpredictable;
use writer::SequenceWriter;

const MIN_MATCH: usize = 4;
const PRECISION: u32 = 2;
/// Classes of the numbers below 2^26, which is the largest block.
const CLASSES: usize = class_of(1 << 26, PRECISION) as usize;
/// Distance symbols below this name a recent distance.
const RECENT: usize = 2;
/// Copies move this many bytes at once, even where fewer are needed.
const WIDE: usize = 16;

/// The smallest number of each class, and how many extra bits it has.
static MEANINGS: [(u32, u32); 256] = {
    let mut meanings = [(0, 0); 256];
    let mut class = 0;
    while class < CLASSES as u32 {
        meanings[class as usize] = (base(class, PRECISION), extra_bits(class, PRECISION));
        class += 1;
    }
    meanings
};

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

/// Appends the payload for `block`.
#[inline(never)]
pub fn encode(work: &mut Workspace, method: Method, block: &[u8], out: &mut Vec<u8>) {
    let mut writer = SequenceWriter::new(block, &mut work.symbols, &mut work.bits);
    if method.is_thorough {
        let mut progress = optimal::Progress::default();
        for (text, base) in block.chunks(MAX_SORTED_LEN).zip((0..).step_by(MAX_SORTED_LEN)) {
            let sorter = (method.sorter, &mut work.suffixes);
            let found = work.candidates.find(work.cpu, text, sorter, &mut work.arena, &mut work.column);
            work.cpu.run(
                #[inline(always)]
                |_| optimal::Parser::new(block, base, found).parse(&mut progress, &mut writer),
            );
        }
    } else {
        let matcher = Matcher::new(block, &mut work.arena);
        work.cpu.run(
            #[inline(always)]
            |cpu| parse::parse(cpu, block, matcher, &mut writer),
        );
    }
    varint::push_section(out, writer.finish());

    let Symbols { literals, literal_counts, lengths, distances } = &work.symbols;
    for (symbols, alphabet) in
        [(literals, 256), (literal_counts, CLASSES), (lengths, CLASSES), (distances, RECENT + CLASSES)]
    {
        let plan = match method.is_thorough {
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
    let (cpu, symbols, mut fields) = (work.cpu, &mut work.symbols, Fields(payload));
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
        |_| run_sequences(symbols, literals, count, extra, block),
    )
}

#[inline(always)]
fn run_sequences(
    symbols: &Symbols,
    literal_count: usize,
    count: usize,
    mut extra: BitReader,
    block: &mut [u8],
) -> Result<(), Malformed> {
    let (mut literals, mut written, mut recent) = (&symbols.literals[..literal_count], 0, Recent::default());
    let sequences = symbols.literal_counts[..count].iter().zip(&symbols.lengths).zip(&symbols.distances);
    for ((&run, &len), &distance) in sequences {
        let [run, len, far] =
            [run, len, distance.wrapping_sub(RECENT as u8)].map(|class| MEANINGS[usize::from(class)]);
        let window = extra.peek();
        extra.skip(run.1 + len.1);
        let len = len.0 as usize + top_bits(window << run.1, len.1) as usize + MIN_MATCH;
        let run = run.0 as usize + top_bits(window, run.1) as usize;
        let far = far.0 as usize + extra.read(far.1) as usize + 1;
        let near = select_unpredictable(distance == 0, recent.0[0], recent.0[1]);
        let distance = select_unpredictable(usize::from(distance) < RECENT, near, far);
        recent.note(distance);

        require(
            run <= literals.len() && written + run + len <= block.len(),
            "a sequence runs past the block",
        )?;
        match (literals.first_chunk::<WIDE>(), block[written..].first_chunk_mut::<WIDE>()) {
            (Some(from), Some(to)) if run <= WIDE => *to = *from,
            _ => block[written..][..run].copy_from_slice(&literals[..run]),
        }
        (literals, written) = (&literals[run..], written + run);
        require(distance <= written, "a match starts before the block")?;
        copy_match(block, written, distance, len);
        written += len;
    }
    require(written + literals.len() == block.len(), "the sequences do not add up to the block")?;
    block[written..].copy_from_slice(literals);
    require(extra.is_finished(), "the extra bits do not end with the last sequence")
}

/// Copies `len` bytes to `to` from `distance` before it. Bytes after them may be clobbered.
#[inline(always)]
pub fn copy_match(block: &mut [u8], to: usize, distance: usize, len: usize) {
    let from = to - distance;
    if len <= distance.min(2 * WIDE) && to + 2 * WIDE <= block.len() {
        return block.copy_within(from..from + 2 * WIDE, to);
    }
    copy_overlapping(block, to, distance, len);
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
    fn lengths_must_add_up() {
        assert_eq!(
            decode_one(b"abc", [2, 3, 3], 11),
            Err(Malformed("the sequences do not add up to the block"))
        );
        assert_eq!(decode_one(b"abc", [2, 3, 3], 8), Err(Malformed("a sequence runs past the block")));
        assert_eq!(decode_one(b"abc", [4, 0, 3], 10), Err(Malformed("a sequence runs past the block")));
    }
}
