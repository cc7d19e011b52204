//! Prints some bytes from the middle of a compressed file. Of a `.strz` file it decodes only the blocks that hold them.
//!
//! `cargo run --example seek FILE.strz OFFSET LENGTH`

use std::error::Error;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, offset, length] = &arguments[..] else { return Err("usage: seek FILE OFFSET LENGTH".into()) };

    let mut decoder = strz::SeekableDecoder::new(File::open(path)?)?;
    decoder.seek(SeekFrom::Start(offset.parse()?))?;
    io::copy(&mut decoder.take(length.parse()?), &mut io::stdout().lock())?;
    Ok(())
}
