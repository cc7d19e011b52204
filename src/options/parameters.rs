//! Resolves what a caller has chosen. This is the one place that says which option wins, and which are refused together.

use super::encode::{Options, Preset};
use crate::bz2::LEVEL_BYTES;
use crate::codec::{Codec, Method};
use crate::container::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
use crate::error::{Error, ErrorKind, Result};
use crate::far::MAX_SPAN;
use crate::far::reference::Reference;
use crate::format::Format;
use crate::pipeline::Resources;

const DEFAULT_LEVEL: u32 = 9;
const MAX_PRESET_BLOCK_SIZE: usize = 16 << 20;
const EXTREME_PRESET_BLOCK_SIZE: usize = 32 << 20;
/// The default filters no shorter block, since that would make a small file or a message up to twice as slow. Small
/// blocks that were asked for may have half of it, as `-1 --rsyncable` cuts them.
const MIN_FILTERED_LEN: usize = 100_000;

/// What a writer does. All the values are valid, and go together.
#[derive(Clone, Debug)]
pub struct Parameters {
    pub format: Format,
    pub method: Method,
    pub block_size: usize,
    pub span: Option<u64>,
    pub reference: Option<Reference>,
    pub parity: Option<u32>,
    pub is_searchable: bool,
    pub is_rsyncable: bool,
    pub is_verifying: bool,
    pub resources: Resources,
}

impl Default for Parameters {
    fn default() -> Self {
        Options::new().resolve().expect("the default options are valid")
    }
}

fn refuse<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::new(ErrorKind::InvalidOptions, message))
}

impl Options {
    /// Fails if a value is out of range, or if two contradict each other.
    pub fn validate(&self) -> Result<()> {
        self.resolve().map(drop)
    }

    /// The codec that these options come to.
    #[doc(hidden)]
    pub fn resolved_codec(&self) -> Codec {
        self.codec.unwrap_or(self.preset_values().0)
    }

    fn preset_values(&self) -> (Codec, usize) {
        match self.preset {
            None => (Codec::Bwt, self.level.unwrap_or(DEFAULT_LEVEL) as usize * LEVEL_BYTES),
            Some(Preset::Max) => (Codec::Cm, MAX_PRESET_BLOCK_SIZE),
            Some(Preset::Extreme) => (Codec::Extreme, EXTREME_PRESET_BLOCK_SIZE),
        }
    }

    pub(crate) fn resolve(&self) -> Result<Parameters> {
        self.check_ranges()?;
        let codec = self.resolved_codec();
        let takes_fields = codec.description().takes_fields;
        if self.fields == Some(true) && !takes_fields {
            return refuse(format!("fields go with the codecs bwt, cm and extreme, and not with {codec}"));
        }
        let block_size = self.block_size.unwrap_or(self.preset_values().1);
        // A codec that is named stands alone.
        let chooses_per_block = self.codec.is_none() && self.format == Format::Strz;
        let method = Method {
            codec,
            sorter: self.sorter,
            optimal_parse: self.optimal_parse.unwrap_or(self.preset.is_some()),
            tries_fields: self.fields.unwrap_or(chooses_per_block),
            min_filtered_len: match chooses_per_block && codec == Codec::Bwt && !cfg!(fuzzing) {
                true => (block_size / 2).clamp(MIN_FILTERED_LEN / 2, MIN_FILTERED_LEN),
                false => 0,
            },
            spares_sorting: chooses_per_block,
            is_filtered: false,
        };
        if self.format == Format::Bz2 {
            self.check_for_bz2(codec, block_size)?;
        }
        if self.span.is_some() && self.reference.is_some() {
            return refuse(
                "far repeats do not go with a reference, which is searched at any distance already",
            );
        }
        // Linked blocks depend on those before them, so none could be passed over or stay the same after an edit.
        let has_independent_blocks = self.span.is_none();
        Ok(Parameters {
            format: self.format,
            method,
            block_size,
            span: self.span,
            reference: self.reference.clone(),
            parity: self.parity,
            is_searchable: self.is_searchable && has_independent_blocks,
            is_rsyncable: self.is_rsyncable && has_independent_blocks,
            is_verifying: self.is_verifying,
            resources: self.resources,
        })
    }

    fn check_ranges(&self) -> Result<()> {
        if let Some(level) = self.level.filter(|level| !(1..=9).contains(level)) {
            return refuse(format!("level {level} is not between 1 and 9"));
        }
        if let Some(size) = self.block_size.filter(|size| !(MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(size)) {
            return refuse(format!("a block size of {size} bytes is not between 1 kB and 64 MiB"));
        }
        if let Some(span) = self.span.filter(|span| !(MIN_BLOCK_SIZE as u64..=MAX_SPAN).contains(span)) {
            return refuse(format!("a span of {span} bytes is not between 1 kB and 2 GiB"));
        }
        if let Some(percent) = self.parity.filter(|percent| !(1..=100).contains(percent)) {
            return refuse(format!("{percent}% of parity is not between 1 and 100"));
        }
        if self.codec == Some(Codec::Unknown) {
            return refuse("an unknown codec cannot be written");
        }
        Ok(())
    }

    fn check_for_bz2(&self, codec: Codec, block_size: usize) -> Result<()> {
        if codec != Codec::Bwt {
            return refuse(format!("the bz2 format has no {codec} codec"));
        }
        for (is_chosen, feature) in [
            (self.span.is_some(), "far repeats"),
            (self.reference.is_some(), "copies from a reference"),
            (self.parity.is_some(), "parity"),
            (self.fields == Some(true), "fields"),
            (self.is_searchable, "a search index"),
        ] {
            if is_chosen {
                return refuse(format!("the bz2 format cannot hold {feature}"));
            }
        }
        if !block_size.is_multiple_of(LEVEL_BYTES) || block_size > 9 * LEVEL_BYTES {
            return refuse("the bz2 format has only the block sizes 100k, 200k, ... 900k");
        }
        Ok(())
    }
}
