//! Bounded memory.

use crate::common::*;

#[test]
fn a_long_pipe_runs_under_a_cap_on_memory_far_below_its_length() {
    let script = "ulimit -d 90000; head -c 400000000 /dev/zero | strz -T2 | strz -d -T2 | wc -c";
    assert_eq!(Folder::with(&[]).shell(script).text().trim(), "400000000");
}
