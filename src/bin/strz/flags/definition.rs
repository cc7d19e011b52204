//! The flags, as clap reads them. Of two that contradict each other, it keeps only the last.

use super::compression::Compression;
use super::help::EXAMPLES;
use super::range::ByteRange;
use crate::common::manual::Manual;
use std::path::PathBuf;

/// A fast, parallel block-sorting compressor
#[derive(Debug, clap::Parser)]
#[command(name = "strz", version, args_override_self = true, after_help = EXAMPLES, max_term_width = 100)]
pub struct Flags {
    /// Files to work on. With none, or "-", standard input goes to standard output
    #[arg(value_name = "FILE")]
    pub operands: Vec<PathBuf>,
    #[command(flatten)]
    pub manual: Manual,
    /// Use at most level 2, and one thread
    #[arg(short, long, hide = true)]
    pub small: bool,
    #[command(flatten)]
    pub modes: Modes,
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub compression: Compression,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub messages: Messages,
    /// Print --list, --bench, --analyze, --repair and --recover reports as JSON
    #[arg(long)]
    pub json: bool,
}

/// Beside a mode that reads compressed files, `-d` only says so again, so it is not among these.
const MODES: [&str; 9] =
    ["compress", "recompress", "test", "list", "index", "repair", "recover", "bench", "analyze"];

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Modes")]
#[group(skip)]
pub struct Modes {
    /// Compress FILE to FILE.strz (the default)
    #[arg(short = 'z', long, overrides_with_all = MODES)]
    pub compress: bool,
    /// Decompress; the format is told by content
    #[arg(short, long, overrides_with_all = ["compress", "bench", "analyze"])]
    pub decompress: bool,
    /// Compress what is in a gzip, xz, zstd, .bz2 or .strz FILE anew, with no plain copy on disk
    #[arg(long, overrides_with_all = MODES)]
    pub recompress: bool,
    /// Decode and verify, and write nothing
    #[arg(short, long, overrides_with_all = MODES)]
    pub test: bool,
    /// Show format, sizes, ratio, blocks and codecs; with -v, a row for each block
    #[arg(short, long, overrides_with_all = MODES)]
    pub list: bool,
    /// Decompress only these bytes: START:LEN, START: to the end, or --range=-N for the last N
    #[arg(long, allow_hyphen_values = true)]
    pub range: Option<ByteRange>,
    /// Write FILE.bz2.strzi, with which --range and --list need not decode FILE.bz2
    #[arg(long, overrides_with_all = MODES)]
    pub index: bool,
    /// Restore a damaged FILE from its parity, in place or to -o
    #[arg(long, overrides_with_all = MODES)]
    pub repair: bool,
    /// Write all that is intact in a damaged file, and report what is lost
    #[arg(long, overrides_with_all = MODES)]
    pub recover: bool,
    /// Compare the codecs and the modes on files or folders, or with none on built-in samples
    #[arg(long, overrides_with_all = MODES)]
    pub bench: bool,
    /// Show why a file compresses as it does
    #[arg(long, overrides_with_all = MODES)]
    pub analyze: bool,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Files")]
#[group(skip)]
pub struct Files {
    /// Write to standard output
    #[arg(short = 'c', long)]
    pub stdout: bool,
    /// Name the output of one input
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Put the outputs into DIR, in the shape of the folders that -r walks
    #[arg(long, value_name = "DIR")]
    pub output_dir: Option<PathBuf>,
    /// Store only what has changed since OLD. The output cannot be read without OLD, which every reader takes by this flag
    #[arg(long, visible_alias = "patch-from", value_name = "OLD")]
    pub reference: Option<PathBuf>,
    /// Also work on the files that FILE names, one to a line; "-" is standard input
    #[arg(long, value_name = "FILE")]
    pub files_from: Vec<PathBuf>,
    /// The same, with a zero byte after each name
    #[arg(long, value_name = "FILE")]
    pub files0_from: Vec<PathBuf>,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    pub keep: bool,
    /// Remove the input after success
    #[arg(long)]
    pub rm: bool,
    /// Decode each block after compressing it, and compare (the default if the input is to be removed)
    #[arg(long, overrides_with = "no_verify")]
    pub verify: bool,
    /// Do not verify, even if the input is to be removed
    #[arg(long)]
    pub no_verify: bool,
    /// Do not wait for the disk before a file is removed or replaced; a power cut can then lose it
    #[arg(long)]
    pub no_sync: bool,
    /// Overwrite and follow links; with -dc, copy input that is not compressed
    #[arg(short, long)]
    pub force: bool,
    /// Walk folders, without following links
    #[arg(short, long)]
    pub recursive: bool,
    /// Write zeros as they are, and not as holes in a decompressed file
    #[arg(long)]
    pub no_sparse: bool,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Resources")]
#[group(skip)]
pub struct Resources {
    /// Worker threads; 0 is all the cores that the process may use [default: 0]
    #[arg(short = 'T', long, value_name = "N")]
    pub threads: Option<usize>,
    /// Use fewer threads to stay below this [default: the cgroup's and the resource limits]
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| parse_size::parse_size(text))]
    pub memory: Option<u64>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Messages")]
#[group(skip)]
pub struct Messages {
    /// Print a summary line for each file
    #[arg(short, long, overrides_with = "quiet")]
    pub verbose: bool,
    /// Print no warnings
    #[arg(short, long)]
    pub quiet: bool,
    /// Show progress without a terminal too, as a line each second. SIGUSR1 prints one such line
    #[arg(long, overrides_with = "no_progress")]
    pub progress: bool,
    /// Show no progress bar
    #[arg(long)]
    pub no_progress: bool,
}

#[test]
fn the_definition_is_consistent() {
    <Flags as clap::CommandFactory>::command().debug_assert();
}
