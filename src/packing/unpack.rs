//! Decodes a block, and verifies what comes out.

use super::kind::meaning_of;
use crate::base::{memory, require, scratch, varint::ByteReader};
use crate::codec::{self, Codec, Workspace};
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::record::Header;
use crate::error::Result;
use crate::far::links::{Links, Outline};
use crate::far::reference::{self, ReferenceId, copies};
use crate::far::window::Window;
use std::ops::Range;

/// What a payload has decoded to.
#[derive(Debug)]
pub enum Contents {
    /// The original bytes, verified.
    Original,
    /// The residue of a linked block.
    Residue(Links),
}

impl Header {
    /// Fails unless `crc` is the checksum of this block's original bytes.
    pub fn verify(&self, crc: u32) -> Result<()> {
        Ok(require(crc == self.crc, "the checksum of the decoded bytes is wrong")?)
    }

    /// Puts a linked block into `window` and verifies it. Returns where it lies.
    pub fn link(&self, links: &Links, residue: &[u8], window: &mut Window) -> Result<Range<usize>> {
        let range = links.apply(residue, window);
        self.verify(window.checksum(range.clone())).map(|()| range)
    }
}

impl Block {
    /// The outline of a linked block in a stream of this `layout`.
    pub fn outline(&mut self, layout: Layout) -> Result<Outline> {
        let Header { len, offset, .. } = self.header;
        let outline = Outline::read(&mut ByteReader(self.payload()?), len as usize)?;
        let position = outline.position as u64;
        let fits = layout
            .span()
            .map_or(position <= offset, |span| position == offset % span && position + len <= span);
        Ok(require(fits, "a block lies outside its span").map(|()| outline)?)
    }

    /// The reference that a delta block needs.
    pub fn reference_id(&mut self) -> Result<ReferenceId> {
        let len = self.header.len as usize;
        Ok(copies::Head::read(&mut ByteReader(self.payload()?), len)?.reference)
    }

    /// Whether it has been given the right reference, if it needs one. It stays as it was sealed.
    pub fn has_its_reference(&mut self) -> bool {
        !self.header.is_delta()
            || self
                .examine(Self::reference_id)
                .is_ok_and(|id| reference::require(self.reference.as_ref(), id).is_ok())
    }

    /// Makes `out` what the payload decodes to.
    pub fn decode(&mut self, work: &mut Workspace, out: &mut Vec<u8>) -> Result<Contents> {
        let (header, codec) = (self.header, self.header.codec(Layout::Unknown)?);
        let given = self.reference.clone();
        let mut fields = ByteReader(self.payload()?);
        let head =
            header.is_delta().then(|| copies::Head::read(&mut fields, header.len as usize)).transpose()?;
        let reference = head.map(|head| reference::require(given.as_ref(), head.reference)).transpose()?;
        let links = header
            .is_linked()
            .then(|| Links::read(work.cpu, &mut fields, header.len as usize))
            .transpose()?;
        let len = links.as_ref().map_or(header.len as usize, |links| links.outline.residue_len);
        if out.capacity() < len {
            drop(std::mem::take(out));
            *out = memory::zeroed(len);
            if codec.description().wants_huge_pages {
                scratch::advise_huge_pages(out);
            }
        }
        out.resize(len, 0);
        require(len > 0 || codec == Codec::Store, "an empty residue is not stored")?;
        let coded = &mut out[len - head.map_or(len, |head| head.len)..];
        match meaning_of(header.kind, Layout::Unknown).1 {
            Some(edition) => codec::fields::decode(work, codec, edition, fields.0, coded)?,
            None => codec::decode(work, codec, fields.0, coded)?,
        }
        if let Some((head, reference)) = head.zip(reference) {
            copies::apply(head, reference, out)?;
            reference.require_unchanged()?;
        }
        let Some(links) = links else {
            return header.verify(crc32fast::hash(out)).map(|()| Contents::Original);
        };
        links.regions.undo(out);
        Ok(Contents::Residue(links))
    }
}
