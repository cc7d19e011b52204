//! The lists of the identifiers that a block has marked, for the encoder and the decoder alike.

use crate::base::memory;
use std::ops::Range;

pub const LISTS: usize = 16;
/// So many of a list's identifiers are ranked by their last use.
pub const RANKS: usize = 64;
/// No identifier is shorter, which bounds the memory of the lists.
pub const MIN_IDENTIFIER_LEN: usize = 8;
/// The value of a reference to what followed the last identifier when that was used before.
pub const FOLLOWER: i64 = 0;
/// The value of a reference to the first identifier of a list. Those between the two are ranks.
pub const FIRST: i64 = RANKS as i64 + 1;

/// Names an identifier: its place in its list, and that list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Id(u32);

impl Id {
    pub const NONE: Self = Self(u32::MAX);

    fn new(list: usize, index: usize) -> Self {
        Self((index * LISTS + list) as u32)
    }

    pub fn list(self) -> usize {
        self.0 as usize % LISTS
    }

    pub fn index(self) -> usize {
        self.0 as usize / LISTS
    }

    fn known(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }
}

struct Entry {
    bytes: Range<u32>,
    follower: Id,
}

pub struct Recent {
    entries: [Vec<Entry>; LISTS],
    /// For each list, its ranked identifiers, the latest first.
    ranked: Vec<[Id; RANKS]>,
    last: Id,
}

impl Recent {
    pub fn new() -> Self {
        Self { entries: Default::default(), ranked: vec![[Id::NONE; RANKS]; LISTS], last: Id::NONE }
    }

    /// Adds the identifier that has these `bytes` of the block to `list`, which counts as a use.
    pub fn add(&mut self, list: usize, bytes: Range<usize>) -> Id {
        let id = Id::new(list, self.len(list));
        let bytes = bytes.start as u32..bytes.end as u32;
        memory::push(&mut self.entries[list], Entry { bytes, follower: Id::NONE });
        self.put_first(id, RANKS - 1);
        id
    }

    pub fn len(&self, list: usize) -> usize {
        self.entries[list].len()
    }

    /// The identifier that `value` names in a reference to `list`.
    #[inline]
    pub fn find(&self, list: usize, value: i64) -> Option<Id> {
        let index = match value {
            FOLLOWER => return self.last.known().and_then(|last| self.entry(last).follower.known()),
            1..FIRST => return self.ranked[list][value as usize - 1].known(),
            FIRST.. => value - FIRST,
            _ => value + self.len(list) as i64,
        };
        (0..self.len(list) as i64).contains(&index).then(|| Id::new(list, index as usize))
    }

    /// The rank of `id`, from 1 up, if it has one.
    #[inline]
    pub fn rank(&self, id: Id) -> Option<usize> {
        // A mask for a whole group needs no branch for each identifier.
        for (group, ids) in self.ranked[id.list()].as_chunks::<16>().0.iter().enumerate() {
            let mask = ids.iter().rev().fold(0u32, |mask, &other| 2 * mask + u32::from(other == id));
            if mask != 0 {
                return Some(16 * group + mask.trailing_zeros() as usize + 1);
            }
        }
        None
    }

    /// Notes a use of `id`, and returns its bytes in the block.
    #[inline]
    pub fn refer_to(&mut self, id: Id) -> Range<usize> {
        self.put_first(id, self.rank(id).unwrap_or(RANKS) - 1);
        let bytes = &self.entry(id).bytes;
        bytes.start as usize..bytes.end as usize
    }

    fn entry(&self, id: Id) -> &Entry {
        &self.entries[id.list()][id.index()]
    }

    /// Ranks `id` first, at the cost of the identifier in this `place`.
    #[inline]
    fn put_first(&mut self, id: Id, place: usize) {
        let ranked = &mut self.ranked[id.list()];
        ranked.copy_within(..place, 1);
        ranked[0] = id;
        if let Some(last) = std::mem::replace(&mut self.last, id).known() {
            self.entries[last.list()][last.index()].follower = id;
        }
    }
}
