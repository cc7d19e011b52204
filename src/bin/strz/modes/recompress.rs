//! `--recompress`: decodes any format that the commands know straight into an encoder.

use super::job::Job;
use crate::console::Failure;
use crate::files::input::InputFile;
use crate::flags::Settings;
use std::io::Write;
use strz::tools::{Findings, Output, memory, parity_percent};
use strz::{Encoder, Format, Index, Options};

/// Compresses the contents of `input` with `options`.
pub fn run(
    job: &Job,
    options: &Options,
    input: &mut InputFile,
    output: &mut dyn Write,
) -> Result<Findings, Failure> {
    // Both sides are at work at once, so each gets half of the memory.
    let half = memory::available(job.memory) / 2;
    let (mut options, mut decode) = (options.clone(), job.decode.clone());
    if let Some(limit) = job.memory {
        (options, decode) = (options.memory_limit(limit - half), decode.memory_limit(limit - half));
    }
    let mut encoder = Encoder::with_options(output, &options)?;
    let (naming, open_unpacker) = (input.naming(), &|format| crate::common::foreign::open(format, half));
    let source = strz::tools::Source { naming, open_unpacker, options: &decode, may_be_plain: false };
    let output =
        Output { writer: &mut encoder, await_input: &|| {}, go_on_after: None, checks_indexes: true };
    match strz::tools::copy(&mut *input, source, output) {
        Ok(findings) => Ok(encoder.finish().map(|_| findings)?),
        Err(error) => {
            // The stream must not look complete.
            encoder.into_inner();
            Err(Failure::of_any_format(error))
        }
    }
}

/// A `.strz` file that its output is to replace.
pub struct Predecessor {
    index: Index,
    parity: Option<u32>,
}

impl Predecessor {
    /// `None` unless `input` is such a file. If its index is damaged, decoding says so.
    pub fn of(settings: &Settings, input: &InputFile) -> Result<Option<Self>, Failure> {
        if settings.format != Format::Strz || input.seekable_format()? != Some(Format::Strz) {
            return Ok(None);
        }
        let read =
            |file: &std::fs::File| Ok(Self { index: Index::read(file)?, parity: parity_percent(file)? });
        match input.inspect(read)?.transpose() {
            Err::<_, strz::Error>(error) if error.is_bad_input() => Ok(None),
            predecessor => Ok(predecessor?),
        }
    }

    /// Adds to `options` the parity and the search index that the file has.
    pub fn pass_on_to(&self, mut options: Options, settings: &Settings) -> Result<Options, Failure> {
        if let (Some(percent), None) = (self.parity, settings.wishes.parity) {
            options = options.parity(percent);
        }
        if self.index.search_index_size() > 0 {
            if settings.links_blocks {
                return Err(Failure::usage(
                    "is left as it is, since --long cannot keep its search index; use -o without --rm",
                ));
            }
            options = options.searchable(true);
        }
        Ok(options)
    }

    /// Whether an output of `len` bytes is smaller, or has something that was asked for and that the file lacks.
    pub fn is_improved_by(&self, len: u64, findings: &Findings, settings: &Settings) -> bool {
        let (wishes, blocks) = (settings.wishes, self.index.blocks());
        let has_good_indexes =
            self.index.search_index_size() > 0 && findings.ignored_indexes + findings.wrong_indexes == 0;
        let is_longer_than_asked = |block: &strz::BlockInfo| {
            let original = block.original_range();
            wishes.block_size.is_some_and(|size| original.end - original.start > size)
        };
        let has_other_codec = |block: &strz::BlockInfo| {
            wishes.codec.is_some_and(|codec| ![codec, strz::Codec::Store].contains(&block.codec()))
        };
        len < self.index.compressed_size()
            || wishes.parity > self.parity
            || (wishes.search_index && !has_good_indexes)
            || findings.wrong_indexes > 0
            || !self.index.references().is_empty()
            || wishes.rsyncable
            || (wishes.no_fields && blocks.iter().any(strz::BlockInfo::has_fields))
            || blocks.iter().any(|block| has_other_codec(block) || is_longer_than_asked(block))
    }
}
