//! The compressor that does no I/O.

use super::progress::{Progress, Status};
use crate::error::{Error, ErrorKind, Fuse, Result, catching};
use crate::options::{Options, Parameters};
use crate::write::{BlockWriter, Goal, Outbox, writer_for};

/// Compresses from one slice into another, for callers that have no [`Write`](std::io::Write) to lend.
///
/// However input and output are cut into slices, the stream is the same. A call works for about one block's
/// time per block of its input; with threads it waits only when they are all busy. After an error every
/// call fails, until [`Self::reset`].
///
/// ```
/// use strz::{Compressor, Options, Status};
///
/// let mut compressor = Compressor::new(&Options::new())?;
/// let (mut input, mut buffer, mut packed) = (&b"to be or not to be"[..], [0; 16], Vec::new());
/// loop {
///     let progress = match input {
///         [] => compressor.finish(&mut buffer)?,
///         _ => compressor.compress(input, &mut buffer)?,
///     };
///     input = &input[progress.read()..];
///     packed.extend_from_slice(&buffer[..progress.written()]);
///     if progress.status() == Status::Done {
///         break;
///     }
/// }
/// assert_eq!(strz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), strz::Error>(())
/// ```
pub struct Compressor {
    pub(super) blocks: Box<dyn BlockWriter>,
    outbox: Outbox,
    is_finishing: bool,
    pub(super) fuse: Fuse,
    total_in: u64,
    total_out: u64,
}

impl Compressor {
    /// A compressor for one stream. Fails if `options` are not valid.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self::with_parameters(options.resolve()?))
    }

    pub(super) fn with_parameters(parameters: Parameters) -> Self {
        Self {
            blocks: writer_for(parameters),
            outbox: Outbox::default(),
            is_finishing: false,
            fuse: Fuse::default(),
            total_in: 0,
            total_out: 0,
        }
    }

    /// Takes input and gives output until one of them runs out. It is an error once [`Self::finish`] was called.
    pub fn compress(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress> {
        let (mut read, mut written) = (0, 0);
        loop {
            let progress = self.fill(Goal::Ready, &mut output[written..])?;
            written += progress.written;
            match progress.status {
                Status::Done if read < input.len() => read += self.take(&input[read..])?,
                Status::Done => return Ok(Progress { read, written, status: Status::NeedsInput }),
                status => return Ok(Progress { read, written, status }),
            }
        }
    }

    /// Ends the current block and gives out all that was compressed. Repeat it until it is [`Status::Done`].
    /// A `.bz2` block does not end on a byte, and its last few bits wait for what follows.
    pub fn flush(&mut self, output: &mut [u8]) -> Result<Progress> {
        self.fill(Goal::Flushed, output)
    }

    /// Gives out the rest and the end of the stream. Repeat it until it is [`Status::Done`].
    pub fn finish(&mut self, output: &mut [u8]) -> Result<Progress> {
        self.fill(Goal::Finished, output)
    }

    /// Says that a flush or the finish comes after exactly `len` more bytes of input.
    ///
    /// It matters only for matching libbz2 when that is given its last input with `BZ_FLUSH` or `BZ_FINISH`:
    /// a last byte that would start a `.bz2` block of its own then stays in the full block before it.
    /// Without this call the bytes are those of `BZ_RUN`, and so of the `bzip2` command.
    pub fn announce_end(&mut self, len: usize) {
        self.blocks.announce_end(len);
    }

    /// Fails, naming the need, if it is plain already that an input of `len` bytes will not fit in memory.
    #[doc(hidden)]
    pub fn admit_input(&self, len: u64) -> Result<()> {
        self.blocks.admit_input(len)
    }

    /// Starts a new stream with the same options, and forgets what is left of this one, a failure too. It keeps its
    /// buffers and threads, which saves time on many small messages.
    pub fn reset(&mut self) {
        self.outbox.clear();
        self.is_finishing = false;
        self.fuse = Fuse::default();
        self.total_in = 0;
        self.total_out = 0;
        // If there is no memory even for this, the next call says so.
        _ = self.fuse.watch(catching(|| {
            self.blocks.reset();
            Ok(())
        }));
    }

    /// How many bytes of this stream were taken.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// How many bytes of this stream were given out.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    fn fill(&mut self, goal: Goal, output: &mut [u8]) -> Result<Progress> {
        let mut written = 0;
        loop {
            let ready = self.next_output(goal)?;
            if ready.is_empty() || written == output.len() {
                let status = if ready.is_empty() { Status::Done } else { Status::NeedsOutput };
                return Ok(Progress { read: 0, written, status });
            }
            let len = ready.len().min(output.len() - written);
            output[written..][..len].copy_from_slice(&ready[..len]);
            written += len;
            self.consume_output(len);
        }
    }

    /// The bytes that must go out next on the way to `goal`; empty once that is reached.
    pub(super) fn next_output(&mut self, goal: Goal) -> Result<&[u8]> {
        self.fuse.check()?;
        if self.is_finishing && goal == Goal::Ready {
            return Err(finished_error());
        }
        self.is_finishing |= goal == Goal::Finished;
        while self.outbox.peek().is_empty()
            && self.fuse.watch(catching(|| self.blocks.step(goal, &mut self.outbox)))?
        {}
        Ok(self.outbox.peek())
    }

    pub(super) fn consume_output(&mut self, len: usize) {
        let len = len.min(self.outbox.peek().len());
        self.outbox.consume(len);
        self.total_out += len as u64;
    }

    /// Takes some of `input`, which is not empty. [`Goal::Ready`] was reached.
    pub(super) fn take(&mut self, input: &[u8]) -> Result<usize> {
        let taken = self.fuse.watch(catching(|| self.blocks.take(input, &mut self.outbox)));
        taken.inspect(|&len| self.total_in += len as u64)
    }
}

pub fn finished_error() -> Error {
    Error::new(ErrorKind::InvalidOptions, "the stream is finished and takes no more input")
}

opaque_debug::implement!(Compressor);
