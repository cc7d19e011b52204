//! Restores a damaged file from its parity, byte for byte.

mod comparison;
#[cfg(feature = "cli")]
pub mod parity_records;

use super::damaged_file::DamagedFile;
use super::plan::{Added, CompleteStream, Plan, Rebuilder, StreamReader};
use super::shards::anchors::Anchor;
use crate::adapters::Decoder;
use crate::base::{input::copy_all, memory};
use crate::error::{Result, catching};
use crate::options::DecodeOptions;
use crate::write::Outbox;
use comparison::Comparison;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;

/// What [`repair`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repair {
    size: u64,
    mended: Vec<Range<u64>>,
    removed: u64,
}

impl Repair {
    /// The length of the repaired file.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The stretches of it that were wrong or missing, in order. An empty one marks a place where bytes were only
    /// removed. There are none if the file was intact.
    pub fn mended(&self) -> &[Range<u64>] {
        &self.mended
    }

    /// How many bytes had been added to the file, and are now left out.
    pub fn removed_size(&self) -> u64 {
        self.removed
    }
}

/// Yields the repaired file, and on the way writes it and compares it with the damaged one.
struct Repaired<'a, R, W> {
    reader: &'a mut StreamReader<R>,
    /// The streams that are not finished yet.
    streams: &'a [CompleteStream],
    rebuilder: Option<Rebuilder>,
    /// The zeros that are still to follow the last stream.
    padding: u64,
    out: Outbox,
    comparison: Comparison,
    writer: W,
}

impl<R: Read + Seek, W> Repaired<'_, R, W> {
    /// Adds the next piece of the repaired file to `out`, or returns false at its end.
    fn step(&mut self) -> Result<bool> {
        if self.padding > 0 {
            let len = self.padding.min(1 << 16);
            self.out.push(vec![0; len as usize]);
            self.padding -= len;
            return Ok(true);
        }
        let Some((stream, later)) = self.streams.split_first() else { return Ok(false) };
        let mut rebuilder =
            self.rebuilder.take().map_or_else(|| Rebuilder::new(self.reader, stream.view), Ok)?;
        match rebuilder.step(self.reader, &mut self.out)? {
            Added::Record(_) => self.rebuilder = Some(rebuilder),
            Added::End(_) => (self.streams, self.padding) = (later, stream.padding),
        }
        Ok(true)
    }
}

impl<R: Read + Seek, W: Write> Read for Repaired<'_, R, W> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while len < buffer.len() && (!self.out.peek().is_empty() || self.step()?) {
            let taken = self.out.peek().read(&mut buffer[len..])?;
            self.out.consume(taken);
            drop(self.out.buffers.take());
            len += taken;
        }
        self.comparison.push(&mut self.reader.file, &buffer[..len])?;
        self.writer.write_all(&buffer[..len]).map(|()| len)
    }
}

/// The anchors of all `streams` in the repaired file, and last the end of both files.
fn anchors_in_the_result(streams: &[CompleteStream], file_len: u64) -> Vec<Anchor> {
    let (mut anchors, mut start) = (Vec::new(), 0);
    for stream in streams {
        let padding = Anchor { start: stream.len, len: stream.padding, file_start: stream.extent.end };
        for anchor in stream.anchors.iter().chain((stream.padding > 0).then_some(&padding)) {
            memory::push(&mut anchors, Anchor { start: start + anchor.start, ..*anchor });
        }
        start += stream.len + stream.padding;
    }
    memory::push(&mut anchors, Anchor { start, len: 0, file_start: file_len });
    anchors
}

/// Writes the damaged `.strz` file that is all of `reader` as it was written, byte for byte.
///
/// The file needs [`Options::parity`](crate::Options::parity), unless only its index is damaged. Bytes may be wrong,
/// missing, added or moved. The result holds every intact block of the file, and is decoded on the way, so that it has
/// passed every checksum. If the damage is more than the parity can mend, or leaves the original in doubt,
/// the error is [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), and what was written is of no use.
///
/// A file that needs a [reference](crate::Reference) is mended without it too. Its blocks are then checked as they are stored.
///
/// ```
/// let intact = strz::Options::new().parity(5).compress(b"banana")?;
/// let (mut damaged, mut repaired) = (intact.clone(), Vec::new());
/// damaged[20] ^= 1;
/// let repair = strz::repair(std::io::Cursor::new(damaged), &mut repaired, &strz::DecodeOptions::new())?;
/// assert_eq!((repaired, repair.mended()[0].clone()), (intact, 20..21));
/// # Ok::<(), strz::Error>(())
/// ```
pub fn repair(reader: impl Read + Seek, writer: impl Write, options: &DecodeOptions) -> Result<Repair> {
    catching(|| {
        let mut plan = Box::new(Plan::new(DamagedFile::new(reader)?, options.resources)?);
        plan.require_complete()?;
        plan.reader.file.allowance = u64::MAX;
        let size = plan.streams.iter().map(|stream| stream.len + stream.padding).sum();
        let comparison = Comparison::new(anchors_in_the_result(&plan.streams, plan.reader.file.len));
        let (reader, streams, out) = (&mut plan.reader, &plan.streams[..], Outbox::default());
        let mut repaired =
            Box::new(Repaired { reader, streams, rebuilder: None, padding: 0, out, comparison, writer });
        copy_all(&mut Decoder::with_options(&mut repaired, &options.for_repair()), &mut io::sink())?;
        repaired.writer.flush()?;
        Ok(Repair { size, removed: repaired.comparison.removed, mended: repaired.comparison.mended })
    })
}
