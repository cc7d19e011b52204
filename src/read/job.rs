//! One block whose length is known: the memory that it needs, and the work of decoding it.

use super::consumer::{Bytes, Chunks, Consumer};
use super::shared_file::SharedFile;
use crate::base::{memory, require};
use crate::bz2::{BLOCK_MAGIC, decode, scan};
use crate::codec::Workspace;
use crate::container::block::{Block, Place};
use crate::container::record::Header;
use crate::error::{Error, Result};
use crate::far::links::Links;
use crate::packing::Contents;
use crate::pipeline::Recycler;
use crate::pipeline::needs::{self, Load};
use std::ops::Range;

/// A block that a locator has found.
pub struct Job {
    pub place: Place,
    /// Where its bytes start in the original.
    pub start: u64,
    /// The engine reads the body, which comes next in the input.
    pub block: Block,
    /// Or else the worker reads the body, from this offset of the file.
    pub body_at: Option<(SharedFile, u64)>,
    /// For a `.bz2` block, the bits that an index lists. The header then has only the lengths and the checksum.
    pub bz2_bits: Option<Range<u64>>,
    /// For a linked block that is decoded, the copies that are still to be applied.
    pub links: Option<Links>,
    /// The search index that came before it, if the locator keeps those.
    pub search_index: Option<Block>,
    /// Whether only its body is verified, and zeros stand for its bytes.
    pub is_only_checked: bool,
}

impl Job {
    pub fn new(place: Place, start: u64, header: Header) -> Box<Self> {
        let block = Block::new(header, Vec::new());
        Box::new(Self {
            place,
            start,
            block,
            body_at: None,
            bz2_bits: None,
            links: None,
            search_index: None,
            is_only_checked: false,
        })
    }

    /// The memory that it is known to need. A linked block shows most of that only once its body `is_read`.
    pub fn load<C: Consumer>(&mut self, is_read: bool) -> Result<Load> {
        if self.bz2_bits.is_some() {
            return Ok(needs::bz2_decoding_listed());
        }
        let (header, layout) = (self.block.header, self.place.layout);
        let (codec, len, body_len) = (header.codec(layout)?, header.len as usize, header.body_len as usize);
        if header.is_delta() {
            return Ok(C::load(needs::delta_decoding(codec, len, body_len), codec, len));
        } else if !header.is_linked() {
            return Ok(C::load(needs::decoding(codec, len, body_len), codec, len));
        } else if !is_read {
            return Ok(Load { held: body_len, ..Load::default() });
        }
        let (outline, span) = (self.block.outline(layout)?, layout.span().unwrap_or(0) as usize);
        let residue = needs::decoding(codec, outline.residue_len, body_len);
        Ok(C::load(
            needs::linked_decoding(residue, len, outline.position + len, span),
            codec,
            outline.residue_len,
        ))
    }

    /// Decodes and verifies the block. Of a linked block it returns the residue.
    pub fn run<C: Consumer>(
        &mut self,
        work: &mut Workspace,
        consumer: &C,
        outputs: &Recycler,
    ) -> Result<Bytes<C::Taken>> {
        let (header, block, mut chunk) = (self.block.header, &mut self.block, outputs.take());
        if let Some((file, offset)) = &self.body_at {
            file.read(*offset, header.body_len as usize, &mut block.body)?;
        }
        if (block.body.len() as u64) < header.body_len {
            return Err(Error::truncated("a block"));
        }
        if let Some(bits) = &self.bz2_bits {
            let bit = bits.start as usize % 8;
            require(scan::magic_at(&block.body, bit) == Some(BLOCK_MAGIC), "a block's magic is missing")?;
            let (found, len) = decode::decode(work, &block.body, bit, chunk)?;
            let is_listed = (len, found.len, found.crc) == (bits.end - bits.start, header.len, header.crc);
            return if is_listed { Ok(found.into()) } else { Err(Error::stale_index()) };
        }
        if self.is_only_checked {
            block.payload()?;
            return Ok(Bytes::Chunks(Chunks {
                chunk: memory::zeroed(header.len as usize),
                ..Chunks::default()
            }));
        }
        if !header.is_linked()
            && let Some(taken) = consumer.take(work, block, self.start, &mut chunk)?
        {
            outputs.give(chunk);
            return Ok(Bytes::Taken(taken));
        }
        match block.decode(work, &mut chunk)? {
            Contents::Residue(links) => self.links = Some(links),
            Contents::Original => {
                if let Some(index) = self.search_index.take() {
                    consumer.inspect(work, &header, index, self.place.layout, &chunk);
                }
            }
        }
        Ok(Bytes::Chunks(Chunks { chunk, ..Chunks::default() }))
    }
}
