//! The flags that choose how to compress. The library says which of them wins.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command};
use parse_size::parse_size;
use strz::{Codec, Format, Options, Sorter};

const HEADING: &str = "Compression";

#[derive(Debug, clap::Args)]
#[command(next_help_heading = HEADING)]
#[group(skip)]
pub struct Compression {
    #[command(flatten)]
    pub level: Level,
    /// Small output: the cm codec on blocks of 16 MiB. With --codec lz77, an optimal parse
    #[arg(long)]
    max: bool,
    /// Smaller still: the extreme codec on blocks of 32 MiB. It writes faster than xz, and reads more slowly
    #[arg(short, long)]
    extreme: bool,
    /// Add the filters for logs, tables and text to a --codec; without that, they are on already
    #[arg(long, overrides_with = "no_fields")]
    fields: bool,
    /// Turn those filters off
    #[arg(long)]
    pub no_fields: bool,
    /// Take out repeats up to SIZE apart, as tarballs have them; it takes that much memory, both ways [default: 256MiB]
    #[arg(long = "long", value_name = "SIZE", value_parser = |text: &str| parse_size(text))]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "256MiB")]
    pub span: Option<u64>,
    /// Add PCT percent of parity, from 1 to 100, for --repair [default: 5]
    #[arg(long, value_name = "PCT", value_parser = |text: &str| text.trim_end_matches('%').parse::<u32>())]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "5")]
    pub parity: Option<u32>,
    /// Add a small index, with which strzgrep passes over the blocks that lack a word
    #[arg(long)]
    pub searchable: bool,
    /// Let the content choose where blocks end, so that rsync sends little after a small edit
    #[arg(long)]
    pub rsyncable: bool,
    /// Write input that has waited MS milliseconds as a stream of its own, and all input before a signal ends strz; 0 is never
    #[arg(long, value_name = "MS")]
    pub flush_timeout: Option<u64>,
    /// Block size, from 1k to 64MiB. k, M, G are powers of 1000; KiB, MiB, GiB of 1024
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| parse_size(text))]
    pub block_size: Option<u64>,
    /// Use this codec alone, for every block [default: what suits each block]
    #[arg(long, value_parser = one_of(Codec::ALL, Codec::name))]
    pub codec: Option<Codec>,
    /// The format to write [default: strz, or bz2 if the output is named so]
    #[arg(long, value_parser = one_of(&[Format::Strz, Format::Bz2], Format::name))]
    pub format: Option<Format>,
    /// dc3 sorts each whole block by DC3 alone; the output is the same [default: auto]
    #[arg(long, value_parser = one_of(&[Sorter::Auto, Sorter::Dc3], Sorter::name))]
    sorter: Option<Sorter>,
}

impl Compression {
    pub fn has_preset(&self) -> bool {
        self.max || self.extreme
    }

    /// Takes from `defaults` what these flags leave open.
    pub fn or(mut self, defaults: Self) -> Self {
        if !self.has_preset() {
            (self.max, self.extreme) = (defaults.max, defaults.extreme);
            self.codec = self.codec.or(defaults.codec);
            if self.level.0.is_none() {
                self.level = defaults.level;
                self.block_size = self.block_size.or(defaults.block_size);
            }
        }
        if !self.fields && !self.no_fields {
            (self.fields, self.no_fields) = (defaults.fields, defaults.no_fields);
        }
        Self {
            span: self.span.or(defaults.span),
            parity: self.parity.or(defaults.parity),
            searchable: self.searchable || defaults.searchable,
            rsyncable: self.rsyncable || defaults.rsyncable,
            flush_timeout: self.flush_timeout.or(defaults.flush_timeout),
            sorter: self.sorter.or(defaults.sorter),
            ..self
        }
    }

    /// Leaves out what only `.strz` has.
    pub fn for_bz2(self) -> Self {
        let is_a_level =
            |&bytes: &u64| Options::new().format(Format::Bz2).block_size(to_usize(bytes)).validate().is_ok();
        Self {
            max: false,
            extreme: false,
            fields: false,
            span: None,
            parity: None,
            searchable: false,
            block_size: self.block_size.filter(is_a_level),
            codec: None,
            ..self
        }
    }

    /// The same in the library's terms, but for the format.
    pub fn options(&self) -> Options {
        let mut options = match self {
            Self { extreme: true, .. } => Options::extreme(),
            Self { max: true, .. } => Options::max(),
            _ => Options::new(),
        };
        if let Some(level) = self.level.0 {
            options = options.level(level);
        }
        if let Some(bytes) = self.block_size {
            options = options.block_size(to_usize(bytes));
        }
        if let Some(codec) = self.codec {
            options = options.codec(codec);
        }
        if self.fields || self.no_fields {
            options = options.fields(self.fields);
        }
        if let Some(span) = self.span {
            options = options.long_span(span);
        }
        if let Some(percent) = self.parity {
            options = options.parity(percent);
        }
        options.searchable(self.searchable).rsyncable(self.rsyncable).sorter(self.sorter.unwrap_or_default())
    }
}

fn to_usize(bytes: u64) -> usize {
    bytes.try_into().unwrap_or(usize::MAX)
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

/// The last of `-1` to `-9`, `--fast` and `--best`.
#[derive(Clone, Copy, Debug)]
pub struct Level(pub Option<u32>);

const LEVELS: [&str; 11] = ["1", "2", "3", "4", "5", "6", "7", "8", "9", "fast", "best"];

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(LEVELS.map(|name| {
            let flag = Arg::new(name).action(ArgAction::SetTrue).overrides_with_all(LEVELS);
            match name {
                "fast" => flag.long(name).help("The same as -1. A level sets blocks of 100 kB to 900 kB"),
                "best" => flag.long(name).help("The same as -9 (the default). No level affects --max or -e"),
                digit => flag.short(digit.chars().next()).hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = LEVELS.into_iter().find(|name| matches.get_flag(name));
        Ok(Self(given.map(|name| name.parse().unwrap_or(if name == "fast" { 1 } else { 9 }))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}
