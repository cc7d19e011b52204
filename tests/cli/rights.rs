//! An output admits nobody whom its input, or the file that it replaces, shuts out.

use crate::common::*;

fn folder() -> Folder {
    let folder = Folder::with(&[("a", b"secret\n"), ("d/e/a", b"secret\n")]);
    folder
        .shell("chmod 777 .; chmod 644 a d/e/a; chmod 755 d d/e; mkdir bin; cp \"$(command -v strz)\" bin")
        .ok();
    folder
}

fn modes_after(script: &str, names: &str) -> String {
    folder().shell(&format!("set -e; umask 022; {script}; stat -c %a {names} | xargs")).text()
}

#[test]
fn a_replaced_file_and_a_redirected_input_limit_the_mode() {
    let private = "touch out; chmod 600 out";
    for script in ["strz -f a -o out", "cat a | strz -f -o out", "strz a; strz --recover -qf a.strz -o out"] {
        assert_eq!(modes_after(&format!("{private}; {script}"), "out"), "600\n", "{script}");
    }
    assert_eq!(modes_after("strz -o open <a; chmod 640 a; strz -o closed <a", "open closed"), "644 600\n");
    assert_eq!(modes_after("touch out; chmod 755 a; strz -f a -o out", "out"), "755\n");
}

#[test]
fn a_folder_that_shuts_out_does_so_in_the_copy() {
    assert_eq!(
        modes_after("chmod 700 d; cd d; strz -r --output-dir ../new .; cd ..", "new new/e/a.strz"),
        "700 644\n"
    );
    let existing = "chmod 700 d/e; mkdir -p out/d/e; strz -r --output-dir out d";
    assert_eq!(modes_after(existing, "out/d/e out/d/e/a.strz"), "755 600\n");
}

#[test]
fn a_derived_name_is_never_written_into() {
    let folder = folder();
    folder.shell("mkfifo a.strz; strz a").ends(1, "already exists");
    folder.shell("strz -f a && test -f a.strz").ok();
    folder.shell("rm a; ln -s /dev/null a; strz -d a.strz").ends(1, "already exists");
}

#[test]
#[ignore = "needs root and acl"]
fn groups_and_lists_are_copied_or_the_rights_are_narrowed() {
    let as_user = |user: u32, group: u32| format!("setpriv --reuid {user} --regid {group} --clear-groups");
    let (owner, shut_out) = (as_user(65534, 65534), as_user(7000, 7100));
    for (prepare, write) in [
        ("chown 65534:7100 a; chmod 604 a", format!("{owner} strz a -o out")),
        ("chown 65534:7200 a; setfacl -m u:7000:- a", format!("{owner} strz a -o out")),
        ("touch out; setfacl -m g:7100:- out", "strz -f a -o out".to_owned()),
        ("setfacl -m u:7000:r a; touch out; chmod 640 out", "strz -f a -o out".to_owned()),
        ("setfacl -m u:7000:- d", "strz -r --output-dir copy d; ln -s copy/d/e/a.strz out".to_owned()),
        (
            "chgrp 7100 d; chmod 705 d",
            format!("{owner} strz -r --output-dir copy d; ln -s copy/d/e/a.strz out"),
        ),
    ] {
        let folder = folder();
        folder.shell(&format!("set -e; umask 022; {prepare}; {write}; strz -t out")).ok();
        folder.shell(&format!("{shut_out} cat out")).ends(1, "Permission denied");
    }
    let script = "chgrp 7100 d; chmod 750 d; strz -r --output-dir copy d";
    assert_eq!(folder().shell(&format!("{script}; {shut_out} strz -dc copy/d/e/a.strz")).text(), "secret\n");
}
