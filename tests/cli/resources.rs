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
    folder.shell("ulimit -d 60000; strz --max a").ends(1, "MB of memory, and the limit is 61 MB");
    folder.run("--max --memory 50M a").ends(1, "the limit is 50 MB");
    folder.shell("head -c 20000000 /dev/zero | strz --max | strz -d --memory 50M").ends(1, "one block needs");
    assert_eq!(folder.names(), ["a"]);
}

/// Runs `script` under rising limits of both kinds, in kB. Each run gives what it gives without a limit, or
/// is refused by the estimate and leaves nothing behind; and once one passes, so do all that follow.
fn sweep(folder: &Folder, script: &str, limits: impl Iterator<Item = usize> + Clone) {
    let before = folder.names();
    let run = |limit: &str| {
        // The limit is for the program alone, and not for the shell's pipes.
        let output = folder.shell(&format!("limited() {{ ({limit} exec \"$@\"); }}; {script}"));
        let mut made = folder.names();
        made.retain(|name| !before.contains(name));
        let contents: Vec<_> = made.iter().map(|name| crc32fast::hash(&folder.read(name))).collect();
        made.iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
        (output, made, contents)
    };
    let (expected, expected_names, expected_contents) = run("");
    assert!(expected.status.success(), "{script}");
    for kind in ["-d", "-v"] {
        let mut has_passed = false;
        // The program's code and libraries count as address space.
        for limit in limits.clone().map(|limit| limit + if kind == "-v" { 14_000 } else { 0 }) {
            let (output, names, contents) = run(&format!("ulimit {kind} {limit};"));
            let context =
                format!("ulimit {kind} {limit}; {script}: {}", String::from_utf8_lossy(&output.stderr));
            if output.status.success() {
                assert!(
                    output.stdout == expected.stdout
                        && (&names, &contents) == (&expected_names, &expected_contents),
                    "{context}"
                );
                has_passed = true;
            } else {
                let status = if script.contains("strzgrep") { 2 } else { 1 };
                assert!(!has_passed && output.status.code() == Some(status), "{context}");
                // The length of a line is not known beforehand.
                let refusal = if status == 2 { "MB of memory" } else { "MB of memory, and the limit is" };
                assert!(context.contains(refusal), "{context}");
                assert!(names.iter().all(|name| expected_names.contains(name)), "{context}");
            }
        }
        assert!(has_passed, "{kind}: {script}");
    }
}

/// Blocks that are ordinary, incompressible, hard to sort, and all runs.
fn awkward(len: usize) -> Vec<u8> {
    [log(1, len), noise(1, len), fibonacci(len), b"ab".repeat(len / 2), vec![0; 3 * len], log(2, len)]
        .concat()
}

fn sweep_every_mode(limits: impl Iterator<Item = usize> + Clone) {
    let folder = Folder::with(&[("m", &awkward(950_000))]);
    folder.shell("strz m -o p.strz && strz m -o p.bz2 && strz --codec auto m -o auto.strz && strz --fields m -o fields.strz").ok();
    for args in [
        "m",
        "--format bz2 m",
        "--sorter dc3 m",
        "--codec auto m",
        "--codec cm m",
        "--codec lzw m",
        "--fields --verify m",
        "-t fields.strz",
        "--verify m",
        "--verify --format bz2 m",
        "--verify --long --codec lz77 m",
        "--analyze --long=1M m",
        "-t auto.strz",
    ] {
        sweep(&folder, &format!("limited strz -T4 {args}"), limits.clone());
    }
    for packed in ["p.strz", "p.bz2"] {
        for program in [
            "strz -T4 -d",
            "strz -T4 -t",
            "strz -T4 -l",
            "strz -T4 -d --range 1M:3M",
            "strz -T4 --recover",
            "strzgrep -c GET",
        ] {
            sweep(&folder, &format!("limited {program} {packed}"), limits.clone());
        }
    }
    sweep(&folder, "limited strzgrep -c GET m", limits);
}

#[test]
fn every_mode_succeeds_or_names_its_need() {
    sweep_every_mode([1000, 9000, 21_000, 37_000, 60_000, 420_000].into_iter());
}

#[test]
#[ignore = "slow"]
fn every_mode_succeeds_or_names_its_need_in_fine_steps() {
    sweep_every_mode(
        (1000..30_000)
            .step_by(1500)
            .chain((30_000..120_000).step_by(7000))
            .chain([350_000, 400_000, 600_000]),
    );
}

#[test]
#[ignore = "slow"]
fn large_blocks_succeed_or_name_their_need() {
    let folder = Folder::with(&[("m", &awkward(4_000_000))]);
    let limits = (10_000..220_000).step_by(13_000);
    for codec in ["bwt", "cm", "lz77", "extreme"] {
        let options = format!("--block-size 4M --codec {codec}");
        folder.shell(&format!("strz -f {options} m -o p.strz")).ok();
        for script in [&format!("strz -T3 {options} m"), "strz -T3 -t p.strz", "strzgrep -c GET p.strz"] {
            sweep(&folder, &format!("limited {script}"), limits.clone());
        }
    }
}

#[test]
fn small_files_side_by_side_share_the_limit() {
    let folder = Folder::with(&[("s", &log(1, 800_000)), ("t", &fibonacci(800_000))]);
    folder
        .shell("for n in 1 2 3; do yes abcd | head -c 16777216 | strz --block-size 16MiB >$n.strz; done")
        .ok();
    sweep(&folder, "limited strz -T3 -df 1.strz 2.strz 3.strz", (30_000..=330_000).step_by(60_000));
    sweep(&folder, "limited strz -T3 -c s t s t", (10_000..=80_000).step_by(10_000));
}

#[test]
fn a_search_keeps_little_for_each_selected_line() {
    let script = "yes '' | head -c 67108864 | strz --codec lz77 --block-size 16MiB | (ulimit -d 120000; strzgrep -c '')";
    assert_eq!(Folder::with(&[]).shell(script).text().trim(), "67108864");
}

#[test]
fn a_stack_of_128_kilobytes_suffices() {
    let folder = Folder::with(&[]);
    let script = "set -e; yes '2026-01-01 service ok' | head -c 3000000 >log; ulimit -s 128
        for options in '--sorter dc3' '--format bz2' '--max --codec lz77' '--max --long' --extreme --parity; do
            strz -T1 $options -c log >packed && strz -T1 -d <packed | cmp - log && strzgrep -q 'ser.ice' packed
        done
        printf X | dd of=packed bs=1 seek=30 conv=notrunc status=none
        strz --recover -c packed | cmp - log; strz --repair packed
        strz -T1 --analyze log; strz --help; strz --man";
    folder.shell(script).ok();
}

#[test]
fn a_line_that_does_not_fit_is_named_as_the_cause() {
    let script = "head -c 200000000 /dev/zero | strz --codec lz77 | (ulimit -d 90000; strzgrep -c '')";
    Folder::with(&[]).shell(script).ends(2, "a line has at least");
}

#[test]
fn many_small_streams_are_repaired_within_the_estimate() {
    let stream = |number| strz::Options::new().parity(5).compress(&log(number, 100)).unwrap();
    let mut file = (0..20).flat_map(stream).collect::<Vec<_>>().repeat(500);
    file[60] ^= 1;
    let folder = Folder::with(&[("m", &file)]);
    for mode in ["--repair", "--recover"] {
        sweep(&folder, &format!("limited strz -T1 {mode} -c m"), (20_000..=100_000).step_by(20_000));
    }
}
