//! What each kind of job needs of memory. The figures follow the buffers that the codecs allocate, and
//! a test of the command sweeps the system's limits past them.

use crate::base::scratch::footprint;
use crate::codec::{Codec, MAX_SORTED_LEN, Method, extreme, payload_bound};
use crate::far::{self, links::MAX_COPIES, window};
use crate::suffix::{ALWAYS_AFFORDABLE_LEN, Sorter, usual_dc3_arena_len};

/// Tables and other buffers whose size hardly depends on the block.
const TABLES: usize = 200_000;
/// The counters of the `cm` model.
const COUNTERS: usize = 2 << 20;

/// The memory that the jobs of a pipeline take, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load {
    /// In the workspace of each thread.
    pub working: usize,
    /// In each job's own buffers, for as long as it is in flight.
    pub held: usize,
    /// Once, on the side of the caller.
    pub shared: u64,
    /// What rare input may add to `working`. A single job is admitted without it, but no second thread.
    pub working_reserve: usize,
    /// What may later be added to `shared`, on the same terms.
    pub shared_reserve: u64,
    /// What comparing a block with a copy of its input adds to `working`, on the same terms.
    pub verifying: usize,
}

impl Load {
    /// A load that covers both.
    pub fn max(self, other: Self) -> Self {
        let (working, shared) = (self.working.max(other.working), self.shared.max(other.shared));
        Self {
            working,
            held: self.held.max(other.held),
            shared,
            working_reserve: (self.working + self.working_reserve).max(other.working + other.working_reserve)
                - working,
            verifying: self.verifying.max(other.verifying),
            shared_reserve: self.most_shared().max(other.most_shared()) - shared,
        }
    }

    /// The same with `bytes` for verifying, if that is done.
    pub fn verified_if(self, is_verifying: bool, bytes: usize) -> Self {
        Self { verifying: if is_verifying { bytes } else { 0 }, ..self }
    }

    /// What one job usually takes, with no other beside it.
    pub fn alone(self) -> u64 {
        self.working as u64 + self.held as u64 + self.shared
    }

    /// What a refusal says has this need.
    pub fn subject(self) -> &'static str {
        if self.shared > self.working as u64 { "one span" } else { "one block" }
    }

    /// The most that a thread takes.
    pub fn most_working(self) -> usize {
        self.working + self.working_reserve + self.verifying
    }

    /// The most that the caller takes.
    pub fn most_shared(self) -> u64 {
        self.shared + self.shared_reserve
    }
}

/// The buffers that stay allocated after sorting `len` bytes: a word for each, the column, and the marks.
fn sorting(len: usize) -> usize {
    footprint(4 * len + 64) + footprint(len + len / 8) + len / 8 + len.min(400_000)
}

/// What the sort takes for a while: DC3's tables, or the keys of one huge group.
fn breaking_ties(sorter: Sorter, len: usize) -> usize {
    match sorter {
        Sorter::Auto => 6 * len,
        // Its arena stays, and the keys come on top.
        Sorter::Dc3 if len <= ALWAYS_AFFORDABLE_LEN => {
            footprint(size_of::<u64>() * usual_dc3_arena_len(len)) + 6 * len
        }
        Sorter::Dc3 => 14 * len,
    }
}

/// Compressing a block of `len` bytes.
pub fn encoding(method: Method, len: usize) -> Load {
    let Method { codec, sorter, is_thorough } = method;
    let most_ties =
        breaking_ties(sorter, if codec == Codec::Extreme { len.min(extreme::MAX_SORTED_LEN) } else { len });
    let ties = if sorter == Sorter::Auto {
        breaking_ties(sorter, len.min(ALWAYS_AFFORDABLE_LEN))
    } else {
        most_ties
    };
    let bwt =
        |ties: usize| footprint(len * 2 / 3 + 65) + sorting(len) + ties.max(3 * len) + payload_bound(len);
    let hash_table = footprint((32 * len).min(if len > 1 << 21 { 16 << 20 } else { 2 << 20 }));
    let symbols = 5 * len / 2;
    let working = |ties: usize| match codec {
        Codec::Store | Codec::Unknown => len / 4,
        Codec::Bwt => bwt(ties),
        Codec::Lz77 if is_thorough => {
            // Beside the sort: the suffix array, the second half of the candidates, and the parser's tables.
            let sorted = len.min(MAX_SORTED_LEN);
            sorting(sorted)
                + ties
                + 2 * footprint(4 * sorted + 256)
                + symbols
                + payload_bound(len)
                + 1_000_000
        }
        Codec::Lz77 | Codec::Lzw => hash_table + symbols + payload_bound(len),
        // A large block's payload takes the place of the sort's words.
        Codec::Cm => sorting(len) + ties + payload_bound(len.min(4 << 20)) + COUNTERS,
        Codec::Extreme => {
            // Beside the sort: the segment's copy and its words, the fields of both methods, and the payload.
            let segment = len.min(extreme::MAX_SORTED_LEN);
            let buffers = 2 * segment + 2 * payload_bound(segment) + payload_bound(len);
            sorting(segment) + ties + buffers + COUNTERS + extreme::lz_encoding_footprint(len)
        }
        Codec::Auto => bwt(ties.max(symbols)) + hash_table.min(2 << 20) + payload_bound(len),
    };
    let (usual, most) = (working(ties), working(most_ties));
    Load { working: usual + TABLES, held: len, working_reserve: most - usual, ..Load::default() }
}

