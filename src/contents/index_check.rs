//! Holds each search index against the block that it describes.

use crate::codec::Workspace;
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::record::Header;
use crate::container::search_index::SearchIndex;
use crate::read::Consumer;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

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

    fn inspect(&self, work: &Workspace, sealed: &Header, mut record: Block, layout: Layout, original: &[u8]) {
        let Ok(payload) = record.payload() else { return };
        match SearchIndex::read(payload, sealed, layout) {
            None => _ = self.ignored.fetch_add(1, Relaxed),
            Some(index) if !index.describes(work.cpu, original) => _ = self.wrong.fetch_add(1, Relaxed),
            Some(_) => {}
        }
    }
}
