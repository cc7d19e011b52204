//! Decompresses with next to no work on the calling thread, which on many cores could not keep up.
//!
//! A `.strz` block's header tells where its bytes belong, so its worker writes them. A `.bz2` block's offset is known
//! only once all the blocks before it are decoded. So it goes back to the workers, each of which writes one block
//! before it decodes the next into the same buffer. Linked blocks are written by the calling thread.

use crate::base::input::Input;
use crate::codec::Workspace;
use crate::container::block::Block;
use crate::error::{Error, ErrorKind, Result, catching};
use crate::options::DecodeOptions;
use crate::read::{Bytes, Chunks, Consumer, Engine, InOrder, Locator, SharedFile, Step, TrailingData};
use std::collections::VecDeque;
use std::io::{self, Read, Seek};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Decompresses into anything that can be written at offsets, such as a file or shared memory. The workers write
/// their blocks themselves, so on many cores it is much faster than a [`Decoder`](crate::Decoder).
/// [`decompress_file`](crate::decompress_file) sets it up for two files.
///
/// ```
/// use std::sync::{Arc, Mutex};
///
/// let packed = strz::compress(b"banana")?;
/// let output = Arc::new(Mutex::new([0; 6]));
/// let shared = Arc::clone(&output);
/// let mut decoder = strz::ScatterDecoder::new(std::io::Cursor::new(packed), &strz::DecodeOptions::new());
/// let len = decoder.scatter(move |offset, bytes| {
///     shared.lock().unwrap()[offset as usize..][..bytes.len()].copy_from_slice(bytes);
///     Ok(())
/// })?;
/// assert_eq!((len, &*output.lock().unwrap()), (6, b"banana"));
/// # Ok::<(), strz::Error>(())
/// ```
pub struct ScatterDecoder<R> {
    reader: R,
    file: Option<SharedFile>,
    options: DecodeOptions,
    trailing: Option<TrailingData>,
}

impl<R: Read + Seek> ScatterDecoder<R> {
    /// A decoder for the file that is all of `reader`. It reads nothing yet.
    pub fn new(reader: R, options: &DecodeOptions) -> Self {
        Self { reader, file: None, options: options.clone(), trailing: None }
    }

    /// Lets the workers read their blocks too, so that the reader seeks past most of the file.
    /// `read_at(offset, buffer)` reads the same file, and returns how many bytes it has read: 0 only at the end.
    #[must_use]
    pub fn shared_input(
        self,
        read_at: impl Fn(u64, &mut [u8]) -> io::Result<usize> + Send + Sync + 'static,
    ) -> Self {
        Self { file: Some(SharedFile::new(read_at)), ..self }
    }

    /// Calls `write_at(offset, bytes)` once for each stretch of the original, from any thread and in any order, and
    /// returns the original's length. Only verified bytes are written, and none once it has returned. After an error
    /// the output has gaps.
    pub fn scatter(
        &mut self,
        write_at: impl Fn(u64, &[u8]) -> io::Result<()> + Send + Sync + 'static,
    ) -> Result<u64> {
        self.trailing = None;
        self.reader.rewind()?;
        let output = Arc::new(Output { write_at: Box::new(write_at), backlog: Mutex::default() });
        let mut engine = Engine::new(Arc::clone(&output), &self.options);
        engine.file.clone_from(&self.file);
        let result = catching(|| self.run(&mut engine, &output));
        engine.restart();
        result
    }

