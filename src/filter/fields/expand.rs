//! The decoder: one pass over the text that copies, expands and prints.

use super::plain_codes::PlainCodes;
use super::shape::ROOM;
use super::table::{Edition, Table};
use super::values::{Values, WRONG_LENGTH};
use crate::base::cpu::Cpu;
use crate::base::scratch::Scratch;
use crate::base::varint::ByteReader;
use crate::base::{Malformed, memory, require};

/// The bytes of a step are copied at once, even where fewer are needed.
const WIDE: usize = 26;
const NO_COLUMN: u16 = u16::MAX;

/// A part of what a byte of the text stands for: some bytes, and then perhaps a value.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Step {
    bytes: [u8; WIDE],
    len: u8,
    is_escape: u8,
    column: u16,
    /// The step that follows in the same phrase, or 0.
    next: u16,
}

const EMPTY: Step = Step { bytes: [0; WIDE], len: 0, column: NO_COLUMN, is_escape: 0, next: 0 };

/// The first step of each byte value, and after those the later steps of phrases.
fn steps_of(table: &Table) -> Vec<Step> {
    let mut steps: Vec<Step> = (0..=255).map(|byte| Step { bytes: [byte; WIDE], len: 1, ..EMPTY }).collect();
    let mut columns = [NO_COLUMN; 256];
    for (index, column) in table.columns.iter().enumerate() {
        if let Some(code) = column.code {
            columns[usize::from(code)] = index as u16;
            steps[usize::from(code)] = Step { column: index as u16, ..EMPTY };
        }
    }
    steps[usize::from(table.escape)].is_escape = 1;
    for phrase in &table.phrases {
        let mut at = usize::from(phrase.code);
        steps[at] = EMPTY;
        for &byte in &phrase.bytes {
            let column = columns[usize::from(byte)];
            if steps[at].column != NO_COLUMN || (usize::from(steps[at].len) == WIDE && column == NO_COLUMN) {
                (steps[at].next, at) = (steps.len() as u16, steps.len());
                memory::push(&mut steps, EMPTY);
            }
            let step = &mut steps[at];
            step.column = column;
            if column == NO_COLUMN {
                step.bytes[usize::from(step.len)] = byte;
                step.len += 1;
            }
        }
    }
    steps
}

/// Replaces `block`, whose first `len` bytes are the table, the text and the residuals that are bytes, by what those
/// stand for. `symbols` and `extra` have the other residuals.
#[inline(never)]
pub fn expand(
    cpu: Cpu,
    edition: Edition,
    block: &mut [u8],
    len: usize,
    symbol_count: usize,
    extra: &[u8],
    scratch: &mut Scratch<u32>,
) -> Result<(), Malformed> {
    let (streams, symbols) = block[..len + symbol_count].split_at(len);
    let mut fields = ByteReader(streams);
    let table = Table::read(&mut fields, edition)?;
    let mut text = fields.0;
    let mut values = Values::new(&table.columns, &mut text, symbols, extra)?;
    let (steps, end) = (steps_of(&table), block.len());
    let plain_codes = PlainCodes::new(|code| {
        let step = &steps[code];
        ((step.column, step.is_escape, step.next) == (NO_COLUMN, 0, 0))
            .then(|| &step.bytes[..step.len.into()])
    });
    // Steps and values are written in whole words, so the output needs room after its end.
    let out: &mut [u8] = bytemuck::cast_slice_mut(scratch.get((end + 2 * ROOM).div_ceil(4)));
    cpu.run(
        #[inline(always)]
        |_| {
            let (mut text, mut written) = (text, 0);
            loop {
                if table.columns.is_empty() {
                    written = plain_codes.expand_batches(&mut text, out, written);
                }
                written = plain_codes.expand(&mut text, out, written);
                let Some(&code) = text.split_off_first() else { break };
                let mut step = &steps[usize::from(code)];
                loop {
                    require(written <= end, WRONG_LENGTH)?;
                    out[written..][..size_of::<Step>()].copy_from_slice(bytemuck::bytes_of(step));
                    if step.is_escape != 0 {
                        out[written] =
                            *text.split_off_first().ok_or(Malformed("the text ends with an escape"))?;
                    }
                    written += usize::from(step.len);
                    if step.column != NO_COLUMN {
                        written = values.print(step.column.into(), out, written)?;
                    }
                    if step.next == 0 {
                        break;
                    }
                    step = &steps[usize::from(step.next)];
                }
            }
            require(written == end, WRONG_LENGTH)?;
            values.finish()
        },
    )?;
    block.copy_from_slice(&out[..end]);
    Ok(())
}
