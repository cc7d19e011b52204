//! No failure loses a file or leaves half of one.

use crate::common::*;
use std::ffi::OsStr;
use std::fs::{self, File, FileTimes};
use std::io::Write;
use std::os::unix::prelude::*;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, atomic::AtomicBool};
use std::time::{Duration, SystemTime};

fn await_temporary(folder: &Folder) -> String {
    for _ in 0..20_000 {
        if let Some(name) = folder.names().into_iter().find(|name| name.starts_with(".strz-")) {
            // The file that shows a new file's mode is gone at once.
            std::thread::sleep(Duration::from_millis(30));
            if folder.path(&name).exists() {
                return name;
            }
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    panic!("no temporary file appeared");
}

/// A run that has its temporary file and waits for input.
fn stalled(folder: &Folder, mut command: Command) -> (Child, String) {
    let child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    (child, await_temporary(folder))
}

pub fn send(signal: &str, child: &Child) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).feed(b"").ok();
}

#[test]
fn a_target_is_replaced_only_by_force_and_only_on_success() {
    let folder = Folder::with(&[("a", b"old"), ("a.strz", &strz::compress(b"new").unwrap()[..50])]);
    folder.run("-d a.strz").ends(1, "a already exists");
    folder.run("-df --rm a.strz").ends(2, "cut short");
    assert_eq!((folder.read("a"), folder.names().len()), (b"old".to_vec(), 2));
    folder.run("-f a").ok();
    assert_eq!(folder.run("-dc a.strz").ok(), b"old");
}

#[test]
fn the_temporary_file_is_private_and_a_target_that_appears_meanwhile_survives() {
    let folder = Folder::with(&[]);
    let (child, temporary) = stalled(&folder, folder.command("-o out"));
    assert_eq!(fs::metadata(folder.path(temporary)).unwrap().mode() & 0o777, 0o600);
    folder.write("out", b"someone else's");
    child.wait_with_output().unwrap().ends(1, "already exists");
    assert_eq!((folder.names().len(), folder.read("out")), (1, b"someone else's".to_vec()));
}

#[test]
fn every_fatal_signal_removes_the_temporary_file() {
    use signal_hook::consts::*;
    let real_time = cfg!(target_os = "linux").then_some(40);
    let common = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR2, SIGALRM, SIGXCPU, SIGABRT, SIGBUS, SIGSEGV];
    for number in common.into_iter().chain(real_time) {
        let folder = Folder::with(&[]);
        // The test runner may have inherited the signal as ignored, and strz would respect that.
        if [SIGHUP, SIGINT, SIGQUIT].contains(&number) {
            signal_hook::flag::register_conditional_default(number, Arc::new(AtomicBool::new(true))).unwrap();
        }
        let (mut child, _) = stalled(&folder, folder.script("ulimit -c 0; exec strz -o out"));
        let _open = child.stdin.take();
        send(&number.to_string(), &child);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert!(folder.names().is_empty());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let (folder, mut command) = (Folder::with(&[]), Command::new("sh"));
    command.args(["-c", "trap '' HUP; exec \"$0\" -o out"]).arg(program("strz")).current_dir(folder.path(""));
    let (mut child, _) = stalled(&folder, command);
    send("HUP", &child);
    child.stdin.take().unwrap().write_all(b"data").unwrap();
    child.wait_with_output().unwrap().ok();
    assert_eq!(folder.run("-dc out").ok(), b"data");
}

#[test]
fn a_failed_write_is_status_1_and_leaves_nothing_behind() {
    let folder = Folder::with(&[("a", &noise(1, 100_000))]);
    folder.shell("ulimit -f 20; strz --rm a").ends(1, "cannot write a.strz");
    assert_eq!(folder.names(), ["a"]);
    #[cfg(target_os = "linux")]
    folder.shell("strz -c a >/dev/full").ends(1, "No space left");
}

#[test]
fn a_closed_pipe_ends_the_process_quietly() {
    let folder = Folder::with(&[("a.strz", &strz::compress(&vec![0; 3_000_000]).unwrap())]);
    let mut child =
        folder.command("-dc a.strz").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.signal(), output.stderr.len()), (Some(13), 0));
}

#[test]
fn devices_and_fifos_are_written_in_place_and_do_not_replace_the_input() {
    let folder = Folder::with(&[("a", b"data")]);
    let script = "mkfifo -m 640 pipe; strz -d <pipe & strz --rm a -o pipe; wait";
    assert_eq!(folder.shell(script).ends(0, "kept"), b"data");
    let pipe = fs::metadata(folder.path("pipe")).unwrap();
    assert!(pipe.file_type().is_fifo() && pipe.mode() & 0o777 == 0o640);
    assert_eq!(folder.names(), ["a", "pipe"]);
}

#[test]
fn the_input_stays_with_stdout_and_test() {
    let folder = Folder::with(&[("a.strz", &strz::compress(b"data").unwrap())]);
    for args in ["-dc --rm a.strz", "-t --rm a.strz", "-d --rm -o - a.strz"] {
        folder.run(args).ok();
        assert_eq!(folder.names(), ["a.strz"]);
    }
}

