//! Rewrites the text in a prefix code that keeps the order of the bytes.
//!
//! Comparing the bits then compares the suffixes, and one word covers about a dozen bytes of
//! prose or two dozen of DNA, where plain bytes give seven. The end of the text gets the lowest code.

use crate::base::{alphabetic, bits::BitWriter, expand_bits, memory::zeroed_box};

/// A code that takes more tenths of a bit for each byte does not repay the packing, as after pairs are joined.
const MIN_IDENTITY_TENTHS: u64 = 62;

/// An order-preserving code for one text.
#[derive(bytemuck::Zeroable)]
pub struct AlphabeticCode {
    codes: [u64; 256],
    lengths: [u32; 256],
    text_bits: usize,
    /// Whether each byte is its own code, and the table is not used.
    is_identity: bool,
}

impl AlphabeticCode {
    /// Fits a code to the byte counts of a text.
    #[inline(never)]
    pub fn new(counts: &[u32; 256]) -> Box<Self> {
        let used = (0..256).filter(|&byte| counts[byte] > 0);
        // The first leaf is the end of the text.
        let leaves = alphabetic::codes([0].into_iter().chain(used.clone().map(|byte| counts[byte])));
        let mut code = zeroed_box::<Self>();
        for (byte, &leaf) in used.zip(&leaves[1..]) {
            code.codes[byte] = (leaf >> 8).into();
            code.lengths[byte] = leaf & 0xff;
            code.text_bits += counts[byte] as usize * (leaf & 0xff) as usize;
        }
        // The bytes can be their own code only if zero is free for the end of the text.
        let len: usize = counts.iter().map(|&count| count as usize).sum();
        if counts[0] == 0 && 10 * code.text_bits as u64 > MIN_IDENTITY_TENTHS * len as u64 {
            (code.is_identity, code.text_bits) = (true, 8 * len);
        }
        code
    }

    /// The bits of the coded text.
    pub fn text_bits(&self) -> usize {
        self.text_bits
    }

    /// The bytes that [`Self::pack`] needs.
    pub fn packed_len(&self) -> usize {
        self.text_bits / 8 + 16
    }

    /// Writes the coded text with zeros after it, and in `offsets` the bit at which each marked position starts.
    /// `offsets` has eight places to spare.
    #[inline(always)]
    pub fn pack<'a>(
        &self,
        text: &[u8],
        marks: impl Iterator<Item = u64>,
        out: &'a mut [u8],
        offsets: &mut [u32],
    ) -> &'a [u8] {
        if self.is_identity {
            let mut listed = 0;
            for (start, mark_bits) in (0..text.len()).step_by(64).zip(marks) {
                listed += expand_bits(mark_bits, &mut offsets[listed..], |bit| 8 * (start + bit) as u32);
            }
            out[..text.len()].copy_from_slice(text);
            out[text.len()..self.packed_len()].fill(0);
            return &out[..self.packed_len()];
        }
        let mut writer = BitWriter::new(&mut *out);
        let (mut listed, mut starts) = (0, [0u32; 64]);
        for (chunk, mark_bits) in text.chunks(64).zip(marks) {
            if let Some(chunk) = chunk.first_chunk::<64>() {
                for (quad, starts) in chunk.as_chunks::<4>().0.iter().zip(starts.as_chunks_mut::<4>().0) {
                    self.put(quad, &mut writer, starts);
                }
            } else {
                for (quad, starts) in chunk.chunks(4).zip(starts.chunks_mut(4)) {
                    self.put(quad, &mut writer, starts);
                }
            }
            listed += expand_bits(mark_bits, &mut offsets[listed..], |bit| starts[bit]);
        }
        let len = writer.finish().len();
        out[len..self.packed_len()].fill(0);
        &out[..self.packed_len()]
    }

    /// Writes up to four bytes, and notes where each starts.
    #[inline(always)]
    fn put(&self, bytes: &[u8], writer: &mut BitWriter, starts: &mut [u32]) {
        for (&byte, start) in bytes.iter().zip(starts) {
            *start = writer.position() as u32;
            writer.queue(self.codes[usize::from(byte)], self.lengths[usize::from(byte)]);
        }
        writer.flush();
    }
}

/// The 57 or more bits of a packed text from `offset`, at the top of a word. It is at most 64 bits past the end.
#[inline(always)]
pub fn window(packed: &[u8], offset: u32) -> u64 {
    let start = offset as usize / 8;
    u64::from_be_bytes(packed[start..start + 8].try_into().expect("eight bytes")) << (offset % 8)
}
