//! What a caller can choose for decompressing.

use crate::error::{Error, ErrorKind, Result};
use crate::far::reference::Reference;
use crate::format::Format;
use crate::pipeline::Resources;

/// How to decompress.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DecodeOptions {
    pub(crate) resources: Resources,
    pub(crate) output_limit: Option<u64>,
    pub(crate) format: Option<Format>,
    pub(crate) is_single_stream: bool,
    pub(crate) reference: Option<Reference>,
    pub(crate) is_for_repair: bool,
}

impl DecodeOptions {
    /// All cores, and no limit on the output.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of worker threads, as [`Options::threads`](crate::Options::threads) does.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = threads;
        self
    }

    /// Sets the most memory to use, as [`Options::memory_limit`](crate::Options::memory_limit) does.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.resources.memory = Some(bytes);
        self
    }

    /// Accepts only this format. By default both are, told by content.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Gives the reference of the streams that were [written with one](crate::Options::reference). Other streams ignore
    /// it. If it is missing or wrong, none of such a stream is given out, and the error is [`ErrorKind::WrongReference`].
    pub fn reference(self, reference: Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// The same options for a reader that only checks a file. Of a block whose reference is not given, it verifies
    /// only the body, and yields zeros.
    #[doc(hidden)]
    pub fn for_repair(&self) -> Self {
        Self { is_for_repair: true, ..self.for_every_stream() }
    }

    /// Stops at the end of the first stream, whatever follows it. A [`Decompressor`](crate::Decompressor)
    /// then takes no byte past that end; other readers may have read ahead. A [`PartDecoder`](crate::PartDecoder)
    /// first reads the whole stream, to find its end. Seeking, listing, repair and recovery always take the whole file.
    pub fn single_stream(self) -> Self {
        Self { is_single_stream: true, ..self }
    }

    /// The same options for a reader that always takes the whole file.
    pub(crate) fn for_every_stream(&self) -> Self {
        Self { is_single_stream: false, ..self.clone() }
    }

    /// The same options for the engine of a reader that applies the output limit to something else than what is decoded.
    pub(crate) fn without_output_limit(&self) -> Self {
        Self { output_limit: None, ..self.clone() }
    }

    /// Fails unless `format` is accepted.
    pub(crate) fn check_format(&self, format: Format) -> Result<()> {
        let Some(accepted) = self.format.filter(|&accepted| accepted != format) else { return Ok(()) };
        Err(Error::new(ErrorKind::UnknownFormat, format!("the input is {format}, not {accepted}")))
    }

    /// Fails if `len` bytes of output are past the limit.
    pub(crate) fn check_output(&self, len: u64) -> Result<()> {
        let Some(limit) = self.output_limit.filter(|&limit| len > limit) else { return Ok(()) };
        Err(Error::new(ErrorKind::OutputLimit, format!("the output exceeds the limit of {limit} bytes")))
    }

    /// Fails with [`ErrorKind::OutputLimit`] rather than decode more than `bytes` in all.
    /// Set it for input that you do not trust: a hundred bytes can stand for 64 MiB.
    ///
    /// A [`SeekableDecoder`](crate::SeekableDecoder) and [`Index::scan`](crate::Index::scan) apply it to the
    /// length of the whole original, in either format.
    pub fn output_limit(self, bytes: u64) -> Self {
        Self { output_limit: Some(bytes), ..self }
    }
}
