//! The command line.

use clap::{ArgAction, ColorChoice, CommandFactory, FromArgMatches, Parser};
use std::ffi::OsString;
use strz::tools::Dialect;

const EXAMPLES: &str = "\
Examples:
  strzgrep -n timeout server.log.strz
  strzgrep -riw -e error -e warning logs

Patterns are read as grep reads them. They match characters in a UTF-8 locale, else bytes.
Exit status: 0 a line was selected, 1 none was, 2 an error.

Environment: LC_ALL, LC_CTYPE and LANG name the locale. STRZ_NO_SIMD=1 turns off the vector code.";

const DIALECTS: [&str; 4] = ["basic_regexp", "extended_regexp", "perl_regexp", "fixed_strings"];
const BINARY_RULES: [&str; 3] = ["text", "binary_files", "skips_binary"];

/// Print the lines of .strz, .bz2, gzip, xz, zstd or plain files that match a pattern
#[derive(Debug, Parser)]
#[command(
    name = "strzgrep",
    version,
    args_override_self = true,
    disable_help_flag = true,
    infer_long_args = true,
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
    /// Take patterns from FILE, one to a line
    #[arg(short, long, value_name = "FILE", allow_hyphen_values = true, help_heading = "Patterns")]
    pub file: Vec<OsString>,
    /// Patterns are basic regular expressions (the default)
    #[arg(short = 'G', long, overrides_with_all = DIALECTS, help_heading = "Patterns")]
    basic_regexp: bool,
    /// Patterns are extended regular expressions
    #[arg(short = 'E', long, overrides_with_all = DIALECTS, help_heading = "Patterns")]
    extended_regexp: bool,
    /// Patterns have the syntax of Rust's regex crate, which is most of Perl's
    #[arg(short = 'P', long, overrides_with_all = DIALECTS, help_heading = "Patterns")]
    perl_regexp: bool,
    /// Patterns are plain strings
    #[arg(short = 'F', long, overrides_with_all = DIALECTS, help_heading = "Patterns")]
    fixed_strings: bool,
    /// Ignore letter case
    #[arg(short, short_alias = 'y', long, help_heading = "Patterns")]
    pub ignore_case: bool,
    /// Heed letter case (the default)
    #[arg(long, overrides_with = "ignore_case", help_heading = "Patterns")]
    no_ignore_case: bool,
    /// Match only whole lines
    #[arg(short = 'x', long, help_heading = "Patterns")]
    pub line_regexp: bool,
    /// Lines end with a zero byte, in input and output
    #[arg(short = 'z', long, help_heading = "Patterns")]
    pub null_data: bool,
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
    /// Print only the names of files without one
    #[arg(short = 'L', long, overrides_with = "files_with_matches", help_heading = "Output")]
    pub files_without_match: bool,
    /// Say nothing of files that are missing or unreadable
    #[arg(short = 's', long, help_heading = "Output")]
    pub no_messages: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long, alias = "silent", help_heading = "Output")]
    pub quiet: bool,
    /// Print only the parts of lines that match
    #[arg(short, long, help_heading = "Output")]
    pub only_matching: bool,
    /// Stop after N selected lines of each file
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, help_heading = "Output")]
    pub max_count: Option<i128>,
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
    /// End file names with a zero byte
    #[arg(short = 'Z', long, help_heading = "Output")]
    pub null: bool,
    /// The name to print for standard input
    #[arg(long, value_name = "NAME", allow_hyphen_values = true, help_heading = "Output")]
    pub label: Option<OsString>,
    /// Write each line at once
    #[arg(long, help_heading = "Output")]
    pub line_buffered: bool,
    /// Mark matches in colour
    #[arg(long, alias = "colour", value_name = "WHEN", help_heading = "Output", default_value = "never")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto", value_parser = parse_color)]
    pub color: ColorChoice,

    /// Print N lines after each selected line
    #[arg(short = 'A', long, value_name = "N", help_heading = "Context")]
    pub after_context: Option<u64>,
    /// Print N lines before it
    #[arg(short = 'B', long, value_name = "N", help_heading = "Context")]
    pub before_context: Option<u64>,
    /// Print N lines on both sides; -N does the same
    #[arg(short = 'C', long, value_name = "N", help_heading = "Context")]
    pub context: Option<u64>,
    /// The line between groups
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "--",
        allow_hyphen_values = true,
        help_heading = "Context"
    )]
    pub group_separator: OsString,
    /// Print no line between groups
    #[arg(long, overrides_with = "group_separator", help_heading = "Context")]
    pub no_group_separator: bool,

    /// Search folders, without following links
    #[arg(short, long, help_heading = "Files")]
    pub recursive: bool,
    /// Search folders, and follow links
    #[arg(short = 'R', long, help_heading = "Files")]
    pub dereference_recursive: bool,
    /// What is done with a folder
    #[arg(short, long, value_name = "ACTION", value_parser = ["read", "skip", "recurse"], help_heading = "Files")]
    #[arg(overrides_with = "recursive")]
    pub directories: Option<String>,
    /// What is done with a device or a FIFO that is named
    #[arg(short = 'D', long, value_name = "ACTION", value_parser = ["read", "skip"], help_heading = "Files")]
    pub devices: Option<String>,
    /// Search only files whose names match
    #[arg(long, value_name = "GLOB", allow_hyphen_values = true, help_heading = "Files")]
    include: Vec<OsString>,
    /// Skip files whose names match
    #[arg(long, value_name = "GLOB", allow_hyphen_values = true, help_heading = "Files")]
    exclude: Vec<OsString>,
    /// Skip files whose names match a line of FILE
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    exclude_from: Vec<OsString>,
    /// The three above, in the order given.
    #[arg(skip)]
    pub name_rules: Vec<(&'static str, OsString)>,
    /// Skip folders whose names match
    #[arg(long, value_name = "GLOB", allow_hyphen_values = true, help_heading = "Files")]
    pub exclude_dir: Vec<OsString>,

    /// The file that strz --reference has compressed the files against
    #[arg(long, alias = "patch-from", value_name = "OLD", help_heading = "Files")]
    pub reference: Option<std::path::PathBuf>,

    /// Worker threads; 0 is all the cores that the process may use
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Resources")]
    pub threads: usize,
    /// Use fewer threads to stay below this, and refuse a larger window of xz or zstd
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| parse_size::parse_size(text), help_heading = "Resources")]
    pub memory: Option<u64>,

    /// Accepted for grep's sake: all data is treated as text
    // To grep, `--t` is short for this.
    #[arg(short = 'a', long, alias = "t", overrides_with_all = BINARY_RULES, hide = true, help_heading = "Output")]
    text: bool,
    #[arg(short = 'U', long, hide = true, help_heading = "Output")]
    binary: bool,
    #[arg(long, value_parser = ["text", "binary", "without-match"], overrides_with_all = BINARY_RULES)]
    #[arg(hide = true, help_heading = "Output")]
    binary_files: Option<String>,
    #[arg(short = 'I', overrides_with_all = BINARY_RULES, hide = true, help_heading = "Output")]
    skips_binary: bool,
    #[arg(short = 'T', long, hide = true, help_heading = "Output")]
    initial_tab: bool,
    /// The options that say how the system's grep is to match and print one file.
    #[arg(skip)]
    pub for_system_grep: Vec<OsString>,
    #[command(flatten)]
    pub manual: crate::common::manual::Manual,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

