//! The filter for lines that a program wrote: logs, tables and dumps. Section 12 of `format-spec.md` has the format.
//!
//! Such a line is fixed phrases with values between them. Block sorting spends most of its time on the phrases, and
//! most of its bits on counters, clocks and identifiers, which it sees as text that never recurs. So the filter takes
//! those out into *columns*, and replaces each value and each phrase by a *code*, a byte that the block hardly uses.
//!
//! The decoder is `expand`, `plain_codes` and `values`, and knows no syntax. It shares `table`, `shape`, `numeral`,
//! `residual`, `predict` and `recent` with the encoder, which has all the judgement. `extract` takes these steps:
//!
//! | Step | Module | Job |
//! |---|---|---|
//! | 1 | `identifiers` | Spell new identifiers as numbers, and refer to repeated ones |
//! | 2 | `scan`, `number` | Find each number in the rest, and name the place in its line at which it stands |
//! | 3 | `candidates`, `place` | Give each place that is common in a sample a spelling, and collect the numbers that have it |
//! | 4 | `paths` | Split a place by the objects or the labels around its numbers |
//! | 5 | `choose`, `guides`, `price` | Take out the columns that cost less than their text does |
//! | 6 | `plan`, `assign`, `rarest` | Give up if that gains too little, first on a sample; otherwise pick the codes |
//! | 7 | `write` | Write the text and the residuals |
//! | 8 | `phrases` | Replace what recurs in that text |
//!
//! `pairs` is a second encoder for the same format, for text that has no columns.

mod assign;
mod candidates;
mod choose;
mod expand;
mod extract;
mod guides;
mod identifiers;
mod number;
mod numeral;
pub mod pairs;
mod paths;
mod phrases;
mod place;
mod plain_codes;
mod plan;
mod predict;
mod price;
mod rarest;
mod recent;
mod residual;
mod sample;
mod scan;
mod shape;
mod summary;
mod table;
mod values;
mod write;

pub use choose::Forecast;
pub use expand::expand;
pub use extract::{Extracted, extract};
pub use summary::Summary;
pub use table::{Edition, Style, Table};

/// Mixes `value` into `hash`. The top bits of the result are the best.
#[inline(always)]
fn mix(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(29) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The eight bytes from `at` on, the first lowest, with zeros for those outside `bytes`.
#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u64 {
    let rest = bytes.get(at..).unwrap_or_default();
    match rest.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The last `len` bytes before `end`, at most eight, the last highest, with zeros below them.
#[inline(always)]
fn word_before(bytes: &[u8], end: usize, len: usize) -> u64 {
    let word = match bytes[..end].last_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => word_at(bytes, 0).unbounded_shl(8 * (8 - end as u32)),
    };
    static MASKS: [u64; 9] = [0, !0 << 56, !0 << 48, !0 << 40, !0 << 32, !0 << 24, !0 << 16, !0 << 8, !0];
    word & MASKS[len.min(8)]
}
