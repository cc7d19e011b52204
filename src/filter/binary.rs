//! Reversible filters that make binary data easier to predict. None changes the length.

use crate::base::{Malformed, entropy_bits, histogram, require, varint::ByteReader};

/// The widest record that is looked for.
const MAX_STRIDE: u8 = 64;

/// A filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    /// The bytes as they are.
    None,
    /// Makes the targets of x86 calls and jumps absolute, so that calls to one function look alike.
    X86,
    /// Replaces 16-bit little-endian samples by their differences.
    Samples,
    /// Replaces each byte by its difference from the byte this far before: for records of one width.
    Records(u8),
}

impl Filter {
    /// The filters that are worth a trial on `sample`.
    pub fn candidates(sample: &[u8]) -> Vec<Self> {
        let sample = &sample[..sample.len().min(1 << 17)];
        let mut candidates = Vec::from_iter((count_calls(sample) * 1000 > sample.len()).then_some(Self::X86));

        let short = &sample[..sample.len().min(1 << 14)];
        let cost = |filter: Self| {
            let mut filtered = short.to_vec();
            filter.apply(&mut filtered);
            entropy_bits(&histogram(&filtered))
        };
        let repeats =
            |&stride: &u8| short.iter().zip(short.iter().skip(stride.into())).filter(|(a, b)| a == b).count();
        let stride = (1..=MAX_STRIDE).rev().max_by_key(repeats).unwrap_or(1);
        let plain = cost(Self::None);
        candidates.extend(
            [Self::Samples, Self::Records(stride)].into_iter().filter(|&filter| cost(filter) < plain),
        );
        candidates
    }

    /// Whether so much of `bytes` is x86 code that [`Self::X86`] pays without a trial.
    pub fn has_x86_calls(bytes: &[u8]) -> bool {
        count_calls(bytes) * 1000 > bytes.len()
    }

    /// Whether the calls of `code` agree in their targets about as often as in their distances. In copies of code
    /// they do not, and [`Self::X86`] would make the copies differ.
    pub fn helps_x86_calls(code: &[u8]) -> bool {
        let recurring = |key: fn(u32, usize) -> u32| {
            let mut last_keys = crate::base::memory::zeroed::<u32>(1 << 12);
            let operands = memchr::memchr_iter(0xe8, code)
                .filter_map(|at| Some(key(u32::from_le_bytes(*code[at + 1..].first_chunk()?), at)));
            let recurs = |key: &u32| {
                std::mem::replace(&mut last_keys[(key.wrapping_mul(0x9e37_79b1) >> 20) as usize], *key)
                    == *key
            };
            operands.filter(recurs).count()
        };
        recurring(|distance, at| distance.wrapping_add(at as u32)) + count_calls(code) / 16
            >= recurring(|distance, _| distance)
    }

    /// Appends the filter's description.
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::None => out.push(0),
            Self::X86 => out.push(1),
            Self::Samples => out.push(2),
            Self::Records(stride) => out.extend([3, stride]),
        }
    }

    /// Reads a description.
    pub fn read(fields: &mut ByteReader) -> Result<Self, Malformed> {
        let filter = match fields.byte()? {
            0 => Self::None,
            1 => Self::X86,
            2 => Self::Samples,
            3 => Self::Records(fields.byte()?),
            _ => return Err(Malformed("a filter is unknown")),
        };
        require(filter != Self::Records(0), "a record has no width").map(|()| filter)
    }

    /// Filters `bytes` in place.
    pub fn apply(self, bytes: &mut [u8]) {
        match self {
            Self::None => {}
            Self::X86 => move_targets(bytes, u32::wrapping_add),
            Self::Samples => map_samples(bytes, |sample, previous| {
                (sample.wrapping_sub(previous).wrapping_add(128), sample)
            }),
            Self::Records(stride) => {
                (stride.into()..bytes.len())
                    .rev()
                    .for_each(|i| bytes[i] = bytes[i].wrapping_sub(bytes[i - usize::from(stride)]));
            }
        }
    }

    /// Undoes [`Self::apply`].
    pub fn undo(self, bytes: &mut [u8]) {
        match self {
            Self::None => {}
            Self::X86 => move_targets(bytes, u32::wrapping_sub),
            Self::Samples => map_samples(bytes, |difference, previous| {
                [difference.wrapping_sub(128).wrapping_add(previous); 2].into()
            }),
            Self::Records(stride) => {
                (stride.into()..bytes.len())
                    .for_each(|i| bytes[i] = bytes[i].wrapping_add(bytes[i - usize::from(stride)]));
            }
        }
    }
}

fn count_calls(bytes: &[u8]) -> usize {
    memchr::memchr_iter(0xe8, bytes).filter(|at| matches!(bytes.get(at + 4), Some(0 | 0xff))).count()
}

/// Moves the operand of each call and jump `by` its position. Only near targets are moved, and they stay near by wrapping in 25 bits, so the inverse sees the same ones.
fn move_targets(bytes: &mut [u8], by: impl Fn(u32, u32) -> u32) {
    let mut position = 0;
    while let Some(gap) = memchr::memchr2(0xe8, 0xe9, &bytes[position..]) {
        position += gap + 5;
        let Some(operand) = bytes.get_mut(position - 4..position).and_then(<[u8]>::first_chunk_mut::<4>)
        else {
            return;
        };
        if matches!(operand[3], 0 | 0xff) {
            *operand = ((by(u32::from_le_bytes(*operand), position as u32) << 7) as i32 >> 7).to_le_bytes();
        }
    }
}

/// Replaces each 16-bit sample by what `step` makes of it and of the state, which `step` moves on too.
fn map_samples(bytes: &mut [u8], step: impl Fn(u16, u16) -> (u16, u16)) {
    bytes.as_chunks_mut::<2>().0.iter_mut().fold(0, |state, pair| {
        let (sample, state) = step(u16::from_le_bytes(*pair), state);
        *pair = sample.to_le_bytes();
        state
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    #[test]
    fn every_filter_is_reversible() {
        for filter in [Filter::None, Filter::X86, Filter::Samples, Filter::Records(1), Filter::Records(13)] {
            for len in (0..40).chain([5001]) {
                let bytes: Vec<u8> = samples::noise(len as u64, len)
                    .iter()
                    .map(|&b| [0xe8, 0xe9, 0, 0xff, b][usize::from(b) % 5])
                    .collect();
                let mut filtered = bytes.clone();
                filter.apply(&mut filtered);
                filter.undo(&mut filtered);
                assert_eq!(filtered, bytes);
            }
        }
    }

    #[test]
    fn calls_to_one_function_become_equal() {
        let mut code = *b"\xe8\x05\0\0\0\xe8\0\0\0\0\xe9\xfb\xff\xff\xff";
        Filter::X86.apply(&mut code);
        assert_eq!(code, *b"\xe8\x0a\0\0\0\xe8\x0a\0\0\0\xe9\x0a\0\0\0");
    }

    #[test]
    fn candidates_fit_the_data() {
        assert_eq!(Filter::candidates(&samples::prose(1, 20_000)), []);
        assert!(Filter::candidates(&samples::signal(1, 20_000)).contains(&Filter::Samples));
        assert!(Filter::candidates(&samples::noise(1, 13).repeat(999)).contains(&Filter::Records(13)));
    }
}
