//! Goes through all the contents of a file, whatever they are: streams of strz and bzip2, members of the formats that
//! the commands decode, any of these joined into one file, or plain bytes. What it cannot read is an error.

mod copy;
mod index_check;
mod member;
mod naming;
mod next_stream;
mod plain;

pub use copy::{Findings, Output, copy, test};
pub use member::{OpenUnpacker, Unpacked, Unpacker};
pub use naming::Naming;

use crate::base::input::Input;
use crate::base::memory;
use crate::error::{Error, ErrorKind, Result};
use crate::foreign::Foreign;
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::read::{InOrder, TrailingData};
use plain::Watch;
use std::io::Read;

/// Bytes that are no block of a stream are handed on in chunks of about this length.
pub const CHUNK_LEN: usize = 1 << 20;

/// What is known of a file beside its bytes, and how to read it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// What its name says.
    pub naming: Naming,
    /// Makes the decoders for other formats.
    pub open_unpacker: OpenUnpacker<'a>,
    /// For its streams of strz and bzip2.
    pub options: &'a DecodeOptions,
    /// Whether it may be plain. Otherwise that is an error.
    pub may_be_plain: bool,
}

/// Why the streams of a file were not read to its end.
pub struct Stop {
    pub fault: Error,
    /// Whether later blocks were taken from the input, which going on would leave out without a word.
    pub has_read_ahead: bool,
}

/// Takes the contents, in order.
pub trait Visitor {
    /// Whether more is wanted.
    fn is_wanted(&self) -> bool;

    /// Whether compressed blocks among plain bytes are a fault, since they are passed on as they are.
    fn needs_all_unpacked(&self) -> bool;

    /// Takes the blocks of `locator`, to the end of the input or to a fault.
    fn take_streams(&mut self, input: &mut Input<impl Read>, locator: &mut InOrder) -> Result<(), Stop>;

    /// Takes plain or unpacked bytes.
    fn take_bytes(&mut self, chunk: Vec<u8>) -> Result<()>;

    /// Finishes what it has taken, since more may be long in coming.
    fn drain(&mut self) -> Result<()>;

    /// Waits for the reader, which gave `WouldBlock`.
    fn await_input(&mut self) -> Result<()>;

    /// Learns that `fault` has ended a stream, and that the next starts at this offset of the input.
    fn note_cut(&mut self, fault: &Error, next: u64) -> Result<()>;
}

/// What comes next in a file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Streams(Format),
    Member(Foreign),
    Other,
}

/// Hands `visitor` the contents of `input`. Returns the bytes that follow them, where their format allows any.
pub fn visit(
    input: &mut Input<impl Read>,
    source: Source,
    visitor: &mut impl Visitor,
) -> Result<Option<TrailingData>> {
    let mut part = detect(input, visitor)?;
    if part == Part::Other && source.naming == Naming::Foreign(Foreign::Lzma) {
        // Only the usual header of that format can be told by content.
        part = Part::Member(Foreign::Lzma);
    }
    if part == Part::Other {
        return visit_plain(input, source, visitor).map(|()| None);
    }
    while visitor.is_wanted() {
        let start = input.offset();
        part = match part {
            Part::Streams(format) => {
                let mut locator = InOrder::open(input, 0..u64::MAX, source.options)?.searching_from(start);
                match visitor.take_streams(input, &mut locator) {
                    Ok(()) => return Ok(locator.trailing_data()),
                    Err(stop) => go_on_after(stop, input, (format, start), &locator, visitor)?,
                }
            }
            Part::Member(format) => {
                member::unpack(input, format, source.open_unpacker, visitor)?;
                if !visitor.is_wanted() {
                    break;
                }
                let end = input.offset();
                let has_more = retrying(visitor, || Ok(input.skip_zeros()?))?.unwrap_or(false);
                member::check_padding(format, end..input.offset(), has_more)?;
                match detect(input, visitor)? {
                    Part::Other if has_more => return member::read_trailing(input, format, end, visitor),
                    Part::Other => break,
                    next => next,
                }
            }
            Part::Other => break,
        };
    }
    Ok(None)
}

