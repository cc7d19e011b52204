//! Logs that are compressed as they are written.

use crate::common::*;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};
use strz::{Format, Options};

fn start(folder: &Folder, script: &str) -> Child {
    folder.script(script).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn send(signal: Signal, child: &Child) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

fn until(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() {
        assert!(began.elapsed() < Duration::from_secs(60));
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// The contents of the log, if it is a whole file.
fn readable(folder: &Folder) -> Vec<u8> {
    strz::decompress(&std::fs::read(folder.path("log")).unwrap_or_default()).unwrap_or_default()
}

#[test]
fn readers_see_what_has_waited_even_while_more_trickles_in() {
    for options in [">log", "-o log", "--format bz2 >log", "--long --parity >log", "--max --rsyncable >log"] {
        let (folder, mut written) = (Folder::with(&[]), Vec::new());
        let mut child = start(&folder, &format!("exec strz --flush-timeout 20 {options}"));
        let mut stdin = child.stdin.take().unwrap();
        for round in 0..9 {
            let seen = written.len();
            until(|| {
                let line = format!("line {round} {}\n", written.len());
                written.extend(line.bytes());
                stdin.write_all(line.as_bytes()).unwrap();
                readable(&folder).len() > seen
            });
            until(|| readable(&folder) == written);
        }
        drop(stdin);
        child.wait_with_output().unwrap().ok();
        assert_eq!(strz::decompress(&folder.read("log")).unwrap(), written);
        assert!(!options.contains("bz2") || oracle_bunzip(&folder.read("log")).unwrap() == written);
    }
}

#[test]
fn a_signal_writes_what_was_read() {
    for options in [">log", "-o log", "--format bz2 >log"] {
        let (folder, data) = (Folder::with(&[]), log(1, 1_200_000));
        let mut child = start(&folder, &format!("exec strz --flush-timeout 600000 {options}"));
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&data).unwrap();
        let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
        until(|| {
            send(Signal::SIGUSR1, &child);
            messages.next().unwrap().unwrap().starts_with("strz: 1.2 MB  ")
        });
        send(Signal::SIGTERM, &child);
        send(Signal::SIGTERM, &child);
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::SIGTERM as i32));
        let (read, ending) = drain(strz::Decoder::new(&folder.read("log")[..]));
        assert!(read.len() >= 1_150_000 && data.starts_with(&read), "{options}");
        ending.unwrap();
    }
}

#[test]
fn a_log_is_whole_before_its_first_line_and_after_a_kill() {
    for format in ["strz", "bz2"] {
        let (folder, data) = (Folder::with(&[]), log(1, 5_000_000));
        let mut child = start(&folder, &format!("exec strz --flush-timeout 600000 --format {format} >>log"));
        until(|| folder.run("-t log").status.success());
        // Several blocks are compressed by the time that the pipe has taken this.
        child.stdin.as_mut().unwrap().write_all(&data).unwrap();
        child.kill().and_then(|()| child.wait()).unwrap();
        let restart =
            format!("echo again | strz --flush-timeout 9 --format {format} >>log; strz -d --range=-6 log");
        assert_eq!(folder.shell(&restart).text(), "again\n");
    }
}

#[test]
fn a_search_and_strzcat_go_on_after_a_stream_that_is_cut_anywhere() {
    let first = "the first life of a service\n".repeat(60);
    let folder = Folder::with(&[]);
    folder.link("strz", &["strzcat"]);
    let plain = Options::new().block_size(1000);
    for options in [plain.clone(), plain.clone().parity(20), plain.long(), Options::new().format(Format::Bz2)]
    {
        let [cut, whole] = [first.as_bytes(), b"second life\n"].map(|data| options.compress(data).unwrap());
        for len in (Format::MAGIC_LEN..cut.len()).step_by(1 + cut.len() / 300) {
            let joined = [&cut[..len], &whole, &cut[..len], &whole].concat();
            let output = strzgrep().args(["-xc", "second life"]).feed(&joined);
            assert_eq!(output.ends(2, "the search goes on at byte"), b"2\n", "{len} of {options:?}");
            let printed = std::process::Command::new(folder.path("bin/strzcat"))
                .feed(&joined)
                .ends(2, "goes on at byte");
            assert_eq!(
                memchr::memmem::find_iter(&printed, b"second life").count(),
                2,
                "{len} of {options:?}"
            );
        }
    }
}

#[test]
fn progress_needs_no_terminal() {
    let folder = Folder::with(&[("a", &log(1, 300_000))]);
    folder.run("--progress a").ends(0, "strz: 0.3 of 0.3 MB  100%");
    assert!(folder.run("-f --progress --no-progress a").stderr.is_empty());
}
