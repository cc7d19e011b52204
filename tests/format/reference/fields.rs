//! Section 12.

use super::conventions::{Bits, Bytes};
use super::shared::huffman_part;
use super::styles::{self, Lists, Style};
use super::{Outcome, decode_payload, reject_if, saw};
use std::collections::{HashMap, VecDeque};

#[derive(Default)]
pub struct Column {
    pub style: Style,
    /// The number of a column, from 1, or 0.
    pub source: usize,
    /// The same, and the exponent.
    pub guide: (usize, i64),
    width: usize,
    scale: usize,
    mark: u8,
    zeros: usize,
    /// Separator, width and radix.
    pub groups: Vec<(u8, usize, u64)>,
    pub bias: u64,
    start: u64,
    pub unit: u64,
    pub length: usize,
    pub bits: usize,
    pub coding: usize,
    last: u64,
    change: u64,
    residuals: VecDeque<u8>,
}

pub fn unzigzag(z: usize) -> u64 {
    if z.is_multiple_of(2) { z as u64 / 2 } else { !(z as u64 / 2) }
}

/// The fields of 12.1 that say how a value is printed.
pub fn shape(input: &mut Bytes) -> Outcome<Column> {
    let (width, scale) = (input.at_most(19, "a wide number")?, input.at_most(19, "a wide number")?);
    let (mark, zeros, mut groups) = (input.u8()?, input.at_most(2, "the zeros of a column")?, Vec::new());
    for _ in 0..input.at_most(7, "too many groups")? {
        groups.push((input.u8()?, input.at_most(19, "a wide number")?, input.varint()? as u64));
        reject_if(groups[groups.len() - 1].2 == 0, "a radix of 0")?;
    }
    Ok(Column { width, scale, mark, zeros, groups, ..Column::default() })
}

/// 12.1
fn column(input: &mut Bytes, count: usize) -> Outcome<Column> {
    let source = input.u8()?.into();
    reject_if(source > count, "the source of a column")?;
    let shape = shape(input)?;
    let (start, unit, both) = (unzigzag(input.varint()?), input.varint()? as u64, input.varint()?);
    Ok(Column { source, start, unit, length: both / 2, coding: both % 2, last: start, ..shape })
}

pub fn next_value(columns: &mut [Column], number: usize, extra: &mut Bits) -> Outcome<u64> {
    let column = &mut columns[number];
    let residual = if column.coding == 2 {
        saw(column.bits == 0, "constant column");
        saw(column.bits > 0, "residual in bits");
        extra.number(column.bits)? as u64
    } else if column.coding == 1 {
        saw(true, "residual in bytes");
        let mut bytes = Bytes::new(column.residuals.make_contiguous());
        let (z, len) = (bytes.varint()?, bytes.at);
        column.residuals.drain(..len);
        unzigzag(z)
    } else {
        let s = usize::from(column.residuals.pop_front().ok_or("too few residuals")?);
        let e = (s / 2 / 2).saturating_sub(1);
        saw(e > 56, "residual of 64 bits");
        let residual = (((s / 2 - 2 * e) << e) + extra.number(e)?) as u64;
        if s % 2 == 1 { u64::MAX - residual } else { residual }
    };
    let (source, start, unit) = (column.source, column.start, column.unit);
    saw(unit > 1, "unit");
    saw(source != 0 && source != number + 1, "another column as the source");
    let base = if source == 0 { start } else { columns[source - 1].last };
    let (guide, exponent) = columns[number].guide;
    saw(guide != 0, ["guide divided", "guide", "guide multiplied"][(1 + exponent.signum()) as usize]);
    let change = i128::from(if guide == 0 { 0 } else { columns[guide - 1].change as i64 });
    let power = 10i128.pow(exponent.unsigned_abs() as u32);
    let expected = if exponent >= 0 { change * power } else { change / power };
    columns[number].change = (expected as u64).wrapping_add(unit.wrapping_mul(residual));
    columns[number].last = base.wrapping_add(columns[number].change);
    Ok(columns[number].last)
}

