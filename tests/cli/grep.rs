//! `strzgrep`. The test that needs GNU grep is ignored unless asked for.

use crate::common::*;
use strz::Options;

const TEXT: &str = "Alpha beta\n\nalphabet soup, 1+1\nbeta-gamma beta\nÜber über\nlast";

fn folder(pack: fn(&[u8]) -> Vec<u8>) -> Folder {
    let long = [prose(1, 9000), TEXT.into()].concat();
    Folder::with(&[("a", &pack(TEXT.as_bytes())), ("d/long", &pack(&long)), ("empty", &pack(b""))])
}

fn tiny_blocks(data: &[u8]) -> Vec<u8> {
    Options::new().block_size(1000).compress(data).unwrap()
}

#[test]
#[ignore = "needs GNU grep"]
fn prints_what_grep_prints() {
    let folders = [folder(<[u8]>::to_vec), folder(tiny_blocks), folder(|data| oracle_bzip(data, 1))];
    folders.iter().for_each(|folder| _ = folder.shell("ln -s ../a d/link; ln -s .. d/loop").ok());
    for args in [
        "beta a",
        "-n -b beta a d/long",
        "-c beta a empty d/long",
        "-l soup a empty d/long",
        "-v beta a",
        "-vc te d/long",
        "-i ALPHA a",
        "-w beta a",
        "-wi alpha a",
        "-o -b 'a|al|alp' a",
        "-on -e bet -e beta a",
        "-m2 -n te d/long",
        "-m1 -c beta a",
        "-m0 beta a",
        "-q beta missing a",
        "-q absent a",
        "beta missing a",
        "-H last a",
        "-h last a d/long",
        "-r soup d",
        "-r gamma d/long",
        "-rl Über | sort",
        "'' a",
        "-n '^$' a",
        "-e -gamma a",
        "-ov beta a",
        "-i über a",
        "-o '.ber' a",
        "--color=always -nbH beta a",
        "--color=always -c t a a",
        "--color -o beta a",
        "'(' a",
        "beta d",
        "beta - <a",
        "-H beta <a",
        "\"$(printf 'soup\\nlast')\" a",
        "-n 'ta$' d/long",
        "-w '' a",
        "-A1 -B2 -C9 -n soup a d/long",
        "-n2 -e=x -e last a",
        "-L soup a empty d d/long",
        "-m0 -L beta a",
        "-s beta missing a",
        "-c -f /dev/null a",
        "-v -f /dev/null a",
        "-f - a </dev/null",
        "-H --label=in beta <a",
        "-rlZ --include='l*' --exclude='[!l]*' soup",
        "-rl --exclude=a --include='?' --exclude='{a,b}' soup | sort",
        "-rl --exclude-dir=d/ soup .",
        "-l --exclude=long --exclude='[[:digit:]]' soup a d/long",
        "-Rl soup | sort",
        "-rl soup | sort",
        "-d skip -c soup d a",
        "-d recurse -l soup d",
        "-D skip -c soup /dev/null a",
        "--color=yes beta a",
        "-m -1 --line-buffered --coun beta a",
    ] {
        for locale in ["C", "C.UTF-8"] {
            let run = |folder: &Folder, command: &str| {
                folder.shell(&format!("export LC_ALL={locale}; {command} {args}; echo $?")).stdout
            };
            let expected = String::from_utf8_lossy(&run(&folders[0], "grep -aE")).into_owned();
            folders.iter().for_each(|folder| {
                assert_eq!(
                    String::from_utf8_lossy(&run(folder, "strzgrep -E")),
                    expected,
                    "{args} in {locale}"
                )
            });
        }
    }
}

#[test]
fn finds_lines_and_tells_no_match_from_damage() {
    let folder = folder(tiny_blocks);
    assert_eq!(folder.shell("strzgrep -nF 1+1 a empty").text(), "a:3:alphabet soup, 1+1\n");
    folder.shell("strzgrep absent d/long").ends(1, "");
    let mut packed = folder.read("d/long");
    packed[900] ^= 1;
    strzgrep().arg("absent").feed(&packed).ends(2, "block 1");
    folder.shell("strzgrep t a >>a").ends(2, "also the output");
    folder.shell("strzgrep").ends(2, "no pattern");
}

