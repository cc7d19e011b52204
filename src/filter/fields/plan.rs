//! Decides whether columns pay on a text.

use super::candidates::{self, Layout, Token};
use super::choose::{Choice, Forecast, choose};
use crate::base::cpu::Cpu;

/// What is to be taken out of a text.
pub struct Plan<'a> {
    pub tokens: &'a [Token],
    pub choices: Vec<Option<Choice>>,
    pub forecast: Forecast,
}

impl<'a> Plan<'a> {
    /// The plan for `text`, unless it gains too little. `text` is a block, or a sample of one that is `scale` times as
    /// long. `is_slight` judges the bytes that it saves against what the text compresses to.
    #[inline(never)]
    pub fn new(
        cpu: Cpu,
        text: &[u8],
        scale: usize,
        layout: &mut Layout,
        tokens: &'a mut [Token],
        is_slight: impl Fn(&[u8], usize) -> bool,
    ) -> Option<Self> {
        let tokens = candidates::collect(cpu, text, layout, tokens);
        let (choices, forecast) = choose(text, &layout.candidates, tokens, scale);
        let least = (text.len() / 1000).max(forecast.as_text / 16) + 100 / scale;
        (forecast.saved >= least && !is_slight(text, forecast.saved)).then_some(Self {
            tokens,
            choices,
            forecast,
        })
    }
}
