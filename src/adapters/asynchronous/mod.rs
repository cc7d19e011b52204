//! The adapters for tokio. A poll only copies bytes: all else happens in steps on another thread.

mod decoder;
mod encoder;
mod offload;

pub use decoder::AsyncDecoder;
pub use encoder::AsyncEncoder;

/// A poll copies about this much at most, and an encoder's buffers are this long.
const BUFFER_LEN: usize = 256 << 10;
