//! Turns matches, and the literals between them, into the symbols and the extra bits of a payload.

use super::{MIN_MATCH, PRECISION, RECENT, Recent, Symbols, WIDE};
use crate::base::bits::{self, BitWriter};
use crate::base::memory;
use crate::stage::classes::{class_of, extra_bits};
use std::hint::select_unpredictable;

/// Bytes of the block that are a copy of earlier ones.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub struct Match {
    start: u32,
    len: u32,
    distance: u32,
}

impl Match {
    #[inline(always)]
    pub fn new(start: usize, len: usize, distance: usize) -> Self {
        Self { start: start as u32, len: len as u32, distance: distance as u32 }
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn end(self) -> usize {
        self.start() + self.len()
    }

    #[inline(always)]
    pub fn distance(self) -> usize {
        self.distance as usize
    }
}

pub struct SequenceWriter<'a> {
    block: &'a [u8],
    symbols: &'a mut Symbols,
    extra: BitWriter<'a>,
    /// Where the last match ends.
    anchor: usize,
    recent: Recent,
}

impl<'a> SequenceWriter<'a> {
    /// The extra bits go to `buffer`.
    pub fn new(block: &'a [u8], symbols: &'a mut Symbols, buffer: &'a mut Vec<u8>) -> Self {
        let Symbols { literals, literal_counts, lengths, distances } = symbols;
        literals.clear();
        memory::reserve(literals, block.len() + WIDE);
        for part in [literal_counts, lengths, distances] {
            part.clear();
            memory::reserve(part, block.len() / MIN_MATCH);
        }
        // At worst, each shortest match has a distance of 23 extra bits.
        let extra = BitWriter::new(bits::buffer_for(buffer, 6 * block.len()));
        Self { block, symbols, extra, anchor: 0, recent: Recent::default() }
    }

    /// Writes the next matches, each with the literals before it.
    #[inline(always)]
    pub fn write(&mut self, matches: &[Match]) {
        let Some(last) = matches.last() else { return };
        let Symbols { literals, literal_counts, lengths, distances } = self.symbols;
        let old_len = literals.len();
        let (free, mut copied) = (grow(literals, last.start() - self.anchor + WIDE), 0);
        let [literal_counts, lengths, distances] = [literal_counts, lengths, distances].map(
            #[inline(always)]
            |part| grow(part, matches.len()),
        );
        // As locals, these stay in registers.
        let (block, mut anchor, mut recent) = (self.block, self.anchor, self.recent);
        let mut extra = std::mem::replace(&mut self.extra, BitWriter::new(&mut []));
        for (index, found) in matches.iter().enumerate() {
            let run = found.start() - anchor;
            match block[anchor..].first_chunk::<WIDE>() {
                Some(wide) if run <= WIDE => free[copied..copied + WIDE].copy_from_slice(wide),
                _ => free[copied..][..run].copy_from_slice(&block[anchor..][..run]),
            }
            literal_counts[index] = queue_number(&mut extra, run);
            lengths[index] = queue_number(&mut extra, found.len() - MIN_MATCH);
            extra.flush();
            let [is_last, is_older] = recent.0.map(|known| known == found.distance());
            let class =
                queue_number(&mut extra, select_unpredictable(is_last | is_older, 0, found.distance() - 1));
            distances[index] =
                select_unpredictable(is_last | is_older, u8::from(!is_last), RECENT as u8 + class);
            extra.flush();
            recent.note(found.distance());
            (anchor, copied) = (found.end(), copied + run);
        }
        literals.truncate(old_len + copied);
        (self.anchor, self.recent, self.extra) = (anchor, recent, extra);
    }

    /// Writes the literals after the last match, and returns the extra bits.
    pub fn finish(self) -> &'a [u8] {
        self.symbols.literals.extend_from_slice(&self.block[self.anchor..]);
        self.extra.finish()
    }
}

/// `more` new places at the end of `part`.
#[inline(always)]
fn grow(part: &mut Vec<u8>, more: usize) -> &mut [u8] {
    let old_len = part.len();
    part.resize(old_len + more, 0);
    &mut part[old_len..][..more]
}

/// Queues the extra bits of `value`, and returns its class.
#[inline(always)]
fn queue_number(extra: &mut BitWriter, value: usize) -> u8 {
    let class = class_of(value as u32, PRECISION);
    // The class has this as a part, so it costs nothing.
    let bits = (value as u32 | 1 << PRECISION).ilog2() - PRECISION;
    debug_assert_eq!(bits, extra_bits(class, PRECISION));
    extra.queue(value as u64 & ((1 << bits) - 1), bits);
    class as u8
}
