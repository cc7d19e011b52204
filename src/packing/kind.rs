//! What the kind of a block says of its payload.

use crate::codec::Codec;
use crate::container::header::Layout;
use crate::container::record::{FIRST_LINKED, Header, WITH_FIELDS, is_linked_kind};
use crate::error::{Error, ErrorKind, Result};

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
}
