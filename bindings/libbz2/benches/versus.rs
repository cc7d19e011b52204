//! This library against the system's libbz2: the time of a whole 1 kB stream, and the memory of a long one.
//! `cargo build --release -p strz-libbz2 && cargo bench -p strz-libbz2 -- [FILE]`

#[path = "../tests/library/mod.rs"]
mod library;

use library::*;
use std::process::Command;
use std::time::{Duration, Instant};

fn load(name: &str) -> Library {
    if name == "ours" { Library::ours() } else { Library::system() }
}

/// Runs a whole stream through buffers of 5,000 bytes, as the bzip2 program does.
fn run_stream(library: &Library, direction: &str, mut input: &[u8]) {
    let (mut stream, mut output, name) = (Stream::default(), [0; 5000], format!("bz{direction}"));
    library
        .call(&format!("{name}Init"), &[(&mut stream).word(), if direction == "Compress" { 9 } else { 0 }]);
    loop {
        let action = if input.is_empty() { FINISH } else { RUN };
        let (code, read, _) =
            library.step(&name, &mut stream, action, &input[..input.len().min(5000)], &mut output);
        input = &input[read..];
        assert!(code >= 0);
        if code == STREAM_END {
            break;
        }
    }
    library.call(&format!("{name}End"), &[(&mut stream).word()]);
}

fn kilobytes(field: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status
        .lines()
        .find_map(|line| line.strip_prefix(field))
        .unwrap()
        .trim_end_matches("kB")
        .trim()
        .parse()
        .unwrap()
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    // Peak memory is only known for a whole process, so each is measured in a child.
    if let [name, direction, path] = &arguments[..] {
        let (library, input) = (load(name), std::fs::read(path).unwrap());
        let before = kilobytes("VmRSS:");
        run_stream(&library, direction, &input);
        return print!("{}", kilobytes("VmHWM:") - before);
    }
    let data = arguments.first().map_or_else(
        || sample(&mut fastrand::Rng::with_seed(1), 9_000_000),
        |path| std::fs::read(path).unwrap(),
    );
    let (libraries, folder) = ([load("ours"), load("system")], tempfile::tempdir().unwrap());
    let small = &data[data.len() / 2..][..1000];
    for (direction, small, large) in [
        ("Compress", small.to_vec(), data.clone()),
        ("Decompress", libraries[1].compress(small, 9), libraries[1].compress(&data, 9)),
    ] {
        let mut best = [Duration::MAX; 2];
        for turn in 0..6000 {
            let start = Instant::now();
            run_stream(&libraries[turn % 2], direction, &small);
            best[turn % 2] = best[turn % 2].min(start.elapsed());
        }
        let path = folder.path().join("input");
        std::fs::write(&path, large).unwrap();
        let [ours, theirs] = ["ours", "system"].map(|name| {
            let child = Command::new(std::env::current_exe().unwrap())
                .args([name, direction])
                .arg(&path)
                .output()
                .unwrap();
            String::from_utf8(child.stdout).unwrap().parse::<f64>().unwrap()
        });
        let time = best[0].as_secs_f64() / best[1].as_secs_f64();
        println!("{direction}: 1 kB takes {time:.2} of libbz2's time ({:?}, {:?})", best[0], best[1]);
        println!(
            "{direction}: a long stream takes {:.2} of its memory ({ours} kB, {theirs} kB)",
            ours / theirs
        );
    }
}
