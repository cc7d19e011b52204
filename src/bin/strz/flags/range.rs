//! The value of `--range`.

use parse_size::parse_size;

/// Some bytes of the original.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// From a start up to an end.
    Span(u64, u64),
    /// So many at the end.
    Last(u64),
}

impl std::str::FromStr for ByteRange {
    type Err = Box<dyn std::error::Error + Send + Sync>;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Some(len) = text.strip_prefix('-') {
            return Ok(Self::Last(parse_size(len)?));
        }
        let (start, len) = text.split_once(':').ok_or("expected START:LEN, START: or -N")?;
        let start = parse_size(start)?;
        Ok(Self::Span(start, if len.is_empty() { u64::MAX } else { start.saturating_add(parse_size(len)?) }))
    }
}
