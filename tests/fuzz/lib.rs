//! The checks are those of the seeded mutation tests.
#![allow(dead_code, reason = "the tests use the rest")]

#[path = "../format/forge.rs"]
mod forge;
#[path = "../format/harness.rs"]
mod harness;
#[path = "../format/reference/mod.rs"]
mod reference;

pub use harness::check;

/// Puts the target's valid inputs into its corpus, which is where `cargo fuzz run` looks.
pub fn seed(name: &str) {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name);
    std::fs::create_dir_all(&folder).unwrap();
    let (_, _, seeds) = harness::TARGETS.iter().find(|target| target.0 == name).unwrap();
    for (number, seed) in seeds().iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
    }
}
