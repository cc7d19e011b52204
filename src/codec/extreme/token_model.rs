//! Predicts the tokens of an LZ77 parse. Section 11.6 of `format-spec.md` lists the contexts.

use super::counter_lines::{Line, Symbol, code_halves};
use super::token::{LITERAL, MATCH, NOISE, REPEAT, Recent, SINGLE, Token};
use crate::base::{cpu::prefetch, scratch::Scratch};
use crate::stage::classes;
use crate::stage::mixing::arithmetic::Coder;
use bytemuck::{Pod, Zeroable};

/// A literal or a slot is two symbols, as [`code_halves`] takes them.
type LiteralLines = [Line; 17];
type SlotLines = [Line; 9];
/// A length has a line for its group, and one for the top bits of each long group.
type LengthLines = [Line; 9];

/// What the model has learned, and its state. The order of the indexes is that of the names.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Model {
    kind_by_kinds_and_position: [[Line; 4]; 512],
    kind_by_byte_and_kind: [[Line; 8]; 256],
    kind_by_predicted_and_run: [[Line; 16]; 256],
    kind_by_pair: [Line; 4096],
    literal_by_run_and_position: [[LiteralLines; 8]; 3],
    literal_by_byte: [LiteralLines; 256],
    literal_by_predicted_and_run: [[LiteralLines; 2]; 256],
    literal_by_second_byte: [LiteralLines; 256],
    literal_by_trend_and_run: [[LiteralLines; 2]; 256],
    literal_by_pair: [LiteralLines; 4096],
    length_by_class_and_kinds: [[LengthLines; 64]; 4],
    length_by_class_and_byte: [[LengthLines; 256]; 4],
    length_by_class_and_length: [[LengthLines; 256]; 4],
    slot_by_length: [SlotLines; 33],
    slot_by_slot_and_length: [[SlotLines; 4]; 64],
    high_bits_by_slot: [Line; 64],
    low_bits_by_slot: [Line; 64],
    low_bits_by_high_bits: [Line; 272],
    pub recent: Recent,
    /// The literals since the last token that had a length; that length; and the last slot.
    run: u32,
    length: u32,
    slot: u32,
}

/// Codes the low `count` bits of `value`, each as likely to be 0 as 1.
#[inline(always)]
pub fn code_plain(coder: &mut impl Coder, count: u32, value: u32) -> u32 {
    (0..count).rev().fold(0, |bits, shift| 2 * bits + u32::from(coder.code(1 << 15, value >> shift & 1 == 1)))
}

/// The byte that lies `distance` before the end of `before`, or 0 if there is none.
#[inline(always)]
fn back(before: &[u8], distance: u32) -> usize {
    before.get(before.len().wrapping_sub(distance as usize)).map_or(0, |&byte| byte.into())
}

/// A hash of the last two bytes.
#[inline(always)]
fn pair(before: &[u8]) -> usize {
    (((back(before, 2) << 8 | back(before, 1)) as u32).wrapping_mul(0x9e37_79b1) >> 20) as usize
}

