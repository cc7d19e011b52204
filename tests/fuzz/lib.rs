//! The checks are those of the seeded mutation tests.
#![allow(dead_code, reason = "the tests use the rest")]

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

pub use bz2_checksums::mended as with_bz2_checksums;
pub use harness::check;

/// Puts the target's valid inputs into its corpus, which is where `cargo fuzz run` looks.
pub fn seed(name: &str) {
    seed_from(name, name);
}

/// The same with the inputs of the target `source`.
pub fn seed_from(name: &str, source: &str) {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name);
    std::fs::create_dir_all(&folder).unwrap();
    let (_, _, seeds) = harness::TARGETS.iter().find(|target| target.0 == source).unwrap();
    for (number, seed) in seeds().iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
    }
}
