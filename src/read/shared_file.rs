//! Input that the workers can read for themselves.

use crate::base::memory;
use std::io;
use std::sync::Arc;

type ReadAt = dyn Fn(u64, &mut [u8]) -> io::Result<usize> + Send + Sync;

/// A file that any thread reads at any offset.
#[derive(Clone)]
pub struct SharedFile(Arc<ReadAt>);

impl SharedFile {
    /// `read_at(offset, buffer)` returns how many bytes it has read, which is 0 only at the end.
    pub fn new(read_at: impl Fn(u64, &mut [u8]) -> io::Result<usize> + Send + Sync + 'static) -> Self {
        Self(Arc::new(read_at))
    }

    /// Makes `out` the `len` bytes at `offset`, or as many as there are.
    pub fn read(&self, offset: u64, len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let mut filled = 0;
        while filled < len {
            // It grows with the bytes that really come.
            let output = &mut memory::at_least(out, len.min(2 * filled + (1 << 20)))[filled..];
            match self.0(offset + filled as u64, output) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => filled += read?,
            }
        }
        out.truncate(filled);
        Ok(())
    }
}
