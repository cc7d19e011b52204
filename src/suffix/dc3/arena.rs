//! Memory for the levels of the recursion, taken and given back like a stack. Fresh memory for each table would cost
//! a fifth of the time in page faults.

use crate::base::memory::zeroed;
use bytemuck::Pod;

/// The memory that is still free. It may be empty, since a table that does not fit comes from the heap.
#[derive(Default)]
pub struct Arena<'a>(pub &'a mut [u64]);

/// A table's memory.
pub enum Table<'a> {
    InArena(&'a mut [u8]),
    OnHeap(Box<[u64]>, u32),
}

impl<'a> Arena<'a> {
    /// Borrows the arena. What is taken from the result is free again once the result is dropped.
    pub fn scope(&mut self) -> Arena<'_> {
        Arena(self.0)
    }

    /// Memory for `len` items, which hold anything.
    #[inline(never)]
    pub fn take<T>(&mut self, len: usize) -> Table<'a> {
        let bytes = len * size_of::<T>();
        match self.0.split_off_mut(..bytes.div_ceil(8)) {
            Some(words) => Table::InArena(&mut bytemuck::cast_slice_mut(words)[..bytes]),
            None => Table::OnHeap(zeroed(bytes.div_ceil(8)).into(), bytes as u32),
        }
    }
}

impl Table<'_> {
    #[inline(always)]
    pub fn items<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(match self {
            Self::InArena(bytes) => bytes,
            Self::OnHeap(words, len) => &mut bytemuck::cast_slice_mut(words)[..*len as usize],
        })
    }

    /// The items, all 0.
    #[inline(always)]
    pub fn counters(&mut self) -> &mut [u32] {
        self.items().fill(0u32);
        self.items()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_gives_its_memory_back_and_the_heap_takes_the_rest() {
        let mut words = [7; 4];
        let mut arena = Arena(&mut words);
        arena.scope().take::<u32>(3).items::<u32>().fill(9);
        assert_eq!(arena.take::<u32>(3).items::<u32>(), [9; 3]);
        assert_eq!(arena.take::<u32>(5).items::<u32>(), [0; 5]);
        assert_eq!(arena.take::<u64>(2).items::<u64>(), [7; 2]);
    }
}
