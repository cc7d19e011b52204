//! Under bzgrep's names, what strzgrep cannot do goes to the system's grep: one for each file, as bzgrep runs it.

use crate::args::{CommandLine, is_flag};
use crate::common::{self, describe, shown, unbuffered};
use crate::input::{Impatient, await_input, naming_of};
use crate::{NOTHING_SELECTED, SELECTED, TROUBLE, complain, completed};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use strz::tools::{Dialect, Event, Pattern, Query, Syntax, search};

/// Searches as `line` says, with `dialect` as the default, and returns the exit status.
pub fn run(mut line: CommandLine, dialect: Dialect) -> io::Result<u8> {
    if !line.has("-e", "--regexp") && !line.has("-f", "--file") && !line.operands.is_empty() {
        line.options.push(vec!["-e".into(), line.operands.remove(0)]);
    }
    line.options
        .retain(|option| !["--threads", "--memory"].iter().any(|ours| is_flag(&option[0], ours, ours)));
    let dialects = [
        ("-E", "--extended-regexp"),
        ("-F", "--fixed-strings"),
        ("-G", "--basic-regexp"),
        ("-P", "--perl-regexp"),
    ];
    let default = match dialect {
        _ if dialects.iter().any(|(short, long)| line.has(short, long)) => None,
        Dialect::Extended => Some("-E"),
        Dialect::Fixed => Some("-F"),
        _ => None,
    };
    let default = default.into_iter().chain((line.operands.len() > 1).then_some("-H"));
    let options: Vec<OsString> = default.map(OsString::from).chain(line.options.concat()).collect();
    if line.operands.is_empty() {
        line.operands.push("-".into());
    }
    let mut status = NOTHING_SELECTED;
    for operand in &line.operands {
        status = match (search_file(&completed(operand.into()), &options)?, status) {
            (SELECTED, _) if line.has("-q", "--quiet") => return Ok(SELECTED),
            (TROUBLE, _) | (_, TROUBLE) => TROUBLE,
            (new, old) => new.min(old),
        };
    }
    Ok(status)
}

fn search_file(path: &Path, options: &[OsString]) -> io::Result<u8> {
    let is_stdin = path == Path::new("-");
    let fail = |error: &dyn std::fmt::Display| {
        complain(&format!("{}: {}", shown(path), describe(&error)));
        Ok(TROUBLE)
    };
    let file = match if is_stdin { unbuffered(io::stdin()) } else { common::open(path) } {
        Ok(file) => file,
        Err(error) => return fail(&error),
    };
    let mut grep = Command::new("grep");
    if !is_stdin {
        grep.arg("--label").arg(path);
    }
    let spawned = grep.args(options).arg("-").stdin(Stdio::piped()).spawn();
    let mut grep =
        spawned.map_err(|error| io::Error::other(format!("cannot run grep: {}", describe(&error))))?;

    // A search that selects every line tells plain from compressed input, and finds damage, as any other does.
    let every_line = Arc::new(Query::new(Pattern::new(&[b""], Syntax::default()).map_err(io::Error::other)?));
    let mut pipe = io::BufWriter::with_capacity(1 << 16, grep.stdin.take().expect("it is piped"));
    let mut cut = None;
    let fed = search(Impatient(&file), naming_of(path), &every_line, &strz::DecodeOptions::new(), |event| {
        let written = match event {
            Event::Line(line) => {
                pipe.write_all(line.bytes).and_then(|()| pipe.write_all(&b"\n"[..line.is_ended.into()]))
            }
            Event::Starved => pipe.flush().map(|()| await_input(&file)),
            Event::Damage(fault, _) => {
                cut = Some(fault.to_string());
                return false;
            }
        };
        written.is_ok()
    });
    drop(pipe);
    let status = grep.wait()?;
    #[cfg(unix)]
    if std::os::unix::process::ExitStatusExt::signal(&status) == Some(libc::SIGPIPE) {
        return Err(io::ErrorKind::BrokenPipe.into());
    }
    match (cut.or(fed.err().map(|error| error.to_string())), status.code()) {
        (Some(error), _) => fail(&error),
        (_, Some(code @ (0 | 1))) => Ok(code as u8),
        _ => Ok(TROUBLE),
    }
}
