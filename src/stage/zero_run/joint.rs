//! One token stands for a rank and the zero ranks after it.
//!
//! The count of zeros is a class in the token, plus extra bits. Higher ranks are seldom followed by
//! many zeros and have fewer classes; where those run out, a token of rank 0 carries the rest.

use super::{BATCH, SPARE_TOKENS};
use crate::base::bits::{BitReader, BitWriter};
use crate::base::{Malformed, cpu::Cpu, expand_bits};
use crate::stage::{classes, mtf::Run};

const PRECISION: u32 = 1;
/// Classes of the counts below [`Run::MAX_LEN`].
const CLASSES: usize = 32;

/// The first classes have no extra bits.
const SHORT_CLASSES: usize = 2 << PRECISION;

/// A token has at most 14 extra bits, so those of this many fit one word.
const PER_WORD: usize = 4;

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

/// How a count of zeros is written: the first token of its class, the ranks that the class has, its
/// number of extra bits, and those.
type Spelling = [u16; 4];

const fn spell(zeros: u32) -> Spelling {
    let class = classes::class_of(zeros, PRECISION);
    let bits = classes::extra_bits(class, PRECISION);
    [
        FIRST_TOKENS[class as usize],
        ranks_with(class as usize) as u16,
        bits as u16,
        (zeros & ((1 << bits) - 1)) as u16,
    ]
}

static SPELLINGS: [Spelling; 1024] = {
    let mut spellings = [[0; 4]; 1024];
    let mut zeros = 0;
    while zeros < spellings.len() {
        spellings[zeros] = spell(zeros as u32);
        zeros += 1;
    }
    spellings
};

/// Turns runs of ranks into `tokens` and `extra` bits. Returns the number of tokens, and may clobber
/// [`SPARE_TOKENS`] more.
///
/// Most runs are one token with no extra bits. Those are found in vectors, and copied between the others.
pub fn encode(cpu: Cpu, runs: &[Run], tokens: &mut [u16], extra: &mut BitWriter) -> usize {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let (mut count, mut short, mut others) = (0, [0; BATCH + SPARE_TOKENS], [0; BATCH + 8]);
            for runs in runs.chunks(BATCH) {
                let mut is_short = [1; BATCH];
                for ((&run, token), is_short) in runs.iter().zip(&mut short).zip(&mut is_short) {
                    (*token, *is_short) = short_token(run);
                }
                let mut copied = 0;
                for places in list_others(cpu, &is_short, runs.len(), &mut others).chunks(PER_WORD) {
                    let (mut word, mut word_len) = (0, 0);
                    for place in places.iter().map(|&place| usize::from(place)) {
                        count += copy_tokens(&short[copied..], place - copied, &mut tokens[count..]);
                        let (made, value, bits) = encode_any(runs[place], &mut tokens[count..]);
                        (count, copied) = (count + made, place + 1);
                        (word, word_len) = (word << bits | u64::from(value), word_len + u32::from(bits));
                    }
                    extra.put(word, word_len);
                }
                count += copy_tokens(&short[copied..], runs.len() - copied, &mut tokens[count..]);
            }
            count
        },
    )
}

/// The token of `run` and 1, if it is a single one with no extra bits. Otherwise anything and 0.
#[inline(always)]
fn short_token(run: Run) -> (u16, u8) {
    let (rank, len) = (i32::from(run.value()), run.len() as i32);
    let (mut first, mut ranks) = (0, 0);
    for (class, &first_token) in FIRST_TOKENS[..SHORT_CLASSES].iter().enumerate() {
        let is_class = -i32::from(len == class as i32 + 1);
        first |= is_class & i32::from(first_token);
        ranks |= is_class & ranks_with(class) as i32;
    }
    ((first + rank) as u16, u8::from(rank < ranks))
}

/// Writes the one or two tokens of `run`. Returns their number, the extra bits and how many those are.
#[inline(always)]
fn encode_any(run: Run, tokens: &mut [u16]) -> (usize, u16, u16) {
    let spelling = |zeros: u32| SPELLINGS.get(zeros as usize).copied().unwrap_or_else(|| spell(zeros));
    let (rank, [first, ranks, bits, value]) = (u16::from(run.value()), spelling(run.len() - 1));
    if rank < ranks {
        tokens[0] = first + rank;
        return (1, value, bits);
    }
    let [first, _, bits, value] = spelling(run.len() - 2);
    tokens[..2].copy_from_slice(&[rank, first]);
    (2, value, bits)
}

/// Copies `count` tokens, in whole steps. Returns the count.
#[inline(always)]
fn copy_tokens(from: &[u16], count: usize, to: &mut [u16]) -> usize {
    let mut start = 0;
    loop {
        to[start..start + SPARE_TOKENS].copy_from_slice(&from[start..start + SPARE_TOKENS]);
        start += SPARE_TOKENS;
        if start >= count {
            return count;
        }
    }
}

