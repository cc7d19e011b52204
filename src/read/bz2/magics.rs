//! The block magics of a file, which the workers look for ahead of the thread that needs them.

use crate::base::memory;
use crate::bz2::{MAGIC_BITS, scan};
use crate::read::shared_file::SharedFile;
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The file is searched in stretches of this many bytes.
const STRETCH: u64 = 64 << 10;

/// For each stretch that was searched, the bits within it at which magics start.
type Found = BTreeMap<u64, Arc<Vec<u32>>>;

/// What is known so far. Whoever needs more searches for it.
pub struct Magics {
    pub file: SharedFile,
    found: Mutex<Found>,
}

impl Magics {
    pub fn new(file: SharedFile) -> Self {
        Self { file, found: Mutex::default() }
    }

    /// Searches the stretches that start within `bytes`. `buffer` is working memory.
    pub fn prepare(&self, bytes: Range<u64>, buffer: &mut Vec<u8>) -> io::Result<()> {
        (bytes.start.div_ceil(STRETCH)..bytes.end.div_ceil(STRETCH))
            .try_for_each(|stretch| self.within(stretch, buffer).map(drop))
    }

    /// The first magic that starts within `bits`.
    pub fn first(&self, bits: Range<u64>, buffer: &mut Vec<u8>) -> io::Result<Option<u64>> {
        for stretch in bits.start / (8 * STRETCH)..bits.end.div_ceil(8 * STRETCH) {
            let (found, base) = (self.within(stretch, buffer)?, 8 * STRETCH * stretch);
            if let Some(&bit) = found.get(found.partition_point(|&bit| base + u64::from(bit) < bits.start)) {
                return Ok(Some(base + u64::from(bit)).filter(|magic| bits.contains(magic)));
            }
        }
        Ok(None)
    }

    /// Lets go of what lies before bit `position`.
    pub fn forget_before(&self, position: u64) {
        let mut found = self.lock();
        while let Some(first) = found.first_entry().filter(|first| *first.key() < position / (8 * STRETCH)) {
            first.remove();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn within(&self, stretch: u64, buffer: &mut Vec<u8>) -> io::Result<Arc<Vec<u32>>> {
        if let Some(found) = self.lock().get(&stretch) {
            return Ok(Arc::clone(found));
        }
        self.file.read(stretch * STRETCH, STRETCH as usize + MAGIC_BITS as usize / 8, buffer)?;
        let mut found = Vec::new();
        std::iter::successors(scan::find_block(buffer, 0), |&bit| scan::find_block(buffer, bit + 1))
            .take_while(|&bit| bit < 8 * STRETCH as usize)
            .for_each(|bit| memory::push(&mut found, bit as u32));
        Ok(Arc::clone(self.lock().entry(stretch).or_insert(Arc::new(found))))
    }
}
