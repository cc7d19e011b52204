//! Reads the process's arguments: the plainest quickly, and all others with clap.

use crate::args::{Args, SHORT_HELP, command};
use crate::common::manual::{help_text, usage_error};
use crate::failure::Failure;
use crate::habits;
use crate::personality::{Personality, is_bzip2};
use crate::settings::Mode;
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
    let work = |args: Args| {
        let warnings = habits::overridden(&args);
        match habits::foreign_level(arguments) {
            // To bzip2, each digit is a level of its own.
            Some(advice) if args.has_level() && Mode::of(&args).encodes() && !is_bzip2() => {
                Err(Failure::usage(advice))
            }
            _ => Ok(Request::Work(Box::new(args), warnings)),
        }
    };
    if let Some(args) = crate::quick_args::parse(arguments) {
        return work(args);
    }
    // The manual page would repeat the long version, which holds only for this processor, so `command` lacks it.
    let parser = match is_bzip2() {
        false => command().long_version(&*long_version().leak()),
        true => Personality::adapt(command()),
    };
    let matches = match parser.clone().try_get_matches_from(arguments) {
        Err(help)
            if help.kind() == DisplayHelp
                && !is_bzip2()
                && !arguments.iter().any(|word| word == "--help") =>
        {
            return Ok(Request::Print(SHORT_HELP.to_owned()));
        }
        Err(help) if !help.use_stderr() => return Ok(Request::Print(help_text(&help))),
        Err(error) => {
            let message = usage_error(&error, parser, arguments);
            let advice =
                habits::foreign_level(arguments).filter(|_| message.contains("unexpected argument '-0'"));
            return Err(Failure::usage(advice.unwrap_or(message)));
        }
        Ok(matches) => matches,
    };
    let args = Args::of(&matches).map_err(|error| Failure::usage(error.kind().to_string()))?;
    match args.flags.manual.render(command)? {
        Some(text) => Ok(Request::Print(text)),
        None => work(args),
    }
}
