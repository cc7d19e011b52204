//! The command line, as clap reads it.

use crate::common::manual::Manual;
use crate::common::units::{ByteRange, parse_size};
use crate::files::names;
use crate::personality::is_bzip2;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use std::path::PathBuf;
use strz::{Codec, Format, Sorter};

const EXAMPLES: &str = "\
Examples:
  strz notes.txt                      write notes.txt.strz, and keep notes.txt
  strz -d notes.txt.strz              restore notes.txt
  tar -I strz -cf src.tar.strz src    use it as a filter
  strz --extreme dump.sql             compress as far as it goes
  strz -d dump.sql.bz2                decompress bzip2, on all cores
  strz --format bz2 dump.sql          write dump.sql.bz2
  strz -d --range 1G:4k big.strz      read 4,000 bytes from the middle
  strz --long --parity backup.tar     find far repeats, and add 5% of parity
  strz --repair backup.tar.strz       mend damage from that parity
  strz --recover damaged.strz         save what is intact
  strz --recompress --rm -r logs      turn .gz, .xz, .zst and .bz2 files into .strz
  strz --bench notes.txt              compare the codecs and the modes

Exit status: 0 success, 1 usage or I/O, 2 damaged input or unknown format, 3 internal error.

Called as unstrz it is strz -d. As strzcat it prints .strz, .bz2, gzip, xz, zstd and plain files.

Environment: STRZ_OPT gives leading options for compression, resources and messages.
STRZ_NO_SIMD=1 turns off the vector code, and STRZ_NO_SIMD=avx512 only that for AVX-512.
NO_COLOR turns off colour in this help. Under bzip2's names, BZIP2 and BZIP give leading arguments.";

/// What `-h` prints. It fits a screen of 24 lines and 80 columns.
pub const SHORT_HELP: &str = "\
Usage: strz [OPTIONS] [FILE]...
Compress each FILE to FILE.strz and keep it, or filter standard input.

  -d, --decompress   Decompress .strz or .bz2
  -t, --test         Verify, and write nothing
  -l, --list         Show sizes and ratio
      --recompress   Turn .gz, .xz, .zst or .bz2 into .strz
  -c, --stdout       Write to standard output
  -o, --output PATH  Name the output
      --rm           Remove the input, once the output is verified and on disk
  -f, --force        Overwrite the output
  -r, --recursive    Walk folders
      --fields       For logs, tables and dumps: smaller, and faster
      --max          Much smaller, and slower
      --extreme      The smallest, and the slowest
      --long         Find repeats that are far apart, as in tarballs
      --format bz2   Write FILE.bz2, which bzip2 reads
      --bench        Find out which mode suits FILE
  -T, --threads N    Use N threads, and not all cores
  -v, --verbose      Print a summary of each file

strz --help lists all the options.
";

const MODES: &str = "Modes";
const FILES: &str = "Files";
pub const COMPRESSION: &str = "Compression";
pub const RESOURCES: &str = "Resources";
const MESSAGES: &str = "Messages";

/// The flags that set a level, and that level.
pub const LEVELS: [(&str, u32); 11] = [
    ("1", 1),
    ("2", 2),
    ("3", 3),
    ("4", 4),
    ("5", 5),
    ("6", 6),
    ("7", 7),
    ("8", 8),
    ("9", 9),
    ("fast", 1),
    ("best", 9),
];

/// A fast, parallel block-sorting compressor
#[derive(Debug, Default, Parser)]
#[command(name = "strz", version, args_override_self = true, after_help = EXAMPLES, max_term_width = 100)]
pub struct Flags {
    /// Files to work on. With none, or "-", standard input goes to standard output
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Compress FILE to FILE.strz (the default)
    #[arg(short = 'z', long, help_heading = MODES)]
    pub compress: bool,
    /// Decompress; the format is told by content
    #[arg(short, long, help_heading = MODES)]
    pub decompress: bool,
    /// Compress what is in a gzip, xz, zstd, .bz2 or .strz FILE anew, with no plain copy on disk
    #[arg(long, help_heading = MODES)]
    recompress: bool,
    /// Decode and verify, and write nothing
    #[arg(short, long, help_heading = MODES)]
    pub test: bool,
    /// Show format, sizes, ratio, blocks and codecs; with -v, a row for each block
    #[arg(short, long, help_heading = MODES)]
    list: bool,
    /// Decompress only these bytes: START:LEN, START: to the end, or --range=-N for the last N
    #[arg(long, value_parser = ByteRange::parse, allow_hyphen_values = true, help_heading = MODES)]
    pub range: Option<ByteRange>,
    /// Write FILE.bz2.strzi, with which --range and --list need not decode FILE.bz2
    #[arg(long, help_heading = MODES)]
    index: bool,
    /// Restore a damaged FILE from its parity, in place or to -o
    #[arg(long, help_heading = MODES)]
    repair: bool,
    /// Write all that is intact in a damaged file, and report what is lost
    #[arg(long, help_heading = MODES)]
    recover: bool,
    /// Compare the codecs and the modes on files or folders, or with none on built-in samples
    #[arg(long, help_heading = MODES)]
    bench: bool,
    /// Show why a file compresses as it does
    #[arg(long, help_heading = MODES)]
    analyze: bool,

