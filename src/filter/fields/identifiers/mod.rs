//! Takes identifiers out of a block: trace ids, UUIDs, hashes, queue ids and the like.
//!
//! Block sorting pays a fifth more than its entropy for a new one, and much for each repeat. So new ones are *spelled*
//! as numbers (`spell`), and one that recurs is *marked* at first and a *reference* later (`references`). No syntax is
//! assumed, and it does not matter where in its line an identifier stands. The numbers are then sought in the *rest*.

mod entries;
mod forms;
mod randomness;
mod references;
mod scan;
mod spell;

use super::price::Model;
use super::table::Column;
use crate::base::cpu::Cpu;
use bytemuck::{Pod, Zeroable};
use scan::{Class, Scanner};
use spell::Spelling;

const NO_COLUMN: u16 = u16::MAX;
/// It stands in the rest for the codes of an identifier. It is no part of a number.
const PLACEHOLDER: u8 = 0x1a;
/// A block is searched if identifiers take one in so many bytes of its sample.
const MIN_SHARE: usize = 100;

/// An identifier in its place.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Occurrence {
    start: u32,
    /// The place of its placeholder in the rest.
    position: u32,
    /// The number of its entry, and in the end the value of its mark or reference.
    value: i32,
    /// The number of its class.
    class: u16,
    len: u8,
    /// Whether it is a later occurrence of its identifier.
    is_repeat: u8,
    /// The sequence that spells it, and the column of its mark or reference.
    spelled_column: u16,
    listed_column: u16,
}

impl Occurrence {
    pub fn position(&self) -> usize {
        self.position as usize
    }

    /// The columns whose codes stand for it.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        [self.spelled_column, self.listed_column]
            .into_iter()
            .filter(|&column| column != NO_COLUMN)
            .map(usize::from)
    }

    fn bytes<'a>(&self, block: &'a [u8]) -> &'a [u8] {
        &block[self.start as usize..][..self.len.into()]
    }
}

/// The identifiers that are taken out of a block.
#[derive(Default)]
pub struct Identifiers<'a> {
    pub occurrences: &'a [Occurrence],
    rest: &'a [u8],
    /// They come first in the table, and have no codes yet.
    pub columns: Vec<Column>,
    /// With the column of each one's sequence.
    spellings: Vec<(u16, Spelling)>,
    /// About how many bytes they save, and how many the new ones take.
    pub saved: usize,
    pub cost: usize,
}

/// How many bytes of `text` lie in words that look random.
pub fn random_len(cpu: Cpu, text: &[u8]) -> usize {
    Scanner::new(cpu).total_len(text, |class| class != Class::Joined)
}

/// Cuts room for up to `count` values off the start of `memory`, which is aligned for them.
fn take<'a, T: Pod>(memory: &mut &'a mut [u8], count: usize) -> &'a mut [T] {
    let len = count.min(memory.len() / size_of::<T>()) * size_of::<T>();
    bytemuck::cast_slice_mut(memory.split_off_mut(..len).expect("len is clamped to the slice"))
}

