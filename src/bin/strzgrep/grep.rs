//! Searches each file, and says what has come of it.

use crate::args::{self, Args};
use crate::common::{
    self, describe, describe_passed_fault, describe_trailing, escape, is_same_file, shown, stored_metadata,
    unbuffered,
};
use crate::files::{Found, Selection};
use crate::printer::Printer;
use crate::system_grep::SystemGrep;
use crate::{input, patterns};
use clap::CommandFactory;
use std::fs::Metadata;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use strz::ErrorKind;
use strz::tools::{BACK_REFERENCES, Dialect, Event, Pattern, Query, Syntax, TOO_LARGE};

const SELECTED: u8 = 0;
const NOTHING_SELECTED: u8 = 1;
pub const TROUBLE: u8 = 2;

pub fn complain(message: &str) {
    let _ = writeln!(io::stderr(), "strzgrep: {message}");
}

/// Like bzgrep, it looks for `NAME.bz2` if there is no `NAME`.
fn completed(path: PathBuf) -> PathBuf {
    let mut longer = path.clone().into_os_string();
    longer.push(".bz2");
    let is_meant = args::dialect_of_name().is_some() && path != Path::new("-") && !path.exists();
    if is_meant && Path::new(&longer).is_file() { longer.into() } else { path }
}

struct Grep<'a> {
    args: &'a Args,
    query: Arc<Query>,
    /// If it does the matching, the query selects every line.
    options: strz::DecodeOptions,
    system_grep: Option<SystemGrep>,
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
        let os_name = if is_stdin { label } else { path.as_os_str() };
        let name = os_name.as_encoded_bytes();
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

        // A folder fails here, before another process would be started for it.
        if stored_metadata(&file).is_ok_and(|found| found.is_some_and(|found| found.is_dir()))
            && self.system_grep.is_some()
        {
            return Ok(Err(io::Error::from(io::ErrorKind::IsADirectory).into()));
        }
        let mut system_grep =
            self.system_grep.as_ref().map(|grep| grep.start(os_name, shows_name)).transpose()?;
        let (mut count, mut is_damaged, mut printed) = (0, false, Ok(()));
        self.printer.start_file();
        let searched = input::search_file(&file, path, &self.query, args, &self.options, |event| {
            printed = match (event, &mut system_grep) {
                (Event::Damage(fault, next), _) => {
                    is_damaged = true;
                    let message =
                        format!("{}: {}", shown(path), describe_passed_fault(fault, "search", next));
                    self.printer.flush().map(|()| complain(&message))
                }
                (Event::Starved, Some(grep)) => return grep.flush().is_ok(),
                (Event::Line(line), Some(grep)) => return grep.feed(line).is_ok(),
                (Event::Starved, None) => self.printer.flush(),
                (Event::Line(line), None) => {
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
        match (system_grep, args.quiet, args.files_with_matches, args.files_without_match) {
            (Some(grep), ..) => match grep.finish()? {
                Some(has_selected) => self.has_selected |= has_selected,
                None => self.has_failed = true,
            },
            (None, false, true, _) if count > 0 => self.printer.name(name)?,
            (None, false, _, true) if is_without => self.printer.name(name)?,
            (None, false, false, false) if args.count => self.printer.count(prefix, count)?,
            _ => {}
        }
        if let Ok(Some(rest)) = searched {
            self.complain_of(path, &format!("warning: {}", describe_trailing(rest)))?;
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

/// Returns the exit status.
pub fn run() -> io::Result<u8> {
    strz::tools::memory::check_baseline()?;
    let mut out = unbuffered(io::stdout())?;
    let arguments = args::normalized_arguments();
    let mut args = match Args::read(&arguments) {
        Ok(args) => args,
        Err(help) if !help.use_stderr() => {
            return out.write_all(common::manual::help_text(&help).as_bytes()).map(|()| SELECTED);
        }
        Err(error) => {
            return Err(io::Error::other(common::manual::usage_error(&error, Args::command(), &arguments)));
        }
    };
    if let Some(text) = args.manual.render(Args::command)? {
        return out.write_all(text.as_bytes()).map(|()| SELECTED);
    }
    let patterns = patterns::take_patterns(&mut args).map_err(io::Error::other)?;
    let is_bzgrep = args::dialect_of_name().is_some();
    let query = match args.lacking_option() {
        Some(option) if !is_bzgrep => return Err(io::Error::other(format!("{option} is not supported"))),
        Some(_) => None,
        None if is_bzgrep && args.dialect() == Dialect::Perl => None,
        None => match patterns::query_of(&args, &patterns) {
            Err(fault) if is_bzgrep && [BACK_REFERENCES, TOO_LARGE].contains(&&*fault) => None,
            query => Some(query.map_err(|fault| io::Error::other(escape(fault.as_bytes())))?),
        },
    };
    let system_grep = query.is_none().then(|| SystemGrep::new(&args, &patterns)).transpose()?;
    let (query, is_hopeless) = match query {
        Some(query) => query,
        None => (Query::new(Pattern::new(&[b""], Syntax::default()).map_err(io::Error::other)?), false),
    };
    if is_hopeless && !args.files_without_match {
        return Ok(NOTHING_SELECTED);
    }
    let (args, query, output) = (&args, Arc::new(query), stored_metadata(&out)?);
    let mut grep = Grep {
        args,
        query,
        options: input::options_of(args)?,
        system_grep,
        output,
        printer: Printer::new(args, out),
        has_selected: false,
        has_failed: false,
    };
    Selection::new(args, patterns::is_utf8_locale())
        .map_err(|fault| io::Error::other(escape(fault.as_bytes())))?
        .for_each(|found| grep.visit(found))?;
    grep.printer.flush()?;
    Ok(match (grep.has_selected, grep.has_failed) {
        (true, true) if args.quiet => SELECTED,
        (_, true) => TROUBLE,
        (true, false) => SELECTED,
        (false, false) => NOTHING_SELECTED,
    })
}
