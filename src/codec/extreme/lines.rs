//! The mixer's counters in *lines*: one cache line holds those of all 15 decisions that spell a symbol in one context.
//!
//! The lines of a symbol's contexts are added once, as vectors, and learn once. So a context costs about as much for
//! a whole symbol as it would otherwise for each decision.

use crate::stage::arithmetic::Coder;
use crate::stage::mixer;

/// How often the line was used, and then the counters of decisions 1 to 15.
pub type Line = [i32; 16];

/// By how often a line was used: its speed's multiple, in 64ths. A new line has more to learn than to forget.
static BOOSTS: [u8; 256] = {
    let (mut boosts, mut uses) = ([0; 256], 0);
    while uses < 256 {
        boosts[uses] = (24_000 / (uses + 92) - 53) as u8;
        uses += 1;
    }
    boosts
};

/// A symbol that is being coded.
pub struct Symbol<'a, const N: usize> {
    /// Each with its speed.
    lines: [(&'a mut Line, i32); N],
    sums: Line,
    errors: Line,
}

impl<'a, const N: usize> Symbol<'a, N> {
    #[inline(always)]
    pub fn new(lines: [(&'a mut Line, i32); N]) -> Self {
        let mut sums: Line = [0; 16];
        for (line, _) in &lines {
            for decision in 0..16 {
                sums[decision] = sums[decision].wrapping_add(line[decision]);
            }
        }
        Self { lines, sums, errors: [0; 16] }
    }

    /// Codes `decision`, from 1 to 15. A symbol makes each at most once.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl Coder, decision: u32, bit: bool) -> bool {
        let probability = mixer::probability_of(self.sums[decision as usize % 16]);
        let bit = coder.code(probability, bit);
        self.errors[decision as usize % 16] = mixer::error_of(probability, bit);
        bit
    }

    /// Codes the low `count` bits of `value`, at most four, and ends the symbol.
    #[inline(always)]
    pub fn code_bits(mut self, coder: &mut impl Coder, count: u32, value: u32) -> u32 {
        let mut node = 1;
        for shift in (0..count).rev() {
            node = 2 * node + u32::from(self.code(coder, node, value >> shift & 1 == 1));
        }
        self.learn();
        node - (1 << count)
    }

    /// Ends the symbol.
    #[inline(always)]
    pub fn learn(self) {
        const ONE_USE: Line = [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        for (line, speed) in self.lines {
            let speed = (speed * i32::from(BOOSTS[(line[0] as usize).min(255)]) + 32) >> 6;
            for decision in 0..16 {
                line[decision] =
                    line[decision].wrapping_add(self.errors[decision] * speed + ONE_USE[decision]);
            }
        }
    }
}
