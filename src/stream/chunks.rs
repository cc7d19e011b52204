//! The original bytes of either format, a chunk at a time.

use super::bz2_blocks::Bz2Blocks;
use super::strz_blocks::Within;
use super::trailing::TrailingData;
use super::unpacker::Unpacker;
use crate::base::input::Input;
use crate::error::{Fuse, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use std::io::Read;
use std::ops::Range;

enum Blocks {
    /// Before the format is known, and after a failure.
    None,
    Strz(Box<Unpacker<Within>>),
    Bz2(Box<Bz2Blocks>),
}

/// The state of decoding, apart from the input. A call that fails because the reader is not ready can be
/// repeated.
pub struct Chunks {
    pub options: DecodeOptions,
    blocks: Blocks,
    chunk: Vec<u8>,
    /// The part of `chunk` that is still to be given out.
    unread: Range<usize>,
    /// The bytes that are wanted, and how many were decoded.
    range: Range<u64>,
    decoded: u64,
    /// Where in the original the next chunk starts.
    position: u64,
    fuse: Fuse,
}

impl Chunks {
    /// Yields only `range` of the original.
    pub fn new(range: Range<u64>, options: &DecodeOptions) -> Self {
        Self {
            options: options.clone(),
            blocks: Blocks::None,
            chunk: Vec::new(),
            unread: 0..0,
            range,
            decoded: 0,
            position: 0,
            fuse: Fuse::default(),
        }
    }

    /// The next bytes; empty at the end.
    pub fn fill(&mut self, input: &mut Input<impl Read>) -> Result<&[u8]> {
        if self.unread.is_empty() {
            self.fuse.check()?;
            let result = catching(|| self.next_chunk(input));
            if result.as_ref().is_err_and(|error| !error.is_transient()) {
                // That cancels the blocks that were read ahead.
                self.blocks = Blocks::None;
            }
            self.fuse.watch(result)?;
        }
        Ok(&self.chunk[self.unread.clone()])
    }

    /// Passes over `len` bytes of what [`Self::fill`] gave.
    pub fn consume(&mut self, len: usize) {
        self.unread.start += len.min(self.unread.len());
    }

    /// Once all is read: the bytes after the last stream of a `.bz2` file.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        match &self.blocks {
            Blocks::Bz2(blocks) => blocks.trailing_data(),
            Blocks::None | Blocks::Strz(_) => None,
        }
    }

    /// The offset up to which the input is known to be part of a stream.
    pub fn understood_len<R>(&self, input: &Input<R>) -> u64 {
        match &self.blocks {
            Blocks::Bz2(blocks) => blocks.position().div_ceil(8),
            Blocks::None | Blocks::Strz(_) => input.offset(),
        }
    }

    #[inline(never)]
    fn open(&self, format: Format) -> Blocks {
        let DecodeOptions { resources, is_single_stream, .. } = self.options;
        match format {
            Format::Strz => {
                let mut source = Within::new(self.range.clone());
                source.starts = Some(Default::default());
                source.is_single_stream = is_single_stream;
                Blocks::Strz(Box::new(Unpacker::new(source, resources)))
            }
            Format::Bz2 if is_single_stream => Blocks::Bz2(Box::new(Bz2Blocks::for_single_stream(resources))),
            Format::Bz2 => Blocks::Bz2(Box::new(Bz2Blocks::new(resources))),
        }
    }

    /// Leaves `unread` empty at the end.
    fn next_chunk(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        self.unread = 0..0;
        loop {
            match &mut self.blocks {
                Blocks::None => {
                    self.blocks = self.open(Format::of(input, self.options.format)?);
                    continue;
                }
                _ if self.position >= self.range.end => return Ok(()),
                Blocks::Bz2(blocks) => blocks.next_chunk(input, &mut self.chunk)?,
                Blocks::Strz(blocks) => {
                    if !blocks.next_piece(&mut self.chunk) && blocks.next_block(input, &mut self.chunk)? {
                        let starts = blocks.source().starts.as_mut();
                        self.position =
                            starts.and_then(|starts| starts.pop_front()).expect("each block has its start");
                        blocks.next_piece(&mut self.chunk);
                    }
                }
            }
            let (start, len) = (self.position, self.chunk.len() as u64);
            self.position += len;
            self.decoded += len;
            self.options.check_output(self.decoded)?;
            let within = |position: u64| position.saturating_sub(start).min(len) as usize;
            let wanted = within(self.range.start)..within(self.range.end);
            if len == 0 || !wanted.is_empty() {
                self.unread = wanted;
                return Ok(());
            }
        }
    }
}
