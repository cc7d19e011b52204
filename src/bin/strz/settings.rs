//! What the command line asks for, checked and put in the library's terms.

use crate::args::{Args, BlockSize, Flags};
use crate::failure::Failure;
use crate::files::names;
use crate::personality::{Personality, is_bzip2};
use strz::{Codec, DecodeOptions, Format, Options};

/// What is done to each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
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
    fn of(args: &Args) -> Self {
        let others = [
            ("compress", Self::Compress),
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
}

impl Settings {
    pub fn new(args: Args) -> Result<Self, Failure> {
        let mode = Mode::of(&args);
        let (mut block_size, codec) = (args.block_size(), args.codec());
        let is_small = is_bzip2() && args.has("small");
        let presets: [(_, fn() -> Options); 2] = [("max", Options::max), ("extreme", Options::extreme)];
        let preset = args.last_of(&presets).unwrap_or(Options::new)();
        let mut flags = args.flags;
        if is_small {
            let level = if matches!(block_size, Some(BlockSize::Level(1))) { 1 } else { 2 };
            block_size = Some(BlockSize::Level(level));
            flags.threads = 1;
        }
        let is_named_bz2 = flags.output.as_ref().is_some_and(|path| names::is_named_as(path, Format::Bz2));
        let format =
            flags.format.unwrap_or(if is_bzip2() || is_named_bz2 { Format::Bz2 } else { Format::Strz });

        let encode = match block_size {
            None | Some(BlockSize::Preset) => preset,
            Some(BlockSize::Level(level)) => preset.level(level),
            Some(BlockSize::Bytes(bytes)) => preset.block_size(bytes.try_into().unwrap_or(usize::MAX)),
        };
        let encode = if flags.fields || flags.no_fields { encode.fields(flags.fields) } else { encode };
        let encode = flags.span.into_iter().fold(encode, Options::long_span);
        let encode = flags.parity.into_iter().fold(encode, Options::parity);
        let encode =
            encode.format(format).codec(codec.unwrap_or_default()).sorter(flags.sorter.unwrap_or_default());
        let (mut encode, mut decode) =
            (encode.threads(flags.threads), DecodeOptions::new().threads(flags.threads));
        if let Some(bytes) = flags.memory {
            (encode, decode) = (encode.memory_limit(bytes), decode.memory_limit(bytes));
        }
        if !mode.reads_compressed() {
            if let Some(advice) = flags.span.and_then(crate::habits::foreign_span) {
                return Err(Failure::usage(advice));
            }
            encode.validate()?;
        }

        if flags.output.is_some() && (flags.files.len() > 1 || flags.recursive) {
            return Err(Failure::usage("-o names the output of one input"));
        }
        if flags.json && matches!(mode, Mode::Compress | Mode::Decompress | Mode::Test | Mode::Index) {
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
        Ok(Self { mode, flags, format, codec, block_size, encode, decode, removes_input })
    }
}
