//! The one generator of hard inputs. It needs nothing of strz, so that any test program can include it.
#![allow(dead_code, reason = "each test program uses some")]

use fastrand::Rng;

/// A kind of data that strains some stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Lines of words, with the frequencies of a language.
    Text,
    /// Random bytes, over an alphabet of 2 to 256.
    Noise,
    /// Runs of equal bytes, with lengths around those that the run-length stages treat specially.
    Runs,
    /// One line of a log, repeated.
    Line,
    /// A random stretch of any length, repeated.
    Period,
    /// A Fibonacci or Thue-Morse word, in which repeats nest at every scale.
    SelfSimilar,
    /// A stretch that is copied again and again, with a few edits each time.
    NearCopies,
}

impl Kind {
    pub const ALL: [Self; 7] =
        [Self::Text, Self::Noise, Self::Runs, Self::Line, Self::Period, Self::SelfSimilar, Self::NearCopies];

    /// Exactly `len` bytes of this kind.
    pub fn generate(self, rng: &mut Rng, len: usize) -> Vec<u8> {
        let mut data = match self {
            Self::Text => text(rng, len),
            Self::Noise => noise(rng, len),
            Self::Runs => runs(rng, len),
            Self::Line => repeated(b"2026-01-01 service ok, nothing to report\n", len),
            Self::Period => {
                let period = up_to(rng, len / 2 + 1);
                repeated(&noise(rng, period), len)
            }
            Self::SelfSimilar if rng.bool() => fibonacci(len),
            Self::SelfSimilar => (0..len).map(|at| b'a' + at.count_ones() as u8 % 2).collect(),
            Self::NearCopies => near_copies(rng, len),
        };
        data.truncate(len);
        data
    }
}

/// Exactly `len` bytes: one kind, or stretches of several, some of which come twice.
pub fn spliced(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut data, is_pure) = (Vec::with_capacity(len), rng.u8(..3) == 0);
    while data.len() < len {
        let left = len - data.len();
        let stretch_len = if is_pure || rng.u8(..4) == 0 { left } else { up_to(rng, left) };
        if stretch_len <= data.len() && rng.u8(..5) == 0 {
            let start = rng.usize(..=data.len() - stretch_len);
            data.extend_from_within(start..start + stretch_len);
        } else {
            data.extend(rng.choice(Kind::ALL).unwrap().generate(rng, stretch_len));
        }
    }
    data
}

/// From 1 to `most`, with each order of magnitude about as likely as any other.
pub fn up_to(rng: &mut Rng, most: usize) -> usize {
    let bound = 2usize << rng.u32(..=most.ilog2());
    rng.usize(bound / 2..bound.min(most + 1))
}

pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut word, mut shorter_len) = (b"ab".to_vec(), 1);
    while word.len() < len {
        word.extend_from_within(..std::mem::replace(&mut shorter_len, word.len()));
    }
    word.truncate(len);
    word
}

fn repeated(unit: &[u8], len: usize) -> Vec<u8> {
    unit.repeat(len.div_ceil(unit.len()))
}

fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut data = Vec::new();
    while data.len() < len {
        let mut spelling = Rng::with_seed(up_to(rng, 9000) as u64);
        data.extend((0..spelling.usize(1..9)).map(|_| spelling.lowercase() as u8));
        data.push(if rng.u8(..12) == 0 { b'\n' } else { b' ' });
    }
    data
}

fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mask, mut data) = (rng.choice([1, 3, 15, 255, 255, 255]).unwrap(), vec![0; len]);
    rng.fill(&mut data);
    data.iter_mut().for_each(|byte| *byte &= mask);
    data
}

fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut data, last_byte) = (Vec::new(), rng.choice([1, 4, 255]).unwrap());
    let usual_len = rng.choice([1, 4, 16, 32, 64, 255, 259, 510, 1 << 16, 1 << 23]).unwrap();
    while data.len() < len {
        let run_len = if rng.u8(..8) == 0 { up_to(rng, 1000) } else { usual_len + rng.usize(..3) - 1 };
        data.resize(len.min(data.len() + run_len), rng.u8(..=last_byte));
    }
    data
}

fn near_copies(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (unit_len, mut data) = (up_to(rng, len / 2 + 1), Vec::new());
    let mut unit = if rng.bool() { text(rng, unit_len) } else { noise(rng, unit_len) };
    while data.len() < len {
        data.extend_from_slice(&unit);
        for _ in 0..rng.usize(..4) {
            let at = rng.usize(..unit.len());
            match rng.u8(..3) {
                0 => unit.insert(at, rng.u8(..)),
                1 if unit.len() > 1 => _ = unit.remove(at),
                _ => unit[at] = rng.u8(..),
            }
        }
    }
    data
}
