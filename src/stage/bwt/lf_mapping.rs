//! The first half of the inverse transform builds the LF mapping: a table that leads from each byte of the column to
//! the one before it in the text.

use super::Starts;
use crate::base::{Malformed, counts_to_starts, cpu::Cpu, memory::zeroed_box, require, scratch::Scratch};
use crate::stage::mtf::Run;
use std::cell::Cell;
use std::ops::Range;

/// An entry is `index << 8 | byte`, where the index is that of the entry for the byte before.
const INDEX_BITS: u32 = 24;
/// No run has 2 to this power of bytes.
const RUN_BITS: u32 = INDEX_BITS - 1;
/// In a column of more than two segments, an index's top bits follow from the segment that its entry is in.
pub const SEGMENT_BITS: u32 = if cfg!(fuzzing) { 10 } else { RUN_BITS };
/// Entries are written this many at a time, whatever the length of the run.
const WIDE: usize = 16;
/// How far each of them is below the entry after them all.
static STEPS: [u32; WIDE] = {
    let (mut steps, mut index) = ([0; WIDE], 0);
    while index < WIDE {
        steps[index] = ((WIDE - index) as u32) << 8;
        index += 1;
    }
    steps
};
/// Runs are entered this many at a time.
const BATCH: usize = 1024;

/// The memory for the mapping of a column of `len` bytes.
pub fn mapping_footprint(len: usize) -> usize {
    crate::base::scratch::footprint(size_of::<u32>() * (WIDE + len))
}

/// Takes the column as runs. They wait in the table until all bytes are counted, since that decides the entries.
///
/// [`Self::append`] is the only way in for a run, and keeps three invariants, whatever the input is: no waiting run is
/// empty; their lengths add up to `len` and, byte by byte, to the tallies; and the table has `WIDE + len + 1` places.
#[derive(Debug)]
pub struct LfMappingBuilder<'a> {
    cpu: Cpu,
    table: &'a mut [u32],
    run_count: usize,
    len: usize,
    /// Several tallies, so that two bytes which alternate do not wait on their counters.
    tallies: Box<[[u32; 256]; 4]>,
}

impl<'a> LfMappingBuilder<'a> {
    /// Prepares for a column of at most `max_len` bytes.
    pub fn new(cpu: Cpu, table: &'a mut Scratch<u32>, max_len: usize) -> Self {
        Self::over(cpu, table, max_len, 0)
    }

    /// The same, where the first `kept` items of `table` stay as they are until as many runs are appended.
    pub fn over(cpu: Cpu, table: &'a mut Scratch<u32>, max_len: usize, kept: usize) -> Self {
        assert!(max_len <= crate::suffix::MAX_LEN, "the formats limit the block size");
        let table = table.get_keeping(WIDE + max_len + 1, kept);
        Self { cpu, table, run_count: 0, len: 0, tallies: zeroed_box() }
    }

    /// Items that [`Self::over`] has kept.
    pub fn kept(&self, places: Range<usize>) -> &[Run] {
        bytemuck::cast_slice(&self.table[places])
    }

    /// Adds the next runs of bytes, if they fit the column.
    pub fn append(&mut self, runs: &[Run]) -> Result<(), Malformed> {
        const TOO_LONG: &str = "the runs are longer than the block";
        let (places, max_len) = (self.run_count..self.run_count + runs.len(), self.table.len() - WIDE - 1);
        let kept = self.table.get_mut(places.clone()).ok_or(Malformed(TOO_LONG))?;
        let (faults, added) = self.cpu.run(
            #[inline(always)]
            |_| {
                kept.iter_mut().zip(runs).fold((0, 0u64), |(faults, added), (place, &run)| {
                    *place = bytemuck::cast(run);
                    (faults | run.len().wrapping_sub(1) | run.len(), added + u64::from(run.len()))
                })
            },
        );
        require(faults >> RUN_BITS == 0 && self.len as u64 + added <= max_len as u64, TOO_LONG)?;
        self.run_count = places.end;
        self.len += added as usize;
        let (eights, rest) = runs.as_chunks::<8>();
        eights.iter().for_each(|eight| self.count(eight));
        self.count(rest);
        Ok(())
    }

    #[inline(always)]
    fn count(&mut self, runs: &[Run]) {
        for (index, run) in runs.iter().enumerate() {
            self.tallies[index % 4][usize::from(run.value())] += run.len();
        }
    }

    /// How long the column is so far.
    pub fn column_len(&self) -> usize {
        self.len
    }

