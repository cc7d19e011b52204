//! Sections 5 and 6.

use super::conventions::{Bits, Bytes, width};
use super::shared::{class_value, copy_back, huffman_part};
use super::{Outcome, reject_if, saw};

pub fn lz77(payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    let mut input = Bytes::new(payload);
    let mut extra = Bits::new(input.section()?);
    let mut literals = huffman_part(&mut input, 256, n)?.into_iter().map(|literal| literal as u8);
    let counts = huffman_part(&mut input, 100, n / 4)?;
    let (lengths, distances) = (huffman_part(&mut input, 100, n)?, huffman_part(&mut input, 102, n)?);
    reject_if(lengths.len() != counts.len() || distances.len() != counts.len(), "parts of unequal counts")?;
    reject_if(!input.is_done(), "bytes after the distances")?;

    let (mut block, mut recent) = (Vec::new(), [1, 1]);
    for ((count, length), d) in counts.into_iter().zip(lengths).zip(distances) {
        for _ in 0..class_value(count, 2, &mut extra)? {
            block.push(literals.next().ok_or("too few literals")?);
        }
        let length = class_value(length, 2, &mut extra)? + 4;
        let distance = if d < 2 { recent[d] } else { class_value(d - 2, 2, &mut extra)? + 1 };
        saw(d == 1, "recent distance");
        if distance != recent[0] {
            recent = [distance, recent[0]];
        }
        copy_back(&mut block, distance, length, n)?;
    }
    block.extend(literals);
    extra.finish()?;
    reject_if(block.len() != n, "sequences of another length").map(|()| block)
}

pub fn lzw(payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    let (mut bits, mut block, mut outputs) = (Bits::new(payload), Vec::new(), Vec::<Vec<u8>>::new());
    while block.len() < n {
        let limit = (257 + outputs.len()).min(131_072);
        saw(limit == 131_072, "full dictionary");
        let w = width(limit) - 1;
        let (short, mut code) = ((2 << w) - limit, bits.number(w)?);
        if code >= short {
            code = 2 * code + bits.number(1)? - short;
        }
        if code == 256 {
            saw(true, "reset");
            reject_if(outputs.is_empty(), "a reset at the start")?;
            outputs.clear();
            continue;
        }
        let output = match code.checked_sub(257) {
            None => vec![code as u8],
            Some(j) => [&outputs[j][..], &outputs.get(j + 1).unwrap_or(&outputs[j])[..1]].concat(),
        };
        block.extend(&output);
        outputs.push(output);
    }
    bits.finish()?;
    reject_if(block.len() != n, "a phrase past the end").map(|()| block)
}
