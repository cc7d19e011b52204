//! A block record: packs original bytes into one, and unpacks and verifies them again.

use super::header::Layout;
use super::mask;
use super::record::{FIRST_LINKED, Header, WITH_FIELDS, is_linked_kind};
use super::search_index::Sketch;
use crate::base::varint::Fields;
use crate::base::{memory, require, scratch};
use crate::codec::{self, Codec, Method, Workspace};
use crate::error::{Error, ErrorKind, Result};
use crate::far::cutter::Draft;
use crate::far::links::{Links, Outline};
use crate::far::window::Window;
use crate::filter::regions::Regions;
use std::ops::Range;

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
}

/// What a payload has decoded to.
#[derive(Debug)]
pub enum Contents {
    /// The original bytes, verified.
    Original,
    /// The residue of a linked block.
    Residue(Links),
}

/// The codec of a block of this kind, or of its residue.
pub fn codec_of(kind: u8, layout: Layout) -> Codec {
    let id = if is_linked_kind(kind) { kind - FIRST_LINKED } else { kind };
    let codec = Codec::from_id(id & !WITH_FIELDS);
    let is_known = layout.allows(kind) && (id & WITH_FIELDS == 0 || codec.description().takes_fields);
    if is_known { codec } else { Codec::Unknown }
}

/// Whether a block of this kind has gone through the filter for fields.
pub fn has_fields(kind: u8, layout: Layout) -> bool {
    kind & WITH_FIELDS != 0 && codec_of(kind, layout) != Codec::Unknown
}

/// Replaces `data`, which is not empty, by its payload, and returns the kind that it has if it is not linked.
fn encode(work: &mut Workspace, method: Method, data: &mut Vec<u8>) -> u8 {
    let filtered =
        method.tries_fields.then(|| codec::fields::encode(work, method, usize::MAX, data)).flatten();
    let is_sure = filtered.as_ref().is_some_and(|filtered| filtered.is_surely_smaller);
    let plain = (!is_sure).then(|| codec::encode(work, method, data));
    match (filtered, plain) {
        (Some(filtered), _) if is_sure || filtered.payload.len() < data.len() => {
            codec::replace(data, filtered.payload);
            WITH_FIELDS + method.codec.id()
        }
        (_, plain) => plain.expect("the filter has not won").id(),
    }
}

impl Header {
    /// A block's codec, if this strz knows it in a stream of this `layout`.
    pub fn codec(&self, layout: Layout) -> Result<Codec> {
        match codec_of(self.kind, layout) {
            Codec::Unknown => {
                let version = if layout.span().is_some() { " in format version 2" } else { "" };
                let message = format!("codec {} is unknown{version}; a newer strz may read it", self.kind);
                Err(Error::new(ErrorKind::Unsupported, message))
            }
            codec => Ok(codec),
        }
    }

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
    /// Compresses `data`, which lies at `offset` in its stream's original.
    pub fn pack(work: &mut Workspace, method: Method, offset: u64, mut data: Vec<u8>) -> Self {
        let (len, crc) = (data.len() as u64, crc32fast::hash(&data));
        let kind = encode(work, method, &mut data);
        Self::seal(Header { kind, len, offset, crc, ..Header::default() }, data)
    }

    /// The same, after the block's search index if `method` asks for one.
    pub fn pack_records(work: &mut Workspace, method: Method, offset: u64, data: Vec<u8>) -> Vec<Self> {
        let sketch = method.is_searchable.then(|| Sketch::of(work.cpu, &data));
        Self::pack(work, method, offset, data).after(sketch)
    }

    fn after(self, sketch: Option<Sketch>) -> Vec<Self> {
        sketch.map(|sketch| sketch.seal(&self.header)).into_iter().chain([self]).collect()
    }

