//! Filters for parts of a block: machine code and tables of records, as programs and libraries mix them.
//!
//! The choice is made from a few counts for each page, with no trial, so that it costs little beside the sort.

use super::binary::Filter;
use crate::base::cpu::Cpu;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, entropy_bits, histogram, memory, require};

const PAGE: usize = 2048;
/// The widths of pointers, and of the entries of ELF's symbol and relocation tables.
const WIDTHS: [u8; 5] = [4, 8, 12, 16, 24];
/// Pages without calls, up to this many, do not end a stretch of code.
const CODE_GAP_PAGES: usize = 16;
/// No block has more regions than one for this many bytes, and one.
const MIN_MEAN_LEN: usize = 256;

/// How a region's bytes are changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Change {
    /// As a segment of the `cm` codec.
    Filtered(Filter),
    /// Records of this width: each byte less that of the record before, and then column by column.
    Columns(u8),
}

const UNCHANGED: Change = Change::Filtered(Filter::None);
const CODE: Change = Change::Filtered(Filter::X86);
const COLUMNS_ID: u8 = 4;

/// The lengths and changes of a block's first regions. The bytes after them are unchanged.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Regions(Vec<(usize, Change)>);

#[inline(always)]
fn count_equal(cpu: Cpu, a: &[u8], b: &[u8]) -> usize {
    let mut count = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        count += cpu.compare(a, b).equal.count_ones() as usize;
    }
    count
}

#[inline(always)]
fn classify(cpu: Cpu, page: &[u8]) -> Change {
    let zeros = count_equal(cpu, page, &[0; PAGE]);
    if zeros == 0 || zeros > page.len() - page.len() / 16 {
        return UNCHANGED;
    }
    let mut best = (0, 0);
    for width in WIDTHS {
        let alike = count_equal(cpu, page, page.get(width.into()..).unwrap_or_default());
        // A multiple of the true width does nearly as well.
        if alike > best.0 + page.len() / 32 {
            best = (alike, width);
        }
    }
    // Long runs of one byte are alike at every width, and most of all at the next byte.
    if best.0 * 100 > page.len() * 45 && best.0 > count_equal(cpu, page, &page[1..]) {
        let mut changed = [0; PAGE];
        changed[..page.len()].copy_from_slice(page);
        Filter::Records(best.1).apply(&mut changed[..page.len()]);
        let [before, after] = [page, &changed[..page.len()]].map(|bytes| entropy_bits(&histogram(bytes)));
        if 4 * after < 3 * before {
            return Change::Columns(best.1);
        }
    }
    if Filter::has_x86_calls(page) { CODE } else { UNCHANGED }
}

/// Reorders the whole records of `bytes` from rows to columns, or with `rows` and `columns` swapped, back.
fn transpose(bytes: &mut [u8], rows: usize, columns: usize) {
    let source = memory::copy_of(&bytes[..rows * columns]);
    for (row, record) in source.chunks(columns.max(1)).enumerate() {
        record.iter().enumerate().for_each(|(column, &byte)| bytes[column * rows + row] = byte);
    }
}

impl Regions {
    /// The regions of `block` that are worth changing.
    pub fn choose(cpu: Cpu, block: &[u8]) -> Self {
        let mut regions: Vec<(usize, Change)> = Vec::new();
        cpu.run(
            #[inline(always)]
            |cpu| {
                for page in block.chunks(PAGE) {
                    let change = classify(cpu, page);
                    // Targets are counted from a region's start, so one program's code should be one region.
                    if let ([.., (code, CODE), (gap, UNCHANGED)], CODE) = (&mut regions[..], change)
                        && *gap <= CODE_GAP_PAGES * PAGE
                    {
                        *code += *gap;
                        regions.pop();
                    }
                    match regions.last_mut() {
                        Some((len, last)) if *last == change => *len += page.len(),
                        _ => memory::push(&mut regions, (page.len(), change)),
                    }
                }
            },
        );
        let mut rest = block;
        for (len, change) in &mut regions {
            let region = rest.split_off(..*len).expect("the regions fit the block");
            if *change == CODE && !Filter::helps_x86_calls(region) {
                *change = UNCHANGED;
            }
        }
        regions.pop_if(|(_, change)| *change == UNCHANGED);
        Self(regions)
    }

    fn for_each(&self, mut block: &mut [u8], action: impl Fn(Change, &mut [u8])) {
        for &(len, change) in &self.0 {
            action(change, block.split_off_mut(..len).expect("the regions fit the block"));
        }
    }

    /// Changes `block` in place.
    pub fn apply(&self, block: &mut [u8]) {
        self.for_each(block, |change, bytes| match change {
            Change::Filtered(filter) => filter.apply(bytes),
            Change::Columns(width) => {
                Filter::Records(width).apply(bytes);
                transpose(bytes, bytes.len() / usize::from(width), width.into());
            }
        });
    }

    /// Undoes [`Self::apply`].
    pub fn undo(&self, block: &mut [u8]) {
        self.for_each(block, |change, bytes| match change {
            Change::Filtered(filter) => filter.undo(bytes),
            Change::Columns(width) => {
                transpose(bytes, width.into(), bytes.len() / usize::from(width));
                Filter::Records(width).undo(bytes);
            }
        });
    }

    /// Appends the list.
    pub fn write(&self, out: &mut Vec<u8>) {
        memory::reserve_more(out, 6 * self.0.len() + varint::MAX_LEN);
        varint::push(out, self.0.len() as u64);
        for &(len, change) in &self.0 {
            varint::push(out, len as u64);
            match change {
                Change::Filtered(filter) => filter.write(out),
                Change::Columns(width) => out.extend([COLUMNS_ID, width]),
            }
        }
    }

    /// Reads the list for a block of `len` bytes.
    pub fn read(fields: &mut ByteReader, mut len: usize) -> Result<Self, Malformed> {
        let mut regions = Vec::new();
        for _ in 0..fields.count(len / MIN_MEAN_LEN + 1, "there are too many regions")? {
            let region_len = fields.count(len, "a region lies outside its block")?;
            let change = match fields.0.first() {
                Some(&COLUMNS_ID) => Change::Columns(fields.bytes(2)?[1]),
                _ => Change::Filtered(Filter::read(fields)?),
            };
            require(change != Change::Columns(0), "a record has no width")?;
            memory::push(&mut regions, (region_len, change));
            len -= region_len;
        }
        Ok(Self(regions))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    #[test]
    fn tables_and_code_are_found_and_restored() {
        let table =
            (0..1000u64).flat_map(|i| [0x40_0000 + 8 * i, 8, 0x51_2345 + 40 * i]).flat_map(u64::to_le_bytes);
        let code = (0..3000u32).flat_map(|i| [0xe8, i as u8, (i / 7) as u8, 0, 0, 0x48, (i * 31) as u8]);
        let block: Vec<u8> = samples::prose(1, 5000)
            .into_iter()
            .chain(table)
            .chain(code)
            .chain(samples::prose(2, 9001))
            .collect();
        let (regions, mut changed, mut list) =
            (Regions::choose(Cpu::default(), &block), block.clone(), Vec::new());
        assert!(
            [Change::Columns(24), CODE]
                .iter()
                .all(|change| regions.0.iter().any(|region| region.1 == *change))
        );
        regions.apply(&mut changed);
        regions.write(&mut list);
        Regions::read(&mut ByteReader(&list), block.len()).unwrap().undo(&mut changed);
        assert!(changed == block);
    }
}
