//! Reads the process's arguments: the plainest quickly, and all others with clap.

use crate::args::{Args, SHORT_HELP, command};
use crate::common::manual::help_text;
use crate::failure::Failure;
use crate::habits;
use crate::personality::{Personality, is_bzip2};
use clap::error::ErrorKind::DisplayHelp;
use std::ffi::OsString;
use strz::tools::{READ_VERSIONS, instruction_set};

/// What the command line asks for.
pub enum Request {
    /// With warnings about flags that may not mean what their user thinks.
    Work(Box<Args>, Vec<String>),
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
    let mut arguments = Personality::current().arguments();
    let request = parse_arguments(&arguments)?;
    let Request::Work(args, _) = &request else { return Ok(request) };
    let leading = crate::environment::leading_options(args.format())?;
    if leading.is_empty() {
        return Ok(request);
    }
    arguments.splice(1..1, leading);
    parse_arguments(&arguments)
}

fn parse_arguments(arguments: &[OsString]) -> Result<Request, Failure> {
    // To bzip2, each digit is a level of its own.
    let foreign_level = habits::foreign_level(arguments).filter(|_| !is_bzip2());
    let refuse = |error: clap::Error| match &foreign_level {
        Some(advice) if error.render().to_string().contains("unexpected argument '-0'") => {
            Failure::usage(advice)
        }
        _ => Failure::usage(error.render().to_string().trim_start_matches("error: ").trim_end()),
    };
    let work = |args: Args| {
        let warnings = foreign_level.iter().cloned().chain(habits::overridden(&args)).collect();
        Request::Work(Box::new(args), warnings)
    };
    if let Some(args) = crate::quick_args::parse(arguments) {
        return Ok(work(args));
    }
    // The manual page would repeat the long version, which holds only for this processor, so `command` lacks it.
    let parser = match is_bzip2() {
        false => command().long_version(&*long_version().leak()),
        true => Personality::adapt(command()),
    };
    let matches = match parser.try_get_matches_from(arguments) {
        Err(help)
            if help.kind() == DisplayHelp
                && !is_bzip2()
                && !arguments.iter().any(|word| word == "--help") =>
        {
            return Ok(Request::Print(SHORT_HELP.to_owned()));
        }
        Err(help) if !help.use_stderr() => return Ok(Request::Print(help_text(&help))),
        matches => matches.map_err(refuse)?,
    };
    let args = Args::of(&matches).map_err(refuse)?;
    Ok(match args.flags.manual.render(command)? {
        Some(text) => Request::Print(text),
        None => work(args),
    })
}
