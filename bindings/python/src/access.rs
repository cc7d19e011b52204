//! Listing, indexing and recovery.

use crate::collected::to_bytes;
use crate::interpreter::{Pulse, call, detach, reattach};
use crate::options;
use crate::source::{Pending, Source};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use std::io::{self, Read, Write};
use strz::{DecodeOptions, Format, Index};

/// A codec, whether there are fields, and where a block starts and ends in the original and in the file.
type Block = (&'static str, bool, u64, u64, u64, u64);
/// The format, the streams, the two sizes, the blocks, and each reference's size and checksum.
type Listing = (&'static str, u64, u64, u64, Vec<Block>, Vec<(u64, u32)>);
/// The format, the blocks, the recovered and the written bytes, and each loss's offset and size.
type Recovery = (&'static str, u64, u64, u64, Vec<(u64, Option<u64>)>);

fn read_index(source: &Source, saved: Option<&[u8]>, options: &DecodeOptions) -> strz::Result<Index> {
    if let Some(saved) = saved {
        return Index::load(saved, &source.fingerprint()?);
    }
    let mut start = Vec::new();
    if source.seekable() {
        source.cursor().take(Format::MAGIC_LEN as u64).read_to_end(&mut start)?;
    }
    match Format::detect(&start) {
        Some(Format::Strz) => Index::read(source.cursor()),
        _ => Index::scan(source.cursor(), options),
    }
}

#[pyfunction]
pub fn describe(
    py: Python,
    source: &Source,
    index: Option<&[u8]>,
    options: &Bound<PyDict>,
) -> PyResult<Listing> {
    let options = options::for_decompressing(options)?;
    let index = detach(py, || source.pending.settle(read_index(source, index, &options)))?;
    let blocks = index.blocks().iter().map(|block| {
        let (original, compressed) = (block.original_range(), block.compressed_range());
        (
            block.codec().name(),
            block.has_fields(),
            original.start,
            original.end,
            compressed.start,
            compressed.end,
        )
    });
    Ok((
        index.format().name(),
        index.stream_count(),
        index.original_size(),
        index.compressed_size(),
        blocks.collect(),
        index.references().iter().map(|id| (id.size(), id.checksum())).collect(),
    ))
}

/// The contents of an index file.
#[pyfunction]
pub fn build_index<'py>(
    py: Python<'py>,
    source: &Source,
    options: &Bound<PyDict>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (options, mut saved) = (options::for_decompressing(options)?, Vec::new());
    let mut save = || {
        let fingerprint = source.fingerprint()?;
        read_index(source, None, &options)?.save(&fingerprint, &mut saved)
    };
    detach(py, || source.pending.settle(save()))?;
    to_bytes(py, &saved)
}

/// A function that writes all of the bytes that it is given.
struct Sink<'a>(&'a Py<PyAny>, &'a Pending, Pulse);

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Self(write, pending, pulse) = self;
        pending.call(|| {
            pulse.check()?;
            reattach(|py| {
                call(write.bind(py), (to_bytes(py, bytes)?,).into_pyobject(py)?).map(|_| bytes.len())
            })
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[pyfunction]
pub fn recover(py: Python, source: &Source, write: Py<PyAny>, options: &Bound<PyDict>) -> PyResult<Recovery> {
    let (options, sink) =
        (options::for_decompressing(options)?, Sink(&write, &source.pending, Pulse::default()));
    let found = detach(py, || source.pending.settle(strz::recover(source.cursor(), sink, &options)))?;
    let losses = found.losses().iter().map(|loss| (loss.offset(), loss.size())).collect();
    Ok((found.format().name(), found.block_count(), found.recovered_size(), found.output_size(), losses))
}

/// Returns the offset and size of each stretch that was mended.
#[pyfunction]
pub fn repair(
    py: Python,
    source: &Source,
    write: Py<PyAny>,
    options: &Bound<PyDict>,
) -> PyResult<Vec<(u64, u64)>> {
    let (options, sink) =
        (options::for_decompressing(options)?, Sink(&write, &source.pending, Pulse::default()));
    let sink = std::io::BufWriter::with_capacity(1 << 18, sink);
    let done = detach(py, || source.pending.settle(strz::repair(source.cursor(), sink, &options)))?;
    Ok(done.mended().iter().map(|range| (range.start, range.end - range.start)).collect())
}
