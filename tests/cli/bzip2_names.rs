//! The command under bzip2's names. Tests that need the real bzip2 are ignored unless asked for.

use crate::common::*;

/// A folder whose `bin` has the three links if `linked`.
fn folder(linked: bool) -> Folder {
    let data = prose(1, 250_000);
    let packed = oracle_bzip(&data, 9);
    let folder = Folder::with(&[
        ("w/a", &data),
        ("w/p.bz2", &packed),
        ("w/cut.bz2", &packed[..999]),
        ("bin/.keep", b""),
    ]);
    for name in ["bzip2", "bunzip2", "bzcat"].into_iter().filter(|_| linked) {
        std::os::unix::fs::symlink(program("strz"), folder.path("bin").join(name)).unwrap();
    }
    folder
}

#[test]
#[ignore = "needs bzip2"]
fn scripts_leave_the_same_files_modes_and_exit_codes_as_with_bzip2() {
    const SURVEY: &str =
        r#"echo "exit $?"; for f in *; do stat -c '%n %F %a %h' "$f"; [ -f "$f" ] && cksum "$f"; done; true"#;
    for script in [
        "bzip2 a",
        "bzip2 -k a",
        "bzip2 -c a >b",
        "bzip2 <a >b",
        "bzip2 -1 a",
        "bzip2 --fast --best -9kv a",
        "bzip2 -s a",
        "bzip2 -1s a",
        "chmod 640 a; touch -d @1000000000 a; bzip2 a; stat -c %Y a.bz2",
        "bunzip2 p.bz2",
        "bzip2 -dk p.bz2",
        "bzcat p.bz2 p.bz2 | cksum",
        "bunzip2 -z a",
        "bzcat -t <p.bz2",
        "bzip2 --fast -9 a",
        "bzip2 --best -1 a",
        "mv a .bz2; bzip2 .bz2",
        "mv p.bz2 .bz2; bunzip2 .bz2",
        "bzip2 -t p.bz2",
        "bzip2 -t cut.bz2 p.bz2",
        "bzip2 -td p.bz2",
        "bzip2 -tc p.bz2",
        "bunzip2 cut.bz2",
        "bunzip2 a",
        "bzcat a",
        "bzip2 -dcf a | cksum",
        "bzip2 -df a",
        "bzip2 missing a",
        "bzip2 p.bz2",
        "bzip2 -cf p.bz2",
        "mv a A.BZ2; bzip2 A.BZ2",
        "mv p.bz2 p.tbz2; bunzip2 p.tbz2",
        "mv p.bz2 p.x; bunzip2 p.x",
        "touch a.bz2; bzip2 a",
        "touch a.bz2; bzip2 -f a",
        "ln -s a l; bzip2 l",
        "ln -s a l; bzip2 -f l",
        "ln -s a l; bzip2 -c l >b",
        "ln a h; bzip2 h",
        "ln a h; bzip2 -f h",
        "mkfifo f; timeout 1 cp /dev/null f & bzip2 f",
        "mkdir d; bzip2 d",
        ": >e; bzip2 e",
        ": >e.bz2; bunzip2 e.bz2",
        "bzip2 --bogus a",
        "BZIP2='-1 -k' bzip2 a",
        "BZIP2=-1 BZIP=-3 bzip2 a",
        "BZIP=-1 bzip2 -5 a",
        "mv a ./-a; bzip2 -- -a",
        "bzip2 --repetitive-fast --repetitive-best --exponential a",
        "bzip2 -L >/dev/null",
        "bzip2 -V >/dev/null",
        "tar -cjf t a; rm a; tar -xjf t; rm t",
        "bzgrep -c te p.bz2 a",
    ] {
        let [theirs, ours] =
            [false, true].map(|linked| folder(linked).shell(&format!("cd w; {script}; {SURVEY}")).ok());
        assert_eq!(String::from_utf8_lossy(&ours), String::from_utf8_lossy(&theirs), "{script}");
    }
}

#[test]
fn the_links_write_bz2_and_remove_the_input() {
    let folder = folder(true);
    let data = folder.read("w/a");
    folder.shell("bzip2 -V").text().contains("strz").then_some(()).expect("the link is first on the path");
    folder.shell("BZIP2='-v -s' bzip2 w/a && test ! -e w/a").ends(0, "bzip2: w/a: 250000 -> ");
    assert!(
        folder.read("w/a.bz2").starts_with(b"BZh2")
            && oracle_bunzip(&folder.read("w/a.bz2")).unwrap() == data
    );
    assert!(
        folder.shell("bzcat w/a.bz2 && bunzip2 w/a.bz2 && test ! -e w/a.bz2 && cat w/a").ok()
            == data.repeat(2)
    );
}

#[test]
fn the_faults_of_bzip2_are_not_copied() {
    let folder = folder(true);
    let (data, packed) = (folder.read("w/a"), folder.read("w/p.bz2"));
    folder.write("later.bz2", &[&packed[..], b"BZx", &packed[3..]].concat());
    folder.shell("bunzip2 later.bz2").ends(2, "a stream header is wrong");
    folder.write("tail.bz2", &[&packed[..], b"gap", &packed].concat());
    folder.shell("bzip2 -df tail.bz2").ends(2, &format!("at byte {}", packed.len()));
    assert_eq!(folder.names(), ["bin", "later.bz2", "tail.bz2", "w"]);
    assert!(folder.shell("cat w/a | bzip2 -dcf").ok() == data);
    assert_eq!(folder.shell("echo old >w/cut; bzip2 -df w/cut.bz2; cat w/cut").ok(), b"old\n");
}

#[test]
fn the_format_follows_the_flag_or_the_name_of_the_output() {
    let folder = Folder::with(&[("a", b"data")]);
    folder.shell("strz --format bz2 a && strz a -o b.bz2 && strz --format strz a -o c.bz2").ok();
    assert_eq!(
        ["a.bz2", "b.bz2", "c.bz2"].map(|name| oracle_bunzip(&folder.read(name)).is_ok()),
        [true, true, false]
    );
    folder.run("--codec lz77 a -o d.bz2").ends(1, "the bz2 format has no lz77 codec");
}
