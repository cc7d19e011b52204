//! A reader with look-ahead that knows its offset and retries interrupted reads.

use super::memory;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// The first read is small, so that a small input touches little memory. Later ones grow.
const FIRST_READ: usize = 4 << 10;
const LONGEST_READ: usize = 64 << 10;

/// One read that is not interrupted.
pub fn read_some(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// One write that is not interrupted, and that takes something of `bytes`.
pub fn write_some(writer: &mut impl Write, bytes: &[u8]) -> io::Result<usize> {
    loop {
        match writer.write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            written => return written,
        }
    }
}

/// [`io::copy`] without that function's buffer on the stack. Returns the length.
pub fn copy_all(reader: &mut impl BufRead, writer: &mut (impl Write + ?Sized)) -> io::Result<u64> {
    let mut total = 0;
    while let chunk @ [_, ..] = reader.fill_buf()? {
        let len = chunk.len();
        writer.write_all(chunk)?;
        reader.consume(len);
        total += len as u64;
    }
    Ok(total)
}

/// The reader and what was read ahead.
#[derive(Debug)]
pub struct Input<R> {
    reader: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    read_len: usize,
    last_read_was_short: bool,
    is_at_end: bool,
}

impl<R> Input<R> {
    /// Counts offsets from where `reader` stands.
    pub fn new(reader: R) -> Self {
        let (buffer, read_len) = (Vec::new(), FIRST_READ);
        Self {
            reader,
            buffer,
            start: 0,
            end: 0,
            offset: 0,
            read_len,
            last_read_was_short: false,
            is_at_end: false,
        }
    }

    /// The underlying reader.
    pub fn reader(&self) -> &R {
        &self.reader
    }

    pub fn reader_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Starts again at offset 0, and keeps the buffer.
    pub fn reset(&mut self) {
        self.forget_buffer();
        (self.offset, self.last_read_was_short, self.is_at_end) = Default::default();
    }

    /// Gives up the reader, and what was read ahead.
    pub fn into_reader(self) -> R {
        self.reader
    }

    /// The same input, to be continued from another reader.
    pub fn with_reader<S>(self, reader: S) -> Input<S> {
        let Self { buffer, start, end, offset, read_len, last_read_was_short, is_at_end, .. } = self;
        Input { reader, buffer, start, end, offset, read_len, last_read_was_short, is_at_end }
    }

    /// The offset of the first byte not read yet.
    pub fn read_offset(&self) -> u64 {
        self.offset + (self.end - self.start) as u64
    }

    /// Forgets the buffered bytes from `offset` on, so that they are read again.
    pub fn unread_from(&mut self, offset: u64) {
        self.end =
            self.start + offset.saturating_sub(self.offset).min((self.end - self.start) as u64) as usize;
    }

    fn forget_buffer(&mut self) {
        self.start = 0;
        self.end = 0;
    }

    /// The offset of the first byte not consumed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// What was read and not consumed.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Passes over `len` buffered bytes.
    pub fn consume(&mut self, len: usize) {
        debug_assert!(len <= self.end - self.start);
        self.start += len;
        self.offset += len as u64;
    }

    /// Puts back `bytes`, which are the last that were consumed.
    pub fn unread(&mut self, mut bytes: Vec<u8>) {
        self.offset -= bytes.len() as u64;
        memory::extend(&mut bytes, self.buffered());
        (self.start, self.end, self.buffer) = (0, bytes.len(), bytes);
    }

    /// Whether the reader gave all that it had, so that the next read may wait for a long time.
    pub fn may_block(&self) -> bool {
        self.last_read_was_short && self.start == self.end
    }
}

impl<R: Read> Input<R> {
    /// Reads once more. Returns false at the end of the input.
    pub fn read_more(&mut self) -> io::Result<bool> {
        if self.is_at_end {
            return Ok(false);
        }
        // Moving the rest down only when that frees half its length keeps the cost linear.
        if self.start >= (self.end - self.start).div_ceil(2) {
            self.buffer.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        let output = &mut memory::at_least(&mut self.buffer, self.end + self.read_len)[self.end..];
        let len = read_some(&mut self.reader, output)?;
        self.last_read_was_short = len < output.len();
        self.is_at_end = len == 0;
        if len == output.len() {
            self.read_len = LONGEST_READ.min(2 * self.read_len);
        }
        self.end += len;
        Ok(len > 0)
    }

    /// The buffered bytes: at least `len`, unless the input ends first.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.end - self.start < len && self.read_more()? {}
        Ok(self.buffered())
    }

