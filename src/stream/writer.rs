//! What the writers of the two formats have in common.

use crate::error::Result;
use crate::pipeline::Recycler;
use std::collections::VecDeque;

/// How far a writer is to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Until it can take more input.
    Ready,
    /// Until all the input so far is in the output.
    Flushed,
    /// To the end of the stream.
    Finished,
}

/// Turns input into a stream of one format.
pub trait BlockWriter: Send + Sync {
    /// Takes some of `input`, which is not empty, and returns how much. [`Goal::Ready`] was reached.
    fn take(&mut self, input: &[u8], out: &mut Outbox) -> Result<usize>;

    /// Takes a step toward `goal`, which may add to `out`. Returns false if the goal is reached.
    fn step(&mut self, goal: Goal, out: &mut Outbox) -> Result<bool>;

    /// Starts a new stream, with the workers and the buffers of this one.
    fn reset(&mut self);

    /// Whether the workers have blocks that are not in the output yet.
    #[cfg(feature = "cli")]
    fn has_blocks_in_flight(&self) -> bool;

    /// Notes that the input ends, or is flushed, after `len` more bytes.
    fn announce_end(&mut self, _len: usize) {}
}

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
