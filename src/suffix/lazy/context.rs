//! Compares the contexts of neighbours in the order.

use super::bytes_at;
use super::entry::{JOINS, LONG, LONG_CONTEXT_LEN, STEP_MASK, TIED, position};
use crate::base::cpu::Cpu;
use crate::base::set_bits;

/// For each value of an entry's step, the bytes of its context within the word that ends with the suffix's first.
static MASKS: [u64; 8] = [0, !0, !0 << 32, !0 << 24, !0 << 16, !0 << 8, !0, 0];

/// A bit for each entry of a chunk but the first.
pub struct Links {
    /// It is tied with the entry before.
    pub tied: u64,
    /// Its context differs from that of the entry before.
    pub unlike: u64,
}

/// Compares up to 65 neighbours, and sets [`JOINS`] anew in all but the first.
#[inline(always)]
pub fn compare(cpu: Cpu, text: &[u8], chunk: &mut [u32]) -> Links {
    let mut flags = [(JOINS | STEP_MASK) as u8; 64];
    let mut last = short_context(text, chunk[0]);
    for (flags, entry) in flags.iter_mut().zip(&mut chunk[1..]) {
        let context = short_context(text, *entry);
        *entry = *entry & !JOINS | (u32::from(context == std::mem::replace(&mut last, context)) * JOINS);
        *flags = *entry as u8;
    }
    let mut links = Links { tied: having(cpu, &flags, TIED, TIED), unlike: having(cpu, &flags, JOINS, 0) };
    // One word does not settle it for an entry that is alone or long.
    for index in set_bits(having(cpu, &flags, JOINS | STEP_MASK & !LONG, JOINS)) {
        match (long_context(text, chunk[index]), long_context(text, chunk[index + 1])) {
            (Some(a), Some(b)) if cpu.compare(a, b).equal == u64::MAX => {}
            _ => {
                links.unlike |= 1 << index;
                chunk[index + 1] &= !JOINS;
            }
        }
    }
    links
}

/// A bit for each of the `flags` that has `value` under `mask`.
#[inline(always)]
pub fn having(cpu: Cpu, flags: &[u8; 64], mask: u32, value: u32) -> u64 {
    let mut masked = [0; 64];
    masked.iter_mut().zip(flags).for_each(|(masked, flags)| *masked = flags & mask as u8);
    cpu.compare(&masked, &[value as u8; 64]).equal
}

/// As much of the context as fits a word. The bytes of a context decide its length, so equal words mean equal steps. It
/// is 0 only for an entry that is alone, since an LMS suffix follows a greater byte.
#[inline(always)]
fn short_context(text: &[u8], entry: u32) -> u64 {
    let word = bytes_at(text, position(entry).wrapping_sub(7)).map_or(0, |bytes| u64::from_le_bytes(*bytes));
    word & MASKS[(entry & STEP_MASK) as usize]
}

#[inline(always)]
fn long_context(text: &[u8], entry: u32) -> Option<&[u8; LONG_CONTEXT_LEN]> {
    text[..=position(entry)].last_chunk().filter(|_| entry & STEP_MASK == LONG)
}
