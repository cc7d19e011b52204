//! Flags that people bring from xz and zstd, and that mean something else here. They are refused with what to type.

use crate::args::Args;
use std::ffi::OsString;

const STRONGER: &str = "for smaller output, use --max or --extreme";

/// What is said of a level such as zstd's `-19`, if `arguments` have one.
pub fn foreign_level(arguments: &[OsString]) -> Option<String> {
    let flags = arguments.iter().skip(1).take_while(|argument| *argument != "--");
    let level = flags.filter_map(|argument| argument.to_str()?.strip_prefix('-')).find_map(|letters| {
        // Any other letter takes the rest as its value.
        let end = letters.find(|letter: char| !letter.is_ascii_digit() && !"zckfrvqe".contains(letter));
        let mut numbers = letters[..end.unwrap_or(letters.len())].split(char::is_alphabetic);
        numbers.find(|&digits| digits.len() > 1 || digits == "0")
    })?;
    Some(format!(
        "there is no level {level}: -1 to -9 only set the block size, and -9 is the default; {STRONGER}"
    ))
}

/// What is said of `--long=27`, since zstd takes that number as a power of two.
pub fn foreign_span(span: u64) -> Option<String> {
    let size = match span {
        10..20 => format!("{}KiB", 1 << (span - 10)),
        20..=31 => format!("{}MiB", 1 << (span - 20)),
        _ => return None,
    };
    Some(format!("--long takes a size, and not its logarithm as in zstd; use --long={size}"))
}

/// Warnings about the flags that another one has undone.
pub fn overridden(args: &Args) -> Vec<String> {
    let mut warnings = Vec::new();
    for flag in ["rsyncable", "searchable"].into_iter().filter(|flag| args.has(flag) && args.has("span")) {
        warnings
            .push(format!("--{flag} has no effect with --long, whose blocks depend on those before them"));
    }
    warnings
}
