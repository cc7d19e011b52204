//! Section 7.

use super::conventions::{Bytes, width};
use super::shared::{Arithmetic, copy_back, inverse_bwt, start_rows};
use super::{Outcome, reject_if, saw};
use std::collections::HashMap;
use std::sync::LazyLock;

pub fn decode(payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    let (mut input, mut block) = (Bytes::new(payload), Vec::new());
    while block.len() < n {
        let s = input.at_most(n - block.len(), "a long segment")?;
        reject_if(s < 65_536 && s < n - block.len(), "a short segment")?;
        saw(s < n, "several segments");
        block.extend(segment(&mut input, s, |input, m| text(input, m, column))?);
    }
    reject_if(!input.is_done(), "bytes after the segments").map(|()| block)
}

/// The method and the fields after it. `column` decodes the coded bytes.
pub fn text(input: &mut Bytes, m: usize, column: fn(&[u8], usize) -> Outcome<Vec<u8>>) -> Outcome<Vec<u8>> {
    match input.u8()? {
        0 => Ok(input.take(m).inspect(|_| saw(true, "plain segment"))?.to_vec()),
        1 => {
            let (rows, coded_len) = (start_rows(input, m)?, input.u32()?);
            Ok(inverse_bwt(&column(input.take(coded_len as usize)?, m)?, &rows))
        }
        _ => Err("the method"),
    }
}

/// `text` decodes the fields after the repeats.
pub fn segment(
    input: &mut Bytes,
    s: usize,
    text: fn(&mut Bytes, usize) -> Outcome<Vec<u8>>,
) -> Outcome<Vec<u8>> {
    let filter = input.u8()?;
    let record_width = if filter == 3 { input.u8()?.into() } else { 1 };
    reject_if(filter > 3, "the filter")?;
    reject_if(record_width == 0, "a width of 0")?;
    let count = input.at_most(s / 32, "too many repeats")?;
    let mut field = || input.at_most(s, "a repeat's field");
    let repeats = (0..count).map(|_| Ok([field()?, field()?, field()?]));
    let repeats = repeats.collect::<Outcome<Vec<_>>>()?;
    let m = s.checked_sub(repeats.iter().map(|repeat| repeat[1]).sum()).ok_or("the repeats' lengths")?;
    let text = text(input, m)?;

    // 7.3
    let (mut text, mut segment) = (Bytes::new(&text), Vec::new());
    for [gap, length, distance] in repeats {
        saw(true, "repeat");
        reject_if(length == 0 || distance == 0, "an empty repeat")?;
        segment.extend(text.take(gap)?);
        copy_back(&mut segment, distance, length, s)?;
    }
    segment.extend(&text.all[text.at..]);
    undo_filter(&mut segment, filter, record_width);
    Ok(segment)
}

/// 7.4
pub fn undo_filter(bytes: &mut [u8], filter: u8, record_width: usize) {
    saw(true, ["no filter", "x86 filter", "sample filter", "record filter"][usize::from(filter)]);
    let mut i = 0;
    while filter == 1 && i + 5 <= bytes.len() {
        let is_call = [0xe8, 0xe9].contains(&bytes[i]);
        i += if is_call { 5 } else { 1 };
        if is_call && [0, 0xff].contains(&bytes[i - 1]) {
            let target = u32::from_le_bytes(bytes[i - 4..i].try_into().unwrap()).wrapping_sub(i as u32);
            let target = if target >> 24 & 1 == 1 { target | 0xfe00_0000 } else { target & 0x01ff_ffff };
            bytes[i - 4..i].copy_from_slice(&target.to_le_bytes());
        }
    }
    let mut before = 0u16;
    for sample in bytes.chunks_exact_mut(2).filter(|_| filter == 2) {
        before = u16::from_le_bytes([sample[0], sample[1]]).wrapping_sub(128).wrapping_add(before);
        sample.copy_from_slice(&before.to_le_bytes());
    }
    for i in (record_width..bytes.len()).filter(|_| filter == 3) {
        bytes[i] = bytes[i].wrapping_add(bytes[i - record_width]);
    }
}

/// 7.1. A node is named by the path to it.
#[derive(Default)]
pub struct Tree {
    pub inner: HashMap<Vec<usize>, usize>,
    pub leaves: Vec<(usize, Vec<usize>)>,
}

impl Tree {
    pub fn read(coder: &mut Arithmetic) -> Outcome<Self> {
        let (mut used, mut bit) = (Vec::new(), 0);
        for byte in 0..256 {
            bit = coder.under("used", [bit, 0, 0]);
            used.extend((bit == 1).then_some(byte));
        }
        let (mut tree, mut unread) = (Self::default(), vec![Vec::new()]);
        while let Some(path) = unread.pop() {
            if coder.bit(32_768) == 1 {
                saw(path.len() == 14, "tree depth 14");
                tree.leaves.push((*used.get(tree.leaves.len()).ok_or("too many leaves")?, path));
            } else {
                reject_if(path.len() == 14, "a deep tree")?;
                unread.extend([1, 0].map(|child| [&path[..], &[child]].concat()));
                tree.inner.insert(path, tree.inner.len());
            }
        }
        reject_if(tree.leaves.len() != used.len(), "too few leaves").map(|()| tree)
    }
}

