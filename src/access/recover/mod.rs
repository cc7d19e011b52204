//! Saves what is intact in a damaged file.

mod plan;
mod survey;

use super::repair::{Mender, Rebuilder};
use crate::base::{input::Input, memory};
use crate::container::header::Layout;
use crate::container::reader::{Place, Step};
use crate::error::{Error, ErrorKind, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::pipeline::{Resources, needs};
use crate::stream::{Bz2Blocks, Decoder, Source, Unpacker};
use plan::Stream;
use std::io::{self, Read, Seek, Write};
use survey::{Find, Record};

/// Without an output limit, holes may take this many bytes, and so many more per byte of input.
const HOLE_ALLOWANCE: (u64, u64) = (1 << 30, 1000);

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
        let mut mender = Mender::new(reader, options.resources)?;
        let is_strz = Format::detect(&mender.read_at(0, Format::MAGIC_LEN as u64)?) == Some(Format::Strz);
        let may_be_repaired = is_strz && !mender.survey.streams.is_empty();
        if may_be_repaired
            && crate::base::input::copy_all(
                &mut io::BufReader::new(Rebuilder::new(&mut mender)),
                &mut io::sink(),
            )
            .is_ok()
        {
            return decode_repaired(Rebuilder::new(&mut mender), writer, options);
        }
        salvage(mender, writer, options)
    })
}

fn decode_repaired(
    mut file: Rebuilder<impl Read + Seek>,
    mut writer: impl Write,
    options: &DecodeOptions,
) -> Result<Recovery> {
    let written = crate::base::input::copy_all(&mut Decoder::with_options(&mut file, options), &mut writer)?;
    writer.flush()?;
    Ok(Recovery {
        format: Format::Strz,
        blocks: file.blocks,
        recovered: written,
        written,
        losses: Vec::new(),
    })
}

fn salvage(mut reader: impl Read + Seek, writer: impl Write, options: &DecodeOptions) -> Result<Recovery> {
    reader.rewind()?;
    let mut input = Input::new(reader);
    let declared = Format::detect(input.peek(Format::MAGIC_LEN)?);
    // A stored block may hold a .bz2 file, but no .bz2 file shows a record of ours.
    let finds = if declared == Some(Format::Bz2) { Vec::new() } else { survey::survey(&mut input)? };
    let format = declared.unwrap_or(if finds.is_empty() { Format::Bz2 } else { Format::Strz });
    let report = Recovery { format, blocks: 0, recovered: 0, written: 0, losses: Vec::new() };
    let mut out = Salvage { writer, options, report };
    match format {
        Format::Strz => recover_strz(&mut input, &finds, &mut out)?,
        Format::Bz2 => recover_bz2(&mut input, &mut out)?,
    }
    out.writer.flush()?;
    if out.report.written == 0
        && (!out.report.losses.is_empty() || (format == Format::Strz && finds.is_empty()))
    {
        return Err(Error::damaged("no intact block was found").at(None, 0));
    }
    Ok(out.report)
}

/// The output, and the report on it.
struct Salvage<'a, W> {
    writer: W,
    options: &'a DecodeOptions,
    report: Recovery,
}

impl<W: Write> Salvage<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.report.recovered += bytes.len() as u64;
        self.report.written += bytes.len() as u64;
        self.options.check_output(self.report.written)?;
        Ok(self.writer.write_all(bytes)?)
    }

    fn lose(&mut self, size: Option<u64>) -> Result<()> {
        let offset = self.report.written;
        match (self.report.losses.last_mut(), size) {
            (_, Some(0)) => {}
            (Some(Loss { offset: start, size: Some(known) }), Some(more)) if *start + *known == offset => {
                *known += more
            }
            (Some(last), None) if *last == (Loss { offset, size }) => {}
            _ => self.report.losses.push(Loss { offset, size }),
        }
        self.report.written += crate::base::input::copy_all(
            &mut io::BufReader::new(io::repeat(0).take(size.unwrap_or(0))),
            &mut self.writer,
        )?;
        Ok(())
    }
}

/// Yields blocks whose places are known.
struct Listed(std::vec::IntoIter<Record>);

impl<R: Read + Seek> Source<R> for Listed {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let Some(record) = self.0.next() else { return Ok(Step::End) };
        input.seek(record.body_offset)?;
        Ok(Step::Block(Place { number: 0, offset: record.offset, layout: Layout::Lost }, record.header))
    }
}

fn recover_strz(
    input: &mut Input<impl Read + Seek>,
    finds: &[Find],
    out: &mut Salvage<impl Write>,
) -> Result<()> {
    let resources = Resources { beside: needs::recovery(finds.len()), ..out.options.resources };
    resources.admit("the list of records", 0)?;
    let streams = plan::plan(input, finds)?;
    let is_usable = |block: &&Record| block.is_intact && block.header.codec(Layout::Lost).is_ok();
    let mut usable: Vec<Record> = Vec::new();
    for block in streams.iter().flat_map(|stream| stream.blocks.values().filter(is_usable)) {
        memory::push(&mut usable, *block);
    }
    let length_of = |stream: &Stream| stream.len.unwrap_or(stream.extent());
    let total = streams.iter().map(length_of).fold(0, u64::saturating_add);
    out.options.check_output(total)?;
    let holes = total - usable.iter().map(|block| block.header.len).sum::<u64>();
    if out.options.output_limit.is_none()
        && holes > input.len()?.saturating_mul(HOLE_ALLOWANCE.1).saturating_add(HOLE_ALLOWANCE.0)
    {
        return Err(Error::new(
            ErrorKind::OutputLimit,
            format!("the holes would take {holes} bytes of zeros, which is past the limit"),
        ));
    }

    let (mut blocks, mut data) = (Unpacker::new(Listed(usable.into_iter()), resources), Vec::new());
    for stream in &streams {
        let start = out.report.written;
        for block in stream.blocks.values().filter(is_usable) {
            // A linked block that fails its checksum stays in the window: later ones may copy what is right of it.
            match blocks.next_block(input, &mut data) {
                Err(error) if error.is_bad_input() => continue,
                result => result?,
            };
            out.lose(Some(start + block.header.offset - out.report.written))?;
            out.write(&data)?;
            while blocks.next_piece(&mut data) {
                out.write(&data)?;
            }
            out.report.blocks += 1;
        }
        out.lose(Some(start + length_of(stream) - out.report.written))?;
        if stream.len.is_none() {
            out.lose(None)?;
        }
    }
    Ok(())
}

fn recover_bz2(input: &mut Input<impl Read + Seek>, out: &mut Salvage<impl Write>) -> Result<()> {
    input.seek(0)?;
    if input.peek(1)?.is_empty() {
        return out.lose(None);
    }
    let mut blocks = Bz2Blocks::for_recovery(out.options.resources);
    loop {
        match blocks.next_block(input) {
            Ok(None) => return Ok(()),
            Ok(Some((_, mut block))) => {
                out.write(&block.chunk)?;
                while block.rest.expand(&mut block.chunk)? {
                    out.write(&block.chunk)?;
                }
                out.report.blocks += 1;
            }
            Err(error) if error.is_bad_input() => {
                out.lose(None)?;
                if !blocks.skip_to_next_magic(input)? {
                    return Ok(());
                }
            }
            Err(error) => return Err(error),
        }
    }
}
