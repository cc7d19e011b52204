//! Rewrites the text in a prefix code that keeps the order of the bytes.
//!
//! Comparing the bits then compares the suffixes, and one word covers about a dozen bytes of
//! prose or two dozen of DNA, where plain bytes give seven. The end of the text gets the lowest code.

use crate::base::{alphabetic, bits::BitWriter, expand_bits};

/// An order-preserving code for one text.
pub struct AlphabeticCode {
    /// `code << 8 | length` for each byte.
    codes: [u32; 256],
    text_bits: usize,
}

impl AlphabeticCode {
    /// Fits a code to the byte counts of a text.
    pub fn new(counts: &[u32; 256]) -> Self {
        let used = (0..256).filter(|&byte| counts[byte] > 0);
        // The first leaf is the end of the text.
        let leaves = alphabetic::codes([0].into_iter().chain(used.clone().map(|byte| counts[byte])));
        let mut code = Self { codes: [0; 256], text_bits: 0 };
        for (byte, &leaf) in used.zip(&leaves[1..]) {
            code.codes[byte] = leaf;
            code.text_bits += counts[byte] as usize * (leaf & 0xff) as usize;
        }
        code
    }

    /// The bytes that [`Self::pack`] needs.
    pub fn packed_len(&self) -> usize {
        self.text_bits / 8 + 16
    }

    /// Writes the coded text, and in `offsets` the bit at which each marked position starts.
    /// `offsets` has eight places to spare.
    #[inline(always)]
    pub fn pack<'a>(&self, text: &[u8], marks: &[u64], out: &'a mut [u8], offsets: &mut [u32]) -> &'a [u8] {
        let mut writer = BitWriter::new(out);
        let mut listed = 0;
        let mut starts = [0u32; 64];
        for (chunk, &mark_bits) in text.chunks(64).zip(marks) {
            let (quads, rest) = chunk.as_chunks::<4>();
            for (quad, starts) in quads.iter().zip(starts.as_chunks_mut::<4>().0) {
                let position = writer.position() as u32;
                let (mut bits, mut len) = (0, 0);
                for (&byte, start) in quad.iter().zip(starts) {
                    let code = self.codes[usize::from(byte)];
                    *start = position + len;
                    bits = bits << (code & 63) | u64::from(code >> 8);
                    len += code & 0xff;
                }
                writer.put(bits, len);
            }
            for (&byte, start) in rest.iter().zip(&mut starts[quads.len() * 4..]) {
                let code = self.codes[usize::from(byte)];
                *start = writer.position() as u32;
                writer.put(u64::from(code >> 8), code & 0xff);
            }
            listed += expand_bits(mark_bits, &mut offsets[listed..], |bit| starts[bit]);
        }
        writer.finish()
    }
}
