//! The skippable record that lets a search pass over a block: a Bloom filter of the block's short byte strings, and
//! what a search must know of the block's lines. See `format-spec.md`.

use super::block::Block;
use super::header::Layout;
use super::record::{Header, SEARCH_INDEX, WITH_FIELDS};
use crate::base::{cpu::Cpu, memory, set_bits, varint};

/// So many bytes of each end of the block are kept, for literals that cross from one block to the next.
pub const EDGE_LEN: usize = 15;
/// The keys are every string of three bytes, and a quarter of those of six. The short ones alone would all occur in a
/// block that is full of identifiers.
pub const SHORT_KEY_LEN: usize = 3;
const LONG_KEY_LEN: usize = 6;
const BITS_PER_KEY: usize = 2;
/// A block with few keys gets at least this many bytes of filter, which cost little beside the record's other fields.
const MIN_FILTER_LEN: usize = 16;
/// The filter takes no more than a third of the block's compressed size, or this many bytes if that is more.
const ALWAYS_ALLOWED_LEN: usize = 512;
const HASH_BITS: std::ops::RangeInclusive<u32> = 12..=25;
/// This is added to the number of bits of a hash in the index of a block with fields.
const OF_THE_ORIGINAL: u8 = 128;
/// In streams with these block sizes, such an index without that mark may be of the filtered bytes, and so is ignored.
const DOUBTFUL_LAYOUTS: [Layout; 2] = [Layout::Plain(900_000), Layout::Plain(3_600_000)];

/// The memory for making the record of a block of `len` bytes.
pub fn footprint(len: usize) -> usize {
    2 * (1 << hash_bits_for(len)) / 8
}

fn hash_bits_for(len: usize) -> u32 {
    (2 * len).next_power_of_two().ilog2().clamp(*HASH_BITS.start(), *HASH_BITS.end())
}

/// The hash of the short key at the low end of `word`, and that of the long one. The latter is a key only if
/// [`is_picked`]. Setting bit 5 of each byte makes capital letters small.
#[inline(always)]
fn hashes(word: u64) -> (u64, u64) {
    let folded = word | 0x2020_2020_2020;
    (
        (folded & 0xff_ffff).wrapping_mul(0x9e37_79b9_7f4a_7c15),
        (folded & 0xffff_ffff_ffff).wrapping_mul(0xd6e8_feb8_6659_fd93),
    )
}

#[inline(always)]
fn is_picked(long_hash: u64) -> bool {
    long_hash >> 62 == 0
}

