//! Large allocations that fail without ending the process.
//!
//! A failure unwinds to the nearest [`catching`], which stands around every job and every public call.
//! That keeps results out of the inner loops, and unlike a panic it prints nothing.

use bytemuck::{Pod, Zeroable};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// An allocation of this many bytes failed.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory(pub usize);

/// Gives up the current work for want of `bytes`.
#[cold]
pub fn run_out(bytes: usize) -> ! {
    resume_unwind(Box::new(OutOfMemory(bytes)))
}

/// Runs `work`, and reports if it ran out of memory. Panics pass through.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T, OutOfMemory> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast() {
        Ok(failure) => *failure,
        Err(panic) => resume_unwind(panic),
    })
}

/// Makes an allocation of `bytes` through `allocate`. A large one must leave some memory over, since the
/// small allocations that follow it cannot fail without ending the process.
pub fn attempt<T>(bytes: usize, allocate: impl FnOnce() -> Option<T>) -> T {
    const LARGE: usize = 32 << 10;
    const HEADROOM: usize = 400 << 10;
    let mut headroom = Vec::<u8>::new();
    let has_headroom =
        bytes < LARGE || std::hint::black_box(&mut headroom).try_reserve_exact(HEADROOM).is_ok();
    let allocated = if has_headroom { allocate() } else { None };
    drop(std::hint::black_box(headroom));
    allocated.unwrap_or_else(|| run_out(bytes))
}

/// Makes the capacity of `vec` at least `len`, and no more if it has to grow.
pub fn reserve<T>(vec: &mut Vec<T>, len: usize) {
    if vec.capacity() < len {
        attempt(len.saturating_mul(size_of::<T>()), || vec.try_reserve_exact(len - vec.len()).ok());
    }
}

/// Reserves capacity for `more` items. A vector that has to grow grows by an eighth at least, which keeps
/// repeated growth linear. A short one only doubles, since repair keeps several for each stream of a file.
#[inline]
pub fn reserve_more<T>(vec: &mut Vec<T>, more: usize) {
    if vec.capacity() - vec.len() < more {
        reserve(
            vec,
            vec.len().saturating_add(more).max(vec.capacity() + vec.capacity() / 8 + vec.capacity().min(8)),
        );
    }
}

/// [`Vec::push`].
#[inline]
pub fn push<T>(vec: &mut Vec<T>, item: T) {
    reserve_more(vec, 1);
    vec.push(item);
}

/// [`Vec::extend_from_slice`].
pub fn extend<T: Clone>(vec: &mut Vec<T>, items: &[T]) {
    reserve_more(vec, items.len());
    vec.extend_from_slice(items);
}

/// [`slice::to_vec`].
pub fn copy_of<T: Clone>(items: &[T]) -> Vec<T> {
    let mut vec = Vec::new();
    reserve(&mut vec, items.len());
    vec.extend_from_slice(items);
    vec
}

/// `len` zeros.
pub fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    attempt(len.saturating_mul(size_of::<T>()), || bytemuck::try_zeroed_vec(len).ok())
}

/// A value of all zeros. Unlike with [`Box::new`], it never lies on the stack.
pub fn zeroed_box<T: Zeroable>() -> Box<T> {
    attempt(size_of::<T>(), || bytemuck::try_zeroed_box().ok())
}

/// The first `len` items of `vec`, which grows if it must and never shrinks.
#[inline]
pub fn at_least<T: Copy + Default>(vec: &mut Vec<T>, len: usize) -> &mut [T] {
    if vec.len() < len {
        grow(vec, len);
    }
    &mut vec[..len]
}

/// A buffer of `len` items: in `spare` if they fit, since that memory is mapped already, and otherwise in `vec`.
pub fn spare_or<'a, S: Pod, T: Pod + Default>(
    spare: &'a mut [S],
    vec: &'a mut Vec<T>,
    len: usize,
) -> &'a mut [T] {
    bytemuck::pod_align_to_mut(spare).1.get_mut(..len).unwrap_or_else(|| at_least(vec, len))
}

#[inline(never)]
fn grow<T: Copy + Default>(vec: &mut Vec<T>, len: usize) {
    reserve_more(vec, len - vec.len());
    vec.resize(len, T::default());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_reported_with_its_size() {
        let len = isize::MAX as usize / 8;
        assert_eq!(catching(|| zeroed::<u32>(len)).unwrap_err().0, 4 * len);
        assert_eq!(catching(|| at_least(&mut vec![1u16], len).len()).unwrap_err().0, 2 * len);
    }
}