    /// Makes `out` the next `len` bytes. If the input ends first, it is what there was, and the
    /// result is false. `out` grows with the bytes that really come.
    pub fn read_into(&mut self, len: usize, out: &mut Vec<u8>) -> io::Result<bool> {
        self.resume_into(len, out, &mut 0)
    }

    /// The same, where an earlier call that failed has `filled` some of `out` already.
    pub fn resume_into(&mut self, len: usize, out: &mut Vec<u8>, filled: &mut usize) -> io::Result<bool> {
        out.truncate(len);
        while *filled < len {
            if *filled == out.len() {
                let grown = len.min(filled.saturating_mul(2) + (1 << 20));
                memory::reserve(out, grown);
                out.resize(grown, 0);
            }
            let output = &mut out[*filled..];
            if self.start == self.end && output.len() > self.read_len && !self.is_at_end {
                // The last byte goes through the buffer, which then shows whether more is waiting.
                let direct = output.len() - 1;
                let read = read_some(&mut self.reader, &mut output[..direct])?;
                self.forget_buffer();
                self.is_at_end = read == 0;
                self.offset += read as u64;
                *filled += read;
                continue;
            }
            let taken = self.peek(1)?.len().min(output.len());
            if taken == 0 {
                break;
            }
            output[..taken].copy_from_slice(&self.buffered()[..taken]);
            self.consume(taken);
            *filled += taken;
        }
        out.truncate(*filled);
        Ok(*filled == len)
    }

    /// Passes over the bytes before `offset`. Returns false if the input ends first.
    pub fn skip_to(&mut self, offset: u64) -> io::Result<bool> {
        while self.offset < offset {
            let len = (offset - self.offset).min(self.peek(1)?.len() as u64);
            if len == 0 {
                return Ok(false);
            }
            self.consume(len as usize);
        }
        Ok(true)
    }

    /// Passes over zero bytes. Returns false if the input ends with them.
    pub fn skip_zeros(&mut self) -> io::Result<bool> {
        loop {
            let zeros = self.peek(1)?.iter().take_while(|&&byte| byte == 0).count();
            self.consume(zeros);
            if zeros == 0 {
                return Ok(self.start < self.end);
            }
        }
    }
}

impl<R: Read + Seek> Input<R> {
    /// Goes on from `offset`. The reader stood at its start when it was given.
    pub fn seek(&mut self, offset: u64) -> io::Result<()> {
        let buffer_offset = self.offset - self.start as u64;
        match offset.checked_sub(buffer_offset).filter(|&place| place <= self.end as u64 && self.end > 0) {
            Some(place) => {
                self.start = place as usize;
                self.offset = offset;
            }
            None => self.jump(SeekFrom::Start(offset))?,
        }
        Ok(())
    }

    fn jump(&mut self, to: SeekFrom) -> io::Result<()> {
        // The buffer is emptied first. If this seek fails, the next one then moves the reader again.
        self.forget_buffer();
        self.read_len = FIRST_READ;
        self.last_read_was_short = false;
        self.is_at_end = false;
        self.offset = self.reader.seek(to)?;
        Ok(())
    }

    /// Goes to the end, and returns its offset.
    pub fn len(&mut self) -> io::Result<u64> {
        self.jump(SeekFrom::End(0)).map(|()| self.offset)
    }

    /// The bytes of `range`, or as many as there are.
    pub fn read_at(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.seek(range.start)?;
        self.read_into(range.end.saturating_sub(range.start).try_into().unwrap_or(usize::MAX), &mut bytes)?;
        Ok(bytes)
    }

    /// Where the zero bytes that end at `end` start.
    pub fn skip_zeros_before(&mut self, mut end: u64) -> io::Result<u64> {
        while end > 0 {
            let start = end.saturating_sub(FIRST_READ as u64);
            if let Some(last) = self.read_at(start..end)?.iter().rposition(|&byte| byte != 0) {
                return Ok(start + last as u64 + 1);
            }
            end = start;
        }
        Ok(0)
    }
}
