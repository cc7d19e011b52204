//! For each position, the last earlier one with the same six bytes.
//!
//! A stretch of positions is looked up before it is parsed. No branch then depends on the data, and the cache misses
//! overlap, so looking up every position takes less time than looking up only those that the parse asks for.

use crate::base::{bit_width, cpu::Cpu, memory::zeroed_box, scratch::Scratch};
use bytemuck::Zeroable;

/// Positions that are looked up together.
pub const STRETCH: usize = 512;
/// Bytes that must follow a stretch.
pub const LOOKAHEAD: usize = 64;
/// No earlier position is looked up or found, so that the parse may look back from any match.
pub const FIRST_POSITION: usize = 16;
/// An entry is `position << TAG_BITS | more of the hash`. The tag spares a look at the block.
const TAG_BITS: u32 = 6;

/// The result for a stretch.
#[derive(Zeroable)]
pub struct Guesses {
    /// How far back the same bytes probably are; 1 where nothing was found.
    pub distances: [u32; STRETCH + 64],
    /// A bit for each position at which something was found.
    marks: [u8; STRETCH / 8 + 8],
}

impl Guesses {
    /// How many marks [`Self::marks_from`] gives at least.
    pub const MARKS: usize = 56;

    #[inline(always)]
    pub fn marks_from(&self, index: usize) -> u64 {
        u64::from_le_bytes(*self.marks[index / 8..].first_chunk().expect("there is a margin")) >> (index % 8)
    }
}

/// What the loops of a search hand to one another.
#[derive(Zeroable)]
struct Lookups {
    /// By the position's remainder by four, and then its quotient. The words of one remainder lie side by side in the
    /// block, so vectors load them as they are.
    places: [[u32; STRETCH / 4]; 4],
    entries: [[u32; STRETCH / 4]; 4],
    is_found: [u8; STRETCH],
}

/// The hash table of one block.
pub struct Matcher<'a> {
    block: &'a [u8],
    table: &'a mut [u32],
    lookups: Box<Lookups>,
    guesses: Box<Guesses>,
}

impl<'a> Matcher<'a> {
    /// Knows no position yet.
    pub fn new(block: &'a [u8], arena: &'a mut Scratch<u32>) -> Self {
        let most_bits = if block.len() > 1 << 21 { 22 } else { 17 };
        let table = arena.get(1 << bit_width(block.len() / 2).clamp(8, most_bits));
        table.fill((FIRST_POSITION as u32) << TAG_BITS);
        Self { block, table, lookups: zeroed_box(), guesses: zeroed_box() }
    }

    /// Looks up and remembers `len` positions from `start`, which lie after all those before. Only the block's last
    /// stretch is shorter than [`STRETCH`].
    #[inline(always)]
    pub fn search(&mut self, cpu: Cpu, start: usize, len: usize) -> &Guesses {
        let Lookups { places, entries, is_found } = &mut *self.lookups;
        let Guesses { distances, marks } = &mut *self.guesses;
        let (len, mask, shift) = (len.min(STRETCH), self.table.len() - 1, 32 - self.table.len().ilog2());
        let (quads, table) = (len.div_ceil(4), &mut self.table[..=mask]);
        for (first, (places, entries)) in (start..).zip(places.iter_mut().zip(&mut *entries)) {
            let [early, late] =
                [0, 2].map(|offset| &self.block[first + offset..].as_chunks::<4>().0[..quads]);
            for quad in 0..quads {
                let hash = hash(early[quad], late[quad]);
                let tag = (hash >> (shift - TAG_BITS)) % (1 << TAG_BITS);
                places[quad] = hash >> shift;
                entries[quad] = ((first + 4 * quad) as u32) << TAG_BITS | tag;
            }
        }
        for (quad, differences) in distances.as_chunks_mut::<4>().0[..quads].iter_mut().enumerate() {
            for (remainder, difference) in differences.iter_mut().enumerate() {
                let (place, entry) = (places[remainder][quad] as usize & mask, entries[remainder][quad]);
                *difference = entry.wrapping_sub(std::mem::replace(&mut table[place], entry));
            }
        }
        for i in 0..len {
            let difference = distances[i];
            let agrees = difference.is_multiple_of(1 << TAG_BITS);
            distances[i] = if agrees { (difference >> TAG_BITS).max(1) } else { 1 };
            is_found[i] = agrees.into();
        }
        distances[len..].fill(1);
        is_found[len..].fill(0);
        for (marks, flags) in marks.as_chunks_mut::<8>().0.iter_mut().zip(is_found.as_chunks().0) {
            *marks = cpu.compare(flags, &[1; 64]).equal.to_le_bytes();
        }
        &self.guesses
    }
}

/// Of two words that overlap by two bytes. It has 32 bits, which vectors can multiply, and the top ones are the best.
#[inline(always)]
fn hash(early: [u8; 4], late: [u8; 4]) -> u32 {
    let [first, second] = [u32::from_le_bytes(early) & 0xff_ffff, u32::from_le_bytes(late) >> 8];
    first.wrapping_mul(0x9e37_79b1).wrapping_add(second.wrapping_mul(0x85eb_ca6b))
}
