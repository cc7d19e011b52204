//! The first run-length stage: four equal bytes are followed by a count of further ones.

use crate::base::{Malformed, common_prefix_len, cpu::Cpu};

/// Equal bytes that announce a count.
pub const THRESHOLD: usize = 4;
/// The longest run that one count is written for. Readers take any count, so up to 259.
pub const MAX_RUN: usize = 255;
/// The output capacity that lets [`decode`] make progress on any input.
pub const MIN_CAPACITY: usize = THRESHOLD + 256;
/// Places in a 64-byte window where a whole run of four could be seen to start.
const WINDOW_STARTS: usize = 60;

/// Where four equal bytes start in the window whose neighbour comparison is `equal`.
#[inline(always)]
fn run_starts(equal: u64) -> u64 {
    equal & equal >> 1 & equal >> 2 & ((1 << WINDOW_STARTS) - 1)
}

#[inline(always)]
fn starts_with_run(bytes: &[u8]) -> bool {
    bytes.first_chunk::<THRESHOLD>().is_some_and(|four| *four == [four[0]; THRESHOLD])
}

/// The output capacity that [`encode`] needs for a result of at most `encoded_len` bytes.
pub const fn capacity_for(encoded_len: usize) -> usize {
    encoded_len + 65
}

/// Encodes `input` into `out`, and returns the length.
pub fn encode(cpu: Cpu, input: &[u8], out: &mut [u8]) -> usize {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let (mut read, mut written) = (0, 0);
            while read < input.len() {
                let mut run = 0;
                if let Some(window) = input[read..].first_chunk::<65>() {
                    let equal = cpu.compare_neighbours(window, 0).equal;
                    out[written..][..64].copy_from_slice(&window[..64]);
                    if run_starts(equal) == 0 {
                        (read, written) = (read + WINDOW_STARTS, written + WINDOW_STARTS);
                        continue;
                    }
                    let literals = run_starts(equal).trailing_zeros() as usize;
                    (read, written) = (read + literals, written + literals);
                    run = (equal >> literals).trailing_ones() as usize + 1;
                    if literals + run <= 64 {
                        out[written + THRESHOLD] = (run - THRESHOLD) as u8;
                        (read, written) = (read + run, written + THRESHOLD + 1);
                        continue;
                    }
                }
                let rest = &input[read..input.len().min(read + MAX_RUN)];
                run = run.max(1);
                run += common_prefix_len(&rest[run - 1..], &rest[run..]);
                out[written..][..THRESHOLD].fill(rest[0]);
                out[written + THRESHOLD] = run.wrapping_sub(THRESHOLD) as u8;
                read += run;
                written += if run < THRESHOLD { run } else { THRESHOLD + 1 };
            }
            written
        },
    )
}

/// Decodes until `input` is used up or `out` is too short for the next run. Returns the bytes read
/// and written; a later call goes on with the rest of `input`.
pub fn decode(cpu: Cpu, input: &[u8], out: &mut [u8]) -> Result<(usize, usize), Malformed> {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let (mut read, mut written) = (0, 0);
            while let (Some(window), Some(output)) =
                (input[read..].first_chunk::<65>(), out[written..].first_chunk_mut::<{ 64 + 256 }>())
            {
                let starts = run_starts(cpu.compare_neighbours(window, 0).equal);
                output[..64].copy_from_slice(&window[..64]);
                // As a branch, this lets the next window start before this one is compared.
                if starts == 0 {
                    (read, written) = (read + WINDOW_STARTS, written + WINDOW_STARTS);
                    continue;
                }
                let literals = starts.trailing_zeros() as usize;
                let (byte, count) = (window[literals], usize::from(window[literals + THRESHOLD]));
                let more = &mut output[literals + THRESHOLD..][..256];
                more[..32].fill(byte);
                if count > 32 {
                    more.fill(byte);
                }
                (read, written) = (read + literals + THRESHOLD + 1, written + literals + THRESHOLD + count);
            }
            while let Some(&byte) = input.get(read) {
                let (used, run) = match (starts_with_run(&input[read..]), input.get(read + THRESHOLD)) {
                    (false, _) => (1, 1),
                    (true, Some(&count)) => (THRESHOLD + 1, THRESHOLD + usize::from(count)),
                    (true, None) => return Err(Malformed("a run has no count")),
                };
                let Some(output) = out.get_mut(written..written + run) else { break };
                output.fill(byte);
                (read, written) = (read + used, written + run);
            }
            Ok((read, written))
        },
    )
}

