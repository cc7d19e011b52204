//! Finds the bytes that belong to any set of values, 64 at a time.

use super::cpu::Cpu;
use super::set_bits;

/// A set of byte values.
pub struct ByteClass {
    is_member: [bool; 256],
    /// By the highest bit of a value and its lowest four: a bit for each value of the other three.
    #[cfg(target_arch = "x86_64")]
    rows: [[u8; 16]; 2],
}

impl ByteClass {
    pub fn new(members: &[u8]) -> Self {
        let (mut is_member, mut _rows) = ([false; 256], [[0; 16]; 2]);
        for member in members.iter().map(|&member| usize::from(member)) {
            is_member[member] = true;
            _rows[member / 128][member % 16] |= 1_u8 << (member / 16 % 8);
        }
        Self {
            is_member,
            #[cfg(target_arch = "x86_64")]
            rows: _rows,
        }
    }

    /// Calls `visit` with the position of each member in `text`.
    #[inline(always)]
    pub fn for_each_in(&self, cpu: Cpu, text: &[u8], mut visit: impl FnMut(usize)) {
        let (chunks, rest) = text.as_chunks::<64>();
        cpu.run(
            #[inline(always)]
            |cpu| {
                for (number, chunk) in chunks.iter().enumerate() {
                    for bit in set_bits(self.mask(cpu, chunk)) {
                        visit(64 * number + bit);
                    }
                }
                for bit in set_bits(self.mask_portable(rest)) {
                    visit(64 * chunks.len() + bit);
                }
            },
        );
    }

    /// A bit for each member among `bytes`. It is quick only within [`Cpu::run`].
    #[inline(always)]
    pub fn mask(&self, cpu: Cpu, bytes: &[u8; 64]) -> u64 {
        match cpu.level() {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a `Cpu` of these levels exists only after AVX2 was detected.
            level if level >= super::cpu::Level::Avx2 => unsafe { self.mask_avx2(bytes) },
            _ => self.mask_portable(bytes),
        }
    }

    #[inline(always)]
    fn mask_portable(&self, bytes: &[u8]) -> u64 {
        bytes.iter().rev().fold(0, |mask, &byte| 2 * mask + u64::from(self.is_member[usize::from(byte)]))
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    #[target_feature(enable = "avx2")]
    fn mask_avx2(&self, bytes: &[u8; 64]) -> u64 {
        use {bytemuck::cast, std::arch::x86_64::*};
        let [low_rows, high_rows]: [__m256i; 2] = cast([[self.rows[0]; 2], [self.rows[1]; 2]]);
        let (bits, mut mask) = (cast([0x8040_2010_0804_0201_u64; 4]), 0);
        for (half, bytes) in cast::<_, [__m256i; 2]>(*bytes).into_iter().enumerate() {
            // A shuffle gives 0 where the highest bit is set, so each byte gets a row from only one of the two.
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            let row = _mm256_or_si256(
                _mm256_shuffle_epi8(low_rows, bytes),
                _mm256_shuffle_epi8(high_rows, flipped),
            );
            let bit = _mm256_shuffle_epi8(
                bits,
                _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(7)),
            );
            let is_member = _mm256_cmpeq_epi8(_mm256_and_si256(row, bit), bit);
            mask |= u64::from(_mm256_movemask_epi8(is_member) as u32) << (32 * half);
        }
        mask
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::noise;

    #[test]
    fn every_level_finds_the_members() {
        for seed in 0..100 {
            let (members, text) = (noise(seed, 3 * seed as usize), noise(seed + 100, 1000 + seed as usize));
            let expected: Vec<usize> = (0..text.len()).filter(|&at| members.contains(&text[at])).collect();
            for cpu in Cpu::available() {
                let mut found = Vec::new();
                ByteClass::new(&members).for_each_in(cpu, &text, |at| found.push(at));
                assert_eq!(found, expected);
            }
        }
    }
}
