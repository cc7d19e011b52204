//! The decoder for tokio.

use super::BUFFER_LEN;
use super::offload::Offload;
use crate::adapters::buffered_decompressor::BufferedDecompressor;
use crate::adapters::progress::Status;
use crate::error::{Error, Fuse, Result};
use crate::options::DecodeOptions;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncBufRead, AsyncRead, ReadBuf};

const READ_LEN: usize = 32 << 10;
/// While the reader has more at once, this much is gathered for a step, so that the step has blocks for several threads.
const MAX_GATHERED: usize = 2 << 20;

/// Decompresses `.strz` or `.bz2`, told by content, in bounded memory and without blocking the executor.
///
/// It reads all concatenated streams, and yields each block once that has arrived and its checksum holds. Input that
/// ends within a stream is an error.
///
/// What [`AsyncEncoder`](crate::AsyncEncoder) says of threads, dropped futures and errors holds here too.
pub struct AsyncDecoder<R> {
    reader: R,
    decompressor: Offload<BufferedDecompressor>,
    buffer: Box<[u8]>,
    /// How much was read since the last step.
    gathered: usize,
    /// The reader's error, which waits for the bytes that came before it.
    read_error: Option<Error>,
    fuse: Fuse,
    total_in: u64,
    total_out: u64,
}

impl<R: AsyncRead + Unpin> AsyncDecoder<R> {
    /// A decoder with the default options. It reads nothing yet.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &DecodeOptions::new())
    }

    /// A decoder with `options`.
    pub fn with_options(reader: R, options: &DecodeOptions) -> Self {
        Self {
            reader,
            decompressor: Offload::Here(Box::new(BufferedDecompressor::new(options))),
            buffer: vec![0; READ_LEN].into(),
            gathered: 0,
            read_error: None,
            fuse: Fuse::default(),
            total_in: 0,
            total_out: 0,
        }
    }

    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The underlying reader. Reading from it takes bytes out of the stream.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Gives up the underlying reader, which may have been read ahead.
    pub fn into_inner(self) -> R {
        self.reader
    }

    /// How many compressed bytes it has decoded.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// How many bytes it has yielded.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// Ready once there is output, or at the end.
    fn poll_output(&mut self, context: &mut Context) -> Poll<Result<()>> {
        self.fuse.check()?;
        let first_gathered = self.gathered;
        loop {
            let decompressor = ready!(self.decompressor.poll(context))?;
            self.total_in = decompressor.total_in();
            if !decompressor.output().is_empty() {
                return Poll::Ready(Ok(()));
            } else if decompressor.status == Status::Done {
                return Poll::Ready(decompressor.fuse.check());
            }
            let wants_input = decompressor.status == Status::NeedsInput && !decompressor.is_at_end;
            if wants_input && self.read_error.is_none() && self.gathered < MAX_GATHERED {
                if self.gathered >= first_gathered + BUFFER_LEN {
                    // Other tasks get their turn.
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                let mut buffer = ReadBuf::new(&mut self.buffer);
                match Pin::new(&mut self.reader).poll_read(context, &mut buffer) {
                    Poll::Pending if !decompressor.has_work() => return Poll::Pending,
                    Poll::Pending => {}
                    Poll::Ready(read) => {
                        decompressor.is_at_end = read.is_ok() && buffer.filled().is_empty();
                        self.gathered += buffer.filled().len();
                        self.read_error =
                            read.map_err(Error::from).and_then(|()| decompressor.push(buffer.filled())).err();
                        continue;
                    }
                }
            } else if let Some(error) = self.read_error.take_if(|_| !decompressor.has_work()) {
                return Poll::Ready(self.fuse.watch(Err(error)));
            }
            self.gathered = 0;
            self.decompressor.start(BufferedDecompressor::step);
        }
    }
}

impl<R: AsyncRead + Unpin> AsyncBufRead for AsyncDecoder<R> {
    fn poll_fill_buf(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<&[u8]>> {
        let this = self.get_mut();
        ready!(this.poll_output(context))?;
        Poll::Ready(Ok(this.decompressor.here().map_or(&[], |decompressor| decompressor.output())))
    }

    fn consume(self: Pin<&mut Self>, len: usize) {
        let this = self.get_mut();
        this.total_out += this.decompressor.here().map_or(0, |decompressor| decompressor.consume(len));
    }
}

impl<R: AsyncRead + Unpin> AsyncRead for AsyncDecoder<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        if buffer.remaining() > 0 {
            let ready = ready!(self.as_mut().poll_fill_buf(context))?;
            let len = ready.len().min(buffer.remaining()).min(BUFFER_LEN);
            buffer.put_slice(&ready[..len]);
            self.consume(len);
        }
        Poll::Ready(Ok(()))
    }
}

opaque_debug::implement!(AsyncDecoder<R>);
