//! Counts the lines of a `.strz` or `.bz2` file, with each thread reading a part of it. The threads share nothing, so
//! they could as well be machines.
//!
//! `cargo run --example parts FILE.strz`

use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead};
use std::ops::Range;
use std::path::Path;
use strz::{DecodeOptions, PartDecoder};

const PARTS: u64 = 4;

/// A part is any range of the compressed bytes. Each line goes whole to exactly one part.
fn count_lines(path: &Path, compressed: Range<u64>) -> io::Result<u64> {
    let part = PartDecoder::whole_lines(File::open(path)?, compressed, &DecodeOptions::new().threads(1))?;
    part.split(b'\n').map(|line| line.map(|_| 1)).sum()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: parts FILE")?;
    let path = Path::new(&path);
    let part_len = path.metadata()?.len().div_ceil(PARTS);

    let lines: io::Result<u64> = std::thread::scope(|scope| {
        let ranges = (0..PARTS).map(|part| part * part_len..(part + 1) * part_len);
        let workers: Vec<_> = ranges.map(|range| scope.spawn(move || count_lines(path, range))).collect();
        workers.into_iter().map(|worker| worker.join().expect("counting does not panic")).sum()
    });
    println!("{}", lines?);
    Ok(())
}
