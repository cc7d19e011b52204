//! How much of a file repeats what its own block cannot see.

use crate::codec::MinCopyLens;
use crate::container::MAX_BLOCK_SIZE;
use crate::far::cutter::Cutter;
use crate::far::{self, DEFAULT_SPAN};
use crate::pipeline::Resources;

/// Counts the bytes that `--long` would copy from before their block.
pub struct FarRepeats {
    cutter: Cutter,
    block_size: usize,
    pub span: usize,
    len: u64,
}

impl FarRepeats {
    /// Its span is that of `--long`, or as much of that as fits beside `other_bytes` of memory.
    pub fn new(wanted_span: Option<u64>, block_size: usize, resources: Resources, other_bytes: u64) -> Self {
        let mut span = wanted_span.unwrap_or(DEFAULT_SPAN) as usize;
        while span > 1 << 20 && resources.admit("", other_bytes + Self::footprint(span)).is_err() {
            span /= 2;
        }
        let cutter = Cutter::new(
            span,
            1 << 18,
            span.min(MAX_BLOCK_SIZE),
            MinCopyLens { far: 128, near: 128, resumed: 32 },
        );
        Self { cutter, block_size, span, len: 0 }
    }

    /// The memory for the first `len` bytes of a span.
    pub fn footprint(len: usize) -> u64 {
        far::search_footprint(len) as u64 + 2 * len.min(1 << 20) as u64
    }

    pub fn observe(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            bytes = &bytes[self.cutter.take(bytes)..];
            self.count();
        }
    }

    pub fn total_len(mut self) -> u64 {
        self.cutter.flush();
        self.count();
        self.len
    }

    fn count(&mut self) {
        while let Some(draft) = self.cutter.pop() {
            let mut position = draft.range.start;
            for repeat in draft.repeats {
                position += repeat.gap as usize;
                // Where the source is less than a block away, the codec sees most of it by itself.
                if repeat.distance as usize > position % self.block_size
                    && repeat.distance as usize >= self.block_size / 2
                {
                    self.len += u64::from(repeat.len);
                }
                position += repeat.len as usize;
            }
        }
    }
}
