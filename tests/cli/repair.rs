//! `--parity` and `--repair`.

use crate::common::*;
use std::os::unix::fs::MetadataExt;

/// The folder has the file with `len` bytes wiped. The intact file comes with it.
fn damaged(len: usize) -> (Folder, Vec<u8>) {
    let folder = Folder::with(&[("a", &noise(1, 500_000))]);
    folder.shell("cat a | strz --parity | cat >a.strz; chmod 640 a.strz").ok();
    let (intact, mut file) = (folder.read("a.strz"), folder.read("a.strz"));
    file[..len].iter_mut().for_each(|byte| *byte = !*byte);
    folder.write("a.strz", &file);
    (folder, intact)
}

#[test]
fn repairs_in_place_through_a_link_or_elsewhere() {
    let (folder, intact) = damaged(9000);
    folder.run("-t a.strz").ends(2, "--repair can mend it");
    assert!(folder.run("--recover -c a.strz").ends(0, "nothing was lost") == folder.read("a"));
    assert!(folder.shell("cat a.strz | strz --repair").ends(0, "9,000 bytes") == intact);
    folder.run("--repair a.strz -o a").ends(1, "already exists");
    folder.run("--repair a.strz -o b.strz").ok();
    assert!(folder.read("b.strz") == intact && folder.read("a.strz") != intact);

    let report: serde_json::Value =
        serde_json::from_slice(&folder.shell("ln -s a.strz link; strz --repair --json link").ok()).unwrap();
    assert_eq!(report["mended"], serde_json::json!([{"offset": 0, "size": 9000}]));
    assert!(folder.read("a.strz") == intact && folder.path("link").is_symlink());
    assert_eq!(folder.path("a.strz").metadata().unwrap().mode() & 0o777, 0o640);
    assert!(folder.run("-l a.strz").text().contains("+parity("));
}

#[test]
fn an_intact_or_hopeless_file_is_left_alone() {
    for (len, status, message) in [(0, 0, "intact"), (90_000, 2, "--recover")] {
        let (folder, _) = damaged(len);
        let state =
            || (folder.read("a.strz"), folder.path("a.strz").metadata().unwrap().ino(), folder.names());
        let before = state();
        folder.run("--repair a.strz").ends(status, message);
        assert!(state() == before);
    }
    let (folder, intact) = damaged(0);
    folder.write("a.strz", &intact[..400_000]);
    folder.run("-t a.strz").ends(2, "--repair cannot mend it");
    assert_eq!(folder.run("--repair -c a.strz").ends(2, "--recover"), b"");
    folder.run("-c --parity --format bz2 a").ends(1, "bz2");
    folder.run("-c --parity=0 a").ends(1, "between 1 and 100");
}
