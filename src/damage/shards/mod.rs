//! Finds the parity groups of a damaged file, and where each of their data shards now lies.

pub mod anchors;
mod crc_collisions;
mod locate;
pub mod parity_groups;
mod rolling_crc;

pub use locate::locate;
