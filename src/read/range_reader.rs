//! Gives out a range of the original, in order, for the public decoders.

use super::cursor::Cursor;
use super::in_order::InOrder;
use super::trailing::TrailingData;
use crate::base::input::Input;
use crate::error::{Fuse, Result, catching};
use crate::options::DecodeOptions;
use std::io::Read;
use std::ops::Range;

/// The state of decoding, apart from the input. A call that fails because the reader is not ready can be repeated.
pub struct RangeReader {
    pub options: DecodeOptions,
    /// `None` before the format is known, and after a failure.
    blocks: Option<(InOrder, Cursor)>,
    /// The bytes that are still to be given out, and how many of them are at hand.
    range: Range<u64>,
    at_hand: usize,
    fuse: Fuse,
    /// How many bytes were given out.
    pub total_out: u64,
    /// The cursor of an earlier input, with its buffers.
    spare: Option<Box<Cursor>>,
}

impl RangeReader {
    /// Yields only `range` of the original.
    pub fn new(range: Range<u64>, options: &DecodeOptions) -> Self {
        Self {
            options: options.clone(),
            blocks: None,
            range,
            at_hand: 0,
            fuse: Fuse::default(),
            total_out: 0,
            spare: None,
        }
    }

    /// Prepares for all of another input.
    pub fn reset(&mut self) {
        let mut spare = self.blocks.take().map(|(_, cursor)| Box::new(cursor)).or(self.spare.take());
        if let Some(cursor) = &mut spare {
            cursor.clear();
            cursor.engine.reset();
        }
        *self = Self { spare, ..Self::new(0..u64::MAX, &self.options) };
    }

    /// The next bytes; empty at the end.
    pub fn fill(&mut self, input: &mut Input<impl Read>) -> Result<&[u8]> {
        if self.at_hand == 0 {
            self.fuse.check()?;
            let loaded = catching(|| self.load(input));
            // Dropping the engine cancels the blocks that were read ahead.
            self.blocks.take_if(|_| loaded.as_ref().is_err_and(|error| !error.is_transient()));
            self.at_hand = self.fuse.watch(loaded)?;
        }
        let (_, cursor) = self.blocks.as_mut().expect("loading has succeeded");
        Ok(&cursor.bytes_at(self.range.start)?[..self.at_hand])
    }

    /// Passes over `len` bytes of what [`Self::fill`] gave.
    pub fn consume(&mut self, len: usize) {
        let len = len.min(self.at_hand);
        self.range.start += len as u64;
        self.at_hand -= len;
        self.total_out += len as u64;
    }

    /// Once all is read: the bytes after the last stream of a `.bz2` file.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        self.blocks.as_ref()?.0.trailing_data()
    }

    /// The offset up to which the input is known to be part of a stream.
    pub fn understood_len<R>(&self, input: &Input<R>) -> u64 {
        self.blocks.as_ref().map_or(input.offset(), |(locator, _)| locator.understood_len(input))
    }

    /// Moves on to the start of the range, and returns how many of its bytes are at hand.
    fn load(&mut self, input: &mut Input<impl Read>) -> Result<usize> {
        let (locator, cursor) = match &mut self.blocks {
            Some(blocks) => blocks,
            unopened => {
                let locator = InOrder::open(input, self.range.clone(), &self.options)?;
                unopened.insert((
                    locator,
                    self.spare.take().map_or_else(|| Cursor::new(&self.options), |spare| *spare),
                ))
            }
        };
        while !cursor.held.contains(&self.range.start) && cursor.next_block(input, locator)? {}
        let len = cursor.bytes_at(self.range.start)?.len() as u64;
        Ok(len.min(self.range.end.saturating_sub(self.range.start)) as usize)
    }
}
