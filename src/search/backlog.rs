//! What a line that is selected later may need of the input so far: its own start, and the lines before it.

use super::piece::Skipped;
use crate::base::memory;
use crate::codec::Workspace;
use crate::container::block::Block;
use crate::error::Result;
use std::collections::VecDeque;

struct Part {
    /// A skipped block is decoded only if its bytes are asked for.
    block: Option<Block>,
    bytes: Vec<u8>,
    newlines: u64,
}

/// The open line, and a number of whole lines before it.
pub struct Backlog {
    terminator: u8,
    depth: u64,
    parts: VecDeque<Part>,
    newlines: u64,
    work: Workspace,
}

/// Where the last `count` whole lines of `bytes` start, or the rest after them. `None` if that lies before `bytes`.
pub fn start_of_last(count: u64, terminator: u8, bytes: &[u8]) -> Option<usize> {
    memchr::memrchr_iter(terminator, bytes).nth(count.try_into().ok()?).map(|at| at + 1)
}

impl Backlog {
    /// It keeps `depth` whole lines.
    pub fn new(terminator: u8, depth: u64) -> Self {
        Self { terminator, depth, parts: VecDeque::new(), newlines: 0, work: Workspace::default() }
    }

    /// How many decoded bytes it holds.
    pub fn len(&self) -> u64 {
        self.parts.iter().map(|part| part.bytes.len() as u64).sum()
    }

    pub fn decode(&mut self, block: &mut Block) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        block.decode(&mut self.work, &mut bytes).map(|_| bytes)
    }

    pub fn push_skipped(&mut self, skipped: Skipped) {
        self.push(Part { block: Some(skipped.block), bytes: Vec::new(), newlines: skipped.newlines });
    }

    pub fn push_bytes(&mut self, bytes: &[u8], newlines: u64) {
        // With the line break before them, so that it is plain where the lines start.
        let (start, newlines) = match start_of_last(self.depth, self.terminator, bytes) {
            Some(start) => (start - 1, self.depth + 1),
            None => (0, newlines),
        };
        self.push(Part { block: None, bytes: memory::copy_of(&bytes[start..]), newlines });
    }

    fn push(&mut self, part: Part) {
        self.newlines += part.newlines;
        self.parts.push_back(part);
        while self.newlines - self.parts[0].newlines > self.depth {
            self.newlines -= self.parts.pop_front().map_or(0, |part| part.newlines);
        }
    }

    /// The last `count` whole lines, and the open one.
    pub fn recall(&mut self, mut count: u64) -> Result<Vec<u8>> {
        let mut first = self.parts.len();
        while first > 0 && self.parts[first - 1].newlines <= count {
            first -= 1;
            count -= self.parts[first].newlines;
        }
        let mut text = Vec::new();
        for index in first.saturating_sub(1)..self.parts.len() {
            if let Some(mut block) = self.parts[index].block.take() {
                self.parts[index].bytes = self.decode(&mut block)?;
            }
            let bytes = &self.parts[index].bytes;
            let start = if index < first { start_of_last(count, self.terminator, bytes) } else { None };
            memory::extend(&mut text, &bytes[start.unwrap_or(0)..]);
        }
        Ok(text)
    }
}
