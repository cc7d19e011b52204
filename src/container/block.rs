//! A block record: packs original bytes into one, and unpacks and verifies them again.

use super::mask;
use super::record::{Header, WRONG_BODY};
use crate::base::require;
use crate::base::scratch::Load;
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
    /// A block's codec.
    pub fn codec(&self) -> Result<Codec> {
        codec_of(self.kind)
    }

    /// Fails unless `data` has this block's checksum.
    pub fn verify(&self, data: &[u8]) -> Result<()> {
        Ok(require(crc32fast::hash(data) == self.crc, "the checksum of the decoded bytes is wrong")?)
    }

    /// The memory that decoding this block takes.
    pub fn decoding_load(&self) -> Result<Load> {
        let len = self.len as usize;
        Ok(Load { working: self.codec()?.decoding_memory(len), held: len + self.body_len as usize })
    }
}

/// The codec of a block of this kind.
pub fn codec_of(kind: u8) -> Result<Codec> {
    let unknown =
        || Error::new(ErrorKind::Unsupported, format!("codec {kind} is unknown; a newer strz may read it"));
    Codec::from_id(kind).ok_or_else(unknown)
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
            (self.header.key, self.header.body_crc) = (0, crc32fast::hash(&self.body));
        }
        Ok(&self.body)
    }

    /// Makes `out` the original bytes, verified.
    pub fn unpack(&mut self, work: &mut Workspace, out: &mut Vec<u8>) -> Result<()> {
        let header = self.header;
        let payload = self.payload()?;
        if out.capacity() < header.len as usize {
            *out = vec![0; header.len as usize];
        }
        out.resize(header.len as usize, 0);
        codec::decode(work, header.codec()?, payload, out)?;
        header.verify(out)
    }
}
