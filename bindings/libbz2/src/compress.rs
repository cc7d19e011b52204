//! libbz2's rules for the order of calls while compressing.

use crate::code::{self, Code, Profile, Step};
use crate::host::Isolated;
use std::ffi::c_int;
use strz::{Compressor, Format, Options, Status};

pub const RUN: c_int = 0;
pub const FLUSH: c_int = 1;
pub const FINISH: c_int = 2;

#[derive(Clone, Copy)]
enum Mode {
    Running,
    /// The same action must be repeated, with just the input that is left.
    Draining {
        action: c_int,
        input_left: usize,
    },
    Ended,
}

pub struct Compression {
    compressor: Isolated<Compressor>,
    mode: Mode,
}

impl Compression {
    /// The work factor only chooses between libbz2's sorters, and has no effect on its output.
    pub fn new(level: c_int, work_factor: c_int) -> Result<Self, Code> {
        if !(1..=9).contains(&level) || !(0..=250).contains(&work_factor) {
            return Err(code::PARAM_ERROR);
        }
        code::require_headroom()?;
        let options = Options::new().format(Format::Bz2).level(level as u32);
        let options = match Profile::from_environment() {
            Profile::Sandboxed => options.threads(1).memory_limit(Profile::IGNORE_SYSTEM_LIMITS),
            Profile::Threads(threads) => options.threads(threads),
        };
        Ok(Self {
            compressor: Isolated::new(code::guarded(|| Compressor::new(&options))?),
            mode: Mode::Running,
        })
    }

    pub fn step(&mut self, action: c_int, input: &[u8], output: &mut [u8]) -> Step {
        match self.mode {
            Mode::Running if action == RUN => self.run(input, output),
            Mode::Running if action == FLUSH || action == FINISH => self.drain(action, input, output),
            Mode::Running => Ok(Step::refusal(code::PARAM_ERROR)),
            Mode::Draining { action: begun, input_left } if (action, input.len()) == (begun, input_left) => {
                self.drain(action, input, output)
            }
            Mode::Draining { .. } | Mode::Ended => Ok(Step::refusal(code::SEQUENCE_ERROR)),
        }
        .unwrap_or_else(Step::refusal)
    }

    fn run(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Code> {
        let progress = code::guarded(|| self.compressor.compress(input, output))?;
        let (read, written) = (progress.read(), progress.written());
        Ok(Step { code: if read + written > 0 { code::RUN_OK } else { code::PARAM_ERROR }, read, written })
    }

    fn drain(&mut self, action: c_int, input: &[u8], output: &mut [u8]) -> Result<Step, Code> {
        let (compressor, mut read, mut written) = (&mut self.compressor, 0, 0);
        let is_done = code::guarded(|| {
            if !input.is_empty() {
                compressor.announce_end(input.len());
                let progress = compressor.compress(input, output)?;
                read = progress.read();
                written = progress.written();
                if read < input.len() {
                    return Ok(false);
                }
            }
            let out = &mut output[written..];
            let progress = if action == FLUSH { compressor.flush(out) } else { compressor.finish(out) }?;
            written += progress.written();
            Ok(progress.status() == Status::Done)
        })?;
        let draining = Mode::Draining { action, input_left: input.len() - read };
        let (mode, code) = match (action, is_done) {
            (FLUSH, true) => (Mode::Running, code::RUN_OK),
            (FLUSH, false) => (draining, code::FLUSH_OK),
            (_, true) => (Mode::Ended, code::STREAM_END),
            (_, false) if read + written == 0 => (draining, code::SEQUENCE_ERROR),
            (_, false) => (draining, code::FINISH_OK),
        };
        self.mode = mode;
        Ok(Step { code, read, written })
    }
}
