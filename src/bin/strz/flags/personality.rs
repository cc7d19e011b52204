//! The names that the command has. Under `bzip2`, `bunzip2` and `bzcat`, it keeps bzip2's contract.

use clap::{Arg, ArgAction};
use std::ffi::OsString;
use std::path::Path;
use strz::Format;

/// The name that the command was called by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Personality {
    Strz,
    Unstrz,
    Strzcat,
    Bzip2,
    Bunzip2,
    Bzcat,
}

/// Which ends of names count as extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extensions {
    InAnyCase,
    /// Only in lower case; and a name like `.bz2` is all extension.
    AsForBzip2,
}

/// What depends on the command's name, and on no flag.
#[derive(Clone, Copy, Debug)]
pub struct Policies {
    pub format: Option<Format>,
    pub extensions: Extensions,
    pub removes_input: bool,
    /// Whether named files go to standard output.
    pub prints_files: bool,
    /// Whether `-c` only ever means standard output.
    pub reserves_stdout: bool,
    pub never_compresses_twice: bool,
    /// Whether a file with several names takes `-f`, and one of those names may then be the output's.
    pub minds_hard_links: bool,
    /// Whether `-df` copies plain input to files too, and judges it by its first bytes alone.
    pub copies_as_bzip2: bool,
    /// Whether `-19` is refused, and not taken for two levels.
    pub refuses_two_digits: bool,
}

impl Personality {
    pub fn of_the_process() -> Self {
        let program = std::env::args_os().next().unwrap_or_default();
        let name = Path::new(&program).file_stem().unwrap_or_default();
        let others = [Self::Unstrz, Self::Strzcat, Self::Bzip2, Self::Bunzip2, Self::Bzcat];
        others.into_iter().find(|personality| name == personality.name()).unwrap_or(Self::Strz)
    }

    pub(super) fn is_bzip2(self) -> bool {
        matches!(self, Self::Bzip2 | Self::Bunzip2 | Self::Bzcat)
    }

    pub(super) fn policies(self) -> Policies {
        let is_bzip2 = self.is_bzip2();
        Policies {
            format: is_bzip2.then_some(Format::Bz2),
            extensions: if is_bzip2 { Extensions::AsForBzip2 } else { Extensions::InAnyCase },
            removes_input: is_bzip2,
            prints_files: self == Self::Bzcat,
            reserves_stdout: is_bzip2,
            never_compresses_twice: is_bzip2,
            minds_hard_links: is_bzip2,
            copies_as_bzip2: is_bzip2,
            refuses_two_digits: !is_bzip2,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Strz => "strz",
            Self::Unstrz => "unstrz",
            Self::Strzcat => "strzcat",
            Self::Bzip2 => "bzip2",
            Self::Bunzip2 => "bunzip2",
            Self::Bzcat => "bzcat",
        }
    }

    /// The process's arguments, with those that the name and the environment put before them.
    pub(super) fn arguments(self) -> Vec<OsString> {
        let mut arguments: Vec<OsString> = vec![self.name().into()];
        match self {
            Self::Unstrz | Self::Bunzip2 | Self::Bzcat => arguments.push("-d".into()),
            Self::Strzcat => arguments.push("-dc".into()),
            Self::Strz | Self::Bzip2 => {}
        }
        if self.is_bzip2() {
            for value in ["BZIP2", "BZIP"].into_iter().filter_map(std::env::var_os) {
                arguments.extend(value.to_string_lossy().split_ascii_whitespace().map(OsString::from));
            }
        }
        arguments.extend(crate::common::arguments().skip(1));
        if self.is_bzip2() {
            let_long_flags_win(&mut arguments);
        }
        arguments
    }

    /// Under bzip2's names, adds the flags that only bzip2 has.
    pub(super) fn adapt(self, command: clap::Command) -> clap::Command {
        if !self.is_bzip2() {
            return command;
        }
        let flag = |name: &'static str| Arg::new(name).long(name).action(ArgAction::SetTrue);
        command
            .about("strz under bzip2's name: it writes FILE.bz2, and removes FILE unless -k or -c is given")
            .after_help(None::<&str>)
            .mut_arg("compress", |arg| arg.help("Compress FILE to FILE.bz2"))
            .mut_arg("keep", |arg| arg.help("Keep the input"))
            .mut_arg("small", |arg| arg.hide(false))
            .mut_arg("decompress", |arg| arg.overrides_with("test"))
            .long_version(None::<&str>)
            .arg(
                flag("license")
                    .short('L')
                    .action(ArgAction::Version)
                    .help("Print the version and the licence"),
            )
            .version(concat!(env!("CARGO_PKG_VERSION"), " (as bzip2), licence ", env!("CARGO_PKG_LICENSE")))
            .args(["repetitive-fast", "repetitive-best", "exponential"].map(|name| flag(name).hide(true)))
    }
}

/// bzip2 reads all its short flags before any long one, so `--fast -9` is level 1. Moving such long flags
/// behind the last short ones gives the same result where the last flag wins.
fn let_long_flags_win(arguments: &mut [OsString]) {
    const OVERRIDING: [&str; 5] = ["--fast", "--best", "--compress", "--decompress", "--test"];
    let is_short_flags = |argument: &OsString| {
        let letters = argument.as_encoded_bytes().strip_prefix(b"-").unwrap_or_default();
        !letters.is_empty() && letters.iter().all(|letter| b"cdztfksqv123456789".contains(letter))
    };
    let flags_end = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    if let Some(last_short) = arguments[..flags_end].iter().rposition(is_short_flags) {
        arguments[..=last_short].sort_by_key(|argument| OVERRIDING.iter().any(|flag| argument == flag));
    }
}
