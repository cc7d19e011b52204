//! Splits a number into a class, which is entropy-coded, and extra bits, which are not.
//!
//! Numbers below `2 << precision` are their own class. Above, each power of two has
//! `1 << precision` classes of equal width.

/// The class of `value`.
#[inline(always)]
pub const fn class_of(value: u32, precision: u32) -> u32 {
    let extra_bits = (value | 1 << precision).ilog2() - precision;
    (extra_bits << precision) + (value >> extra_bits)
}

/// How many extra bits follow `class`.
#[inline(always)]
pub const fn extra_bits(class: u32, precision: u32) -> u32 {
    (class >> precision).saturating_sub(1)
}

/// The smallest number of `class`.
#[inline(always)]
pub const fn base(class: u32, precision: u32) -> u32 {
    let extra_bits = extra_bits(class, precision);
    (class - (extra_bits << precision)) << extra_bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_tile_the_numbers() {
        assert_eq!(
            [0, 1, 2, 3, 4, 5, 6, 7, 8, 12].map(|value| class_of(value, 1)),
            [0, 1, 2, 3, 4, 4, 5, 5, 6, 7]
        );
        for precision in 0..4 {
            for class in 0..class_of(1 << 26, precision) {
                let (first, end) = (base(class, precision), base(class + 1, precision));
                assert_eq!(end - first, 1 << extra_bits(class, precision));
                assert_eq!([first, end - 1].map(|value| class_of(value, precision)), [class; 2]);
            }
        }
    }
}
