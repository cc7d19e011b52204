//! What the command line asks for, checked and put in the library's terms.

use crate::args::{Args, BlockSize, Flags};
use crate::failure::Failure;
use crate::personality::{Personality, is_bzip2};
use std::time::Duration;
use strz::tools::Naming;
use strz::{Codec, DecodeOptions, Format, Options};

/// What is done to each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Recompress,
    Decompress,
    Test,
    List,
    Index,
    Repair,
    Recover,
    Bench,
    Analyze,
}

impl Mode {
    /// The last mode named wins, but -d beside one that reads compressed files only says so again.
    /// Not so for bzip2, where `-td` decompresses.
    pub fn of(args: &Args) -> Self {
        let others = [
            ("compress", Self::Compress),
            ("recompress", Self::Recompress),
            ("test", Self::Test),
            ("list", Self::List),
            ("index", Self::Index),
            ("repair", Self::Repair),
            ("recover", Self::Recover),
            ("bench", Self::Bench),
            ("analyze", Self::Analyze),
        ];
        match args.last_of(&others) {
            Some(mode) if mode.reads_compressed() && !is_bzip2() => mode,
            _ => args
                .last_of(
                    &[&others[..], &[("decompress", Self::Decompress), ("range", Self::Decompress)]].concat(),
                )
                .unwrap_or(Self::Compress),
        }
    }

    pub fn reads_compressed(self) -> bool {
        !matches!(self, Self::Compress | Self::Bench | Self::Analyze)
    }

    /// Whether the options for compression matter.
    pub fn encodes(self) -> bool {
        self.writes_compressed() || matches!(self, Self::Bench | Self::Analyze)
    }

    pub fn writes_compressed(self) -> bool {
        matches!(self, Self::Compress | Self::Recompress)
    }
}

#[derive(Debug)]
pub struct Settings {
    pub mode: Mode,
    pub flags: Flags,
    pub format: Format,
    /// The codec and the block size, if they were given.
    pub codec: Option<Codec>,
    pub block_size: Option<BlockSize>,
    pub encode: Options,
    pub decode: DecodeOptions,
    /// Whether an input goes once its output is safe.
    pub removes_input: bool,
    /// Whether the inputs come from lists that name none. Standard input then does not stand in for them.
    pub has_no_input: bool,
    /// How long input may wait for its block to fill.
    pub flush_timeout: Option<Duration>,
}

impl Settings {
    pub fn new(args: Args) -> Result<Self, Failure> {
        let mode = Mode::of(&args);
        let (mut block_size, codec) = (args.block_size(), args.codec());
        let is_small = is_bzip2() && args.has("small");
        let preset = match args.flags {
            Flags { extreme: true, .. } => Options::extreme(),
            Flags { max: true, .. } => Options::max(),
            _ => Options::new(),
        };
        let (format, mut flags) = (args.format(), args.flags);
        if is_small {
            let level = if matches!(block_size, Some(BlockSize::Level(1))) { 1 } else { 2 };
            block_size = Some(BlockSize::Level(level));
            flags.threads = 1;
        }

        let encode = match block_size {
            None => preset,
            Some(BlockSize::Level(level)) => preset.level(level),
            Some(BlockSize::Bytes(bytes)) => preset.block_size(bytes.try_into().unwrap_or(usize::MAX)),
        };
        let encode = if flags.fields || flags.no_fields { encode.fields(flags.fields) } else { encode };
        let flush_timeout = flags.flush_timeout.filter(|&time| time > 0).map(Duration::from_millis);
        if cfg!(not(unix)) && flush_timeout.is_some() {
            return Err(Failure::usage("--flush-timeout works only on Unix"));
        }
        let encode = encode.rsyncable(flags.rsyncable).searchable(flags.searchable);
        let encode = flags.span.into_iter().fold(encode, Options::long_span);
        let encode = flags.parity.into_iter().fold(encode, Options::parity);
        let encode =
            encode.format(format).codec(codec.unwrap_or_default()).sorter(flags.sorter.unwrap_or_default());
        let (mut encode, mut decode) =
            (encode.threads(flags.threads), DecodeOptions::new().threads(flags.threads));
        if let Some(bytes) = flags.memory {
            (encode, decode) = (encode.memory_limit(bytes), decode.memory_limit(bytes));
        }
        if mode.encodes() {
            if let Some(advice) = flags.span.and_then(crate::habits::foreign_span) {
                return Err(Failure::usage(advice));
            }
            encode.validate()?;
        }

        let has_lists = crate::inputs::add_listed(&mut flags)?;
        let has_no_input = has_lists && flags.files.is_empty();
        let converts = mode.writes_compressed() || mode == Mode::Decompress;
        if flags.output_dir.is_some()
            && (!converts || flags.stdout || flags.output.is_some() || flags.range.is_some())
        {
            return Err(Failure::usage(
                "--output-dir goes with -z, -d or --recompress, and not with -c, -o or --range",
            ));
        }
        if flags.output.is_some() && (flags.files.len() > 1 || flags.recursive) {
            return Err(Failure::usage("-o names the output of one input"));
        }
        if let Some(output) = &flags.output
            && mode.writes_compressed()
            && flags.format.is_none()
            && !matches!(Naming::of(output), Naming::Own(_) | Naming::Plain)
        {
            let name = crate::common::shown(output);
            return Err(Failure::usage(format!(
                "{name} is named as a format that strz does not write; choose another name, or give --format"
            )));
        }
        if flags.json && (converts || matches!(mode, Mode::Test | Mode::Index)) {
            return Err(Failure::usage("--json goes with --list, --bench, --analyze, --repair or --recover"));
        }
        if flags.range.is_some() && mode != Mode::Decompress {
            return Err(Failure::usage("--range goes with -d"));
        }
        if flags.output.is_some() && matches!(mode, Mode::List | Mode::Bench | Mode::Analyze) {
            return Err(Failure::usage("reports go to standard output, not to -o"));
        }
        flags.stdout |= flags.range.is_some() && flags.output.is_none();
        flags.stdout |= Personality::current() == Personality::Bzcat
            && (!flags.files.is_empty() || flags.output.is_some());
        if is_bzip2() && flags.stdout && (mode == Mode::Test || flags.output.is_some()) {
            return Err(Failure::usage("-c goes with neither -t nor -o"));
        }
        let removes_input = (flags.rm || is_bzip2()) && !flags.keep && !flags.stdout && flags.range.is_none();
        Ok(Self {
            mode,
            flags,
            format,
            codec,
            block_size,
            encode,
            decode,
            removes_input,
            has_no_input,
            flush_timeout,
        })
    }

    /// The block size, if a flag has set it.
    pub fn asked_block_size(&self) -> Option<u64> {
        match self.block_size? {
            BlockSize::Bytes(bytes) => Some(bytes),
            // That is the default, and people add it to ask for the most.
            BlockSize::Level(9) => None,
            BlockSize::Level(level) => Some(u64::from(level) * 100_000),
        }
    }

    /// Whether `--recompress` may put an output in the place of its own input.
    pub fn replaces_in_place(&self) -> bool {
        (self.removes_input || self.flags.force) && !self.flags.keep
    }
}
