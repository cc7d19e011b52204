//! The `lzw` codec: each code names a phrase, and adds that phrase plus the next byte to the dictionary.
//!
//! Codes widen with the dictionary by fractions of a bit: of `n` possible codes, the lowest ones
//! take one bit less than the others, so that no bit pattern is wasted.

use super::lz77::{self, copy_match};
use super::{Description, Encode, Workspace, bwt};
use crate::base::bits::{self, BitReader, BitWriter, top_bits};
use crate::base::{Malformed, bit_width, require};
use std::hint::select_unpredictable;

pub const DESCRIPTION: Description = Description {
    name: "lzw",
    id: Some(3),
    encode: Encode::Reading(|work, _, block, out| encode(work, block, out)),
    decode,
    // Its table and its codes take no more than the table and the symbols of `lz77`.
    encoding_footprint: |_, len, _| lz77::fast_footprint(len),
    decoding_footprint: phrases_footprint,
    verifying_footprint: phrases_footprint,
    sorts: false,
    wants_huge_pages: false,
    wants_regions: true,
    takes_fields: false,
    min_copy_lens: bwt::DESCRIPTION.min_copy_lens,
};

/// The memory for the place of each phrase, in decoding `len` bytes.
fn phrases_footprint(len: usize) -> usize {
    4 * len.min(MAX_CODES as usize)
}

/// Empties the dictionary. The codes below are the bytes.
const RESET: u32 = 256;
const FIRST_PHRASE: u32 = 257;
const CODE_BITS: u32 = 17;
const MAX_CODES: u32 = 1 << CODE_BITS;
/// The ratio is checked after every this many codes.
const CHECK_INTERVAL: u32 = 2048;

/// How a code below `limit` is written: in `width` bits if it is below `short_codes`, else in one more.
#[inline(always)]
fn shape(limit: u32) -> (u32, u32) {
    let width = limit.ilog2();
    (width, (2 << width) - limit)
}

#[inline(always)]
fn put_code(writer: &mut BitWriter, code: u32, limit: u32) {
    let (width, short_codes) = shape(limit);
    let is_long = code >= short_codes;
    writer
        .put(u64::from(select_unpredictable(is_long, code + short_codes, code)), width + u32::from(is_long));
}

#[inline(always)]
fn read_code(reader: &mut BitReader, limit: u32) -> u32 {
    let (width, short_codes) = shape(limit);
    let long = top_bits(reader.peek(), width + 1) as u32;
    let is_long = long / 2 >= short_codes;
    reader.skip(width + u32::from(is_long));
    select_unpredictable(is_long, long.wrapping_sub(short_codes), long / 2)
}

/// Open addressing, at most half full. A slot is `[prefix code << 8 | byte, code]`, and free if the code is 0.
struct Dictionary<'a> {
    slots: &'a mut [[u32; 2]],
    /// The number of codes, which is also the next one.
    len: u32,
}

impl Dictionary<'_> {
    fn clear(&mut self) {
        self.slots.fill([0; 2]);
        self.len = FIRST_PHRASE;
    }

    /// Takes the longest known phrase from `rest`, and learns the phrase that is a byte longer.
    #[inline(always)]
    fn take_phrase(&mut self, rest: &mut &[u8]) -> u32 {
        // Hashing the bytes, not the prefix's code, lets the next probe start before this one is in.
        let mix =
            |hash: u32, byte: u8| (hash.rotate_left(5) ^ u32::from(byte) ^ 0x100).wrapping_mul(0x9e37_79b1);
        let (shift, mask) = (32 - self.slots.len().ilog2(), self.slots.len() - 1);
        let (mut code, mut hash) = (u32::from(rest[0]), mix(0, rest[0]));
        *rest = &rest[1..];
        while let Some(&byte) = rest.first() {
            hash = mix(hash, byte);
            let (key, mut slot) = (code << 8 | u32::from(byte), (hash >> shift) as usize);
            // A probe gives up after a few slots, so that crafted collisions cannot make it slow.
            let mut probes_left = 32;
            while self.slots[slot][0] != key || self.slots[slot][1] == 0 {
                if self.slots[slot][1] == 0 || probes_left == 0 {
                    if self.len < MAX_CODES {
                        self.slots[slot] = [key, self.len];
                        self.len += 1;
                    }
                    return code;
                }
                (slot, probes_left) = ((slot + 1) & mask, probes_left - 1);
            }
            (code, *rest) = (self.slots[slot][1], &rest[1..]);
        }
        code
    }
}

