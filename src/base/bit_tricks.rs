//! The bits of one word.

/// The number of bits that `value` needs; 0 for 0.
pub const fn bit_width(value: usize) -> u32 {
    usize::BITS - value.leading_zeros()
}

/// The indexes of the set bits of `word`, lowest first.
#[inline(always)]
pub fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(index)
    })
}

/// Writes `item(index)` for each set bit of `word` to `out`, and returns their number. It works
/// in eights, which makes the loop's end easier to predict, and so clobbers up to eight more places.
#[inline(always)]
pub fn expand_bits<T>(mut word: u64, out: &mut [T], mut item: impl FnMut(usize) -> T) -> usize {
    let count = word.count_ones() as usize;
    for eight in out[..count.next_multiple_of(8)].as_chunks_mut::<8>().0 {
        for place in eight {
            *place = item(word.trailing_zeros() as usize % 64);
            word &= word.wrapping_sub(1);
        }
    }
    count
}
