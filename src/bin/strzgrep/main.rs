//! The `strzgrep` command.
#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

mod args;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "strz uses the rest")]
mod common;
mod files;
mod input;
mod patterns;
mod printer;
mod system_grep;

use args::{Args, CommandLine};
use clap::CommandFactory;
use clap::error::ErrorKind::{InvalidValue, UnknownArgument};
use common::process::die_of_closed_pipe;
#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
#[cfg_attr(test, allow(unused_imports, reason = "the tests have their own"))]
use common::process::main;
use common::{describe, is_same_file, shown, stored_metadata, unbuffered};
use files::{Found, Selection};
use printer::Printer;
use std::fs::Metadata;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use strz::ErrorKind;
use strz::tools::{BACK_REFERENCES, Event, Query, TOO_LARGE};

const SELECTED: u8 = 0;
const NOTHING_SELECTED: u8 = 1;
const TROUBLE: u8 = 2;

fn complain(message: &str) {
    let _ = writeln!(io::stderr(), "strzgrep: {message}");
}

/// Like bzgrep, it looks for `NAME.bz2` if there is no `NAME`.
fn completed(path: PathBuf) -> PathBuf {
    let mut longer = path.clone().into_os_string();
    longer.push(".bz2");
    let is_meant = patterns::dialect_of_name().is_some() && path != Path::new("-") && !path.exists();
    if is_meant && Path::new(&longer).is_file() { longer.into() } else { path }
}

struct Grep<'a> {
    args: &'a Args,
    query: Arc<Query>,
    printer: Printer<'a>,
    output: Option<Metadata>,
    has_selected: bool,
    has_failed: bool,
}

impl Grep<'_> {
    /// The outer error is the output's, which ends the program; the inner one is the file's.
    fn search_file(&mut self, path: &Path, is_in_folder: bool) -> io::Result<strz::Result<()>> {
        let args = self.args;
        let is_stdin = path == Path::new("-") && !is_in_folder;
        let label = args.label.as_deref().unwrap_or("(standard input)".as_ref());
        let name = if is_stdin { label } else { path.as_os_str() }.as_encoded_bytes();
        let shows_name =
            args.with_filename || (!args.no_filename && (is_in_folder || args.operands.len() > 1));
        let prefix = shows_name.then_some(name);
        let file = match if is_stdin { unbuffered(io::stdin()) } else { common::open(path) } {
            Ok(file) => file,
            Err(error) => return Ok(Err(error.into())),
        };
        if args.shows_lines()
            && let (Ok(Some(input)), Some(output)) = (stored_metadata(&file), &self.output)
            && is_same_file(&input, output)
        {
            return Ok(Err(io::Error::other("the input is also the output").into()));
        }

        let (mut count, mut is_damaged, mut printed) = (0, false, Ok(()));
        self.printer.start_file();
        let searched = input::search_file(&file, path, &self.query, args, |event| {
            printed = match event {
                Event::Starved => self.printer.flush(),
                Event::Damage(fault, next) => {
                    is_damaged = true;
                    let sequel = next.map_or(
                        "that is a search index, and the search has done without it".to_owned(),
                        |next| {
                            format!(
                                "that stream is cut short or damaged, and the search goes on at byte {next}"
                            )
                        },
                    );
                    self.printer.flush().map(|()| complain(&format!("{}: {fault}; {sequel}", shown(path))))
                }
                Event::Line(line) => {
                    count += u64::from(line.is_selected);
                    if args.shows_lines() {
                        self.printer.line(prefix, line, &self.query.pattern)
                    } else {
                        Ok(())
                    }
                }
            };
            printed.is_ok()
        });
        self.has_selected |= count > 0;
        self.has_failed |= is_damaged;
        printed?;
        // What a damaged file lacks may hold a match.
        let is_without = count == 0
            && !is_damaged
            && searched.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Io);
        match (args.quiet, args.files_with_matches, args.files_without_match) {
            (false, true, _) if count > 0 => self.printer.name(name)?,
            (false, _, true) if is_without => self.printer.name(name)?,
            (false, false, false) if args.count => self.printer.count(prefix, count)?,
            _ => {}
        }
        if let Ok(Some(caveat)) = &searched {
            self.complain_of(path, &format!("warning: {caveat}"))?;
        }
        Ok(searched.map(drop))
    }

    fn complain_of(&mut self, path: &Path, message: &str) -> io::Result<()> {
        self.printer.flush().map(|()| complain(&format!("{}: {message}", shown(path))))
    }

    /// Returns whether to go on.
    fn visit(&mut self, found: Found) -> io::Result<bool> {
        let (searched, path) = match found {
            Found::Named(path) => {
                let path = completed(path);
                (self.search_file(&path, false)?, path)
            }
            Found::InFolder(path) => (self.search_file(&path, true)?, path),
            Found::Unreadable(path, error) => (Err(error.into()), path),
            Found::Loop(_) if self.args.no_messages => return Ok(true),
            Found::Loop(path) => return self.complain_of(&path, "warning: a loop of folders").map(|()| true),
        };
        if let Err(error) = searched {
            self.has_failed = true;
            if !self.args.no_messages || error.kind() != ErrorKind::Io {
                self.complain_of(&path, &describe(&error))?;
            }
        }
        Ok(!(self.args.quiet && self.has_selected))
    }
}

