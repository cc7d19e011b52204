//! The `strzgrep` command.
#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

mod args;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "strz uses the rest")]
mod common;
mod printer;

use args::Args;
use clap::{CommandFactory, Parser};
use common::process::die_of_closed_pipe;
#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
#[cfg_attr(test, allow(unused_imports, reason = "the tests have their own"))]
use common::process::main;
use common::{describe, is_same_file, shown, unbuffered, walk};
use printer::Printer;
use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use strz::tools::{Naming, Pattern, Query, Syntax, search};

const SELECTED: u8 = 0;
const NOTHING_SELECTED: u8 = 1;
const TROUBLE: u8 = 2;

fn complain(message: &str) {
    let _ = writeln!(io::stderr(), "strzgrep: {message}");
}

fn is_utf8_locale() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok())
        .find(|value| !value.is_empty());
    locale.is_some_and(|locale| locale.to_ascii_lowercase().replace('-', "").contains("utf8"))
}

/// Takes the pattern out of the operands, if it is there.
fn query_of(args: &mut Args) -> Result<Query, String> {
    if args.regexp.is_empty() {
        if args.operands.is_empty() {
            return Err("no pattern was given; see --help".to_owned());
        }
        args.regexp.push(args.operands.remove(0));
    }
    let patterns: Vec<_> = args
        .regexp
        .iter()
        .flat_map(|pattern| pattern.as_encoded_bytes().split(|&byte| byte == b'\n'))
        .collect();
    let syntax = Syntax {
        is_fixed: args.fixed_strings,
        ignores_case: args.ignore_case,
        whole_words: args.word_regexp,
        is_unicode: is_utf8_locale(),
    };
    Ok(Query { pattern: Pattern::new(&patterns, syntax)?, inverts: args.invert_match })
}

/// The files to search, each with whether it was found in a folder, or why it cannot be.
fn inputs(args: &Args) -> Vec<(PathBuf, io::Result<bool>)> {
    let walked = |folder: &Path| {
        let mut found = Vec::new();
        walk(folder, &mut found);
        found.into_iter().map(|(path, result)| (path, result.map(|()| true)))
    };
    if args.operands.is_empty() && args.recursive {
        return walked(Path::new("."))
            .map(|(path, result)| (path.strip_prefix(".").unwrap_or(&path).to_owned(), result))
            .collect();
    }
    let operands =
        args.operands.iter().map(Path::new).chain(args.operands.is_empty().then_some(Path::new("-")));
    let expand = |path: &Path| {
        if args.recursive && path.is_dir() {
            walked(path).collect()
        } else {
            vec![(path.to_owned(), Ok(false))]
        }
    };
    operands.flat_map(expand).collect()
}

fn naming_of(path: &Path) -> Naming {
    let is = |known: &&str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known));
    if ["strz", "bz2", "bz", "tbz2", "tbz"].iter().any(is) { Naming::Compressed } else { Naming::Other }
}

struct Grep<'a> {
    args: &'a Args,
    query: Arc<Query>,
    printer: Printer<'a>,
    output: Metadata,
    has_selected: bool,
}

impl Grep<'_> {
    /// The outer error is the output's, which ends the program; the inner one is the file's.
    fn search_file(&mut self, path: &Path, is_in_folder: bool) -> io::Result<strz::Result<()>> {
        let args = self.args;
        let is_stdin = path == Path::new("-") && !is_in_folder;
        let name = if is_stdin { b"(standard input)" } else { path.as_os_str().as_encoded_bytes() };
        let shows_name =
            args.with_filename || (!args.no_filename && (is_in_folder || args.operands.len() > 1));
        let (prefix, shows_lines) =
            (shows_name.then_some(name), !(args.quiet || args.files_with_matches || args.count));
        let file = match if is_stdin { unbuffered(io::stdin()) } else { File::open(path) } {
            Ok(file) => file,
            Err(error) => return Ok(Err(error.into())),
        };
        if shows_lines
            && file.metadata().is_ok_and(|input| input.is_file() && is_same_file(&input, &self.output))
        {
            return Ok(Err(io::Error::other("the input is also the output").into()));
        }

        let limit =
            if args.quiet || args.files_with_matches { 1 } else { args.max_count.unwrap_or(u64::MAX) };
        let (mut count, mut printed) = (0, Ok(()));
        let searched = search(file, naming_of(path), &self.query, |line| {
            count += 1;
            if shows_lines {
                printed = self.printer.line(prefix, line, &self.query.pattern);
            }
            printed.is_ok() && count < limit
        });
        self.has_selected |= count > 0;
        printed?;
        if args.files_with_matches && !args.quiet && count > 0 {
            self.printer.name(name)?;
        } else if args.count && !args.files_with_matches && !args.quiet && searched.is_ok() {
            self.printer.count(prefix, count)?;
        }
        if let Ok(Some(caveat)) = &searched {
            self.printer.flush()?;
            complain(&format!("{}: warning: {caveat}", shown(path)));
        }
        Ok(searched.map(drop))
    }

    fn run(&mut self) -> io::Result<u8> {
        let mut has_failed = false;
        for (path, origin) in inputs(self.args) {
            let searched = match origin {
                Ok(is_in_folder) => self.search_file(&path, is_in_folder)?,
                Err(error) => Err(error.into()),
            };
            if self.args.quiet && self.has_selected {
                return Ok(SELECTED);
            }
            if let Err(error) = searched {
                self.printer.flush()?;
                complain(&format!("{}: {}", shown(&path), describe(&error)));
                has_failed = true;
            }
        }
        self.printer.flush()?;
        Ok(if has_failed {
            TROUBLE
        } else if self.has_selected {
            SELECTED
        } else {
            NOTHING_SELECTED
        })
    }
}

fn run() -> io::Result<u8> {
    strz::tools::memory::check_baseline()?;
    let mut out = unbuffered(io::stdout())?;
    let mut args = match Args::try_parse() {
        Err(help) if !help.use_stderr() => {
            return out.write_all(common::manual::help_text(&help).as_bytes()).map(|()| SELECTED);
        }
        parsed => parsed.unwrap_or_else(|error| error.exit()),
    };
    if let Some(text) = args.manual.render(Args::command)? {
        return out.write_all(text.as_bytes()).map(|()| SELECTED);
    }
    let query = Arc::new(query_of(&mut args).map_err(io::Error::other)?);
    if args.max_count == Some(0) {
        return Ok(NOTHING_SELECTED);
    }
    Grep {
        args: &args,
        query,
        output: out.metadata()?,
        printer: Printer::new(&args, out),
        has_selected: false,
    }
    .run()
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
