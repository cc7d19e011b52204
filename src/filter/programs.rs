//! Finds the machine code and the tables in programs, wherever those lie in the data, and filters them.
//!
//! Code refers to an address by its distance, so references to one function all differ. The filters turn distances
//! into addresses. Those count from the start of the program, so that two copies of one program stay alike.

use super::binary::Filter;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use std::ops::Range;

/// The data is judged in pages of this length.
const PAGE: usize = 1024;
/// Pages that do not look like code, up to this many, do not end a stretch of code.
const CODE_GAP_PAGES: usize = 32;
/// The widths of numbers, of pointers, and of the entries of ELF's symbol and relocation tables.
const WIDTHS: [u8; 6] = [2, 4, 8, 12, 16, 24];

/// What a part of a program holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Content {
    X86,
    X86_64,
    Arm64,
    /// Records of this width.
    Table(u8),
}

/// A part of a block that is filtered.
#[derive(Clone, Debug)]
pub struct Part {
    range: Range<usize>,
    content: Content,
    /// The address of its first byte.
    address: u32,
}

fn classify(page: &[u8]) -> Option<Content> {
    let count = |is_it: fn(u32) -> bool| {
        page.as_chunks().0.iter().filter(|&&word| is_it(u32::from_le_bytes(word))).count()
    };
    // Near calls alone are too common in other data, so a return or a move between registers must be there too.
    let sure_signs = count(|word| word == 0xd65f_03c0 || word & 0xffe0_ffe0 == 0xaa00_03e0);
    if sure_signs > 0 && sure_signs + count(|word| matches!(word >> 20, 0x940 | 0x97f)) >= 4 {
        return Some(Content::Arm64);
    }
    let is_near_call = |at: &usize| {
        matches!(page.get(at + 2..at + 5), Some([1..=0xff, 0..0x40, 0] | [0..0xff, 0xc0..=0xff, 0xff]))
    };
    if memchr::memchr_iter(0xe8, page).filter(is_near_call).count() >= 2
        && memchr::memchr2_iter(0x89, 0x8b, page).count() >= 12
    {
        return Some(Content::X86);
    }
    WIDTHS.into_iter().find(|&width| is_table(page, width.into())).map(Content::Table)
}

/// Whether most bytes equal those of the record before, and many of the others go on in equal steps.
fn is_table(page: &[u8], width: usize) -> bool {
    let Some(latest) = page.get(2 * width..) else { return false };
    let (mut same, mut stepping) = (0u16, 0u16);
    for ((&byte, &before), &earlier) in latest.iter().zip(&page[width..]).zip(page) {
        same += u16::from(byte == before);
        stepping += u16::from((byte != before) & (byte.wrapping_sub(before) == before.wrapping_sub(earlier)));
    }
    let changed = latest.len() - usize::from(same);
    100 * usize::from(same) > 35 * PAGE && changed > PAGE / 32 && 100 * usize::from(stepping) > 20 * changed
}

/// Whether `code` has the prefix that 64-bit moves have.
fn is_64_bit(code: &[u8]) -> bool {
    memchr::memchr_iter(0x48, code).filter(|at| matches!(code.get(at + 1), Some(0x89 | 0x8b | 0x8d))).count()
        > code.len() / 256
}

/// The parts of `block[range]` that are worth filtering. `origin` is where the last program before it starts, and is
/// moved on to the last one in it.
pub fn find_parts(block: &[u8], range: Range<usize>, origin: &mut usize) -> Vec<Part> {
    let is_elf = |at: &usize| matches!(block.get(at + 4..at + 7), Some([1 | 2, 1, 1]));
    let headers = memchr::memmem::find_iter(&block[range.clone()], b"\x7fELF")
        .map(|at| range.start + at)
        .filter(is_elf);
    let (mut parts, mut start) = (Vec::<Part>::new(), range.start);
    for end in headers.chain([range.end]) {
        let first = parts.len();
        while start < end {
            let page = start..end.min(start + PAGE - (start - *origin) % PAGE);
            start = page.end;
            // A shorter page would not pay for its entry in the list.
            let Some(content) = classify(&block[page.clone()]).filter(|_| page.len() >= PAGE / 4) else {
                continue;
            };
            let gap = if matches!(content, Content::Table(_)) { 0 } else { CODE_GAP_PAGES * PAGE };
            match parts[first..].last_mut() {
                Some(last) if last.content == content && page.start - last.range.end <= gap => {
                    last.range.end = page.end
                }
                _ => memory::push(
                    &mut parts,
                    Part { address: (page.start - *origin) as u32, range: page, content },
                ),
            }
        }
        *origin = if end < range.end { end } else { *origin };
    }
    for part in
        parts.iter_mut().filter(|part| part.content == Content::X86 && is_64_bit(&block[part.range.clone()]))
    {
        part.content = Content::X86_64;
    }
    parts
}

