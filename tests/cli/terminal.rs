//! What differs when a standard stream is a terminal.

use crate::common::*;
use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;

/// A pseudo-terminal: our end, and the program's.
fn terminal() -> (File, File) {
    let size = nix::pty::Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    let pair = nix::pty::openpty(&size, None).unwrap();
    (pair.master.into(), pair.slave.into())
}

#[test]
fn compressed_data_stays_off_the_terminal() {
    let (folder, (_screen, tty)) = (Folder::with(&[("a", b"data")]), terminal());
    let tty = || tty.try_clone().unwrap();
    folder
        .command("")
        .stdin(Stdio::null())
        .stdout(tty())
        .output()
        .unwrap()
        .ends(1, "not written to a terminal");
    folder.command("-d").stdin(tty()).output().unwrap().ends(1, "not read from a terminal");
    folder.command("-c a").stdout(tty()).output().unwrap().ends(0, "the output is a.strz");
    folder.command("-cf a").stdout(tty()).output().unwrap().ends(1, "not written to a terminal");
    folder.run("-c a -o b").ok();
    assert_eq!(folder.run("-dc a.strz b").ok(), b"datadata");
}

#[test]
fn slow_work_shows_a_bar_unless_told_not_to() {
    for (args, shows_bar) in [("", true), ("--no-progress", false)] {
        let (folder, (mut screen, mut tty)) = (Folder::with(&[]), terminal());
        let mut command = folder.command(args);
        command
            .env("TERM", "xterm")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(tty.try_clone().unwrap());
        let mut child = command.spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        // More than a pipe holds, so that the child's clock runs before the pause.
        input.write_all(&[0; 200_000]).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(700));
        input.write_all(b"more").unwrap();
        drop(input);
        assert!(child.wait().unwrap().success());
        tty.write_all(b"@").unwrap();
        let mut shown = Vec::new();
        while !shown.ends_with(b"@") {
            let mut byte = [0];
            screen.read_exact(&mut byte).unwrap();
            shown.extend(byte);
        }
        assert_eq!(String::from_utf8_lossy(&shown).contains("B/s"), shows_bar);
    }
}
