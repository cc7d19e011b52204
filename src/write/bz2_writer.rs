//! Compresses blocks in parallel and joins them, bit to bit, into one `.bz2` stream.

use super::block_writer::{BlockWriter, Goal};
use super::outbox::Outbox;
use super::rsyncable;
use super::verify::{Verification, mismatch, require_match};
use crate::base::bits::{BitWriter, shift_right, top_bits, window};
use crate::base::memory;
use crate::bz2::encode::Encoded;
use crate::bz2::text::TextBuilder;
use crate::bz2::{self};
use crate::error::Result;
use crate::options::Parameters;
use crate::pipeline::{Pipeline, needs};

/// Input is copied in pieces of this length, which stay in the cache.
const PIECE_LEN: usize = 32 << 10;

/// Bits that are not in the output yet. Like libbz2, the writer holds back the last field that it wrote and
/// the bits before that in the same byte, so that both have given out the same bytes after every call.
#[derive(Clone, Copy)]
struct Carry {
    bits: u64,
    len: u32,
}

/// The checksum of all the whole bytes that start at bit `start` of a byte of `bytes`, but for the last.
fn checksum_from_bit(bytes: &[u8], start: u32) -> u32 {
    let (mut digest, mut buffer) = (crc32fast::Hasher::new(), [0; 512]);
    for (highs, lows) in bytes.chunks(buffer.len()).zip(bytes[1..].chunks(buffer.len())) {
        for (byte, (&high, &low)) in buffer.iter_mut().zip(highs.iter().zip(lows)) {
            *byte = (u16::from_be_bytes([high, low]) >> (8 - start)) as u8;
        }
        digest.update(&buffer[..lows.len()]);
    }
    digest.finalize()
}

/// The stream so far.
pub struct Bz2Writer {
    parameters: Parameters,
    pipeline: Pipeline<Encoded>,
    text: TextBuilder,
    /// A copy of the input in hand. The text and its checksum must come from the same bytes, and those of a C or
    /// Python caller can change meanwhile, as a mapped file's do.
    piece: Vec<u8>,
    /// How much text the memory limit was checked for.
    admitted: usize,
    /// How many more bytes come, if that was announced.
    bytes_to_end: Option<usize>,
    carry: Carry,
    has_signature: bool,
    crc: u32,
    is_closed: bool,
}

impl Bz2Writer {
    pub fn new(parameters: Parameters) -> Self {
        let level = parameters.block_size / bz2::LEVEL_BYTES;
        Self {
            pipeline: Pipeline::new(parameters.resources),
            parameters,
            text: TextBuilder::new(level),
            piece: Vec::new(),
            admitted: 0,
            bytes_to_end: None,
            carry: Carry { bits: u64::from(b'0') + level as u64, len: 8 },
            has_signature: false,
            crc: 0,
            is_closed: false,
        }
    }

    /// Checks the memory limit for a text of `len` bytes, or for a whole block if that is less.
    fn admit(&mut self, len: usize) -> Result<()> {
        let Parameters { method, block_size, is_verifying, is_rsyncable, .. } = self.parameters;
        if len.min(block_size) > self.admitted {
            self.admitted = (len + len / 16).min(block_size);
            // If even this much does not fit, the error should name the need of a whole block.
            let load = |len| {
                let mut load = needs::bz2_encoding(method.sorter, len);
                load.shared += if is_rsyncable { len as u64 } else { 0 };
                load.verified_if(is_verifying, needs::bz2_verifying(len))
            };
            let mut admit = |len| self.pipeline.admit(load(len));
            admit(self.admitted).or_else(|_| admit(block_size))?;
        }
        Ok(())
    }

    /// Submits all the text.
    fn submit(&mut self, out: &mut Outbox) {
        let (text, crc) = self.text.finish(out.buffers.take());
        self.push(text, crc);
    }

    /// Submits the full text up to where its content says.
    fn submit_rsyncable(&mut self, out: &mut Outbox) -> Result<()> {
        let end = rsyncable::find_end(self.text.text(), |place| self.text.can_end_at(place));
        let (text, crc) = self.text.finish_at(end, out.buffers.take()).ok_or_else(mismatch)?;
        self.push(text, crc);
        Ok(())
    }

