//! What a caller can choose.

mod decode;
mod encode;
mod parameters;

pub use decode::DecodeOptions;
pub use encode::Options;
pub use parameters::Parameters;