fn run() -> io::Result<u8> {
    strz::tools::memory::check_baseline()?;
    let mut out = unbuffered(io::stdout())?;
    let (line, as_bzgrep) = (CommandLine::read(), patterns::dialect_of_name());
    let mut args = match (Args::read(&line), as_bzgrep) {
        (Err(help), _) if !help.use_stderr() => {
            return out.write_all(common::manual::help_text(&help).as_bytes()).map(|()| SELECTED);
        }
        (Err(error), Some(dialect)) if matches!(error.kind(), UnknownArgument | InvalidValue) => {
            return system_grep::run(line, dialect);
        }
        (parsed, _) => parsed.unwrap_or_else(|error| error.exit()),
    };
    if let Some(text) = args.manual.render(Args::command)? {
        return out.write_all(text.as_bytes()).map(|()| SELECTED);
    }
    // Patterns that came through a pipe are gone, and grep would find none there.
    let is_regular = |name| Path::new(name).is_file();
    let (query, is_hopeless) = match (patterns::query_of(&mut args), as_bzgrep) {
        (Err(fault), Some(dialect))
            if [BACK_REFERENCES, TOO_LARGE].contains(&&*fault) && args.file.iter().all(is_regular) =>
        {
            return system_grep::run(line, dialect);
        }
        (query, _) => query.map_err(io::Error::other)?,
    };
    if is_hopeless && !args.files_without_match {
        return Ok(NOTHING_SELECTED);
    }
    let (args, query, output) = (&args, Arc::new(query), stored_metadata(&out)?);
    let mut grep = Grep {
        args,
        query,
        output,
        printer: Printer::new(args, out),
        has_selected: false,
        has_failed: false,
    };
    Selection::new(args, patterns::is_utf8_locale())
        .map_err(io::Error::other)?
        .for_each(|found| grep.visit(found))?;
    grep.printer.flush()?;
    Ok(match (grep.has_selected, grep.has_failed) {
        (true, true) if args.quiet => SELECTED,
        (_, true) => TROUBLE,
        (true, false) => SELECTED,
        (false, false) => NOTHING_SELECTED,
    })
}

/// Returns the exit status.
fn start() -> u8 {
    common::process::prepare();
    match std::panic::catch_unwind(run) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => die_of_closed_pipe(),
        Ok(Err(error)) => {
            complain(&describe(&error));
            TROUBLE
        }
        Err(_) => TROUBLE,
    }
}
