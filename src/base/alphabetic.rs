//! Prefix codes that keep the order of their symbols.

/// Four codes fit between two flushes of a bit writer.
pub const MAX_LEN: u32 = 14;

/// `code << 8 | length` for each of at most 257 weights. Heavier symbols get shorter codes.
pub fn codes(weights: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut sums: Vec<u32> = weights.chain([0]).collect();
    super::counts_to_starts(&mut sums);
    let mut codes = vec![0; sums.len() - 1];
    bisect(&sums, &mut codes, 0, 0);
    codes
}

/// Splits the leaves where their weight is most even, as far as the length limit allows.
fn bisect(sums: &[u32], leaves: &mut [u32], code: u32, len: u32) {
    let count = leaves.len();
    if count == 1 {
        leaves[0] = code << 8 | len;
        return;
    }
    let half = sums[0].midpoint(sums[count]);
    let above = sums.partition_point(|&sum| sum < half).clamp(1, count);
    let nearest =
        above - usize::from(half.saturating_sub(sums[above - 1]) < sums[above].saturating_sub(half));
    let capacity = 1 << (MAX_LEN - len - 1);
    let split = nearest.clamp(count.saturating_sub(capacity).max(1), capacity.min(count - 1));
    let (left, right) = leaves.split_at_mut(split);
    bisect(&sums[..=split], left, code << 1, len + 1);
    bisect(&sums[split..], right, code << 1 | 1, len + 1);
}