/// Changes the parts of `range` so that each copy in it is filtered as its source is, and so stays a copy. `filtered`
/// has the parts of the block before `range`, and each of `copies` is a target and a distance.
pub fn mirror_copies(
    parts: Vec<Part>,
    range: Range<usize>,
    filtered: &[Part],
    copies: impl Iterator<Item = (Range<usize>, usize)>,
) -> Vec<Part> {
    let (mut mirrored, mut done) = (Vec::new(), range.start);
    for (target, distance) in copies.filter(|(_, distance)| *distance >= PAGE) {
        let target = target.start.max(range.start)..target.end.min(range.end);
        // A copy that overlaps its source is taken one period at a time.
        for start in target.clone().step_by(distance) {
            append(&mut mirrored, cut(&parts, done..start), 0);
            done = target.end.min(start + distance);
            let source = start - distance..done - distance;
            let sources = [cut(filtered, source.clone()), cut(&mirrored, source)].concat();
            append(&mut mirrored, sources, distance);
        }
    }
    append(&mut mirrored, cut(&parts, done..range.end), 0);
    mirrored.retain(|part| part.range.len() >= PAGE / 4);
    mirrored
}

/// The pieces of `parts` that lie within `range`.
fn cut(parts: &[Part], range: Range<usize>) -> Vec<Part> {
    let later = &parts[parts.partition_point(|part| part.range.end <= range.start)..];
    let piece = |part: &Part| {
        let instruction_len = if part.content == Content::Arm64 { 4 } else { 1 };
        let skipped = range.start.saturating_sub(part.range.start).next_multiple_of(instruction_len);
        let range = part.range.start + skipped..part.range.end.min(range.end);
        (!range.is_empty()).then(|| Part {
            range,
            address: part.address.wrapping_add(skipped as u32),
            ..*part
        })
    };
    later.iter().take_while(|part| part.range.start < range.end).filter_map(piece).collect()
}

/// Appends `more`, moved on by `distance`, and joins each to the part before it if it continues that.
fn append(parts: &mut Vec<Part>, more: Vec<Part>, distance: usize) {
    for Part { range, content, address } in more {
        let range = range.start + distance..range.end + distance;
        let continues = |last: &&mut Part| {
            let is_in_step = !last.is_code() || last.address.wrapping_add(last.range.len() as u32) == address;
            last.content == content && last.range.end + 4 > range.start && is_in_step
        };
        match parts.last_mut().filter(continues) {
            Some(last) => last.range.end = range.end,
            None => memory::push(parts, Part { range, content, address }),
        }
    }
}

/// Moves the operands of calls, and in 64-bit code those that count from the instruction pointer. Only near ones are
/// moved, and they stay near by wrapping in 25 bits, so the inverse sees the same ones.
fn move_x86(code: &mut [u8], address: u32, is_64_bit: bool, by: fn(u32, u32) -> u32) {
    let (mut next, mut before) = (0, [0; 2]);
    while let Some((&mut byte, operand)) = code[next..].split_first_mut()
        && let Some(operand) = operand.first_chunk_mut::<4>()
    {
        next += 1;
        let is_relative =
            (byte & 0xc7 == 5) & (matches!(before[0], 0x89 | 0x8b | 0x8d) | (before[1] == 0x0f));
        before = [byte, before[0]];
        if (byte == 0xe8) | (is_relative & is_64_bit) {
            (next, before) = (next + 4, [0; 2]);
            if matches!(operand[3], 0 | 0xff) {
                let moved = by(u32::from_le_bytes(*operand), address.wrapping_add(next as u32));
                *operand = ((moved << 7) as i32 >> 7).to_le_bytes();
            }
        }
    }
}

