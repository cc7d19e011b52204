//! Restores a damaged file from its parity.

mod medium;
mod mender;
mod rebuilder;
mod survey;

pub(super) use mender::Mender;
pub(super) use rebuilder::Rebuilder;

use crate::error::{Result, catching};
use crate::options::DecodeOptions;
use crate::stream::Decoder;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;

/// What [`repair`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repair {
    size: u64,
    mended: Vec<Range<u64>>,
}

impl Repair {
    /// The length of the repaired file.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The stretches of it that were wrong or missing, in order. There are none if the file was intact.
    pub fn mended(&self) -> &[Range<u64>] {
        &self.mended
    }
}

/// Writes what it reads.
struct Tee<R, W>(R, W);

impl<R: Read, W: Write> Read for Tee<R, W> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.write_all(&buffer[..len]).map(|()| len)
    }
}

/// Writes the damaged `.strz` file that is all of `reader` as it was written, byte for byte.
///
/// The file needs [`Options::parity`](crate::Options::parity), unless only its index is damaged. The result is
/// decoded on the way, so that it has passed every checksum. If the damage is more than the parity can mend,
/// the error is [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), and what was written is of no use.
///
/// ```
/// let intact = strz::Options::new().parity(5).compress(b"banana")?;
/// let (mut damaged, mut repaired) = (intact.clone(), Vec::new());
/// damaged[20] ^= 1;
/// let repair = strz::repair(std::io::Cursor::new(damaged), &mut repaired, &strz::DecodeOptions::new())?;
/// assert_eq!((repaired, repair.mended()[0].clone()), (intact, 20..21));
/// # Ok::<(), strz::Error>(())
/// ```
pub fn repair(reader: impl Read + Seek, mut writer: impl Write, options: &DecodeOptions) -> Result<Repair> {
    catching(|| {
        let mut mender = Mender::new(reader, options.resources)?;
        let mut rebuilder = Rebuilder::new(&mut mender);
        crate::base::input::copy_all(
            &mut Decoder::with_options(Tee(&mut rebuilder, &mut writer), options),
            &mut io::sink(),
        )?;
        writer.flush()?;
        Ok(Repair { size: rebuilder.written, mended: rebuilder.mended })
    })
}
