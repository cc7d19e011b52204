//! Runs bzip2 and strz on generated command lines and files, and compares all that they leave.
//! The generator avoids only what docs/bzip2.md lists as a difference.

use crate::common::*;
use fastrand::Rng;

const FLAGS: [&str; 30] = [
    "-c",
    "-d",
    "-z",
    "-t",
    "-f",
    "-k",
    "-s",
    "-q",
    "-v",
    "-1",
    "-2",
    "-5",
    "-9",
    "-dc",
    "-kf",
    "-df",
    "-3kv",
    "--stdout",
    "--decompress",
    "--compress",
    "--test",
    "--force",
    "--keep",
    "--small",
    "--quiet",
    "--verbose",
    "--fast",
    "--best",
    "--repetitive-best",
    "--exponential",
];
const SUFFIXES: [&str; 10] = ["", "", ".txt", ".bz2", ".bz2", ".bz", ".tbz2", ".tbz", ".BZ2", ".bz2.bz2"];
const SURVEY: &str = r#"echo "exit $?"; cksum <../out; find . -mindepth 1 | sort | while read -r f; do
    stat -c '%n %F %a %h' "$f"; [ -f "$f" ] && cksum <"$f" && [ "$(stat -Lc %Y "$f")" = 1000000000 ] && echo old; done; true"#;

fn pick<'a>(rng: &mut Rng, items: &[&'a str]) -> &'a str {
    items[rng.usize(..items.len())]
}

fn stem_of(name: &str) -> &str {
    name.split('.').next().unwrap()
}

/// A script that makes files and runs one command on them.
fn generate(rng: &mut Rng) -> String {
    let mut flags: Vec<_> = (0..rng.usize(..4)).map(|_| pick(rng, &FLAGS)).collect();
    let environment = if rng.u8(..6) == 0 {
        format!("{}={} ", pick(rng, &["BZIP", "BZIP2"]), pick(rng, &FLAGS))
    } else {
        String::new()
    };
    let is_forced = flags
        .iter()
        .chain([&environment.as_str()])
        .any(|flag| flag.trim().ends_with('f') || flag.contains("force"));
    let (count, mut script, mut names) = (rng.usize(..3), String::new(), Vec::<String>::new());
    for number in 0..count {
        let (stem, suffix) = (pick(rng, &["a", "a", "b", "", "sub/c", "sub/"]), pick(rng, &SUFFIXES));
        let name =
            if format!("{stem}{suffix}").is_empty() { "e".to_owned() } else { format!("{stem}{suffix}") };
        // Where two inputs have one output, bzip2 loses the first.
        if is_forced && names.iter().any(|other| *other != name && stem_of(other) == stem_of(&name)) {
            continue;
        }
        let source = pick(rng, &["../plain", "../packed", "../packed", "../two"]);
        // bzip2 stops at a damaged file, and writes some of it.
        let may_be_cut = number + 1 == count && !is_forced && !names.contains(&name);
        script += &match rng.u8(..14) {
            _ if names.contains(&name) || name.ends_with('/') => String::new(),
            0 => String::new(),
            1 => format!("mkdir {name}\n"),
            2 => format!("cp -p {source} real{number}; ln -s \"$PWD/real{number}\" {name}\n"),
            3 => format!("cp -p {source} real{number}; ln real{number} {name}\n"),
            4 => format!("ln -s nowhere {name}\n"),
            5 if may_be_cut => {
                format!("head -c {} ../packed >{name}\n", pick(rng, &["0", "2", "3", "4", "500"]))
            }
            _ => {
                format!("cp -p {source} {name}; chmod {} {name}\n", pick(rng, &["644", "600", "444", "755"]))
            }
        };
        names.push(name);
    }
    for name in names.iter().filter(|name| !name.ends_with('/')) {
        let output = [format!("{name}.bz2"), format!("{name}.out"), name.trim_end_matches(".bz2").to_owned()]
            [rng.usize(..3)]
        .clone();
        if rng.u8(..3) == 0 && !output.is_empty() && !output.ends_with('/') && !names.contains(&output) {
            let make = pick(rng, &["cp -p ../plain", "cp -p ../plain", "ln -s /dev/null", "ln -s ../plain"]);
            script += &format!("[ -e {output} ] || [ -L {output} ] || {make} {output}\n");
        }
    }
    let last_flag = if rng.u8(..4) == 0 { flags.pop().unwrap_or_default() } else { "" };
    let (program, input) =
        (pick(rng, &["bzip2", "bzip2", "bunzip2", "bzcat"]), pick(rng, &["../packed", "../plain"]));
    format!(
        "{script}{environment}{program} {} {} {last_flag} <{input} >../out",
        flags.join(" "),
        names.join(" ")
    )
}

#[test]
#[ignore = "needs bzip2"]
fn generated_command_lines_leave_what_bzip2_leaves() {
    // Short enough that bzip2 does not lose its start when it copies it.
    let (plain, packed) = (prose(1, 3000), oracle_bzip(&prose(2, 3000), 9));
    let (mut rng, mut differences) = (Rng::with_seed(11), String::new());
    for _ in 0..1000 {
        let script = generate(&mut rng);
        let [theirs, ours] = [&[][..], &["bzip2", "bunzip2", "bzcat"]].map(|names| {
            let folder = Folder::with(&[("plain", &plain), ("packed", &packed), ("two", &packed.repeat(2))]);
            folder.link("strz", names);
            folder.shell(&format!("touch -d @1000000000 *; mkdir -p w/sub; cd w\n{script}\n{SURVEY}")).text()
        });
        if ours != theirs {
            differences += &format!("--- {script}\nbzip2:\n{theirs}strz:\n{ours}");
        }
    }
    assert!(differences.is_empty(), "{differences}");
}