    /// Ends a column of suffixes. It gets its end marker back, so that the entry of a row is at the next index.
    pub fn finish(self, starts: &Starts) -> LfMapping<'a> {
        self.fill(Some(starts.primary() as usize + 1))
    }

    /// Ends a column of rotations, in which the entry of a row is at the same index.
    pub fn finish_rotations(self) -> LfMapping<'a> {
        self.fill(None)
    }

    #[inline(never)]
    fn fill(self, mut marker: Option<usize>) -> LfMapping<'a> {
        let Self { cpu, table, run_count, len, tallies } = self;
        assert!(marker.is_none_or(|marker| marker <= len));
        let len = len + usize::from(marker.is_some());
        let counts: [u32; 256] = std::array::from_fn(|byte| tallies.iter().map(|tally| tally[byte]).sum());
        let mut firsts = counts;
        counts_to_starts(&mut firsts);
        firsts = firsts.map(|first| first + u32::from(marker.is_some()));
        let runs = bytemuck::cast_slice(&table[..run_count]);
        let floors =
            if marker.is_some() && len > 2 << SEGMENT_BITS { floors_of(runs, firsts) } else { Vec::new() };

        let mut filler = Filler {
            end: len,
            later: std::array::from_fn(|byte| (firsts[byte] + counts[byte]) << 8 | byte as u32),
        };
        // No run is empty. So going backwards, the entries never reach a run that is still waiting.
        for first_run in (0..run_count).step_by(BATCH).rev() {
            let cells = Cell::from_mut(&mut *table).as_slice_of_cells();
            let runs = &cells[first_run..run_count.min(first_run + BATCH)];
            cpu.run(
                #[inline(always)]
                |_| filler.fill(runs, cells),
            );
            // The marker's own place keeps some entry, which no sound walk follows.
            if let Some(marker) = marker.take_if(|marker| filler.end <= *marker) {
                table.copy_within(WIDE + filler.end..=WIDE + marker, WIDE + filler.end - 1);
                filler.end -= 1;
            }
        }
        LfMapping { cpu, table: &mut table[WIDE..][..len], firsts, floors }
    }
}

/// Writes entries from the end of the column to its start. Plainly: for each byte, `later[byte] -= 1 << 8` and then
/// `table[WIDE + index] = later[byte]`.
struct Filler {
    /// The index of the last entry written.
    end: usize,
    /// The last entry written for each byte.
    later: [u32; 256],
}

impl Filler {
    #[inline(always)]
    fn fill(&mut self, runs: &[Cell<u32>], table: &[Cell<u32>]) {
        // Seeing these constants, the compiler would split the vector store into pieces.
        let steps = *std::hint::black_box(&STEPS);
        let mut end = self.end;
        for run in runs.iter().rev() {
            let run: Run = bytemuck::cast(run.get());
            let later = &mut self.later[usize::from(run.value())];
            let mut later = std::mem::replace(later, later.wrapping_sub(run.len() << 8));
            let mut place = end;
            end -= run.len() as usize;
            loop {
                // SAFETY: `place` never exceeds the first `end`, which is `len` or `len + 1`, and the table has `WIDE`
                // places more. Nor does it wrap, since the runs add up to `len`. Entries start `WIDE` places
                // later than runs and no run is empty, so a store never changes a run that is still to be read.
                let entries = unsafe { table.get_unchecked(place..place + WIDE) };
                entries.iter().zip(steps).for_each(|(entry, step)| entry.set(later.wrapping_sub(step)));
                if place <= end + WIDE {
                    break;
                }
                (place, later) = (place - WIDE, later.wrapping_sub(STEPS[0]));
            }
        }
        self.end = end;
    }
}

/// For each segment, the next index of each byte before the first run that reaches into it, or could with the marker.
fn floors_of(runs: &[Run], mut indexes: [u32; 256]) -> Vec<[u32; 256]> {
    let (mut floors, mut end) = (Vec::new(), 0);
    for run in runs {
        end += run.len() as usize;
        while end >= floors.len() << SEGMENT_BITS {
            floors.push(indexes);
        }
        indexes[usize::from(run.value())] += run.len();
    }
    floors
}

/// A whole column, ready to be walked.
///
/// The walk reads the table without bounds checks, and rests on this invariant: *the index in every entry is below the
/// table's length*. The entries with one byte lead to consecutive indexes, as many as that byte was counted, and the
/// counts of all bytes add up to the length, less one for a marker. The marker's own place keeps a copy of its
/// neighbour. In a long column, a floor restores the top bits that an entry lacks, which gives that same index.
/// [`Self::trap`] only writes an index at which it has just found an entry.
///
/// Damaged input cannot break this, since the counts come from the very runs that are entered, and not from the
/// file. It can only make another permutation, whose wrong text the block's checksum then rejects.
#[derive(Debug)]
pub struct LfMapping<'a> {
    pub(super) cpu: Cpu,
    table: &'a mut [u32],
    /// The least index that an entry with each byte leads to.
    firsts: [u32; 256],
    /// For each segment and byte, an index that is less than 2^24 before all of theirs. None in a short column.
    pub(super) floors: Vec<[u32; 256]>,
}

impl<'a> LfMapping<'a> {
    /// Gives up the table, whose memory can then hold the text.
    pub(super) fn into_buffer(self) -> &'a mut [u8] {
        let len = self.table.len();
        &mut bytemuck::cast_slice_mut(self.table)[..len]
    }

    #[inline(always)]
    pub(super) fn table(&self) -> &[u32] {
        self.table
    }

    /// Makes the entry at `index` of a short column lead to itself, with a byte that no other entry that leads there
    /// has. Returns the byte and the index that it had.
    pub(super) fn trap(&mut self, index: u32) -> (u8, u32) {
        assert!(self.floors.is_empty());
        let arriving = (self.firsts.partition_point(|&first| first <= index) - 1) as u8;
        let entry = std::mem::replace(&mut self.table[index as usize], index << 8 | u32::from(!arriving));
        (entry as u8, entry >> 8)
    }
}
