//! Comparing and copying bytes, a word or more at a time.

/// The length of the longest common prefix of `a` and `b`.
#[inline(always)]
pub fn common_prefix_len(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (x, y) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(x, y)| x == y).count()
}

/// Copies `len` bytes to `to` from `distance` before it, as if one at a time.
#[inline(always)]
pub fn copy_overlapping(bytes: &mut [u8], to: usize, distance: usize, len: usize) {
    // Where the two overlap, the source repeats, and each copy doubles what there is to copy from.
    let (from, mut copied) = (to - distance, 0);
    while copied < len {
        let step = (distance + copied).min(len - copied);
        bytes.copy_within(from..from + step, to + copied);
        copied += step;
    }
}
