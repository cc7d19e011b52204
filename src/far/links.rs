//! A linked block's list of copies, and its payload around the residue's.

use super::MAX_SPAN;
use super::window::Window;
use crate::base::bits::{self, BitReader, BitWriter};
use crate::base::cpu::Cpu;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use crate::filter::regions::Regions;
use crate::stage::classes::{base, class_of, extra_bits};
use crate::stage::huffman::cluster::Plan;
use crate::stage::huffman::{self};
use std::ops::Range;

/// No copy is shorter,
pub const MIN_COPY: usize = 16;
/// and no block has more.
pub const MAX_COPIES: usize = 1 << 17;
const PRECISION: u32 = 2;
/// Classes of the numbers below 2^31.
const CLASSES: usize = class_of(1 << 31, PRECISION) as usize;
/// A distance that differs from the one before by less than half of this is sent as the difference.
const NEAR: u32 = 1 << 14;
/// Distance symbols below this are classes of such differences.
const DIFFERENCES: usize = class_of(NEAR, PRECISION) as usize;
const OUTSIDE: &str = "a copy lies outside its block";

/// The memory for the list of copies of a block of `len` bytes, in all its forms.
pub fn footprint(len: usize) -> usize {
    40 * MAX_COPIES.min(len / 32)
}

/// Bytes of the residue, and then a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub gap: u32,
    pub len: u32,
    pub distance: u32,
}

/// The first fields of a linked payload, which tell the memory that it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outline {
    /// Where the block starts in its span.
    pub position: usize,
    pub residue_len: usize,
}

impl Outline {
    /// Reads them for a block of `len` bytes.
    pub fn read(fields: &mut ByteReader, len: usize) -> Result<Self, Malformed> {
        let position = fields.count(MAX_SPAN as usize - len, "a block lies outside its span")?;
        Ok(Self { position, residue_len: fields.count(len, "a residue is longer than its block")? })
    }
}

/// How a block is put together from its residue and its span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Links {
    pub outline: Outline,
    pub repeats: Vec<Repeat>,
    /// What the residue went through before its codec.
    pub regions: Regions,
}

fn put_number(extra: &mut BitWriter, value: u32) -> u8 {
    let class = class_of(value, PRECISION);
    let bits = extra_bits(class, PRECISION);
    extra.put(u64::from(value) & ((1 << bits) - 1), bits);
    class as u8
}

fn read_number(extra: &mut BitReader, class: u8) -> i64 {
    i64::from(base(class.into(), PRECISION)) + extra.read(extra_bits(class.into(), PRECISION)) as i64
}

impl Links {
    /// Appends all of the payload that comes before the residue's.
    pub fn write(&self, cpu: Cpu, out: &mut Vec<u8>) {
        varint::push(out, self.outline.position as u64);
        varint::push(out, self.outline.residue_len as u64);
        self.regions.write(out);
        let (mut buffer, mut previous) = (Vec::new(), 0);
        let mut extra = BitWriter::new(bits::buffer_for(&mut buffer, 3 * 29 * self.repeats.len()));
        let [mut gaps, mut lengths, mut distances] =
            [(); 3].map(|()| memory::zeroed::<u8>(self.repeats.len()));
        for (index, &Repeat { gap, len, distance }) in self.repeats.iter().enumerate() {
            gaps[index] = put_number(&mut extra, gap);
            lengths[index] = put_number(&mut extra, len - MIN_COPY as u32);
            let difference = i64::from(distance) - i64::from(std::mem::replace(&mut previous, distance));
            distances[index] = match u32::try_from(difference << 1 ^ difference >> 63) {
                Ok(zigzag @ ..NEAR) => put_number(&mut extra, zigzag),
                _ => DIFFERENCES as u8 + put_number(&mut extra, distance - 1),
            };
        }
        memory::reserve_more(out, 15 * self.repeats.len() + 1000);
        varint::push_section(out, extra.finish());
        for (symbols, alphabet) in [(gaps, CLASSES), (lengths, CLASSES), (distances, DIFFERENCES + CLASSES)] {
            let tables = (symbols.len() / 3000).clamp(1, 4);
            let plan = Plan {
                alphabet,
                group_len: 32,
                tables,
                sampled_groups: 128,
                rounds: (3, 1),
                exact_rounds: 1,
            };
            huffman::encode(cpu, &symbols, plan, &mut buffer, out);
        }
    }

    /// Reads what [`Self::write`] wrote, for a block of `len` bytes.
    pub fn read(cpu: Cpu, fields: &mut ByteReader, len: usize) -> Result<Self, Malformed> {
        let outline = Outline::read(fields, len)?;
        let regions = Regions::read(fields, outline.residue_len)?;
        let mut extra = BitReader::new(fields.section()?);
        let [mut gaps, mut lengths, mut distances] = [(); 3].map(|()| Vec::<u8>::new());
        let count = huffman::decode(cpu, fields, CLASSES, MAX_COPIES.min(len / MIN_COPY), &mut gaps)?;
        for (part, alphabet) in [(&mut lengths, CLASSES), (&mut distances, DIFFERENCES + CLASSES)] {
            require(huffman::decode(cpu, fields, alphabet, count, part)? == count, "a copy is incomplete")?;
        }

        let (mut repeats, mut end, mut copied, mut distance) = (Vec::new(), 0, 0, 0);
        memory::reserve(&mut repeats, count);
        for ((gap, length), symbol) in gaps.into_iter().zip(lengths).zip(distances) {
            let (gap, length) =
                (read_number(&mut extra, gap), read_number(&mut extra, length) + MIN_COPY as i64);
            distance = match symbol.checked_sub(DIFFERENCES as u8) {
                Some(class) => read_number(&mut extra, class) + 1,
                None => {
                    let zigzag = read_number(&mut extra, symbol);
                    distance + (zigzag >> 1 ^ -(zigzag & 1))
                }
            };
            require(
                (1..=outline.position as i64 + end + gap).contains(&distance),
                "a copy reaches outside its span",
            )?;
            end += gap + length;
            copied += length;
            require(end <= len as i64, OUTSIDE)?;
            repeats.push(Repeat { gap: gap as u32, len: length as u32, distance: distance as u32 });
        }
        require(extra.is_finished(), "the extra bits do not end with the last copy")?;
        require(
            outline.residue_len + copied as usize == len,
            "the residue and the copies do not add up to the block",
        )?;
        Ok(Self { outline, repeats, regions })
    }

    /// Each copy's place in the span, and its distance.
    pub fn targets(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        let mut end = self.outline.position;
        self.repeats.iter().map(move |repeat| {
            end += (repeat.gap + repeat.len) as usize;
            (end - repeat.len as usize..end, repeat.distance as usize)
        })
    }

    /// Puts the block into `window`, and returns where it lies.
    pub fn apply(&self, mut residue: &[u8], window: &mut Window) -> Range<usize> {
        let mut end = self.outline.position;
        for (target, distance) in self.targets() {
            window.write(end, residue.split_off(..target.start - end).expect("the lengths add up"));
            end = target.end;
            window.copy(target, distance);
        }
        window.write(end, residue);
        self.outline.position..end + residue.len()
    }
}
