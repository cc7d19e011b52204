//! Holds each search index against the block that it describes.

use crate::codec::Workspace;
use crate::container::record::Header;
use crate::container::search_index::SearchIndex;
use crate::read::{Consumer, Job};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Takes no block, and counts the indexes that are of no use.
#[derive(Default)]
pub struct IndexCheck {
    /// Those that a search ignores.
    pub ignored: AtomicUsize,
    /// Those that a search believes, and by which it would miss lines.
    pub wrong: AtomicUsize,
}

impl Consumer for IndexCheck {
    type Taken = std::convert::Infallible;

    fn inspect(&self, work: &Workspace, job: &mut Job, sealed: &Header, original: &[u8]) {
        let Some(Ok(payload)) = job.search_index.as_mut().map(|record| record.payload()) else { return };
        match SearchIndex::read(payload, sealed, job.place.layout) {
            None => _ = self.ignored.fetch_add(1, Relaxed),
            Some(index) if !index.describes(work.cpu, original) => _ = self.wrong.fetch_add(1, Relaxed),
            Some(_) => {}
        }
    }
}