/// Moves the operands of `BL`, which count in instructions, and of `ADRP`, which count in pages of 4 KiB.
fn move_arm64(code: &mut [u8], mut address: u32, by: fn(u32, u32) -> u32) {
    for bytes in code.as_chunks_mut::<4>().0 {
        let word = u32::from_le_bytes(*bytes);
        if word >> 26 == 0x25 {
            *bytes = (0x9400_0000 | by(word, address / 4) & 0x03ff_ffff).to_le_bytes();
        } else if word & 0x9f00_0000 == 0x9000_0000 {
            let page = by(word >> 29 & 3 | word >> 3 & 0x1f_fffc, address >> 12);
            *bytes = (word & 0x9f00_001f | (page & 3) << 29 | (page & 0x1f_fffc) << 3).to_le_bytes();
        }
        address = address.wrapping_add(4);
    }
}

impl Part {
    /// Whether it is machine code, and not a table.
    pub fn is_code(&self) -> bool {
        !matches!(self.content, Content::Table(_))
    }

    /// Filters its bytes in `block`.
    pub fn apply(&self, block: &mut [u8]) {
        self.change(block, u32::wrapping_add, Filter::apply);
    }

    /// Undoes [`Self::apply`].
    pub fn undo(&self, block: &mut [u8]) {
        self.change(block, u32::wrapping_sub, Filter::undo);
    }

    fn change(&self, block: &mut [u8], by: fn(u32, u32) -> u32, filter: fn(Filter, &mut [u8])) {
        let bytes = &mut block[self.range.clone()];
        match self.content {
            Content::X86 | Content::X86_64 => {
                move_x86(bytes, self.address, self.content == Content::X86_64, by)
            }
            Content::Arm64 => move_arm64(bytes, self.address, by),
            Content::Table(width) => filter(Filter::Records(width), bytes),
        }
    }

    /// Appends the list of `parts`, which lie in order from `position` on.
    pub fn write_all(parts: &[Self], mut position: usize, out: &mut Vec<u8>) {
        memory::reserve_more(out, 16 * parts.len() + varint::MAX_LEN);
        varint::push(out, parts.len() as u64);
        for Self { range, content, address } in parts {
            let (kind, value) = match *content {
                Content::X86 => (0, *address),
                Content::X86_64 => (1, *address),
                Content::Arm64 => (2, *address),
                Content::Table(width) => (3, width.into()),
            };
            [range.start - position, range.len(), kind, value as usize]
                .into_iter()
                .for_each(|field| varint::push(out, field as u64));
            position = range.end;
        }
    }

    /// Reads the list for `range` of a block, and appends it to `parts`.
    pub fn read_all(
        fields: &mut ByteReader,
        mut range: Range<usize>,
        parts: &mut Vec<Self>,
    ) -> Result<(), Malformed> {
        const OUTSIDE: &str = "a filtered part lies outside its segment";
        for _ in 0..fields.count(range.len() / (PAGE / 4), "there are too many filtered parts")? {
            let start = range.start + fields.count(range.len(), OUTSIDE)?;
            range.start = start + fields.count(range.end - start, OUTSIDE)?;
            let (kind, value) =
                (fields.varint()?, fields.count(u32::MAX as usize, "an address is too large")?);
            let content = match kind {
                0 => Content::X86,
                1 => Content::X86_64,
                2 => Content::Arm64,
                _ => Content::Table(value as u8),
            };
            require(kind < 3 || (kind == 3 && (1..=255).contains(&value)), "a filter is unknown")?;
            memory::push(parts, Self { range: start..range.start, content, address: value as u32 });
        }
        Ok(())
    }
}
