//! Finds out which occurrences are of one identifier.

use super::super::recent::Id;
use super::super::{mix, word_at};
use super::{Occurrence, take};

const NO_LIST: u32 = u32::MAX;
/// An identifier is taken as new if it is not in the first so many slots that it may have.
const MAX_PROBES: usize = 16;

/// What all occurrences of one identifier share.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Entry {
    /// The numbers of its first and last occurrence.
    pub first: u32,
    pub last: u32,
    pub count: u32,
    /// The list that it is marked in.
    pub list: u32,
    pub id: Id,
}

impl Entry {
    pub fn list(&self) -> Option<usize> {
        (self.list != NO_LIST).then_some(self.list as usize)
    }
}

/// Gives each of the `occurrences` the number of its entry, and returns the entries.
pub fn intern<'a>(
    block: &[u8],
    occurrences: &mut [Occurrence],
    memory: &mut &'a mut [u8],
) -> &'a mut [Entry] {
    let (entries, mut count) = (take::<Entry>(memory, occurrences.len()), 0);
    let bits = (2 * occurrences.len()).next_power_of_two().ilog2().max(1);
    // A slot has the number of an entry, and one more.
    let slots = take::<u32>(memory, 1 << bits);
    slots.fill(0);
    for index in 0..occurrences.len() {
        let bytes = occurrences[index].bytes(block);
        let starts = (0..bytes.len() - 8).step_by(8).chain([bytes.len() - 8]);
        let home = starts.fold(0, |hash, start| mix(hash, word_at(bytes, start))) >> (64 - bits);
        let mut number = count;
        for slot in (home as usize..).take(MAX_PROBES).map(|slot| slot % (1 << bits)) {
            let Some(known) = (slots[slot] as usize).checked_sub(1) else {
                slots[slot] = count as u32 + 1;
                break;
            };
            if occurrences[entries[known].first as usize].bytes(block) == bytes {
                number = known;
                break;
            }
        }
        if number == count {
            entries[count] = Entry { first: index as u32, last: 0, count: 0, list: NO_LIST, id: Id::NONE };
            count += 1;
        }
        let (entry, occurrence) = (&mut entries[number], &mut occurrences[index]);
        (occurrence.value, occurrence.is_repeat) = (number as i32, u8::from(entry.count > 0));
        (entry.last, entry.count) = (index as u32, entry.count + 1);
    }
    &mut entries[..count]
}
