//! A slow, plain decoder that follows `format-spec.md` section by section. It shares no code with `src/`.

mod bwt;
mod cm;
mod container;
mod conventions;
mod delta;
mod extreme;
mod extreme_runs;
mod extreme_tokens;
mod fields;
mod linked;
mod lz;
#[allow(dead_code, reason = "only the test of the specification repairs")]
pub mod parity;
pub mod search_index;
mod shared;
mod styles;

pub use container::{decode_file, decode_file_with, decode_payload};
pub use delta::decode as decode_delta;
pub use linked::decode as decode_linked;

use std::cell::RefCell;
use std::collections::BTreeSet;

/// Why the input was rejected.
pub type Outcome<T> = Result<T, &'static str>;

fn reject_if(condition: bool, reason: &'static str) -> Outcome<()> {
    if condition { Err(reason) } else { Ok(()) }
}

thread_local! {
    /// The features of the format that this thread has decoded, so that tests can check what they cover.
    pub static SEEN: RefCell<BTreeSet<&'static str>> = const { RefCell::new(BTreeSet::new()) };
}

fn saw(condition: bool, feature: &'static str) {
    if condition {
        SEEN.with_borrow_mut(|seen| seen.insert(feature));
    }
}
