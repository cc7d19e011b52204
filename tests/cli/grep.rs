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
    ] {
        for locale in ["C", "C.UTF-8"] {
            let run = |folder: &Folder, command: &str| {
                folder.shell(&format!("export LC_ALL={locale}; {command} {args}; echo $?")).stdout
            };
            let expected = String::from_utf8_lossy(&run(&folders[0], "grep -aE")).into_owned();
            folders.iter().for_each(|folder| {
                assert_eq!(String::from_utf8_lossy(&run(folder, "strzgrep")), expected, "{args} in {locale}")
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
