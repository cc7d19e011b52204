//! The tokens of an LZ77 parse, and the recent distances that they can repeat.

use bytemuck::{Pod, Zeroable};

/// The kinds of token: one byte, and a match at a new distance.
pub const LITERAL: u8 = 0;
pub const MATCH: u8 = 1;
/// A match at the last distance. The next three kinds repeat the distances before that.
pub const REPEAT: u8 = 2;
/// One byte from the last distance.
pub const SINGLE: u8 = 6;
/// Bytes that follow as they are.
pub const NOISE: u8 = 7;

#[derive(Clone, Copy, Debug, Default)]
pub struct Token {
    pub kind: u8,
    pub len: u32,
    pub distance: u32,
}

/// What the tokens so far leave for the next.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Recent {
    /// The last four distances, the latest first.
    pub distances: [u32; 4],
    /// The last kinds in three bits each, the latest lowest.
    pub kinds: u32,
}

impl Recent {
    pub const START: Self = Self { distances: [1, 2, 3, 4], kinds: 0 };

    /// The same after one more token.
    #[inline(always)]
    pub fn after(self, kind: u8, distance: u32) -> Self {
        /// By kind: how many distances move back, to let the token's own in front.
        const MOVED: [usize; 8] = [0, 3, 0, 1, 2, 3, 0, 0];
        let (moved, old) = (MOVED[usize::from(kind) % 8], self.distances);
        let at = |place: usize| old[place - usize::from(place <= moved)];
        let distances = [if moved > 0 { distance } else { old[0] }, at(1), at(2), at(3)];
        Self { distances, kinds: self.kinds << 3 | u32::from(kind) }
    }
}
