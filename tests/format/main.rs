//! Holds the decoder, the specification and the golden files against each other.

#[path = "../common/mod.rs"]
mod common;
mod forge;
mod golden;
mod harness;
mod hostile;
mod reference;
mod specification;
