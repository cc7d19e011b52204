//! Decides whether the filter pays on a text, and which bytes become its codes.

use super::candidates::{self, Candidate, Token};
use super::choose::{Choice, Forecast, choose};
use crate::base::{cpu::Cpu, histogram};

/// What is to be taken out of a text.
pub struct Plan<'a> {
    pub tokens: &'a [Token],
    pub choices: Vec<Option<Choice>>,
    pub forecast: Forecast,
    /// The escape, and the codes for the columns and the phrases. These are the rarest bytes, in that order.
    pub codes: Vec<u8>,
    /// How many byte values the text lacks, and how often it has the other codes, which must be escaped.
    pub unused: usize,
    pub escapes: usize,
}

impl<'a> Plan<'a> {
    /// The plan for `text`, unless it gains too little. `text` is a block, or a sample of one that is `scale` times as
    /// long. `is_slight` judges the bytes that it saves against what the text compresses to.
    #[inline(never)]
    pub fn new(
        cpu: Cpu,
        text: &[u8],
        scale: usize,
        candidates: &mut [Candidate],
        tokens: &'a mut [Token],
        is_slight: impl Fn(&[u8], usize) -> bool,
    ) -> Option<Self> {
        let tokens = candidates::collect(cpu, text, candidates, tokens);
        let (choices, forecast) = choose(text, candidates, tokens, scale);
        let least = (text.len() / 1000).max(forecast.as_text / 16) + 100 / scale;
        if forecast.saved < least || is_slight(text, forecast.saved) {
            return None;
        }
        let (counts, mut codes) = (histogram(text), Vec::from_iter(0..=255u8));
        codes.sort_by_key(|&code| counts[usize::from(code)]);
        let unused = counts.iter().filter(|&&count| count == 0).count();
        let rare = counts.iter().filter(|&&count| count as usize <= text.len() / 50_000).count();
        let column_codes = 1 + choices.iter().flatten().count();
        codes.truncate(unused.max(rare.min(column_codes + 64)).max(column_codes));
        let escapes: usize = codes.iter().map(|&code| counts[usize::from(code)] as usize).sum();
        let plan = Self { tokens, choices, forecast, codes, unused, escapes };
        (escapes <= forecast.saved.min(text.len() / 16)).then_some(plan)
    }
}
