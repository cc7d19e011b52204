//! Values that are printed in any alphabet, such as hexadecimal or base64.

use super::shape::ROOM;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};

/// No value has more digits, and none is padded to more.
const MAX_WIDTH: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Numeral {
    /// The digits, from the one for 0 up. There are at least two.
    pub alphabet: Vec<u8>,
    /// A value is padded to this many digits, at least one.
    pub width: u8,
}

impl Numeral {
    pub fn hexadecimal(is_upper: bool, width: u8) -> Self {
        Self { alphabet: if is_upper { b"0123456789ABCDEF" } else { b"0123456789abcdef" }.to_vec(), width }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let ranges = || self.alphabet.chunk_by(|&digit, &next| digit.checked_add(1) == Some(next));
        out.push(self.width);
        varint::push(out, ranges().count() as u64);
        for range in ranges() {
            out.extend([range[0], range[range.len() - 1]]);
        }
    }

    pub fn read(fields: &mut ByteReader) -> Result<Self, Malformed> {
        const WRONG: &str = "a column's alphabet or width is out of range";
        let (width, mut alphabet) = (fields.count(MAX_WIDTH, WRONG)? as u8, Vec::new());
        for _ in 0..fields.count(256, WRONG)? {
            let (first, last) = (fields.byte()?, fields.byte()?);
            alphabet.extend(first..=last);
            require(first <= last && alphabet.len() <= 256, WRONG)?;
        }
        require(width > 0 && alphabet.len() >= 2, WRONG)?;
        Ok(Self { alphabet, width })
    }

    /// Puts `value`, taken as unsigned, at the start of `out`, and returns its length.
    #[inline]
    pub fn print(&self, value: i64, out: &mut [u8; ROOM]) -> usize {
        let (mut value, radix) = (value as u64, self.alphabet.len() as u64);
        if let Ok(alphabet) = <&[u8; 16]>::try_from(&self.alphabet[..]) {
            let len = (value.checked_ilog2().unwrap_or(0) as usize / 4 + 1).max(self.width.into());
            for place in out[..len].iter_mut().rev() {
                *place = alphabet[value as usize % 16];
                value /= 16;
            }
            return len;
        }
        // Most values have just the width, and their digits then need no moving.
        let mut len = usize::from(self.width);
        for place in out[..len].iter_mut().rev() {
            *place = self.alphabet[(value % radix) as usize];
            value /= radix;
        }
        while value > 0 {
            out.copy_within(..len, 1);
            out[0] = self.alphabet[(value % radix) as usize];
            (value, len) = (value / radix, len + 1);
        }
        len
    }
}
