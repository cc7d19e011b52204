//! Bounded memory.

use crate::common::*;

#[test]
fn a_long_pipe_runs_under_a_cap_on_memory_far_below_its_length() {
    let script = "ulimit -d 90000; head -c 400000000 /dev/zero | strz -T2 | strz -d -T2 | wc -c";
    assert_eq!(Folder::with(&[]).shell(script).text().trim(), "400000000");
}

#[test]
fn bz2_blocks_of_46_mb_in_a_row_stay_within_the_bound() {
    let folder = Folder::with(&[("a.bz2", &oracle_bzip(&vec![0xfb; 45_899_000], 9).repeat(12))]);
    assert_eq!(folder.shell("ulimit -d 48000; strz -dc -T2 a.bz2 | wc -c").text().trim(), "550788000");
}
