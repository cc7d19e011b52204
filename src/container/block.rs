//! A record with its body, which is masked and has a checksum of its own.

use super::header::Layout;
use super::mask;
use super::record::Header;
use crate::error::{Error, Result};
use crate::far::reference::Reference;

/// Where a block lies in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// Its number, over all streams.
    pub number: u64,
    /// The offset of its header.
    pub offset: u64,
    /// What its stream's header says.
    pub layout: Layout,
}

impl Place {
    /// Says that `error` is about this block.
    pub fn blame(self, error: Error) -> Error {
        error.at(Some(self.number), self.offset)
    }
}

/// A header and a body that is not verified yet.
#[derive(Debug)]
pub struct Block {
    /// The record header.
    pub header: Header,
    /// The body, as it is stored.
    pub body: Vec<u8>,
    /// What it copies from, if it is a delta block and the caller has given that.
    pub reference: Option<Reference>,
}

impl Block {
    pub fn new(header: Header, body: Vec<u8>) -> Self {
        Self { header, body, reference: None }
    }

    /// Masks `payload`, and fills in what `header` says of the body.
    pub fn seal(header: Header, mut payload: Vec<u8>) -> Self {
        let key = mask::choose(&payload);
        mask::apply(key, &mut payload);
        let (body_len, body_crc) = (payload.len() as u64, crc32fast::hash(&payload));
        Self::new(Header { body_len, key: key.into(), body_crc, ..header }, payload)
    }

    /// Verifies the body and returns the payload.
    pub fn payload(&mut self) -> Result<&[u8]> {
        self.header.verify_body(crc32fast::hash(&self.body))?;
        if self.header.key != 0 {
            mask::apply(self.header.key as u32, &mut self.body);
            self.header.key = 0;
            self.header.body_crc = crc32fast::hash(&self.body);
        }
        Ok(&self.body)
    }

    /// Runs `read`, which may unmask the body, and leaves the block as it was sealed.
    pub fn examine<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let sealed = self.header;
        let value = read(self)?;
        if self.header.key != sealed.key {
            mask::apply(sealed.key as u32, &mut self.body);
            self.header = sealed;
            sealed.verify_body(crc32fast::hash(&self.body))?;
        }
        Ok(value)
    }
}