impl Args {
    /// Reads the `arguments` that [`normalized_arguments`] gives.
    pub fn read(arguments: &[OsString]) -> Result<Self, clap::Error> {
        let mut command = Self::command();
        let matches = command.try_get_matches_from_mut(arguments)?;
        let mut rules = Vec::new();
        for id in ["include", "exclude", "exclude_from"] {
            let values = matches.get_many::<OsString>(id).into_iter().flatten();
            rules.extend(
                matches.indices_of(id).into_iter().flatten().zip(values.map(|value| (id, value.clone()))),
            );
        }
        rules.sort();
        Ok(Self {
            name_rules: rules.into_iter().map(|(_, rule)| rule).collect(),
            for_system_grep: options_for_one_file(&command, &matches),
            ..Self::from_arg_matches(&matches)?
        })
    }

    pub fn dialect(&self) -> Dialect {
        match self {
            Self { basic_regexp: true, .. } => Dialect::Basic,
            Self { extended_regexp: true, .. } => Dialect::Extended,
            Self { perl_regexp: true, .. } => Dialect::Perl,
            Self { fixed_strings: true, .. } => Dialect::Fixed,
            _ => dialect_of_name().unwrap_or_default(),
        }
    }

    /// An option that was given, and that only the system's grep has.
    pub fn lacking_option(&self) -> Option<&'static str> {
        let minds_binary = self.binary_files.as_ref().is_some_and(|rule| rule != "text");
        let options = [(self.skips_binary, "-I"), (self.initial_tab, "-T"), (minds_binary, "--binary-files")];
        options.into_iter().find_map(|(is_given, option)| is_given.then_some(option))
    }

    pub fn is_recursive(&self) -> bool {
        self.recursive || self.dereference_recursive || self.directories.as_deref() == Some("recurse")
    }

    pub fn shows_lines(&self) -> bool {
        !(self.quiet || self.count || self.files_with_matches || self.files_without_match)
    }
}

