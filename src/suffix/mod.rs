//! Suffix sorting. A suffix that is a prefix of another sorts first.
//!
//! The default path sorts only the LMS suffixes ([`lms`]): by their first bits ([`prefix`]), then
//! by [`doubling`] while that pays, and what stays tied by [`dc3`], which keeps the whole linear.
//! Where most are tied, as in logs, [`lazy`] first tries to break just the ties that matter.
//! [`induce`] then places all the others. A [`tiny`] text is sorted directly.
//!
//! All phases share two buffers of the caller. The arena has a `u32` for each of the text's `n` bytes. At most half of
//! the suffixes are LMS; `m` is their number.
//!
//! ```text
//! phase           arena: 0         m            2m           3m      n    buffer of n bytes
//! pack                   |                      | bit offsets |      |    the packed text
//! prefix sort            | words, then order    | bit offsets |      |    the packed text
//! lazy                   | order   | entries    | bundles            |
//! doubling, DC3          | order   | ranks      |                    |
//! list positions         | order   | positions  |                    |
//! induce                 | a queue for each first byte               |    the column
//! ```
//!
//! Where `3m` does not fit, the bit offsets start at `m`, and the prefix sort moves suffix numbers instead of words.
//! With [`Sorter::Dc3`], the arena holds the suffix array throughout, and DC3's tables have an arena of their own.

mod dc3;
mod doubling;
mod footprint;
mod groups;
mod induce;
mod lazy;
pub mod lcp;
mod lms;
mod notes;
mod packed;
mod prefix;
#[cfg(test)]
mod tests;
mod tiny;
mod word_sort;

pub use dc3::usual_arena_len as usual_dc3_arena_len;
pub use notes::{AllPositions, Strided};

pub use footprint::footprint;

use crate::base::{cpu::Cpu, histogram, memory, scratch::Scratch};
use groups::TAG_BITS;
use induce::Counts;
use notes::Notes;
use packed::AlphabeticCode;
use prefix::{LOOKAHEAD, PrefixSorter};
use word_sort::WordSorter;

/// The longest text that can be sorted.
pub const MAX_LEN: usize = 1 << 26;
/// The memory for DC3 on a text up to this long is part of what every job is given.
pub const ALWAYS_AFFORDABLE_LEN: usize = 1 << 20;
/// DC3 costs about as much as this many moves of each suffix by doubling.
const DC3_MOVES_PER_SUFFIX: usize = 10;
/// With groups this large on average, doubling would need more than that.
const HOPELESS_GROUP_SIZE: usize = 1000;
/// With more groups than this for a hundred suffixes, doubling is quicker than comparing all their contexts.
const MAX_LAZY_GROUP_PERCENT: usize = 30;

/// How the suffixes of a block are sorted. The compressed bytes are the same either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sorter {
    /// A cheap front sorts what it can and hands the rest to DC3.
    #[default]
    Auto,
    /// DC3 sorts the whole block. Slower, and needs more memory.
    Dc3,
}

impl Sorter {
    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Dc3 => "dc3",
        }
    }
}

#[derive(Debug)]
struct UsedBytes([bool; 256]);

impl Default for UsedBytes {
    fn default() -> Self {
        Self([false; 256])
    }
}

/// What broke the last ties of a text, with [`Sorter::Auto`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Path {
    Lazy,
    #[default]
    Doubling,
    Dc3,
}

/// The sorter and its buffers.
#[derive(Debug, Default)]
pub struct SuffixSorter {
    cpu: Cpu,
    marks: Vec<u64>,
    words: Vec<u64>,
    prefix: PrefixSorter,
    word_sorter: WordSorter,
    dc3_arena: Scratch<u64>,
    used_bytes: UsedBytes,
    last_path: Path,
    /// Whether the memory limit is too low for DC3 on a longer text than [`ALWAYS_AFFORDABLE_LEN`].
    pub(crate) lacks_reserve: bool,
}

