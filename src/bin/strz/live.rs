//! `--flush-timeout`: compresses input that comes slowly, so that readers see it soon and a signal loses none of it.

use crate::cleanup::Grace;
use crate::common::waiting::{Direction, wait, wait_for_either};
use crate::failure::Failure;
use crate::files::input::InputFile;
use std::io::{Read, Write};
use std::time::{Duration, Instant};
use strz::tools::has_blocks_in_flight;
use strz::{Encoder, Options};

/// While the workers have blocks, they are asked for them this often.
const COLLECTING_INTERVAL: Duration = Duration::from_millis(5);

/// After a signal it writes all that it has read, and the process ends. It writes no end of the stream then, since the
/// input may be incomplete.
pub fn compress(
    options: &Options,
    timeout: Duration,
    input: &mut InputFile,
    output: &mut dyn Write,
) -> Result<(), Failure> {
    let (grace, mut encoder) = (Grace::begin()?, Encoder::with_options(output, options)?);
    let (mut buffer, mut waiting_since) = (vec![0; 1 << 17], None::<Instant>);
    while !grace.is_signalled() {
        // Input that keeps coming fills its blocks by itself.
        if wait(input.file(), Direction::In, Some(Duration::ZERO)) {
            match input.read(&mut buffer)? {
                0 if grace.is_signalled() => break,
                0 => return Ok(encoder.finish().map(drop)?),
                len => {
                    waiting_since.get_or_insert_with(Instant::now);
                    encoder.write_all(&buffer[..len])?;
                }
            }
            continue;
        }
        let left = waiting_since.map(|since| timeout.saturating_sub(since.elapsed()));
        if left == Some(Duration::ZERO) {
            encoder.flush()?;
            waiting_since = None;
        } else {
            // A write of nothing gives out the blocks that are finished.
            _ = encoder.write(&[])?;
            let collecting = has_blocks_in_flight(&encoder).then_some(COLLECTING_INTERVAL);
            wait_for_either(input.file(), grace.alarm(), left.into_iter().chain(collecting).min());
        }
    }
    if waiting_since.is_some() {
        encoder.flush()?;
    }
    Ok(())
}
