//! Sizes and ranges, as the command line spells them.

/// A number of bytes, with a unit or without.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let factor: u64 = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 1,
        "k" | "kb" => 1000,
        "m" | "mb" => 1_000_000,
        "g" | "gb" => 1_000_000_000,
        "kib" => 1 << 10,
        "mib" => 1 << 20,
        "gib" => 1 << 30,
        _ => return Err("expected a whole number, and perhaps k, M, G, KiB, MiB or GiB".to_owned()),
    };
    let number: u64 = number.parse().map_err(|error| format!("{error}"))?;
    number.checked_mul(factor).ok_or_else(|| "the size is too large".to_owned())
}

/// Some bytes of the original.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// From a start up to an end.
    Span(u64, u64),
    /// So many at the end.
    Last(u64),
}

impl ByteRange {
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(len) = text.strip_prefix('-') {
            return parse_size(len).map(Self::Last);
        }
        let (start, len) = text.split_once(':').ok_or("expected START:LEN, START: or -N")?;
        let start = parse_size(start)?;
        Ok(Self::Span(start, if len.is_empty() { u64::MAX } else { start.saturating_add(parse_size(len)?) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units_in_any_case() {
        let sizes =
            ["7", "2k", "2K", "3mB", "1G", "2kib", "64MiB", "1GIB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [7, 2000, 2000, 3_000_000, 1_000_000_000, 2048, 64 << 20, 1 << 30]);
        assert!(["", "k", "1.5M", "-1", "1T", "99999999999G"].iter().all(|text| parse_size(text).is_err()));
    }
}