impl SuffixSorter {
    /// Returns the column: the byte before each suffix, in their order. The last byte counts as preceding the first.
    /// The column lies in `buffer`. Before that, the sort uses `buffer` and `arena` as working memory.
    pub fn sort<'a>(
        &mut self,
        text: &[u8],
        sorter: Sorter,
        arena: &mut Scratch<u32>,
        buffer: &'a mut Scratch<u8>,
        mut notes: impl Notes,
    ) -> &'a mut [u8] {
        let is_tiny = sorter == Sorter::Auto && text.len() <= tiny::MAX_LEN;
        if is_tiny
            && tiny::sort(text, buffer.get(text.len()), &mut self.words, &mut self.word_sorter, &mut notes)
        {
            self.used_bytes = UsedBytes::default();
            text.iter().for_each(|&byte| self.used_bytes.0[usize::from(byte)] = true);
            return buffer.get(text.len());
        }
        self.sort_any(text, sorter, arena, buffer, notes)
    }

    /// The same, with no short cut for a short text.
    fn sort_any<'a>(
        &mut self,
        text: &[u8],
        sorter: Sorter,
        arena: &mut Scratch<u32>,
        buffer: &'a mut Scratch<u8>,
        mut notes: impl Notes,
    ) -> &'a mut [u8] {
        let len = text.len();
        assert!(len <= MAX_LEN, "the options limit the block size");
        let (counts, arena) = (histogram(text), arena.get_all(len + induce::AHEAD.max(LOOKAHEAD)));
        self.used_bytes = UsedBytes(counts.map(|count| count > 0));
        if sorter == Sorter::Dc3 || len < 2 {
            // A longer text's tables are better freed before the next stage needs the memory.
            let tables = dc3::Arena(self.dc3_arena.get_all(if len <= ALWAYS_AFFORDABLE_LEN {
                usual_dc3_arena_len(len)
            } else {
                0
            }));
            dc3::sort_bytes(text, &counts, &mut arena[..len], buffer, tables, &mut self.word_sorter);
            let (column, is_noted) = (buffer.get(len), notes.filter());
            for (row, (before, &position)) in column.iter_mut().zip(&*arena).enumerate() {
                crate::base::cpu::prefetch(text, arena[row + LOOKAHEAD] as usize);
                *before = text[(position as usize).checked_sub(1).unwrap_or(len - 1)];
                if is_noted(position) {
                    notes.note(row as u32, position);
                }
            }
            return column;
        }
        let lms_count = self.sort_prefixes(text, &counts, arena, buffer);
        let group_count = groups::count(self.cpu, &arena[..lms_count]);
        let is_hopeless = group_count < lms_count.div_ceil(HOPELESS_GROUP_SIZE);
        let column = buffer.get(len + induce::GAPS_LEN);
        let is_repetitive = !is_hopeless && 100 * group_count < MAX_LAZY_GROUP_PERCENT * lms_count;
        if is_repetitive && self.finish_lazily(text, &counts, lms_count, arena, column, &mut notes) {
            self.last_path = Path::Lazy;
        } else {
            self.break_ties(arena, lms_count, if is_hopeless { 0 } else { DC3_MOVES_PER_SUFFIX * lms_count });
            let lms = &count_by_byte(text, &counts, &arena[..lms_count], |before| before + 1);
            let counts = Counts { suffixes: &counts, lms_suffixes: lms, lms_entries: lms };
            induce::induce::<false>(text, counts, arena, column, &mut notes);
        }
        &mut column[..len]
    }

    /// Whether the last text has `byte`.
    #[inline]
    pub fn saw(&self, byte: u8) -> bool {
        self.used_bytes.0[usize::from(byte)]
    }

    /// The suffix array of `text`.
    pub fn suffix_array(&mut self, text: &[u8], sorter: Sorter) -> Vec<u32> {
        let mut suffixes = memory::zeroed(text.len());
        self.sort_any(
            text,
            sorter,
            &mut Scratch::default(),
            &mut Scratch::default(),
            AllPositions(&mut suffixes),
        );
        suffixes
    }

    /// Makes `arena` start with the order of the LMS suffixes by their first bits, and returns how many they are.
    fn sort_prefixes(
        &mut self,
        text: &[u8],
        counts: &[u32; 256],
        arena: &mut [u32],
        buffer: &mut Scratch<u8>,
    ) -> usize {
        let lms_count = lms::mark(self.cpu, text, &mut self.marks);
        let holds_words = 3 * lms_count + LOOKAHEAD <= arena.len();
        let (sorted, offsets) = arena.split_at_mut(if holds_words { 2 * lms_count } else { lms_count });
        let offsets = &mut offsets[..lms_count + LOOKAHEAD];
        let code = AlphabeticCode::new(counts);
        let buffer = buffer.get(code.packed_len().max(text.len() + induce::GAPS_LEN));
        let Self { cpu, marks, words, prefix, word_sorter, .. } = self;
        let packed = cpu.run(
            #[inline(always)]
            |_| code.pack(text, marks.iter().copied(), buffer, offsets),
        );
        offsets[lms_count..].fill(u32::MAX);
        prefix.sort(packed, offsets, sorted, words, word_sorter);
        lms_count
    }

    /// Makes the column from the order of [`Self::sort_prefixes`], if only some rows are to be noted and that proves
    /// quick. Otherwise it returns false, and the order is as it was.
    #[inline(never)]
    fn finish_lazily(
        &mut self,
        text: &[u8],
        counts: &[u32; 256],
        lms_count: usize,
        arena: &mut [u32],
        column: &mut [u8],
        notes: &mut impl Notes,
    ) -> bool {
        let Self { cpu, marks, words, word_sorter, .. } = self;
        let Some(wanted) = notes.wanted() else { return false };
        let (order, rest) = arena.split_at_mut(lms_count);
        cpu.run(
            #[inline(always)]
            |_| {
                lms::list(marks, rest);
                lazy::describe(&mut rest[..lms_count], wanted);
            },
        );
        let (entries, bundles) = rest.split_at_mut(lms_count);
        let sorted = cpu.run(
            #[inline(always)]
            |cpu| lazy::sort(cpu, text, order, entries, bundles, words, word_sorter),
        );
        let Some(count) = sorted else { return false };
        let lms_suffixes = &count_by_byte(text, counts, order, |tagged| {
            lazy::position(entries[(tagged >> TAG_BITS) as usize]) as u32
        });
        let lms_entries =
            &count_by_byte(text, counts, &bundles[..count], |bundle| induce::position::<true>(bundle) + 1);
        arena.copy_within(2 * lms_count..2 * lms_count + count, 0);
        let counts = Counts { suffixes: counts, lms_suffixes, lms_entries };
        induce::induce::<true>(text, counts, arena, column, notes);
        true
    }

    /// Finishes the order, and replaces each suffix by the position before it. Doubling may move `budget` suffixes before
    /// DC3 takes over.
    fn break_ties(&mut self, arena: &mut [u32], lms_count: usize, budget: usize) {
        let Self { cpu, marks, words, word_sorter, .. } = self;
        let (order, by_suffix) = arena[..2 * lms_count + LOOKAHEAD].split_at_mut(lms_count);
        let ranks = &mut by_suffix[..lms_count];
        cpu.run(
            #[inline(always)]
            |_| groups::rank(order, ranks),
        );
        let is_sorted = cpu.run(
            #[inline(always)]
            |cpu| doubling::refine(cpu, order, ranks, budget, words, word_sorter),
        );
        self.last_path = if is_sorted { Path::Doubling } else { Path::Dc3 };
        if !is_sorted {
            if self.lacks_reserve && 2 * lms_count > ALWAYS_AFFORDABLE_LEN {
                memory::run_out(12 * lms_count);
            }
            // Such input makes this buffer large, and DC3 needs the memory.
            *words = Vec::new();
            dc3::sort_tied::<TAG_BITS>(order, by_suffix, dc3::Arena::default(), word_sorter);
        }

        let positions = by_suffix;
        cpu.run(
            #[inline(always)]
            |_| lms::list(marks, positions),
        );
        order.iter_mut().for_each(|entry| *entry = positions[(*entry >> TAG_BITS) as usize] - 1);
    }
}

/// Counts sorted `entries` by the first byte of their suffixes. `counts` are those of all the bytes.
fn count_by_byte(
    text: &[u8],
    counts: &[u32; 256],
    entries: &[u32],
    position: impl Fn(u32) -> u32,
) -> [u32; 256] {
    let ending_at =
        |byte: usize| entries.partition_point(|&entry| usize::from(text[position(entry) as usize]) <= byte);
    let mut counted = 0;
    std::array::from_fn(|byte| {
        let end = if counts[byte] == 0 { counted } else { ending_at(byte) };
        (end - std::mem::replace(&mut counted, end)) as u32
    })
}