#[test]
fn an_input_that_changes_while_it_is_read_is_kept() {
    let folder = Folder::with(&[("a", &prose(1, 1_000_000).repeat(20))]);
    let (child, temporary) = stalled(&folder, folder.command("--rm -T1 --sorter dc3 a"));
    while fs::metadata(folder.path(&temporary)).unwrap().len() < 1000 {
        std::thread::sleep(Duration::from_millis(1));
    }
    File::options().write(true).open(folder.path("a")).unwrap().write_all(b"changed").unwrap();
    child.wait_with_output().unwrap().ends(1, "changed while it was read");
    assert!(folder.read("a").starts_with(b"changed"));
}

#[test]
fn input_and_output_that_are_one_file_are_refused() {
    let folder = Folder::with(&[("a", b"data")]);
    for script in [
        "strz -f a -o a",
        "ln a b; strz -f a -o b",
        "ln -s a a.strz; strz -f a",
        "strz -c a >>a",
        "strz -f -o a <a",
    ] {
        folder.shell(script).ends(1, "the same file");
        assert_eq!(folder.read("a"), b"data");
    }
}

#[test]
fn mode_times_and_owner_are_copied() {
    let folder = Folder::with(&[("a", b"data")]);
    let file = File::open(folder.path("a")).unwrap();
    let time = |seconds| SystemTime::UNIX_EPOCH + Duration::new(seconds, 123_456_789);
    // Only root may give a file away; for others the owner to copy is their own.
    let _ = std::os::unix::fs::fchown(&file, Some(1234), Some(5678));
    file.set_permissions(PermissionsExt::from_mode(0o754)).unwrap();
    file.set_times(FileTimes::new().set_modified(time(1_000_000_000)).set_accessed(time(1_100_000_000)))
        .unwrap();
    let attributes = || {
        let metadata = fs::metadata(folder.path("a")).unwrap();
        (
            metadata.mode(),
            metadata.uid(),
            metadata.gid(),
            metadata.modified().unwrap(),
            metadata.accessed().unwrap(),
        )
    };
    let before = attributes();
    folder.shell("strz --rm a && strz -d --rm a.strz").ok();
    assert_eq!(attributes(), before);
}

#[test]
#[cfg(target_os = "linux")]
fn names_may_be_any_bytes_of_any_length_and_are_escaped_in_messages() {
    let folder = Folder::with(&[]);
    for name in [b"\xff\xfe \x1b[2J\n".to_vec(), vec![b'n'; 250]] {
        let packed = [&name[..], b".strz"].concat();
        folder.write(OsStr::from_bytes(&name), b"data");
        folder.command("--rm").arg(OsStr::from_bytes(&name)).feed(b"").ok();
        folder.command("-d --rm").arg(OsStr::from_bytes(&packed)).feed(b"").ok();
        assert_eq!(folder.read(OsStr::from_bytes(&name)), b"data");
    }
    folder.command("").arg(OsStr::from_bytes(b"\xff\x1b[2J\n")).feed(b"").ends(1, r"\xff\x1b[2J\n: ");
    folder.write("n".repeat(255), b"data");
    folder.run(&format!("--rm {}", "n".repeat(255))).ends(1, "too long");
    assert_eq!(folder.names().len(), 3);
}

#[test]
fn links_and_fifos_are_read_only_where_no_output_stands_beside_them() {
    let folder = Folder::with(&[("a", b"data")]);
    folder.shell("ln -s a link; strz link").ends(1, "symbolic link");
    folder.shell("mkfifo pipe; strz pipe").ends(1, "not a regular file");
    let script =
        "strz -c link | strz -d; cat a >pipe & strz pipe -o out; strz -f --rm link; strz -dc out link.strz";
    assert_eq!(folder.shell(script).ok(), b"datadatadata");
    assert_eq!(folder.names(), ["a", "link.strz", "out", "pipe"]);
}

#[test]
fn killed_at_any_moment_it_leaves_the_input_or_a_complete_output() {
    let (data, mut rng) = (log(1, 1_000_000), fastrand::Rng::with_seed(40));
    let packed = strz::compress(&data).unwrap();
    for (args, files) in [
        ("--rm a", [("a", &data), ("a.strz", &packed)]),
        ("-d --rm a.strz", [("a.strz", &packed), ("a", &data)]),
    ] {
        let start = || {
            let folder = Folder::with(&[(files[0].0, files[0].1)]);
            (folder.command(args).spawn().unwrap(), folder)
        };
        let ((mut child, _folder), began) = (start(), std::time::Instant::now());
        assert!(child.wait().unwrap().success());
        let whole_run = began.elapsed();
        for _ in 0..100 {
            let (mut child, folder) = start();
            std::thread::sleep(whole_run.mul_f64(1.2 * rng.f64()));
            child.kill().and_then(|()| child.wait()).unwrap();
            let left: Vec<_> = files.iter().filter(|(name, _)| folder.path(name).exists()).collect();
            assert!(!left.is_empty() && left.iter().all(|(name, contents)| folder.read(name) == **contents));
        }
    }
}
