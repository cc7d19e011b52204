//! Huffman coding with several tables, of which each group of symbols selects one.
//!
//! Symbols are dealt out to four bit streams in turn, so that four are decoded at once.

pub mod cluster;
pub mod code;
mod tables;

use super::mixing::arithmetic;
use crate::base::bits::{self, BitReader, BitWriter};
use crate::base::cpu::Cpu;
use crate::base::memory::at_least;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};
use cluster::{MAX_ALPHABET, Plan};
use code::DecodeTable;
use tables::{MIN_GROUP_LEN, SelectorModel, Tables};

const STREAMS: usize = 4;
/// Four codes fit in one window of bits.
const MAX_CODE_LEN: usize = 14;
/// Symbols between two refills of all the streams.
const ROUND: usize = 4 * STREAMS;

/// What the stage codes: bytes, or tokens below [`MAX_ALPHABET`].
pub trait Symbol: Copy + Default {
    /// The symbol's number.
    fn index(self) -> usize;
    /// The symbol of a number in the alphabet.
    fn from_index(index: u16) -> Self;
}

impl Symbol for u8 {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }
    #[inline(always)]
    fn from_index(index: u16) -> Self {
        index as u8
    }
}

impl Symbol for u16 {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }
    #[inline(always)]
    fn from_index(index: u16) -> Self {
        index
    }
}

/// Appends a section that holds `symbols`. `plan.group_len` is 32, 64, 128 or 256.
#[inline(never)]
pub fn encode<S: Symbol>(cpu: Cpu, symbols: &[S], plan: Plan, buffer: &mut Vec<u8>, out: &mut Vec<u8>) {
    varint::push(out, symbols.len() as u64);
    if symbols.is_empty() {
        return;
    }
    let clusters = cluster::cluster(cpu, symbols, plan);
    let lengths = clusters.counts.iter().map(|counts| code::lengths(&counts[..plan.alphabet], MAX_CODE_LEN));
    let mut tables = Tables { group_len: plan.group_len, lengths: lengths.collect() };
    let mut description = Vec::new();
    let mut coder = arithmetic::Encoder::new(&mut description);
    cpu.run(
        #[inline(always)]
        |_| {
            tables.code(&mut coder, plan.alphabet).expect("the tables are valid");
            let mut model = SelectorModel::new(&tables);
            for &selector in &clusters.selectors {
                model.code(&mut coder, selector);
            }
        },
    );
    coder.finish();
    varint::push_section(out, &description);

    let mut codes = clusters.counts;
    tables.lengths.iter().zip(&mut codes).for_each(|(lengths, codes)| code::assign(lengths, codes));
    let buffer = bits::buffer_for(buffer, symbols.len().div_ceil(STREAMS) * MAX_CODE_LEN);
    for stream in 0..STREAMS {
        let bytes = cpu.run(
            #[inline(always)]
            |_| write_stream(symbols, stream, plan.group_len, &clusters.selectors, &codes, buffer),
        );
        varint::push_section(out, bytes);
    }
}

#[inline(always)]
fn write_stream<'a, S: Symbol>(
    symbols: &[S],
    stream: usize,
    group_len: usize,
    selectors: &[u8],
    codes: &[[u32; MAX_ALPHABET]],
    buffer: &'a mut [u8],
) -> &'a [u8] {
    let mut writer = BitWriter::new(buffer);
    for (group, &selector) in symbols.chunks(group_len).zip(selectors) {
        let codes = &codes[usize::from(selector)];
        let queue = |writer: &mut BitWriter, symbol: S| {
            let code = codes[symbol.index() % MAX_ALPHABET];
            writer.queue(u64::from(code >> 8), code & 0xff);
        };
        let (rounds, rest) = group.as_chunks::<ROUND>();
        for round in rounds {
            (0..ROUND / STREAMS)
                .for_each(|turn| queue(&mut writer, round[turn * STREAMS + stream % STREAMS]));
            writer.flush();
        }
        rest.iter().skip(stream).step_by(STREAMS).for_each(|&symbol| queue(&mut writer, symbol));
    }
    writer.finish()
}

/// Reads a section of at most `max_count` symbols below `alphabet` into the start of `out`,
/// and returns their number.
pub fn decode<S: Symbol>(
    cpu: Cpu,
    fields: &mut ByteReader,
    alphabet: usize,
    max_count: usize,
    out: &mut Vec<S>,
) -> Result<usize, Malformed> {
    decode_into(cpu, fields, alphabet, max_count, |count| at_least(out, count)).map(<[S]>::len)
}