    /// Once all is written: the bytes that followed the last stream of a `.bz2` file, if any did.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        self.trailing
    }

    fn run(&mut self, engine: &mut Engine<Output>, output: &Output) -> Result<u64> {
        let mut input = Input::new(&mut self.reader);
        let mut locator = Skipping(InOrder::open(&mut input, 0..u64::MAX, &self.options)?, self.file.clone());
        let (mut len, mut most_guesses) = (0, 0);
        while let Some(block) = engine.next(&mut input, &mut locator)? {
            len = block.original.end;
            let Bytes::Chunks(chunks) = block.bytes else {
                engine.write_out(block.bytes, output.writer_at(block.original.start))?;
                continue;
            };
            output.backlog().waiting.push_back((block.original.start, chunks));
            output.backlog().unwritten += 1;
            // Blocks wait only in the memory that guesses had.
            most_guesses = most_guesses.max(engine.guess_count());
            std::iter::from_fn(|| output.write_oldest(most_guesses))
                .for_each(|spent| engine.outputs.give(spent));
            output.backlog().failure.take().map_or(Ok(()), Err)?;
        }
        let left = output.backlog().waiting.len();
        engine.free_buffers(left)?;
        output.backlog().failure.take().map_or(Ok(()), Err)?;
        if output.backlog().unwritten > 0 {
            return Err(Error::new(ErrorKind::Internal, "internal error: a block was not written"));
        }
        self.trailing = locator.0.trailing_data();
        Ok(len)
    }
}

opaque_debug::implement!(ScatterDecoder<R>);

/// Seeks past the blocks that the workers read from the shared file.
struct Skipping(InOrder, Option<SharedFile>);

impl<R: Read + Seek> Locator<R> for Skipping {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let Self(locator, Some(file)) = self else { return self.0.step(input) };
        if locator.understood_len(input) > input.read_offset() {
            // A `.bz2` block shares its last byte with what follows it.
            input.seek(locator.understood_len(input) - 1)?;
        }
        let mut step = locator.step(input)?;
        // The memory that a linked block needs shows only in its body, so the engine reads that.
        if let Step::Block(job) = &mut step
            && !job.block.header.is_linked()
        {
            job.body_at = Some((file.clone(), input.offset()));
            input.seek(input.offset() + job.block.header.body_len)?;
        }
        Ok(step)
    }

    fn follow(&mut self, end: u64, len: u64, crc: u32) {
        Locator::<R>::follow(&mut self.0, end, len, crc);
    }
}

/// The `.bz2` blocks that are not written yet. They are no part of any job, since a job may be cancelled.
#[derive(Default)]
struct Backlog {
    /// Those that no thread has taken, each with its offset.
    waiting: VecDeque<(u64, Chunks)>,
    unwritten: usize,
    failure: Option<Error>,
}

type WriteAt = dyn Fn(u64, &[u8]) -> io::Result<()> + Send + Sync;

struct Output {
    write_at: Box<WriteAt>,
    backlog: Mutex<Backlog>,
}

impl Output {
    fn backlog(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A function that writes on from `offset`.
    fn writer_at(&self, mut offset: u64) -> impl FnMut(&[u8]) -> Result<()> {
        move |bytes| Ok((self.write_at)(offset, bytes).map(|()| offset += bytes.len() as u64)?)
    }

    /// Writes the oldest block, if more than `spared` are waiting, and returns its buffer.
    fn write_oldest(&self, spared: usize) -> Option<Vec<u8>> {
        let mut backlog = self.backlog();
        let (offset, chunks) = (backlog.waiting.len() > spared).then(|| backlog.waiting.pop_front())??;
        drop(backlog);
        let written = catching(|| chunks.drain(self.writer_at(offset)));
        let mut backlog = self.backlog();
        backlog.unwritten -= usize::from(written.is_ok());
        written.map_err(|error| _ = backlog.failure.get_or_insert(error)).ok()
    }
}

impl Consumer for Output {
    type Taken = ();

    fn take(
        &self,
        work: &mut Workspace,
        block: &mut Block,
        start: u64,
        output: &mut Vec<u8>,
    ) -> Result<Option<()>> {
        block.decode(work, output)?;
        self.writer_at(start)(output).map(Some)
    }

    fn free_buffer(&self) -> Option<Vec<u8>> {
        self.write_oldest(0)
    }
}