/// 12.2
pub fn print(column: &Column, value: u64, out: &mut Vec<u8>) {
    let digits = |x: u64, w: usize| format!("{x:0w$}").into_bytes();
    saw(value >= 1 << 63, "negative value");
    out.extend((value >= 1 << 63).then_some(b'-'));
    let (x, one) =
        (if value >= 1 << 63 { value.wrapping_neg() } else { value }, 10u64.pow(column.scale as u32));
    let (fraction, mut x, mut parts) = (x % one, x / one, Vec::new());
    for &(separator, width, radix) in column.groups.iter().rev() {
        saw(true, "group of digits");
        parts.insert(0, [vec![separator], digits(x % radix, width)].concat());
        x /= radix;
    }
    out.extend([digits(x.wrapping_add(column.bias), column.width), parts.concat()].concat());
    if column.scale > 0 {
        saw(true, ["zeros kept", "zeros dropped", "zeros dropped but one"][column.zeros]);
        let mut tail = digits(fraction, column.scale);
        while column.zeros > 0 && tail.pop_if(|digit| *digit == b'0').is_some() {}
        tail.extend((column.zeros == 2 && tail.is_empty()).then_some(b'0'));
        out.extend((!tail.is_empty()).then_some(column.mark).into_iter().chain(tail));
    }
}

pub fn decode(codec: u8, is_styled: bool, payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    saw(
        !is_styled,
        ["", "bwt with fields", "", "", "cm with fields", "extreme with fields"][usize::from(codec)],
    );
    saw(is_styled, ["", "styled bwt", "", "", "styled cm", "styled extreme"][usize::from(codec)]);
    let (mut outer, mut joined) = (Bytes::new(payload), Vec::new());
    for piece in 0..outer.at_most(2 + n / (1 << 18), "too many pieces")? {
        saw(piece > 0, "several pieces");
        let m = outer.at_most(n - joined.len(), "a long piece")?;
        reject_if(m == 0, "an empty piece")?;
        joined.extend(decode_payload(codec, outer.section()?, m)?);
    }
    let symbols = huffman_part(&mut outer, 256, n - joined.len())?;
    let mut extra = Bits::new(outer.section()?);
    reject_if(!outer.is_done(), "bytes after the extra bits")?;

    let (mut input, mut columns) = (Bytes::new(&joined), Vec::new());
    let escape = input.u8()?;
    let count = if is_styled { input.at_most(4096, "too many columns")? } else { input.u8()?.into() };
    saw(count > 255, "more than 255 columns");
    let (mut numbers, mut phrases, mut codes) = (HashMap::new(), HashMap::new(), vec![escape]);
    while columns.len() < count {
        codes.push(input.u8()?);
        numbers.insert(codes[codes.len() - 1], columns.len());
        match is_styled {
            true => styles::column_and_members(&mut input, count, &mut columns)?,
            false => columns.push(column(&mut input, count)?),
        }
    }
    for column in columns.iter_mut().filter(|_| is_styled) {
        column.start = unzigzag(input.varint()?);
        column.last = column.start;
    }
    for _ in 0..input.u8()? {
        let (code, phrase) = (input.u8()?, input.section()?);
        reject_if(phrase.is_empty() || phrase.len() > 64, "the length of a phrase")?;
        codes.push(code);
        phrases.insert(code, phrase);
    }
    reject_if((0..codes.len()).any(|at| codes[..at].contains(&codes[at])), "a code with two meanings")?;
    let mut symbols = symbols.into_iter().map(|symbol| symbol as u8);
    for column in &mut columns {
        column.residuals = match column.coding {
            1 => input.take(column.length)?.to_vec().into(),
            _ => symbols.by_ref().take(column.length).collect(),
        };
        reject_if(column.residuals.len() < column.length, "symbols of another count")?;
    }
    reject_if(symbols.next().is_some(), "symbols of another count")?;

    // 12.3
    let (mut out, mut lists) = (Vec::new(), Lists::default());
    while !input.is_done() && out.len() <= n {
        let byte = [input.u8()?];
        if byte[0] == escape {
            saw(true, "escaped code");
            out.push(input.u8()?);
            continue;
        }
        saw(phrases.contains_key(&byte[0]), "phrase");
        for byte in phrases.get(&byte[0]).map_or(&byte[..], |phrase| phrase) {
            match numbers.get(byte) {
                Some(&number) => {
                    styles::print_next(&mut columns, number, &mut extra, &mut lists, &mut out, n)?
                }
                None => out.push(*byte),
            }
        }
    }
    reject_if(out.len() != n, "fields of another length")?;
    reject_if(columns.iter().any(|column| !column.residuals.is_empty()), "residuals left over")?;
    extra.finish().map(|()| out)
}
