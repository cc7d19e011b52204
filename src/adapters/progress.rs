//! What a call of the push API has done.

/// What a [`Compressor`](crate::Compressor) or [`Decompressor`](crate::Decompressor) wants next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// All the input was taken. Call again with more, or finish.
    NeedsInput,
    /// The output is full. Call again with more output space, and with the input that was not taken.
    NeedsOutput,
    /// The flush is complete, or the data has ended.
    Done,
}

/// How much of each slice a call used, and what it wants next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Progress {
    pub(super) read: usize,
    pub(super) written: usize,
    pub(super) status: Status,
}

impl Progress {
    /// How many bytes of the input were taken.
    pub fn read(&self) -> usize {
        self.read
    }

    /// How many bytes were put at the start of the output.
    pub fn written(&self) -> usize {
        self.written
    }

    /// What is wanted next.
    pub fn status(&self) -> Status {
        self.status
    }
}
