//! What a caller can choose for compressing. It is only kept here, and `parameters` resolves it.

use crate::codec::Codec;
use crate::error::{Error, ErrorKind, Result};
use crate::far::DEFAULT_SPAN;
use crate::far::reference::Reference;
use crate::format::Format;
use crate::pipeline::Resources;
use crate::suffix::Sorter;

/// A codec, a block size and filters that go together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    Max,
    Extreme,
}

/// How to compress. The output depends on neither the sorter, the threads nor the memory limit.
///
/// The order of the calls does not matter: a codec or a block size wins over that of a preset, and both win over a level.
/// Values are checked when the options are used.
///
/// ```
/// let packed = strz::Options::new().level(1).threads(2).compress(b"banana")?;
/// assert_eq!(strz::decompress(&packed)?, b"banana");
/// # Ok::<(), strz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) format: Format,
    pub(super) preset: Option<Preset>,
    pub(super) codec: Option<Codec>,
    pub(super) level: Option<u32>,
    pub(super) block_size: Option<usize>,
    pub(super) fields: Option<bool>,
    pub(super) optimal_parse: Option<bool>,
    pub(super) span: Option<u64>,
    pub(super) reference: Option<Reference>,
    pub(super) parity: Option<u32>,
    pub(super) is_searchable: bool,
    pub(super) is_rsyncable: bool,
    pub(super) is_verifying: bool,
    pub(super) sorter: Sorter,
    pub(super) resources: Resources,
}

impl Options {
    /// The default, on blocks of 900,000 bytes and on all cores. Each block gets what suits it: the `bwt` codec, after a
    /// [filter](Self::fields) if it is text, or `lz77` if it is compressed already.
    pub fn new() -> Self {
        Self::default()
    }

    /// Small output: the `cm` codec on blocks of 16 MiB. If the codec is set to [`Codec::Lz77`], that looks for the best
    /// parse, which takes much longer and decodes as fast.
    pub fn max() -> Self {
        Self { preset: Some(Preset::Max), ..Self::new() }
    }

    /// The smallest output: the `extreme` codec on blocks of 32 MiB. It writes faster than `xz -6`, and reads more slowly.
    pub fn extreme() -> Self {
        Self { preset: Some(Preset::Extreme), ..Self::new() }
    }

    /// Sets whether [`Codec::Lz77`] looks for the best parse, which takes much longer and decodes as fast. It gains most
    /// on large blocks. [`Self::max`] and [`Self::extreme`] have it on, and no other codec heeds it.
    pub fn optimal_parse(self, is_optimal: bool) -> Self {
        Self { optimal_parse: Some(is_optimal), ..self }
    }

    /// Sets whether blocks are filtered where they gain by it. Numbers, identifiers and phrases are taken out of logs, tables
    /// and dumps, which makes them about a third smaller; and under [`Codec::Bwt`] other text has its common pairs of
    /// bytes joined, which makes it quicker to sort. It also goes with [`Codec::Cm`] and [`Codec::Extreme`].
    ///
    /// It is on unless a [codec](Self::codec) is named.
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

    /// Stores only what `reference` lacks. The stream has format version 3, and **cannot be decoded without the same
    /// reference**. Its index takes up to 270 MB. It goes with all other options but [`Self::long`] and [`Format::Bz2`].
    pub fn reference(self, reference: Reference) -> Self {
        Self { reference: Some(reference), ..self }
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

    /// Sets the format. [`Format::Bz2`] allows only the `bwt` codec, and the block sizes of the levels.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Sets the codec for every block. It stands alone, unless [`Self::fields`] adds the filters.
    pub fn codec(self, codec: Codec) -> Self {
        Self { codec: Some(codec), ..self }
    }

    /// Sets the block size to `level` times 100,000 bytes, for a level from 1 to 9. It changes nothing about
    /// [`Self::max`] and [`Self::extreme`], since whoever adds a level to those asks for more, and not for smaller blocks.
    pub fn level(self, level: u32) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Sets the block size, from 1,000 bytes to 64 MiB.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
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
