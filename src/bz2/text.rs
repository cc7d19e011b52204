//! Gathers a block's text as the input arrives, and cuts blocks where bzip2 does.
//!
//! The first RLE is done here, since a block is full by its length after that. The input's last run stays
//! open until another byte shows that it has ended, and a block ends with the run that fills it.

use super::{LEVEL_BYTES, crc::Crc, decode::add_expanded};
use crate::base::{common_prefix_len, cpu::Cpu, memory};
use crate::stage::rle::{self, MAX_RUN, THRESHOLD};

/// bzip2 takes a block for full this long before it is.
const SLACK: usize = 19;
/// Nearer to the block's end than this, input is taken a run at a time.
const EDGE: usize = 200;
/// Bulk input goes through in pieces that stay in the cache for the checksum.
const PIECE_LEN: usize = 64 << 10;

/// The block that is being filled.
pub struct TextBuilder {
    cpu: Cpu,
    full_len: usize,
    text: Vec<u8>,
    len: usize,
    /// The open run, which is not in `text` yet.
    byte: u8,
    run: usize,
    crc: Crc,
}

impl TextBuilder {
    pub fn new(level: usize) -> Self {
        let full_len = level * LEVEL_BYTES - SLACK;
        Self { cpu: Cpu::default(), full_len, text: Vec::new(), len: 0, byte: 0, run: 0, crc: Crc::default() }
    }

    /// The length of the text so far, without the open run.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0 && self.run == 0
    }

    pub fn is_full(&self) -> bool {
        self.len >= self.full_len
    }

    /// Takes input until the block is full, and returns how much. If it became full, the next byte of
    /// `input` is what ended its last run, and belongs to the next block.
    pub fn take(&mut self, input: &[u8]) -> usize {
        let mut rest = input;
        while let Some(&next) = rest.first() {
            if self.run > 0 && (next != self.byte || self.run == MAX_RUN) {
                self.close_run();
                if self.is_full() {
                    break;
                }
            }
            let start = rest;
            // Four bytes of input make at most five of text, so this much cannot fill the block.
            let safe_len =
                (self.full_len.saturating_sub(self.len + EDGE) / 5 * 4).min(PIECE_LEN).min(rest.len());
            if self.run == 0 && safe_len > 1 {
                rest = &rest[self.take_closed_runs(&rest[..safe_len])..];
            }
            self.byte = rest[0];
            let within = &rest[..rest.len().min(MAX_RUN - self.run)];
            let more = 1 + common_prefix_len(within, &within[1..]);
            self.run += more;
            rest = &rest[more..];
            self.crc.update(&start[..start.len() - rest.len()]);
        }
        input.len() - rest.len()
    }

    /// Adds one byte to a block that [`Self::take`] has just filled.
    pub fn overfill(&mut self, byte: u8) {
        self.byte = byte;
        self.run = 1;
        self.crc.update(&[byte]);
    }

    /// Encodes `input` but for its last run, which may go on, and returns how much that is.
    fn take_closed_runs(&mut self, input: &[u8]) -> usize {
        let last = input[input.len() - 1];
        let whole =
            32 * input.as_rchunks::<32>().1.iter().rev().take_while(|chunk| **chunk == [last; 32]).count();
        let equal =
            whole + input[..input.len() - whole].iter().rev().take_while(|&&byte| byte == last).count();
        let closed = &input[..input.len() - ((equal - 1) % MAX_RUN + 1)];
        let cpu = self.cpu;
        self.len += rle::encode(cpu, closed, self.output(rle::capacity_for(closed.len() * 5 / 4)));
        closed.len()
    }

    fn close_run(&mut self) {
        let (byte, run) = (self.byte, std::mem::take(&mut self.run));
        self.output(THRESHOLD + 1).copy_from_slice(&[
            byte,
            byte,
            byte,
            byte,
            run.wrapping_sub(THRESHOLD) as u8,
        ]);
        self.len += if run < THRESHOLD { run } else { THRESHOLD + 1 };
    }

    fn output(&mut self, len: usize) -> &mut [u8] {
        let end = self.len + len;
        if self.text.capacity() < end {
            memory::reserve(&mut self.text, (4 * end).min(self.full_len + 2 * SLACK).max(end));
        }
        &mut memory::at_least(&mut self.text, end)[self.len..]
    }

    /// The text so far, without the open run.
    pub fn text(&self) -> &[u8] {
        &self.text[..self.len]
    }

    /// Whether the text from `place` on can stand by itself: it starts neither with a count nor within a run.
    pub fn can_end_at(&self, place: usize) -> bool {
        let last = self.text[place - 1];
        last != self.text[place] && self.text[place - THRESHOLD..place] != [last; THRESHOLD]
    }

    /// Like [`Self::finish`] for a full block, but the text from `end` on starts the next. Returns `None` if the two
    /// parts do not stand for the input, which only a fault of the memory or a bug can cause.
    pub fn finish_at(&mut self, end: usize, spare: Vec<u8>) -> Option<(Vec<u8>, u32)> {
        let (mut text, whole_crc) = self.finish(spare);
        let (mut crc, mut piece) = (Crc::default(), Vec::new());
        add_expanded(self.cpu, &text[..end], &mut crc, &mut piece).ok()?;
        let (first_crc, rest) = (crc.clone().finalize(), &text[end..]);
        add_expanded(self.cpu, rest, &mut crc, &mut piece).ok()?;
        add_expanded(self.cpu, rest, &mut self.crc, &mut piece).ok()?;
        self.output(rest.len()).copy_from_slice(rest);
        self.len = rest.len();
        text.truncate(end);
        (crc.finalize() == whole_crc).then_some((text, first_crc))
    }

    /// Ends the block, and returns its text and its checksum. `spare` becomes the buffer of the next.
    pub fn finish(&mut self, spare: Vec<u8>) -> (Vec<u8>, u32) {
        self.close_run();
        let mut text = std::mem::replace(&mut self.text, spare);
        text.truncate(std::mem::take(&mut self.len));
        (text, std::mem::take(&mut self.crc).finalize())
    }
}
