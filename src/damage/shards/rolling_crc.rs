//! The CRC-32 of a window that moves a byte at a time.
//!
//! A CRC is linear, apart from a constant that depends only on the length. So the byte that leaves the window is taken
//! out by XOR with what that byte alone, followed by a window of zeros, would give.

use crate::base::memory;

pub struct RollingCrc {
    /// What a byte adds as it enters, and what it has become when it leaves.
    entering: Vec<u32>,
    leaving: Vec<u32>,
    /// The CRC of a window of zeros.
    constant: u32,
    len: usize,
}

impl RollingCrc {
    /// For windows of `len` bytes.
    pub fn new(len: usize) -> Self {
        let linear_parts = |len: usize| {
            let mut bytes = memory::zeroed::<u8>(len);
            let constant = crc32fast::hash(&bytes);
            let linear_part = |byte| {
                bytes[0] = byte;
                crc32fast::hash(&bytes) ^ constant
            };
            (0..=255).map(linear_part).collect()
        };
        Self {
            entering: linear_parts(1),
            leaving: linear_parts(len + 1),
            constant: crc32fast::hash(&vec![0; len]),
            len,
        }
    }

    /// The CRC of each window of `bytes`, which holds one at least.
    pub fn windows<'a>(&'a self, bytes: &'a [u8]) -> impl Iterator<Item = u32> + 'a {
        let first = crc32fast::hash(&bytes[..self.len]);
        let later =
            bytes.iter().zip(&bytes[self.len..]).scan(first ^ self.constant, |linear, (&old, &new)| {
                *linear = *linear >> 8
                    ^ self.entering[usize::from(*linear as u8 ^ new)]
                    ^ self.leaving[usize::from(old)];
                Some(*linear ^ self.constant)
            });
        std::iter::once(first).chain(later)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_crc_of_every_window() {
        let bytes = crate::samples::patchwork(4, 3000);
        for len in [1, 64, 2048, 3000] {
            assert!(RollingCrc::new(len).windows(&bytes).eq(bytes.windows(len).map(crc32fast::hash)));
        }
    }
}
