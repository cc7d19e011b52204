//! Reversible filters, which make some kind of data easier for a codec. Each file is named for what it filters.

pub mod binary;
pub mod dictionary;
pub mod fields;
pub mod programs;
pub mod raster;
pub mod regions;
pub mod repeats;