/// Repeats `read` until the reader is ready. `None` if nothing more is wanted by then.
fn retrying<T>(visitor: &mut impl Visitor, mut read: impl FnMut() -> Result<T>) -> Result<Option<T>> {
    while visitor.is_wanted() {
        match read() {
            Err(error) if error.is_transient() => visitor.await_input()?,
            result => return result.map(Some),
        }
    }
    Ok(None)
}

/// Reads only as far as the input could still be compressed, since more may be long in coming.
fn detect(input: &mut Input<impl Read>, visitor: &mut impl Visitor) -> Result<Part> {
    let is_open = |start: &[u8]| {
        let may_be_own = Format::Strz.may_begin(start) || Format::Bz2.may_begin(start);
        Foreign::may_begin(start) || (start.len() < Format::MAGIC_LEN && may_be_own)
    };
    while is_open(input.buffered()) && retrying(visitor, || Ok(input.read_more()?))? == Some(true) {}
    Ok(match (Format::detect(input.buffered()), Foreign::detect(input.buffered())) {
        (Some(format), _) => Part::Streams(format),
        (None, Some(format)) => Part::Member(format),
        (None, None) => Part::Other,
    })
}

/// Finds what follows the streams of `format` that began at `start`: another format, or after damage the next stream.
fn go_on_after(
    Stop { fault, has_read_ahead }: Stop,
    input: &mut Input<impl Read>,
    (format, start): (Format, u64),
    locator: &InOrder,
    visitor: &mut impl Visitor,
) -> Result<Part> {
    if has_read_ahead || !matches!(fault.kind(), ErrorKind::Damaged | ErrorKind::Truncated) {
        return Err(fault);
    }
    visitor.drain()?;
    if locator.is_between_streams() && fault.offset() == Some(input.offset()) {
        let next = detect(input, visitor)?;
        if next != Part::Other && next != Part::Streams(format) {
            return Ok(next);
        }
    }
    let from = fault.offset().unwrap_or(0).max(start + 1);
    if !matches!(retrying(visitor, || next_stream::find(input, format, from)), Ok(Some(true))) {
        return Err(fault);
    }
    visitor.note_cut(&fault, input.offset())?;
    Ok(Part::Streams(format))
}

fn visit_plain(input: &mut Input<impl Read>, source: Source, visitor: &mut impl Visitor) -> Result<()> {
    let mut watch = Watch::new(source.naming);
    if source.naming != Naming::Plain || !source.may_be_plain {
        // Nothing is given out of a file whose start shows that it is not plain.
        retrying(visitor, || Ok(input.peek(plain::HEAD_LEN).map(drop)?))?;
        let mut first_look = Watch::new(source.naming);
        first_look.observe(input.buffered());
        first_look.verdict()?;
    }
    if !source.may_be_plain {
        return Err(Error::new(ErrorKind::UnknownFormat, "not in strz, bzip2, gzip, xz or zstd format"));
    }
    while let Some(chunk) = retrying(visitor, || next_chunk(input))? {
        if chunk.is_empty() {
            watch.verdict()?;
            return if visitor.needs_all_unpacked() { watch.require_no_blocks() } else { Ok(()) };
        }
        watch.observe(&chunk);
        visitor.take_bytes(chunk)?;
        if input.may_block() {
            visitor.drain()?;
        }
    }
    Ok(())
}

/// The next bytes of plain input, and fewer if more may be long in coming. There are none at the end.
fn next_chunk(input: &mut Input<impl Read>) -> Result<Vec<u8>> {
    let mut chunk = Vec::new();
    while chunk.len() < CHUNK_LEN && (chunk.is_empty() || !input.may_block()) {
        match input.peek(1) {
            Err(error) if chunk.is_empty() => return Err(error.into()),
            Ok([]) | Err(_) => break,
            Ok(_) => memory::extend(&mut chunk, input.buffered()),
        }
        input.consume(input.buffered().len());
    }
    Ok(chunk)
}
