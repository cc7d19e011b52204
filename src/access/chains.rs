//! Checks that the blocks of a `.strz` stream belong together, once a reader has seen them all, in whatever order.
//!
//! Blocks of two versions of a file each pass their own checks. Only the end record's checksum of all the blocks'
//! checksums tells that they are mixed.

use super::index::Index;
use crate::base::{Malformed, memory, require};
use crate::container::index::{Chain, WRONG_END};

#[derive(Default)]
pub struct Chains {
    /// By block: its checksum, if it was seen.
    crcs: Vec<Option<u32>>,
    /// By stream: how many of its blocks were seen, and whether they then proved not to belong together.
    streams: Vec<(usize, bool)>,
}

impl Chains {
    /// Takes the checksum of block `number`. It fails from the last unseen block of a mixed stream on.
    pub fn note(&mut self, index: &Index, number: usize, crc: u32) -> Result<(), Malformed> {
        let stream = index.chains.partition_point(|(blocks, _)| blocks.end <= number);
        let (blocks, expected) = &index.chains[stream];
        let crcs = memory::at_least(&mut self.crcs, number + 1);
        let (seen, is_mixed) = &mut memory::at_least(&mut self.streams, stream + 1)[stream];
        if crcs[number].replace(crc).is_none() {
            *seen += 1;
            if *seen == blocks.len() {
                *is_mixed = Chain::of(self.crcs[blocks.clone()].iter().flatten().copied()) != *expected;
            }
        }
        require(!*is_mixed, WRONG_END)
    }
}
