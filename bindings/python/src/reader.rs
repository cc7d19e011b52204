//! Reading a file's contents: from its start, from anywhere, or one part of it.

use crate::bridge::{Collected, Guarded};
use crate::options;
use crate::source::{Cursor, Pending, Source};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use std::io::{BufRead, Seek, SeekFrom};
use strz::{Decoder, Index, PartDecoder, SeekableDecoder, TrailingData};

/// The offset and size of the bytes after a `.bz2` file's last stream, and whether they hold blocks.
pub type Trailing = Option<(u64, u64, bool)>;

pub fn trailing_of(trailing: Option<TrailingData>) -> Trailing {
    trailing.map(|rest| (rest.offset(), rest.size(), rest.holds_blocks()))
}

enum Kind {
    Sequential(Decoder<Cursor>),
    Indexed(SeekableDecoder<Cursor>),
    Part(PartDecoder<Cursor>),
}

impl Kind {
    fn decoder(&mut self) -> &mut dyn BufRead {
        match self {
            Self::Sequential(decoder) => decoder,
            Self::Indexed(decoder) => decoder,
            Self::Part(decoder) => decoder,
        }
    }
}

#[pyclass(frozen, module = "strz._native")]
pub struct Reader {
    state: Guarded<Kind>,
    pending: Pending,
}

impl Reader {
    fn open(py: Python, source: &Source, open: impl FnOnce() -> strz::Result<Kind> + Send) -> PyResult<Self> {
        let kind = source.pending.settle(py.detach(open))?;
        Ok(Self { state: Guarded::new(kind), pending: source.pending.clone() })
    }
}

#[pymethods]
impl Reader {
    #[staticmethod]
    fn sequential(py: Python, source: &Source, options: &Bound<PyDict>) -> PyResult<Self> {
        let options = options::for_decompressing(options)?;
        Self::open(py, source, || Ok(Kind::Sequential(Decoder::with_options(source.cursor(), &options))))
    }

    /// With a saved `index`, or else with the one that it reads or builds.
    #[staticmethod]
    fn indexed(py: Python, source: &Source, index: Option<&[u8]>, options: &Bound<PyDict>) -> PyResult<Self> {
        let options = options::for_decompressing(options)?;
        Self::open(py, source, || {
            Ok(Kind::Indexed(match index {
                Some(saved) => SeekableDecoder::with_index(
                    source.cursor(),
                    Index::load(saved, &source.fingerprint()?)?,
                    &options,
                )?,
                None => SeekableDecoder::with_options(source.cursor(), &options)?,
            }))
        })
    }

    #[staticmethod]
    fn part(
        py: Python,
        source: &Source,
        start: u64,
        end: u64,
        whole_lines: bool,
        options: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let options = options::for_decompressing(options)?;
        let open = if whole_lines { PartDecoder::whole_lines } else { PartDecoder::new };
        Self::open(py, source, || open(source.cursor(), start..end, &options).map(Kind::Part))
    }

    /// Up to `size` bytes, of at most one block; none at the end.
    fn read<'py>(&self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let read = |kind: &mut Kind| {
            let (decoder, mut out) = (kind.decoder(), Collected::default());
            let chunk = self.pending.settle(decoder.fill_buf())?;
            out.extend(&chunk[..chunk.len().min(size)])?;
            decoder.consume(out.len());
            Ok(out)
        };
        self.state.with(py, read)?.into_bytes(py)
    }

    /// Moves an indexed reader to `position`, or to the end if that comes first. Returns where it is.
    fn seek(&self, py: Python, position: u64) -> PyResult<u64> {
        self.state.with(py, |state| {
            let Kind::Indexed(decoder) = state else {
                return Err(PyValueError::new_err("the reader has no index"));
            };
            let position = position.min(decoder.index().original_size());
            self.pending.settle(decoder.seek(SeekFrom::Start(position)))
        })
    }

    /// Once all is read.
    #[getter]
    fn trailing(&self, py: Python) -> PyResult<Trailing> {
        self.state.with(py, |state| {
            Ok(trailing_of(match state {
                Kind::Sequential(decoder) => decoder.trailing_data(),
                Kind::Indexed(decoder) => decoder.index().trailing_data(),
                Kind::Part(_) => None,
            }))
        })
    }
}
