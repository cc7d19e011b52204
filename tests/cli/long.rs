//! `--long`, as the commands show it.

use crate::common::*;

fn folder() -> (Folder, Vec<u8>) {
    let data = [log(1, 200_000), prose(1, 1_000_000), log(1, 200_000), log(1, 200_000)].concat();
    (Folder::with(&[("a", &data)]), data)
}

#[test]
fn every_command_reads_far_repeats() {
    let (folder, data) = folder();
    folder.run("-k --long a").ok();
    assert!(folder.shell("strz --long <a | cat").ok() == folder.read("a.strz"));
    assert!(folder.shell("strz -t a.strz && cat a.strz | strz -d").ok() == data);
    assert!(folder.run("-l a.strz").text().contains("+long"));
    for script in ["strz -dc --range 1400000:99 a.strz", "cat a.strz | strz -d --range 1400000:99"] {
        assert!(folder.shell(script).ok() == data[1_400_000..][..99]);
    }
    assert!(folder.shell("strzgrep -nb 'GET /l' a.strz").ok() == folder.shell("grep -nb 'GET /l' a").ok());
    assert!(folder.run("--analyze a").text().contains("--long"));
    assert!(folder.run("--bench --long a").text().contains("bwt"));
    folder.run("-c --long --format bz2 a").ends(1, "bz2");
    folder.run("-c --long=3G a").ends(1, "span");
}

#[test]
fn a_span_that_does_not_fit_is_refused_before_any_output() {
    let folder = Folder::with(&[("a", &noise(1, 1 << 20).repeat(100))]);
    assert_eq!(folder.run("-c --long --memory 60M a").ends(1, "needs"), b"");
    folder.run("--long a").ok();
    assert_eq!(folder.run("-dc --memory 60M a.strz").ends(1, "needs"), b"");
}
