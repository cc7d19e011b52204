//! What the kind of a block says of its payload.

use crate::codec::Codec;
use crate::container::header::Layout;
use crate::container::record::{FIRST_LINKED, Header, is_delta_kind, is_linked_kind};
use crate::error::{Error, ErrorKind, Result};
use crate::filter::fields::Edition;

/// The kinds of the blocks with fields, if they copy nothing. Each has the bit `WITH_FIELDS`.
const FILTERED_KINDS: [(u8, Codec, Edition); 6] = [
    (8, Codec::Bwt, Edition::Styled),
    (9, Codec::Bwt, Edition::Plain),
    (12, Codec::Cm, Edition::Plain),
    (13, Codec::Extreme, Edition::Plain),
    (14, Codec::Cm, Edition::Styled),
    (15, Codec::Extreme, Edition::Styled),
];

/// The kind of a block with fields, whose codec takes them.
pub fn filtered_kind(codec: Codec, edition: Edition) -> u8 {
    let row = FILTERED_KINDS.iter().find(|row| (row.1, row.2) == (codec, edition));
    row.expect("the options allow fields only with these codecs").0
}

/// The codec of a block of this kind, or of its residue, and the edition of its fields if it has any.
pub fn meaning_of(kind: u8, layout: Layout) -> (Codec, Option<Edition>) {
    if !layout.allows(kind) {
        return (Codec::Unknown, None);
    }
    let id = if is_linked_kind(kind) || is_delta_kind(kind) { kind % FIRST_LINKED } else { kind };
    match FILTERED_KINDS.iter().find(|row| row.0 == id) {
        Some(&(_, codec, edition)) => (codec, Some(edition)),
        None => (Codec::from_id(id), None),
    }
}

/// The codec of a block of this kind, or of its residue.
pub fn codec_of(kind: u8, layout: Layout) -> Codec {
    meaning_of(kind, layout).0
}

/// Whether a block of this kind has gone through the filter for fields.
pub fn has_fields(kind: u8, layout: Layout) -> bool {
    meaning_of(kind, layout).1.is_some()
}

impl Header {
    /// A block's codec, if this strz knows it in a stream of this `layout`.
    pub fn codec(&self, layout: Layout) -> Result<Codec> {
        match codec_of(self.kind, layout) {
            Codec::Unknown => {
                let version = match layout {
                    Layout::Linked(_) => " in format version 2",
                    Layout::Delta(_) => " in format version 3",
                    _ => "",
                };
                let message = format!("codec {} is unknown{version}; a newer strz may read it", self.kind);
                Err(Error::new(ErrorKind::Unsupported, message))
            }
            codec => Ok(codec),
        }
    }
}
