//! Lists of names, `--output-dir`, syncing in groups, and `STRZ_OPT`.

use crate::common::*;
use strz::Options;

fn tree(folder: &Folder, root: &str) -> String {
    folder.shell(&format!("cd {root}; find . -type f | LC_ALL=C sort | xargs")).text().replace("./", "")
}

#[test]
fn names_come_from_lists() {
    let folder = Folder::with(&[("a b", b"1"), ("-", b"2"), ("c\nd", b"3"), ("list", b"a b\n\n-")]);
    assert_eq!(
        folder.shell(r"printf 'c\nd\0' | strz -c --files-from list --files0-from - | strz -d").text(),
        "123"
    );
    assert!(folder.run("--files-from -").ok().is_empty());
    folder.run("--files-from missing").ends(1, "cannot read names from missing");
    folder.run("--files-from - -").ends(1, "both names and data");
    folder.run("--files-from /dev/zero").ends(1, "too long");
}

#[test]
fn an_output_folder_gets_the_shape_of_the_tree() {
    let folder = Folder::with(&[("in/logs/a", b"1"), ("in/logs/old/a", b"2"), ("in/b", b"3")]);
    folder.shell("chmod 700 in/logs/old; strz -r --output-dir out/1 in/logs/ in/b").ok();
    assert_eq!(tree(&folder, "out/1"), "b.strz logs/a.strz logs/old/a.strz\n");
    assert!(folder.shell("ls -ld out/1/logs/old").text().starts_with("drwx------"));
    folder.shell("cd out/1/logs/old && strz -dr --rm --output-dir ../../../2 ../..").ok();
    folder.shell("diff -r in out/2").ok();
    folder.shell("cd in && strz -r --output-dir ../out/3 .").ok();
    assert_eq!(tree(&folder, "out/3"), "b.strz logs/a.strz logs/old/a.strz\n");
    folder.run("--output-dir out -c in/b").ends(1, "not with -c");
}

#[test]
fn no_output_replaces_another_or_lands_outside() {
    let folder = Folder::with(&[("x/a", b"1"), ("y/a", b"2"), ("outside/keep", b"")]);
    folder.run("-f --rm --output-dir out x/a y/a").ends(1, "another input's output");
    assert_eq!(folder.shell("strz -dc out/a.strz; cat y/a").text(), "12");
    folder.shell("ln -s ../outside out/y; strz -rf --rm --output-dir out y").ends(1, "is a link");
    folder
        .shell("ln -sf /dev/null out/a.strz; strz -f --rm --output-dir out y/a")
        .ends(1, "not a regular file");
    assert_eq!(tree(&folder, "."), "outside/keep y/a\n");
}

fn small_files() -> Folder {
    let folder = Folder::with(&[]);
    (0..60).for_each(|number| folder.write(format!("d/{}/{number}", number % 2), &log(number, 500)));
    folder
}

#[test]
fn many_small_files_are_replaced_and_come_back() {
    let script = "cp -r d copy; strz -r --rm -T1 d && ! test -e d/0/0 && strz -dr --rm d && diff -r d copy";
    small_files().shell(script).ok();
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs strace"]
fn no_input_goes_before_its_output_is_synced() {
    let calls = |folder: &Folder, options: &str| {
        let traced = "trace=fsync,syncfs,unlink,unlinkat,rename,renameat,renameat2";
        folder.shell(&format!("strace -f -qq -o calls -e {traced} strz {options} d && cat calls")).text()
    };
    let folder = small_files();
    for options in ["-r --rm", "-dr --rm -T1"] {
        let calls = calls(&folder, options);
        let (before, after) = calls.split_at(calls.find("unlink").unwrap());
        assert!(before.rfind("sync") > before.rfind("rename") && !after.contains("rename"), "{calls}");
        assert!(calls.contains("syncfs") || calls.matches("fsync(").count() == 62, "{calls}");
    }
    assert!(!calls(&folder, "-r --rm --no-sync").contains("sync"));
    let failing = "strace -f -qq -o calls -e inject=fsync,syncfs:error=EIO strz -dr --rm d";
    folder.shell(failing).ends(1, IO_ERROR);
    assert_eq!(tree(&folder, "d").matches(".strz").count(), 60);
}

#[test]
fn the_environment_gives_leading_options() {
    let data = log(1, 250_000);
    let folder = Folder::with(&[("a", &data)]);
    folder.link("strz", &["bzip2"]);
    let run = |value: &str, command: &str| folder.shell(&format!("STRZ_OPT='{value}' {command} <a"));
    assert!(run("--max -T 2", "strz").ok() == Options::max().compress(&data).unwrap());
    assert!(run("-1", "strz -2").ok() == Options::new().level(2).compress(&data).unwrap());
    for command in ["bzip2", "strz --format bz2"] {
        assert!(run("--fast --max --parity --block-size 2M", command).ok() == oracle_bzip(&data, 1));
    }
    assert!(run("--fast", "bzip2 -2").ok() == oracle_bzip(&data, 2));
    for refused in
        ["-d", "--rm", "-9f", "a", "-", "-o b", "-c", "--no-sync", "--no-verify", "-T", "--help", "--man"]
    {
        run(refused, "strz").ends(1, "STRZ_OPT takes only");
    }
}

#[test]
fn the_short_help_fits_a_screen_and_the_long_one_has_all_of_it() {
    let [short, long] = ["-h", "--help"].map(|flag| strz().arg(flag).feed(b"").text());
    assert!(short.lines().count() < 24 && short.lines().all(|line| line.len() <= 80), "{short}");
    let mut flags = short.split([' ', ',']).filter(|word| word.starts_with('-'));
    assert!(flags.all(|flag| long.contains(flag)) && long.contains("--rsyncable"));
}