impl Model {
    /// The model that lies in `memory`, or a new one if that is empty.
    pub fn in_memory(memory: &mut Scratch<i32>) -> &mut Self {
        let is_new = memory.as_slice().is_empty();
        let words = memory.get(size_of::<Self>() / size_of::<i32>());
        let model: &mut Self = bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(words));
        if is_new {
            model.recent = Recent::START;
        }
        model
    }

    /// Hints that `literal` will soon be written after the bytes `before`.
    #[inline(always)]
    pub fn prefetch_literal(&self, before: &[u8], literal: u8) {
        let (pair, half) = (pair(before), usize::from(literal >> 4));
        prefetch(&self.kind_by_pair, pair);
        prefetch(&self.literal_by_pair[pair], 16);
        prefetch(&self.literal_by_pair[pair], half);
        prefetch(&self.literal_by_byte[back(before, 1)], half);
        prefetch(&self.literal_by_second_byte[back(before, 2)], half);
    }

    /// Writes the token that follows the bytes `before`, with its byte if it is a literal. Or it reads them, and
    /// ignores the arguments.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        before: &[u8],
        token: Token,
        mut literal: u8,
    ) -> (Token, u8) {
        prefetch(&self.literal_by_pair[pair(before)], 16);
        let kind = self.code_kind(coder, before, token.kind);
        let (mut len, mut distance) = (1, self.recent.distances[0]);
        if kind == LITERAL {
            literal = self.code_literal(coder, before, literal);
            self.run += 1;
        } else if kind != SINGLE {
            let class = if kind == NOISE { 0 } else { usize::from(kind).min(3) };
            if class > 1 {
                distance = self.recent.distances[usize::from(kind - REPEAT) % 4];
            }
            len = 2 + self.code_length(
                coder,
                class,
                back(before, if class > 1 { distance } else { 1 }),
                token.len.wrapping_sub(2),
            );
            if kind == MATCH {
                distance =
                    self.code_distance(coder, len as usize, token.distance.wrapping_sub(1)).wrapping_add(1);
            }
            (self.run, self.length) = (0, len.min(255));
        }
        self.recent = self.recent.after(kind, distance);
        (Token { kind, len, distance }, literal)
    }

    #[inline(always)]
    fn code_kind(&mut self, coder: &mut impl Coder, before: &[u8], wanted: u8) -> u8 {
        let (kinds, predicted) = (self.recent.kinds as usize, back(before, self.recent.distances[0]));
        let run = if self.run == 0 { kinds % 8 } else { 8 + self.run.min(7) as usize };
        let mut symbol = Symbol::new([
            (&mut self.kind_by_kinds_and_position[kinds % 512][before.len() % 4], 96),
            (&mut self.kind_by_byte_and_kind[back(before, 1)][kinds % 8], 64),
            (&mut self.kind_by_predicted_and_run[predicted][run], 64),
            (&mut self.kind_by_pair[pair(before)], 20),
        ]);
        let mut kind = LITERAL;
        for next in [MATCH, REPEAT, SINGLE, REPEAT + 1, REPEAT + 2, REPEAT + 3, NOISE] {
            if !symbol.code(coder, 1 + u32::from(kind), wanted != kind) {
                break;
            }
            kind = next;
        }
        symbol.learn();
        kind
    }

    #[inline(always)]
    fn code_literal(&mut self, coder: &mut impl Coder, before: &[u8], wanted: u8) -> u8 {
        let (distance, run) = (self.recent.distances[0], self.run.min(2) as usize);
        let (byte, second, pair, predicted) =
            (back(before, 1), back(before, 2), pair(before), back(before, distance));
        // In a table, a field often goes on in equal steps.
        let trend = (2 * predicted).wrapping_sub(back(before, 2 * distance)) % 256;
        let contexts = [
            (&mut self.literal_by_run_and_position[run][before.len() % 8], 18),
            (&mut self.literal_by_byte[byte], 24),
            (&mut self.literal_by_predicted_and_run[predicted][run.min(1)], 24),
            (&mut self.literal_by_second_byte[second], 18),
            (&mut self.literal_by_trend_and_run[trend][run.min(1)], 8),
            (&mut self.literal_by_pair[pair], 16),
        ];
        code_halves(coder, contexts, wanted.into()) as u8
    }

    #[inline(always)]
    fn length_symbol(&mut self, class: usize, byte: usize, group: u32) -> Symbol<'_, 3> {
        Symbol::new([
            (
                &mut self.length_by_class_and_kinds[class][self.recent.kinds as usize % 64][group as usize],
                120,
            ),
            (&mut self.length_by_class_and_byte[class][byte][group as usize], 56),
            (&mut self.length_by_class_and_length[class][self.length as usize % 256][group as usize], 36),
        ])
    }

    /// The values come in groups of 8, 8, 16, 32 and so on.
    #[inline(always)]
    fn code_length(&mut self, coder: &mut impl Coder, class: usize, byte: usize, value: u32) -> u32 {
        let wanted = (value / 4).max(1).ilog2();
        let (mut symbol, mut group) = (self.length_symbol(class, byte, 0), 0);
        while group < 8 && symbol.code(coder, 8 + group, group < wanted) {
            group += 1;
        }
        if group == 0 {
            return symbol.code_bits(coder, 3, value);
        }
        symbol.learn();
        let width = 2 + group + if group == 8 { code_plain(coder, 4, wanted.wrapping_sub(8)) } else { 0 };
        let (count, rest) = (width.min(4), width - width.min(4));
        let top = self.length_symbol(class, byte, group).code_bits(coder, count, value >> rest);
        (1 << width) + (top << rest) + code_plain(coder, rest, value)
    }

    /// A distance's class is its *slot*. Of the extra bits, the high ones tell which part of the block is useful,
    /// and the low ones follow the width of records.
    #[inline(always)]
    fn code_distance(&mut self, coder: &mut impl Coder, len: usize, value: u32) -> u32 {
        let contexts = [
            (&mut self.slot_by_length[len.min(32)], 140),
            (&mut self.slot_by_slot_and_length[self.slot as usize % 64][len.min(5) - 2], 20),
        ];
        let slot = code_halves(coder, contexts, classes::class_of(value, 1));
        self.slot = slot;
        let (extra, mut sum) = (classes::extra_bits(slot, 1), classes::base(slot, 1));
        if extra > 4 {
            let (count, below) = ((extra - 4).min(4), extra - (extra - 4).min(4));
            sum += Symbol::new([(&mut self.high_bits_by_slot[slot as usize], 120)]).code_bits(
                coder,
                count,
                value >> below,
            ) << below;
            sum += code_plain(coder, below - 4, value >> 4) << 4;
        }
        let high_bits = if sum < 4096 { sum / 16 } else { 256 + self.recent.distances[0] % 16 };
        let symbol = Symbol::new([
            (&mut self.low_bits_by_slot[slot as usize], 8),
            (&mut self.low_bits_by_high_bits[high_bits as usize], 12),
        ]);
        sum + symbol.code_bits(coder, extra.min(4), value)
    }
}
