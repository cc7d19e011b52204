//! Opens the file of `--reference`, in any format that the commands know.

use super::{describe, foreign, shown};
use std::path::Path;
use strz::tools::{Naming, Output, Source, copy, memory};
use strz::{DecodeOptions, Reference};

/// `options` and their `memory_limit` are for unpacking it. The error is a message that names it.
pub fn open(path: &Path, options: &DecodeOptions, memory_limit: Option<u64>) -> Result<Reference, String> {
    let open_unpacker = &|format| foreign::open(format, memory::available(memory_limit));
    let source = Source { naming: Naming::Plain, open_unpacker, options, may_be_plain: false };
    let opened = Reference::open_by(path, |reader, mut file| {
        let output =
            Output { writer: &mut file, await_input: &|| {}, go_on_after: None, checks_indexes: false };
        copy(reader, source, output).map(drop)
    });
    opened.map_err(|error| format!("cannot use {} as the reference: {}", shown(path), describe(&error)))
}
