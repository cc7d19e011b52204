//! The Burrows-Wheeler transform.
//!
//! A *row* is a place among the sorted suffixes. The *column* holds the text's last byte, then
//! the byte before each suffix in row order, leaving out the whole text's row, the *primary* one.
//! That is the textbook transform with its end marker removed.

mod lf_mapping;
mod marked_walk;
pub mod rotations;
mod walk;

pub use lf_mapping::{LfMappingBuilder, mapping_footprint};
pub use marked_walk::tiles_len;

use crate::base::bits::{BitReader, BitWriter};
use crate::base::scratch::Scratch;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, bit_width, require};
use crate::suffix::{Sorter, Strided, SuffixSorter};

/// The most start rows that a block may have.
const MAX_STARTS: usize = 256;

/// The rows of the suffixes at positions 0, `stride`, `2 * stride` and so on. Each lets the inverse
/// walk one more piece of the text at the same time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Starts {
    stride: usize,
    rows: Vec<u32>,
}

impl Starts {
    fn for_len(len: usize) -> Self {
        let pieces = if len > 1 << 22 { 64 } else { len.div_ceil(1 << 14).clamp(1, 48) };
        // Odd, so that the pieces fall into different cache sets.
        let stride = len.div_ceil(pieces) | 1;
        Self { stride, rows: vec![0; len.div_ceil(stride)] }
    }

    /// The row of the whole text.
    pub fn primary(&self) -> u32 {
        self.rows[0]
    }

    /// Appends the starts of a text of `len` bytes.
    pub fn write(&self, len: usize, out: &mut Vec<u8>) {
        varint::push(out, self.rows.len() as u64);
        let mut buffer = [0; 4 * MAX_STARTS];
        let mut writer = BitWriter::new(&mut buffer);
        self.rows.iter().for_each(|&row| writer.put(row.into(), bit_width(len)));
        out.extend_from_slice(writer.finish());
    }

    /// Reads the starts of a text of `len` bytes.
    pub fn read(fields: &mut ByteReader, len: usize) -> Result<Self, Malformed> {
        const WRONG_COUNT: &str = "the number of start rows does not fit the block";
        let count = fields.count(MAX_STARTS, WRONG_COUNT)?;
        let stride = len.div_ceil(count.max(1)) | 1;
        require(count > 0 && count == len.div_ceil(stride), WRONG_COUNT)?;
        let mut reader = BitReader::new(fields.bytes((count * bit_width(len) as usize).div_ceil(8))?);
        let rows: Vec<u32> = (0..count).map(|_| reader.read(bit_width(len)) as u32).collect();
        require(
            reader.is_finished() && rows.iter().all(|&row| (row as usize) < len),
            "a start row is out of range",
        )?;
        Ok(Self { stride, rows })
    }
}

/// Transforms `text`, which is not empty, into `column`. `arena` is working memory.
pub fn forward<'a>(
    text: &[u8],
    sorter: Sorter,
    suffixes: &mut SuffixSorter,
    arena: &mut Scratch<u32>,
    column: &'a mut Scratch<u8>,
) -> (&'a mut [u8], Starts) {
    let mut starts = Starts::for_len(text.len());
    let column =
        suffixes.sort(text, sorter, arena, column, Strided::new(starts.stride as u32, &mut starts.rows));
    column[..=starts.primary() as usize].rotate_right(1);
    (column, starts)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cpu::Cpu;
    use crate::samples;
    use crate::stage::mtf::Run;

    fn transform(text: &[u8]) -> (Vec<u8>, Starts) {
        let (mut arena, mut column) = (Scratch::default(), Scratch::default());
        let (column, starts) =
            forward(text, Sorter::Auto, &mut SuffixSorter::default(), &mut arena, &mut column);
        (column.to_vec(), starts)
    }

    fn assert_round_trip(text: &[u8]) {
        let (column, starts) = transform(text);
        let mut stored = Vec::new();
        starts.write(text.len(), &mut stored);
        assert_eq!(Starts::read(&mut ByteReader(&stored), text.len()).as_ref(), Ok(&starts));
        let runs = column.chunk_by(u8::eq).flat_map(|run| run.chunks(Run::MAX_LEN as usize));
        let runs: Vec<Run> = runs.map(|run| Run::new(run[0], run.len() as u32)).collect();
        for cpu in Cpu::available() {
            let (mut table, mut back) = (Scratch::default(), vec![0; text.len()]);
            let mut builder = LfMappingBuilder::new(cpu, &mut table, text.len());
            builder.append(&runs).unwrap();
            builder.finish(&starts).walk(&starts, &mut back);
            assert!(back == text, "{} bytes", text.len());
        }
    }

    #[test]
    fn known_answers() {
        for (text, expected) in [("lalalangng", "glllnn$aaga"), ("abracadabrabarbara", "arrd$rcbbraaaaaabba")]
        {
            let (mut column, starts) = transform(text.as_bytes());
            column.insert(starts.primary() as usize + 1, b'$');
            assert_eq!(column, expected.as_bytes());
        }
    }

    #[test]
    fn round_trips_with_one_start_and_many() {
        for len in (1..100).chain([16_383, 16_384, 16_385, 100_000, 524_289]) {
            assert_round_trip(&samples::patchwork(len as u64, len));
        }
    }

    #[test]
    fn round_trips_past_24_bits() {
        assert_round_trip(&[samples::prose(1, 300_000), vec![b'e'; 1 << 24], samples::noise(1, 99)].concat());
    }

    #[test]
    fn a_reader_derives_the_stride_that_the_writer_chose() {
        for len in (1..700_000).chain(4_194_000..4_195_000) {
            let starts = Starts::for_len(len);
            assert_eq!(len.div_ceil(starts.rows.len()) | 1, starts.stride);
        }
    }
}
