//! What is finished is written, whether or not more input comes.

use crate::common::*;
use std::io::{Read, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

/// Feeds `input` to strz and keeps its pipe open, until its output so far is `enough`.
fn await_output(args: &str, input: &[u8], enough: impl Fn(&[u8]) -> bool) {
    let mut child =
        strz().args(args.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, pieces) = mpsc::channel();
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 20];
        while let Ok(len @ 1..) = stdout.read(&mut buffer) {
            _ = sender.send(buffer[..len].to_vec());
        }
    });
    stdin.write_all(input).unwrap();
    let mut output = Vec::new();
    while !enough(&output) {
        output.extend(pieces.recv_timeout(Duration::from_secs(60)).expect(args));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[test]
fn compressed_blocks_are_written_while_the_pipe_is_idle() {
    let data = prose(1, 1_150_000);
    for options in
        ["-T1", "-T2", "-T16", "-T4 --format bz2", "-T4 --long", "-T4 --codec cm --verify --parity"]
    {
        await_output(&format!("-1 {options}"), &data, |packed| {
            drain(strz::Decoder::new(packed)).0.len() >= 800_000
        });
    }
}

#[test]
fn decoded_blocks_are_written_while_the_pipe_is_idle_within_a_block() {
    for format in [strz::Format::Strz, strz::Format::Bz2] {
        let packed = strz::Options::new().format(format).level(1).compress(&prose(1, 1_000_000)).unwrap();
        await_output("-d -T8", &packed[..packed.len() - 3000], |data| data.len() >= 890_000);
    }
}
