//! The modes that print a report, as a table or as JSON.

pub mod analyze;
pub mod bench;
pub mod list;

use crate::failure::Failure;
use crate::files::output::Output;
use std::io::Write;

/// Writes `text` to standard output.
pub fn print(text: &str) -> Result<(), Failure> {
    Ok(Output::stdout(None)?.write_all(text.as_bytes())?)
}

/// Writes `value` as one line.
pub fn print_json(value: &serde_json::Value) -> Result<(), Failure> {
    print(&format!("{value}\n"))
}

/// `number` with its thousands set apart.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// How many times smaller the data became.
pub fn ratio(original: u64, compressed: u64) -> f64 {
    original as f64 / compressed.max(1) as f64
}
