//! `--verify`: when it is on, what it catches, and what it costs.

use crate::common::*;
use std::process::Command;

const KINDS: [&str; 12] = [
    "--codec bwt",
    "--codec lz77",
    "--codec lzw",
    "--codec cm",
    "--codec auto",
    "--codec store",
    "--max --codec lz77",
    "--extreme",
    "--format bz2",
    "--long",
    "--long --codec store",
    "--long=100k --parity --codec cm",
];

/// Cargo's build for the tests, under this name, in which a bit of each block flips before it is compressed.
#[cfg(feature = "internals")]
fn with_bad_memory(folder: &Folder, name: &str, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_strz"));
    #[cfg(unix)]
    std::os::unix::process::CommandExt::arg0(&mut command, name);
    command.env("STRZ_FLIP_A_BIT", "1").current_dir(folder.path("")).args(args.split_whitespace());
    command
}

/// The least `--memory` with which `args` succeed.
fn least_memory(folder: &Folder, args: &str) -> usize {
    let limits: Vec<usize> = (1..400).map(|step| step * 250_000).collect();
    limits[limits.partition_point(|limit| !folder.run(&format!("{args} --memory {limit}")).status.success())]
}

#[test]
fn it_changes_no_byte() {
    // A compressed file among the data needs the mask.
    let nested = strz::compress(&noise(2, 150_000)).unwrap();
    let folder = Folder::with(&[("a", &[patchwork(1, 250_000), nested, log(1, 60_000).repeat(3)].concat())]);
    for kind in KINDS {
        let plain = folder.run(&format!("{kind} -1 -c a")).ok();
        assert!(folder.run(&format!("{kind} -1 -c a --verify")).ok() == plain, "{kind}");
    }
}

#[test]
#[cfg(feature = "internals")]
fn a_mismatch_keeps_the_input_and_leaves_no_output() {
    let data = log(1, 350_000);
    let folder = Folder::with(&[("a", &data)]);
    for kind in KINDS {
        for threads in [1, 3] {
            let mut command = with_bad_memory(&folder, "strz", &format!("{kind} -1 -T{threads} --rm a"));
            command
                .feed(b"")
                .ends(3, "a: verification failed: a compressed block does not decode to its input");
            assert!(folder.names() == ["a"] && folder.read("a") == data, "{kind}");
        }
    }
}

#[test]
#[cfg(feature = "internals")]
#[cfg(unix)]
fn it_is_on_where_the_input_is_to_go() {
    for (name, args, is_on) in [
        ("strz", "a", false),
        ("strz", "--verify a", true),
        ("strz", "--verify -c a b", true),
        ("strz", "--verify --no-verify a", false),
        ("strz", "--rm a", true),
        ("strz", "--rm a b", true),
        ("strz", "--rm -c a", false),
        ("strz", "--rm --no-verify a", false),
        ("strz", "--rm --no-verify --verify a", true),
        ("bzip2", "a", true),
        ("bzip2", "-k a", false),
        ("bzip2", "-c a", false),
        ("bzip2", "", false),
        ("bzip2", "--no-verify a", false),
    ] {
        let folder = Folder::with(&[("a", b"one text"), ("b", b"another")]);
        let status = with_bad_memory(&folder, name, args).feed(b"piped").status;
        assert_eq!(status.code(), Some(if is_on { 3 } else { 0 }), "{name} {args}");
        assert!(!is_on || folder.names() == ["a", "b"], "{name} {args}");
    }
}

#[test]
#[cfg(feature = "internals")]
fn what_fits_without_it_fits_with_it() {
    let folder = Folder::with(&[("a", &log(1, 1_000_000))]);
    for kind in ["--codec bwt", "--codec lz77", "--codec cm", "--format bz2", "--long"] {
        let limit = least_memory(&folder, &format!("{kind} -c a"));
        let args = format!("{kind} -c a --verify --memory {limit}");
        assert!(folder.run(&args).ok() == folder.run(&format!("{kind} -c a")).ok(), "{kind}");
        with_bad_memory(&folder, "strz", &args).feed(b"").ends(3, "verification failed");
    }
}
