//! The index of a `.bz2` file, saved beside it. Section 10 of `format-spec.md` has the layout.

use super::index::Index;
use crate::base::input::Input;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use crate::bz2;
use crate::error::{Error, ErrorKind, Result, catching};
use crate::format::Format;
use crate::read::TrailingData;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const MAGIC: [u8; 4] = *b"\x93STI";
const VERSION: u8 = 1;
/// This much of each end of the file is checksummed.
const END_LEN: u64 = 4096;
/// No block is shorter, and no entry takes more bytes than such a block.
const MIN_BLOCK_BITS: u64 = 160;
/// The most that a block's text can stand for: 259 bytes for every five.
const MAX_BLOCK_LEN: u64 = bz2::MAX_TEXT_LEN as u64 / 5 * 259;

/// What ties a saved [`Index`] to the file that it was made for: that file's length, its time of
/// modification, and a checksum of its two ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    len: u64,
    /// In nanoseconds since 1970, or 0 if it is not known.
    modified: u64,
    ends_crc: u32,
}

impl Fingerprint {
    /// Of the file that is all of `reader`. Times are compared only if both sides have one.
    /// The reader is left at its start.
    pub fn new(mut reader: impl Read + Seek, modified: Option<SystemTime>) -> Result<Self> {
        reader.rewind()?;
        let mut input = Input::new(&mut reader);
        let len = input.len()?;
        let ends = [input.read_at(0..END_LEN.min(len))?, input.read_at(len.saturating_sub(END_LEN)..len)?];
        reader.rewind()?;
        let since_1970 = modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        let modified = since_1970.and_then(|time| time.as_nanos().try_into().ok()).unwrap_or(0);
        Ok(Self { len, modified, ends_crc: crc32fast::hash(&ends.concat()) })
    }

    /// Of `file`, which is left at its start.
    pub fn of_file(file: &File) -> Result<Self> {
        Self::new(file, file.metadata()?.modified().ok())
    }

    fn matches(&self, other: &Self) -> bool {
        let is_same_time = self.modified == other.modified || self.modified == 0 || other.modified == 0;
        (self.len, self.ends_crc) == (other.len, other.ends_crc) && is_same_time
    }
}

impl Index {
    /// Where the `strz` command keeps the index of the `.bz2` file at `path`.
    pub fn path_for(path: impl AsRef<Path>) -> PathBuf {
        let mut name = path.as_ref().as_os_str().to_owned();
        name.push(".strzi");
        name.into()
    }

    /// Writes the index of a `.bz2` file, whose `fingerprint` was taken before the index was made.
    /// A `.strz` file holds its own index, and is refused as [`ErrorKind::InvalidOptions`].
    pub fn save(&self, fingerprint: &Fingerprint, mut writer: impl Write) -> Result<()> {
        if self.format() != Format::Bz2 {
            return Err(Error::new(ErrorKind::InvalidOptions, "a .strz file holds its own index"));
        }
        if self.compressed_size() != fingerprint.len {
            return Err(Error::stale_index());
        }
        let mut out = [&MAGIC[..], &[VERSION]].concat();
        [fingerprint.len, fingerprint.modified].into_iter().for_each(|field| varint::push(&mut out, field));
        out.extend(fingerprint.ends_crc.to_le_bytes());
        let trailing = self.trailing_data().map_or(0, |rest| 2 * rest.size());
        let counts = [self.stream_count(), trailing, self.blocks().len() as u64];
        counts.into_iter().for_each(|field| varint::push(&mut out, field));
        catching(|| {
            let mut previous_end = 0;
            for block in self.blocks() {
                memory::reserve_more(&mut out, 3 * varint::MAX_LEN + 8);
                let (bits, original) = (&block.bits, block.original_range());
                let fields =
                    [bits.start - previous_end, bits.end - bits.start, original.end - original.start];
                fields.into_iter().for_each(|field| varint::push(&mut out, field));
                out.extend(block.crc.to_le_bytes());
                previous_end = bits.end;
            }
            Ok(())
        })?;
        out.extend(crc32fast::hash(&out).to_le_bytes());
        writer.write_all(&out)?;
        Ok(writer.flush()?)
    }

    /// Reads what [`Self::save`] wrote, for the file that now has this `fingerprint`. It fails with
    /// [`ErrorKind::StaleIndex`] if that is another file, or has changed since.
    pub fn load(reader: impl Read, fingerprint: &Fingerprint) -> Result<Self> {
        let mut bytes = Vec::new();
        reader.take(fingerprint.len.saturating_add(100)).read_to_end(&mut bytes)?;
        let Some((checked, crc)) =
            bytes.split_last_chunk().filter(|(checked, _)| checked.starts_with(&MAGIC))
        else {
            return Err(Error::new(ErrorKind::UnknownFormat, "not an index of strz"));
        };
        require(crc32fast::hash(checked) == u32::from_le_bytes(*crc), "the index's checksum is wrong")?;
        let mut fields = ByteReader(&checked[MAGIC.len()..]);
        if fields.byte()? != VERSION {
            return Err(Error::new(ErrorKind::Unsupported, "the index was written by a newer strz"));
        }
        let saved =
            Fingerprint { len: fields.varint()?, modified: fields.varint()?, ends_crc: fields.u32()? };
        if !saved.matches(fingerprint) {
            return Err(Error::stale_index());
        }
        catching(|| Self::read_entries(&mut fields, saved.len))
    }

    fn read_entries(fields: &mut ByteReader, file_len: u64) -> Result<Self> {
        const WRONG: &str = "the index does not add up";
        let (streams, trailing, count) = (fields.varint()?, fields.varint()?, fields.varint()?);
        let streams_len = file_len.checked_sub(trailing / 2).ok_or(Malformed(WRONG))?;
        let rest = (trailing > 1).then(|| TrailingData::new(streams_len, trailing / 2));
        if let Some(rest) = rest.filter(|_| trailing % 2 == 1) {
            return Err(rest.refusal());
        }
        let (mut index, mut end) = (Self::of_bz2(streams, file_len, rest), 0u64);
        for _ in 0..count {
            let start = end.saturating_add(fields.varint()?);
            end = start.saturating_add(fields.varint()?);
            let len = fields.varint()?;
            let fits = end - start >= MIN_BLOCK_BITS && end / 8 < streams_len;
            require(fits && (1..=MAX_BLOCK_LEN).contains(&len), WRONG)?;
            index.push_bz2(len, start..end, fields.u32()?)?;
        }
        Ok(require(fields.0.is_empty() && streams > 0, WRONG).map(|()| index)?)
    }
}
