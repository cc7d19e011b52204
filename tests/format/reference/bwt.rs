//! Section 4.

use super::conventions::{Bits, Bytes};
use super::shared::{class_value, huffman_part, inverse_bwt, start_rows};
use super::{Outcome, reject_if, saw};

pub fn decode(payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    let mut input = Bytes::new(payload);
    let m = n - input.at_most(n - 1, "too many bytes saved")?;
    let rows = start_rows(&mut input, m)?;
    let mut extra = Bits::new(input.section()?);
    let is_joint = extra.number(1)? == 1;
    let list = first_list(&mut extra)?;
    let tokens = huffman_part(&mut input, if is_joint { 456 } else { 257 }, m)?;
    reject_if(!input.is_done(), "bytes after the tokens")?;
    saw(true, if is_joint { "joint tokens" } else { "digit tokens" });
    saw(m < n, "first RLE");

    let ranks = if is_joint { joint(&tokens, &mut extra, m) } else { digits(&tokens, m) }?;
    reject_if(ranks.len() != m, "too few ranks")?;
    extra.finish()?;
    let text = inverse_bwt(&move_to_front(&ranks, list), &rows);
    if m == n { Ok(text) } else { runs(&text, n) }
}

fn add_zeros(ranks: &mut Vec<usize>, zeros: usize, m: usize) -> Outcome<()> {
    reject_if(ranks.len() + zeros > m, "too many ranks").map(|()| ranks.extend(vec![0; zeros]))
}

/// 4.1
fn digits(tokens: &[usize], m: usize) -> Outcome<Vec<usize>> {
    let (mut ranks, mut i) = (Vec::new(), 0);
    for &token in tokens {
        if token >= 2 {
            ranks.push(token - 1);
            add_zeros(&mut ranks, 0, m)?;
            i = 0;
        } else {
            reject_if(i == 20, "too many digits")?;
            add_zeros(&mut ranks, (token + 1) << i, m)?;
            i += 1;
        }
    }
    Ok(ranks)
}

/// 4.1
fn joint(tokens: &[usize], extra: &mut Bits, m: usize) -> Outcome<Vec<usize>> {
    let table = [(0..=0, 256), (1..=1, 64), (2..=3, 16), (4..=11, 8), (12..=31, 2)];
    let classes = table.into_iter().flat_map(|(classes, ranks)| classes.map(move |class| (class, ranks)));
    let meanings: Vec<(usize, usize)> =
        classes.flat_map(|(class, ranks)| (0..ranks).map(move |rank| (class, rank))).collect();
    let mut ranks = Vec::new();
    for (class, rank) in tokens.iter().map(|&token| meanings[token]) {
        ranks.push(rank);
        add_zeros(&mut ranks, class_value(class, 1, extra)?, m)?;
    }
    Ok(ranks)
}

/// 4.2
fn first_list(extra: &mut Bits) -> Outcome<Vec<u8>> {
    let ranges = (0..16).map(|_| extra.number(1)).collect::<Outcome<Vec<_>>>()?;
    let (mut set, mut others) = (Vec::new(), Vec::new());
    for byte in 0..=255 {
        if ranges[usize::from(byte / 16)] == 1 && extra.number(1)? == 1 {
            set.push(byte)
        } else {
            others.push(byte)
        }
    }
    Ok([set, others].concat())
}

/// 4.2
fn move_to_front(ranks: &[usize], mut list: Vec<u8>) -> Vec<u8> {
    let mut column = Vec::new();
    for (i, &rank) in ranks.iter().enumerate() {
        list[..=rank].rotate_right(1);
        column.push(list[0]);
        if rank >= 2 && i > 0 && ranks[i - 1] >= 2 {
            list.swap(1, 2);
        }
    }
    column
}

/// 4.4
fn runs(text: &[u8], n: usize) -> Outcome<Vec<u8>> {
    let (mut input, mut block, mut equal) = (Bytes::new(text), Vec::new(), 0);
    while !input.is_done() {
        let byte = input.u8()?;
        equal = if block.last() == Some(&byte) { equal + 1 } else { 1 };
        block.push(byte);
        if equal == 4 {
            block.extend(vec![byte; input.u8().map_err(|_| "a run without its count")?.into()]);
            equal = 0;
        }
    }
    reject_if(block.len() != n, "runs of another length").map(|()| block)
}
