//! Flags that people bring from xz and zstd, and that would mean something else here. They are refused with what to type.

use crate::console::Failure;
use std::ffi::OsString;

/// Refuses a level such as zstd's `-19`, which clap takes for two levels.
pub fn refuse_foreign_level(arguments: &[OsString]) -> Result<(), Failure> {
    for argument in arguments.iter().skip(1).take_while(|argument| *argument != "--") {
        let Some(letters) = argument.to_str().and_then(|argument| argument.strip_prefix('-')) else {
            continue;
        };
        // Any other letter takes the rest as its value.
        let end = letters.find(|letter: char| !letter.is_ascii_digit() && !"zckfrvqe".contains(letter));
        let mut numbers = letters[..end.unwrap_or(letters.len())].split(char::is_alphabetic);
        if let Some(level) = numbers.find(|&digits| digits.len() > 1 || digits == "0") {
            return Err(Failure::usage(format!(
                "there is no level {level}: -1 to -9 only set the block size, and -9 is the default; \
                 for smaller output, use --max or --extreme"
            )));
        }
    }
    Ok(())
}

/// Refuses `--long=27`, since zstd takes that number as a power of two.
pub fn refuse_foreign_span(span: u64) -> Result<(), Failure> {
    let size = match span {
        10..20 => format!("{}KiB", 1 << (span - 10)),
        20..=31 => format!("{}MiB", 1 << (span - 20)),
        _ => return Ok(()),
    };
    Err(Failure::usage(format!("--long takes a size, and not its logarithm as in zstd; use --long={size}")))
}