/// The places among the first `len` whose flag is 0.
#[inline(always)]
fn list_others<'a>(
    cpu: Cpu,
    is_short: &[u8; BATCH],
    len: usize,
    list: &'a mut [u16; BATCH + 8],
) -> &'a [u16] {
    let mut count = 0;
    for (flags, start) in is_short.as_chunks::<64>().0.iter().zip((0..len as u16).step_by(64)) {
        count +=
            expand_bits(cpu.compare(flags, &[0; 64]).equal, &mut list[count..], |bit| start + bit as u16);
    }
    &list[..count]
}

/// Turns each token into a run of ranks, and hands them to `sink` a batch at a time.
#[inline(never)]
pub fn for_each_batch(
    cpu: Cpu,
    tokens: &[u16],
    extra: &mut BitReader,
    mut sink: impl FnMut(&mut [Run]) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    let (mut runs, mut longer) = ([Run::default(); BATCH], [0; BATCH + 8]);
    for tokens in tokens.chunks(BATCH) {
        *extra = cpu.run(
            #[inline(always)]
            |cpu| decode(cpu, tokens, *extra, &mut runs, &mut longer),
        );
        sink(&mut runs[..tokens.len()])?;
    }
    Ok(())
}

/// Most tokens have no extra bits. So all are first taken as such, in vectors, and the others are listed in `longer`
/// and put right afterwards.
#[inline(always)]
fn decode<'a>(
    cpu: Cpu,
    tokens: &[u16],
    mut extra: BitReader<'a>,
    runs: &mut [Run; BATCH],
    longer: &mut [u16; BATCH + 8],
) -> BitReader<'a> {
    let mut is_short = [1u8; BATCH];
    for ((&token, run), is_short) in tokens.iter().zip(&mut *runs).zip(&mut is_short) {
        *run = bytemuck::cast(u32::from(short_run(token)));
        *is_short = u8::from((token as i16) < FIRST_TOKENS[SHORT_CLASSES] as i16);
    }
    let (words, rest) = list_others(cpu, &is_short, tokens.len(), longer).as_chunks::<PER_WORD>();
    for places in words {
        decode_longer(tokens, places, runs, &mut extra);
    }
    decode_longer(tokens, rest, runs, &mut extra);
    extra
}

/// The low half of the token's run in [`MEANINGS`], if it has no extra bits.
#[inline(always)]
fn short_run(token: u16) -> u16 {
    let mut run = token + 256;
    for (class, &next_token) in FIRST_TOKENS[1..SHORT_CLASSES].iter().enumerate() {
        run += u16::from(token as i16 >= next_token as i16) * (256 - ranks_with(class) as u16);
    }
    run
}

#[inline(always)]
fn decode_longer(tokens: &[u16], places: &[u16], runs: &mut [Run; BATCH], extra: &mut BitReader) {
    let (window, mut used) = (extra.peek(), 0);
    for place in places.iter().map(|&place| usize::from(place)) {
        let (shortest, bits) = MEANINGS[usize::from(tokens[place]) % MEANINGS.len()];
        used += bits;
        runs[place] = shortest.longer_by(window.rotate_left(used) as u32 & ((1 << bits) - 1));
    }
    extra.skip(used);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_forms_agree_with_the_tables() {
        for token in 0..FIRST_TOKENS[SHORT_CLASSES] {
            let (run, extra_bits) = MEANINGS[usize::from(token)];
            assert_eq!((u32::from(short_run(token)), extra_bits), (bytemuck::cast(run), 0));
            assert_eq!(short_token(run), (token, 1));
        }
        let runs = (1..300).flat_map(|len| (0..=255).map(move |rank| Run::new(rank, len)));
        assert_eq!(
            runs.filter(|&run| short_token(run).1 == 1).count(),
            usize::from(FIRST_TOKENS[SHORT_CLASSES])
        );
    }

    #[test]
    fn every_rank_with_every_class_round_trips() {
        let lens = (0..16).flat_map(|bit| [1 << bit, (1 << bit) + 1, 3 << bit >> 1]).chain([Run::MAX_LEN]);
        for (len, rank) in lens.flat_map(|len| (0..=255).map(move |rank| (len, rank))) {
            let (mut tokens, mut buffer) = ([0; 2 + SPARE_TOKENS], [0; 16]);
            let mut writer = BitWriter::new(&mut buffer);
            let count = encode(Cpu::default(), &[Run::new(rank, len)], &mut tokens, &mut writer);
            assert!(tokens.iter().all(|&token| usize::from(token) < ALPHABET));
            let (mut runs, extra) = ([Run::default(); BATCH], BitReader::new(writer.finish()));
            assert!(
                decode(Cpu::default(), &tokens[..count], extra, &mut runs, &mut [0; BATCH + 8]).is_finished()
            );
            assert_eq!((runs[0].value(), runs[1].value(), runs[0].len() + runs[1].len()), (rank, 0, len));
            assert!(count == 1 || rank > 1);
        }
    }
}
