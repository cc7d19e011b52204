//! The exit status and the messages tell the truth, and no answer is incomplete in silence.

use crate::common::*;

fn numbers() -> Folder {
    let folder = Folder::with(&[]);
    folder.shell("seq 500000 >n; strz n; strz --format bz2 n; seq 2000 >s; strz s; strz --format bz2 s").ok();
    folder
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_or_full_standard_stream_is_a_failure() {
    let folder = Folder::with(&[("a", b"data"), ("p.strz", &strz::compress(b"data").unwrap())]);
    for command in [
        "strz -c a",
        "strz -dc p.strz",
        "strz -l p.strz",
        "strz --help",
        "strz -V",
        "strz --man",
        "strzgrep --help",
        "strzgrep d a",
    ] {
        let status = if command.starts_with("strzgrep") { 2 } else { 1 };
        folder.shell(&format!("{command} >&-")).ends(status, "Bad file descriptor");
        folder.shell(&format!("{command} >/dev/full")).ends(status, "No space left");
    }
    folder.shell("strz -o out <&-").ends(1, "Bad file descriptor");
    folder.shell("strz -v a <&- >&- 2>&- && strz -t a.strz").ok();
}

#[test]
fn inputs_that_are_related_do_not_seem_to_have_changed() {
    let folder = Folder::with(&[("a", b"data")]);
    folder.shell("for n in $(seq 40); do ln a h$n; done; strz -T8 --rm a h* && strz -t *.strz").ok();
    assert_eq!(folder.names().len(), 41);
    let folder = Folder::with(&[("a", b"data")]);
    folder
        .shell("strz --format bz2 a && strz --rm a && strz -d --rm a.strz a.bz2")
        .ends(1, "a.bz2: a already exists");
    assert_eq!(folder.names(), ["a", "a.bz2"]);
}

#[test]
fn a_new_mode_or_time_is_no_change_of_contents() {
    let folder = Folder::with(&[("a", &prose(1, 1_000_000).repeat(10))]);
    let script = "strz --rm -T1 --sorter dc3 a & until ls .strz-* >/dev/null 2>&1; do :; done; chmod 600 a; touch -c a; wait $!";
    folder.shell(script).ok();
    assert_eq!(folder.names(), ["a.strz"]);
}

#[test]
fn a_search_in_a_file_that_has_lost_its_start_is_an_error() {
    let folder = numbers();
    for name in ["n.strz", "n.bz2", "s.strz", "s.bz2"] {
        let packed = folder.read(name);
        for damaged in [[&[0; 512], &packed[512..]].concat(), packed[..3].to_vec(), packed[100..].to_vec()] {
            folder.write(format!("x-{name}"), &damaged);
            folder.shell(&format!("strzgrep 499999 x-{name}")).ends(2, "stream header");
            strzgrep().arg("499999").feed(&damaged).ends(2, "stream header");
        }
    }
    folder.shell(": >e.bz2; strzgrep x e.bz2").ends(2, "cut short");
    assert_eq!(folder.shell("cp s plain.bz2; strzgrep 1999 plain.bz2").text(), "1999\n");
}

#[test]
fn a_search_fails_on_what_it_does_not_unpack() {
    let folder = numbers();
    folder.write("n.gz", b"\x1f\x8b\x08\0\0\0\0\0");
    folder.link("strzgrep", &["bzgrep"]);
    folder.shell("bzgrep 499999 n.gz").ends(2, "cut short in the gzip data");
    folder.shell(r"printf 'PK\003\004' | strzgrep 499999").ends(2, "zip data");
    folder.shell("tar -cf t n.bz2 s.strz; strzgrep 499999 t").ends(2, "compressed blocks inside it");
}

#[test]
fn every_reading_mode_fails_on_a_stream_behind_other_bytes() {
    let folder = Folder::with(&[(
        "t.bz2",
        &[oracle_bzip(b"one\n", 9), b"junk\n".to_vec(), oracle_bzip(b"two\n", 9)].concat(),
    )]);
    for args in [
        "-dc",
        "-t",
        "-l",
        "-l --json",
        "-d --range 0:",
        "-d --range=-4",
        "-d --range 2:100",
        "--index",
        "-qt",
    ] {
        folder.run(&format!("{args} t.bz2")).ends(2, "more compressed data follows");
    }
}

#[test]
fn recovery_does_not_vouch_for_a_stream_that_it_cannot_read() {
    let stream = strz::compress(b"data").unwrap();
    let in_version = |version: u8| {
        let header = [&stream[..4], &[version], &stream[5..9]].concat();
        [&header[..], &crc32fast::hash(&header).to_le_bytes(), &stream[13..]].concat()
    };
    for second in [in_version(4), in_version(200), in_version(0), oracle_bzip(b"x", 9), stream[..9].to_vec()]
    {
        let output = strz().args(["--recover"]).feed(&[&stream[..], &second].concat());
        assert!(output.ends(2, "may be missing").starts_with(b"data"));
    }
    let output = strz().arg("-t").feed(&in_version(0));
    assert!(!String::from_utf8_lossy(&output.stderr).contains("newer"));
    output.ends(2, "format version 0 is unknown");
}

#[test]
fn stored_text_that_has_lost_its_start_is_not_searched_as_plain_text() {
    let folder = Folder::with(&[]);
    folder
        .shell("seq 500000 | strz --codec store | tail -c +4097 >f.strz; head -c 2000000 f.strz >g.strz")
        .ok();
    for search in ["strzgrep -c '^12$' f.strz", "strzgrep -c '^12$' <f.strz", "strzgrep -c '^12$' g.strz"] {
        folder.shell(search).ends(2, "a stream header is wrong");
    }
}

#[test]
fn a_range_that_covers_a_stream_finds_blocks_of_another_version() {
    let options = strz::Options::new().codec(strz::Codec::Store).block_size(1000);
    let [old, new] = [b'a', b'b'].map(|byte| options.compress(&[byte; 5000]).unwrap());
    let cut = record_offsets(&old)[2];
    let folder = Folder::with(&[("f.strz", &[&old, &new[..cut], &old[cut..]].concat())]);
    for range in ["0:", "0:10000", "5000:", "-5000"] {
        folder.run(&format!("-d --range={range} f.strz")).ends(2, "the end record does not match");
    }
    assert_eq!(folder.run("-d --range=0:5000 f.strz").ok(), [b'a'; 5000]);
}

#[test]
fn recovery_is_not_advised_where_no_block_is_intact() {
    let folder = numbers();
    for name in ["s.strz", "s.bz2"] {
        folder.shell(&format!("head -c 200 {name} >cut; strz -t cut")).ends(2, "no block is intact");
    }
    folder
        .shell("printf X | dd of=n.strz bs=1 seek=99 conv=notrunc; strz -t n.strz")
        .ends(2, "--recover can save");
}

#[test]
fn the_manual_pages_have_the_version_as_their_source_and_name_the_variables() {
    for name in ["strz", "strzgrep"] {
        let page = Folder::with(&[]).shell(&format!("{name} --man")).text();
        assert!(
            page.contains(&format!(".TH {name} 1 \"\" \"{name} 0.1.")) && page.contains("STRZ_NO_SIMD"),
            "{page}"
        );
    }
}
