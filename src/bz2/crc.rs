//! bzip2's CRC-32. It takes the bits of each byte in the opposite order to gzip's, so it is the mirror image of gzip's
//! checksum of the mirrored bytes.

use crate::base::cpu::Cpu;

/// The checksum of the bytes so far.
#[derive(Clone, Default)]
pub struct Crc(crc32fast::Hasher);

impl Crc {
    pub fn update(&mut self, bytes: &[u8]) {
        if let [byte] = bytes {
            return self.0.update(&[byte.reverse_bits()]);
        }
        Cpu::default().run(
            #[inline(always)]
            |_| {
                let mut mirrored = [0; 4096];
                for piece in bytes.chunks(mirrored.len()) {
                    mirrored.iter_mut().zip(piece).for_each(|(out, byte)| *out = byte.reverse_bits());
                    self.0.update(&mirrored[..piece.len()]);
                }
            },
        );
    }

    pub fn finalize(self) -> u32 {
        self.0.finalize().reverse_bits()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_checksum_that_takes_the_highest_bit_first() {
        let in_pieces = |bytes: &[u8], piece_len: usize| {
            let mut crc = Crc::default();
            bytes.chunks(piece_len).for_each(|piece| crc.update(piece));
            crc.finalize()
        };
        assert_eq!(in_pieces(b"123456789", 4), 0xfc89_1918);
        let (bytes, shift) =
            (crate::samples::noise(1, 10_000), |crc: u32, _| crc << 1 ^ ((crc >> 31) * 0x04c1_1db7));
        let plain = !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, shift));
        assert_eq!([1, 777, 10_000].map(|piece_len| in_pieces(&bytes, piece_len)), [plain; 3]);
    }
}
