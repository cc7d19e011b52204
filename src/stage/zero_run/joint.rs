//! One token stands for a rank and the zero ranks after it.
//!
//! The count of zeros is a class in the token, plus extra bits. Higher ranks are seldom followed by
//! many zeros and have fewer classes; where those run out, a token of rank 0 carries the rest.

use super::BATCH;
use crate::base::bits::{BitReader, BitWriter};
use crate::base::{Malformed, cpu::Cpu};
use crate::stage::{classes, mtf::Run};

const PRECISION: u32 = 1;
/// Classes of the counts below [`Run::MAX_LEN`].
const CLASSES: usize = 32;

/// How many ranks have a token of `class`.
const fn ranks_with(class: usize) -> usize {
    match class {
        0 => 256,
        1 => 64,
        2..=3 => 16,
        4..=11 => 8,
        _ => 2,
    }
}

/// Tokens are numbered by class, then by rank. This is the first of each class.
const FIRST_TOKENS: [u16; CLASSES + 1] = {
    let mut first = [0; CLASSES + 1];
    let mut class = 0;
    while class < CLASSES {
        first[class + 1] = first[class] + ranks_with(class) as u16;
        class += 1;
    }
    first
};

/// How many different tokens there are.
pub const ALPHABET: usize = FIRST_TOKENS[CLASSES] as usize;

/// Each token's shortest run, and its number of extra bits.
static MEANINGS: [(Run, u32); ALPHABET.next_power_of_two()] = {
    let mut meanings = [(Run::new(0, 0), 0); ALPHABET.next_power_of_two()];
    let (mut token, mut class) = (0, 0);
    while token < ALPHABET {
        class += (token == FIRST_TOKENS[class + 1] as usize) as usize;
        let run = Run::new(
            (token - FIRST_TOKENS[class] as usize) as u8,
            classes::base(class as u32, PRECISION) + 1,
        );
        meanings[token] = (run, classes::extra_bits(class as u32, PRECISION));
        token += 1;
    }
    meanings
};

/// Turns runs of ranks into `tokens` and `extra` bits. Returns the number of tokens.
pub fn encode(cpu: Cpu, runs: &[Run], tokens: &mut [u16], extra: &mut BitWriter) -> usize {
    cpu.run(
        #[inline(always)]
        |_| {
            let mut count = 0;
            for run in runs {
                let (mut rank, mut zeros) = (u16::from(run.value()), run.len() - 1);
                let mut class = classes::class_of(zeros, PRECISION) as usize % CLASSES;
                if FIRST_TOKENS[class] + rank >= FIRST_TOKENS[class + 1] {
                    tokens[count] = rank;
                    (count, rank, zeros) = (count + 1, 0, zeros - 1);
                    class = classes::class_of(zeros, PRECISION) as usize % CLASSES;
                }
                tokens[count] = FIRST_TOKENS[class] + rank;
                count += 1;
                let bits = classes::extra_bits(class as u32, PRECISION);
                extra.put(u64::from(zeros & ((1 << bits) - 1)), bits);
            }
            count
        },
    )
}

/// Turns each token into a run of ranks, and hands them to `sink` a batch at a time.
pub fn for_each_batch(
    cpu: Cpu,
    tokens: &[u16],
    extra: &mut BitReader,
    mut sink: impl FnMut(&mut [Run]) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    let mut runs = [Run::default(); BATCH];
    for tokens in tokens.chunks(BATCH) {
        *extra = cpu.run(
            #[inline(always)]
            |_| decode(tokens, *extra, &mut runs),
        );
        sink(&mut runs[..tokens.len()])?;
    }
    Ok(())
}

#[inline(always)]
fn decode<'a>(tokens: &[u16], mut extra: BitReader<'a>, runs: &mut [Run]) -> BitReader<'a> {
    for (&token, run) in tokens.iter().zip(runs) {
        let (shortest, bits) = MEANINGS[usize::from(token) % MEANINGS.len()];
        *run = Run::new(shortest.value(), shortest.len() + extra.read(bits) as u32);
    }
    extra
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rank_with_every_class_round_trips() {
        let lens = (0..16).flat_map(|bit| [1 << bit, (1 << bit) + 1, 3 << bit >> 1]).chain([Run::MAX_LEN]);
        for (len, rank) in lens.flat_map(|len| (0..=255).map(move |rank| (len, rank))) {
            let (mut tokens, mut buffer) = ([0; 2], [0; 16]);
            let mut writer = BitWriter::new(&mut buffer);
            let count = encode(Cpu::default(), &[Run::new(rank, len)], &mut tokens, &mut writer);
            assert!(tokens.iter().all(|&token| usize::from(token) < ALPHABET));
            let mut runs = [Run::default(); 2];
            assert!(decode(&tokens[..count], BitReader::new(writer.finish()), &mut runs).is_finished());
            assert_eq!((runs[0].value(), runs[1].value(), runs[0].len() + runs[1].len()), (rank, 0, len));
            assert!(count == 1 || rank > 1);
        }
    }
}
