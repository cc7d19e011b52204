//! The codecs: each turns a block into a payload and back, with no I/O and no threads.

pub mod bwt;
mod cm;
pub mod extreme;
mod lz77;
mod lzw;

pub use lz77::MAX_SORTED_LEN;

use crate::base::{Malformed, cpu::Cpu, memory, require, scratch::Scratch};
use crate::suffix::{Sorter, SuffixSorter};
use std::fmt;

/// How a block is compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// Block sorting with Huffman coding: smaller than bzip2, and several times as fast.
    #[default]
    Bwt,
    /// Matches and Huffman coding: the fastest, above all to decode.
    Lz77,
    /// A growing dictionary of phrases, as in Unix `compress`.
    Lzw,
    /// Block sorting with context mixing: smaller than `Bwt`, and slower. It gains most on large blocks.
    Cm,
    /// For each block, the smallest of `Bwt`, `Lz77` and `Lzw`.
    Auto,
    /// The bytes as they are. Any block that does not shrink is stored.
    Store,
    /// In a listing, a codec that only a newer strz knows. It cannot be chosen for compressing.
    Unknown,
    /// Block sorting or LZ77 for each segment of a block, with context mixing: the smallest and slowest.
    Extreme,
}

impl Codec {
    /// The codecs that a block can have, by their number in the container.
    const BY_ID: [Self; 6] = [Self::Store, Self::Bwt, Self::Lz77, Self::Lzw, Self::Cm, Self::Extreme];

    pub(crate) fn from_id(id: u8) -> Self {
        Self::BY_ID.get(usize::from(id)).copied().unwrap_or(Self::Unknown)
    }

    pub(crate) fn id(self) -> u8 {
        Self::BY_ID.iter().position(|&codec| codec == self).expect("a block has one codec") as u8
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bwt => "bwt",
            Self::Lz77 => "lz77",
            Self::Lzw => "lzw",
            Self::Cm => "cm",
            Self::Extreme => "extreme",
            Self::Auto => "auto",
            Self::Store => "store",
            Self::Unknown => "unknown",
        }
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
    pub is_thorough: bool,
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
    #[cfg(feature = "cli")]
    pub(crate) runs: Vec<crate::stage::mtf::Run>,
    pub(crate) bits: Vec<u8>,
    symbols: lz77::Symbols,
    candidates: lz77::Candidates,
    counters: Scratch<i32>,
    last_decoded: Option<Codec>,
}

impl Workspace {
    /// Frees what the entropy coders left, before a sort: DC3 may need the memory.
    pub(crate) fn release_coded(&mut self) {
        self.tokens = Vec::new();
        self.bits = Vec::new();
        self.symbols = lz77::Symbols::default();
    }

    /// Frees every buffer.
    pub(crate) fn release_all(&mut self) {
        let lacks_reserve = self.suffixes.lacks_reserve;
        *self = Self { last_decoded: self.last_decoded, ..Self::default() };
        self.suffixes.lacks_reserve = lacks_reserve;
    }

    /// Frees what another codec left, since a block's need for memory counts only its own codec's buffers.
    pub(crate) fn switch_to(&mut self, codec: Codec) {
        if codec != Codec::Store && self.last_decoded.replace(codec).is_some_and(|last| last != codec) {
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
        // These two have garbled the block.
        if matches!(codec, Codec::Cm | Codec::Extreme) {
            decode(work, codec, &payload, block).expect("a payload decodes to its block");
        }
        return Codec::Store;
    }
    if block.len() > crate::base::scratch::MAX_KEPT_BUFFER {
        *block = payload;
        block.shrink_to_fit();
    } else {
        block.clone_from(&payload);
    }
    codec
}

fn payload_for(work: &mut Workspace, method: Method, block: &mut [u8]) -> Option<(Codec, Vec<u8>)> {
    let (Method { codec, sorter, .. }, mut payload) = (method, Vec::new());
    if !matches!(codec, Codec::Store | Codec::Cm | Codec::Extreme | Codec::Auto) {
        memory::reserve(&mut payload, payload_bound(block.len()));
    }
    match codec {
        Codec::Store | Codec::Unknown => return None,
        Codec::Bwt => _ = bwt::encode(work, block, sorter, &mut payload),
        Codec::Lz77 => lz77::encode(work, method, block, &mut payload),
        Codec::Lzw => lzw::encode(work, block, &mut payload),
        Codec::Cm => cm::encode(work, block, sorter, &mut payload),
        Codec::Extreme => extreme::encode(work, block, sorter, &mut payload),
        Codec::Auto => {
            // Of equals, the one that decodes fastest.
            let tries = [Codec::Lz77, Codec::Lzw, Codec::Bwt].into_iter();
            return tries
                .filter_map(|codec| payload_for(work, Method { codec, sorter, is_thorough: false }, block))
                .min_by_key(|tried| tried.1.len());
        }
    }
    Some((codec, payload))
}

/// Decodes `payload` into `block`, which has the original length. Only a stored block may be empty.
pub fn decode(work: &mut Workspace, codec: Codec, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
    work.switch_to(codec);
    match codec {
        Codec::Store => require(payload.len() == block.len(), "a stored block has the wrong length")
            .map(|()| block.copy_from_slice(payload)),
        Codec::Bwt => bwt::decode(work, payload, block),
        Codec::Lz77 => lz77::decode(work, payload, block),
        Codec::Lzw => lzw::decode(work, payload, block),
        Codec::Cm => cm::decode(work, payload, block),
        Codec::Extreme => extreme::decode(work, payload, block),
        Codec::Auto | Codec::Unknown => Err(Malformed("no block has this codec")),
    }
}