    /// Write to standard output
    #[arg(short = 'c', long, help_heading = FILES)]
    pub stdout: bool,
    /// Name the output of one input
    #[arg(short, long, value_name = "PATH", help_heading = FILES)]
    pub output: Option<PathBuf>,
    /// Put the outputs into DIR, in the shape of the folders that -r walks
    #[arg(long, value_name = "DIR", help_heading = FILES)]
    pub output_dir: Option<PathBuf>,
    /// Also work on the files that FILE names, one to a line; "-" is standard input
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    pub files_from: Vec<PathBuf>,
    /// The same, with a zero byte after each name
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    pub files0_from: Vec<PathBuf>,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm", help_heading = FILES)]
    pub keep: bool,
    /// Remove the input after success
    #[arg(long, help_heading = FILES)]
    pub rm: bool,
    /// Decode each block after compressing it, and compare (the default if the input is to be removed)
    #[arg(long, overrides_with = "no_verify", help_heading = FILES)]
    pub verify: bool,
    /// Do not verify, even if the input is to be removed
    #[arg(long, help_heading = FILES)]
    pub no_verify: bool,
    /// Do not wait for the disk before a file is removed or replaced; a power cut can then lose it
    #[arg(long, help_heading = FILES)]
    pub no_sync: bool,
    /// Overwrite and follow links; with -dc, copy input that is not compressed
    #[arg(short, long, help_heading = FILES)]
    pub force: bool,
    /// Walk folders, without following links
    #[arg(short, long, help_heading = FILES)]
    pub recursive: bool,
    /// Write zeros as they are, and not as holes in a decompressed file
    #[arg(long, help_heading = FILES)]
    pub no_sparse: bool,

    /// The same as -1; the levels -1 to -9 set blocks of 100 kB to 900 kB, unless --max or --extreme is given
    #[arg(long, help_heading = COMPRESSION)]
    fast: bool,
    /// The same as -9 (the default)
    #[arg(long, help_heading = COMPRESSION)]
    best: bool,
    /// Small output: the cm codec on blocks of 16 MiB. With --codec lz77, an optimal parse
    #[arg(long, help_heading = COMPRESSION)]
    pub max: bool,
    /// Smaller still: the extreme codec on blocks of 32 MiB. It writes faster than xz, and reads more slowly
    #[arg(short, long, help_heading = COMPRESSION)]
    pub extreme: bool,
    /// Take numbers and fixed phrases out of logs, tables and dumps: a third smaller, and faster
    #[arg(long, overrides_with = "no_fields", help_heading = COMPRESSION)]
    pub fields: bool,
    /// Keep --max and --extreme from doing that, so that strz 0.1.1 reads their files
    #[arg(long, help_heading = COMPRESSION)]
    pub no_fields: bool,
    /// Take out repeats up to SIZE apart, as tarballs have them; it takes that much memory, both ways [default: 256MiB]
    #[arg(long = "long", value_name = "SIZE", value_parser = parse_size, help_heading = COMPRESSION)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "256MiB")]
    pub span: Option<u64>,
    /// Add PCT percent of parity, from 1 to 100, for --repair [default: 5]
    #[arg(long, value_name = "PCT", value_parser = parse_percent, help_heading = COMPRESSION)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "5")]
    pub parity: Option<u32>,
    /// Add a small index, with which strzgrep passes over the blocks that lack a word
    #[arg(long, help_heading = COMPRESSION)]
    pub searchable: bool,
    /// Let the content choose where blocks end, so that rsync sends little after a small edit
    #[arg(long, help_heading = COMPRESSION)]
    pub rsyncable: bool,
    /// Write input that has waited MS milliseconds as a stream of its own, and all input before a signal ends strz; 0 is never
    #[arg(long, value_name = "MS", help_heading = COMPRESSION)]
    pub flush_timeout: Option<u64>,
    /// Block size, from 1k to 64MiB. k, M, G are powers of 1000; KiB, MiB, GiB of 1024
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = COMPRESSION)]
    block_size: Option<u64>,
    /// How blocks are compressed [default: bwt]
    #[arg(long, value_parser = one_of(Codec::ALL, Codec::name), help_heading = COMPRESSION)]
    pub codec: Option<Codec>,
    /// The format to write [default: strz, or bz2 if the output is named so]
    #[arg(long, value_parser = one_of(&[Format::Strz, Format::Bz2], Format::name), help_heading = COMPRESSION)]
    pub format: Option<Format>,
    /// dc3 sorts each whole block by DC3 alone; the output is the same [default: auto]
    #[arg(long, value_parser = one_of(&[Sorter::Auto, Sorter::Dc3], Sorter::name), help_heading = COMPRESSION)]
    pub sorter: Option<Sorter>,

    /// Worker threads; 0 is all the cores that the process may use
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0, help_heading = RESOURCES)]
    pub threads: usize,
    /// Use fewer threads to stay below this [default: the cgroup's and the resource limits]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = RESOURCES)]
    pub memory: Option<u64>,

    /// Print a summary line for each file
    #[arg(short, long, overrides_with = "quiet", help_heading = MESSAGES)]
    pub verbose: bool,
    /// Print no warnings
    #[arg(short, long, help_heading = MESSAGES)]
    pub quiet: bool,
    /// Print --list, --bench, --analyze, --repair and --recover reports as JSON
    #[arg(long, help_heading = MESSAGES)]
    pub json: bool,
    /// Show progress without a terminal too, as a line each second. SIGUSR1 prints one such line
    #[arg(long, overrides_with = "no_progress", help_heading = MESSAGES)]
    pub progress: bool,
    /// Show no progress bar
    #[arg(long, help_heading = MESSAGES)]
    pub no_progress: bool,

    #[command(flatten)]
    pub manual: Manual,
}

