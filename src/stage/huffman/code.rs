//! Canonical, length-limited prefix codes: from counts to lengths, and from lengths to tables.

use crate::base::bits::{BitReader, MAX_BITS};
use crate::base::counts_to_starts;

/// The longest code that any format uses.
pub const MAX_LEN: usize = 20;
/// Codes up to this long are decoded by one look-up.
const FAST_BITS: u32 = 11;

/// Code lengths of at most `limit` bits for `counts`; 0 for a count of 0. The code is always
/// complete: a lone symbol gets an unused partner.
pub fn lengths(counts: &[u32], limit: usize) -> Vec<u8> {
    let (mut leaves, mut used) = (vec![0; counts.len()], 0);
    for (&count, symbol) in without_zeros_at_end(counts).iter().zip(0..) {
        leaves[used] = u64::from(count) << 16 | symbol;
        used += usize::from(count > 0);
    }
    leaves.truncate(used);
    while leaves.len() < 2 {
        leaves.push(u64::from(leaves.first().is_some_and(|leaf| leaf & 0xffff == 0)));
    }
    leaves.sort_unstable();
    let mut per_len = leaves_per_depth(&leaves, limit);

    // Clamping the depths overfilled the code. Each step pairs a deepest leaf with the deepest one
    // that can still sink, which frees the code space of one longest code.
    let kraft_sum: usize = (1..=limit).map(|len| per_len[len] << (limit - len)).sum();
    for _ in 1 << limit..kraft_sum {
        let len = (1..limit).rfind(|&len| per_len[len] > 0).expect("the symbols fit the limit");
        per_len[len] -= 1;
        per_len[len + 1] += 2;
        per_len[limit] -= 1;
    }

    let mut lengths = vec![0; counts.len()];
    let longest_first = (1..=limit).rev().flat_map(|len| std::iter::repeat_n(len as u8, per_len[len]));
    leaves.iter().zip(longest_first).for_each(|(&leaf, len)| lengths[leaf as usize & 0xffff] = len);
    lengths
}

/// Drops most of the zeros at the end, quickly. A short block uses only the start of its alphabet.
fn without_zeros_at_end<T: Copy + Into<u32>>(items: &[T]) -> &[T] {
    let zeros = items
        .as_rchunks::<16>()
        .1
        .iter()
        .rev()
        .take_while(|chunk| chunk.iter().fold(0, |any, &item| any | item.into()) == 0);
    &items[..items.len() - 16 * zeros.count()]
}

/// Builds Huffman's tree from sorted leaves with two queues, and counts leaves by depth up to `limit`.
fn leaves_per_depth(leaves: &[u64], limit: usize) -> [usize; MAX_LEN + 1] {
    let count = leaves.len();
    let mut weights = vec![u64::MAX; 2 * count - 1];
    weights.iter_mut().zip(leaves).for_each(|(weight, leaf)| *weight = leaf >> 16);
    let mut parents = vec![0; weights.len()];
    let (mut leaf, mut node) = (0, count);
    for parent in count..weights.len() {
        let mut sum = 0;
        for _ in 0..2 {
            let is_leaf = (leaf < count) & (weights[leaf] <= weights[node]);
            let child = std::hint::select_unpredictable(is_leaf, leaf, node);
            sum += weights[child];
            parents[child] = parent;
            (leaf, node) = (leaf + usize::from(is_leaf), node + usize::from(!is_leaf));
        }
        weights[parent] = sum;
    }
    let mut depths = parents;
    for index in (0..depths.len() - 1).rev() {
        depths[index] = depths[depths[index]] + 1;
    }
    let mut per_depth = [0; MAX_LEN + 1];
    depths[..count].iter().for_each(|&depth| per_depth[depth.min(limit)] += 1);
    per_depth
}

/// Whether every string of bits starts with exactly one code.
pub fn is_complete(lengths: &[u8]) -> bool {
    length_starts(lengths)[MAX_LEN + 1] == 1 << MAX_LEN
}

