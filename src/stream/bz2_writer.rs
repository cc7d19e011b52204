//! Compresses blocks in parallel and joins them, bit to bit, into one `.bz2` stream.

use super::encoder::{BlockWriter, Pending};
use crate::base::bits::{self, BitReader, BitWriter, MAX_BITS};
use crate::base::cpu::Cpu;
use crate::base::scratch::Load;
use crate::bz2::{self, encode::Encoded};
use crate::error::Result;
use crate::options::Options;
use crate::pipeline::{Pipeline, Recycler};
use crate::stage::rle::Survey;
use std::io::Write;

/// A block is full when its text is, but it takes at most this many times as many bytes. That bounds
/// the memory, and costs some 40 bytes a block on input that is all runs.
const MAX_EXPANSION: usize = 2;
/// bzip2 leaves this much of a block unused, and some decoders count on it.
const SLACK: usize = 19;

/// The stream so far.
pub struct Bz2Writer {
    options: Options,
    pipeline: Pipeline<Encoded>,
    buffers: Recycler,
    /// Measures the pending bytes.
    survey: Survey,
    /// Bits that are not written yet, and how many: the header, or less than a byte.
    carry: (u64, u32),
    shifted: Vec<u8>,
    crc: u32,
}

impl Bz2Writer {
    /// `options` are valid.
    pub fn new(options: &Options) -> Self {
        let [b, z, h] = *bz2::SIGNATURE;
        let header = u32::from_be_bytes([b, z, h, b'0' + (options.block_size / bz2::LEVEL_BYTES) as u8]);
        Self {
            options: options.clone(),
            pipeline: Pipeline::new(options.resources),
            buffers: Recycler::default(),
            survey: Survey::default(),
            carry: (header.into(), 32),
            shifted: Vec::new(),
            crc: 0,
        }
    }

    fn write_block(&mut self, block: Encoded, out: &mut dyn Write) -> Result<()> {
        let mut reader = BitReader::new(&block.bytes);
        let mut writer = BitWriter::new(bits::room_for(&mut self.shifted, 32 + block.bits));
        writer.put(self.carry.0, self.carry.1);
        (0..block.bits / MAX_BITS as usize).for_each(|_| writer.put(reader.read(MAX_BITS), MAX_BITS));
        let last_bits = block.bits as u32 % MAX_BITS;
        writer.put(reader.read(last_bits), last_bits);
        let (whole_bytes, spare_bits) = (writer.position() / 8, writer.position() as u32 % 8);
        self.carry = (u64::from(self.shifted[whole_bytes]) >> (8 - spare_bits), spare_bits);
        self.crc = bz2::chain(self.crc, block.crc);
        self.buffers.give(block.bytes);
        Ok(out.write_all(&self.shifted[..whole_bytes])?)
    }
}

impl BlockWriter for Bz2Writer {
    fn max_pending(&self) -> usize {
        MAX_EXPANSION * self.options.block_size
    }

    fn admit(&mut self, len: usize) -> Result<()> {
        let working =
            self.options.codec.encoding_memory(self.options.sorter, len.min(self.options.block_size));
        self.pipeline.admit(Load { working, held: len })
    }

    fn submit(&mut self, pending: &mut Pending, is_last: bool) {
        let len = if self.survey.advance(Cpu::default(), pending.bytes(), self.options.block_size - SLACK) {
            self.survey.read
        } else if is_last || pending.len() == self.max_pending() {
            pending.len()
        } else {
            return;
        };
        let (text_bound, sorter) = (std::mem::take(&mut self.survey).bound(len), self.options.sorter);
        let block = pending.split_off_front(len, self.buffers.take());
        self.pipeline.push(move |work| Ok(bz2::encode::encode(work, block, text_bound, sorter)));
    }

    fn drain(&mut self, wholly: bool, out: &mut dyn Write) -> Result<()> {
        while let Some(block) = self.pipeline.next(wholly) {
            self.write_block(block?, out)?;
        }
        Ok(())
    }

    fn close(&mut self, out: &mut dyn Write) -> Result<()> {
        let mut buffer = [0; 32];
        let mut writer = BitWriter::new(&mut buffer);
        writer.put(self.carry.0, self.carry.1);
        writer.put(bz2::END_MAGIC, bz2::MAGIC_BITS);
        writer.put(self.crc.into(), 32);
        Ok(out.write_all(writer.finish())?)
    }
}
