//! The ways to code a residual, which is a value less its prediction, in units.

use crate::base::bits::{BitReader, BitWriter};

/// How a column's residuals are coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// Each is a symbol for the Huffman stage, and extra bits. That suits values that seldom recur.
    Classes,
    /// Each is a varint for the block's codec, which finds runs and repeats among them.
    Bytes,
    /// Each is so many extra bits. That suits random values, and with no bits a constant.
    Bits(u8),
}

/// How many extra bits follow `symbol`.
#[inline(always)]
pub fn extra_bits(symbol: u8) -> u32 {
    u32::from(symbol / 4).saturating_sub(1)
}

/// Twice the class of the magnitude, and one more if it is negative. The magnitude of a negative one is its complement.
#[inline(always)]
pub fn symbol_of(residual: i64) -> u8 {
    let magnitude = (residual ^ residual >> 63) as u64;
    let extra_bits = (magnitude | 2).ilog2() - 1;
    (4 * extra_bits + 2 * (magnitude >> extra_bits) as u32 + u32::from(residual < 0)) as u8
}

/// Writes the extra bits of `residual`, and returns its symbol.
#[inline(always)]
pub fn put(residual: i64, extra: &mut BitWriter) -> u8 {
    let symbol = symbol_of(residual);
    let count = extra_bits(symbol);
    put_bits((residual ^ residual >> 63) as u64 & ((1 << count) - 1), count, extra);
    symbol
}

/// Writes `bits`, which fit `count`, at most 64.
#[inline(always)]
pub fn put_bits(mut bits: u64, mut count: u32, extra: &mut BitWriter) {
    if count > 32 {
        extra.put(bits >> 32, count - 32);
        (bits, count) = (bits & 0xffff_ffff, 32);
    }
    extra.put(bits, count);
}

/// Undoes [`put_bits`].
#[inline(always)]
pub fn read_bits(count: u32, extra: &mut BitReader) -> u64 {
    if count > 32 { extra.read(count - 32) << 32 | extra.read(32) } else { extra.read(count) }
}

/// Undoes [`put`].
#[inline(always)]
pub fn read(symbol: u8, extra: &mut BitReader) -> i64 {
    let count = extra_bits(symbol);
    let bits = read_bits(count, extra);
    let magnitude = u64::from(u32::from(symbol / 2) - 2 * count) << count | bits;
    magnitude as i64 ^ -i64::from(symbol % 2)
}