/// The hashes of all the keys of `bytes`, with what counts in their top bits.
fn keys_of(bytes: &[u8]) -> impl Iterator<Item = u64> {
    (0..(bytes.len() + 1).saturating_sub(SHORT_KEY_LEN)).flat_map(|start| {
        let key = &bytes[start..bytes.len().min(start + LONG_KEY_LEN)];
        let (short, long) = hashes(key.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        [short].into_iter().chain((key.len() == LONG_KEY_LEN && is_picked(long)).then_some(long << 2))
    })
}

/// What is taken from a block before the codec overwrites it.
pub struct Sketch {
    /// The fields from the counts of line breaks to the tail.
    fields: Vec<u8>,
    hash_bits: u32,
    /// A bit for each value that a hash can have. Their number tells how large the filter must be.
    seen: Vec<u64>,
}

impl Sketch {
    pub fn of(cpu: Cpu, data: &[u8]) -> Self {
        let (mut fields, hash_bits, edge_len) =
            (Vec::new(), hash_bits_for(data.len()), data.len().min(EDGE_LEN));
        for terminator in [b'\n', 0] {
            varint::push(&mut fields, memchr::memchr_iter(terminator, data).count() as u64);
        }
        fields.extend(data[..edge_len].iter().chain(&data[data.len() - edge_len..]));
        let mut seen = memory::zeroed::<u64>((1 << hash_bits) / 64);
        cpu.run(
            #[inline(always)]
            |_| {
                let (shift, mask) = (64 - hash_bits, seen.len() - 1);
                let seen = &mut seen[..=mask];
                for_each_key(data, |hash| {
                    seen[((hash >> shift) as usize / 64) & mask] |= 1 << ((hash >> shift) % 64)
                });
            },
        );
        Self { fields, hash_bits, seen }
    }

    /// The record for the `block` that the data has become.
    pub fn seal(self, block: &Header) -> Block {
        let key_count: usize = self.seen.iter().map(|word| word.count_ones() as usize).sum();
        let max_len = (block.body_len as usize / 3).max(ALWAYS_ALLOWED_LEN).min(8 * self.seen.len());
        let filter_len = (BITS_PER_KEY * key_count / 8).clamp(MIN_FILTER_LEN, max_len);
        let mark = if block.kind & WITH_FIELDS != 0 { OF_THE_ORIGINAL } else { 0 };
        let mut payload = [tie_to(block), self.fields, vec![mark + self.hash_bits as u8]].concat();
        let (start, end) = (payload.len(), payload.len() + filter_len);
        memory::reserve(&mut payload, end);
        payload.resize(end, 0);
        for (&word, first) in self.seen.iter().zip((0..).step_by(64)) {
            for bit in set_bits(word).map(|bit| place_of(first + bit as u64, self.hash_bits, filter_len)) {
                payload[start + bit / 8] |= 1 << (bit % 8);
            }
        }
        Block::seal(Header { kind: SEARCH_INDEX, ..Header::default() }, payload)
    }
}

/// Hands `mark` what [`keys_of`] gives for all of `data`, without a branch on each long key.
#[inline(always)]
fn for_each_key(data: &[u8], mut mark: impl FnMut(u64)) {
    const BATCH: usize = 256;
    let (mut rest, mut picked) = (data, [0; BATCH]);
    while let Some(batch) = rest.first_chunk::<{ BATCH + 7 }>() {
        let mut count = 0;
        for word in batch.windows(8) {
            let (short, long) = hashes(u64::from_le_bytes(word.try_into().expect("eight bytes")));
            mark(short);
            picked[count % BATCH] = long;
            count += usize::from(is_picked(long));
        }
        picked[..count].iter().for_each(|long| mark(long << 2));
        rest = &rest[BATCH..];
    }
    keys_of(rest).for_each(mark);
}

/// The bit of a filter of `len` bytes that stands for the `value` of a hash.
fn place_of(value: u64, hash_bits: u32, len: usize) -> usize {
    ((value * 8 * len as u64) >> hash_bits) as usize
}

/// The first bytes of the payload, which name the block by its length and both its checksums.
fn tie_to(block: &Header) -> Vec<u8> {
    let mut tie = Vec::new();
    varint::push(&mut tie, block.len);
    tie.extend([block.crc, block.body_crc].map(u32::to_le_bytes).as_flattened());
    tie
}

/// A record that was read.
pub struct SearchIndex<'a> {
    /// How many line feeds and how many zero bytes the block has.
    pub newlines: u64,
    pub zeros: u64,
    pub head: &'a [u8],
    pub tail: &'a [u8],
    hash_bits: u32,
    filter: &'a [u8],
}

impl<'a> SearchIndex<'a> {
    /// `None` if the `payload` is not that of `block`, or breaks a rule. The block is then searched as any other is.
    pub fn read(payload: &'a [u8], block: &Header, layout: Layout) -> Option<Self> {
        let mut fields = varint::ByteReader(payload.strip_prefix(&tie_to(block)[..])?);
        let (newlines, zeros, edge_len) =
            (fields.varint().ok()?, fields.varint().ok()?, EDGE_LEN.min(block.len as usize));
        let (head, tail) = (fields.bytes(edge_len).ok()?, fields.bytes(edge_len).ok()?);
        let (bits_and_mark, filter) = (fields.byte().ok()?, fields.0);
        let hash_bits = (bits_and_mark & !OF_THE_ORIGINAL).into();
        let is_doubtful = bits_and_mark & OF_THE_ORIGINAL == 0
            && block.kind & WITH_FIELDS != 0
            && DOUBTFUL_LAYOUTS.contains(&layout);
        let is_valid = newlines.max(zeros) <= block.len
            && HASH_BITS.contains(&hash_bits)
            && !filter.is_empty()
            && !is_doubtful;
        is_valid.then_some(Self { newlines, zeros, head, tail, hash_bits, filter })
    }

    #[inline(always)]
    fn has_key(&self, hash: u64) -> bool {
        let bit = place_of(hash >> (64 - self.hash_bits), self.hash_bits, self.filter.len());
        self.filter[bit / 8] >> (bit % 8) & 1 == 1
    }

    /// False only if the block holds `literal` in no letter case.
    pub fn may_hold(&self, literal: &[u8]) -> bool {
        keys_of(literal).all(|hash| self.has_key(hash))
    }

    /// Whether all that it says is true of `data`, so that a search by it misses no line.
    pub fn describes(&self, cpu: Cpu, data: &[u8]) -> bool {
        let count = |byte| memchr::memchr_iter(byte, data).count() as u64;
        let mut has_all_keys = true;
        cpu.run(
            #[inline(always)]
            |_| for_each_key(data, |hash| has_all_keys &= self.has_key(hash)),
        );
        has_all_keys
            && (self.newlines, self.zeros) == (count(b'\n'), count(0))
            && data.starts_with(self.head)
            && data.ends_with(self.tail)
    }
}
