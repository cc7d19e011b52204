//! `strzgrep` against GNU grep, on generated patterns, flags and texts.

use crate::common::*;
use fastrand::Rng;
use std::process::Command;
use strz::Options;

const CASES: u64 = 3000;

fn one_of<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn text(rng: &mut Rng, invalid: &[u8]) -> Vec<u8> {
    let common =
        ["a", "b", "ab", "A", "B", " ", " ", "_", "1", "-", "é", "É", "日", "—", "\r\n", "\n", "\0", "\t"];
    let rare = [
        "{", "}", "(", ")", "*", "+", "?", "[", "]", "^", "$", "|", "\\", ".", "\n\n", "needle", "{\"a\"",
        "d",
    ];
    let (mut text, is_valid, is_sparse) = (Vec::new(), rng.bool(), rng.bool());
    for _ in 0..rng.usize(..2000) >> rng.u32(..5) {
        match rng.u8(..60) {
            0 if !is_valid => text.push(one_of(rng, invalid)),
            // Whole blocks without a match, in lines of any length.
            1 if is_sparse => {
                text.extend(one_of(rng, &["xyz\n", "xy", "zyx zy\0"]).repeat(rng.usize(..900)).bytes())
            }
            2..8 => text.extend(one_of(rng, &rare).bytes()),
            _ => text.extend(one_of(rng, &common).bytes()),
        }
    }
    text
}

/// In extended syntax, or if `escape` is a backslash in basic syntax.
fn pattern(rng: &mut Rng, escape: &str, depth: u32) -> String {
    let atoms = [
        "a", "b", "A", "é", " ", "_", "1", "-", ".", "ab", "needle", "[ab]", "[^a]", "[a-c]", "[]a]",
        "[^]a]", "[a-]", "[é1]", r"\w", r"\W", r"\s", r"\S", r"\.", r"\*", r"\[", r"\\", r"\$", "]",
    ];
    let classes = [
        "alpha", "digit", "alnum", "upper", "lower", "space", "blank", "punct", "print", "graph", "cntrl",
        "xdigit",
    ];
    // The `regex` crate has its own meaning for these.
    let odd = [
        r"[\]", r"[\w]", "[[]", "[a&&b]", "[[=a=]]", "[[.-.]b]", r"\d", "}", "a{1", "{\"a\"", "a{x}", "a+?",
        "a**",
    ];
    let basic = ["(", ")", "|", "+", "?", "{", "a^", "$a"];
    let mut out = one_of(rng, &["", "", "", "", "", "^", r"\<", r"\b"]).to_owned();
    if depth == 0 && rng.u8(..20) == 0 {
        out = one_of(rng, &["*", "^*", "[b-a]", "[[:no:]]", "[:alpha:]", r"\`a"]).to_owned();
        out += if escape.is_empty() && out.ends_with('*') { "x?" } else { "" };
    }
    for _ in 0..rng.usize(1..4) {
        match rng.u8(..12) {
            0 if depth < 2 => out += &format!("{escape}({}{escape})", pattern(rng, escape, depth + 1)),
            1 => out += &format!("[{}[:{}:]]", one_of(rng, &["", "^", "_"]), one_of(rng, &classes)),
            2 => out += one_of(rng, &odd),
            3 if !escape.is_empty() => out += one_of(rng, &basic),
            _ => out += one_of(rng, &atoms),
        }
        out +=
            &one_of(rng, &["", "", "", "", "", "", "*", "~+", "~?", "~{2~}", "~{1,2~}", "~{,2~}", "~{2,~}"])
                .replace('~', escape);
    }
    out += one_of(rng, &["", "", "", "", "", "", "$", r"\>", r"\b"]);
    if rng.u8(..6) == 0 && depth < 2 {
        format!("{out}{escape}|{}", pattern(rng, escape, depth + 1))
    } else {
        out
    }
}

