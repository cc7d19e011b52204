//! Rewrites the text in a prefix code that keeps the order of the bytes.
//!
//! Comparing the bits then compares the suffixes, and one word covers about a dozen bytes of
//! prose or two dozen of DNA, where plain bytes give seven. The end of the text gets the lowest code.

use crate::base::{alphabetic, bits::BitWriter, expand_bits};

/// An order-preserving code for one text.
pub struct AlphabeticCode {
    codes: [u64; 256],
    lengths: [u32; 256],
    text_bits: usize,
}

impl AlphabeticCode {
    /// Fits a code to the byte counts of a text.
    pub fn new(counts: &[u32; 256]) -> Self {
        let used = (0..256).filter(|&byte| counts[byte] > 0);
        // The first leaf is the end of the text.
        let leaves = alphabetic::codes([0].into_iter().chain(used.clone().map(|byte| counts[byte])));
        let mut code = Self { codes: [0; 256], lengths: [0; 256], text_bits: 0 };
        for (byte, &leaf) in used.zip(&leaves[1..]) {
            code.codes[byte] = (leaf >> 8).into();
            code.lengths[byte] = leaf & 0xff;
            code.text_bits += counts[byte] as usize * (leaf & 0xff) as usize;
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

    /// Writes the coded text, and in `offsets` the bit at which each marked position starts.
    /// `offsets` has eight places to spare.
    #[inline(always)]
    pub fn pack<'a>(
        &self,
        text: &[u8],
        marks: impl Iterator<Item = u64>,
        out: &'a mut [u8],
        offsets: &mut [u32],
    ) -> &'a [u8] {
        let mut writer = BitWriter::new(out);
        let (mut listed, mut position) = (0, 0);
        let mut starts = [0u32; 64];
        for (chunk, mark_bits) in text.chunks(64).zip(marks) {
            let (quads, rest) = chunk.as_chunks::<4>();
            for (quad, starts) in quads.iter().zip(starts.as_chunks_mut::<4>().0) {
                let (mut bits, first) = (0, position);
                for (&byte, start) in quad.iter().zip(starts) {
                    let len = self.lengths[usize::from(byte)];
                    *start = position;
                    bits = bits << (len & 63) | self.codes[usize::from(byte)];
                    position += len;
                }
                writer.put(bits, position - first);
            }
            for (&byte, start) in rest.iter().zip(&mut starts[quads.len() * 4..]) {
                *start = writer.position() as u32;
                writer.put(self.codes[usize::from(byte)], self.lengths[usize::from(byte)]);
            }
            listed += expand_bits(mark_bits, &mut offsets[listed..], |bit| starts[bit]);
        }
        writer.finish()
    }
}
