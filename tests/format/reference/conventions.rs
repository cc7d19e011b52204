//! Section 1.

use super::{Outcome, reject_if};

pub fn width(x: usize) -> usize {
    if x == 0 { 0 } else { 1 + width(x / 2) }
}

pub fn crc(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ 0xedb8_8320 } else { crc >> 1 };
    !bytes.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

pub struct Bytes<'a> {
    pub all: &'a [u8],
    pub at: usize,
}

impl<'a> Bytes<'a> {
    pub fn new(all: &'a [u8]) -> Self {
        Self { all, at: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.at == self.all.len()
    }

    pub fn take(&mut self, len: usize) -> Outcome<&'a [u8]> {
        reject_if(len > self.all.len() - self.at, "a field runs past the end")?;
        self.at += len;
        Ok(&self.all[self.at - len..self.at])
    }

    pub fn u8(&mut self) -> Outcome<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn u32(&mut self) -> Outcome<u32> {
        Ok(u32::from_le_bytes(self.take(4)?.try_into().unwrap()))
    }

    pub fn varint(&mut self) -> Outcome<usize> {
        let mut value = 0u128;
        for index in 0..10 {
            let byte = self.u8()?;
            value |= u128::from(byte & 127) << (7 * index);
            if byte < 128 {
                reject_if(byte == 0 && index > 0, "a padded varint")?;
                return value.try_into().map_err(|_| "a varint over 64 bits");
            }
        }
        Err("a varint over 64 bits")
    }

    pub fn at_most(&mut self, max: usize, reason: &'static str) -> Outcome<usize> {
        let value = self.varint()?;
        reject_if(value > max, reason).map(|()| value)
    }

    pub fn section(&mut self) -> Outcome<&'a [u8]> {
        let len = self.varint()?;
        self.take(len)
    }
}

pub struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    pub fn number(&mut self, bits: usize) -> Outcome<usize> {
        let mut value = 0;
        for _ in 0..bits {
            let byte = self.bytes.get(self.at / 8).ok_or("a bit string is too short")?;
            value = 2 * value + usize::from(byte >> (7 - self.at % 8) & 1);
            self.at += 1;
        }
        Ok(value)
    }

    pub fn finish(mut self) -> Outcome<()> {
        let fill = 8 * self.bytes.len() - self.at;
        reject_if(fill >= 8, "a byte after a bit string")?;
        reject_if(self.number(fill)? != 0, "a fill that is not zero")
    }
}
