//! Finds the LMS suffixes, the only ones that need sorting.
//!
//! A suffix is S if it is smaller than the next one and L if larger; the last is L. An S suffix
//! that follows an L suffix is LMS (leftmost S). An LMS *step* is the text from one to the next.

use crate::base::{cpu::Cpu, expand_bits, memory};

/// Sets bit `i` of `marks` where suffix `i` is LMS, and returns how many are.
pub fn mark(cpu: Cpu, text: &[u8], marks: &mut Vec<u64>) -> usize {
    memory::reserve(marks, text.len().div_ceil(64));
    marks.resize(text.len().div_ceil(64), 0);
    cpu.run(
        #[inline(always)]
        |cpu| {
            // S[i] = less[i] | equal[i] & S[i + 1] is an adder's carry chain, read right to left.
            let mut next_is_s = false;
            for (word, types) in marks.iter_mut().enumerate().rev() {
                let pairs = cpu.compare_neighbours(text, word * 64);
                let (generate, propagate) = (pairs.less.reverse_bits(), pairs.equal.reverse_bits());
                let sum = (generate | propagate).wrapping_add(generate).wrapping_add(u64::from(next_is_s));
                *types = (generate | propagate & !sum).reverse_bits();
                next_is_s = *types & 1 == 1;
            }
            let (mut previous_is_s, mut count) = (1, 0);
            for word in marks {
                let types = *word;
                *word = types & !(types << 1 | previous_is_s);
                previous_is_s = types >> 63;
                count += word.count_ones() as usize;
            }
            count
        },
    )
}

/// Lists the marked positions in `positions`, which has eight places to spare.
#[inline(always)]
pub fn list(marks: &[u64], positions: &mut [u32]) {
    let mut listed = 0;
    for (&bits, start) in marks.iter().zip((0..).step_by(64)) {
        listed += expand_bits(bits, &mut positions[listed..], |bit| start + bit as u32);
    }
}
