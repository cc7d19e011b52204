//! The output of a writer.

use crate::pipeline::Recycler;
use std::collections::VecDeque;

/// Compressed bytes that wait for the caller.
#[derive(Debug, Default)]
pub struct Outbox {
    pieces: VecDeque<Vec<u8>>,
    /// How much of the first piece is gone.
    sent: usize,
    /// The large pieces that were sent, for reuse.
    pub buffers: Recycler,
}

impl Outbox {
    pub fn push(&mut self, piece: Vec<u8>) {
        if !piece.is_empty() {
            self.pieces.push_back(piece);
        }
    }

    pub fn clear(&mut self) {
        self.pieces.clear();
        self.sent = 0;
    }

    /// The next bytes; empty only if none wait.
    pub fn peek(&self) -> &[u8] {
        self.pieces.front().map_or(&[], |piece| &piece[self.sent..])
    }

    /// Passes over `len` bytes of what [`Self::peek`] gave.
    pub fn consume(&mut self, len: usize) {
        /// Smaller pieces are headers.
        const WORTH_KEEPING: usize = 200;
        self.sent += len;
        if self.peek().is_empty()
            && let Some(piece) = self.pieces.pop_front()
        {
            self.sent = 0;
            if piece.capacity() >= WORTH_KEEPING {
                self.buffers.give(piece);
            }
        }
    }
}
