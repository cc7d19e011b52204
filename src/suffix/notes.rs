//! What a sort tells beside the column: the rows of some positions.

/// Positions at even distances.
pub type Multiples = std::iter::StepBy<std::ops::Range<u32>>;

/// Whoever wants to know them.
pub trait Notes {
    /// A quick test, which holds for position 0 and for each position that is wanted.
    fn filter(&self) -> impl Fn(u32) -> bool + Copy + use<Self>;
    /// The positions that are wanted, unless all are.
    fn wanted(&self) -> Option<Multiples>;
    /// Takes a position, which need not have passed the test.
    fn note(&mut self, row: u32, position: u32);
}

/// The suffix array: for each row, its position.
pub struct AllPositions<'a>(pub &'a mut [u32]);

impl<'a> Notes for AllPositions<'a> {
    #[inline(always)]
    fn filter(&self) -> impl Fn(u32) -> bool + Copy + use<'a> {
        |_| true
    }

    fn wanted(&self) -> Option<Multiples> {
        None
    }

    #[inline(always)]
    fn note(&mut self, row: u32, position: u32) {
        self.0[row as usize] = position;
    }
}

/// The rows of the first multiples of a stride.
pub struct Strided<'a> {
    rows: &'a mut [u32],
    stride: u32,
    /// Just over 2^64 / `stride`. Modulo 2^64 it maps the multiples of the stride to those of a number that is no
    /// larger, and all other positions far above them.
    reciprocal: u64,
}

impl<'a> Strided<'a> {
    /// `rows`, which is not empty, takes the rows of the positions 0, `stride`, `2 * stride` and so on.
    pub fn new(stride: u32, rows: &'a mut [u32]) -> Self {
        Self { rows, stride, reciprocal: ((1u128 << 64) / u128::from(stride) + 1) as u64 }
    }
}

impl<'a> Notes for Strided<'a> {
    #[inline(always)]
    fn filter(&self) -> impl Fn(u32) -> bool + Copy + use<'a> {
        let reciprocal = self.reciprocal;
        let most = reciprocal.wrapping_mul(self.stride.into()) * (self.rows.len() as u64 - 1);
        move |position| reciprocal.wrapping_mul(position.into()) <= most
    }

    fn wanted(&self) -> Option<Multiples> {
        Some((0..self.stride * self.rows.len() as u32).step_by(self.stride as usize))
    }

    #[inline(always)]
    fn note(&mut self, row: u32, position: u32) {
        if position.is_multiple_of(self.stride)
            && let Some(wanted) = self.rows.get_mut((position / self.stride) as usize)
        {
            *wanted = row;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_passes_just_the_wanted_multiples() {
        for stride in (1..70).chain([1024, 18_751, (1 << 26) - 1]) {
            let mut rows = [0; 3];
            let is_noted = Strided::new(stride, &mut rows).filter();
            let near_multiples =
                (0..5).flat_map(|multiple| (multiple * stride).saturating_sub(2)..multiple * stride + 3);
            for position in (0..300).chain(near_multiples) {
                assert_eq!(is_noted(position), position % stride == 0 && position / stride < 3);
            }
        }
    }
}
