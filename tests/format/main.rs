//! Holds the decoder, the specification and the golden files against each other.

mod bz2_checksums;
#[path = "../common/mod.rs"]
mod common;
mod delta;
mod every_reader;
mod extreme;
mod fields;
mod forge;
mod golden;
mod harness;
mod hostile;
mod identifiers;
mod pairs;
mod readers;
mod reference;
mod searchable;
mod specification;
mod unsorted;

use common::hard;
