//! What the command line asks for, checked and put in the library's terms.

use crate::args::{Args, Flags};
use crate::failure::Failure;
use crate::files::names;
use crate::personality::is_bzip2;
use strz::{DecodeOptions, Format, Options};

/// What is done to each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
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
            ("bench", Self::Bench),
            ("analyze", Self::Analyze),
        ];
        match args.last_of(&others) {
            Some(mode) if mode.reads_compressed() && !is_bzip2() => mode,
            _ => args
                .last_of(&[&others[..], &[("decompress", Self::Decompress)]].concat())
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
    pub encode: Options,
    pub decode: DecodeOptions,
    /// Whether an input goes once its output is safe.
    pub removes_input: bool,
}

impl Settings {
    pub fn new(args: Args) -> Result<Self, Failure> {
        let mode = Mode::of(&args);
        let mut level = args.level();
        let is_small = is_bzip2() && args.last_of(&[("small", ())]).is_some();
        let mut flags = args.flags;
        if is_small {
            (level, flags.threads) = (Some(level.unwrap_or(2).min(2)), 1);
        }
        let is_named_bz2 = flags.output.as_ref().is_some_and(|path| names::is_named_as(path, Format::Bz2));
        let format =
            flags.format.unwrap_or(if is_bzip2() || is_named_bz2 { Format::Bz2 } else { Format::Strz });

        let mut encode =
            Options::new().format(format).threads(flags.threads).sorter(flags.sorter.unwrap_or_default());
        if let Some(codec) = flags.codec {
            encode = encode.codec(codec);
        }
        if let Some(level) = level {
            encode = encode.level(level);
        } else if let Some(size) = flags.block_size {
            encode = encode.block_size(size.try_into().unwrap_or(usize::MAX));
        }
        if !mode.reads_compressed() {
            encode.validate()?;
        }
        let decode = DecodeOptions::new().threads(flags.threads);

        if flags.output.is_some() && (flags.files.len() > 1 || flags.recursive) {
            return Err(Failure::usage("-o names the output of one input"));
        }
        if flags.json && matches!(mode, Mode::Compress | Mode::Decompress | Mode::Test) {
            return Err(Failure::usage("--json goes with --bench or --analyze"));
        }
        if is_bzip2() && flags.stdout && (mode == Mode::Test || flags.output.is_some()) {
            return Err(Failure::usage("-c goes with neither -t nor -o"));
        }
        let removes_input = (flags.rm || is_bzip2()) && !flags.keep && !flags.stdout;
        Ok(Self { mode, flags, format, encode, decode, removes_input })
    }
}
