//! What the reports have in common, as tables and as JSON.

use crate::console::Failure;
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

/// A number and its noun, as in "1 byte" and "4,096 bytes".
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// The offset and size of each.
pub fn ranges_to_json(ranges: &[std::ops::Range<u64>]) -> serde_json::Value {
    ranges
        .iter()
        .map(|range| serde_json::json!({"offset": range.start, "size": range.end - range.start}))
        .collect()
}

/// A name as text. A byte that is not UTF-8 becomes a zero, which no name has, and two hexadecimal digits.
pub fn json_name(path: &std::path::Path) -> String {
    let mut name = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        name += chunk.valid();
        for byte in chunk.invalid() {
            name += &format!("\0{byte:02x}");
        }
    }
    name
}

/// How much was recovered.
pub fn recovered_amount(recovery: &strz::Recovery) -> String {
    format!("{} in {}", counted(recovery.recovered_size(), "byte"), counted(recovery.block_count(), "block"))
}
