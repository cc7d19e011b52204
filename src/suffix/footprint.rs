//! The memory that a sort takes.

use super::{ALWAYS_AFFORDABLE_LEN, Sorter, usual_dc3_arena_len};
use crate::base::scratch;

/// The buffers that stay allocated after sorting `len` bytes: a word for each, the column, and the marks.
pub fn footprint(len: usize) -> usize {
    scratch::footprint(4 * len + 64) + scratch::footprint(len + len / 8) + len / 8 + len.min(400_000)
}

impl Sorter {
    /// The most that breaking the ties of `len` bytes takes for a while: DC3's tables, or the keys of one huge group.
    pub(crate) fn most_for_ties(self, len: usize) -> usize {
        match self {
            Self::Auto => 6 * len,
            // Its arena stays, and the keys come on top.
            Self::Dc3 if len <= ALWAYS_AFFORDABLE_LEN => {
                scratch::footprint(size_of::<u64>() * usual_dc3_arena_len(len)) + 6 * len
            }
            Self::Dc3 => 14 * len,
        }
    }

    /// What that takes for all but rare input.
    pub(crate) fn usual_for_ties(self, len: usize) -> usize {
        self.most_for_ties(if self == Self::Auto { len.min(ALWAYS_AFFORDABLE_LEN) } else { len })
    }
}
