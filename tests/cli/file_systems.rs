//! Outputs on file systems, and under rights and limits, that lack what the safe way uses. Errors are injected
//! by strace, and most of these tests need root.

use crate::common::*;
use std::os::unix::fs::MetadataExt;

const NOBODY: &str = "setpriv --reuid 65534 --regid 65534 --clear-groups";
const NO_LINKS: &str = "renameat2:error=EINVAL link,linkat:error=EPERM";

fn folder() -> Folder {
    Folder::with(&[("a", &log(1, 50_000)), ("original", &log(1, 50_000))])
}

/// A command line that starts strz with these injections.
fn failing(injections: &str) -> String {
    let injections: String =
        injections.split(' ').map(|injection| format!(" -e inject={injection}")).collect();
    format!("strace -fqq -o /dev/null{injections} strz")
}

/// With the program where any user can run it, under bzip2's name too.
fn public_folder() -> Folder {
    let folder = folder();
    folder.shell("chmod 777 .; mkdir bin; cp \"$(command -v strz)\" bin; ln -s strz bin/bzip2").ok();
    folder
}

#[test]
#[ignore = "needs strace"]
fn a_missing_call_has_a_fallback() {
    for injections in [
        "renameat2:error=EINVAL",
        "renameat2:error=ENOSYS link,linkat:error=EMLINK",
        NO_LINKS,
        "rename,renameat,renameat2:error=ENOSYS link,linkat:error=EOPNOTSUPP",
        "rename,renameat:error=EEXIST",
        "fsync:error=EINVAL",
        "fsync:error=EINVAL:when=2",
        "fsync,syncfs:error=ENOSYS",
        "fchmod,fchown,utimensat:error=EPERM",
        "ftruncate:error=EPERM lseek:error=ESPIPE",
    ] {
        let (folder, strz) = (folder(), failing(injections));
        let script = format!(
            "head -c 30000 /dev/zero | tee -a a original original >/dev/null; cat a original >b; mv b a; cp a original
             {strz} --rm a && test ! -e a && echo old >a && {strz} -df --rm a.strz && cmp a original"
        );
        assert!(folder.shell(&script).status.success(), "{injections}");
        assert_eq!(folder.names(), ["a", "original"], "{injections}");
    }
}

#[test]
#[ignore = "needs strace"]
fn no_fallback_replaces_a_file_that_appears_meanwhile() {
    for injections in ["renameat2:error=EINVAL", NO_LINKS] {
        let folder = Folder::with(&[]);
        let script = format!(
            "{{ until ls .strz-* >/dev/null 2>&1; do sleep 0.01; done; echo theirs >out; }} | {} -o out",
            failing(injections)
        );
        folder.shell(&script).ends(1, "already exists");
        assert_eq!((folder.names().len(), folder.read("out")), (1, b"theirs\n".to_vec()));
    }
}

#[test]
#[ignore = "needs strace"]
fn a_real_failure_keeps_the_input_and_the_old_target() {
    for injections in
        ["fsync:error=EIO", "fsync:error=EINVAL syncfs:error=EIO", "rename,renameat,renameat2:error=EIO"]
    {
        let folder = folder();
        folder.shell(&format!("echo old >a.strz; {} -f --rm a", failing(injections))).ends(1, IO_ERROR);
        assert_eq!((folder.names().len(), folder.read("a.strz")), (3, b"old\n".to_vec()), "{injections}");
    }
    let folder = folder();
    folder.shell(&format!("{} --rm a", failing("fsync:error=EIO:when=2"))).ends(1, IO_ERROR);
    assert!(folder.names().contains(&"a".to_owned()));
}

#[test]
#[ignore = "needs strace"]
fn a_file_system_that_has_failed_is_not_taken_for_one_that_cannot_sync() {
    for error in ["EROFS", "EACCES", "EPERM"] {
        for count in [1, 20] {
            let folder = Folder::with(&[]);
            (0..count).for_each(|number| folder.write(format!("f{number}"), b"data"));
            folder
                .shell(&format!("{} --rm f*", failing(&format!("fsync,syncfs:error={error}"))))
                .ends(1, "strz: f0: ");
            assert!((0..count).all(|number| folder.path(format!("f{number}")).exists()), "{error}");
        }
    }
}

