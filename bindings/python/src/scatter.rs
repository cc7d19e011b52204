//! Decompressing from one regular file into another, which the workers read and write themselves.

use crate::interpreter::detach;
use crate::options;
use crate::source::Source;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use strz::ScatterDecoder;

/// Both are regular files, and `output` is empty. Returns the length of the original.
#[pyfunction]
pub fn scatter(py: Python, source: &Source, output: &Source, options: &Bound<PyDict>) -> PyResult<u64> {
    let options = options::for_decompressing(options)?;
    let own_file =
        |source: &Source| source.file().ok_or(io::Error::from(ErrorKind::Unsupported))?.try_clone();
    let run = || -> strz::Result<_> {
        let (input, output) = (own_file(source)?, own_file(output)?);
        // The cursor still reads the framing, and so gives Python's signal handlers their turn.
        let mut decoder = ScatterDecoder::new(source.cursor(), &options)
            .shared_input(move |offset, buffer| input.read_at(buffer, offset));
        decoder.scatter(move |offset, bytes| output.write_all_at(bytes, offset))
    };
    detach(py, || source.pending.settle(run()))
}
