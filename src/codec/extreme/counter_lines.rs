//! The mixer's counters in *lines*: one cache line holds those of all 15 decisions that spell a symbol in one context.
//!
//! The lines of a symbol's contexts are added once, as vectors, and learn once. So a context costs about as much for
//! a whole symbol as it would otherwise for each decision.

use crate::base::cpu::prefetch;
use crate::stage::mixing::arithmetic::Coder;
use crate::stage::mixing::mixer;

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

/// The sums of a symbol's lines, and the errors that they have made so far.
#[derive(Default)]
struct Decisions {
    sums: Line,
    errors: Line,
}

impl Decisions {
    #[inline(always)]
    fn add(&mut self, line: &Line) {
        self.sums.iter_mut().zip(line).for_each(|(sum, counter)| *sum = sum.wrapping_add(*counter));
    }

    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, decision: u32, bit: bool) -> bool {
        let probability = mixer::probability_of(self.sums[decision as usize % 16]);
        let bit = coder.code(probability, bit);
        // Plainly `errors[decision] = error`. But reading a vector just after one lane was stored stalls the processor.
        let error = mixer::error_of(probability, bit);
        for lane in 0..16 {
            self.errors[lane] |= error & -i32::from(lane as u32 == decision);
        }
        bit
    }

    /// Codes the low `count` bits of `value`, at most four. `look_ahead` sees each decision's number before it is made.
    #[inline(always)]
    fn code_bits(
        &mut self,
        coder: &mut impl Coder,
        count: u32,
        value: u32,
        look_ahead: impl Fn(usize),
    ) -> u32 {
        let mut decision = 1;
        for shift in (0..count).rev() {
            look_ahead(decision as usize);
            decision = 2 * decision + u32::from(self.code(coder, decision, value >> shift & 1 == 1));
        }
        decision - (1 << count)
    }

    #[inline(always)]
    fn teach(&self, line: &mut Line, speed: i32) {
        const ONE_USE: Line = [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        let speed = (speed * i32::from(BOOSTS[(line[0] as usize).min(255)]) + 32) >> 6;
        for lane in 0..16 {
            line[lane] = line[lane].wrapping_add(self.errors[lane] * speed + ONE_USE[lane]);
        }
    }
}

/// A symbol that is being coded.
pub struct Symbol<'a, const N: usize> {
    /// Each with its speed.
    lines: [(&'a mut Line, i32); N],
    decisions: Decisions,
}

impl<'a, const N: usize> Symbol<'a, N> {
    #[inline(always)]
    pub fn new(lines: [(&'a mut Line, i32); N]) -> Self {
        let mut decisions = Decisions::default();
        for (line, _) in &lines {
            decisions.add(line);
        }
        Self { lines, decisions }
    }

    /// Codes `decision`, from 1 to 15. A symbol makes each at most once.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl Coder, decision: u32, bit: bool) -> bool {
        self.decisions.code(coder, decision, bit)
    }

    /// Codes the low `count` bits of `value`, at most four, and ends the symbol.
    #[inline(always)]
    pub fn code_bits(mut self, coder: &mut impl Coder, count: u32, value: u32) -> u32 {
        let bits = self.decisions.code_bits(coder, count, value, |_| {});
        self.learn();
        bits
    }

    /// Ends the symbol.
    #[inline(always)]
    pub fn learn(self) {
        for (line, speed) in self.lines {
            self.decisions.teach(line, speed);
        }
    }
}

/// Codes `value` as two symbols of equally many bits. Each context has a line for the second symbol after each value
/// of the first, and then one for the first. The last context should be the likeliest to miss the cache.
#[inline(always)]
pub fn code_halves<const N: usize, const LINES: usize>(
    coder: &mut impl Coder,
    mut contexts: [(&mut [Line; LINES], i32); N],
    value: u32,
) -> u32 {
    let (values, mut first, mut second) = (LINES - 1, Decisions::default(), Decisions::default());
    for (lines, _) in &contexts {
        first.add(&lines[values]);
    }
    // The last two decisions of the first symbol leave few lines that the second can need.
    let high = first.code_bits(
        coder,
        values.ilog2(),
        value >> values.ilog2(),
        #[inline(always)]
        |decision| {
            if decision >= values / 2 {
                for (lines, _) in &contexts[..N - 1] {
                    (0..2).for_each(|bit| prefetch(&lines[..], 2 * decision + bit - values));
                }
            } else if decision >= values / 4 {
                (0..4).for_each(|bits| prefetch(&contexts[N - 1].0[..], 4 * decision + bits - values));
            }
        },
    ) as usize
        % values;
    for (lines, speed) in &mut contexts {
        first.teach(&mut lines[values], *speed);
        second.add(&lines[high]);
    }
    let low = second.code_bits(coder, values.ilog2(), value, |_| {});
    for (lines, speed) in contexts {
        second.teach(&mut lines[high], speed);
    }
    (high * values) as u32 + low
}