    /// Makes one block with fields of `data`, or else blocks of `plain_len` bytes without them. The text of the first
    /// is cut into pieces too, so that neither takes much more memory or time than blocks of that length do.
    pub fn pack_or_divide(
        work: &mut Workspace,
        method: Method,
        offset: u64,
        mut data: Vec<u8>,
        plain_len: usize,
    ) -> Vec<Self> {
        let (len, crc) = (data.len() as u64, crc32fast::hash(&data));
        let sketch = method.is_searchable.then(|| Sketch::of(work.cpu, &data));
        let (filtered, plain) = (
            codec::fields::encode(work, method, 2 * plain_len, &mut data),
            Method { tries_fields: false, ..method },
        );
        let pack = |(piece, offset)| {
            let mut records = Self::pack_records(work, plain, offset, memory::copy_of(piece));
            records.iter_mut().for_each(|record| record.body.shrink_to_fit());
            records
        };
        let is_sure = filtered.as_ref().is_some_and(|filtered| filtered.is_surely_smaller);
        let pieces = data.chunks(plain_len).zip((offset..).step_by(plain_len)).filter(|_| !is_sure);
        let blocks: Vec<Self> = pieces.flat_map(pack).collect();
        let plain_size: usize =
            blocks.iter().filter(|record| record.header.is_block()).map(|block| block.body.len()).sum();
        let Some(filtered) = filtered.filter(|filtered| is_sure || filtered.payload.len() < plain_size)
        else {
            return blocks;
        };
        codec::replace(&mut data, filtered.payload);
        let header = Header { kind: WITH_FIELDS + method.codec.id(), len, offset, crc, ..Header::default() };
        Self::seal(header, data).after(sketch)
    }

    /// Compresses a linked block.
    pub fn pack_linked(work: &mut Workspace, method: Method, offset: u64, draft: Draft) -> Self {
        let Draft { range, crc, repeats, mut residue, .. } = draft;
        let regions = match method.codec.description().wants_regions {
            true => Regions::choose(work.cpu, &residue),
            false => Regions::default(),
        };
        regions.apply(&mut residue);
        let (outline, mut payload) =
            (Outline { position: range.start, residue_len: residue.len() }, Vec::new());
        let kind = if residue.is_empty() { Codec::Store.id() } else { encode(work, method, &mut residue) };
        Links { outline, repeats, regions }.write(work.cpu, &mut payload);
        memory::extend(&mut payload, &residue);
        let header =
            Header { kind: FIRST_LINKED + kind, len: range.len() as u64, offset, crc, ..Header::default() };
        Self::seal(header, payload)
    }

    /// Masks `payload`, and fills in what `header` says of the body.
    pub fn seal(header: Header, mut payload: Vec<u8>) -> Self {
        let key = mask::choose(&payload);
        mask::apply(key, &mut payload);
        let (body_len, body_crc) = (payload.len() as u64, crc32fast::hash(&payload));
        Self { header: Header { body_len, key: key.into(), body_crc, ..header }, body: payload }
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

    /// The outline of a linked block in a stream of this `layout`.
    pub fn outline(&mut self, layout: Layout) -> Result<Outline> {
        let Header { len, offset, .. } = self.header;
        let outline = Outline::read(&mut Fields(self.payload()?), len as usize)?;
        let position = outline.position as u64;
        let fits = layout
            .span()
            .map_or(position <= offset, |span| position == offset % span && position + len <= span);
        Ok(require(fits, "a block lies outside its span").map(|()| outline)?)
    }

    /// Makes `out` what the payload decodes to.
    pub fn decode(&mut self, work: &mut Workspace, out: &mut Vec<u8>) -> Result<Contents> {
        let (header, codec) = (self.header, self.header.codec(Layout::Unknown)?);
        let mut fields = Fields(self.payload()?);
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
        let decode =
            if has_fields(header.kind, Layout::Unknown) { codec::fields::decode } else { codec::decode };
        decode(work, codec, fields.0, out)?;
        let Some(links) = links else {
            return header.verify(crc32fast::hash(out)).map(|()| Contents::Original);
        };
        links.regions.undo(out);
        Ok(Contents::Residue(links))
    }
}
