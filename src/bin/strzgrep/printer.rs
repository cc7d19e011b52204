//! Output, byte for byte as GNU grep writes it.

use crate::args::Args;
use crate::common::waiting::{Direction, when_ready};
use crate::common::write_to;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use strz::tools::{Line, Pattern};

const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

struct Stdout(File);

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        when_ready(&self.0, Direction::Out, |file| write_to(file, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Printer<'a> {
    args: &'a Args,
    out: BufWriter<Stdout>,
    flushes_lines: bool,
    has_colour: bool,
    /// Whether any line was due so far, and the number of the last in this file.
    has_printed: bool,
    last_number: Option<u64>,
}

impl<'a> Printer<'a> {
    pub fn new(args: &'a Args, out: File) -> Self {
        let is_terminal = out.is_terminal();
        let has_colour = match args.color {
            clap::ColorChoice::Auto => {
                is_terminal && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
            }
            choice => choice == clap::ColorChoice::Always,
        };
        Self {
            args,
            out: BufWriter::with_capacity(1 << 16, Stdout(out)),
            flushes_lines: is_terminal || args.line_buffered,
            has_colour,
            has_printed: false,
            last_number: None,
        }
    }

    pub fn start_file(&mut self) {
        self.last_number = None;
    }

    /// A line, or its matches.
    pub fn line(&mut self, name: Option<&[u8]>, line: Line, pattern: &Pattern) -> io::Result<()> {
        let (args, terminator) = (self.args, pattern.terminator());
        let has_groups =
            args.context.or(args.before_context).or(args.after_context).is_some() && !args.no_group_separator;
        let is_adjacent = self.last_number.replace(line.number) == Some(line.number - 1);
        if std::mem::replace(&mut self.has_printed, true) && has_groups && !is_adjacent {
            self.paint(SEPARATOR, args.group_separator.as_encoded_bytes())?;
            self.end_line(b'\n')?;
        }
        let shows_matches = (args.only_matching || self.has_colour) && line.is_selected != args.invert_match;
        let matches = shows_matches.then(|| pattern.matches(line.bytes)).into_iter().flatten();
        if args.only_matching {
            for found in matches {
                self.prefix(name, Line { offset: line.offset + found.start as u64, ..line })?;
                self.paint(MATCH, &line.bytes[found])?;
                self.end_line(terminator)?;
            }
            return Ok(());
        }
        self.prefix(name, line)?;
        let mut written = 0;
        for found in matches {
            self.out.write_all(&line.bytes[written..found.start])?;
            written = found.end;
            self.paint(MATCH, &line.bytes[found])?;
        }
        self.out.write_all(&line.bytes[written..])?;
        self.end_line(terminator)
    }

    pub fn name(&mut self, name: &[u8]) -> io::Result<()> {
        self.paint(NAME, name)?;
        self.end_line(if self.args.null { 0 } else { b'\n' })
    }

    pub fn count(&mut self, name: Option<&[u8]>, count: u64) -> io::Result<()> {
        self.name_field(name, b":")?;
        write!(self.out, "{count}")?;
        self.end_line(b'\n')
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn prefix(&mut self, name: Option<&[u8]>, line: Line) -> io::Result<()> {
        let separator = if line.is_selected { b":" } else { b"-" };
        self.name_field(name, separator)?;
        let numbers =
            [self.args.line_number.then_some(line.number), self.args.byte_offset.then_some(line.offset)];
        for number in numbers.into_iter().flatten() {
            self.paint(NUMBER, number.to_string().as_bytes())?;
            self.paint(SEPARATOR, separator)?;
        }
        Ok(())
    }

    fn name_field(&mut self, name: Option<&[u8]>, separator: &[u8]) -> io::Result<()> {
        let Some(name) = name else { return Ok(()) };
        self.paint(NAME, name)?;
        if self.args.null { self.out.write_all(&[0]) } else { self.paint(SEPARATOR, separator) }
    }

    fn paint(&mut self, colour: &str, text: &[u8]) -> io::Result<()> {
        if !self.has_colour {
            return self.out.write_all(text);
        }
        self.out.write_all(&[b"\x1b[", colour.as_bytes(), b"m\x1b[K", text, b"\x1b[m\x1b[K"].concat())
    }

    fn end_line(&mut self, terminator: u8) -> io::Result<()> {
        self.out.write_all(&[terminator])?;
        if self.flushes_lines { self.flush() } else { Ok(()) }
    }
}