#[test]
#[ignore = "needs strace"]
fn where_nothing_can_be_renamed_a_failure_leaves_the_new_contents() {
    let strz = failing("rename,renameat,renameat2,link,linkat:error=EACCES copy_file_range:error=EIO");
    let folder = folder();
    folder
        .shell(&format!("strz -1 --codec store --rm a; {strz} --recompress --rm a.strz"))
        .ends(1, "new contents are in");
    folder.shell("strz -dc .strz-* | cmp - original").ok();
}

#[test]
#[ignore = "needs root and strace"]
fn on_overlayfs_each_output_is_synced_by_itself() {
    let script = "set -e; mkdir layers merged; mount -t tmpfs tmpfs layers; cd layers; mkdir lower upper work
        mount -t overlay overlay -o lowerdir=lower,upperdir=upper,workdir=work ../merged; cd ../merged
        for n in $(seq 20); do echo $n >f$n; done; strace -fqq -o ../calls -e trace=fsync,syncfs strz --rm f*";
    let folder = Folder::with(&[("script", script.as_bytes())]);
    let calls = folder.shell("unshare --mount sh script && cat calls").text();
    assert!(!calls.contains("syncfs") && calls.matches("fsync(").count() > 20, "{calls}");
}

#[test]
#[ignore = "needs root"]
fn a_nearly_full_disk_is_enough_for_removing_inputs() {
    let script = "set -e; mkdir disk; mount -t tmpfs -o size=4m tmpfs disk; mkdir disk/d
        for n in $(seq 30); do cp a disk/d/$n; done
        cat /dev/zero >disk/filler || truncate -s -40k disk/filler; strz -r --rm disk/d; ls disk/d | grep -c strz";
    let folder = folder();
    folder.write("script", script.as_bytes());
    assert_eq!(folder.shell("unshare --mount sh script").text(), "30\n");
}

#[test]
#[ignore = "needs root, strace and attr"]
fn extended_attributes_are_kept_or_else_the_input() {
    let folder = public_folder();
    let script = format!(
        "chown nobody a; setfattr -n user.origin -v $(printf %01000d 7) a; {NOBODY} sh -c 'umask 0277; strz --rm a; strz -d --rm a.strz'
         getfattr --only-values -n user.origin a"
    );
    assert_eq!(folder.shell(&script).text(), format!("{:01000}", 7));
    folder.shell(&format!("{} --rm a", failing("fsetxattr:error=EOPNOTSUPP"))).ends(1, "extended attributes");
    folder.shell("cmp a original && strz -t a.strz").ok();
    assert!(folder.shell(&format!("{} -f a 2>&1", failing("fsetxattr:error=EOPNOTSUPP"))).ok().is_empty());
}

#[test]
#[ignore = "needs root"]
fn closed_parents_drop_folders_and_no_threads() {
    for script in [
        "mkdir -m 700 p; mkdir -m 777 p/w; mv a bin p/w; cd p/w; $nobody bin/bzip2 a",
        "mkdir -m 700 p; mkdir -m 777 p/w; mv a bin p/w; cd p/w; : >t; ln -s t l; $nobody bin/strz -f a -o l; test -s t",
        "mkdir -m 733 d; mv a d; $nobody bzip2 d/a && test ! -e d/a",
        "$nobody prlimit --nproc=1 bzip2 -k a",
        "$nobody sh -c 'umask 0277; cat a | strz --flush-timeout 9 -o live' && strz -t live",
        "seq 900000 >n; $nobody prlimit --nproc=1 bzip2 -k a original n",
    ] {
        public_folder().shell(&format!("nobody='{NOBODY}'; {script}")).ok();
    }
}

