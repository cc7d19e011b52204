//! Bit I/O, most significant bit first.

/// The most bits that one `put` or `read` moves.
pub const MAX_BITS: u32 = 56;

/// The 64 bits from bit `position` on, of which the top 57 or more are real. Zeros past the end.
#[inline(always)]
pub fn window(bytes: &[u8], position: usize) -> u64 {
    let start = position / 8;
    let word = match bytes.get(start..start + 8) {
        Some(eight) => u64::from_be_bytes(eight.try_into().expect("eight bytes")),
        None => last_window(bytes, start),
    };
    word << (position % 8)
}

#[cold]
fn last_window(bytes: &[u8], start: usize) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|i| bytes.get(start + i).copied().unwrap_or(0)))
}

/// The top `count` bits of `word`, for `count` from 0 to 63.
#[inline(always)]
pub fn top_bits(word: u64, count: u32) -> u64 {
    word >> 1 >> (63 - count)
}

/// Moves all bits of `bytes` on by `count`, which is below 8. The low bits of `first` enter at the start.
pub fn shift_right(bytes: &mut [u8], count: u32, first: u8) {
    if count == 0 {
        return;
    }
    let (words, rest) = bytes.as_chunks_mut::<8>();
    let mut before = u64::from(first);
    for bytes in words {
        let word = u64::from_be_bytes(*bytes);
        *bytes = (before << (64 - count) | word >> count).to_be_bytes();
        before = word;
    }
    for byte in rest {
        let shifted = (before << (8 - count)) as u8 | *byte >> count;
        before = std::mem::replace(byte, shifted).into();
    }
}

/// Reads zeros past the end, so that callers check for an overrun once, not per read.
#[derive(Clone, Copy, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// Starts at the first bit.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Starts at bit `position`.
    pub fn at(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    /// How many bits are left.
    #[inline(always)]
    pub fn remaining(&self) -> usize {
        (8 * self.bytes.len()).saturating_sub(self.position)
    }

    /// The next bits, at the top of a word.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        window(self.bytes, self.position)
    }

    /// Moves on by `count` bits.
    #[inline(always)]
    pub fn skip(&mut self, count: u32) {
        self.position += count as usize;
    }

    /// The next `count` bits, at most [`MAX_BITS`].
    #[inline(always)]
    pub fn read(&mut self, count: u32) -> u64 {
        let value = top_bits(self.peek(), count);
        self.skip(count);
        value
    }

    /// How many bits were read.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Whether more bits were read than there are.
    pub fn overran(&self) -> bool {
        self.position > self.bytes.len() * 8
    }

    /// Whether all was read but the zero bits that fill the last byte.
    pub fn is_finished(&self) -> bool {
        self.position.div_ceil(8) == self.bytes.len() && self.peek() == 0
    }
}

/// Writes whole words, so its buffer needs eight spare bytes beyond the last bit.
#[derive(Debug)]
pub struct BitWriter<'a> {
    buffer: &'a mut [u8],
    /// The latest bits, at the bottom.
    pending: u64,
    /// How many bits were queued, and how many of them are stored as whole bytes.
    position: usize,
    stored: usize,
}

/// A buffer in which a [`BitWriter`] can write `max_bits`.
pub fn buffer_for(buffer: &mut Vec<u8>, max_bits: usize) -> &mut [u8] {
    super::memory::at_least(buffer, max_bits / 8 + 9)
}

impl<'a> BitWriter<'a> {
    /// Starts at the first bit of `buffer`.
    #[inline(always)]
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, pending: 0, position: 0, stored: 0 }
    }

    /// Queues `value`, which fits in `count` bits. At most [`MAX_BITS`] go between two flushes.
    #[inline(always)]
    pub fn queue(&mut self, value: u64, count: u32) {
        debug_assert!(value >> count == 0 && self.position - self.stored + (count as usize) < 64);
        self.pending = self.pending << count | value;
        self.position += count as usize;
    }

    /// Stores what is queued.
    #[inline(always)]
    pub fn flush(&mut self) {
        // If no bits are queued, this stores stale ones. They lie beyond the end of the output, and so do no harm.
        let (word, start) =
            (self.pending.wrapping_shl(self.stored.wrapping_sub(self.position) as u32), self.stored / 8);
        self.buffer[start..start + 8].copy_from_slice(&word.to_be_bytes());
        self.stored = self.position & !7;
    }

    /// Queues and flushes.
    #[inline(always)]
    pub fn put(&mut self, value: u64, count: u32) {
        self.queue(value, count);
        self.flush();
    }

    /// How many bits were written or queued.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    /// The bytes written, the last one filled with zero bits.
    #[inline(always)]
    pub fn finish(mut self) -> &'a [u8] {
        self.flush();
        &self.buffer[..self.position().div_ceil(8)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_bit_is_the_highest() {
        let mut buffer = Vec::new();
        let mut writer = BitWriter::new(buffer_for(&mut buffer, 10));
        writer.put(1, 1);
        writer.put(0b0_0000_0111, 9);
        assert_eq!(writer.finish(), [0x81, 0xc0]);
    }

    #[test]
    fn fields_of_every_width_round_trip() {
        let mut rng = fastrand::Rng::with_seed(2);
        let widths = (0..500).map(|i| i * 11 % (MAX_BITS + 1));
        let fields: Vec<_> = widths.map(|count| (top_bits(rng.u64(..), count), count)).collect();
        let mut buffer = Vec::new();
        let mut writer = BitWriter::new(buffer_for(&mut buffer, 500 * 56));
        fields.iter().for_each(|&(value, count)| writer.put(value, count));
        let mut reader = BitReader::new(writer.finish());
        fields.iter().for_each(|&(value, count)| assert_eq!(reader.read(count), value));
        assert!(reader.is_finished() && !reader.overran());
        assert_eq!(reader.read(8), 0);
        assert!(reader.overran());
    }
}
