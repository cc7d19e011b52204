//! The encoder for tokio.

use super::BUFFER_LEN;
use super::offload::Offload;
use crate::adapters::compressor::{Compressor, finished_error};
use crate::base::memory;
use crate::error::{Fuse, Result, catching};
use crate::options::Options;
use crate::write::Goal;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::io::AsyncWrite;

/// A compressor with buffers on both sides.
struct BufferedCompressor {
    compressor: Compressor,
    /// The input, and how much of it is taken.
    input: Vec<u8>,
    taken: usize,
    /// The output, and how much of it is written.
    output: Vec<u8>,
    sent: usize,
    /// Which goal the last step has reached, if any. If it failed, every later one fails alike.
    reached: Result<Option<Goal>>,
}

impl BufferedCompressor {
    /// Works toward `goal` until the buffer is full. The output so far is all written.
    fn step(&mut self, goal: Goal) -> Result<Option<Goal>> {
        self.output.clear();
        self.sent = 0;
        while self.output.len() < BUFFER_LEN {
            let input = &self.input[self.taken..];
            match self.compressor.next_output(if input.is_empty() { goal } else { Goal::Ready })? {
                [] if input.is_empty() => return Ok(Some(goal)),
                [] => self.taken += self.compressor.take(input)?,
                ready => {
                    let len = ready.len().min(BUFFER_LEN - self.output.len());
                    memory::extend(&mut self.output, &ready[..len]);
                    self.compressor.consume_output(len);
                }
            }
        }
        Ok(None)
    }
}

/// Compresses what is written to it, in parallel and in bounded memory, without blocking the executor.
///
/// `shutdown` finishes the stream, and then shuts the writer down. Without it the stream gets no end, and no decoder
/// takes it for complete. `flush` ends the current block early, as with [`Encoder`](crate::Encoder).
///
/// The work is done on threads of its own, so any runtime will do; only where none can start, a poll does it. A future that is
/// dropped loses no byte that a write has accepted. After an error every call fails, unless it was `WouldBlock`,
/// `TimedOut` or `Interrupted`. Pin a writer that is not [`Unpin`] with [`Box::pin`].
///
/// ```
/// use tokio::io::{AsyncReadExt, AsyncWriteExt};
///
/// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
/// let mut encoder = strz::AsyncEncoder::new(Vec::new());
/// encoder.write_all(b"to be or not to be").await?;
/// encoder.shutdown().await?;
///
/// let mut text = String::new();
/// strz::AsyncDecoder::new(&encoder.get_ref()[..]).read_to_string(&mut text).await?;
/// assert_eq!(text, "to be or not to be");
/// # Ok::<(), std::io::Error>(()) })?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the stream is complete only after `shutdown`"]
pub struct AsyncEncoder<W> {
    writer: W,
    buffered: Offload<BufferedCompressor>,
    /// What was accepted since the last step began.
    accepted: Vec<u8>,
    is_finishing: bool,
    fuse: Fuse,
    total_in: u64,
    total_out: u64,
}

impl<W: AsyncWrite + Unpin> AsyncEncoder<W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::around(writer, Compressor::with_parameters(Default::default()))
    }

    /// An encoder with `options`. Fails if they are not valid.
    pub fn with_options(writer: W, options: &Options) -> Result<Self> {
        Ok(Self::around(writer, Compressor::new(options)?))
    }

    fn around(writer: W, compressor: Compressor) -> Self {
        let reached = Ok(Some(Goal::Ready));
        let buffered = BufferedCompressor {
            compressor,
            input: Vec::new(),
            taken: 0,
            output: Vec::new(),
            sent: 0,
            reached,
        };
        Self {
            writer,
            buffered: Offload::Here(Box::new(buffered)),
            accepted: Vec::new(),
            is_finishing: false,
            fuse: Fuse::default(),
            total_in: 0,
            total_out: 0,
        }
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The underlying writer. Writing to it damages the stream.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// Gives up the underlying writer. Unless `shutdown` has succeeded, the stream is left incomplete.
    pub fn into_inner(self) -> W {
        self.writer
    }

    /// How many bytes it has accepted.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// How many bytes it has written to the underlying writer.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// [`Goal::Ready`] counts as reached as soon as a step has taken over the accepted bytes.
    fn poll_reach(&mut self, context: &mut Context, goal: Goal) -> Poll<Result<()>> {
        self.fuse.check()?;
        loop {
            let buffered = ready!(self.buffered.poll(context))?;
            while let unsent @ [_, ..] = &buffered.output[buffered.sent..] {
                let written = match ready!(Pin::new(&mut self.writer).poll_write(context, unsent)) {
                    Ok(0) => Err(io::ErrorKind::WriteZero.into()),
                    written => written,
                };
                let len = self.fuse.watch(written.map_err(Into::into))?;
                buffered.sent += len;
                self.total_out += len as u64;
            }
            let reached =
                self.fuse.watch(buffered.reached.as_ref().copied().map_err(|error| error.repeat()))?;
            let takes_over = buffered.taken == buffered.input.len() && !self.accepted.is_empty();
            if takes_over {
                std::mem::swap(&mut buffered.input, &mut self.accepted);
                buffered.taken = 0;
                self.accepted.clear();
            } else if reached == Some(goal) && self.accepted.is_empty() {
                return Poll::Ready(Ok(()));
            }
            // A flush or the end comes only after all that was accepted.
            let next_goal = if self.accepted.is_empty() { goal } else { Goal::Ready };
            self.buffered.start(move |buffered| buffered.reached = catching(|| buffered.step(next_goal)));
            if takes_over && goal == Goal::Ready {
                return Poll::Ready(Ok(()));
            }
        }
    }
}

impl<W: AsyncWrite + Unpin> AsyncWrite for AsyncEncoder<W> {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let this = self.get_mut();
        this.fuse.check()?;
        if this.is_finishing {
            return Poll::Ready(Err(finished_error().into()));
        } else if this.accepted.len() == BUFFER_LEN {
            ready!(this.poll_reach(context, Goal::Ready))?;
        }
        let len = bytes.len().min(BUFFER_LEN - this.accepted.len());
        catching(|| {
            memory::extend(&mut this.accepted, &bytes[..len]);
            Ok(())
        })?;
        this.total_in += len as u64;
        Poll::Ready(Ok(len))
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        ready!(this.poll_reach(context, if this.is_finishing { Goal::Finished } else { Goal::Flushed }))?;
        let flushed = ready!(Pin::new(&mut this.writer).poll_flush(context));
        Poll::Ready(Ok(this.fuse.watch(flushed.map_err(Into::into))?))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        this.is_finishing = true;
        ready!(this.poll_reach(context, Goal::Finished))?;
        let shut_down = ready!(Pin::new(&mut this.writer).poll_shutdown(context));
        Poll::Ready(Ok(this.fuse.watch(shut_down.map_err(Into::into))?))
    }
}

opaque_debug::implement!(AsyncEncoder<W>);
