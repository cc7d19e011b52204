//! A segment as LZ77 tokens. The model and the match finder carry over to the block's next such segment.

use super::estimate::is_flat;
use super::parse::Parser;
use super::token::{LITERAL, NOISE, Token};
use super::token_model::{Model, code_plain};
use crate::base::{Malformed, copy_overlapping, cpu::Cpu, memory, require, scratch::Scratch};
use crate::stage::mixing::arithmetic;
use std::ops::Range;

/// So many literals in a row are written as they are, if they look like noise.
const MIN_NOISE_LEN: usize = 64;

pub struct Encoder {
    parser: Parser,
    model: Scratch<i32>,
    /// The model as it was before a segment that is on trial.
    saved: Scratch<i32>,
}

impl Encoder {
    #[inline(never)]
    pub fn new(block_len: usize) -> Box<Self> {
        Box::new(Self {
            parser: Parser::new(block_len),
            model: Scratch::default(),
            saved: Scratch::default(),
        })
    }

    /// The coded tokens for `block[range]`. If it `is_trial`, `may_win(position, coded_len)` can call it off. The model
    /// is then as before, since the decoder will not see those tokens.
    #[inline(never)]
    pub fn encode(
        &mut self,
        cpu: Cpu,
        block: &[u8],
        range: Range<usize>,
        is_trial: bool,
        mut may_win: impl FnMut(usize, usize) -> bool,
    ) -> Option<Vec<u8>> {
        if is_trial {
            self.saved.get(self.model.as_slice().len()).copy_from_slice(self.model.as_slice());
        }
        let (model, mut coded) = (Model::in_memory(&mut self.model), Vec::new());
        memory::reserve(&mut coded, crate::codec::payload_bound(range.len()));
        let (mut coder, mut position) = (arithmetic::Encoder::new(&mut coded), range.start);
        while position < range.end {
            let tokens = self.parser.parse(cpu, block, position..range.end, model.recent);
            position = cpu.run(
                #[inline(always)]
                |_| code_tokens(&mut coder, model, tokens, block, position),
            );
            if is_trial && !may_win(position, coder.written()) {
                self.model = std::mem::take(&mut self.saved);
                return None;
            }
        }
        coder.finish();
        Some(coded)
    }
}

/// Codes the `tokens` that start at `position`, and returns where they end.
#[inline(always)]
fn code_tokens(
    coder: &mut arithmetic::Encoder,
    model: &mut Model,
    tokens: &[Token],
    block: &[u8],
    mut position: usize,
) -> usize {
    let (mut ahead, mut soon) = (position, tokens.iter());
    for run in tokens.chunk_by(|a, b| a.kind == LITERAL && b.kind == LITERAL) {
        let noise = Some(&block[position..][..run.len()])
            .filter(|bytes| bytes.len() >= MIN_NOISE_LEN && is_flat(bytes, 3));
        let instead = noise.map(|bytes| Token { kind: NOISE, len: bytes.len() as u32, distance: 0 });
        for &token in instead.as_ref().map_or(run, std::slice::from_ref) {
            while ahead <= position + 3
                && let Some(later) = soon.next()
            {
                if later.kind == LITERAL {
                    model.prefetch_literal(&block[..ahead], block[ahead]);
                }
                ahead += later.len as usize;
            }
            model.code(coder, &block[..position], token, block[position]);
            position += token.len as usize;
        }
        for &byte in noise.unwrap_or_default() {
            code_plain(coder, 8, byte.into());
        }
    }
    position
}

/// Fills `block` from `position` on. `model` is empty before a block's first such segment.
#[inline(never)]
pub fn decode(
    cpu: Cpu,
    model: &mut Scratch<i32>,
    coded: &[u8],
    block: &mut [u8],
    mut position: usize,
) -> Result<(), Malformed> {
    let model = Model::in_memory(model);
    cpu.run(
        #[inline(always)]
        |_| {
            let mut coder = arithmetic::Decoder::new(coded);
            while position < block.len() {
                let (token, literal) = model.code(&mut coder, &block[..position], Token::default(), 0);
                let (len, distance) = (token.len as usize, token.distance as usize);
                require(len <= block.len() - position, "a token ends past its segment")?;
                match token.kind {
                    LITERAL => block[position] = literal,
                    NOISE => block[position..][..len].fill_with(|| code_plain(&mut coder, 8, 0) as u8),
                    _ => {
                        require((1..=position).contains(&distance), "a match starts before the block")?;
                        copy_overlapping(block, position, distance, len);
                    }
                }
                require(!coder.overran(), "the coded tokens are cut short")?;
                position += len;
            }
            Ok(())
        },
    )
}
