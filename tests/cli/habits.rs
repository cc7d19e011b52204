//! Flags and scripts that people bring from xz, zstd and bzip2 do what they mean, or say that they do not.

use crate::common::*;

#[test]
fn a_flag_that_means_something_else_here_is_refused() {
    let folder = Folder::with(&[("a", b"data")]);
    for (args, advice) in [
        ("-11", "no level 11"),
        ("-k22", "use --max or --extreme"),
        ("-10", "no level 10"),
        ("--long=27", "use --long=128MiB"),
        ("--rm -o a.gz", "a format that strz does not write"),
        ("--recompress -o a.ZST", "give --format"),
    ] {
        folder.run(&format!("{args} a")).ends(1, advice);
    }
    folder.shell("STRZ_OPT=-19 strz a").ends(1, "no level 19");
    assert_eq!(folder.names(), ["a"]);
    folder.link("strz", &["bzip2"]);
    for quiet in
        ["strz -T16 -c a", "bzip2 -11 -c a", "strz -c a | strz -d -19", "strz --format strz a -o a.gz"]
    {
        assert_eq!(folder.shell(&format!("{quiet} 2>&1 >/dev/null")).text(), "", "{quiet}");
    }
}

#[test]
fn a_level_changes_nothing_about_a_preset() {
    use strz::{Codec, Options};
    let data = log(1, 150_000);
    for (args, options) in [
        ("--max -1", Options::max().level(1)),
        ("--fast --max", Options::max()),
        ("-1e", Options::extreme()),
        ("--extreme --max", Options::extreme()),
        ("--codec lz77 --max", Options::max().codec(Codec::Lz77)),
    ] {
        let output = strz().args(args.split(' ')).feed(&data);
        assert!(output.stderr.is_empty() && output.ok() == options.compress(&data).unwrap(), "{args}");
        assert_eq!(
            strz::Index::scan(&options.compress(&data).unwrap()[..], &Default::default())
                .unwrap()
                .blocks()
                .len(),
            1
        );
    }
}

#[test]
fn no_message_has_a_control_character_of_an_argument() {
    for (mut command, argument) in [
        (strz(), "--a\x1b]0;b\x07"),
        (strz(), "--codec=a\rb"),
        (strz(), "no\u{202e}gpj.exe"),
        (strzgrep(), "--a\x1b]0;b\x07"),
        (strzgrep(), "[[:\x1b:]]"),
    ] {
        let message = String::from_utf8(command.arg(argument).feed(b"").stderr).unwrap();
        assert!(!message.is_empty() && !message.contains(['\x1b', '\x07', '\r', '\u{202e}']), "{message:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn json_has_the_real_names() {
    use std::os::unix::ffi::OsStrExt;
    let names: [&[u8]; 4] = [b"a\nb", b"a\\nb", b"\xff", b"\\xff"];
    let folder = Folder::with(&[]);
    for (name, expected) in
        names.map(std::ffi::OsStr::from_bytes).into_iter().zip(["a\nb", "a\\nb", "\0ff", "\\xff"])
    {
        folder.write(name, &strz::compress(b"x").unwrap());
        for mode in ["--list", "--analyze", "--repair", "--recover -fo out", "--bench --codec store"] {
            let report = folder.command(&format!("--json {mode}")).arg(name).feed(b"").ok();
            let report: serde_json::Value = serde_json::from_slice(&report).unwrap();
            assert_eq!(report.get("file").unwrap_or(&report["files"][0]["file"]), expected, "{mode}");
        }
    }
}

#[test]
fn a_walk_leaves_what_other_programs_have_compressed() {
    let folder = Folder::with(&["a", "b.gz", "c.XZ", "d.zst", "e.bz2"].map(|name| (name, &b"data"[..])));
    folder.run("-r --rm .").ok();
    assert_eq!(folder.names(), ["a.strz", "b.gz", "c.XZ", "d.zst", "e.bz2"]);
    // A copy elsewhere has them all, but not its own outputs of an earlier run.
    let copied =
        folder.shell("strz -r --output-dir copy . && strz -rf --output-dir copy . && ls -A copy | xargs");
    assert_eq!(copied.text(), "a.strz.strz b.gz.strz c.XZ.strz d.zst.strz e.bz2.strz\n");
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
        ("echo 'id=4' | bzgrep -P -c -f - a.bz2 b", "a.bz2:1\nb:0\n"),
        ("bzegrep --perl --regex='b\\Ka' --label=x -H -o - <a.bz2", "x:a\n"),
        ("bzgrep -rPl --exclude=b id .", "./a.bz2\n"),
        (r"bzegrep -l '(ab)\1' b a.bz2", "a.bz2\n"),
    ] {
        assert_eq!(folder.shell(command).text(), output, "{command}");
    }
    assert!(folder.shell("bzgrep -sP absent missing 2>&1").ends(2, "").is_empty());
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
