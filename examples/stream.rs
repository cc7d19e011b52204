//! Compresses standard input to standard output, or with `-d` decompresses it.
//!
//! `cargo run --example stream <FILE >FILE.strz`

use std::io;

fn main() -> io::Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    if std::env::args_os().nth(1).is_some_and(|flag| flag == "-d") {
        io::copy(&mut strz::Decoder::new(input), &mut output)?;
    } else {
        let mut encoder = strz::Encoder::new(output);
        io::copy(&mut input, &mut encoder)?;
        // Without this the stream has no end, and readers report it as cut short.
        output = encoder.finish()?;
    }
    io::Write::flush(&mut output)
}
