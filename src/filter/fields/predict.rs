//! Predicts the values of the columns, for the encoder and the decoder alike.

use super::shape::POWERS_OF_TEN;
use super::table::Column;
use crate::base::memory;

/// A column whose last *change* is expected of another too, as where a line gives its clock twice. A change is a
/// value less the last value of its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guide {
    pub column: usize,
    /// The change is multiplied by this power of ten.
    pub exponent: i8,
}

impl Guide {
    pub const MAX_EXPONENT: usize = 18;

    #[inline(always)]
    pub fn scale(self, change: i64) -> i64 {
        let factor = POWERS_OF_TEN[usize::from(self.exponent.unsigned_abs())] as i64;
        if self.exponent < 0 { change / factor } else { change.wrapping_mul(factor) }
    }
}

#[derive(Clone, Copy)]
struct State {
    last: i64,
    change: i64,
    /// The state whose last value predicts this one's next.
    source: usize,
    guide: Option<Guide>,
}

/// The state of each column. After those come their starts, which predict the columns that have no source.
pub struct Predictor(Vec<State>);

impl Predictor {
    pub fn new(columns: &[Column]) -> Self {
        let mut states = Vec::new();
        memory::reserve(&mut states, 2 * columns.len());
        for (index, column) in columns.iter().enumerate() {
            let source = column.source.unwrap_or(columns.len() + index);
            states.push(State { last: column.start, change: 0, source, guide: column.guide });
        }
        states.extend_from_within(..);
        Self(states)
    }

    /// Gives `column` the value that `value_for` makes of its prediction, and returns that.
    #[inline(always)]
    pub fn advance(&mut self, column: usize, value_for: impl FnOnce(i64) -> i64) -> i64 {
        let State { source, guide, .. } = self.0[column];
        let base = self.0[source].last;
        let value = value_for(match guide {
            None => base,
            Some(guide) => base.wrapping_add(guide.scale(self.0[guide.column].change)),
        });
        let state = &mut self.0[column];
        (state.last, state.change) = (value, value.wrapping_sub(base));
        value
    }

    /// Gives `column` its next `value`, and returns that less its prediction.
    #[inline(always)]
    pub fn difference(&mut self, column: usize, value: i64) -> i64 {
        let mut difference = 0;
        self.advance(column, |prediction| {
            difference = value.wrapping_sub(prediction);
            value
        });
        difference
    }
}
