//! `--flush-timeout`: compresses input that comes slowly, so that readers see it soon and a signal loses none of it.
//!
//! Each write is a whole stream. So the output is an ordinary file at any other moment, however the process ends.

use crate::cleanup::Grace;
use crate::common::waiting::{Direction, wait, wait_unless};
use crate::console::Failure;
use crate::files::input::InputFile;
use crate::files::output::Output;
use std::io::{Read, Write};
use std::time::{Duration, Instant};
use strz::{Compressor, Options, Progress, Status};

/// While more input is at hand, a stream gets at least this much, so that strz can catch up on all cores.
const MIN_BUSY_LEN: u64 = 16 << 20;
/// A stream ends early once this much of it waits in memory.
const MAX_HELD_LEN: usize = 4 << 20;
const BUFFER_LEN: usize = 128 << 10;

/// A stream that is held in memory until it is whole.
struct HeldStream {
    compressor: Compressor,
    held: Vec<u8>,
    buffer: Vec<u8>,
    /// When its first byte was read.
    began: Option<Instant>,
}

impl HeldStream {
    fn hold(
        &mut self,
        step: impl FnOnce(&mut Compressor, &mut [u8]) -> strz::Result<Progress>,
    ) -> Result<Progress, Failure> {
        let progress = step(&mut self.compressor, &mut self.buffer)?;
        self.held.try_reserve(progress.written()).map_err(std::io::Error::from)?;
        self.held.extend_from_slice(&self.buffer[..progress.written()]);
        Ok(progress)
    }

    fn push(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        self.began.get_or_insert_with(Instant::now);
        while !bytes.is_empty() {
            bytes = &bytes[self.hold(|compressor, buffer| compressor.compress(bytes, buffer))?.read()..];
        }
        Ok(())
    }

    /// Ends the stream, writes it, and begins the next.
    fn write_to(&mut self, output: &mut Output) -> Result<(), Failure> {
        while self.hold(Compressor::finish)?.status() != Status::Done {}
        output.write_all(&self.held)?;
        self.held.clear();
        self.compressor.reset();
        self.began = None;
        Ok(())
    }
}

/// After a signal it writes all that it has read, and the process ends.
pub fn compress(
    options: &Options,
    timeout: Duration,
    input: &mut InputFile,
    output: &mut Output,
) -> Result<(), Failure> {
    let (grace, mut buffer) = (Grace::begin()?, vec![0; BUFFER_LEN]);
    let compressor = Compressor::new(options)?;
    let mut stream = HeldStream { compressor, held: Vec::new(), buffer: buffer.clone(), began: None };
    // An empty file would count as cut short until the first input comes.
    if output.is_empty_file() {
        stream.write_to(output)?;
    }
    output.publish_now()?;
    while !grace.is_signalled() {
        let time_left = stream.began.map(|began| timeout.saturating_sub(began.elapsed()));
        let has_input = wait(input.file(), Direction::In, Some(Duration::ZERO));
        let is_due =
            time_left == Some(Duration::ZERO) && (!has_input || stream.compressor.total_in() >= MIN_BUSY_LEN);
        if is_due || stream.held.len() >= MAX_HELD_LEN {
            stream.write_to(output)?;
        } else if !has_input {
            wait_unless(input.file(), Direction::In, Some(grace.alarm()), time_left);
        } else {
            match input.read(&mut buffer) {
                Ok(0) => break,
                Ok(len) => stream.push(&buffer[..len])?,
                Err(error) => return stream.write_to(output).and(Err(error.into())),
            }
        }
    }
    if stream.began.is_some() || output.bytes_written == 0 {
        stream.write_to(output)?;
    }
    Ok(())
}
