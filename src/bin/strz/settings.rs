//! What the command line asks for, checked and put in the library's terms.

use crate::args::{Args, Flags};
use crate::failure::Failure;
use strz::{DecodeOptions, Format, Options};

/// What is done to each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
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
        let mode = match args.last_of(&[("compress", Mode::Compress), ("test", Mode::Test)]) {
            // -d beside a mode that reads compressed files only says so again.
            Some(Mode::Compress) | None => args
                .last_of(&[("compress", Mode::Compress), ("decompress", Mode::Decompress)])
                .unwrap_or(Mode::Compress),
            Some(mode) => mode,
        };
        let level = args.level();
        let flags = args.flags;

        let mut encode = Options::new().threads(flags.threads).sorter(flags.sorter.unwrap_or_default());
        if let Some(codec) = flags.codec {
            encode = encode.codec(codec);
        }
        if let Some(level) = level {
            encode = encode.level(level);
        } else if let Some(size) = flags.block_size {
            encode = encode.block_size(size.try_into().unwrap_or(usize::MAX));
        }
        if mode == Mode::Compress {
            encode.validate()?;
        }
        let decode = DecodeOptions::new().threads(flags.threads);

        if flags.output.is_some() && (flags.files.len() > 1 || flags.recursive) {
            return Err(Failure::usage("-o names the output of one input"));
        }
        let removes_input = flags.rm && !flags.stdout;
        Ok(Self { mode, flags, format: Format::Strz, encode, decode, removes_input })
    }
}
