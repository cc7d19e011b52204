//! Section 8.

use super::conventions::{Bits, Bytes};
use super::shared::{class_value, huffman_part};
use super::{Outcome, cm, decode_payload, reject_if, saw};

/// The length, filter and width of each region.
fn regions(input: &mut Bytes, mut m: usize) -> Outcome<Vec<(usize, u8, usize)>> {
    let mut regions = Vec::new();
    for _ in 0..input.at_most(m / 256 + 1, "too many regions")? {
        let (len, filter) = (input.at_most(m, "a region past the residue")?, input.u8()?);
        reject_if(filter > 4, "the filter")?;
        let width = if filter >= 3 { input.u8()?.into() } else { 1 };
        reject_if(width == 0, "a width of 0")?;
        regions.push((len, filter, width));
        m -= len;
    }
    Ok(regions)
}

fn undo_region(bytes: &mut [u8], filter: u8, width: usize) {
    saw(true, if filter == 4 { "region of columns" } else { "filtered region" });
    let (columns, records) = (bytes.to_vec(), bytes.len() / width);
    for i in (0..records * width).filter(|_| filter == 4) {
        bytes[i] = columns[i % width * records + i / width];
    }
    cm::undo_filter(bytes, filter.min(3), width);
}

/// The gap, length and distance of each copy.
fn copies(input: &mut Bytes, n: usize) -> Outcome<Vec<(usize, usize, i64)>> {
    let mut extra = Bits::new(input.section()?);
    let gaps = huffman_part(input, 120, (n / 16).min(131_072))?;
    let (lengths, distances) = (huffman_part(input, 120, n)?, huffman_part(input, 172, n)?);
    reject_if(lengths.len() != gaps.len() || distances.len() != gaps.len(), "parts of unequal counts")?;
    let (mut copies, mut distance) = (Vec::new(), 0);
    for ((gap, length), d) in gaps.into_iter().zip(lengths).zip(distances) {
        let (gap, length) = (class_value(gap, 2, &mut extra)?, class_value(length, 2, &mut extra)? + 16);
        saw(true, if d < 52 { "distance by difference" } else { "distance in full" });
        let value = class_value(if d < 52 { d } else { d - 52 }, 2, &mut extra)? as i64;
        distance = match (d < 52, value % 2) {
            (true, 0) => distance + value / 2,
            (true, _) => distance - (value + 1) / 2,
            (false, _) => value + 1,
        };
        copies.push((gap, length, distance));
    }
    extra.finish().map(|()| copies)
}

/// The block of `n` bytes that follows `earlier`, the start of a span of `span` bytes.
pub fn decode(codec: u8, payload: &[u8], n: usize, earlier: &[u8], span: usize) -> Outcome<Vec<u8>> {
    let mut input = Bytes::new(payload);
    reject_if(input.varint()? != earlier.len(), "a position in the span")?;
    reject_if(earlier.len() + n > span, "a block across spans")?;
    let m = input.at_most(n, "a long residue")?;
    let (regions, copies) = (regions(&mut input, m)?, copies(&mut input, n)?);
    reject_if(m + copies.iter().map(|copy| copy.1).sum::<usize>() != n, "copies of another length")?;
    reject_if(m == 0 && codec != 0, "a coded empty residue")?;
    saw(m == 0, "empty residue");
    let (mut residue, mut start) = (decode_payload(codec, &payload[input.at..], m)?, 0);
    for (len, filter, width) in regions {
        undo_region(&mut residue[start..start + len], filter, width);
        start += len;
    }

    let (mut all, mut residue) = (earlier.to_vec(), &residue[..]);
    for (gap, length, distance) in copies {
        all.extend(residue.split_off(..gap).ok_or("a gap past the residue")?);
        reject_if(distance < 1 || distance as usize > all.len(), "a copy from outside the span")?;
        saw(distance as usize > all.len() - earlier.len(), "copy from an earlier block");
        saw((distance as usize) < length, "copy over itself");
        (0..length).for_each(|_| all.push(all[all.len() - distance as usize]));
    }
    Ok([&all[earlier.len()..], residue].concat())
}
