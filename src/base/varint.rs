//! Unsigned LEB128 integers, and a checked reader of the fields of a payload or record.

use super::{Malformed, require};
use byteorder::{ByteOrder, LittleEndian};

/// The most bytes that a varint takes.
pub const MAX_LEN: usize = 10;
/// The error of reading past the end.
pub const TOO_SHORT: Malformed = Malformed("the data ends inside a field");

/// Appends `value`, seven bits to a byte, low bits first.
pub fn push(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends the length of `section`, then `section`.
pub fn push_section(out: &mut Vec<u8>, section: &[u8]) {
    push(out, section.len() as u64);
    out.extend_from_slice(section);
}

/// The fields not read yet.
#[derive(Clone, Copy, Debug)]
pub struct ByteReader<'a>(pub &'a [u8]);

impl<'a> ByteReader<'a> {
    /// The next `len` bytes.
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..len).ok_or(TOO_SHORT)
    }

    /// One byte.
    pub fn byte(&mut self) -> Result<u8, Malformed> {
        Ok(self.bytes(1)?[0])
    }

    /// Four bytes, little-endian.
    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.bytes(4).map(LittleEndian::read_u32)
    }

    /// A varint in its shortest form.
    pub fn varint(&mut self) -> Result<u64, Malformed> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            require(shift < 63 || byte < 2, "a varint exceeds 64 bits")?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                require(byte != 0 || shift == 0, "a varint is not in its shortest form")?;
                break;
            }
        }
        Ok(value)
    }

    /// A varint of at most `max`.
    pub fn count(&mut self, max: usize, reason: &'static str) -> Result<usize, Malformed> {
        usize::try_from(self.varint()?).ok().filter(|&count| count <= max).ok_or(Malformed(reason))
    }

    /// What [`push_section`] wrote.
    pub fn section(&mut self) -> Result<&'a [u8], Malformed> {
        let len = self.count(usize::MAX, TOO_SHORT.0)?;
        self.bytes(len)
    }
}

/// Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, for a varint.
#[inline(always)]
pub fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

/// Undoes [`zigzag`].
#[inline(always)]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_trips_at_every_width() {
        for value in (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit]).chain([u64::MAX]) {
            let mut bytes = Vec::new();
            push(&mut bytes, value);
            assert_eq!(ByteReader(&bytes).varint(), Ok(value));
            assert_eq!(ByteReader(&bytes[..bytes.len() - 1]).varint(), Err(TOO_SHORT));
        }
    }

    #[test]
    fn rejects_padded_and_oversized_forms() {
        assert!(ByteReader(&[0x80, 0]).varint().is_err());
        assert!(ByteReader(&[0xff; 11]).varint().is_err());
    }
}
