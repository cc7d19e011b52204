//! A block record: packs original bytes into one, and unpacks and verifies them again.

use super::mask;
use super::record::{Header, WRONG_BODY};
use crate::base::{memory, require};
use crate::codec::{self, Codec, Workspace};
use crate::error::{Error, ErrorKind, Result};
use crate::suffix::Sorter;

/// A header and a body that is not verified yet.
#[derive(Debug)]
pub struct Block {
    /// The record header.
    pub header: Header,
    /// The body, as it is stored.
    pub body: Vec<u8>,
}

impl Header {
    /// A block's codec, if this strz knows it.
    pub fn codec(&self) -> Result<Codec> {
        match Codec::from_id(self.kind) {
            Codec::Unknown => {
                let message = format!("codec {} is unknown; a newer strz may read it", self.kind);
                Err(Error::new(ErrorKind::Unsupported, message))
            }
            codec => Ok(codec),
        }
    }

    /// Fails unless `data` has this block's checksum.
    pub fn verify(&self, data: &[u8]) -> Result<()> {
        Ok(require(crc32fast::hash(data) == self.crc, "the checksum of the decoded bytes is wrong")?)
    }
}

impl Block {
    /// Compresses `data`, which lies at `offset` in its stream's original.
    pub fn pack(work: &mut Workspace, codec: Codec, sorter: Sorter, offset: u64, mut data: Vec<u8>) -> Self {
        let (len, crc) = (data.len() as u64, crc32fast::hash(&data));
        let kind = codec::encode(work, codec, sorter, &mut data).id();
        let mut body = data;
        let key = mask::choose(&body);
        mask::apply(key, &mut body);
        let (body_len, body_crc) = (body.len() as u64, crc32fast::hash(&body));
        Self { header: Header { kind, body_len, key: key.into(), body_crc, len, offset, crc }, body }
    }

    /// Verifies the body and returns the codec's payload.
    pub fn payload(&mut self) -> Result<&[u8]> {
        require(crc32fast::hash(&self.body) == self.header.body_crc, WRONG_BODY)?;
        if self.header.key != 0 {
            mask::apply(self.header.key as u32, &mut self.body);
            self.header.key = 0;
            self.header.body_crc = crc32fast::hash(&self.body);
        }
        Ok(&self.body)
    }

    /// Makes `out` the original bytes, verified.
    pub fn unpack(&mut self, work: &mut Workspace, out: &mut Vec<u8>) -> Result<()> {
        let header = self.header;
        let payload = self.payload()?;
        if out.capacity() < header.len as usize {
            drop(std::mem::take(out));
            *out = memory::zeroed(header.len as usize);
        }
        out.resize(header.len as usize, 0);
        codec::decode(work, header.codec()?, payload, out)?;
        header.verify(out)
    }
}
