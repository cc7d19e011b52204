//! What each kind of job needs of memory. It adds up the footprints that stand beside the code that allocates, and a
//! test of the command sweeps the system's limits past the sums.

use crate::bz2;
use crate::codec::{Codec, Method, lz77};
use crate::far::reference::{index, matcher};
use crate::far::{self, links, window};
use crate::suffix::Sorter;

/// Tables and other buffers whose size hardly depends on the block.
const TABLES: usize = 200_000;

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

/// Compressing a block of `len` bytes.
pub fn encoding(method: Method, len: usize) -> Load {
    // The filter for fields works in the buffers of the sort.
    let footprint =
        |ties: &dyn Fn(usize) -> usize| (method.codec.description().encoding_footprint)(method, len, ties);
    let unsorted = if method.spares_sorting { lz77::fast_footprint(len) } else { 0 };
    let usual = footprint(&|len| method.sorter.usual_for_ties(len)).max(unsorted);
    let most = footprint(&|len| method.sorter.most_for_ties(len)).max(unsorted);
    Load { working: usual + TABLES, held: len, working_reserve: most - usual, ..Load::default() }
}

/// Decompressing a block of `len` bytes from a body of `body_len`.
pub fn decoding(codec: Codec, len: usize, body_len: usize) -> Load {
    let working = (codec.description().decoding_footprint)(len);
    // Bodies differ from block to block, and so do the buffers that are reused for them.
    let body = (body_len + body_len / 8).max(len.min(4 << 20) * 9 / 8);
    Load { working: working + TABLES, held: len + body, ..Load::default() }
}

/// What verifying a block of `len` bytes adds: a copy of it, the decoded bytes, and those of the decoder's buffers
/// that are not the encoder's too.
pub fn verifying(codec: Codec, len: usize) -> usize {
    2 * len + (codec.description().verifying_footprint)(len)
}

/// The same with far repeats, once the span has reached `len` bytes.
pub fn linked_verifying(codec: Codec, block_size: usize, len: usize) -> usize {
    verifying(codec, block_size.min(len)) + links::footprint(len)
}

/// The same for a `.bz2` block whose text has `len` bytes.
pub fn bz2_verifying(len: usize) -> usize {
    len + bz2_decoding(len).held
}

/// Compressing with far repeats, once a span of up to `span` bytes has reached `len`.
pub fn linked_encoding(method: Method, block_size: usize, len: usize, span: usize) -> Load {
    let load = encoding(method, block_size.min(len));
    // The block that is being gathered is the caller's.
    let (shared, most_shared) =
        (far::search_footprint(len) + 2 * load.held + links::footprint(len), far::search_footprint(span));
    let shared_reserve = most_shared.saturating_sub(far::search_footprint(len)) as u64;
    Load {
        working: load.working + load.held + links::footprint(len),
        shared: shared as u64,
        shared_reserve,
        ..load
    }
}

/// Decompressing a linked block of `len` bytes that ends at `end` in a span of up to `span`.
pub fn linked_decoding(residue: Load, len: usize, end: usize, span: usize) -> Load {
    let (shared, most_shared) = (window::footprint(end) as u64, window::footprint(span.max(end)) as u64);
    let (working, held) =
        (residue.working + links::footprint(len) / 4, residue.held + links::footprint(len) / 3);
    Load { working, held, shared, shared_reserve: most_shared - shared, ..residue }
}

/// Compressing a block of `len` bytes against a reference of `reference_len`.
pub fn delta_encoding(method: Method, len: usize, reference_len: u64) -> Load {
    // The residue lies beside the block, and only many short copies take much.
    let load = encoding(method, len);
    Load {
        working: load.working + len,
        working_reserve: load.working_reserve + matcher::footprint(len),
        shared: index::footprint(reference_len) as u64,
        ..load
    }
}

/// Decompressing such a block, whose list of copies is seldom long.
pub fn delta_decoding(codec: Codec, len: usize, body_len: usize) -> Load {
    let load = decoding(codec, len, body_len);
    Load { working: load.working + TABLES, working_reserve: len, ..load }
}

/// Compressing a `.bz2` block whose text has `len` bytes.
pub fn bz2_encoding(sorter: Sorter, len: usize) -> Load {
    Load {
        working: crate::suffix::footprint(len) + sorter.most_for_ties(len) + TABLES,
        held: bz2::encode::bits_footprint(len),
        ..Load::default()
    }
}

/// Decompressing a `.bz2` block whose text has up to `len` bytes.
pub fn bz2_decoding(len: usize) -> Load {
    Load {
        working: bz2::decode::working_footprint(len) + TABLES,
        held: bz2::decode::output_footprint(len),
        ..Load::default()
    }
}

/// The same with blocks that are read ahead: their bytes lie in the input's buffer and in their jobs.
pub fn bz2_decoding_ahead(len: usize) -> Load {
    let load = bz2_decoding(len);
    Load { held: load.held + 3 * len / 2, shared: 6 * len as u64, ..load }
}

/// Decompressing `.bz2` blocks that an index lists: each job holds its block's bits.
pub fn bz2_decoding_listed() -> Load {
    let load = bz2_decoding(bz2::MAX_TEXT_LEN);
    Load { held: load.held + (1 << 20), ..load }
}