/// Decompressing a block of `len` bytes from a body of `body_len`.
pub fn decoding(codec: Codec, len: usize, body_len: usize) -> Load {
    let working = match codec {
        Codec::Store | Codec::Unknown => 0,
        Codec::Bwt | Codec::Auto => footprint(4 * len + 64) + footprint(len) + 7 * len / 3,
        Codec::Lz77 => 2 * len,
        Codec::Lzw => 4 * len.min(1 << 17),
        Codec::Cm => footprint(4 * len + 64) + COUNTERS + len / 8,
        Codec::Extreme => {
            let segment = len.min(extreme::MAX_SORTED_LEN);
            footprint(4 * segment + 64) + segment + COUNTERS + extreme::LZ_DECODING_FOOTPRINT + len / 4
        }
    };
    // Bodies differ from block to block, and so do the buffers that are reused for them.
    let body = (body_len + body_len / 8).max(len.min(4 << 20) * 9 / 8);
    Load { working: working + TABLES, held: len + body, ..Load::default() }
}

/// What verifying a block of `len` bytes adds: a copy of it, the decoded bytes, and those of the decoder's buffers
/// that are not the encoder's too.
pub fn verifying(codec: Codec, len: usize) -> usize {
    match codec {
        Codec::Store | Codec::Unknown => 2 * len,
        Codec::Bwt | Codec::Auto => 2 * len + footprint(len),
        Codec::Cm | Codec::Extreme => 3 * len,
        Codec::Lz77 | Codec::Lzw => 2 * len + decoding(codec, len, 0).working,
    }
}

/// The same with far repeats, once the span has reached `len` bytes.
pub fn linked_verifying(codec: Codec, block_size: usize, len: usize) -> usize {
    verifying(codec, block_size.min(len)) + copies(len)
}

/// The same for a `.bz2` block whose text has `len` bytes.
pub fn bz2_verifying(len: usize) -> usize {
    len + bz2_decoding(len).held
}

/// What a block's list of copies takes, in all its forms.
fn copies(block_len: usize) -> usize {
    40 * MAX_COPIES.min(block_len / 32)
}

/// Compressing with far repeats, once a span of up to `span` bytes has reached `len`.
pub fn linked_encoding(method: Method, block_size: usize, len: usize, span: usize) -> Load {
    let load = encoding(method, block_size.min(len));
    // The block that is being gathered is the caller's.
    let (shared, most_shared) =
        (far::search_footprint(len) + 2 * load.held + copies(len), far::search_footprint(span));
    let shared_reserve = most_shared.saturating_sub(far::search_footprint(len)) as u64;
    Load { working: load.working + load.held + copies(len), shared: shared as u64, shared_reserve, ..load }
}

/// Decompressing a linked block of `len` bytes that ends at `end` in a span of up to `span`.
pub fn linked_decoding(residue: Load, len: usize, end: usize, span: usize) -> Load {
    let (shared, most_shared) = (window::footprint(end) as u64, window::footprint(span.max(end)) as u64);
    let (working, held) = (residue.working + copies(len) / 4, residue.held + copies(len) / 3);
    Load { working, held, shared, shared_reserve: most_shared - shared, ..residue }
}

/// Compressing a `.bz2` block whose text has `len` bytes.
pub fn bz2_encoding(sorter: Sorter, len: usize) -> Load {
    let (working, bits) = (sorting(len) + breaking_ties(sorter, len) + TABLES, len + len / 2);
    Load { working, held: bits, ..Load::default() }
}

/// Decompressing a `.bz2` block whose text has up to `len` bytes.
pub fn bz2_decoding(len: usize) -> Load {
    // The runs are copied once, when their buffer grows to hold the LF mapping.
    let (runs, output) = (footprint(4 * len + 64), 3 * len + 300_000);
    Load { working: runs + footprint(4 * len + 128) + len / 8 + TABLES, held: output, ..Load::default() }
}

/// The same with blocks that are read ahead: their bytes lie in the input's buffer and in their jobs.
pub fn bz2_decoding_ahead(len: usize) -> Load {
    let load = bz2_decoding(len);
    Load { held: load.held + 3 * len / 2, shared: 6 * len as u64, ..load }
}

/// Analyzing a block: the codec, the suffix array, its inverse, the LCP array and the tree's open nodes.
#[cfg(feature = "cli")]
pub fn analysis(sorter: Sorter, len: usize) -> Load {
    let codec = encoding(Method { sorter, ..Method::default() }, len);
    let working = codec.most_working() + 4 * len + sorting(len).max(13 * len) + 2 * len;
    Load { working, held: len + len / 8, ..Load::default() }
}

/// Searching blocks whose decoding takes `load`. A block at the edge of a line is decoded by the caller.
#[cfg(feature = "cli")]
pub fn searching(load: Load, len: usize) -> Load {
    /// A line can be longer still, but the threads leave memory for one of this length.
    const LONG_LINE: u64 = 32 << 20;
    let (runs, marks) = (5 * len, len / 7);
    let for_the_caller = if load.working > 4 * len { load.working + 2 * load.held } else { 0 };
    Load {
        working: load.working + if load.working > 4 * len { runs } else { 0 },
        held: load.held + marks,
        shared: load.shared + for_the_caller as u64,
        shared_reserve: load.shared_reserve + LONG_LINE,
        ..load
    }
}

/// What recovery keeps about the `records` that it has found, of which so many are the `ends` of streams.
pub fn recovery(records: usize, ends: usize) -> u64 {
    600 * records as u64 + 1000 * ends as u64
}

/// Decompressing `.bz2` blocks that an index lists: each job holds its block's bits.
pub fn bz2_decoding_listed() -> Load {
    let load = bz2_decoding(crate::bz2::MAX_TEXT_LEN);
    Load { held: load.held + (1 << 20), ..load }
}