#[test]
#[ignore = "needs root and acl"]
fn an_output_gives_no_one_more_rights() {
    let folder = public_folder();
    let script = "mkdir d; setfacl -dm u:nobody:rw,g::rw,o::- d; cat a | strz -o d/x; : >d/y; getfacl -c d/x; echo; getfacl -c d/y";
    let acls = folder.shell(script).text();
    let (ours, shells) = acls.split_once("\n\n\n").unwrap();
    assert!(ours == shells.trim_end() && ours.contains("other::---"), "{acls}");

    // An input's rights are copied: its ACL, or the lack of one.
    folder.shell("chmod 640 a; strz a -o d/z; getfacl -c a >acl; getfacl -c d/z | cmp - acl").ok();
    folder
        .shell(
            "chmod 600 a; setfacl -m u:nobody:r a; strz a; getfacl -c a >acl; getfacl -c a.strz | cmp - acl",
        )
        .ok();
    let script = format!("chmod 664 original; {NOBODY} strz original; stat -c %a original.strz");
    assert_eq!(folder.shell(&script).text(), "644\n");
}

#[test]
fn few_descriptors_mean_fewer_files_at_once() {
    let folder = Folder::with(&[]);
    (0..600).for_each(|number| folder.write(format!("d/{number}"), b"data"));
    assert_eq!(folder.shell("ulimit -n 64; strz -T128 --rm -r d && ls d | grep -c strz").text(), "600\n");
    folder.shell("exec 3<d 4<d 5<d 6<d 7<d 8<d 9<d; ulimit -n 15; strz -T128 -d --rm -r d").ok();
}

#[test]
fn a_name_for_a_descriptor_is_written_through_it() {
    let folder = Folder::with(&[("a.strz", &strz::compress(b"data\n").unwrap())]);
    for output in [
        "-f -o /dev/stdout",
        "-o /dev/fd/1",
        "-o /dev/fd/3 3>&1",
        "-fo /proc/self/fd/1",
        "-fo link",
        "-fo /proc/$$/fd/1",
    ] {
        let script = format!(
            "ln -sf /dev/stdout link; echo before >log; exec >>log; strz -d a.strz {output}; echo after"
        );
        folder.shell(&script).ok();
        assert_eq!(folder.read("log"), b"before\ndata\nafter\n", "{output}");
    }
    folder.shell("ln -s /dev/stdin in; strz -d --rm in -o out <a.strz && test -L in").ends(0, "kept");
}

#[test]
fn a_path_as_long_as_the_system_allows() {
    let deep = format!("{}{}", format!("{}/", "d".repeat(199)).repeat(20), "e".repeat(87));
    folder()
        .shell(&format!("mkdir -p {deep} && cp a {deep} && strz --rm {deep}/a && strz -t {deep}/a.strz"))
        .ok();
}

#[test]
fn zeros_become_holes_unless_that_is_turned_off() {
    let data = [vec![0; 5_000_000], log(1, 5000), vec![0; 3_000_001]].concat();
    let folder = Folder::with(&[("s", &data)]);
    folder.shell("strz s && strz -d s.strz -o holes && strz -d --no-sparse s.strz -o full").ok();
    assert!(folder.read("holes") == data && folder.read("full") == data);
    let [holes, full] = ["holes", "full"].map(|name| 512 * folder.path(name).metadata().unwrap().blocks());
    assert!(holes < 100_000 && full >= 8_000_000, "{holes} and {full} bytes on the disk");
}

#[test]
fn a_file_with_holes_compresses_as_its_bytes_do() {
    for making in [
        "truncate -s 5M s",
        "cat a >s; truncate -s 3000001 s",
        "truncate -s 2000003 s; cat a >>s",
        "for end in 70001 999999 2800000; do truncate -s $end s; cat a >>s; done; truncate -s 4M s",
    ] {
        let script = format!(
            "set -e; {making}; cat s | strz >piped; strz -c s | cmp - piped; strz -dc piped | cmp - s
             tail -c +80001 s | strz >rest; (dd bs=80000 skip=1 count=0 status=none; strz) <s | cmp - rest"
        );
        Folder::with(&[("a", &log(1, 9000))]).shell(&script).ok();
    }
}

#[test]
#[ignore = "needs strace"]
fn holes_are_read_only_if_the_input_is_to_be_removed() {
    let reads = |flags: &str| {
        let script = format!(
            "truncate -s 100M s; strace -P s -e trace=read -o trace strz {flags} s; grep -c read trace"
        );
        Folder::with(&[]).shell(&script).text().trim().parse::<u32>().unwrap()
    };
    assert!(reads("") < 5 && reads("--rm") > 500);
}