    fn push(&mut self, text: Vec<u8>, crc: u32) {
        // A block has the same bytes wherever it lies only if every block starts on a byte.
        let is_padded = self.parameters.is_rsyncable;
        let (verification, sorter) =
            (Verification::choose(&self.parameters, &self.pipeline), self.parameters.method.sorter);
        self.pipeline.push(move |work| verification.pack_bz2(work, text, crc, sorter, is_padded));
    }

    /// The signature, the first time; then nothing.
    fn take_signature(&mut self) -> &'static [u8] {
        if std::mem::replace(&mut self.has_signature, true) { &[] } else { bz2::SIGNATURE }
    }

    fn write_block(&mut self, block: Encoded, out: &mut Outbox) -> Result<()> {
        let Encoded { mut bytes, bits, held_bits, crc } = block;
        let Carry { bits: carried, len } = self.carry;
        let whole_carried = &(carried >> (len % 8)).to_be_bytes()[8 - len as usize / 8..];
        out.push([self.take_signature(), whole_carried].concat());

        let unshifted = self.parameters.is_verifying.then(|| crc32fast::hash(&bytes));
        memory::push(&mut bytes, 0);
        shift_right(&mut bytes, len % 8, carried as u8);
        require_match(unshifted.is_none_or(|crc| crc == checksum_from_bit(&bytes, len % 8)))?;
        let end = len as usize % 8 + bits;
        let sent_len = (end - held_bits) / 8;
        let len = (end - 8 * sent_len) as u32;
        self.carry = Carry { bits: top_bits(window(&bytes, 8 * sent_len), len), len };
        self.crc = bz2::chain(self.crc, crc);
        bytes.truncate(sent_len);
        out.push(bytes);
        Ok(())
    }

    fn close(&mut self, out: &mut Outbox) {
        let mut buffer = [0; 32];
        let mut writer = BitWriter::new(&mut buffer);
        writer.put(self.carry.bits, self.carry.len);
        writer.put(bz2::END_MAGIC, bz2::MAGIC_BITS);
        writer.put(self.crc.into(), 32);
        out.push([self.take_signature(), writer.finish()].concat());
        self.is_closed = true;
    }
}

impl BlockWriter for Bz2Writer {
    fn take(&mut self, input: &[u8], out: &mut Outbox) -> Result<usize> {
        self.admit(self.text.len().saturating_add(input.len() + input.len() / 4 + 8))?;
        self.piece.clear();
        memory::extend(&mut self.piece, &input[..input.len().min(PIECE_LEN)]);
        let mut len = self.text.take(&self.piece);
        if self.text.is_full() {
            // The byte that showed the block to be full starts the next, unless it is known to be the last.
            let next = self.piece[len];
            if self.parameters.is_rsyncable {
                self.submit_rsyncable(out)?;
                self.text.take(&[next]);
            } else if self.bytes_to_end == Some(len + 1) {
                self.text.overfill(next);
                self.submit(out);
            } else {
                self.submit(out);
                self.text.take(&[next]);
            }
            len += 1;
        }
        self.bytes_to_end = self.bytes_to_end.and_then(|left| left.checked_sub(len));
        Ok(len)
    }

    fn step(&mut self, goal: Goal, out: &mut Outbox) -> Result<bool> {
        let block = if goal == Goal::Ready || !self.text.is_empty() {
            self.pipeline.pop_or_slot()
        } else {
            self.pipeline.pop()
        };
        match block {
            Some(block) => self.write_block(block?, out)?,
            None if goal == Goal::Ready => return Ok(false),
            None if !self.text.is_empty() => self.submit(out),
            None if goal == Goal::Finished && !self.is_closed => self.close(out),
            None if !self.has_signature => out.push(self.take_signature().to_vec()),
            None => return Ok(false),
        }
        Ok(true)
    }

    fn reset(&mut self) {
        self.pipeline.clear();
        let old = std::mem::replace(self, Self::new(self.parameters.clone()));
        (self.pipeline, self.piece) = (old.pipeline, old.piece);
    }

    fn has_blocks_in_flight(&self) -> bool {
        !self.pipeline.is_empty()
    }

    fn announce_end(&mut self, len: usize) {
        self.bytes_to_end = Some(len);
    }
}
