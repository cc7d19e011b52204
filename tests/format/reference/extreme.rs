//! Section 11, but for the two models.

use super::conventions::Bytes;
use super::extreme_tokens::Tokens;
use super::{Outcome, cm, extreme_runs, reject_if, saw};
use std::collections::HashMap;

pub fn decode(payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    let (mut input, mut block, mut parts, mut tokens) = (Bytes::new(payload), Vec::new(), Vec::new(), None);
    while block.len() < n {
        let s = input.at_most(n - block.len(), "a long segment")?;
        reject_if(s < 65_536 && s < n - block.len(), "a short segment")?;
        reject_if(s > 1 << 24, "a segment over 16 MiB")?;
        match input.u8()? {
            0 => block.extend(sorted_segment(&mut input, s)?),
            1 => {
                saw(true, if tokens.is_some() { "tokens after tokens" } else { "token segment" });
                parts.extend(filtered_parts(&mut input, block.len(), s)?);
                tokens.get_or_insert_with(Tokens::new).decode(input.section()?, &mut block, s)?;
            }
            _ => return Err("the type of a segment"),
        }
    }
    for [start, length, content, value] in parts {
        undo_part(&mut block[start..start + length], content, value);
    }
    reject_if(!input.is_done(), "bytes after the segments").map(|()| block)
}

/// 11.1
fn sorted_segment(input: &mut Bytes, s: usize) -> Outcome<Vec<u8>> {
    saw(true, "sorted segment");
    let w = input.at_most(s, "a long row")?;
    let mut segment = cm::segment(input, s, text)?;
    for i in (0..s / 2).filter(|_| w > 0) {
        saw(true, "raster filter");
        let v = |i: usize| usize::from(segment[2 * i]) + 256 * usize::from(segment[2 * i + 1]);
        let left = if i == 0 { 0 } else { v(i - 1) };
        let above = if i < w { left } else { v(i - w) };
        let restored = (v(i) + (left + above) / 2 + 65_536 - 128) % 65_536;
        (segment[2 * i], segment[2 * i + 1]) = (restored as u8, (restored / 256) as u8);
    }
    Ok(segment)
}

/// 11.2
fn text(input: &mut Bytes, m: usize) -> Outcome<Vec<u8>> {
    let c = input.at_most(m, "a long word-coded text")?;
    if c == 0 {
        return cm::text(input, m, extreme_runs::column);
    }
    let (escape, capital, mut words) = (input.u8()?, input.u8()?, HashMap::new());
    for _ in 0..input.at_most(254, "too many words")? {
        let (code, word) = (input.u8()?, input.section()?);
        reject_if(word.len() < 2 || word.len() > 15, "the length of a word")?;
        words.insert(code, word.to_vec());
    }
    let (mut coded, mut text, mut capitals) =
        (cm::text(input, c, extreme_runs::column)?.into_iter(), Vec::new(), Vec::new());
    while let Some(byte) = coded.next() {
        if byte == escape {
            saw(true, "escape");
            text.push(coded.next().ok_or("an escape at the end")?);
        } else if byte == capital {
            saw(true, "capital");
            capitals.push(text.len());
        } else {
            saw(words.contains_key(&byte), "word");
            text.extend(words.get(&byte).unwrap_or(&vec![byte]));
        }
    }
    reject_if(text.len() != m, "words of another length")?;
    capitals.dedup();
    capitals.into_iter().filter(|&at| at < m).for_each(|at| text[at] ^= 0x20);
    Ok(text)
}

/// 11.5: each part's start in the block, its length, its content and its value.
fn filtered_parts(input: &mut Bytes, start: usize, s: usize) -> Outcome<Vec<[usize; 4]>> {
    let (mut parts, mut end) = (Vec::new(), 0);
    for _ in 0..input.at_most(s / 256, "too many parts")? {
        let gap = input.at_most(s - end, "a part past the segment")?;
        let length = input.at_most(s - end - gap, "a part past the segment")?;
        let content = input.at_most(3, "the content of a part")?;
        let value = input.at_most(u32::MAX as usize, "the value of a part")?;
        reject_if(content == 3 && (value == 0 || value > 255), "the width of a table")?;
        parts.push([start + end + gap, length, content, value]);
        end += gap + length;
    }
    Ok(parts)
}

fn undo_part(bytes: &mut [u8], content: usize, value: usize) {
    saw(true, ["32-bit x86 part", "64-bit x86 part", "ARM64 part", "table part"][content]);
    let (mut i, mut a, mut b) = (0, 0, 0);
    while content < 2 && i + 5 <= bytes.len() {
        let c = bytes[i];
        if c != 0xe8 && !(content == 1 && c & 0xc7 == 5 && ([0x89, 0x8b, 0x8d].contains(&a) || b == 0x0f)) {
            (b, a, i) = (a, c, i + 1);
            continue;
        }
        (a, b, i) = (0, 0, i + 5);
        if [0, 0xff].contains(&bytes[i - 1]) {
            let target =
                u32::from_le_bytes(bytes[i - 4..i].try_into().unwrap()).wrapping_sub((value + i) as u32);
            let target = if target >> 24 & 1 == 1 { target | 0xfe00_0000 } else { target & 0x01ff_ffff };
            bytes[i - 4..i].copy_from_slice(&target.to_le_bytes());
        }
    }
    for i in (0..bytes.len() / 4 * 4).step_by(4).filter(|_| content == 2) {
        let (mut word, address) =
            (u32::from_le_bytes(bytes[i..i + 4].try_into().unwrap()), (value + i) as u32);
        if word >> 26 == 0b10_0101 {
            word = word >> 26 << 26 | (word.wrapping_sub(address / 4) % (1 << 26));
        } else if word & 0x9f00_0000 == 0x9000_0000 {
            let number =
                ((word >> 5) % (1 << 19) * 4 + (word >> 29) % 4).wrapping_sub(address / 4096) % (1 << 21);
            word = word & 0x9f00_001f | (number / 4) << 5 | (number % 4) << 29;
        }
        bytes[i..i + 4].copy_from_slice(&word.to_le_bytes());
    }
    if content == 3 {
        cm::undo_filter(bytes, 3, value);
    }
}
