//! Reads the command line once, and resolves it into [`Settings`]. Nothing later asks what was typed.

mod compression;
mod definition;
mod environment;
mod habits;
mod help;
mod name_lists;
mod personality;
mod range;
mod resolve;
mod settings;

pub use personality::{Extensions, Personality};
pub use range::ByteRange;
pub use settings::{Destination, Mode, Settings, Verbosity};

use crate::common::manual::{help_text, usage_error};
use crate::console::Failure;
use clap::{CommandFactory, FromArgMatches};
use definition::Flags;

/// What the command line asks for.
pub enum Request {
    Work(Box<Settings>),
    /// Help, the version, a completion script or the manual page.
    Print(String),
}

/// Reads the process's arguments.
pub fn parse(personality: Personality) -> Result<Request, Failure> {
    let arguments = personality.arguments();
    // The manual page would repeat the long version, which holds only for this processor, so only the parser has it.
    let parser = || personality.adapt(Flags::command().long_version(help::long_version()));
    let flags = match parser()
        .try_get_matches_from(&arguments)
        .and_then(|matches| Flags::from_arg_matches(&matches))
    {
        Ok(flags) => flags,
        Err(error) if error.use_stderr() => {
            let message = usage_error(&error, parser(), &arguments);
            if message.contains("argument '-0'") {
                habits::refuse_foreign_level(&arguments)?;
            }
            return Err(Failure::usage(message));
        }
        Err(text) => {
            let is_short_help = text.kind() == clap::error::ErrorKind::DisplayHelp
                && !arguments.iter().any(|word| word == "--help");
            let is_ours = is_short_help && !personality.is_bzip2();
            return Ok(Request::Print(if is_ours { help::SHORT_HELP.to_owned() } else { help_text(&text) }));
        }
    };
    match flags.manual.render(Flags::command)? {
        Some(text) => Ok(Request::Print(text)),
        None => Ok(Request::Work(Box::new(resolve::resolve(flags, personality, &arguments)?))),
    }
}
