//! Decides whether columns pay on a text.

use super::candidates::{self, Layout, Token};
use super::choose::{Choice, Forecast, choose};
use super::paths::{self, Scopes};
use crate::base::cpu::Cpu;

/// What is to be taken out of a text.
pub struct Plan<'a> {
    pub tokens: &'a [Token],
    pub choices: Vec<Option<Choice>>,
    pub forecast: Forecast,
}

impl<'a> Plan<'a> {
    /// The plan for `text`, which is a block, or a sample of one that is `scale` times as long.
    #[inline(never)]
    pub fn new(
        cpu: Cpu,
        text: &[u8],
        scale: usize,
        layout: &mut Layout,
        scopes: Option<Scopes>,
        tokens: &'a mut [Token],
    ) -> Self {
        let mut tokens = candidates::collect(cpu, text, layout, tokens);
        if let Some(scopes) = scopes {
            tokens = paths::split(cpu, text, scopes, &mut layout.candidates, tokens);
        }
        let (choices, forecast) = choose(text, &layout.candidates, tokens, scale);
        Self { tokens, choices, forecast }
    }

    /// Whether it gains enough to count, on a text of `len` bytes.
    pub fn pays(&self, len: usize, scale: usize) -> bool {
        self.forecast.saved >= (len / 1000).max(self.forecast.as_text / 16) + 100 / scale
    }
}

/// What names the paths of the block that has this `sample`, if it may have any.
pub fn scopes_of(cpu: Cpu, sample: &[u8], layout: &mut Layout, tokens: &mut [Token]) -> Option<Scopes> {
    let tokens = candidates::collect(cpu, sample, layout, tokens);
    let gain = |scopes| paths::gain(cpu, sample, scopes, &layout.candidates, tokens);
    // Brackets show less in a sample than they gain, since its pieces may start inside them.
    match gain(Scopes::Labels) {
        0 => layout.is_nested.then_some(Scopes::Brackets),
        by_labels if layout.is_nested && by_labels < 2 * gain(Scopes::Brackets) => Some(Scopes::Brackets),
        _ => Some(Scopes::Labels),
    }
}