/// Our name for the command, grep's flag for the same dialect, and the arguments of both.
fn command_line(rng: &mut Rng) -> (&'static str, &'static str, Vec<String>) {
    let (name, dialect) = one_of(
        rng,
        &[("strzgrep", "-E"), ("strzgrep", "-G"), ("bzgrep", "-G"), ("bzegrep", "-E"), ("bzfgrep", "-F")],
    );
    let flags = [
        "-i",
        "-v",
        "-w",
        "-x",
        "-c",
        "-l",
        "-L",
        "-q",
        "-o",
        "-n",
        "-n",
        "-b",
        "-H",
        "-h",
        "-z",
        "-Z",
        "-m1",
        "-m3",
        "-A0",
        "-A2",
        "-B1",
        "-B700",
        "-C3",
        "-1",
        "-A400",
        "--color=always",
        "--group-separator=::",
        "--no-group-separator",
    ];
    let mut arguments: Vec<String> = (0..rng.usize(..5)).map(|_| one_of(rng, &flags).to_owned()).collect();
    if name == "strzgrep" && dialect != "-G" {
        arguments.push(dialect.to_owned());
    }
    for _ in 0..1 + rng.usize(..8) / 7 {
        let pattern = match rng.u8(..if dialect == "-F" { 1 } else { 5 }) {
            0 => one_of(rng, &["needle", "ab", "é", "", "b a", "1", "zyx", "a.", "日"]).to_owned(),
            _ => pattern(rng, if dialect == "-G" { "\\" } else { "" }, 0),
        };
        arguments.extend(["-e".to_owned(), pattern]);
    }
    arguments.extend(one_of(rng, &[&["a"][..], &["a", "b"]]).iter().map(|&name| name.to_owned()));
    (name, dialect, arguments)
}

#[test]
#[ignore = "needs GNU grep"]
fn answers_as_gnu_grep_does() {
    let (plain, packed) = (Folder::with(&[]), Folder::with(&[]));
    packed.link("strzgrep", &["strzgrep", "bzgrep", "bzegrep", "bzfgrep"]);
    let (mut differences, mut answered) = (Vec::new(), 0);
    for seed in 0..CASES {
        let mut rng = Rng::with_seed(seed);
        let ((name, dialect, arguments), locale) =
            (command_line(&mut rng), one_of(&mut rng, &["C", "C.UTF-8"]));
        let mentions =
            |parts: &[&str]| arguments.iter().any(|word| parts.iter().any(|part| word.contains(part)));
        let has = |flag: &str| arguments.iter().any(|word| word == flag);
        let matches_empty = || {
            let patterns = arguments.windows(2).filter(|pair| pair[0] == "-e").flatten();
            let patterns = patterns.map(|word| word.replace(r"\b", "").replace(r"\<", "").replace(r"\>", ""));
            !Command::new("grep").args([dialect, "-c"]).args(patterns).feed(b"\n").stdout.starts_with(b"0")
        };
        // The differences that docs/strzgrep.md lists.
        if mentions(&[r"\b{", r"\<{", "^{"]) || (locale != "C" && has("-w") && matches_empty()) {
            continue;
        }
        let shows_matches = has("-o") || has("--color=always");
        let has_many_lengths = mentions(&["*", "+", "?", "{", "|"]);
        if (has("-w") && shows_matches && (has("-x") || has_many_lengths))
            || (dialect == "-E" && mentions(&["^*"]))
        {
            continue;
        }
        let invalid: &[u8] =
            if mentions(&[r"\b", r"\<", r"\>"]) { &[0x80, 0xf7] } else { &[0x80, 0xe9, 0xff] };
        for name in ["a", "b"] {
            let (text, options) = (text(&mut rng, invalid), Options::new().block_size(1000));
            plain.write(name, &text);
            packed.write(
                name,
                &match rng.u8(..9) {
                    0 => text,
                    1 => text.chunks(999).flat_map(|part| oracle_bzip(part, 1)).collect(),
                    2 => options.long().compress(&text).unwrap(),
                    3..6 => options.searchable(true).compress(&text).unwrap(),
                    // A line may cross from blocks with an index to blocks without.
                    6 => text
                        .chunks(1500)
                        .flat_map(|part| options.clone().searchable(rng.bool()).compress(part).unwrap())
                        .chain(options.compress(b"").unwrap())
                        .collect(),
                    _ => options.compress(&text).unwrap(),
                },
            );
        }
        let run = |command: &mut Command, folder: &Folder| {
            let output =
                command.args(&arguments).env("LC_ALL", locale).current_dir(folder.path("")).feed(b"");
            (output.status.code(), output.stdout)
        };
        let (ours, theirs) = (
            run(&mut Command::new(packed.path("bin").join(name)), &packed),
            run(Command::new("grep").args(["-a", dialect]), &plain),
        );
        answered += u64::from(theirs.0 == Some(0));
        if ours != theirs {
            let at = ours.1.iter().zip(&theirs.1).take_while(|(a, b)| a == b).count().saturating_sub(12);
            let [ours, theirs] = [ours, theirs].map(|(status, out)| {
                format!("{status:?} {}", out[at..out.len().min(at + 30)].escape_ascii())
            });
            differences.push(format!(
                "{seed}: {locale} {name} {}\n    ours {ours}\n    grep {theirs}",
                arguments.join(" ")
            ));
        }
    }
    assert!(differences.is_empty(), "{} differ:\n{}", differences.len(), differences.join("\n"));
    assert!(answered > CASES / 3);
}
