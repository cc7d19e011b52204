//! Decoding one block whose length is known: the memory that it needs, and the worker's part.

use super::consumer::{Bytes, Chunks, Consumer};
use super::locator::{Frame, Located};
use crate::base::require;
use crate::bz2::{BLOCK_MAGIC, decode, scan};
use crate::codec::Workspace;
use crate::container::block::{Block, Contents};
use crate::container::record::Header;
use crate::error::{Error, Result};
use crate::far::links::Links;
use crate::pipeline::Recycler;
use crate::pipeline::needs::{self, Load};

/// A block and its compressed bytes.
pub struct Job {
    pub located: Located,
    pub body: Vec<u8>,
}

/// What a worker makes of a job.
pub enum Outcome<Taken> {
    Verified(Bytes<Taken>),
    /// A linked block's residue. Its copies are applied later, in block order.
    Residue(Header, Links, Vec<u8>),
}

impl Job {
    /// How many bytes of the input belong in `body`.
    pub fn len_to_read(&self) -> usize {
        match &self.located.frame {
            Frame::Record(header) => header.body_len as usize,
            Frame::RecordAt(..) => 0,
            Frame::Bz2(bits, _) => (bits.end.div_ceil(8) - bits.start / 8).try_into().unwrap_or(usize::MAX),
        }
    }

    /// The memory that it is known to need before its body is read.
    pub fn load<C: Consumer>(&self) -> Result<Load> {
        let (Frame::Record(header) | Frame::RecordAt(header, ..)) = &self.located.frame else {
            return Ok(needs::bz2_decoding_listed());
        };
        let codec = header.codec(self.located.place.layout)?;
        let (len, body_len) = (header.len as usize, header.body_len as usize);
        Ok(match header.is_linked() {
            true => Load { held: body_len, ..Load::default() },
            false => C::load(needs::decoding(codec, len, body_len), len),
        })
    }

    /// For a linked block, the memory that its body shows it to need.
    pub fn linked_load<C: Consumer>(&mut self) -> Result<Option<Load>> {
        let (layout, header) = match &mut self.located.frame {
            Frame::Record(header) if header.is_linked() => (self.located.place.layout, header),
            _ => return Ok(None),
        };
        let outline = as_block(header, &mut self.body, |block| block.outline(layout))?;
        let (len, span) = (header.len as usize, layout.span().unwrap_or(0) as usize);
        let residue = needs::decoding(header.codec(layout)?, outline.residue_len, self.body.len());
        Ok(Some(C::load(
            needs::linked_decoding(residue, len, outline.position + len, span),
            outline.residue_len,
        )))
    }

    /// Decodes and verifies the block.
    pub fn run<C: Consumer>(
        &mut self,
        work: &mut Workspace,
        consumer: &C,
        outputs: &Recycler,
    ) -> Result<Outcome<C::Taken>> {
        let (original, mut output) = (self.located.original.clone(), outputs.take());
        let header = match &mut self.located.frame {
            Frame::Record(header) => header,
            Frame::RecordAt(header, file, offset) => {
                file.read(*offset, header.body_len as usize, &mut self.body)?;
                if self.body.len() < header.body_len as usize {
                    return Err(Error::truncated("a block"));
                }
                header
            }
            Frame::Bz2(bits, crc) => {
                let bit = bits.start as usize % 8;
                require(scan::magic_at(&self.body, bit) == Some(BLOCK_MAGIC), "a block's magic is missing")?;
                let (block, len) = decode::decode(work, &self.body, bit, output)?;
                if (len, block.len, block.crc) != (bits.end - bits.start, original.end - original.start, *crc)
                {
                    return Err(Error::stale_index());
                }
                return Ok(Outcome::Verified(Bytes::Chunks(Chunks { chunk: block.chunk, rest: block.rest })));
            }
        };
        as_block(header, &mut self.body, |block| {
            if !block.header.is_linked()
                && let Some(taken) = consumer.take(work, block, original.start, &mut output)?
            {
                outputs.give(output);
                return Ok(Outcome::Verified(Bytes::Taken(taken)));
            }
            Ok(match block.decode(work, &mut output)? {
                Contents::Original => {
                    Outcome::Verified(Bytes::Chunks(Chunks { chunk: output, ..Chunks::default() }))
                }
                Contents::Residue(links) => Outcome::Residue(block.header, links, output),
            })
        })
    }
}

/// Lends `header` and `body` to `read`, which may unmask them.
fn as_block<T>(header: &mut Header, body: &mut Vec<u8>, read: impl FnOnce(&mut Block) -> T) -> T {
    let mut block = Block { header: *header, body: std::mem::take(body) };
    let value = read(&mut block);
    (*header, *body) = (block.header, block.body);
    value
}
