//! The reversible steps that the codecs are made of, each with its inverse.

pub mod arithmetic;
pub mod bwt;
pub mod classes;
pub mod huffman;
pub mod mtf;
pub mod rle;
pub mod zero_run;
