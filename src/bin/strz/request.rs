//! Reads the process's arguments: the plainest quickly, and all others with clap.

use crate::args::{Args, command};
use crate::common::manual::help_text;
use crate::failure::Failure;
use crate::personality::Personality;
use strz::tools::{READ_VERSIONS, instruction_set};

/// What the command line asks for.
pub enum Request {
    Work(Box<Args>),
    /// Help, the version, a completion script or the manual page.
    Print(String),
}

/// What `--version` prints after the name. `-V` prints only the first line.
fn long_version() -> String {
    let (version, instruction_set) = (env!("CARGO_PKG_VERSION"), instruction_set());
    format!("{version}\nreads: .strz format {READ_VERSIONS}, and .bz2\ninstruction set: {instruction_set}")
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
    // The manual page would repeat the long version, which holds only for this processor, so `command` lacks it.
    let parser = match personality {
        Personality::Strz => command().long_version(&*long_version().leak()),
        _ => Personality::adapt(command()),
    };
    let matches = match parser.try_get_matches_from(arguments) {
        Err(help) if !help.use_stderr() => return Ok(Request::Print(help_text(&help))),
        matches => matches.map_err(refuse)?,
    };
    let args = Args::of(&matches).map_err(refuse)?;
    Ok(match args.flags.manual.render(command)? {
        Some(text) => Request::Print(text),
        None => Request::Work(Box::new(args)),
    })
}
