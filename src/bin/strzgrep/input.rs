//! Brings an open file to the search, whatever its format.

use crate::args::Args;
use crate::common::waiting::{Direction, NonBlocking, wait};
use crate::common::{foreign, reference};
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use strz::tools::{Event, Naming, Query, Source, memory, search};
use strz::{DecodeOptions, TrailingData};

/// How every file is to be read.
pub fn options_of(args: &Args) -> io::Result<DecodeOptions> {
    let mut options = DecodeOptions::new().threads(args.threads);
    if let Some(bytes) = args.memory {
        options = options.memory_limit(bytes);
    }
    let Some(path) = &args.reference else { return Ok(options) };
    let reference = reference::open(path, &options, args.memory).map_err(io::Error::other)?;
    Ok(options.reference(reference))
}

/// Searches `file`, and waits for more of it after each [`Event::Starved`].
pub fn search_file(
    file: &File,
    path: &Path,
    query: &Arc<Query>,
    args: &Args,
    options: &DecodeOptions,
    mut sink: impl FnMut(Event) -> bool,
) -> strz::Result<Option<TrailingData>> {
    let available = std::cell::LazyCell::new(|| memory::available(args.memory));
    let open_unpacker = &|format| foreign::open(format, *available);
    let source = Source { naming: Naming::of(path), open_unpacker, options, may_be_plain: true };
    search(NonBlocking(file), source, query, |event| {
        let goes_on = sink(event);
        if goes_on && matches!(event, Event::Starved) {
            wait(file, Direction::In, None);
        }
        goes_on
    })
}
