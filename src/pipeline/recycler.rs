//! Hands spent buffers back to the producer, which spares it the page faults of fresh ones.

use crate::base::scratch::MAX_KEPT_BUFFER;
use std::sync::{Arc, Mutex};

/// More spare buffers than this are freed, so that they do not outlast the threads that needed them.
const MAX_SPARE: usize = 3;

/// Spent buffers. A clone shares them, so that a job can take its buffer when it starts, and holds none while it
/// waits. Nobody waits for the lock, which a forked child could find held for ever.
#[derive(Clone, Debug, Default)]
pub struct Recycler(Arc<Mutex<Vec<Vec<u8>>>>);

impl Recycler {
    /// A buffer of any length and contents.
    pub fn take(&self) -> Vec<u8> {
        self.0.try_lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default()
    }

    /// Keeps `buffer` for later.
    pub fn give(&self, buffer: Vec<u8>) {
        if (1..=MAX_KEPT_BUFFER).contains(&buffer.capacity())
            && let Ok(mut spare) = self.0.try_lock()
            && spare.len() < MAX_SPARE
        {
            spare.push(buffer);
        }
    }
}
