//! The writing of each format: a state machine that cuts the input into blocks, has the workers compress them, and
//! frames the results in order. It does no I/O.

mod block_writer;
mod bz2_writer;
mod framer;
mod outbox;
mod rsyncable;
mod strz_writer;
mod verify;

pub use block_writer::{BlockWriter, Goal};
pub use framer::Framer;
pub use outbox::Outbox;

use crate::format::Format;
use crate::options::Parameters;

/// The writer for the format that `parameters` name.
pub fn writer_for(parameters: Parameters) -> Box<dyn BlockWriter> {
    match parameters.format {
        Format::Strz => Box::new(strz_writer::StrzWriter::new(parameters)),
        Format::Bz2 => Box::new(bz2_writer::Bz2Writer::new(parameters)),
    }
}
