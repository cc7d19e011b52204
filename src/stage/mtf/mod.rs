//! Move-to-front: each byte becomes its rank in a list, and then moves to the front of the list.
//!
//! All but the first byte of a run have rank 0, so the stage works on runs and skips them.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod forward;
mod inverse;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod kernel;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod labels;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod moves;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

pub use forward::encode;
pub use inverse::MoveToFront;

use crate::base::bits::{BitReader, BitWriter};
use crate::base::cpu::Cpu;
use crate::base::{expand_bits, scratch::Scratch};

/// The entries of the list that fit one vector.
const HEAD_LEN: usize = 16;

/// The list of the inverse transform.
struct List {
    head: [u8; HEAD_LEN],
    /// The other entries. A kernel may keep them in an order of its own.
    tail: [u8; 256],
    /// Whether a stray byte is in front.
    after_stray: bool,
}

/// A byte repeated; or, after the stage, a rank followed by `len - 1` zero ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Run(u32);

#[allow(clippy::len_without_is_empty, reason = "nothing asks")]
impl Run {
    /// Longer runs are split.
    pub const MAX_LEN: u32 = 1 << 16;

    /// `len` is below 2^24.
    #[inline(always)]
    pub const fn new(value: u8, len: u32) -> Self {
        Self(len << 8 | value as u32)
    }

    /// The byte or rank.
    #[inline(always)]
    pub const fn value(self) -> u8 {
        self.0 as u8
    }

    /// How many bytes the run stands for.
    #[inline(always)]
    pub const fn len(self) -> u32 {
        self.0 >> 8
    }

    /// How many bytes `runs` stand for.
    pub fn total_len(cpu: Cpu, runs: &[Self]) -> u64 {
        cpu.run(
            #[inline(always)]
            |_| runs.iter().map(|run| u64::from(run.len())).sum(),
        )
    }

    /// The run with `more` bytes.
    #[inline(always)]
    pub const fn longer_by(self, more: u32) -> Self {
        Self(self.0.wrapping_add(more << 8))
    }

    /// Whether this run of ranks leaves a stray byte in front: one from rank 2 or more that is not repeated.
    #[inline(always)]
    fn is_stray(self) -> bool {
        self.0.wrapping_sub(Self::new(2, 1).0) < 254
    }

    #[inline(always)]
    fn set_value(&mut self, value: u8) {
        bytemuck::bytes_of_mut(self)[if cfg!(target_endian = "little") { 0 } else { 3 }] = value;
    }
}

/// A bit for each of the 64 bytes from `start` that is the last of a run.
#[inline(always)]
pub fn run_ends(cpu: Cpu, bytes: &[u8], start: usize) -> u64 {
    !cpu.compare_neighbours(bytes, start).equal & u64::MAX >> 64usize.saturating_sub(bytes.len() - start)
}

/// Cuts `bytes` into runs in `arena`, and returns them and the rest of it. Runs also end at the multiples of [`Run::MAX_LEN`].
pub fn find_runs<'a>(cpu: Cpu, bytes: &[u8], arena: &'a mut Scratch<u32>) -> (&'a mut [Run], &'a mut [u32]) {
    let runs: &mut [Run] = bytemuck::cast_slice_mut(arena.get(bytes.len() + 8));
    let count = cpu.run(
        #[inline(always)]
        |cpu| {
            let mut count = 0;
            for piece in bytes.chunks(Run::MAX_LEN as usize) {
                // First where each run ends, then the differences, which vectorize.
                let first = count;
                let (chunks, rest) = piece.as_chunks::<64>();
                let mut last = [0; 64];
                last[..rest.len()].copy_from_slice(rest);
                for (chunk, start) in chunks.iter().chain([&last]).zip((0..piece.len()).step_by(64)) {
                    let ending = |bit: usize| Run::new(chunk[bit], (start + bit + 1) as u32);
                    count += expand_bits(run_ends(cpu, piece, start), &mut runs[count..], ending);
                }
                let mut previous_end = 0;
                for run in &mut runs[first..count] {
                    run.0 -= std::mem::replace(&mut previous_end, run.0 & !0xff);
                }
            }
            count
        },
    );
    let (runs, spare) = arena.get_all(count).split_at_mut(count);
    (bytemuck::cast_slice_mut(runs), spare)
}

/// The byte values that a block uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteSet([bool; 256]);

