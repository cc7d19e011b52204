//! Repair and recovery of damaged files. No offset in such a file is trusted, since bytes may have moved.
//!
//! | Module | Job |
//! |---|---|
//! | `survey` | Finds every header whose checksum holds |
//! | `shards` | Sorts the parity records into their groups, and finds where each data shard now lies |
//! | `plan` | Rebuilds the lost shards, and tells which streams are complete and what else the file holds |
//! | `repair` | Writes the complete streams, if they account for the whole file |
//! | `recover` | Writes what they hold, and every other intact block |
//! | `rules` | The thresholds by which all of these judge, each with its reason |

mod damaged_file;
mod plan;
mod recover;
mod repair;
mod rules;
mod shards;
mod survey;

pub use recover::{Loss, Recovery, recover};
#[cfg(feature = "cli")]
pub use repair::parity_records;
pub use repair::{Repair, repair};
