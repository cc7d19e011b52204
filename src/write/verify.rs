//! Compresses a block, decodes it again and compares, so that neither a bug nor bad memory costs the only copy.

use crate::base::memory::copy_of;
use crate::bz2::encode::Encoded;
use crate::bz2::{self};
use crate::codec::{Codec, Method, Workspace};
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::search_index::SearchIndex;
use crate::error::{Error, ErrorKind, Result};
use crate::far::cutter::Draft;
use crate::options::Parameters;
use crate::packing::{self, Contents, Packed};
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
enum Kept {
    Bytes(Vec<u8>),
    Checksum(u32),
}

impl Verification {
    /// The best that the memory limit allows for the next job of `pipeline`.
    pub fn choose<T>(parameters: &Parameters, pipeline: &Pipeline<T>) -> Self {
        match (parameters.is_verifying, pipeline.can_afford_verifying()) {
            (false, _) => Self::Off,
            (true, true) => Self::Bytes,
            (true, false) => Self::Checksum,
        }
    }

    fn keep(self, input: &mut [u8]) -> Option<Kept> {
        let kept = match self {
            Self::Off => None,
            Self::Bytes => Some(Kept::Bytes(copy_of(input))),
            Self::Checksum => Some(Kept::Checksum(crc32fast::hash(input))),
        };
        #[cfg(feature = "internals")]
        flip_a_bit_if_asked(input);
        kept
    }

    /// [`packing::pack`], verified.
    pub fn pack(
        self,
        work: &mut Workspace,
        parameters: &Parameters,
        offset: u64,
        mut data: Vec<u8>,
    ) -> Result<Packed> {
        let kept = self.keep(&mut data);
        let mut packed = packing::pack(
            work,
            parameters.method,
            parameters.is_searchable,
            parameters.reference.as_ref(),
            offset,
            data,
        )?;
        if let Some(kept) = kept {
            let compared = kept.with_memory(work, |work| compare(work, &mut packed, &kept));
            match compared {
                // The reference has changed, or cannot be read.
                Err(error) if matches!(error.kind(), ErrorKind::WrongReference | ErrorKind::Io) => {
                    return Err(error);
                }
                compared => require_match(compared.is_ok())?,
            }
        }
        Ok(packed)
    }

    /// [`packing::pack_linked`], verified. The cutter has compared the draft with the input.
    pub fn pack_linked(
        self,
        work: &mut Workspace,
        method: Method,
        offset: u64,
        mut draft: Draft,
    ) -> Result<Block> {
        require_match(!draft.is_faulty)?;
        let Some(kept) = self.keep(&mut draft.residue) else {
            return Ok(packing::pack_linked(work, method, offset, draft));
        };
        let (range, crc, repeats) = (draft.range.clone(), draft.crc, copy_of(&draft.repeats));
        let mut block = packing::pack_linked(work, method, offset, draft);
        let mut residue = Vec::new();
        let contents = kept.with_memory(work, |work| block.examine(|block| block.decode(work, &mut residue)));
        let Ok(Contents::Residue(links)) = contents else { return Err(mismatch()) };
        let is_same_block = (links.outline.position, block.header.len, block.header.crc)
            == (range.start, range.len() as u64, crc);
        require_match(is_same_block && links.repeats == repeats && kept.matches(&residue))?;
        Ok(block)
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
        let (kept, text_len) = (self.keep(&mut text), text.len());
        let block = bz2::encode::encode(work, text, crc, sorter, is_padded);
        let Some(kept) = kept else { return Ok(block) };
        let found = kept.with_memory(work, |work| {
            bz2::decode::check(work, &block.bytes, text_len, |text| kept.matches(text))
        });
        require_match(found == Ok((crc, block.bits))).map(|()| block)
    }
}

/// Fails unless the block decodes to `kept`, and its search index describes that.
fn compare(work: &mut Workspace, Packed { search_index, block }: &mut Packed, kept: &Kept) -> Result<()> {
    let (header, mut decoded) = (block.header, Vec::new());
    block.examine(|block| {
        let original = if header.kind == Codec::Store.id() {
            let payload = block.payload()?;
            header.verify(crc32fast::hash(payload))?;
            payload
        } else {
            block.decode(work, &mut decoded)?;
            &decoded[..]
        };
        require_match(kept.matches(original))?;
        let Some(record) = search_index else { return Ok(()) };
        record.examine(|record| {
            let index = SearchIndex::read(record.payload()?, &header, Layout::Unknown);
            require_match(index.is_some_and(|index| index.describes(work.cpu, original)))
        })
    })
}

impl Kept {
    fn matches(&self, decoded: &[u8]) -> bool {
        match self {
            Self::Bytes(input) => input == decoded,
            Self::Checksum(crc) => *crc == crc32fast::hash(decoded),
        }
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
    if let (Some(first), Some(_)) = (input.first_mut(), std::env::var_os("STRZ_FLIP_A_BIT")) {
        *first ^= 1;
    }
}
