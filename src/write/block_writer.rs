//! What the writers of the two formats have in common.

use super::outbox::Outbox;
use crate::error::Result;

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
    fn has_blocks_in_flight(&self) -> bool;

    /// Fails, naming the need, if it is plain already that an input of this length will not fit in memory.
    fn admit_input(&self, _len: u64) -> Result<()> {
        Ok(())
    }

    /// Notes that the input ends, or is flushed, after `len` more bytes.
    fn announce_end(&mut self, _len: usize) {}
}
