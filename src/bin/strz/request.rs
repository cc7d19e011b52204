//! Reads the process's arguments: the plainest quickly, and all others with clap.

use crate::args::{Args, command};
use crate::common::manual::help_text;
use crate::failure::Failure;
use crate::personality::Personality;

/// What the command line asks for.
pub enum Request {
    Work(Box<Args>),
    /// Help, the version, a completion script or the manual page.
    Print(String),
}

/// Reads the process's arguments.
pub fn parse() -> Result<Request, Failure> {
    let refuse = |error: clap::Error| {
        Failure::usage(error.render().to_string().trim_start_matches("error: ").trim_end())
    };
    let personality = Personality::current();
    let arguments = personality.arguments();
    if let Some(args) = crate::quick_args::parse(&arguments) {
        return Ok(Request::Work(Box::new(args)));
    }
    let matches = match personality.adapt(command()).try_get_matches_from(arguments) {
        Err(help) if !help.use_stderr() => return Ok(Request::Print(help_text(&help))),
        matches => matches.map_err(refuse)?,
    };
    let args = Args::of(&matches).map_err(refuse)?;
    Ok(match args.flags.manual.render(command)? {
        Some(text) => Request::Print(text),
        None => Request::Work(Box::new(args)),
    })
}
