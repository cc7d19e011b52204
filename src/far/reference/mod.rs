//! A *reference*: an earlier version of the input, which both sides have. Section 14 of `format-spec.md` has the format.
//!
//! A *delta* block is a list of copies from the reference, and a residue. It copies from no other block, so it is
//! decoded, sought and recovered as any block is. The reference is read by offset, and never held in memory.

mod compare;
pub mod copies;
pub mod index;
pub mod matcher;
pub mod refine;

use crate::base::memory;
use crate::error::{Error, ErrorKind, Result};
use index::Index;
use std::fs::{self, File, Metadata};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{fmt, io};

/// The whole reference is read in chunks of this length, which fit the cache.
const CHUNK_LEN: usize = 128 << 10;

/// What a stream says of the [`Reference`] that it needs. Both values are of the unpacked bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ReferenceId {
    size: u64,
    checksum: u32,
}

impl ReferenceId {
    /// Its length.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Its CRC-32, as gzip computes it.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }
}

impl fmt::Display for ReferenceId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} bytes with the checksum {:08x}", self.size, self.checksum)
    }
}

/// Where the bytes are.
pub enum Contents {
    Bytes(Vec<u8>),
    File(File),
}

/// The name by which a reference was opened, and what it then led to.
pub struct Origin {
    pub path: PathBuf,
    pub opened: Metadata,
}

impl Origin {
    fn is_unchanged(&self) -> bool {
        #[cfg(unix)]
        let stamps = |file: &Metadata| {
            use std::os::unix::fs::MetadataExt;
            (file.dev(), file.ino(), file.len(), file.modified().ok(), file.ctime(), file.ctime_nsec())
        };
        #[cfg(not(unix))]
        let stamps = |file: &Metadata| (file.len(), file.modified().ok(), file.created().ok());
        fs::metadata(&self.path).is_ok_and(|now| stamps(&now) == stamps(&self.opened))
    }
}

/// What is learned by reading all of a reference.
#[derive(Default)]
struct Learned {
    checksum: OnceLock<u32>,
    index: OnceLock<Index>,
    /// It lets one thread read while the others wait.
    turn: Mutex<()>,
}

struct Shared {
    contents: Contents,
    len: u64,
    origin: Option<Origin>,
    learned: Learned,
}

/// An earlier version of some data, so that a stream need hold only what has changed. **Such a stream is useless without it.**
///
/// It is read once in full when it is first needed. Clones share what was learned then, so one reference serves many streams.
///
/// ```
/// let old = b"the quick brown fox jumps over the lazy dog\n".repeat(100);
/// let new = [&old[..], b"and one more line\n"].concat();
/// let reference = strz::Reference::from_bytes(old)?;
/// let packed = strz::Options::new().reference(reference.clone()).compress(&new)?;
/// assert_eq!(strz::DecodeOptions::new().reference(reference).decompress(&packed)?, new);
/// assert_eq!(strz::decompress(&packed).unwrap_err().kind(), strz::ErrorKind::WrongReference);
/// # Ok::<(), strz::Error>(())
/// ```
#[derive(Clone)]
pub struct Reference(Arc<Shared>);

opaque_debug::implement!(Reference);

fn wrong(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::WrongReference, message)
}

/// `reference`, if it is the one that a block needs.
pub fn require(reference: Option<&Reference>, needed: ReferenceId) -> Result<&Reference> {
    let Some(reference) = reference else {
        return Err(wrong(format!(
            "the reference is missing: this was compressed against a file of {needed}"
        )));
    };
    let found = match reference.0.len {
        len if len == needed.size => reference.id()?.to_string(),
        len => format!("{len} bytes"),
    };
    if reference.0.len != needed.size || reference.id()? != needed {
        reference.require_unchanged()?;
        return Err(wrong(format!("the reference is wrong: it has {found}, and not {needed}")));
    }
    Ok(reference)
}

impl Reference {
    pub(crate) fn new(contents: Contents, len: u64, origin: Option<Origin>) -> Self {
        Self(Arc::new(Shared { contents, len, origin, learned: Learned::default() }))
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len
    }

    /// Its length and its checksum, as [`Index::references`](crate::Index::references) gives those that a file needs.
    pub fn id(&self) -> Result<ReferenceId> {
        let learned = &self.0.learned;
        let _turn = learned.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let checksum = match learned.checksum.get() {
            Some(&checksum) => checksum,
            None => self.read_all(|_, _| {})?,
        };
        Ok(ReferenceId { size: self.0.len, checksum })
    }

    /// Fails if the file that it was opened from has since been written to, replaced or removed. Every block checks that.
    pub fn require_unchanged(&self) -> Result<()> {
        match &self.0.origin {
            Some(origin) if !origin.is_unchanged() => Err(wrong("the reference has changed during the work")),
            _ => Ok(()),
        }
    }

    pub(crate) fn index(&self) -> Result<&Index> {
        let learned = &self.0.learned;
        let _turn = learned.turn.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(index) = learned.index.get() {
            return Ok(index);
        }
        let (mut index, mut anchors) = (Index::new(self.0.len), Vec::new());
        self.read_all(|offset, chunk| index.add(offset, chunk, &mut anchors))?;
        Ok(learned.index.get_or_init(|| index))
    }

    /// Hands `visit` each chunk with the bytes of an anchor before it, and where those start. Returns the checksum.
    fn read_all(&self, mut visit: impl FnMut(u64, &[u8])) -> Result<u32> {
        let (mut buffer, mut checksum) = (Vec::new(), crc32fast::Hasher::new());
        for offset in (0..self.0.len).step_by(CHUNK_LEN) {
            let start = offset.saturating_sub(super::finder::ANCHOR_LEN as u64);
            let chunk = self.read(start..self.0.len.min(offset + CHUNK_LEN as u64), &mut buffer)?;
            checksum.update(&chunk[(offset - start) as usize..]);
            visit(start, chunk);
        }
        self.require_unchanged()?;
        Ok(*self.0.learned.checksum.get_or_init(|| checksum.finalize()))
    }

    /// Reads `range`, which lies within it, to the start of `buffer`.
    fn read<'a>(&self, range: Range<u64>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let bytes = memory::at_least(buffer, (range.end - range.start) as usize);
        self.fill(range.start, bytes)?;
        Ok(bytes)
    }

    /// Fills `out` with the bytes from `offset` on, which lie within it.
    fn fill(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        match &self.0.contents {
            Contents::Bytes(bytes) => out.copy_from_slice(&bytes[offset as usize..][..out.len()]),
            Contents::File(file) => {
                if let Err(error) = read_exact_at(file, offset, out) {
                    self.require_unchanged()?;
                    return Err(io::Error::other(format!("cannot read the reference: {error}")).into());
                }
            }
        }
        Ok(())
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

/// Elsewhere a file has one position for all threads, so they take turns.
#[cfg(not(unix))]
fn read_exact_at(mut file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    use std::io::{Read, Seek, SeekFrom};
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(out)
}
