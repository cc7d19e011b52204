//! What a caller can choose.

use crate::codec::{Codec, Method};
use crate::container::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
use crate::error::{Error, ErrorKind, Result};
use crate::far::{DEFAULT_SPAN, MAX_SPAN};
use crate::format::Format;
use crate::pipeline::Resources;
use crate::suffix::Sorter;

const BYTES_PER_LEVEL: usize = 100_000;
/// The filter leaves about a quarter of a block to be sorted, so the block can be so many times as long.
const BLOCKS_PER_BLOCK_WITH_FIELDS: usize = 4;
/// The block size of [`Options::max`].
pub const MAX_PRESET_BLOCK_SIZE: usize = 16 << 20;

/// How to compress. The output depends on neither the sorter, the threads nor the memory limit.
///
/// Values are checked when the options are used.
///
/// ```
/// let packed = strz::Options::new().level(1).threads(2).compress(b"banana")?;
/// assert_eq!(strz::decompress(&packed)?, b"banana");
/// # Ok::<(), strz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) format: Format,
    pub(crate) codec: Codec,
    pub(crate) block_size: usize,
    pub(crate) sorter: Sorter,
    pub(crate) resources: Resources,
    pub(crate) span: Option<u64>,
    pub(crate) parity: Option<u32>,
    pub(crate) is_verifying: bool,
    pub(crate) is_rsyncable: bool,
    is_searchable: bool,
    is_thorough: bool,
    /// Whether it started as [`Self::max`] or [`Self::extreme`].
    is_preset: bool,
    /// Whether fields were asked for or turned off. Otherwise a preset has them where they are possible.
    fields: Option<bool>,
    has_block_size: bool,
    bad_level: Option<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// The `bwt` codec on blocks of 900,000 bytes, on all cores.
    pub fn new() -> Self {
        Self {
            format: Format::Strz,
            codec: Codec::Bwt,
            block_size: 9 * BYTES_PER_LEVEL,
            sorter: Sorter::Auto,
            resources: Resources::default(),
            span: None,
            parity: None,
            is_verifying: false,
            is_rsyncable: false,
            is_searchable: false,
            is_thorough: false,
            is_preset: false,
            fields: None,
            has_block_size: false,
            bad_level: None,
        }
    }

    /// Small output: the `cm` codec on blocks of 16 MiB. If the codec is then set to
    /// [`Codec::Lz77`], that looks for the best parse, which takes much longer and decodes as fast.
    pub fn max() -> Self {
        Self { is_thorough: true, is_preset: true, ..Self::new() }
            .codec(Codec::Cm)
            .block_size(MAX_PRESET_BLOCK_SIZE)
    }

    /// The smallest output: the `extreme` codec on blocks of 32 MiB. It writes faster than `xz -6`, and reads more slowly.
    pub fn extreme() -> Self {
        Self::max().codec(Codec::Extreme).block_size(32 << 20)
    }

    /// Sets whether [`Codec::Lz77`] looks for the best parse, which takes much longer and decodes as fast. It gains most
    /// on large blocks. [`Self::max`] and [`Self::extreme`] have it on, and no other codec heeds it.
    pub fn optimal_parse(self, is_optimal: bool) -> Self {
        Self { is_thorough: is_optimal, ..self }
    }

    /// Sets whether numbers and fixed phrases are taken out of the blocks that gain by it, which makes logs, tables and
    /// dumps about a third smaller. It goes with [`Codec::Bwt`], [`Codec::Cm`] and [`Codec::Extreme`], and unless a
    /// block size is set, such blocks have 3.6 MB.
    ///
    /// [`Self::max`] and [`Self::extreme`] have it on. Without it, strz 0.1.1 reads their output too.
    pub fn fields(self, has_fields: bool) -> Self {
        Self { fields: Some(has_fields), ..self }
    }

    /// Takes out repeats that are up to 256 MiB apart, as tarballs and backups have them, before the codec
    /// sees the data. See [`Self::long_span`].
    pub fn long(self) -> Self {
        self.long_span(DEFAULT_SPAN)
    }

    /// The same within independent spans of `bytes`, from 1,000 to 2 GiB. Compressing and decompressing then
    /// hold a span in memory, or the whole input if that is shorter. The stream has format version 2, and the
    /// block size bounds only the bytes of a block that are no repeats.
    pub fn long_span(self, bytes: u64) -> Self {
        Self { span: Some(bytes), ..self }
    }

    /// Adds so many `percent` of Reed-Solomon parity, from 1 to 100, with which [`repair`](crate::repair) can mend
    /// damage of nearly that share. 5 is usual. Any strz reads the stream; a flush writes no parity.
    pub fn parity(self, percent: u32) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// Sets whether each block is decoded again and compared with its input before it is written. That guards against
    /// bad memory and against bugs, and changes no output byte. A mismatch is an [`ErrorKind::Internal`].
    ///
    /// Where the memory limit leaves no memory for a copy of the block, its checksum is compared.
    pub fn verify(self, is_verifying: bool) -> Self {
        Self { is_verifying, ..self }
    }

    /// Sets whether the content chooses where blocks end, so that after a small edit rsync sends only the blocks around
    /// it. The output is about 1% larger, and a `.bz2` stream is then not bzip2's bytes, though bzip2 reads it.
    /// It has no effect with [`Self::long`].
    pub fn rsyncable(self, is_rsyncable: bool) -> Self {
        Self { is_rsyncable, ..self }
    }

    /// Sets whether each block gets a small index, with which `strzgrep` passes over the blocks that lack a word. The
    /// output is about a tenth larger, and any strz that reads it without the index also reads it with one.
    /// It has no effect with [`Self::long`], and `.bz2` cannot hold it.
    pub fn searchable(self, is_searchable: bool) -> Self {
        Self { is_searchable, ..self }
    }

    pub(crate) fn method(&self) -> Method {
        let tries_fields = self.fields.unwrap_or(self.is_preset) && self.codec.description().takes_fields;
        let is_searchable = self.is_searchable && self.span.is_none();
        Method {
            codec: self.codec,
            sorter: self.sorter,
            is_thorough: self.is_thorough,
            tries_fields,
            is_searchable,
        }
    }

    /// How much input is compressed at a time. That is more than the block size if it may become one block with fields.
    pub(crate) fn job_len(&self) -> usize {
        let may_grow = self.method().tries_fields && !self.has_block_size && self.span.is_none();
        self.block_size * if may_grow { BLOCKS_PER_BLOCK_WITH_FIELDS } else { 1 }
    }

    /// Sets the format. [`Format::Bz2`] allows only the `bwt` codec, and the block sizes of the levels.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Sets the codec.
    pub fn codec(self, codec: Codec) -> Self {
        Self { codec, ..self }
    }

    /// Sets the block size to `level` times 100,000 bytes, for a level from 1 to 9. It changes nothing about
    /// [`Self::max`] and [`Self::extreme`], since whoever adds a level to those asks for more, and not for smaller blocks.
    pub fn level(self, level: u32) -> Self {
        match level {
            1..=9 if self.is_preset => self,
            1..=9 => self.block_size(level as usize * BYTES_PER_LEVEL),
            _ => Self { bad_level: Some(level), ..self },
        }
    }

    /// Sets the block size, from 1,000 bytes to 64 MiB.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: bytes, has_block_size: true, bad_level: None, ..self }
    }

    /// Sets the suffix sorter.
    pub fn sorter(self, sorter: Sorter) -> Self {
        Self { sorter, ..self }
    }

    /// Sets the number of worker threads. 0, the default, is the cores that the process may use;
    /// with 1 the calling thread does all the work.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = threads;
        self
    }

    /// Sets the most memory to use, in bytes. Fewer threads are used to stay below it, and if even one
    /// block does not fit, the work fails with [`ErrorKind::MemoryLimit`].
    ///
    /// On Linux the limits of the cgroup and the resource limits apply too, and all encoders and decoders of
    /// the process share them. With `u64::MAX` they are ignored, and the system is not asked for them.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.resources.memory = Some(bytes);
        self
    }

    /// Fails if a value is out of range, or if two contradict each other.
    pub fn validate(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::new(ErrorKind::InvalidOptions, message));
        if let Some(level) = self.bad_level {
            return refuse(format!("level {level} is not between 1 and 9"));
        }
        if !(MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(&self.block_size) {
            return refuse(format!(
                "a block size of {} bytes is not between 1 kB and 64 MiB",
                self.block_size
            ));
        }
        if let Some(span) = self.span.filter(|span| !(MIN_BLOCK_SIZE as u64..=MAX_SPAN).contains(span)) {
            return refuse(format!("a span of {span} bytes is not between 1 kB and 2 GiB"));
        }
        if let Some(percent) = self.parity.filter(|percent| !(1..=100).contains(percent)) {
            return refuse(format!("{percent}% of parity is not between 1 and 100"));
        }
        if self.codec == Codec::Unknown {
            return refuse("an unknown codec cannot be written".to_owned());
        }
        if self.fields == Some(true) && !self.codec.description().takes_fields {
            return refuse(format!(
                "fields go with the codecs bwt, cm and extreme, and not with {}",
                self.codec
            ));
        }
        let is_level =
            self.block_size.is_multiple_of(BYTES_PER_LEVEL) && self.block_size <= 9 * BYTES_PER_LEVEL;
        match self.format {
            Format::Bz2 if self.codec != Codec::Bwt => {
                refuse(format!("the bz2 format has no {} codec", self.codec))
            }
            Format::Bz2 if self.span.is_some() => refuse("the bz2 format cannot hold far repeats".to_owned()),
            Format::Bz2 if self.parity.is_some() => refuse("the bz2 format cannot hold parity".to_owned()),
            Format::Bz2 if self.fields == Some(true) => {
                refuse("the bz2 format cannot hold fields".to_owned())
            }
            Format::Bz2 if self.is_searchable => {
                refuse("the bz2 format cannot hold a search index".to_owned())
            }
            Format::Bz2 if !is_level => {
                refuse("the bz2 format has only the block sizes 100k, 200k, ... 900k".to_owned())
            }
            _ => Ok(()),
        }
    }
}

