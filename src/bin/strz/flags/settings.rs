//! What the command is to do.

use super::personality::Policies;
use super::range::ByteRange;
use crate::console::Showing;
use std::path::PathBuf;
use std::time::Duration;
use strz::{Codec, DecodeOptions, Format, Options, Reference};

/// What is done to each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Recompress,
    Decompress,
    /// Gives the contents of a file in any format, or in none.
    Print,
    Range(ByteRange),
    Test,
    List,
    Index,
    Repair,
    Recover,
    Bench,
    Analyze,
}

impl Mode {
    pub fn reads_compressed(self) -> bool {
        !matches!(self, Self::Compress | Self::Bench | Self::Analyze)
    }

    pub fn writes_compressed(self) -> bool {
        matches!(self, Self::Compress | Self::Recompress)
    }
}

/// Where the outputs go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Each beside its input, and that of standard input to standard output.
    Beside,
    Stdout,
    Named(PathBuf),
    /// Into this folder, in the shape of the walked ones.
    Folder(PathBuf),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verbosity {
    /// No warnings.
    Quiet,
    Normal,
    /// A summary of each file.
    Verbose,
}

/// What was asked for by name. For these, a `.strz` file that lacks them is replaced even by a larger one.
#[derive(Clone, Copy, Debug)]
pub struct Wishes {
    pub codec: Option<Codec>,
    pub block_size: Option<u64>,
    pub parity: Option<u32>,
    pub search_index: bool,
    pub rsyncable: bool,
    pub no_fields: bool,
}

#[derive(Debug)]
pub struct Settings {
    pub mode: Mode,
    /// `-` is standard input. There are none for `--bench` on its own samples, and if the lists of names are empty.
    pub inputs: Vec<PathBuf>,
    pub walks_folders: bool,
    pub destination: Destination,
    /// Whether the output goes to a file only because standard output is a terminal, which is then said.
    pub avoids_the_terminal: bool,

    pub format: Format,
    pub encode: Options,
    pub decode: DecodeOptions,
    /// The file of `--reference`, which those have already where they need it.
    pub reference: Option<(PathBuf, Reference)>,
    /// Both of those have these already.
    pub threads: usize,
    pub memory: Option<u64>,
    pub wishes: Wishes,
    /// Whether the blocks depend on those before them, and so can have no search index.
    pub links_blocks: bool,
    /// Whether the user has left the choice of a codec or a preset open.
    pub compares_modes: bool,
    /// How long input may wait for its block to fill.
    pub flush_timeout: Option<Duration>,

    /// Whether an input goes once its output is safe.
    pub removes_input: bool,
    /// Whether `--recompress` may put an output in the place of its own input.
    pub replaces_input: bool,
    /// Whether blocks are verified if their input is to be removed or replaced.
    pub verifies_before_removal: bool,
    pub overwrites: bool,
    /// Whether an output may stand beside a link, a special file or, for bzip2, a file with several names.
    pub takes_any_file: bool,
    /// Whether a file that is named as compressed is compressed again.
    pub compresses_twice: bool,
    /// Whether decompressing copies input that is not compressed, to standard output or by a policy anywhere.
    pub copies_plain_input: bool,
    pub recovers_any_amount: bool,
    pub syncs: bool,
    pub makes_holes: bool,
    pub policies: Policies,

    pub verbosity: Verbosity,
    pub progress: Showing,
    pub reports_json: bool,
    /// What is said once, before the work.
    pub warnings: Vec<String>,
}

impl Settings {
    /// The folder of `--output-dir`.
    pub fn output_folder(&self) -> Option<&PathBuf> {
        if let Destination::Folder(folder) = &self.destination { Some(folder) } else { None }
    }

    pub fn is_verbose(&self) -> bool {
        self.verbosity == Verbosity::Verbose
    }
}
