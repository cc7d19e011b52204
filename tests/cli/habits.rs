//! Flags and scripts that people bring from xz, zstd and bzip2 do what they mean, or say that they do not.

use crate::common::*;

#[test]
fn a_flag_that_means_something_else_here_gets_a_warning() {
    let folder = Folder::with(&[("a", b"data")]);
    for (args, status, advice) in [
        ("--extreme -9", 0, "shrinks the blocks of --extreme to 900 kB"),
        ("--max --best", 0, "leave it out"),
        ("--extreme --max", 0, "leave --max out"),
        ("--codec lz77 --max", 0, "use --max --codec lz77"),
        ("-11", 0, "no level 11"),
        ("-k22", 0, "use --max or --extreme"),
        ("-10", 1, "no level 10"),
        ("--long=27", 1, "use --long=128MiB"),
    ] {
        folder.run(&format!("-c {args} a")).ends(status, advice);
    }
    folder.link("strz", &["bzip2"]);
    for quiet in ["strz -9 --max", "strz --max --codec lz77", "strz -T16", "strz -q -11", "bzip2 -11"] {
        assert_eq!(folder.shell(&format!("{quiet} -c a 2>&1 >/dev/null")).text(), "", "{quiet}");
    }
}

#[test]
fn a_walk_leaves_what_other_programs_have_compressed() {
    let folder = Folder::with(&["a", "b.gz", "c.XZ", "d.zst", "e.bz2"].map(|name| (name, &b"data"[..])));
    folder.run("-r --rm .").ok();
    assert_eq!(folder.names(), ["a.strz", "b.gz", "c.XZ", "d.zst", "e.bz2"]);
}

#[test]
fn the_start_of_a_magic_is_copied_unless_it_is_named_as_compressed() {
    for start in [&b"B"[..], b"BZ", b"BZh", b"\x93ST"] {
        assert_eq!(strz().arg("-dcf").feed(start).ok(), start);
        Folder::with(&[("a.bz2", start)]).run("-dcf a.bz2").ends(2, "cut short");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_input_is_no_empty_file_under_any_name() {
    let folder = Folder::with(&[]);
    for name in ["/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"] {
        folder.shell(&format!("strz -c {name} <&-")).ends(1, "Bad file descriptor");
        folder.shell(&format!("strzgrep x {name} <&-")).ends(2, "Bad file descriptor");
    }
    folder.shell("strz -c /dev/null <&- | strz -t").ok();
}

#[test]
#[cfg(target_os = "linux")]
fn as_bzgrep_it_hands_to_grep_what_it_cannot_do() {
    let folder = Folder::with(&[("a.bz2", &oracle_bzip(b"id=42 ok\nabab", 9)), ("b", b"id=7\0 ok\n")]);
    folder.link("strzgrep", &["bzgrep", "bzegrep"]);
    for (command, output) in [
        (r"bzgrep -oP 'id=\K\d+' a.bz2", "42\n"),
        ("bzgrep -I ok a b", "a.bz2:id=42 ok\n"),
        ("bzgrep ok -d skip -c <a.bz2", "1\n"),
        (r"bzgrep -n -e '\(ab\)\1' a.bz2", "2:abab\n"),
        (r"bzegrep -l '(ab)\1' b a.bz2", "a.bz2\n"),
    ] {
        assert_eq!(folder.shell(command).text(), output, "{command}");
    }
    folder.shell("bzgrep -P absent a.bz2").ends(1, "");
    folder.shell("head -c 30 a.bz2 | bzgrep -P absent").ends(2, "cut short");
}

#[test]
fn thousands_of_patterns_that_share_their_starts_select_what_each_does() {
    let names: Vec<_> =
        (0..6000u32).map(|number| format!("Id{:x}", number.wrapping_mul(2_654_435_761) >> 9)).collect();
    let wanted = names.iter().step_by(3).map(|name| name.to_uppercase() + "\n").collect::<String>();
    let folder = Folder::with(&[("all", names.join("\n").as_bytes()), ("wanted", wanted.as_bytes())]);
    for flags in ["-Fi", "-Fiwo", "-Eix"] {
        let expected = folder.shell(&format!("LC_ALL=C grep {flags} -f wanted all")).text();
        assert!(folder.shell(&format!("strzgrep {flags} -f wanted all")).text() == expected, "{flags}");
    }
}