/// Appends the payload for `block`.
#[inline(never)]
pub fn encode(work: &mut Workspace, block: &[u8], out: &mut Vec<u8>) {
    let slots = work.arena.get(4 << bit_width(block.len()).min(CODE_BITS)).as_chunks_mut().0;
    let mut dictionary = Dictionary { slots, len: 0 };
    // It stops once the payload is as long as the block, which is then stored.
    let mut writer = BitWriter::new(bits::buffer_for(&mut work.bits, 8 * block.len() + 64));
    let mut rest = block;
    while !rest.is_empty() && writer.position() < 8 * block.len() {
        dictionary.clear();
        let (start, mut checked, mut codes) = (rest.len(), rest.len(), 0);
        while !rest.is_empty() && writer.position() < 8 * block.len() {
            let limit = dictionary.len;
            put_code(&mut writer, dictionary.take_phrase(&mut rest), limit);
            codes += 1;
            if codes % CHECK_INTERVAL == 0 {
                let (lately, overall) = ((checked - rest.len()) as u64, (start - rest.len()) as u64);
                // A full dictionary cannot follow the data, so it is given up sooner.
                let percent = if dictionary.len == MAX_CODES { 100 } else { 75 };
                if 100 * lately * u64::from(codes / CHECK_INTERVAL) < percent * overall && !rest.is_empty() {
                    put_code(&mut writer, RESET, dictionary.len);
                    break;
                }
                checked = rest.len();
            }
        }
    }
    out.extend_from_slice(writer.finish());
}

/// Decodes `payload` into `block`, which has the original length.
#[inline(never)]
pub fn decode(work: &mut Workspace, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    // Each new phrase is an emitted one plus the next byte, so it lies in the block already, from where
    // that one starts to just past where the next starts.
    let starts = work.arena.get(block.len().min(MAX_CODES as usize) + 2);
    let mut reader = BitReader::new(payload);
    let (mut written, mut emitted) = (0, 0);
    while written < block.len() {
        let code = read_code(&mut reader, MAX_CODES.min(FIRST_PHRASE + emitted));
        if let Some(start) = starts.get_mut(emitted as usize) {
            *start = written as u32;
        }
        if let Some(phrase) = code.checked_sub(FIRST_PHRASE) {
            // The newest phrase is not complete yet: it ends with its own first byte, and the copy overlaps.
            let (start, end) = (starts[phrase as usize] as usize, starts[phrase as usize + 1] as usize + 1);
            require(end - start <= block.len() - written, "a phrase runs past the block")?;
            copy_match(block, written, written - start, end - start);
            written += end - start;
        } else if code == RESET {
            require(emitted > 0, "an impossible code resets an empty dictionary")?;
            emitted = 0;
            continue;
        } else {
            block[written] = code as u8;
            written += 1;
        }
        emitted += 1;
        require(!reader.overran(), "the codes end before the block")?;
    }
    require(reader.is_finished(), "the codes do not end with the block")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    fn codes_of(block: &[u8]) -> Vec<u32> {
        let mut payload = Vec::new();
        encode(&mut Workspace::default(), block, &mut payload);
        let (mut reader, mut codes, mut emitted) = (BitReader::new(&payload), Vec::new(), 0);
        while !reader.is_finished() {
            let code = read_code(&mut reader, MAX_CODES.min(FIRST_PHRASE + emitted));
            emitted = if code == RESET { 0 } else { emitted + 1 };
            codes.push(code);
        }
        codes
    }

    fn decode_codes(codes: &[u32], len: usize) -> Result<Vec<u8>, Malformed> {
        let (mut buffer, mut block) = ([0; 64], vec![0; len]);
        let mut writer = BitWriter::new(&mut buffer);
        codes.iter().zip(FIRST_PHRASE..).for_each(|(&code, limit)| put_code(&mut writer, code, limit));
        decode(&mut Workspace::default(), writer.finish(), &mut block).map(|()| block)
    }

    #[test]
    fn known_answer() {
        let [a, b, c, d, r] = b"abcdr".map(u32::from);
        assert_eq!(codes_of(b"abracadabra"), [a, b, r, a, c, a, d, FIRST_PHRASE, FIRST_PHRASE + 2]);
    }

    #[test]
    fn a_code_may_name_the_phrase_that_it_completes() {
        assert_eq!(codes_of(b"aaaaaa"), [97, 257, 258]);
        assert_eq!(decode_codes(&[97, 257, 258], 6).unwrap(), b"aaaaaa");
    }

    #[test]
    fn the_dictionary_is_reset_when_the_data_changes() {
        assert!(!codes_of(&samples::prose(1, 400_000)).contains(&RESET));
        assert!(codes_of(&[samples::log(1, 400_000), samples::signal(1, 50_000)].concat()).contains(&RESET));
    }

    #[test]
    fn impossible_codes_and_wrong_lengths_are_refused() {
        assert_eq!(
            decode_codes(&[RESET, 97], 1),
            Err(Malformed("an impossible code resets an empty dictionary"))
        );
        assert_eq!(decode_codes(&[97, 257, 258], 5), Err(Malformed("a phrase runs past the block")));
        assert_eq!(decode_codes(&[97, 257, 258], 3), Err(Malformed("the codes do not end with the block")));
        assert_eq!(decode_codes(&[97, 257, 258], 60), Err(Malformed("the codes end before the block")));
    }
}
