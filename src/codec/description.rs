//! All that the other layers need to know of a codec. Each codec's file has its own description.

use super::{Codec, Method, Workspace, bwt, lz77, payload_bound};
use crate::base::{Malformed, require};

/// Decodes a payload into a block that has the original length.
pub type Decode = fn(&mut Workspace, &[u8], &mut [u8]) -> Result<(), Malformed>;
/// Gives the memory for breaking the ties in a sort of so many bytes.
pub type Ties<'a> = &'a dyn Fn(usize) -> usize;

/// A codec, described in full. It has no default, so that the compiler asks for every part of a new one.
pub struct Description {
    pub name: &'static str,
    /// Its number in the container. A codec that only chooses among others has none.
    pub id: Option<u8>,
    pub encode: Encode,
    pub decode: Decode,
    /// The working memory for encoding so many bytes.
    pub encoding_footprint: fn(Method, usize, Ties) -> usize,
    /// The working memory for decoding so many bytes.
    pub decoding_footprint: fn(usize) -> usize,
    /// How much of that comes on top of the encoder's buffers, when a block is verified.
    pub verifying_footprint: fn(usize) -> usize,
    /// Whether it sorts blocks, so that a search may hold a column and decode a block a second time.
    pub sorts: bool,
    /// Whether decoding is so fast that the page faults of a large output matter.
    pub wants_huge_pages: bool,
    /// Whether the residue of a linked block is filtered for it. A codec with filters of its own gains nothing by that.
    pub wants_regions: bool,
    /// Whether it can follow the filter for fields.
    pub takes_fields: bool,
    pub min_copy_lens: MinCopyLens,
}

/// How a codec appends the payload for a block to an empty vector.
#[derive(Clone, Copy)]
pub enum Encode {
    /// It does not, and the block is stored.
    Never,
    /// It only reads the block. The vector has the capacity of [`payload_bound`].
    Reading(fn(&mut Workspace, Method, &[u8], &mut Vec<u8>)),
    /// It garbles the block, which is decoded again if it is to be stored after all.
    InPlace(fn(&mut Workspace, Method, &mut [u8], &mut Vec<u8>)),
    /// It tries these codecs, none of which works in place, and keeps the first of the smallest payloads.
    SmallestOf(&'static [Codec]),
}

/// The shortest matches that are worth a copy under `--long`. A shorter one is worth more to the codec as context.
/// The figures measured best on tarballs of source code, headers and programs.
#[derive(Clone, Copy, Debug)]
pub struct MinCopyLens {
    /// For a match from an earlier block.
    pub far: usize,
    /// For a match from the same block, where the codec sees it too.
    pub near: usize,
    /// For a match at the distance of the copy before it, or about that if it is far. Such a distance takes few bits.
    pub resumed: usize,
}

pub const STORE: Description = Description {
    name: "store",
    id: Some(0),
    encode: Encode::Never,
    decode: |_, payload, block| {
        require(payload.len() == block.len(), "a stored block has the wrong length")?;
        block.copy_from_slice(payload);
        Ok(())
    },
    // Choosing the key of the mask may take a bit for each of twice as many keys as there are bytes.
    encoding_footprint: |_, len, _| len / 4,
    decoding_footprint: |_| 0,
    verifying_footprint: |_| 0,
    sorts: false,
    wants_huge_pages: false,
    wants_regions: false,
    takes_fields: false,
    min_copy_lens: bwt::DESCRIPTION.min_copy_lens,
};

pub const UNKNOWN: Description = Description {
    name: "unknown",
    id: None,
    decode: |_, _, _| Err(Malformed("no block has this codec")),
    ..STORE
};

pub const AUTO: Description = Description {
    name: "auto",
    id: None,
    // They are in the order of how fast they decode.
    encode: Encode::SmallestOf(&[Codec::Lz77, Codec::Lzw, Codec::Bwt]),
    decode: UNKNOWN.decode,
    // The symbols of `lz77` are freed before the sort, and the best payload so far is kept.
    encoding_footprint: |method, len, ties| {
        let ties_or_symbols = |len| ties(len).max(lz77::symbols_footprint(len));
        (bwt::DESCRIPTION.encoding_footprint)(method, len, &ties_or_symbols)
            + lz77::table_footprint(len).min(2 << 20)
            + payload_bound(len)
    },
    takes_fields: false,
    ..bwt::DESCRIPTION
};
