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

#[test]
fn the_command_gives_the_original_or_leaves_the_file_untouched() {
    let mut statuses = [0; 3];
    for seed in 0..40 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let archive = damage::Archive::random(rng);
        let damage = if seed % 2 == 0 { archive.mendable_damage(rng) } else { archive.any_damage(rng) };
        let file = damage::damaged(&archive.file, &damage);
        let folder = Folder::with(&[("a.strz", &file)]);
        let (tested, repaired) = (folder.run("-t a.strz"), folder.run("--repair a.strz"));
        let status = repaired.status.code().unwrap();
        assert!(status == 0 || (status == 2 && seed % 2 == 1), "seed {seed}");
        assert!(folder.read("a.strz") == if status == 0 { &archive.file[..] } else { &file }, "seed {seed}");
        assert_eq!(folder.names(), ["a.strz"]);
        assert_eq!(
            String::from_utf8_lossy(&tested.stderr).contains("--repair can mend"),
            status == 0 && file != archive.file
        );
        assert!(!String::from_utf8_lossy(&repaired.stderr).contains("no parity"), "seed {seed}");
        statuses[status as usize] += 1;
    }
    assert!(statuses[2] > 0);
}

#[test]
fn messages_say_what_was_done_and_what_can_be() {
    let (folder, intact) = damaged(1);
    folder.run("-d a.strz -o out").ends(2, "--repair can mend it");
    folder.run("--repair a.strz").ends(0, "repaired 1 byte in one place");
    folder.write("a.strz", &[&intact[..9999], b"more", &intact[9999..]].concat());
    folder.run("-dc a.strz").ends(2, "--repair can mend it");
    folder.shell("cat a.strz | strz -d").ends(2, "--repair may mend it");
    folder.run("--repair -v a.strz").ends(0, "removed 4 bytes in one place");
    assert!(folder.read("a.strz") == intact);

    let &[.., a, b, c, _] = &record_offsets(&intact)[..] else { panic!("there is parity") };
    folder.write("a.strz", &[&intact[..a], &intact[b..c], &intact[a..b], &intact[c..]].concat());
    folder.run("-t a.strz").ends(2, "out of place");
    folder.run("--repair a.strz").ends(0, "repaired");
    assert!(folder.read("a.strz") == intact);

    folder.shell("strz -1c --parity a | head -c 250000 >cut.strz").ok();
    folder.run("--repair cut.strz").ends(2, "--recover can save what is intact: 200,000 bytes in 2 blocks");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs a file system with extended attributes"]
fn a_repaired_file_keeps_its_extended_attributes() {
    let ((folder, _), mut value) = (damaged(1), [0; 6]);
    rustix::fs::setxattr(folder.path("a.strz"), "user.origin", b"backup", rustix::fs::XattrFlags::empty())
        .unwrap();
    folder.shell("chmod 440 a.strz; strz --repair a.strz").ends(0, "repaired");
    rustix::fs::getxattr(folder.path("a.strz"), "user.origin", &mut value).unwrap();
    assert_eq!(&value, b"backup");
}
