//! Makes a [`Reference`] of a file or of bytes, and unpacks those that are compressed.

use super::decoder::Decoder;
use crate::base::input::copy_all;
use crate::error::{Error, ErrorKind, Result};
use crate::far::reference::{Contents, Origin, Reference};
use crate::foreign::Foreign;
use crate::format::Format;
use crate::options::DecodeOptions;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

fn is_compressed(start: &[u8]) -> bool {
    Format::detect(start).is_some() || Foreign::detect(start).is_some_and(Foreign::is_unpacked)
}

fn decode(reader: &mut dyn Read, mut file: &File, options: &DecodeOptions) -> Result<()> {
    Ok(copy_all(&mut Decoder::with_options(reader, &options.for_every_stream()), &mut file).map(drop)?)
}

/// A reference of what `write` puts into a temporary file. That has no name, so it goes however the process ends.
fn temporary(origin: Option<Origin>, write: impl FnOnce(&File) -> Result<()>) -> Result<Reference> {
    let file = tempfile::tempfile().map_err(|error| {
        io::Error::new(error.kind(), format!("cannot create a temporary file for the reference: {error}"))
    })?;
    match write(&file) {
        Err(error) if error.is_bad_input() || error.kind() == ErrorKind::WrongReference => {
            Err(Error::new(ErrorKind::WrongReference, format!("the reference cannot be unpacked: {error}")))
        }
        Err(error) => Err(error),
        Ok(()) => Ok(Reference::new(Contents::File(file.try_clone()?), file.metadata()?.len(), origin)),
    }
}

impl Reference {
    /// The file at `path`, of any length. It is never written to.
    ///
    /// A `.strz` or `.bz2` file stands for its contents, which are unpacked into a private temporary file, and a pipe is
    /// copied to one. gzip, xz and zstd are refused, since only the commands unpack those.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &DecodeOptions::new())
    }

    /// The same, with these `options` for unpacking it.
    pub fn open_with(path: impl AsRef<Path>, options: &DecodeOptions) -> Result<Self> {
        Self::open_by(path.as_ref(), |reader, file| decode(reader, file, options))
    }

    /// The commands `unpack` more formats.
    #[doc(hidden)]
    pub fn open_by(path: &Path, unpack: impl FnOnce(&mut dyn Read, &File) -> Result<()>) -> Result<Self> {
        let mut file = File::open(path)?;
        let (opened, mut start) = (file.metadata()?, Vec::new());
        (&file).take(Foreign::MAX_MAGIC_LEN as u64).read_to_end(&mut start)?;
        let can_seek = file.stream_position().is_ok();
        let origin = Some(Origin { path: std::path::absolute(path)?, opened }).filter(|_| can_seek);
        if is_compressed(&start) {
            return temporary(origin, |copy| unpack(&mut start.chain(&file), copy));
        }
        if !can_seek {
            return temporary(None, |mut copy| Ok(io::copy(&mut start.chain(&file), &mut copy).map(drop)?));
        }
        let len = file.seek(SeekFrom::End(0))?;
        Ok(Self::new(Contents::File(file), len, origin))
    }

    /// What a file that holds these `bytes` would be.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self> {
        let bytes = bytes.into();
        if is_compressed(&bytes) {
            return temporary(None, |copy| decode(&mut &bytes[..], copy, &DecodeOptions::new()));
        }
        let len = bytes.len() as u64;
        Ok(Self::new(Contents::Bytes(bytes), len, None))
    }
}
