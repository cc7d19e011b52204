//! Run-time choice of vector instructions.

use std::sync::OnceLock;

/// An instruction set that strz has kernels for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Plain Rust.
    Portable,
    /// The vector instructions of every 64-bit ARM processor.
    #[cfg(target_arch = "aarch64")]
    Neon,
    /// AVX2, BMI1, BMI2, LZCNT, MOVBE and POPCNT.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// The above, and AVX-512 F, BW, VL and DQ.
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Proof that this processor runs a `Level`: only detection makes one.
#[derive(Clone, Copy, Debug)]
pub struct Cpu(Level);

impl Default for Cpu {
    /// The best level available. `STRZ_NO_SIMD=1` allows only the portable one, and `=avx512` up to AVX2.
    fn default() -> Self {
        static BEST: OnceLock<Cpu> = OnceLock::new();
        *BEST.get_or_init(|| {
            let rank = match std::env::var_os("STRZ_NO_SIMD").unwrap_or_default().to_str() {
                Some("" | "0") => usize::MAX,
                Some("avx512") => 1,
                _ => 0,
            };
            let available = Self::available();
            available[rank.min(available.len() - 1)]
        })
    }
}

impl Cpu {
    /// Every level that this processor runs, slowest first.
    pub fn available() -> Vec<Self> {
        let portable = std::iter::once(Level::Portable);
        #[cfg(target_arch = "x86_64")]
        let portable = portable.chain(x86::levels());
        // The kernels number the bytes of a word from the lowest.
        #[cfg(target_arch = "aarch64")]
        let portable = portable.chain(cfg!(target_endian = "little").then_some(Level::Neon));
        portable.map(Self).collect()
    }

    /// The instruction set.
    #[inline(always)]
    pub fn level(self) -> Level {
        self.0
    }

    /// Runs `job` compiled for this level. Mark it, and what it calls, `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, job: impl FnOnce(Cpu) -> R) -> R {
        match self.0 {
            Level::Portable => in_own_frame(
                #[inline(always)]
                || job(Self(Level::Portable)),
            ),
            #[cfg(target_arch = "aarch64")]
            Level::Neon => in_own_frame(
                #[inline(always)]
                || job(Self(Level::Neon)),
            ),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a `Cpu` of any other level exists only after AVX2 and its companions were detected.
            _ => unsafe { x86::run(job) },
        }
    }

    /// Compares 64 pairs of bytes. Bit `i` of the masks tells `a[i] == b[i]` and `a[i] < b[i]`.
    #[inline(always)]
    pub fn compare(self, a: &[u8; 64], b: &[u8; 64]) -> Comparison {
        match self.0 {
            Level::Portable => Comparison {
                equal: gather_flags(std::array::from_fn(|i| u8::from(a[i] == b[i]))),
                less: gather_flags(std::array::from_fn(|i| u8::from(a[i] < b[i]))),
            },
            #[cfg(target_arch = "aarch64")]
            Level::Neon => compare_neon(a, b),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a `Cpu` of any other level exists only after AVX2 was detected.
            _ => unsafe { x86::compare(a, b) },
        }
    }

    /// Compares each of the 64 bytes from `start` with the one after it. Bits without a pair are 0.
    #[inline(always)]
    pub fn compare_neighbours(self, bytes: &[u8], start: usize) -> Comparison {
        let rest = &bytes[start..];
        if let (Some(a), Some(b)) = (rest.first_chunk(), rest.get(1..).and_then(<[u8]>::first_chunk)) {
            return self.compare(a, b);
        }
        let mask = |test: fn(&u8, &u8) -> bool| {
            rest.windows(2).rev().fold(0, |mask, pair| mask << 1 | u64::from(test(&pair[0], &pair[1])))
        };
        Comparison { equal: mask(u8::eq), less: mask(u8::lt) }
    }
}

/// The name of the instruction set in use.
pub fn instruction_set() -> &'static str {
    match Cpu::default().level() {
        Level::Portable => "portable",
        #[cfg(target_arch = "aarch64")]
        Level::Neon => "NEON",
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => "AVX2",
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => "AVX-512",
    }
}

/// If jobs were inlined, each version of one would enlarge its caller's stack frame, even while it is not running.
#[inline(never)]
fn in_own_frame<R>(job: impl FnOnce() -> R) -> R {
    job()
}

/// The result of [`Cpu::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison {
    /// Where the bytes are equal.
    pub equal: u64,
    /// Where the first is smaller.
    pub less: u64,
}

/// Packs 64 bytes, each 0 or 1, into bits. The multiplication moves eight of them into the top byte.
#[inline(always)]
fn gather_flags(flags: [u8; 64]) -> u64 {
    let eights = flags.as_chunks::<8>().0.iter().rev();
    eights.fold(0, |mask, eight| {
        mask << 8 | u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}

/// Hints that `slice[index]` is needed soon. Any index is harmless.
#[inline(always)]
pub fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads for the program nor faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither reads for the program nor faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn compare_neon(a: &[u8; 64], b: &[u8; 64]) -> Comparison {
    use bytemuck::cast;
    use std::arch::aarch64::*;
    let (a, b): ([uint8x16_t; 4], [uint8x16_t; 4]) = (cast(*a), cast(*b));
    // SAFETY: NEON is part of 64-bit ARM.
    unsafe {
        // Each byte keeps its own bit, and three rounds of adding neighbours collect eight of them.
        let collect = |flags: [uint8x16_t; 4]| {
            let bits = flags.map(|flags| vandq_u8(flags, cast([0x8040_2010_0804_0201u64; 2])));
            let sums = vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
            vgetq_lane_u64::<0>(cast(vpaddq_u8(sums, sums)))
        };
        Comparison {
            equal: collect(std::array::from_fn(|i| vceqq_u8(a[i], b[i]))),
            less: collect(std::array::from_fn(|i| vcltq_u8(a[i], b[i]))),
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Comparison, Cpu, Level};
    use bytemuck::cast;
    use std::arch::is_x86_feature_detected as has;
    use std::arch::x86_64::*;

    pub fn levels() -> impl Iterator<Item = Level> {
        let avx2 =
            has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") && has!("movbe");
        let avx512 = avx2 && has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512dq");
        let levels = [(avx2, Level::Avx2), (avx512, Level::Avx512)];
        levels.into_iter().filter_map(|(is_present, level)| is_present.then_some(level))
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
    pub fn run<R>(job: impl FnOnce(Cpu) -> R) -> R {
        job(Cpu(Level::Avx2))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn compare(a: &[u8; 64], b: &[u8; 64]) -> Comparison {
        let (a, b): ([__m256i; 2], [__m256i; 2]) = (cast(*a), cast(*b));
        let (mut equal, mut at_least) = (0, 0);
        for half in 0..2 {
            let mask = |x, y| u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(x, y)) as u32) << (32 * half);
            equal |= mask(a[half], b[half]);
            at_least |= mask(a[half], _mm256_max_epu8(a[half], b[half]));
        }
        Comparison { equal, less: !at_least }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_compares_neighbours_alike() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..300).map(|_| [0, 127, 128, 255][rng.usize(..4)]).collect();
        for cpu in Cpu::available() {
            for start in 0..=bytes.len() {
                let found = cpu.compare_neighbours(&bytes, start);
                for bit in 0..64 {
                    let pair = bytes.get(start + bit..start + bit + 2);
                    assert_eq!(found.equal >> bit & 1 == 1, pair.is_some_and(|p| p[0] == p[1]));
                    assert_eq!(found.less >> bit & 1 == 1, pair.is_some_and(|p| p[0] < p[1]));
                }
            }
        }
    }
}
