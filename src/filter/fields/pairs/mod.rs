//! Joins the common pairs of bytes in a text, which leaves about half as much to sort.
//!
//! Text uses fewer than half of the byte values. In a few rounds, each spare value becomes the code of a common pair,
//! and in the table that is a phrase like any other:
//!
//! ```text
//! block   the other theme      round 1: th er      round 2: [th]e      round 3: _[the]
//! text    [the]_o[the]r[_the]me
//! ```

mod join;
mod randomness;
mod vocabulary;

use super::extract::{Estimate, Extracted};
use super::rarest::Rarest;
use super::{identifiers, sample};
use crate::base::{byte_class::ByteClass, cpu::Cpu, entropy_bits, histogram, memory, scratch::Scratch};
use vocabulary::Vocabulary;

/// A fifth round would shorten the text by too little to repay its time.
const ROUNDS: usize = 4;
/// The table takes about 800 bytes. A shorter block does not repay that, nor one that is expected to come to less.
const MIN_BLOCK_LEN: usize = if cfg!(fuzzing) { 1500 } else { 400_000 };
const MIN_EXPECTED_LEN: usize = if cfg!(fuzzing) { 200 } else { 80_000 };
/// Text that is expected to shrink more than this lives on long repeats, and pairs cost it 3 to 5%.
const MAX_EXPECTED_RATIO: usize = 7;
/// A tiny alphabet comes out up to a tenth larger. It shows in the tenths of a bit that a byte takes.
const MIN_ENTROPY: u64 = 26;
/// Pairs cost random words nearly a tenth, so those may take only one in so many bytes.
const RANDOM_WORD_SPACING: usize = 10;
/// With more of the text left, in percent, joining takes as long as it saves.
const MAX_PERCENT_LEFT: usize = 72;
/// Until so many values are spare, those that occur once in so many bytes or less count as spare too, and are escaped.
const WANTED_SPARE: usize = 150;
const RARE_SPACING: usize = 2000;
/// Programs, images and measurements have fewer.
const MIN_SPARE: usize = 48;

/// Why pairs would not pay in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    /// It would not repay the table.
    Short,
    /// It uses nearly all byte values, or has binary numbers between its text, on which pairs lose up to a tenth.
    Binary,
    /// It has only a few values.
    TinyAlphabet,
    /// Much of it is random, as DNA and base64 are.
    Random,
    /// No pairs are common enough.
    Irregular,
    /// It lives on long repeats.
    Repetitive,
}

fn refuse_if(is_so: bool, refusal: Refusal) -> Result<(), Refusal> {
    if is_so { Err(refusal) } else { Ok(()) }
}

fn translate(text: &mut [u8], values: &[u8; 256]) {
    let (eights, rest) = text.as_chunks_mut::<8>();
    for eight in eights {
        *eight = eight.map(|byte| values[usize::from(byte)]);
    }
    for byte in rest {
        *byte = values[usize::from(*byte)];
    }
}

/// The values that can become codes.
fn find_spare(cpu: Cpu, block: &[u8], sample: &[u8]) -> Result<Rarest, Refusal> {
    let sampled = histogram(sample);
    let seldom = sampled.iter().filter(|&&count| count as usize <= sample.len() / RARE_SPACING).count();
    refuse_if(seldom < MIN_SPARE || sample::is_binary(&sampled), Refusal::Binary)?;
    refuse_if(10 * entropy_bits(&sampled) < MIN_ENTROPY * sample.len() as u64, Refusal::TinyAlphabet)?;
    refuse_if(randomness::is_largely_random(sample, &sampled), Refusal::Random)?;
    refuse_if(randomness::is_encoded_data(&sampled), Refusal::Random)?;
    refuse_if(RANDOM_WORD_SPACING * identifiers::random_len(cpu, sample) > sample.len(), Refusal::Random)?;
    let mut spare = Rarest::new(cpu, block, &sampled, seldom.min(WANTED_SPARE));
    let (absent, rare) = (spare.count_up_to(0), spare.count_up_to(block.len() / RARE_SPACING));
    spare.values.truncate(absent.max(rare.min(WANTED_SPARE)));
    refuse_if(spare.values.len() < MIN_SPARE, Refusal::Binary).map(|()| spare)
}

/// Joins pairs in `block`, or leaves it as it is if that would not pay. `scratch` is working memory.
#[inline(never)]
pub fn extract(
    cpu: Cpu,
    block: &mut [u8],
    scratch: &mut Scratch<u8>,
    estimate: Estimate,
) -> Result<Extracted, Refusal> {
    refuse_if(block.len() < MIN_BLOCK_LEN, Refusal::Short)?;
    let sample = sample::for_pairs(block);
    let spare = find_spare(cpu, block, &sample)?;
    let (escape, is_spare) = (spare.values[usize::from(spare.values[0] == 0)], ByteClass::new(&spare.values));
    // Until the end, the escape stands alone for each byte whose value is spare.
    let hide_spare = |original: &[u8], text: &mut [u8]| {
        let mut hidden = Vec::new();
        is_spare.for_each_in(cpu, original, |at| {
            memory::push(&mut hidden, std::mem::replace(&mut text[at], escape))
        });
        hidden
    };
    let (mut joined, mut vocabulary) = (memory::copy_of(&sample), Vocabulary::new(&spare.values, escape));
    hide_spare(&sample, &mut joined);
    let left = vocabulary.learn(cpu, &mut joined);
    refuse_if(100 * left > MAX_PERCENT_LEFT * sample.len(), Refusal::Irregular)?;
    refuse_if(randomness::has_found_no_order(&sample, &joined[..left]), Refusal::Random)?;
    let expected = estimate(&joined[..left]);
    refuse_if(MAX_EXPECTED_RATIO * expected < sample.len(), Refusal::Repetitive)?;
    refuse_if((expected * block.len().div_ceil(sample.len())) < MIN_EXPECTED_LEN, Refusal::Short)?;

    let mut text = scratch.get(block.len());
    text.copy_from_slice(block);
    let hidden = if spare.occurrences() > 0 { hide_spare(block, text) } else { Vec::new() };
    for _ in 0..ROUNDS {
        let len = join::join(cpu, &vocabulary.codes, text);
        text = &mut text[..len];
    }
    let (table, numbers) = vocabulary.renumber();
    translate(text, &numbers);

    let mut head = Vec::new();
    table.write(&mut head);
    let len = head.len() + text.len() + hidden.len();
    refuse_if(len > block.len(), Refusal::Irregular)?;
    write_block(&head, text, escape, &hidden, &mut block[..len]);
    Ok(Extracted { table, text_start: head.len(), len, ..Extracted::default() })
}

/// Fills `block` with `head`, and `text` with one of the `hidden` bytes after each escape.
fn write_block(head: &[u8], text: &[u8], escape: u8, hidden: &[u8], mut block: &mut [u8]) {
    let mut put = |bytes: &[u8]| {
        block.split_off_mut(..bytes.len()).expect("the parts add up to the block").copy_from_slice(bytes);
    };
    put(head);
    let mut start = 0;
    for (position, &byte) in memchr::memchr_iter(escape, text).zip(hidden) {
        put(&text[start..=position]);
        put(&[byte]);
        start = position + 1;
    }
    put(&text[start..]);
}
