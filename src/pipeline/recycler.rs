//! Hands spent buffers back to the producer, which spares it the page faults of fresh ones.

use crate::base::scratch::MAX_KEPT_BUFFER;

/// More spare buffers than this are freed, so that they do not outlast the threads that needed them.
const MAX_SPARE: usize = 3;

/// Spent buffers.
#[derive(Debug, Default)]
pub struct Recycler(Vec<Vec<u8>>);

impl Recycler {
    /// A buffer of any length and contents.
    pub fn take(&mut self) -> Vec<u8> {
        self.0.pop().unwrap_or_default()
    }

    /// Keeps `buffer` for later.
    pub fn give(&mut self, buffer: Vec<u8>) {
        if (1..=MAX_KEPT_BUFFER).contains(&buffer.capacity()) && self.0.len() < MAX_SPARE {
            self.0.push(buffer);
        }
    }
}
