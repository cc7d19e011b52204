//! Measures a call's stack: paints the stack first, and then looks how far down the paint is gone.

use std::hint::black_box;
use std::os::unix::fs::FileExt;

/// What docs/limits.md promises.
pub const LIMIT: usize = 32_000;
const PAINTED: usize = 1 << 20;
const PAINT: u8 = 0xa5;

/// Returns the lowest address that it has painted.
#[inline(never)]
fn paint() -> usize {
    let mut area = [PAINT; PAINTED];
    black_box(&mut area).as_ptr().addr()
}

#[inline(never)]
fn call_below<T>(call: impl FnOnce() -> T) -> T {
    black_box(call())
}

/// The result of `call`, and the bytes of stack that it took. The stack has a megabyte to spare.
pub fn measure<T>(call: impl FnOnce() -> T) -> (T, usize) {
    // The frames are gone afterwards, so only the kernel can show their memory.
    let (memory, mut area) = (std::fs::File::open("/proc/self/mem").unwrap(), vec![0; PAINTED]);
    let lowest = paint();
    let result = call_below(call);
    memory.read_exact_at(&mut area, lowest as u64).unwrap();
    (result, PAINTED - area.iter().take_while(|&&byte| byte == PAINT).count())
}
