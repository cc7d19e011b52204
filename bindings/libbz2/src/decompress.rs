//! libbz2's rules for decompressing: one stream, and not a byte beyond it.

use crate::code::{self, Code, Profile, Step};
use crate::host::Isolated;
use std::ffi::c_int;
use strz::{DecodeOptions, Decompressor, Format, Status};

pub struct Decompression {
    decompressor: Isolated<Decompressor>,
    has_ended: bool,
}

/// Whether libbz2 accepts this level of messages. None are printed at any.
pub fn is_verbosity(verbosity: c_int) -> bool {
    (0..=4).contains(&verbosity)
}

impl Decompression {
    /// `small` asks for little memory, and so rules out threads.
    pub fn new(verbosity: c_int, small: c_int) -> Result<Self, Code> {
        if !is_verbosity(verbosity) || !(0..=1).contains(&small) {
            return Err(code::PARAM_ERROR);
        }
        code::require_headroom()?;
        let options = DecodeOptions::new().format(Format::Bz2).single_stream();
        let decompressor = Decompressor::new(&match Profile::from_environment() {
            Profile::Sandboxed => options.threads(1).memory_limit(Profile::IGNORE_SYSTEM_LIMITS),
            Profile::Threads(threads) => options.threads(if small == 1 { 1 } else { threads }),
        });
        Ok(Self { decompressor: Isolated::new(decompressor), has_ended: false })
    }

    pub fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        if self.has_ended {
            return Step::refusal(code::SEQUENCE_ERROR);
        }
        let totals = |decompressor: &Decompressor| (decompressor.total_in(), decompressor.total_out());
        let before = totals(&self.decompressor);
        let code = match code::guarded(|| self.decompressor.decompress(input, output)) {
            Ok(progress) if progress.status() == Status::Done => code::STREAM_END,
            Ok(_) => code::OK,
            Err(code) => code,
        };
        self.has_ended = code == code::STREAM_END;
        let after = totals(&self.decompressor);
        Step { code, read: (after.0 - before.0) as usize, written: (after.1 - before.1) as usize }
    }
}
