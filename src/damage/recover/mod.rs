//! Saves what is intact in a damaged file.

mod gaps;
mod group_records;
mod merge_fragments;
mod stream;
mod strz;

use super::plan::Plan;
use crate::base::input::{Input, copy_all};
use crate::base::memory;
use crate::damage::damaged_file::DamagedFile;
use crate::error::{Error, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::read::{Bytes, Bz2Streams, Engine, InCaller, Scope};
use std::convert::Infallible;
use std::io::{self, BufReader, Read, Seek, Write};
use std::ops::Range;
use std::sync::Arc;

/// A part of the original that could not be recovered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    offset: u64,
    size: Option<u64>,
}

impl Loss {
    /// Where in the output it is.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many zero bytes stand for it. `None` if it is not known how much is missing here, if
    /// anything: then nothing stands for it, and what follows may have lain further on in the original.
    pub fn size(&self) -> Option<u64> {
        self.size
    }
}

/// What [`recover`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recovery {
    format: Format,
    blocks: u64,
    recovered: u64,
    written: u64,
    losses: Vec<Loss>,
    mixed: Vec<Range<u64>>,
}

impl Recovery {
    /// The format of the input.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How many blocks were recovered.
    pub fn block_count(&self) -> u64 {
        self.blocks
    }

    /// How many bytes they held.
    pub fn recovered_size(&self) -> u64 {
        self.recovered
    }

    /// The length of the output: those bytes, and the zeros between them.
    pub fn output_size(&self) -> u64 {
        self.written
    }

    /// What is missing, in order. If nothing is, the output is the whole original.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// The stretches of the output whose blocks are intact, but of more than one version of the file, as an interrupted
    /// overwrite leaves them. Each starts with a [`Loss`] of unknown size.
    pub fn mixed(&self) -> &[Range<u64>] {
        &self.mixed
    }
}

/// Writes every intact block of the damaged file that is all of `reader`, and every block that its
/// parity can mend.
///
/// A `.strz` block is written at its original offset, and holes are filled with zeros. `.bz2` blocks
/// have no offsets and follow each other. Every byte that is not in a [`Loss`] has passed its checksum.
///
/// It fails if it finds nothing. Unless `options` have an output limit, it also refuses holes of more
/// than 1 GiB plus 1,000 times the input, which a forged header could ask for.
///
/// ```
/// let mut packed = strz::Options::new().block_size(1000).compress(&[7; 3000])?;
/// packed[20] ^= 1;
/// let mut data = Vec::new();
/// let recovery = strz::recover(std::io::Cursor::new(packed), &mut data, &strz::DecodeOptions::new())?;
/// assert_eq!((recovery.losses()[0].offset(), recovery.losses()[0].size()), (0, Some(1000)));
/// assert_eq!(data[1000..], [7; 2000]);
/// # Ok::<(), strz::Error>(())
/// ```
pub fn recover(reader: impl Read + Seek, writer: impl Write, options: &DecodeOptions) -> Result<Recovery> {
    catching(|| {
        let mut file = DamagedFile::new(reader)?;
        let declared = Format::detect(&file.read_at(0..Format::MAGIC_LEN as u64)?).or(options.format);
        declared.map_or(Ok(()), |format| options.check_format(format))?;
        let (losses, mixed) = Default::default();
        let report = Recovery { format: Format::Bz2, blocks: 0, recovered: 0, written: 0, losses, mixed };
        let mut out = Salvage { writer, options, report };
        // A stored block may hold a .bz2 file, but no .bz2 file shows a record of ours.
        if declared == Some(Format::Bz2) {
            recover_bz2(&mut Input::new(file), &mut out)?;
        } else {
            let mut plan = Box::new(Plan::new(file, options.resources)?);
            match (plan.has_finds, declared) {
                (true, _) => {
                    out.report.format = Format::Strz;
                    strz::recover(&mut plan, &mut out)?;
                }
                (false, None) => recover_bz2(&mut Input::new(&mut plan.reader.file), &mut out)?,
                (false, Some(_)) => out.lose(None)?,
            }
        }
        out.writer.flush()?;
        if out.report.written == 0 && !out.report.losses.is_empty() {
            return Err(Error::damaged("no intact block was found").at(None, 0));
        }
        Ok(out.report)
    })
}

/// The output, and the report on it.
struct Salvage<'a, W> {
    writer: W,
    options: &'a DecodeOptions,
    report: Recovery,
}

impl<W: Write> Salvage<'_, W> {
    fn write_block(&mut self, engine: &Engine<InCaller>, bytes: Bytes<Infallible>) -> Result<()> {
        self.report.blocks += 1;
        engine.write_out(bytes, |bytes| {
            self.report.recovered += bytes.len() as u64;
            self.report.written += bytes.len() as u64;
            Ok(self.writer.write_all(bytes)?)
        })
    }

    fn lose(&mut self, size: Option<u64>) -> Result<()> {
        let offset = self.report.written;
        match (self.report.losses.last_mut(), size) {
            (_, Some(0)) => {}
            (Some(Loss { offset: start, size: Some(known) }), Some(more)) if *start + *known == offset => {
                *known += more
            }
            (Some(last), None) if *last == (Loss { offset, size }) => {}
            _ => memory::push(&mut self.report.losses, Loss { offset, size }),
        }
        if let Some(len @ 1..) = size {
            self.report.written += copy_all(&mut BufReader::new(io::repeat(0).take(len)), &mut self.writer)?;
        }
        Ok(())
    }

    /// Notes that the next `len` bytes are of more than one version of the file.
    fn note_mixed(&mut self, len: u64) {
        let offset = self.report.written;
        memory::push(&mut self.report.mixed, offset..offset + len);
        if self.report.losses.last() != Some(&Loss { offset, size: None }) {
            memory::push(&mut self.report.losses, Loss { offset, size: None });
        }
    }
}

fn recover_bz2(input: &mut Input<impl Read + Seek>, out: &mut Salvage<impl Write>) -> Result<()> {
    input.seek(0)?;
    if input.peek(1)?.is_empty() {
        return out.lose(None);
    }
    let (mut streams, mut engine) =
        (Bz2Streams::new(Scope::ALL), Engine::new(Arc::new(InCaller), out.options));
    streams.next.is_doubtful = true;
    loop {
        match engine.next(input, &mut *streams) {
            Ok(None) => return Ok(()),
            Ok(Some(block)) => out.write_block(&engine, block.bytes)?,
            Err(error) if error.is_bad_input() => {
                out.lose(None)?;
                if !streams.skip_fault(input)? {
                    return Ok(());
                }
            }
            Err(error) => return Err(error),
        }
    }
}
