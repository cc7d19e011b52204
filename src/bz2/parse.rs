//! Reads a block's bits into runs of ranks. A block states no length, so the parser stops wherever the
//! input does, and goes on from there when there is more.

use super::phrases::{self, PhraseTable};
use super::tables::TablesReader;
use super::{GROUP_LEN, MAGIC_BITS};
use crate::base::bits::BitReader;
use crate::base::{Malformed, cpu::Cpu, require, scratch::Scratch};
use crate::stage::huffman::code::{DecodeTable, MAX_LEN};
use crate::stage::mtf::{ByteSet, Run};
use crate::stage::zero_run::digits;
use std::ops::Range;

pub const TOO_LONG: &str = "a block is longer than the stream's level allows";
pub const BAD_ORIGIN: &str = "the start row is out of range";

/// The fields before a block's tables.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    /// The checksum of the block's bytes.
    pub crc: u32,
    pub is_randomised: bool,
    /// The row of the text itself.
    pub origin: u32,
    pub used: ByteSet,
}

/// A block whose bits are all read.
#[derive(Debug)]
pub struct Parsed {
    pub head: Head,
    /// Where its runs lie in the buffer.
    pub runs: Range<usize>,
    /// The length of its text.
    pub text_len: usize,
}

enum Stage {
    Head,
    Tables(Head, TablesReader),
    Symbols(Head, Symbols),
}

/// A block that is partly read.
pub struct Parser {
    max_text_len: usize,
    stage: Stage,
}

impl Parser {
    /// For a block whose magic comes next.
    pub fn new(max_text_len: usize) -> Self {
        Self { max_text_len, stage: Stage::Head }
    }

    /// Reads as far as `reader` goes, and returns the block if it ends there. The reader is left at
    /// the first bit that is not used up. `runs` is the same buffer in every call.
    pub fn advance(
        &mut self,
        cpu: Cpu,
        reader: &mut BitReader,
        runs: &mut Scratch<u32>,
    ) -> Result<Option<Parsed>, Malformed> {
        loop {
            self.stage = match &mut self.stage {
                Stage::Head => {
                    let Some(head) = read_head(reader, self.max_text_len)? else { return Ok(None) };
                    Stage::Tables(head, TablesReader::new(head.used.iter().count() + 2))
                }
                Stage::Tables(head, tables) => {
                    let Some(mut tables) = tables.advance(reader)? else { return Ok(None) };
                    tables.selectors.truncate(self.max_text_len / GROUP_LEN + 1);
                    let end_of_block = tables.lengths[0].len() as u16 - 1;
                    let codes: Vec<_> =
                        tables.lengths.iter().map(|lengths| DecodeTable::new(lengths)).collect();
                    let is_long = tables.selectors.len() >= phrases::MIN_GROUPS * codes.len();
                    let symbols = Symbols {
                        phrases: codes
                            .iter()
                            .filter(|_| is_long)
                            .map(|code| PhraseTable::new(code, end_of_block))
                            .collect(),
                        end_of_block,
                        codes,
                        selectors: tables.selectors,
                        count: 0,
                        digits: digits::Decoder::default(),
                    };
                    symbols.output_in(runs)[0] = Run::default();
                    Stage::Symbols(*head, symbols)
                }
                Stage::Symbols(head, symbols) => {
                    let runs = symbols.output_in(runs);
                    if !symbols.advance(cpu, reader, runs)? {
                        return Ok(None);
                    }
                    let places = symbols.digits.take_places(runs)?;
                    let text_len = Run::total_len(cpu, &runs[places.clone()]);
                    require(text_len <= self.max_text_len as u64, TOO_LONG)?;
                    require(u64::from(head.origin) < text_len, BAD_ORIGIN)?;
                    return Ok(Some(Parsed { head: *head, runs: places, text_len: text_len as usize }));
                }
            };
        }
    }
}

/// It is short, so it is read anew until it is all there.
fn read_head(reader: &mut BitReader, max_text_len: usize) -> Result<Option<Head>, Malformed> {
    let mut trial = *reader;
    trial.skip(MAGIC_BITS);
    let (crc, is_randomised, origin) = (trial.read(32) as u32, trial.read(1) == 1, trial.read(24) as u32);
    require(trial.overran() || (origin as usize) < max_text_len, BAD_ORIGIN)?;
    let used = ByteSet::read(&mut trial);
    if trial.overran() {
        return Ok(None);
    }
    require(used.iter().next().is_some(), "a block uses no byte")?;
    *reader = trial;
    Ok(Some(Head { crc, is_randomised, origin, used }))
}

struct Symbols {
    end_of_block: u16,
    codes: Vec<DecodeTable>,
    /// One for each, or none.
    phrases: Vec<Box<PhraseTable>>,
    selectors: Vec<u8>,
    /// How many are read.
    count: usize,
    digits: digits::Decoder,
}

impl Symbols {
    fn output_in<'a>(&self, buffer: &'a mut Scratch<u32>) -> &'a mut [Run] {
        bytemuck::cast_slice_mut(buffer.get(GROUP_LEN * self.selectors.len() + 3))
    }

    /// Returns whether the block has ended.
    fn advance(&mut self, cpu: Cpu, reader: &mut BitReader, runs: &mut [Run]) -> Result<bool, Malformed> {
        let last = loop {
            if self.count.is_multiple_of(GROUP_LEN)
                && let Some(last) = self.read_whole_groups(cpu, reader, runs)
            {
                break last;
            }
            let selector =
                self.selectors.get(self.count / GROUP_LEN).ok_or(Malformed("a block has no end"))?;
            let (symbol, len) = self.codes[usize::from(*selector)].decode(reader.peek());
            // Past the end the reader gives zeros, so only a code that lies before it is real.
            if reader.remaining() < if symbol == DecodeTable::INVALID { MAX_LEN } else { len as usize } {
                return Ok(false);
            }
            reader.skip(len);
            if symbol >= self.end_of_block {
                break symbol;
            }
            self.digits.push(symbol, runs);
            self.count += 1;
        };
        require(last == self.end_of_block, "some bits are no Huffman code").map(|()| true)
    }

    /// The fast loop, for as long as a whole group is sure to be in hand. Returns the symbol that ends it.
    fn read_whole_groups(&mut self, cpu: Cpu, reader: &mut BitReader, runs: &mut [Run]) -> Option<u16> {
        // Each code waits for the one before, and the zero-run stage fits into that wait.
        cpu.run(
            #[inline(always)]
            |_| {
                let (mut bits, mut digits, mut last) = (*reader, self.digits, None);
                for &selector in &self.selectors[self.count / GROUP_LEN..] {
                    if last.is_some() || bits.remaining() < GROUP_LEN * MAX_LEN {
                        break;
                    }
                    let code = &self.codes[usize::from(selector)];
                    last = match self.phrases.get(usize::from(selector)) {
                        Some(phrases) => phrases.decode_until(
                            code,
                            GROUP_LEN as u8,
                            &mut bits,
                            self.end_of_block,
                            &mut digits,
                            runs,
                        ),
                        None => code.decode_until::<GROUP_LEN>(&mut bits, self.end_of_block, |token| {
                            digits.push(token, runs)
                        }),
                    };
                    self.count += GROUP_LEN;
                }
                *reader = bits;
                self.digits = digits;
                last
            },
        )
    }
}
