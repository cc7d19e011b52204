//! The five stages of the pipeline, each with its inverse: `rle`, `bwt`, `mtf`, `zero_run` and `huffman`.
//!
//! The stronger codecs put `mixing` in the place of the last three. `classes` splits numbers for either.

pub mod bwt;
pub mod classes;
pub mod huffman;
pub mod mixing;
pub mod mtf;
pub mod rle;
pub mod zero_run;
