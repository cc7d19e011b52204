//! `STRZ_OPT`, which gives options that come before those of the command line.

use crate::args::{Args, BlockSize, COMPRESSION, LEVELS, RESOURCES, command};
use crate::common::escape;
use crate::failure::Failure;
use std::ffi::OsString;
use strz::{Format, Options};

const NAME: &str = "STRZ_OPT";
/// Beside the options for compression and resources, these change nothing that a script could rely on.
const HARMLESS: [&str; 5] = ["verify", "verbose", "quiet", "progress", "no_progress"];
/// The options that ask for what only `.strz` has.
const ONLY_FOR_STRZ: [&str; 8] =
    ["max", "extreme", "fields", "span", "parity", "searchable", "codec", "format"];

/// The words of the variable. For output in `.bz2`, the options which that format lacks are left out.
pub fn leading_options(format: Format) -> Result<Vec<OsString>, Failure> {
    let Some(value) = std::env::var_os(NAME) else { return Ok(Vec::new()) };
    let value = value.to_string_lossy();
    let (words, mut kept) = (Vec::from_iter(value.split_ascii_whitespace()), Vec::new());
    let (mut rest, mut command) = (&words[..], command().no_binary_name(true));
    while let [first, ..] = rest {
        // An option is one word, or two if its value stands apart.
        let mut parse =
            |len| Some((len, Args::of(&command.try_get_matches_from_mut(rest.get(..len)?).ok()?).ok()?));
        let parsed = parse(1).or_else(|| parse(2));
        let Some((len, args)) = parsed.filter(|(_, args)| is_allowed(args, &command)) else {
            let first = escape(first.as_bytes());
            return Err(Failure::usage(format!(
                "{NAME} takes only valid options for compression, resources and messages, and not '{first}'"
            )));
        };
        if format == Format::Strz || suits_bz2(&args) {
            kept.extend(rest[..len].iter().map(OsString::from));
        }
        rest = &rest[len..];
    }
    Ok(kept)
}

fn is_allowed(args: &Args, command: &clap::Command) -> bool {
    let heading_of = |id: &str| command.get_arguments().find(|arg| arg.get_id() == id)?.get_help_heading();
    let allows = |id: &String| {
        matches!(heading_of(id), Some(COMPRESSION | RESOURCES))
            || HARMLESS.contains(&id.as_str())
            || LEVELS.iter().any(|(level, _)| level == id)
    };
    args.flags.files.is_empty() && !args.given.is_empty() && args.given.iter().all(allows)
}

fn suits_bz2(args: &Args) -> bool {
    let is_level = |bytes: u64| {
        let options = Options::new().format(Format::Bz2).block_size(bytes.try_into().unwrap_or(usize::MAX));
        options.validate().is_ok()
    };
    match args.block_size() {
        Some(BlockSize::Bytes(bytes)) => is_level(bytes),
        _ => args.flags.format == Some(Format::Bz2) || !ONLY_FOR_STRZ.iter().any(|id| args.has(id)),
    }
}
