//! Output, byte for byte as GNU grep writes it.

use crate::args::Args;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use strz::tools::{Line, Pattern};

const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

pub struct Printer<'a> {
    args: &'a Args,
    out: BufWriter<File>,
    is_terminal: bool,
    has_colour: bool,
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
        Self { args, out: BufWriter::with_capacity(1 << 16, out), is_terminal, has_colour }
    }

    /// A selected line, or its matches.
    pub fn line(&mut self, name: Option<&[u8]>, line: Line, pattern: &Pattern) -> io::Result<()> {
        let shows_matches = (self.args.only_matching || self.has_colour) && !self.args.invert_match;
        let matches = shows_matches.then(|| pattern.matches(line.bytes)).into_iter().flatten();
        if self.args.only_matching {
            for found in matches {
                self.prefix(name, line.number, line.offset + found.start as u64)?;
                self.paint(MATCH, &line.bytes[found])?;
                self.end_line()?;
            }
            return Ok(());
        }
        self.prefix(name, line.number, line.offset)?;
        let mut written = 0;
        for found in matches {
            self.out.write_all(&line.bytes[written..found.start])?;
            written = found.end;
            self.paint(MATCH, &line.bytes[found])?;
        }
        self.out.write_all(&line.bytes[written..])?;
        self.end_line()
    }

    pub fn name(&mut self, name: &[u8]) -> io::Result<()> {
        self.paint(NAME, name)?;
        self.end_line()
    }

    pub fn count(&mut self, name: Option<&[u8]>, count: u64) -> io::Result<()> {
        name.map_or(Ok(()), |name| self.field(NAME, name))?;
        write!(self.out, "{count}")?;
        self.end_line()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn prefix(&mut self, name: Option<&[u8]>, number: u64, offset: u64) -> io::Result<()> {
        name.map_or(Ok(()), |name| self.field(NAME, name))?;
        let numbers = self
            .args
            .line_number
            .then_some(number)
            .into_iter()
            .chain(self.args.byte_offset.then_some(offset));
        numbers.into_iter().try_for_each(|number| self.field(NUMBER, number.to_string().as_bytes()))
    }

    fn field(&mut self, colour: &str, text: &[u8]) -> io::Result<()> {
        self.paint(colour, text)?;
        self.paint(SEPARATOR, b":")
    }

    fn paint(&mut self, colour: &str, text: &[u8]) -> io::Result<()> {
        if !self.has_colour {
            return self.out.write_all(text);
        }
        self.out.write_all(&[b"\x1b[", colour.as_bytes(), b"m\x1b[K", text, b"\x1b[m\x1b[K"].concat())
    }

    fn end_line(&mut self) -> io::Result<()> {
        self.out.write_all(b"\n")?;
        if self.is_terminal { self.flush() } else { Ok(()) }
    }
}
