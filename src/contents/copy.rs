//! Writes the contents of a file somewhere, or only tests them.

use super::index_check::IndexCheck;
use super::{Source, Stop, Visitor, visit};
use crate::base::input::Input;
use crate::error::{Error, Result, catching};
use crate::options::DecodeOptions;
use crate::read::{Consumer, Engine, InCaller, InOrder, TrailingData};
use std::io::{self, Read, Write};
use std::sync::{Arc, atomic::Ordering::Relaxed};

/// What there is to say of a file whose contents are whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    /// The bytes after its contents.
    pub trailing: Option<TrailingData>,
    /// How many of its search indexes a search ignores.
    pub ignored_indexes: usize,
    /// How many would make a search miss lines.
    pub wrong_indexes: usize,
}

type FaultHandler<'a> = &'a mut dyn FnMut(&Error, Option<u64>);

/// Where the contents go, and what happens when they do not come.
pub struct Output<'a> {
    /// It takes the contents.
    pub writer: &'a mut dyn Write,
    /// Waits for the reader, which gave `WouldBlock`.
    pub await_input: &'a dyn Fn(),
    /// Learns of a fault, and where the next stream starts if the fault has ended one. Without it, a fault ends the work.
    pub go_on_after: Option<FaultHandler<'a>>,
    /// Whether the search indexes are held against their blocks.
    pub checks_indexes: bool,
}

struct Copier<'a, 'b> {
    output: Output<'a>,
    options: &'b DecodeOptions,
    indexes: Arc<IndexCheck>,
}

impl Copier<'_, '_> {
    fn report(&mut self, fault: &Error, next: Option<u64>) -> Result<()> {
        let go_on = self.output.go_on_after.as_mut().ok_or_else(|| fault.repeat())?;
        go_on(fault, next);
        Ok(())
    }

    fn copy_blocks(
        &mut self,
        input: &mut Input<impl Read>,
        locator: &mut InOrder,
        consumer: Arc<impl Consumer>,
    ) -> Result<(), Stop> {
        let mut engine = Engine::new(consumer, self.options);
        let mut copy_next = || {
            match engine.next(input, locator) {
                Ok(None) => return Ok(false),
                Ok(Some(block)) => {
                    engine.write_out(block.bytes, |bytes| Ok(self.output.writer.write_all(bytes)?))?;
                }
                Err(error) if error.is_transient() => (self.output.await_input)(),
                Err(error) => return Err(error),
            }
            Ok(true)
        };
        let mut copied = Ok(true);
        while matches!(copied, Ok(true)) {
            copied = copy_next();
        }
        if let Some(fault) = locator.take_passed_fault() {
            self.report(&fault, None).map_err(|fault| Stop { fault, has_read_ahead: true })?;
        }
        copied.map(drop).map_err(|fault| Stop { fault, has_read_ahead: engine.has_read_ahead() })
    }

    fn findings(&self, trailing: Option<TrailingData>) -> Findings {
        let IndexCheck { ignored, wrong } = &*self.indexes;
        Findings { trailing, ignored_indexes: ignored.load(Relaxed), wrong_indexes: wrong.load(Relaxed) }
    }
}

impl Visitor for Copier<'_, '_> {
    fn is_wanted(&self) -> bool {
        true
    }

    fn needs_all_unpacked(&self) -> bool {
        false
    }

    fn take_streams(&mut self, input: &mut Input<impl Read>, locator: &mut InOrder) -> Result<(), Stop> {
        if self.output.checks_indexes {
            self.copy_blocks(input, locator, Arc::clone(&self.indexes))
        } else {
            self.copy_blocks(input, locator, Arc::new(InCaller))
        }
    }

    fn take_bytes(&mut self, chunk: Vec<u8>) -> Result<()> {
        Ok(self.output.writer.write_all(&chunk)?)
    }

    fn drain(&mut self) -> Result<()> {
        Ok(())
    }

    fn await_input(&mut self) -> Result<()> {
        (self.output.await_input)();
        Ok(())
    }

    fn note_cut(&mut self, fault: &Error, next: u64) -> Result<()> {
        self.report(fault, Some(next))
    }
}

/// Writes all the contents of `reader` to `output`.
pub fn copy(reader: impl Read, source: Source, output: Output) -> Result<Findings> {
    let mut copier = Copier { output, options: source.options, indexes: Arc::default() };
    let trailing = catching(|| visit(&mut Input::new(reader), source, &mut copier))?;
    Ok(copier.findings(trailing))
}

/// Verifies all of a `.strz` or `.bz2` file, its search indexes too. `reader` must wait for its input.
pub fn test(reader: impl Read, options: &DecodeOptions) -> Result<Findings> {
    let output =
        Output { writer: &mut io::sink(), await_input: &|| {}, go_on_after: None, checks_indexes: true };
    let mut copier = Copier { output, options, indexes: Arc::default() };
    let mut input = Input::new(reader);
    catching(|| {
        let mut locator = InOrder::open(&mut input, 0..u64::MAX, options)?.searching_from(0);
        copier.take_streams(&mut input, &mut locator).map_err(|stop| stop.fault)?;
        Ok(copier.findings(locator.trailing_data()))
    })
}