/// 7.2: the probability for a sum of counters.
pub fn probability(sum: i32) -> u64 {
    static E: LazyLock<Vec<u64>> = LazyLock::new(|| {
        std::iter::successors(Some(1 << 32), |e| Some((e * 4_278_222_805) >> 32)).take(2816).collect()
    });
    let (x, q) = ((sum >> 16).clamp(-2816, 2815), |x: i32| (1 << 48) / ((1 << 32) + E[x as usize]));
    if x >= 0 { q(x) } else { 65_536 - q(-1 - x) }
}

/// 7.2
struct Mixer<'a> {
    coder: Arithmetic<'a>,
    counters: HashMap<(char, [usize; 4]), i32>,
    runs: usize,
}

impl Mixer<'_> {
    fn mix(&mut self, counters: &[(char, [usize; 4], i32)]) -> usize {
        let values = counters
            .iter()
            .map(|&(name, indexes, _)| self.counters.get(&(name, indexes)).copied().unwrap_or(0));
        let p = probability(values.fold(0, i32::wrapping_add));
        let (bit, haste) = (self.coder.bit(p), u32::from(self.runs < 4096) + u32::from(self.runs < 32_768));
        for &(name, indexes, speed) in counters {
            let counter = self.counters.entry((name, indexes)).or_default();
            *counter = counter.wrapping_add(((bit as i32 * 65_536 - p as i32) << haste) * speed);
        }
        bit
    }
}

/// 7.2
fn column(coded: &[u8], m: usize) -> Outcome<Vec<u8>> {
    let mut coder = Arithmetic::new(coded);
    let tree = Tree::read(&mut coder)?;
    let paths: HashMap<_, _> = tree.leaves.iter().cloned().collect();
    let step_of =
        |byte: usize, depth: usize| paths.get(&byte).and_then(|path| path.get(depth)).copied().unwrap_or(0);
    let (mut mixer, mut column) = (Mixer { coder, counters: HashMap::new(), runs: 0 }, Vec::new());
    let (mut recent, mut history, mut last_run, mut habit) = (vec![0, 1, 2, 3], [0; 256], [0; 256], [0; 256]);
    let (mut mood, mut last_rank, mut last_exponents) = (0, 0, 0);
    while column.len() < m {
        let (mut followed, mut path) = (15, Vec::new());
        while let Some(&node) = tree.inner.get(&path) {
            let turns = followed & (0..4).map(|i| step_of(recent[i], path.len()) << i).sum::<usize>();
            let bit = mixer.mix(&[
                ('A', [node, 0, 0, 0], 11),
                ('B', [node, followed, turns, 0], 6),
                ('C', [recent[0], node, 0, 0], 12),
                ('D', [recent[1], node, 0, 0], 6),
                ('F', [mood >> 13, followed % 2, turns % 2, history[node]], 4),
            ]);
            history[node] = (2 * history[node] + bit) % 256;
            followed = if bit == 1 { turns } else { followed ^ turns };
            path.push(bit);
        }
        let byte = tree.leaves.iter().find(|leaf| leaf.1 == path).unwrap().0;
        let place = (0..4).find(|i| followed >> i & 1 == 1).unwrap_or(4);
        recent.remove(place.min(3));
        recent.insert(0, byte);
        let rank = place.max(1) - 1;

        let (age, mut exponent) = (width(mixer.runs - last_run[byte]).min(7), 0);
        while exponent < 26 {
            let step = exponent.min(15);
            saw(exponent > 15, "step 15");
            let h = [usize::min(habit[byte] / 16, 15), age, mood >> 13, step];
            if mixer.mix(&[
                ('G', [byte, step, 0, 0], 20),
                ('H', h, 9),
                ('J', [last_exponents, rank, last_rank, step], 5),
            ]) == 0
            {
                break;
            }
            exponent += 1;
        }
        let length = (0..exponent).fold(1, |length, _| {
            2 * length + mixer.coder.under("M", [exponent, if length < 32 { length } else { 0 }, 0])
        });
        reject_if(column.len() + length > m, "a run past the end")?;
        reject_if(mixer.coder.zeros_taken() > 8, "coded bytes that are too short")?;
        column.extend(vec![byte as u8; length]);

        mixer.runs += 1;
        last_run[byte] = mixer.runs;
        habit[byte] = (3 * habit[byte] + 64 * exponent) / 4;
        mood = (15 * mood + 21_800 * rank) / 16;
        (last_rank, last_exponents) = (rank, (4 * last_exponents + exponent.min(3)) % 64);
    }
    saw(mixer.coder.has_unused_input(), "unused coded bytes");
    Ok(column)
}
