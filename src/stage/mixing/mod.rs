//! Context mixing: a mixer predicts each bit, and an arithmetic coder writes it.

pub mod arithmetic;
pub mod mixer;
