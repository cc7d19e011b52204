//! A `.bz2` block's offset is known only once all before it are decoded. So it goes back to the workers, each of which
//! writes one before it decodes its own into the same buffer.

use super::Put;
use crate::base::input::Input;
use crate::bz2::decode::Decoded;
use crate::error::{Error, ErrorKind, Result, catching};
use crate::pipeline::Resources;
use crate::stream::bz2_blocks::Bz2Blocks;
use crate::stream::shared_file::SharedFile;
use crate::stream::trailing::TrailingData;
use std::collections::VecDeque;
use std::io::{Read, Seek};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Default)]
struct State {
    /// Blocks, each with its offset.
    waiting: VecDeque<(u64, Decoded)>,
    written: u64,
    failure: Option<Error>,
}

/// The blocks that are not written yet. They are no part of any job, since a job may be cancelled.
struct Backlog {
    state: Mutex<State>,
    put: Put,
}

impl Backlog {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes the oldest block, if more than `spared` are waiting, and returns its buffer.
    fn write_one(&self, spared: usize) -> Option<Vec<u8>> {
        let mut state = self.lock();
        let (mut offset, mut block) = (state.waiting.len() > spared).then(|| state.waiting.pop_front())??;
        drop(state);
        let result = catching(|| {
            loop {
                (self.put)(offset, &block.chunk)?;
                offset += block.chunk.len() as u64;
                if !block.rest.expand(&mut block.chunk)? {
                    return Ok(());
                }
            }
        });
        match result {
            Ok(()) => self.lock().written += block.len,
            Err(error) => _ = self.lock().failure.get_or_insert(error),
        }
        Some(block.chunk)
    }

    fn check(&self) -> Result<()> {
        self.lock().failure.take().map_or(Ok(()), Err)
    }
}

/// Returns the length of the original, and what trails the last stream.
pub fn scatter(
    input: &mut Input<impl Read + Seek>,
    file: Option<SharedFile>,
    resources: Resources,
    put: Put,
) -> Result<(u64, Option<TrailingData>)> {
    let backlog = Arc::new(Backlog { state: Mutex::default(), put });
    let (mut blocks, mut len, skips, shared) =
        (Bz2Blocks::new(resources), 0, file.is_some(), Arc::clone(&backlog));
    blocks.lookahead().delegate(file, move || shared.write_one(0));
    let mut most_guesses = 0;
    while let Some((bits, block)) = blocks.next_block(input)? {
        let end = len + block.len;
        backlog.lock().waiting.push_back((std::mem::replace(&mut len, end), block));
        // Blocks wait only in the room that guesses had.
        most_guesses = most_guesses.max(blocks.lookahead().guess_count());
        while let Some(chunk) = backlog.write_one(most_guesses) {
            blocks.recycle(chunk);
        }
        backlog.check()?;
        if skips {
            input.seek(bits.end / 8)?;
        }
    }
    let left = backlog.lock().waiting.len();
    blocks.lookahead().finish_chores(left)?;
    backlog.check()?;
    if backlog.lock().written != len {
        return Err(Error::new(ErrorKind::Internal, "internal error: a block was not written"));
    }
    Ok((len, blocks.trailing_data()))
}