#[test]
fn a_cut_file_gives_its_count_and_an_error() {
    let packed = tiny_blocks(&b"line\n".repeat(1000));
    assert_eq!(
        strzgrep().args(["-c", "line"]).feed(&packed[..record_offsets(&packed)[3] + 9]).ends(2, "cut short"),
        b"600\n"
    );
}

#[test]
fn hard_patterns_work_or_are_refused() {
    let words: String = (0..10_000).map(|number| format!("word{}x\n", number * 7919)).collect();
    let folder =
        Folder::with(&[("words", words.as_bytes()), ("a", &tiny_blocks("é word7919x\nword1x\n".as_bytes()))]);
    let run = |args: &str| folder.shell(&format!("LC_ALL=C.UTF-8 strzgrep {args} a"));
    for args in ["-cFf words", "-ciwFf words", r"-Ec '^\w{1,255} '", "-c '^[[:alpha:]] '"] {
        assert_eq!(run(args).text(), "1\n", "{args}");
    }
    run(r"-E '(\w{999}){999}'").ends(2, "too large");
    run(r"-E '(a)\1'").ends(2, "back-references");
    run(r"-G '\(a\)\1'").ends(2, "back-references");
}

#[test]
fn each_dialect_is_what_its_name_says() {
    let folder = Folder::with(&[("a", &tiny_blocks(b"error\nwarning\n/a?id=1\n/id=1\n\\\nd\n"))]);
    for (args, lines) in [
        (r"'error\|warning'", "error warning"),
        ("'/a?id=1'", "/a?id=1"),
        ("-E '/a?id=1'", "/id=1"),
        (r"-E '^[\.]'", r"\"),
        (r"-Ex '\d'", "d"),
        (r"-Po '(?i)ID=\d'", "id=1 id=1"),
    ] {
        let found = folder.shell(&format!("strzgrep {args} a")).text();
        assert_eq!(found.trim_end().replace('\n', " "), lines, "{args}");
    }
    for pattern in ["a(?=b)", "a++", r"\Ka", r"(a)\1"] {
        folder.shell(&format!("strzgrep -P '{pattern}' a")).ends(2, "strzgrep: ");
    }
    folder.shell("strzgrep -I error a").ends(2, "-I is not supported");
}

#[test]
fn a_pipe_is_answered_while_it_is_open() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;
    let long = [b"a\n".to_vec(), prose(1, 250_000)].concat();
    let (in_blocks, in_bz2) = (tiny_blocks(&long), oracle_bzip(&long, 1));
    let others = ["gz", "xz", "zst"].map(|extension| crate::foreign::pack(extension, &long));
    let ours =
        [b"a\n", &in_blocks[..in_blocks.len() / 2], &oracle_bzip(b"a\n", 9), &in_bz2[..in_bz2.len() * 2 / 3]];
    for input in ours.into_iter().chain(others.iter().map(|packed| &packed[..packed.len() * 2 / 3])) {
        for (flag, answer) in [("-q", ""), ("-l", "(standard input)\n"), ("-m1", "a\n"), ("-n", "1:a\n")] {
            let mut child = strzgrep()
                .args([flag, "-x", "a"])
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            let (mut pipe, mut line) = (child.stdin.take().unwrap(), String::new());
            _ = pipe.write_all(input);
            BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
            assert_eq!(line, answer);
            if flag == "-n" {
                child.kill().unwrap();
            }
            assert!(child.wait().unwrap().success() || flag == "-n");
        }
    }
}

#[test]
fn both_commands_describe_themselves() {
    let folder = Folder::with(&[]);
    for (name, option) in [("strz", "block-size"), ("strzgrep", "ignore-case")] {
        assert!(
            ["Examples:", option]
                .iter()
                .all(|part| folder.shell(&format!("{name} --help")).text().contains(part))
        );
        assert!(folder.shell(&format!("{name} --man")).text().contains(&format!(".TH {name} 1")));
        for shell in ["bash", "zsh", "fish"] {
            assert!(folder.shell(&format!("{name} --completions {shell}")).text().contains(option));
        }
    }
}