/// The dialect of the command's name, if that is one of bzgrep's.
pub fn dialect_of_name() -> Option<Dialect> {
    match std::path::Path::new(&std::env::args_os().next()?).file_stem()?.to_str()? {
        "bzgrep" => Some(Dialect::Basic),
        "bzegrep" => Some(Dialect::Extended),
        "bzfgrep" => Some(Dialect::Fixed),
        _ => None,
    }
}

fn parse_color(when: &str) -> Result<ColorChoice, &'static str> {
    match &when.to_ascii_lowercase()[..] {
        "always" | "yes" | "force" => Ok(ColorChoice::Always),
        "never" | "no" | "none" => Ok(ColorChoice::Never),
        "auto" | "tty" | "if-tty" => Ok(ColorChoice::Auto),
        _ => Err("expected always, never or auto"),
    }
}

/// The options that were given, but for those that name the patterns, their dialect or the file.
fn options_for_one_file(command: &clap::Command, matches: &clap::ArgMatches) -> Vec<OsString> {
    const SET_APART: [&str; 5] = ["regexp", "file", "label", "with_filename", "no_filename"];
    let mut options = Vec::new();
    for arg in command.get_arguments() {
        let id = arg.get_id().as_str();
        if !matches!(arg.get_help_heading(), Some("Patterns" | "Output" | "Context"))
            || SET_APART.contains(&id)
            || DIALECTS.contains(&id)
            || matches.value_source(id) != Some(clap::parser::ValueSource::CommandLine)
        {
            continue;
        }
        let mut option = OsString::from(match arg.get_long() {
            Some(long) => format!("--{long}"),
            None => format!("-{}", arg.get_short().unwrap_or_default()),
        });
        if arg.get_action().takes_values() {
            option.push("=");
            option.extend(matches.get_raw(id).into_iter().flatten());
        }
        options.push(option);
    }
    options
}

/// The process's arguments, with the options before the operands. It takes clusters of short flags apart, for what getopt
/// does and clap does not: digits are `-C`, and the `=` of `-e=x` belongs to the value.
pub fn normalized_arguments() -> Vec<OsString> {
    let command = Args::command();
    let with_values = || {
        command.get_arguments().filter(|arg| arg.get_action().takes_values() && !arg.is_require_equals_set())
    };
    let mut arguments = crate::common::arguments();
    let (mut options, mut operands) = (Vec::from_iter(arguments.next()), vec!["--".into()]);
    while let Some(argument) = arguments.next() {
        match (argument.as_encoded_bytes(), argument.to_str()) {
            (b"--", _) => operands.extend(arguments.by_ref()),
            ([b'-', b'-', ..], Some(flag)) => {
                // A long name may be cut short, unless what is left is another flag's whole name.
                let is_whole =
                    flag == "--t" || command.get_arguments().any(|arg| arg.get_long() == Some(&flag[2..]));
                let takes_value = with_values()
                    .filter_map(clap::Arg::get_long)
                    .any(|name| if is_whole { name == &flag[2..] } else { name.starts_with(&flag[2..]) });
                options.push(argument);
                if takes_value {
                    options.extend(arguments.next());
                }
            }
            ([b'-', _, ..], Some(cluster)) => {
                let mut letters = &cluster[1..];
                while let Some(letter) = letters.chars().next() {
                    let digits = letters.bytes().take_while(u8::is_ascii_digit).count();
                    let flag;
                    (flag, letters) = letters.split_at(digits.max(letter.len_utf8()));
                    options.push(format!("-{}{flag}", if digits > 0 { "C" } else { "" }).into());
                    if with_values().any(|arg| arg.get_short() == Some(letter)) {
                        let rest = std::mem::take(&mut letters);
                        options.extend(if rest.is_empty() { arguments.next() } else { Some(rest.into()) });
                    }
                }
            }
            ([b'-', _, ..], None) => options.push(argument),
            _ => operands.push(argument),
        }
    }
    [options, operands].concat()
}
