//! Fuzzes the target that `STRZ_FUZZ` names. But for `libbz2`, the checks are those of the seeded mutation tests.
#![no_main]
#![allow(non_snake_case, dead_code, reason = "the sources of the tests and of libbz2 are included whole")]

#[path = "../format/bz2_checksums.rs"]
mod bz2_checksums;
#[path = "../format/forge.rs"]
mod forge;
#[path = "../common/hard.rs"]
mod hard;
#[path = "../format/harness.rs"]
mod harness;
#[path = "../format/readers.rs"]
mod readers;
#[path = "../format/reference/mod.rs"]
mod reference;

#[path = "../../bindings/libbz2/src/buffer.rs"]
mod buffer;
#[path = "../../bindings/libbz2/src/code.rs"]
mod code;
#[path = "../../bindings/libbz2/src/compress.rs"]
mod compress;
#[path = "../../bindings/libbz2/src/decompress.rs"]
mod decompress;
#[path = "../../bindings/libbz2/src/file.rs"]
mod file;
#[path = "../../bindings/libbz2/src/host.rs"]
mod host;
#[path = "../../bindings/libbz2/src/stdio.rs"]
mod stdio;
#[path = "../../bindings/libbz2/src/stream.rs"]
mod stream;

mod libbz2;

use std::sync::LazyLock;

static TARGET: LazyLock<String> =
    LazyLock::new(|| std::env::var("STRZ_FUZZ").expect("STRZ_FUZZ names a target"));

/// Puts the target's valid inputs into its corpus.
fn seed() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(&*TARGET);
    let source = if *TARGET == "libbz2" { "bz2" } else { &TARGET };
    let (_, _, seeds) = harness::TARGETS.iter().find(|target| target.0 == source).expect("the target exists");
    std::fs::create_dir_all(&folder).unwrap();
    for (number, seed) in seeds().iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: seed(), |input: &[u8]| match TARGET.as_str() {
    "libbz2" => libbz2::check(input),
    name => harness::check(name, input),
});