impl std::str::FromStr for Codec {
    type Err = Error;

    /// Takes the [name](Codec::name) of one of [`Codec::ALL`].
    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|codec| codec.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|codec| codec.name()).collect();
            Error::new(
                ErrorKind::InvalidOptions,
                format!("codec is one of {}, not {name:?}", names.join(", ")),
            )
        })
    }
}

/// How to decompress.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DecodeOptions {
    pub(crate) resources: Resources,
    pub(crate) output_limit: Option<u64>,
    pub(crate) format: Option<Format>,
    pub(crate) is_single_stream: bool,
}

impl DecodeOptions {
    /// All cores, and no limit on the output.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of worker threads, as [`Options::threads`] does.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = threads;
        self
    }

    /// Sets the most memory to use, as [`Options::memory_limit`] does.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.resources.memory = Some(bytes);
        self
    }

    /// Accepts only this format. By default both are, told by content.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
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
        match self.format {
            Some(accepted) if accepted != format => {
                Err(Error::new(ErrorKind::UnknownFormat, format!("the input is {format}, not {accepted}")))
            }
            _ => Ok(()),
        }
    }

    /// Fails if `len` bytes of output are past the limit.
    pub(crate) fn check_output(&self, len: u64) -> Result<()> {
        match self.output_limit {
            Some(limit) if len > limit => Err(Error::new(
                ErrorKind::OutputLimit,
                format!("the output exceeds the limit of {limit} bytes"),
            )),
            _ => Ok(()),
        }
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