/// The ways to set the block size.
#[derive(Clone, Copy, Debug)]
pub enum BlockSize {
    Level(u32),
    Bytes(u64),
}

/// The flags, and the order in which they came.
#[derive(Debug)]
pub struct Args {
    pub flags: Flags,
    /// The ids of the flags that were given, each at its last place.
    pub given: Vec<String>,
}

impl Args {
    pub fn of(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let is_given = |id: &&str| matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine);
        let is_flag = |id: &&str| !["files", "Flags", "Manual"].contains(id);
        let mut given: Vec<_> =
            matches.ids().map(clap::Id::as_str).filter(is_flag).filter(is_given).collect();
        given.sort_by_key(|id| matches.index_of(id));
        Ok(Self {
            flags: Flags::from_arg_matches(matches)?,
            given: given.into_iter().map(str::to_owned).collect(),
        })
    }

    /// Of the flags in `choices`, the value of the one that came last.
    pub fn last_of<T: Copy>(&self, choices: &[(&str, T)]) -> Option<T> {
        let choice = |given: &String| choices.iter().find(|(id, _)| id == given);
        self.given.iter().rev().find_map(choice).map(|&(_, value)| value)
    }

    /// Whether the flag `id` was given.
    pub fn has(&self, id: &str) -> bool {
        self.last_of(&[(id, ())]).is_some()
    }

    /// Whether a level was given.
    pub fn has_level(&self) -> bool {
        self.last_of(&LEVELS).is_some()
    }

    /// `--block-size`, or else the last level unless there is a preset.
    pub fn block_size(&self) -> Option<BlockSize> {
        let level = self.last_of(&LEVELS).filter(|_| !self.flags.max && !self.flags.extreme);
        self.flags.block_size.map(BlockSize::Bytes).or(level.map(BlockSize::Level))
    }

    /// The format to write.
    pub fn format(&self) -> Format {
        let is_named_bz2 =
            self.flags.output.as_ref().is_some_and(|path| names::is_named_as(path, Format::Bz2));
        self.flags.format.unwrap_or(if is_bzip2() || is_named_bz2 { Format::Bz2 } else { Format::Strz })
    }

    /// `--codec`, or else that of the stronger preset.
    pub fn codec(&self) -> Option<Codec> {
        let Flags { codec, max, extreme, .. } = self.flags;
        codec.or(extreme.then_some(Codec::Extreme)).or(max.then_some(Codec::Cm))
    }
}

/// The whole command, for parsing and for its documentation.
pub fn command() -> clap::Command {
    let level = |id: &'static str| {
        clap::Arg::new(id).short(id.chars().next()).action(clap::ArgAction::SetTrue).hide(true)
    };
    Flags::command().args(LEVELS[..9].iter().map(|&(id, _)| level(id)))
}

fn parse_percent(text: &str) -> Result<u32, std::num::ParseIntError> {
    text.strip_suffix('%').unwrap_or(text).parse()
}

fn one_of<T: Copy + Send + Sync + 'static>(
    values: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(values.iter().map(|&value| name(value)));
    names.try_map(move |given| {
        values.iter().copied().find(|&value| name(value) == given).ok_or("unknown name")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definition_is_consistent() {
        command().debug_assert();
    }
}
