//! `--reference`: every reader takes it, and nothing that the commands do can cost the reference.

use crate::common::*;
use fastrand::Rng;

/// A folder with `old`, `new`, and `new.strz` against the first.
fn versions() -> Folder {
    let old = hard::logs::traces(&mut Rng::with_seed(1), 2_000_000);
    let folder = Folder::with(&[("new", &hard::edited(&mut Rng::with_seed(2), &old, 50)), ("old", &old)]);
    folder.link("strz", &["strzcat"]);
    folder.run("--reference old new").ok();
    folder
}

#[test]
fn a_pipe_and_a_compressed_reference_give_the_same_file_and_leave_nothing() {
    let folder = versions();
    assert!(folder.read("new.strz").len() < 3000);
    let script = "set -e; mkdir tmp; export TMPDIR=$PWD/tmp; strz old; strz --format bz2 old; gzip -k old
        for old in old old.strz old.bz2 old.gz; do
            cat new | strz --patch-from $old | cmp - new.strz; strz -dc --reference=$old new.strz | cmp - new
        done
        cat old | strz -c --reference /dev/stdin new | cmp - new.strz; rmdir tmp";
    folder.shell(script).ok();
    folder
        .shell("head -c 999 old.gz >cut.gz; strz -c --reference cut.gz new")
        .ends(1, "cannot use cut.gz as the reference");
}

#[test]
fn without_its_reference_no_reader_gives_anything() {
    let folder = versions();
    folder.run("--searchable --reference old -o indexed.strz new").ok();
    for (given, words) in [("", "reference is missing"), ("--reference new", "reference is wrong")] {
        for command in [
            "strz -dc",
            "strz -t",
            "strz -d --range 1M:9",
            "strz --recover -c",
            "strzcat",
            "strz --recompress -c",
        ] {
            assert!(
                folder.shell(&format!("{command} {given} new.strz")).ends(1, words).is_empty(),
                "{command}"
            );
        }
        for file in ["new.strz", "indexed.strz"] {
            assert!(folder.shell(&format!("strzgrep {given} quetzal {file}")).ends(2, words).is_empty());
        }
        folder.shell(&format!("strz -d --rm {given} -o back new.strz")).ends(1, words);
        folder.shell("test -e new.strz && ! test -e back").ok();
    }
    folder.run("-dc --reference lost new.strz").ends(1, "cannot use lost as the reference");
}

#[test]
fn listing_and_repair_work_without_it() {
    let (folder, old) = (versions(), hard::logs::traces(&mut Rng::with_seed(1), 2_000_000));
    let checksum = format!("{:08x}", crc32fast::hash(&old));
    assert!(folder.run("-l new.strz").text().contains(&format!("B,{checksum})")));
    let listed: serde_json::Value =
        serde_json::from_slice(&folder.shell("cat new.strz | strz -l --json").ok()).unwrap();
    assert_eq!(listed["references"], serde_json::json!([{"size": old.len(), "checksum": checksum}]));
    let script = "set -e; strz -f --parity --reference old new; cp new.strz intact; strz -q --repair new.strz
        printf XY | dd of=new.strz bs=1 seek=99 conv=notrunc; strz --repair new.strz; cmp new.strz intact";
    folder.shell(script).ok();
}

#[test]
fn recompressing_makes_the_file_independent_though_it_grows() {
    versions().shell("strz --recompress --rm --reference old new.strz && strz -dc new.strz | cmp - new").ok();
}

#[test]
fn the_reference_is_never_removed_or_replaced() {
    let folder = versions();
    folder.shell("set -e; cp old kept; ln -s old link; cp new.strz old.strz; strz -o packed.strz old").ok();
    for script in [
        "strz -df --reference old -o old new.strz",
        "strz -df --reference link -o link new.strz",
        "strz -df --reference link old.strz",
        "strz -f --reference old -o link new",
        "strz -c --reference old new >>old",
        "strz --recover -f --reference old -o old new.strz",
        "strz --recompress --max --rm --reference packed.strz packed.strz",
    ] {
        folder.shell(script).ends(1, "would replace the reference");
    }
    for script in
        ["strz -f --rm --reference link old", "strz -d --rm -o back --reference packed.strz packed.strz"]
    {
        folder.shell(script).ends(1, "is the reference");
    }
    folder.shell("cmp old kept && strz -dc packed.strz | cmp - kept").ok();
}

#[test]
fn no_output_is_left_if_the_reference_changes_meanwhile() {
    let folder = versions();
    // The pipe holds far less than the input, so strz is at work when the reference changes.
    let script = "(cat new; echo more >>old; cat new) | strz --reference old -o twice.strz";
    folder.shell(script).ends(1, "reference has changed");
    folder.shell("! test -e twice.strz && strz -f --rm --reference old new && ! test -e new").ok();
}

#[test]
fn what_cannot_go_with_it_is_refused() {
    let folder = versions();
    for (flag, words) in
        [("--format bz2", "cannot hold"), ("--long", "--long does not go"), ("--bench", "neither")]
    {
        folder.run(&format!("-c {flag} --reference old new")).ends(1, words);
    }
    folder.shell("STRZ_OPT=--long strz -c --reference old new | cmp - new.strz").ok();
}
