//! One round of joining pairs. A pair is joined only where it ranks above both pairs that overlap it. That takes no
//! parse from left to right, so it runs on vectors, and equal text is cut alike wherever it stands.

use crate::base::cpu::Cpu;
#[cfg(target_arch = "x86_64")]
use crate::base::cpu::Level;

/// By [`index_of`] a pair: its code, which is also its rank, or 0 if it has none.
pub type Codes = [u8; 1 << 16];

/// The codes of so many pairs are looked up at once, so that their stores are done before vectors load them.
const BATCH: usize = 1024;
const GROUP: usize = 64;

#[inline(always)]
pub fn index_of(pair: [u8; 2]) -> usize {
    u16::from_le_bytes(pair).into()
}

/// Replaces pairs of `text` by their `codes`, and returns the new length. The last few bytes stay as they are.
#[inline(never)]
pub fn join(cpu: Cpu, codes: &Codes, text: &mut [u8]) -> usize {
    cpu.run(
        #[inline(always)]
        |cpu| {
            // The rank of the pair before the batch comes first, and that of the pair after it last.
            let mut ranks = [0; BATCH + 2];
            let (mut read, mut written, mut is_taken) = (0, 0, 0);
            while read + GROUP + 2 <= text.len() {
                let len = BATCH.min((text.len() - read - 2) / GROUP * GROUP);
                look_up(codes, &text[read..][..len + 2], &mut ranks[1..len + 2]);
                for start in (0..len).step_by(GROUP) {
                    let window =
                        |offset: usize| ranks[start + offset..].first_chunk().expect("it is in the batch");
                    let (before, own, after) = (window(0), window(1), window(2));
                    let joins = cpu.compare(before, own).less & !cpu.compare(own, after).less;
                    let mut group: [u8; GROUP] =
                        *text[read + start..].first_chunk().expect("it is in the text");
                    for index in 0..GROUP {
                        let is_joined = (before[index] < own[index]) & (own[index] >= after[index]);
                        group[index] = if is_joined { own[index] } else { group[index] };
                    }
                    let out = text[written..].first_chunk_mut().expect("writing stays behind reading");
                    written += keep(cpu, &group, !(joins << 1 | is_taken), out);
                    is_taken = joins >> (GROUP - 1);
                }
                ranks[0] = ranks[len];
                read += len;
            }
            read += is_taken as usize;
            text.copy_within(read.., written);
            written + text.len() - read
        },
    )
}

/// Makes `ranks` the codes of the pairs of `text`, which has one byte more. All but the last come in eights.
#[inline(always)]
fn look_up(codes: &Codes, text: &[u8], ranks: &mut [u8]) {
    let (eights, last) = ranks.as_chunks_mut::<8>();
    let pairs = text.as_chunks::<8>().0.iter().zip(text[1..].as_chunks::<8>().0);
    for (ranks, (even, odd)) in eights.iter_mut().zip(pairs) {
        let (even, odd) = (u64::from_le_bytes(*even), u64::from_le_bytes(*odd));
        for at in [0, 2, 4, 6] {
            ranks[at] = codes[usize::from((even >> (8 * at)) as u16)];
            ranks[at + 1] = codes[usize::from((odd >> (8 * at)) as u16)];
        }
    }
    last[0] = codes[index_of(*text.last_chunk().expect("there is a pair"))];
}

/// Puts the bytes of `group` whose bits `mask` has at the start of `out`, and returns their number. The rest of `out`
/// may be clobbered.
#[inline(always)]
fn keep(cpu: Cpu, group: &[u8; GROUP], mask: u64, out: &mut [u8; GROUP]) -> usize {
    match cpu.level() {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a `Cpu` of these levels exists only after AVX2 was detected.
        Level::Avx2 | Level::Avx512 => unsafe { avx2::keep(group, mask, out) },
        _ => {
            let mut len = 0;
            for (index, &byte) in group.iter().enumerate() {
                out[len % GROUP] = byte;
                len += (mask >> index & 1) as usize;
            }
            len
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::GROUP;
    use std::arch::x86_64::*;

    /// For each mask of eight bits, the numbers of those that are set, a byte each.
    static SHUFFLES: [u64; 256] = {
        let (mut shuffles, mut mask) = ([0; 256], 1_usize);
        while mask < 256 {
            shuffles[mask] = shuffles[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
            mask += 1;
        }
        shuffles
    };

    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub fn keep(group: &[u8; GROUP], mask: u64, out: &mut [u8; GROUP]) -> usize {
        let mut len = 0;
        for (&eight, mask) in group.as_chunks::<8>().0.iter().zip(mask.to_le_bytes()) {
            let shuffle = _mm_cvtsi64_si128(SHUFFLES[usize::from(mask)] as i64);
            let kept = _mm_shuffle_epi8(_mm_cvtsi64_si128(i64::from_le_bytes(eight)), shuffle);
            out[len..len + 8].copy_from_slice(&_mm_cvtsi128_si64(kept).to_le_bytes());
            len += mask.count_ones() as usize;
        }
        len
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::memory;

    #[test]
    fn every_level_joins_what_the_rule_says() {
        let (mut rng, mut codes) = (fastrand::Rng::with_seed(1), memory::zeroed_box::<Codes>());
        for (pair, code) in [(b"ab", 200), (b"ba", 201), (b"aa", 202), (b"bc", 130), (b"cc", 255)] {
            codes[index_of(*pair)] = code;
        }
        for len in (0..200).chain(BATCH - 3..BATCH + 70).chain([5 * BATCH + 17]) {
            let text: Vec<u8> = (0..len).map(|_| rng.u8(b'a'..=b'd')).collect();
            let rank = |at: usize| codes[index_of([text[at], text[at + 1]])];
            let (mut expected, mut at, end) = (Vec::new(), 0, len.saturating_sub(2) / GROUP * GROUP);
            while at < len {
                let before = if at == 0 || at >= end { 0 } else { rank(at - 1) };
                let is_joined = at < end && before < rank(at) && rank(at) >= rank(at + 1);
                expected.push(if is_joined { rank(at) } else { text[at] });
                at += 1 + usize::from(is_joined);
            }
            for cpu in Cpu::available() {
                let mut joined = text.clone();
                let joined_len = join(cpu, &codes, &mut joined);
                assert_eq!(joined[..joined_len], expected, "{len} bytes, {cpu:?}");
            }
        }
    }
}
