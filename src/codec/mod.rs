//! The codecs: each turns a block into a payload and back, with no I/O and no threads.

pub mod bwt;
mod cm;
mod description;
mod extreme;
pub mod fields;
pub mod lz77;
mod lzw;

use description::Encode;
pub use description::{Description, MinCopyLens};

use crate::base::{Malformed, cpu::Cpu, memory, scratch::Scratch};
use crate::suffix::{Sorter, SuffixSorter};
use std::fmt;

/// Declares [`Codec`] together with the description of each, so that none can be missing from a list.
macro_rules! codecs {
    ($($(#[$attribute:meta])* $codec:ident => $description:expr,)*) => {
        /// How a block is compressed.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Codec {
            $($(#[$attribute])* $codec,)*
        }

        const DESCRIBED: &[(Codec, &Description)] = &[$((Codec::$codec, &$description),)*];
    };
}

// `Unknown` stays last, since it is left out of `Codec::ALL`.
codecs! {
    /// Block sorting with Huffman coding: smaller than bzip2, and several times as fast.
    #[default]
    Bwt => bwt::DESCRIPTION,
    /// Matches and Huffman coding: the fastest, above all to decode.
    Lz77 => lz77::DESCRIPTION,
    /// A growing dictionary of phrases, as in Unix `compress`.
    Lzw => lzw::DESCRIPTION,
    /// Block sorting with context mixing: smaller than `Bwt`, and slower. It gains most on large blocks.
    Cm => cm::DESCRIPTION,
    /// For each block, the smallest of `Bwt`, `Lz77` and `Lzw`.
    Auto => description::AUTO,
    /// The bytes as they are. Any block that does not shrink is stored.
    Store => description::STORE,
    /// Block sorting or LZ77 for each segment of a block, with context mixing: the smallest and slowest.
    Extreme => extreme::DESCRIPTION,
    /// In a listing, a codec that only a newer strz knows. It cannot be chosen for compressing.
    Unknown => description::UNKNOWN,
}

impl Codec {
    /// The codecs that can be chosen for compressing. Later versions may add to them.
    pub const ALL: &'static [Self] = &{
        let (mut all, mut index) = ([Self::Bwt; DESCRIBED.len() - 1], 0);
        while index < all.len() {
            all[index] = DESCRIBED[index].0;
            index += 1;
        }
        all
    };

    pub(crate) fn description(self) -> &'static Description {
        DESCRIBED[self as usize].1
    }

    pub(crate) fn from_id(id: u8) -> Self {
        Self::ALL.iter().copied().find(|codec| codec.description().id == Some(id)).unwrap_or(Self::Unknown)
    }

    pub(crate) fn id(self) -> u8 {
        self.description().id.expect("a block has one codec")
    }

    /// The name that the command line uses, and that [`str::parse`] takes.
    pub fn name(self) -> &'static str {
        self.description().name
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// How to make a payload.
#[derive(Clone, Copy, Debug, Default)]
pub struct Method {
    /// The codec to try.
    pub codec: Codec,
    /// How it sorts, if it does.
    pub sorter: Sorter,
    /// Whether `lz77` looks for the best parse.
    pub optimal_parse: bool,
    /// Whether the filter for fields is tried first. The codec then takes it.
    pub tries_fields: bool,
    /// A shorter block goes without.
    pub min_filtered_len: usize,
    /// Whether a block that sorting cannot help goes to `lz77` instead.
    pub spares_sorting: bool,
    /// Whether the codec gets a piece of a filtered block.
    pub is_filtered: bool,
}

/// The buffers that one worker reuses from block to block. Each grows on first use.
#[derive(Debug, Default)]
pub struct Workspace {
    pub(crate) cpu: Cpu,
    pub(crate) suffixes: SuffixSorter,
    /// A word for each byte: the sort, then the runs; or the table of the inverse BWT.
    pub(crate) arena: Scratch<u32>,
    /// The text between the first stage and the BWT.
    pub(crate) text: Scratch<u8>,
    pub(crate) column: Scratch<u8>,
    pub(crate) tokens: Vec<u16>,
    /// The column that a search looks at.
    pub(crate) runs: Vec<crate::stage::mtf::Run>,
    pub(crate) bits: Vec<u8>,
    symbols: lz77::Symbols,
    candidates: lz77::Candidates,
    counters: Scratch<i32>,
    last_used: Option<Codec>,
}

impl Workspace {
    /// Frees what the entropy coders left, before a sort: DC3 may need the memory.
    pub(crate) fn release_coded(&mut self) {
        self.tokens = Vec::new();
        self.bits = Vec::new();
        self.symbols = lz77::Symbols::default();
    }

    /// Frees the buffers of a filter for a large block, since what it leaves may need far less.
    pub(crate) fn release_large(&mut self) {
        if self.column.as_slice().len() > 2 * crate::base::scratch::MAX_KEPT_BUFFER {
            (self.arena, self.column) = Default::default();
        }
    }

    /// Frees every buffer.
    pub(crate) fn release_all(&mut self) {
        let lacks_reserve = self.suffixes.lacks_reserve;
        *self = Self { last_used: self.last_used, ..Self::default() };
        self.suffixes.lacks_reserve = lacks_reserve;
    }

    /// Frees what another codec left, since a block's need for memory counts only its own codec's buffers.
    pub(crate) fn switch_to(&mut self, codec: Codec) {
        if codec != Codec::Store && self.last_used.replace(codec).is_some_and(|last| last != codec) {
            self.release_all();
        }
    }
}

/// The capacity that is set aside for the payload of `len` bytes, which may come out longer than they are.
pub fn payload_bound(len: usize) -> usize {
    len + len / 7 + 1000
}

/// Replaces `block`, which is not empty, by its payload, and returns the codec that was used.
pub fn encode(work: &mut Workspace, method: Method, block: &mut Vec<u8>) -> Codec {
    let Some((codec, payload)) = payload_for(work, method, block) else { return Codec::Store };
    if payload.len() >= block.len() {
        if matches!(codec.description().encode, Encode::InPlace(_)) {
            decode(work, codec, &payload, block).expect("a payload decodes to its block");
        }
        return Codec::Store;
    }
    replace(block, payload);
    codec
}

/// Makes `block` the `payload`. A small block keeps its buffer, which is used again.
pub fn replace(block: &mut Vec<u8>, payload: Vec<u8>) {
    if block.len() > crate::base::scratch::MAX_KEPT_BUFFER {
        *block = payload;
        block.shrink_to_fit();
    } else {
        block.clone_from(&payload);
    }
}

fn payload_for(work: &mut Workspace, method: Method, block: &mut [u8]) -> Option<(Codec, Vec<u8>)> {
    let mut payload = Vec::new();
    match method.codec.description().encode {
        Encode::Never => return None,
        Encode::Reading(encode) => {
            memory::reserve(&mut payload, payload_bound(block.len()));
            encode(work, method, block, &mut payload);
        }
        Encode::InPlace(encode) => encode(work, method, block, &mut payload),
        Encode::SmallestOf(codecs) => {
            let try_codec =
                |&codec| payload_for(work, Method { codec, optimal_parse: false, ..method }, block);
            return codecs.iter().filter_map(try_codec).min_by_key(|(_, payload)| payload.len());
        }
    }
    Some((method.codec, payload))
}

/// Decodes `payload` into `block`, which has the original length. Only a stored block may be empty.
pub fn decode(work: &mut Workspace, codec: Codec, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    work.switch_to(codec);
    (codec.description().decode)(work, payload, block)
}