/// The same into `output(count)`, which it returns.
pub fn decode_into<'a, S: Symbol>(
    cpu: Cpu,
    fields: &mut ByteReader,
    alphabet: usize,
    max_count: usize,
    output: impl FnOnce(usize) -> &'a mut [S],
) -> Result<&'a [S], Malformed> {
    let count = fields.count(max_count, "there are more symbols than the block can hold")?;
    if count == 0 {
        return Ok(&[]);
    }
    let description = fields.section()?;
    let all_streams = fields.0;
    let mut bounds = [(0, 0); STREAMS];
    for bounds in &mut bounds {
        let len = fields.section()?.len();
        let end = all_streams.len() - fields.0.len();
        *bounds = (end - len, end);
    }
    require(count <= 8 * bounds[STREAMS - 1].1, "the Huffman streams are too short")?;
    let (mut tables, mut coder) = (Tables::default(), arithmetic::Decoder::new(description));
    cpu.run(
        #[inline(always)]
        |_| tables.code(&mut coder, alphabet),
    )?;
    require(
        tables.lengths.iter().all(|lengths| code::is_complete(lengths)),
        "a Huffman code is not complete",
    )?;

    let out = output(count);
    let starts = bounds.map(|(start, _)| 8 * start);
    let ends = cpu.run(
        #[inline(always)]
        |_| read_streams(all_streams, starts, &tables, coder, out),
    )?;
    for ((start, end), position) in bounds.into_iter().zip(ends) {
        let mut reader = BitReader::new(&all_streams[start..end]);
        reader.skip((position - 8 * start) as u32);
        require(reader.is_finished(), "a Huffman stream does not end with its last symbol")?;
    }
    Ok(out)
}

/// A stream that is too short reads on into the next; the caller sees that from where it ended.
///
/// Each selector is read a group ahead, since its long chain of steps then runs beside those of the codes.
#[inline(always)]
fn read_streams<S: Symbol>(
    bytes: &[u8],
    mut positions: [usize; STREAMS],
    tables: &Tables,
    mut coder: arithmetic::Decoder,
    out: &mut [S],
) -> Result<[usize; STREAMS], Malformed> {
    const NO_TABLE: Malformed = Malformed("a selector names no table");
    const { assert!(MIN_GROUP_LEN.is_multiple_of(ROUND)) };
    let decoders: Vec<DecodeTable> = tables.lengths.iter().map(|lengths| DecodeTable::new(lengths)).collect();
    let mut model = SelectorModel::new(tables);
    let mut selector = model.code(&mut coder, 0);
    let (rounds, rest) = out.as_chunks_mut::<ROUND>();
    let (mut table, mut rounds_left) = (&decoders[0], 0);
    for round in rounds {
        if rounds_left == 0 {
            (table, rounds_left) =
                (decoders.get(usize::from(selector)).ok_or(NO_TABLE)?, tables.group_len / ROUND);
            selector = model.code(&mut coder, 0);
        }
        rounds_left -= 1;
        let [a, b, c, d] = &mut positions;
        read_turns(bytes, a, table, &mut round[0..]);
        read_turns(bytes, b, table, &mut round[1..]);
        read_turns(bytes, c, table, &mut round[2..]);
        read_turns(bytes, d, table, &mut round[3..]);
    }
    if rounds_left == 0 && !rest.is_empty() {
        table = decoders.get(usize::from(selector)).ok_or(NO_TABLE)?;
    }
    for (index, place) in rest.iter_mut().enumerate() {
        let (symbol, len) = table.decode(bits::window(bytes, positions[index % STREAMS]));
        *place = S::from_index(symbol);
        positions[index % STREAMS] += len as usize;
    }
    Ok(positions)
}

/// Reads one stream's share of a round.
#[inline(always)]
fn read_turns<S: Symbol>(bytes: &[u8], position: &mut usize, table: &DecodeTable, round: &mut [S]) {
    // The low bit is shifted up with the rest, and so counts the bits used.
    let window = bits::window(bytes, *position) | 1;
    let rest = table.decode_several::<{ ROUND / STREAMS }>(window, |turn, symbol| {
        round[turn * STREAMS] = S::from_index(symbol)
    });
    *position += rest.trailing_zeros() as usize;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    fn round_trip(symbols: &[u8], tables: usize, group_len: usize) -> usize {
        let plan =
            Plan { alphabet: 256, group_len, tables, sampled_groups: 128, rounds: (2, 1), exact_rounds: 1 };
        let sections = Cpu::available().into_iter().map(|cpu| {
            let (mut section, mut decoded) = (Vec::new(), Vec::<u8>::new());
            encode(cpu, symbols, plan, &mut Vec::new(), &mut section);
            let mut fields = ByteReader(&section);
            assert_eq!(decode(cpu, &mut fields, 256, symbols.len(), &mut decoded), Ok(symbols.len()));
            assert!(decoded == symbols && fields.0.is_empty());
            section
        });
        let sections: Vec<_> = sections.collect();
        assert!(sections.iter().all(|section| *section == sections[0]));
        sections[0].len()
    }

    #[test]
    fn every_length_round_trips() {
        for len in (0..130).chain([5000, 70_000]) {
            round_trip(&samples::patchwork(len as u64, len), 1 + len % 16, 32 << (len % 4));
        }
    }

    #[test]
    fn several_tables_follow_a_source_that_changes() {
        let mixed = [samples::prose(1, 30_000), samples::signal(1, 30_000), samples::log(1, 30_000)].concat();
        assert!(round_trip(&mixed, 6, 32) < round_trip(&mixed, 1, 32) * 9 / 10);
    }
}
