//! The names that the command has. Under `bzip2`, `bunzip2` and `bzcat`, it keeps bzip2's contract.

use clap::{Arg, ArgAction};
use std::ffi::OsString;
use std::path::Path;
use std::sync::OnceLock;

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

impl Personality {
    pub fn current() -> Self {
        static CURRENT: OnceLock<Personality> = OnceLock::new();
        *CURRENT.get_or_init(|| {
            let program = std::env::args_os().next().unwrap_or_default();
            let is_called = |personality: &Self| {
                Path::new(&program).file_stem().is_some_and(|stem| stem == personality.name())
            };
            [Self::Unstrz, Self::Strzcat, Self::Bzip2, Self::Bunzip2, Self::Bzcat]
                .into_iter()
                .find(is_called)
                .unwrap_or(Self::Strz)
        })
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
    pub fn arguments(self) -> Vec<OsString> {
        let mut arguments: Vec<OsString> = vec![self.name().into()];
        match self {
            Self::Unstrz | Self::Bunzip2 | Self::Bzcat => arguments.push("-d".into()),
            Self::Strzcat => arguments.push("-dc".into()),
            Self::Strz | Self::Bzip2 => {}
        }
        if is_bzip2() {
            for value in ["BZIP2", "BZIP"].into_iter().filter_map(std::env::var_os) {
                arguments.extend(value.to_string_lossy().split_ascii_whitespace().map(OsString::from));
            }
        }
        arguments.extend(crate::common::arguments().skip(1));
        if is_bzip2() {
            let_long_flags_win(&mut arguments);
        }
        arguments
    }

    /// Adds the flags that only bzip2 has.
    pub fn adapt(command: clap::Command) -> clap::Command {
        let flag = |name: &'static str| Arg::new(name).long(name).action(ArgAction::SetTrue);
        command
            .about("strz under bzip2's name: it writes FILE.bz2, and removes FILE unless -k or -c is given")
            .after_help(None::<&str>)
            .mut_arg("compress", |arg| arg.help("Compress FILE to FILE.bz2"))
            .mut_arg("keep", |arg| arg.help("Keep the input"))
            .arg(flag("small").short('s').help("Use at most level 2, and one thread"))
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

/// Whether the command was called by one of bzip2's names.
pub fn is_bzip2() -> bool {
    matches!(Personality::current(), Personality::Bzip2 | Personality::Bunzip2 | Personality::Bzcat)
}
