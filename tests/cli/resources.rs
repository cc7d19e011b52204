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

#[test]
fn resource_limits_mean_fewer_threads_and_then_a_clear_refusal() {
    let data = log(1, 13_000_000);
    let folder = Folder::with(&[("a", &data)]);
    for limit in ["-d 60000", "-v 90000"] {
        assert!(
            folder.shell(&format!("ulimit {limit}; strz -c -T8 --max --block-size 4M a | strz -d -T8")).ok()
                == data
        );
    }
    folder
        .shell("ulimit -d 60000; strz --max a")
        .ends(1, "one block needs 118 MB of memory, and the limit is 61 MB");
    folder.run("--max --memory 50M a").ends(1, "the limit is 50 MB");
    folder.shell("head -c 20000000 /dev/zero | strz --max | strz -d --memory 50M").ends(1, "one block needs");
    assert_eq!(folder.names(), ["a"]);
}
