//! Compresses a block, decodes it again and compares, so that neither a bug nor bad memory costs the only copy.

use crate::base::memory::copy_of;
use crate::bz2::{self, encode::Encoded};
use crate::codec::{Codec, Method, Workspace};
use crate::container::block::{Block, Contents};
use crate::container::header::Layout;
use crate::container::search_index::SearchIndex;
use crate::error::{Error, ErrorKind, Result};
use crate::far::cutter::Draft;
use crate::options::Options;
use crate::pipeline::Pipeline;
use crate::suffix::Sorter;

/// What a block is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verification {
    Off,
    /// A copy of its input.
    Bytes,
    /// The checksum of its input. That takes no more memory than compressing did.
    Checksum,
}

/// What is kept of a block's input, which the codecs overwrite.
enum Reference {
    Bytes(Vec<u8>),
    Checksum(u32),
}

impl Verification {
    /// The best that the memory limit allows for the next job of `pipeline`.
    pub fn choose<T>(options: &Options, pipeline: &Pipeline<T>) -> Self {
        match (options.is_verifying, pipeline.can_afford_verifying()) {
            (false, _) => Self::Off,
            (true, true) => Self::Bytes,
            (true, false) => Self::Checksum,
        }
    }

    fn keep(self, input: &mut [u8]) -> Option<Reference> {
        let reference = match self {
            Self::Off => None,
            Self::Bytes => Some(Reference::Bytes(copy_of(input))),
            Self::Checksum => Some(Reference::Checksum(crc32fast::hash(input))),
        };
        #[cfg(feature = "internals")]
        flip_a_bit_if_asked(input);
        reference
    }

    /// [`Block::pack_records`], or with a `plain_len` [`Block::pack_or_divide`], verified.
    pub fn pack(
        self,
        work: &mut Workspace,
        method: Method,
        offset: u64,
        mut data: Vec<u8>,
        plain_len: Option<usize>,
    ) -> Result<Vec<Block>> {
        let reference = self.keep(&mut data);
        let mut blocks = match plain_len {
            Some(len) => Block::pack_or_divide(work, method, offset, data, len),
            None => Block::pack_records(work, method, offset, data),
        };
        let Some(reference) = reference else { return Ok(blocks) };
        let (mut comparison, mut decoded) = (Comparison::with(&reference), Vec::new());
        let mut compare = |work: &mut Workspace, block: &mut Block, index: Option<&mut Block>| {
            let (header, cpu) = (block.header, work.cpu);
            let original = if header.codec(Layout::Unknown)? == Codec::Store {
                let payload = block.payload()?;
                header.verify(crc32fast::hash(payload)).map(|()| payload)?
            } else {
                block.decode(work, &mut decoded).map(|_| &decoded[..])?
            };
            comparison.push(original);
            let Some(index) = index else { return Ok(()) };
            index.examine(|index| {
                let index = SearchIndex::read(index.payload()?, &header, Layout::Unknown);
                require_match(index.is_some_and(|index| index.describes(cpu, original)))
            })
        };
        let is_decoded = reference.with_memory(work, |work| {
            blocks.chunks_mut(1 + usize::from(method.is_searchable)).all(|records| {
                let (block, index) = records.split_last_mut().expect("a chunk is not empty");
                block.examine(|block| compare(work, block, index.first_mut())).is_ok()
            })
        });
        require_match(is_decoded && comparison.matches()).map(|()| blocks)
    }

    /// [`Block::pack_linked`], verified. The cutter has compared the draft with the input.
    pub fn pack_linked(
        self,
        work: &mut Workspace,
        method: Method,
        offset: u64,
        mut draft: Draft,
    ) -> Result<Block> {
        require_match(!draft.is_faulty)?;
        let Some(reference) = self.keep(&mut draft.residue) else {
            return Ok(Block::pack_linked(work, method, offset, draft));
        };
        let (range, crc, repeats) = (draft.range.clone(), draft.crc, copy_of(&draft.repeats));
        let (mut block, mut residue) = (Block::pack_linked(work, method, offset, draft), Vec::new());
        let contents =
            reference.with_memory(work, |work| block.examine(|block| block.decode(work, &mut residue)));
        let Ok(Contents::Residue(links)) = contents else { return Err(mismatch()) };
        let is_same_block = (links.outline.position, block.header.len, block.header.crc)
            == (range.start, range.len() as u64, crc);
        require_match(is_same_block && links.repeats == repeats && reference.matches(&residue))
            .map(|()| block)
    }

    /// [`bz2::encode::encode`], verified. The text is compared, and what it expands to must have the input's `crc`.
    pub fn pack_bz2(
        self,
        work: &mut Workspace,
        mut text: Vec<u8>,
        crc: u32,
        sorter: Sorter,
        is_padded: bool,
    ) -> Result<Encoded> {
        let (reference, text_len) = (self.keep(&mut text), text.len());
        let block = bz2::encode::encode(work, text, crc, sorter, is_padded);
        let Some(reference) = reference else { return Ok(block) };
        let found = reference.with_memory(work, |work| {
            bz2::decode::check(work, &block.bytes, text_len, |text| reference.matches(text))
        });
        require_match(found == Ok((crc, block.bits))).map(|()| block)
    }
}

/// Holds decoded bytes against a reference, a block at a time.
enum Comparison<'a> {
    /// The bytes that are still to come, unless some have differed.
    Bytes(Option<&'a [u8]>),
    Checksum(u32, crc32fast::Hasher),
}

impl<'a> Comparison<'a> {
    fn with(reference: &'a Reference) -> Self {
        match reference {
            Reference::Bytes(input) => Self::Bytes(Some(input)),
            Reference::Checksum(crc) => Self::Checksum(*crc, crc32fast::Hasher::new()),
        }
    }

    fn push(&mut self, decoded: &[u8]) {
        match self {
            Self::Bytes(rest) => *rest = rest.and_then(|rest| rest.strip_prefix(decoded)),
            Self::Checksum(_, found) => found.update(decoded),
        }
    }

    fn matches(self) -> bool {
        match self {
            Self::Bytes(rest) => rest.is_some_and(<[u8]>::is_empty),
            Self::Checksum(crc, found) => crc == found.finalize(),
        }
    }
}

impl Reference {
    fn matches(&self, decoded: &[u8]) -> bool {
        let mut comparison = Comparison::with(self);
        comparison.push(decoded);
        comparison.matches()
    }

    /// Runs `decode`. Where memory is short, its buffers and the encoder's take turns.
    fn with_memory<T>(&self, work: &mut Workspace, decode: impl FnOnce(&mut Workspace) -> T) -> T {
        if matches!(self, Self::Bytes(_)) {
            return decode(work);
        }
        work.release_all();
        let result = decode(work);
        work.release_all();
        result
    }
}

/// Fails unless a block `is_right`.
pub fn require_match(is_right: bool) -> Result<()> {
    if is_right { Ok(()) } else { Err(mismatch()) }
}

/// The error for a block that is not right.
pub fn mismatch() -> Error {
    let message = "verification failed: a compressed block does not decode to its input; \
                   either this machine's memory is faulty or strz has a bug";
    Error::new(ErrorKind::Internal, message)
}

/// Plays bad memory for the tests. No build for users has it.
#[cfg(feature = "internals")]
fn flip_a_bit_if_asked(input: &mut [u8]) {
    if std::env::var_os("STRZ_FLIP_A_BIT").is_some() {
        input.iter_mut().take(1).for_each(|byte| *byte ^= 1);
    }
}