/// The first code of each length, padded to [`MAX_LEN`] bits. Shorter codes come first.
fn length_starts(lengths: &[u8]) -> [u32; MAX_LEN + 2] {
    let mut starts = [0; MAX_LEN + 2];
    for len in without_zeros_at_end(lengths).iter().map(|&len| usize::from(len)).filter(|&len| len > 0) {
        starts[len] += 1 << (MAX_LEN - len);
    }
    counts_to_starts(&mut starts);
    starts
}

/// Writes `code << 8 | length` for each symbol that has a code.
pub fn assign(lengths: &[u8], codes: &mut [u32]) {
    let mut next = length_starts(lengths);
    for (&len, code) in without_zeros_at_end(lengths).iter().zip(codes) {
        let padding = MAX_LEN - usize::from(len);
        *code = next[usize::from(len)] >> padding << 8 | u32::from(len);
        next[usize::from(len)] += u32::from(len > 0) << padding;
    }
}

/// Decodes one code.
#[derive(Clone, Debug)]
pub struct DecodeTable {
    /// `symbol << 6 | length` by the next bits, or 0 if the code is longer.
    fast: [u16; 1 << FAST_BITS],
    starts: [u32; MAX_LEN + 2],
    /// Where the symbols of each length begin in `long_symbols`.
    first_symbols: [u32; MAX_LEN + 1],
    long_symbols: Vec<u16>,
}

impl DecodeTable {
    /// What bits that are no code decode to.
    pub const INVALID: u16 = 1023;

    /// Takes any lengths up to [`MAX_LEN`] for fewer than 1023 symbols. If they overfill the code,
    /// the last symbols cannot be reached.
    pub fn new(lengths: &[u8]) -> Self {
        let starts = length_starts(lengths);
        let mut first_symbols = [0; MAX_LEN + 1];
        for len in FAST_BITS as usize + 1..=MAX_LEN {
            first_symbols[len] = (starts[len + 1] - starts[len]) >> (MAX_LEN - len);
        }
        let long_count = counts_to_starts(&mut first_symbols) as usize;
        let mut table =
            Self { fast: [0; 1 << FAST_BITS], starts, first_symbols, long_symbols: vec![0; long_count] };
        let mut next = starts.map(|start| start as usize >> (MAX_LEN - FAST_BITS as usize));
        for (symbol, &len) in (0..).zip(lengths).filter(|&(_, &len)| len > 0) {
            let index = usize::from(len);
            if let Some(spare_bits) = FAST_BITS.checked_sub(len.into()) {
                let first = next[index];
                next[index] += 1 << spare_bits;
                table.fast.get_mut(first..next[index]).unwrap_or_default().fill(symbol << 6 | u16::from(len));
            } else {
                table.long_symbols[first_symbols[index] as usize] = symbol;
                first_symbols[index] += 1;
            }
        }
        table
    }

    /// The symbol whose code is at the top of `bits`, and the length of that code.
    #[inline(always)]
    pub fn decode(&self, bits: u64) -> (u16, u32) {
        let mut entry = self.fast[(bits >> (64 - FAST_BITS)) as usize];
        if entry == 0 {
            entry = self.long_entry((bits >> (64 - MAX_LEN)) as u32);
        }
        (entry >> 6, u32::from(entry & 63))
    }

    /// Calls `sink(number, symbol)` for the first `COUNT` codes of `bits`, and returns the bits after them. A later call
    /// for a number corrects an earlier one.
    #[inline(always)]
    pub fn decode_several<const COUNT: usize>(&self, bits: u64, mut sink: impl FnMut(usize, u16)) -> u64 {
        // A long code uses no bits here, so the last entry shows whether there was any.
        let (mut rest, mut entry) = (bits, 0);
        for number in 0..COUNT {
            entry = u32::from(self.fast[(rest >> (64 - FAST_BITS)) as usize]);
            rest = rest.wrapping_shl(entry);
            sink(number, (entry >> 6) as u16);
        }
        if entry == 0 {
            let symbols: [u16; COUNT];
            (symbols, rest) = self.decode_each(bits);
            (0..COUNT).for_each(|number| sink(number, symbols[number]));
        }
        rest
    }

