//! Memory that asks for huge pages. Only whole, aligned stretches of a mapping can get them.

use memmap2::MmapMut;
use std::ops::{Deref, DerefMut, Range};

/// Their size on x86-64, and on ARM with the usual small pages.
pub const HUGE_PAGE: usize = 2 << 20;
/// Every mapping is aligned to this.
const SMALL_PAGE: usize = 4 << 10;

/// A whole number of them, which start as zeros.
#[derive(Debug)]
pub struct HugePages {
    map: MmapMut,
    used: Range<usize>,
}

impl HugePages {
    /// Maps at least `bytes`.
    pub fn map(bytes: usize) -> Option<Self> {
        let len = bytes.next_multiple_of(HUGE_PAGE);
        let mut pages = Self { map: MmapMut::map_anon(len).ok()?, used: 0..len };
        // Only recent versions of Linux align such a mapping by themselves. With one huge page fewer, decoding takes a
        // third longer.
        if !pages.as_ptr().addr().is_multiple_of(HUGE_PAGE) && can_spare_addresses() {
            pages = Self::map_aligned(len).unwrap_or(pages);
        }
        // Only advice: a kernel without huge pages refuses it, and the memory works all the same.
        #[cfg(target_os = "linux")]
        let _ = pages.map.advise(memmap2::Advice::HugePage);
        Some(pages)
    }

    /// Maps more than `len`, and uses the aligned part. The rest is never touched, and so takes no memory.
    fn map_aligned(len: usize) -> Option<Self> {
        let map = MmapMut::map_anon(len + HUGE_PAGE - SMALL_PAGE).ok()?;
        let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        Some(Self { map, used: start..start + len })
    }
}

/// Whether no limit counts memory that is mapped but not touched.
fn can_spare_addresses() -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].into_iter().all(|resource| getrlimit(resource).current.is_none())
    }
    #[cfg(not(target_os = "linux"))]
    false
}

impl Deref for HugePages {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.map[self.used.clone()]
    }
}

impl DerefMut for HugePages {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.map[self.used.clone()]
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_used_part_is_aligned_wherever_the_mapping_lies() {
        let mut all: Vec<_> =
            (1..9).map(|count| HugePages::map_aligned(count * HUGE_PAGE).unwrap()).collect();
        for (pages, count) in all.iter_mut().zip(1..) {
            assert_eq!((pages.as_ptr().addr() % HUGE_PAGE, pages.len()), (0, count * HUGE_PAGE));
            assert_eq!(std::mem::replace(pages.last_mut().unwrap(), 1), 0);
        }
    }
}
