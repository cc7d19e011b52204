//! The reversible steps that the codecs are made of, each with its inverse.

pub mod arithmetic;
pub mod bwt;
pub mod classes;
pub mod filter;
pub mod huffman;
pub mod mixer;
pub mod mtf;
pub mod programs;
pub mod raster;
pub mod regions;
pub mod repeats;
pub mod rle;
pub mod words;
pub mod zero_run;