    #[cold]
    #[inline(always)]
    fn decode_each<const COUNT: usize>(&self, mut bits: u64) -> ([u16; COUNT], u64) {
        let mut symbols = [0; COUNT];
        for symbol in &mut symbols {
            let len;
            (*symbol, len) = self.decode(bits);
            bits <<= len;
        }
        (symbols, bits)
    }

    /// Hands `COUNT` symbols of one stream to `sink`, but returns the first that is `stop` or more.
    #[inline(always)]
    pub fn decode_until<const COUNT: usize>(
        &self,
        reader: &mut BitReader,
        stop: u16,
        mut sink: impl FnMut(u16),
    ) -> Option<u16> {
        const PER_WINDOW: usize = (MAX_BITS / FAST_BITS) as usize;
        const { assert!(COUNT.is_multiple_of(PER_WINDOW)) };
        for _ in 0..COUNT / PER_WINDOW {
            let mut window = reader.peek();
            for _ in 0..PER_WINDOW {
                let mut entry = self.fast[(window >> (64 - FAST_BITS)) as usize];
                if entry == 0 {
                    entry = self.long_entry((reader.peek() >> (64 - MAX_LEN)) as u32);
                    reader.skip(u32::from(entry & 63));
                    window = reader.peek();
                } else {
                    reader.skip(u32::from(entry & 63));
                    window = window.wrapping_shl(entry.into());
                }
                if entry >> 6 >= stop {
                    return Some(entry >> 6);
                }
                sink(entry >> 6);
            }
        }
        None
    }

    #[cold]
    #[inline(always)]
    fn long_entry(&self, code: u32) -> u16 {
        let passed: usize =
            self.starts[FAST_BITS as usize + 2..].iter().map(|&start| usize::from(code >= start)).sum();
        let len = FAST_BITS as usize + 1 + passed;
        let Some(&first) = self.first_symbols.get(len) else { return Self::INVALID << 6 | 1 };
        self.long_symbols[(first + ((code - self.starts[len]) >> (MAX_LEN - len))) as usize] << 6 | len as u16
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_answer() {
        let counts = [45_000, 13_000, 12_000, 16_000, 9_000, 5_000];
        let lengths = lengths(&counts, 14);
        assert_eq!(lengths, [1, 3, 3, 3, 4, 4]);
        assert_eq!(
            counts.iter().zip(lengths).map(|(count, len)| count * u32::from(len)).sum::<u32>(),
            224_000
        );
    }

    #[test]
    fn codes_are_complete_limited_and_decodable() {
        let mut rng = fastrand::Rng::with_seed(8);
        for round in 0..400 {
            let limit = [9, 11, 14, 20][round % 4];
            let counts: Vec<u32> = (0..2 + round).map(|_| rng.u32(..1 << 22) >> rng.u32(..32)).collect();
            let lengths = lengths(&counts, limit);
            assert!(is_complete(&lengths) && lengths.iter().all(|&len| usize::from(len) <= limit));
            let (table, mut codes) = (DecodeTable::new(&lengths), vec![0; counts.len()]);
            assign(&lengths, &mut codes);
            for symbol in (0..counts.len()).filter(|&symbol| counts[symbol] > 0) {
                let len = codes[symbol] & 0xff;
                let bits = u64::from(codes[symbol] >> 8) << (64 - len) | rng.u64(..) >> len;
                assert_eq!(table.decode(bits), (symbol as u16, len));
            }
        }
    }

    #[test]
    fn a_lone_symbol_gets_a_partner() {
        assert_eq!(lengths(&[7, 0, 0], 14), [1, 1, 0]);
        assert_eq!(lengths(&[0, 0, 7], 14), [1, 0, 1]);
    }

    #[test]
    fn faulty_codes_decode_without_panic() {
        assert_eq!(DecodeTable::new(&[2, 20]).decode(u64::MAX).0, DecodeTable::INVALID);
        assert_eq!(DecodeTable::new(&[1, 1, 1, 15]).decode(u64::MAX), (1, 1));
    }
}
