//! Working memory that a worker keeps from block to block.

use super::huge_pages::{HUGE_PAGE, HugePages};
use bytemuck::Pod;

/// Larger buffers of blocks are freed, not reused: keeping one would cost more memory than it saves time.
pub const MAX_KEPT_BUFFER: usize = 4 << 20;
/// From this size on, clearing a huge page takes far less time than the faults of small ones.
const MIN_HUGE: usize = 800_000;

/// A buffer that only grows. Large ones ask for huge pages, since sorting and the inverse BWT
/// touch them at random and would otherwise miss the TLB on most accesses.
#[derive(Debug, Default)]
pub struct Scratch<T> {
    small: Vec<T>,
    large: Option<HugePages>,
}

impl<T: Pod + Default> Scratch<T> {
    /// All the items, which are at least as many as [`Self::get`] was asked for.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        self.large.as_ref().map_or(&self.small, |map| bytemuck::cast_slice(map))
    }

    /// `len` items. They keep their values from the last call, unless the buffer had to grow:
    /// then they are zeros.
    pub fn get(&mut self, len: usize) -> &mut [T] {
        let bytes = len * size_of::<T>();
        if bytes > self.large.as_ref().map_or(size_of_val(&self.small[..]), |map| map.len()) {
            *self = Self::default();
            // Only Linux takes the advice, and some systems cannot map memory at all.
            // AddressSanitizer sees overruns only on the heap.
            if cfg!(all(target_os = "linux", not(fuzzing))) && bytes >= MIN_HUGE {
                self.large = Some(super::memory::attempt(bytes, || HugePages::map(bytes)));
            } else {
                self.small = super::memory::zeroed(len);
            }
        }
        match &mut self.large {
            Some(map) => bytemuck::cast_slice_mut(&mut map[..bytes]),
            None => &mut self.small[..len],
        }
    }

    /// The same, with any more that are mapped anyway.
    pub fn get_all(&mut self, len: usize) -> &mut [T] {
        self.get(len);
        self.get(self.as_slice().len())
    }

    /// Like [`Self::get`], but the first `kept` items keep their values in any case.
    pub fn get_keeping(&mut self, len: usize, kept: usize) -> &mut [T] {
        // In fuzzing, an overrun must not hide in the capacity that an earlier use has left.
        if cfg!(fuzzing) || (kept > 0 && len > self.as_slice().len()) {
            let old = std::mem::take(self);
            self.get(len.max(kept))[..kept].copy_from_slice(&old.as_slice()[..kept]);
        }
        self.get(len)
    }
}

/// Asks for huge pages within a fresh `buffer` that is too large to be kept, and so would cost a fault for every 4 kB.
pub fn advise_huge_pages(buffer: &mut [u8]) {
    if buffer.len() <= MAX_KEPT_BUFFER {
        return;
    }
    #[cfg(target_os = "linux")]
    if let Some(aligned) = buffer.get_mut(buffer.as_ptr().align_offset(HUGE_PAGE)..) {
        use rustix::mm::{Advice, madvise};
        let len = aligned.len() / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies within `buffer`, and this advice changes no byte.
        let _ = unsafe { madvise(aligned.as_mut_ptr().cast(), len, Advice::LinuxHugepage) };
    }
}

/// The memory that a [`Scratch`] of `bytes` takes.
pub fn footprint(bytes: usize) -> usize {
    if bytes >= MIN_HUGE { bytes.next_multiple_of(HUGE_PAGE) } else { bytes }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advice_changes_no_byte() {
        let noise = crate::samples::noise(1, 4 * HUGE_PAGE);
        for start in [0, 1, HUGE_PAGE, 2 * HUGE_PAGE - 1, noise.len()] {
            let mut buffer = noise.clone();
            advise_huge_pages(&mut buffer[start..]);
            assert!(buffer == noise);
        }
    }

    #[test]
    fn kept_items_survive_growth_into_huge_pages() {
        let mut scratch = Scratch::<u32>::default();
        scratch.get(3).copy_from_slice(&[1, 2, 3]);
        for len in [3, 100, MIN_HUGE, 2 * HUGE_PAGE] {
            let items = scratch.get_keeping(len, 3);
            assert!(items.len() == len && items[..3] == [1, 2, 3]);
        }
    }
}