impl ByteSet {
    /// The most bits that [`Self::write`] takes.
    pub const MAX_BITS: usize = 16 + 256;

    /// The bytes that pass a test.
    pub fn of(is_member: impl Fn(u8) -> bool) -> Self {
        Self(std::array::from_fn(|byte| is_member(byte as u8)))
    }

    /// The members, in order.
    pub fn iter(&self) -> impl Iterator<Item = u8> {
        (0..=255).filter(|&byte| self.0[usize::from(byte)])
    }

    /// Writes a bit for each range of 16 values, then a bit for each value of the ranges in use.
    pub fn write(&self, writer: &mut BitWriter) {
        let bits_of = |flags: [bool; 16]| flags.iter().fold(0, |bits, &flag| bits << 1 | u64::from(flag));
        let ranges = self.0.as_chunks::<16>().0;
        writer.put(bits_of(std::array::from_fn(|range| ranges[range] != [false; 16])), 16);
        ranges
            .iter()
            .filter(|&&range| range != [false; 16])
            .for_each(|&range| writer.put(bits_of(range), 16));
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(reader: &mut BitReader) -> Self {
        let ranges = reader.read(16);
        Self(std::array::from_fn(|byte| ranges >> (15 - byte / 16) & 1 == 1 && reader.read(1) == 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    fn expand(runs: &[Run], repeated: impl Fn(u8) -> u8) -> Vec<u8> {
        let bytes =
            |run: &Run| [vec![run.value()], vec![repeated(run.value()); run.len() as usize - 1]].concat();
        runs.iter().flat_map(bytes).collect()
    }

    fn ranks<const CAUTIOUS: bool>(cpu: Cpu, bytes: &[u8]) -> Vec<u8> {
        let mut arena = Scratch::default();
        let runs = find_runs(cpu, bytes, &mut arena).0;
        let used = ByteSet::of(|byte| bytes.contains(&byte));
        encode::<CAUTIOUS>(cpu, &used, runs);
        let ranks = expand(runs, |_| 0);
        let mut list = MoveToFront::<CAUTIOUS>::new(cpu, &used);
        runs.chunks_mut(100).for_each(|chunk| list.decode(chunk));
        assert!(expand(runs, |byte| byte) == bytes);
        ranks
    }

    #[test]
    fn known_answer() {
        for cpu in Cpu::available() {
            assert_eq!(ranks::<true>(cpu, b"aabcdbb"), [0, 0, 1, 2, 3, 1, 0]);
            assert_eq!(ranks::<false>(cpu, b"aabcdbb"), [0, 0, 1, 2, 3, 2, 0]);
            assert_eq!(
                ranks::<false>(cpu, b"caaaaacbbbbbabababab"),
                [2, 1, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 1, 1, 1, 1, 1, 1, 1]
            );
        }
    }

    fn plain_ranks(bytes: &[u8], is_cautious: bool) -> Vec<u8> {
        let (mut list, mut last_rank): (Vec<u8>, _) =
            ((0..=255).filter(|byte| bytes.contains(byte)).collect(), 0);
        let rank_of = |byte: &u8| {
            let rank = list.iter().position(|entry| entry == byte).unwrap();
            list[..=rank].rotate_right(1);
            if is_cautious && rank >= 2 && last_rank >= 2 {
                list.swap(1, 2);
            }
            last_rank = rank;
            rank as u8
        };
        bytes.iter().map(rank_of).collect()
    }

    #[test]
    fn every_level_gives_the_plain_ranks() {
        let cpus = Cpu::available();
        let patchworks = (0..20).map(|seed| samples::patchwork(seed, 3000 + seed as usize));
        for bytes in patchworks.chain([samples::noise(1, 9000), vec![7; 140_000]]) {
            assert!(cpus.iter().all(|&cpu| ranks::<false>(cpu, &bytes) == plain_ranks(&bytes, false)));
            assert!(cpus.iter().all(|&cpu| ranks::<true>(cpu, &bytes) == plain_ranks(&bytes, true)));
        }
    }

    #[test]
    fn byte_sets_round_trip() {
        let used = ByteSet::of(|byte| [0, 15, 16, 200, 255].contains(&byte));
        let mut buffer = [0; 64];
        let mut writer = BitWriter::new(&mut buffer);
        used.write(&mut writer);
        assert_eq!(writer.position(), 16 + 4 * 16);
        assert_eq!(ByteSet::read(&mut BitReader::new(writer.finish())), used);
    }
}