impl<'a> Identifiers<'a> {
    /// Finds the identifiers of `block` that are worth taking out. They keep a part of `memory`, and the other is returned.
    #[inline(never)]
    pub fn find(
        cpu: Cpu,
        block: &[u8],
        sample: &[u8],
        is_binary: bool,
        memory: &'a mut [u32],
    ) -> (Self, &'a mut [u8]) {
        let mut scanner = Scanner::new(cpu);
        let memory: &mut [u8] = bytemuck::cast_slice_mut(memory);
        // In binary data, the other words are mostly chance, and not worth the search.
        let sampled_len = scanner.total_len(sample, |class| !is_binary || class.is_hexadecimal());
        if sampled_len * MIN_SHARE < sample.len() {
            return (Self::default(), memory);
        }
        // The rest must fit beside the occurrences, and before that the entries and their table, which take twice as much.
        let most = (memory.len() / 4).min(memory.len() - block.len()) / (size_of::<Occurrence>() + 2);
        let mut free = &mut *memory;
        let (occurrences, mut count) = (take::<Occurrence>(&mut free, most), 0);
        scanner.for_each(block, |word| {
            occurrences[count] = Occurrence {
                start: word.start as u32,
                class: word.class as u16,
                len: word.len as u8,
                spelled_column: NO_COLUMN,
                listed_column: NO_COLUMN,
                ..Occurrence::zeroed()
            };
            count += 1;
            count < most
        });
        let occurrences = &mut occurrences[..count];
        let entries = entries::intern(block, occurrences, &mut free);
        let (mut found, mut model) = (Self::default(), Model::new());
        forms::choose(&mut model, block, occurrences, entries, &mut found);
        references::refer(&mut model, occurrences, entries, &mut found.columns);

        let mut kept = 0;
        for index in 0..count {
            occurrences[kept] = occurrences[index];
            kept += usize::from(occurrences[index].columns().next().is_some());
        }
        if kept == 0 {
            return (Self::default(), memory);
        }
        let mut free = memory;
        let occurrences = take::<Occurrence>(&mut free, kept);
        let rest_len = write_rest(block, occurrences, free);
        let (rest, free) = free.split_at_mut(rest_len);
        (Self { occurrences, rest, ..found }, free)
    }

    /// Takes the columns of `spelling`, and returns that of its sequence.
    fn add(&mut self, mut spelling: Spelling) -> u16 {
        let sequence = self.columns.len();
        for column in spelling.columns.drain(..) {
            self.columns.push(Column { source: column.source.map(|source| sequence + source), ..column });
        }
        self.spellings.push((sequence as u16, spelling));
        sequence as u16
    }

    /// What is left of `block`.
    pub fn rest<'b>(&'b self, block: &'b [u8]) -> &'b [u8] {
        if self.occurrences.is_empty() { block } else { self.rest }
    }

    /// A bound on the extra bits of their columns.
    pub fn max_extra_bits(&self) -> usize {
        let bits = |occurrence: &Occurrence| match occurrence.spelled_column {
            NO_COLUMN => 32,
            _ => 32 + 8 * usize::from(occurrence.len),
        };
        self.occurrences.iter().map(bits).sum()
    }

    /// Calls `visit` with each column that has a value for `occurrence`, and with that value.
    #[inline(always)]
    pub fn for_each_value(&self, block: &[u8], occurrence: &Occurrence, mut visit: impl FnMut(usize, i64)) {
        if let Some((column, spelling)) =
            self.spellings.iter().find(|(column, _)| *column == occurrence.spelled_column)
        {
            for (member, value) in (usize::from(*column) + 1..).zip(spelling.values(occurrence.bytes(block)))
            {
                visit(member, value);
            }
        }
        if occurrence.listed_column != NO_COLUMN {
            visit(occurrence.listed_column.into(), occurrence.value.into());
        }
    }
}

/// Writes `block` to `rest`, with a placeholder for each of the `occurrences`. Returns the length.
fn write_rest(block: &[u8], occurrences: &mut [Occurrence], rest: &mut [u8]) -> usize {
    let (mut read, mut written) = (0, 0);
    for occurrence in occurrences {
        let (start, end) =
            (occurrence.start as usize, occurrence.start as usize + usize::from(occurrence.len));
        let stays = occurrence.spelled_column == NO_COLUMN && occurrence.is_repeat == 0;
        let kept = &block[read..if stays { end } else { start }];
        rest[written..][..kept.len()].copy_from_slice(kept);
        written += kept.len();
        (rest[written], occurrence.position) = (PLACEHOLDER, written as u32);
        (read, written) = (end, written + 1);
    }
    rest[written..][..block.len() - read].copy_from_slice(&block[read..]);
    written + block.len() - read
}