/// Bounds the encoded length from above, many times faster than encoding, and tightly unless runs
/// are longer than 64 bytes.
#[derive(Clone, Copy, Debug, Default)]
struct Survey {
    /// How many bytes were looked at.
    read: usize,
    bound: usize,
    previous_equal: u64,
}

impl Survey {
    #[inline(always)]
    fn step(&mut self, equal: u64) {
        let earlier = |by: u32| equal << by | self.previous_equal >> (64 - by);
        let fourth_or_later = equal & earlier(1) & earlier(2);
        let dropped = fourth_or_later & earlier(3);
        // A run starts over every 255 bytes, for 5 more; at least three steps lie wholly inside those.
        let restarts = 2 * u32::from(equal == u64::MAX);
        self.bound += (64 + restarts + fourth_or_later.count_ones() - 2 * dropped.count_ones()) as usize;
        self.read += 64;
        self.previous_equal = equal;
    }
}

/// An upper bound of the length that [`encode`] returns.
pub fn encoded_len_bound(cpu: Cpu, input: &[u8]) -> usize {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let mut survey = Survey::default();
            while let Some(window) = input[survey.read..].first_chunk::<65>() {
                survey.step(cpu.compare_neighbours(window, 0).equal);
            }
            survey.bound + (input.len() - survey.read) * 5 / 4 + 2
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    fn plain_encode(input: &[u8]) -> Vec<u8> {
        let runs = input.chunk_by(u8::eq).flat_map(|run| run.chunks(MAX_RUN));
        runs.flat_map(|run| run.iter().copied().take(4).chain(run.len().checked_sub(4).map(|n| n as u8)))
            .collect()
    }

    fn check(input: &[u8]) {
        let expected = plain_encode(input);
        for cpu in Cpu::available() {
            let bound = encoded_len_bound(cpu, input);
            let mut encoded = vec![0; capacity_for(bound)];
            let len = encode(cpu, input, &mut encoded);
            assert!(encoded[..len] == expected && len <= bound, "{} bytes, bound {bound}", input.len());
            for capacity in [MIN_CAPACITY, 1000, input.len().max(MIN_CAPACITY)] {
                let (mut rest, mut decoded, mut out) = (&expected[..], Vec::new(), vec![0; capacity]);
                while !rest.is_empty() {
                    let (read, written) = decode(cpu, rest, &mut out).unwrap();
                    decoded.extend_from_slice(&out[..written]);
                    rest = &rest[read..];
                }
                assert!(decoded == input);
            }
        }
    }

    #[test]
    fn runs_of_every_length_at_every_alignment() {
        assert_eq!(plain_encode(b"aaabbbbcccccc"), b"aaabbbb\0cccc\x02");
        for run in (1..70).chain(250..265).chain(505..520) {
            for lead in 0..66u8 {
                let start = (0..lead).chain(std::iter::repeat_n(251, run));
                check(&start.clone().collect::<Vec<_>>());
                check(&start.chain(0..70).collect::<Vec<_>>());
            }
        }
    }

    #[test]
    fn mixed_data() {
        (0..100).for_each(|seed| check(&samples::patchwork(seed, 5000)));
        for run in [4, 5, 255, 256, 259, 260, 514] {
            check(&[vec![0; run], vec![1; run]].concat().repeat(200));
        }
    }

    #[test]
    fn a_run_without_its_count_is_refused() {
        assert!(decode(Cpu::default(), b"xaaaa", &mut [0; 9]).is_err());
    }
}
