//! The command line.

use clap::{ArgAction, ColorChoice, Parser};
use std::ffi::OsString;

const EXAMPLES: &str = "\
Examples:
  strzgrep -n timeout server.log.strz
  strzgrep -riw -e error -e warning logs

Patterns have the syntax of Rust's regex crate. They match characters in a UTF-8 locale, else bytes.
Exit status: 0 a line was selected, 1 none was, 2 an error.";

/// Print the lines of .strz, .bz2 or plain files that match a pattern
#[derive(Debug, Parser)]
#[command(
    name = "strzgrep",
    version,
    args_override_self = true,
    disable_help_flag = true,
    max_term_width = 100
)]
#[command(override_usage = "strzgrep [OPTIONS] PATTERN [FILE]...", after_help = EXAMPLES)]
pub struct Args {
    /// The pattern, unless -e gives it, and the files. With none, or "-", standard input
    #[arg(value_name = "PATTERN FILE")]
    pub operands: Vec<OsString>,

    /// A pattern; may be given more than once
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true, help_heading = "Patterns")]
    pub regexp: Vec<OsString>,
    /// Patterns are regular expressions (the default)
    #[arg(short = 'E', long, overrides_with = "fixed_strings", help_heading = "Patterns")]
    extended_regexp: bool,
    /// Patterns are plain strings
    #[arg(short = 'F', long, help_heading = "Patterns")]
    pub fixed_strings: bool,
    /// Ignore letter case
    #[arg(short, long, help_heading = "Patterns")]
    pub ignore_case: bool,
    /// Match only whole words
    #[arg(short, long, help_heading = "Patterns")]
    pub word_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long, help_heading = "Patterns")]
    pub invert_match: bool,

    /// Print only how many lines each file has selected
    #[arg(short, long, help_heading = "Output")]
    pub count: bool,
    /// Print only the names of files with a selected line
    #[arg(short = 'l', long, help_heading = "Output")]
    pub files_with_matches: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long, help_heading = "Output")]
    pub quiet: bool,
    /// Print only the parts of lines that match
    #[arg(short, long, help_heading = "Output")]
    pub only_matching: bool,
    /// Stop after N selected lines of each file
    #[arg(short, long, value_name = "N", help_heading = "Output")]
    pub max_count: Option<u64>,
    /// Print line numbers
    #[arg(short = 'n', long, help_heading = "Output")]
    pub line_number: bool,
    /// Print offsets in the decompressed data
    #[arg(short, long, help_heading = "Output")]
    pub byte_offset: bool,
    /// Print file names
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = "Output")]
    pub with_filename: bool,
    /// Print no file names
    #[arg(short = 'h', long, help_heading = "Output")]
    pub no_filename: bool,
    /// Mark matches in colour
    #[arg(long, alias = "colour", value_name = "WHEN", help_heading = "Output", default_value = "never")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    pub color: ColorChoice,

    /// Search folders, without following links
    #[arg(short, long)]
    pub recursive: bool,
    /// Accepted for grep's sake: all data is treated as text
    #[arg(short = 'a', long, hide = true)]
    text: bool,
    #[command(flatten)]
    pub manual: crate::common::manual::Manual,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}
