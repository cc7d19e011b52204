//! Answers questions about a block with fields from the column of its text, through the codes.

use super::column::Column;
use super::literals::Literals;
use crate::container::search_index::EDGE_LEN;
use crate::filter::fields::{Style, Table};
use std::ops::Range;

/// In the string of a code, it stands for a value of a column. It equals no byte.
const VALUE: u16 = 256;
/// A literal that takes more steps than this is taken to occur, since decoding is then quicker.
const MAX_STEPS: usize = 2000;

/// What a block is known to have without decoding it.
pub struct Outline {
    pub newlines: u64,
    /// Its first and last bytes. From a value on they are the digit 0, which makes no difference to the literals.
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
}

/// A text, and what its bytes stand for.
pub struct Codes<'a> {
    column: &'a Column<'a>,
    escape: u8,
    /// By code. That of the escape is empty.
    strings: Vec<Vec<u16>>,
    /// The bytes that a value may have besides digits. There are none if there are no columns.
    separators: Vec<u8>,
}

impl<'a> Codes<'a> {
    /// Whether all values of `table` are decimal numbers. Others may have letters, and a reference any bytes at all.
    pub fn can_follow(table: &Table) -> bool {
        table.columns.iter().all(|column| matches!(column.style, Style::Decimal(_) | Style::Choice(_)))
    }

    pub fn new(table: &Table, column: &'a Column<'a>) -> Self {
        let (mut symbols, mut separators) = (Vec::from_iter(0..256), Vec::new());
        for column in &table.columns {
            if let Some(code) = column.code {
                symbols[usize::from(code)] = VALUE;
            }
            if let Style::Decimal(shape) = &column.style {
                separators.extend(shape.separators().chain([b'-']));
            }
        }
        separators.sort_unstable();
        separators.dedup();
        let mut strings: Vec<Vec<u16>> = symbols.iter().map(|&symbol| vec![symbol]).collect();
        for phrase in &table.phrases {
            strings[usize::from(phrase.code)] =
                phrase.bytes.iter().map(|&byte| symbols[usize::from(byte)]).collect();
        }
        strings[usize::from(table.escape)].clear();
        Self { column, escape: table.escape, strings, separators }
    }

    /// The outline of the block, if it surely holds none of the `literals`. The text is longer than two edges.
    pub fn rule_out(&self, literals: &Literals, terminator: u8) -> Option<Outline> {
        // An escape could then be told from an escaped byte only by reading from the start.
        let has_escaped_escape = !self.column.rows_of(&[self.escape; 2]).is_empty();
        if has_escaped_escape || self.separators.contains(&terminator) {
            return None;
        }
        if literals.iter().any(|literal| self.may_hold(literal)) {
            return None;
        }
        let (head, tail) = (self.head(literals)?, self.tail(literals)?);
        Some(Outline { newlines: self.count(terminator), head, tail })
    }

    /// The codes that the text has, and their strings.
    fn used(&self) -> impl Iterator<Item = (u8, &[u16])> {
        let all = (0..=255).zip(self.strings.iter().map(Vec::as_slice));
        all.filter(|&(code, string)| !string.is_empty() && self.column.count(code) > 0)
    }

    /// How often the block has `byte`, which no value has.
    fn count(&self, byte: u8) -> u64 {
        let escaped = |byte| self.column.rows_of(&[self.escape, byte]).len() as u64;
        let mut count = escaped(byte);
        for (code, string) in self.used() {
            let times = string.iter().filter(|&&symbol| symbol == byte.into()).count() as u64;
            if times > 0 {
                count += times * u64::from(self.column.count(code)).saturating_sub(escaped(code));
            }
        }
        count
    }

    /// Whether the text has each part of `literal` that no value can overlap. Within a value, a digit follows each separator.
    fn may_hold(&self, literal: &[u8]) -> bool {
        let may_be_in_value = |at: usize| {
            let is_separator =
                self.separators.contains(&literal[at]) && literal.get(at + 1).is_none_or(u8::is_ascii_digit);
            is_separator || (literal[at].is_ascii_digit() && !self.separators.is_empty())
        };
        let symbols: Vec<u16> = (0..literal.len())
            .map(|at| if may_be_in_value(at) { VALUE } else { literal[at].into() })
            .collect();
        symbols.split(|&symbol| symbol == VALUE).all(|part| part.is_empty() || self.may_spell(part))
    }

    /// Backward search, which steps by codes. It takes an escaped byte for a code too, and so errs only toward true.
    fn may_spell(&self, part: &[u16]) -> bool {
        // Each state is the rows that spell the part from some length on, and that length.
        let mut states: Vec<(Range<u32>, usize)> = Vec::new();
        for (code, string) in self.used() {
            if string.windows(part.len()).any(|window| window == part) {
                return true;
            }
            for left in part.len().saturating_sub(string.len()).max(1)..part.len() {
                if string[0] == part[left] && string.starts_with(&part[left..]) {
                    states.push((self.column.rows_of(&[code]), left));
                }
            }
        }
        let last = part.len() - 1;
        states.push((self.column.rows_of(&[self.escape, part[last] as u8]), last));

        for _ in 0..MAX_STEPS {
            let Some((rows, left)) = states.pop() else { return false };
            if rows.is_empty() {
                continue;
            }
            let Some(&symbol) = part[..left].last() else { return true };
            for (code, string) in self.used().filter(|(_, string)| string.last() == Some(&symbol)) {
                let len = string.len().min(left);
                if string.ends_with(&part[left - len..left]) {
                    states.push((self.column.step_back(&rows, code), left - len));
                }
            }
            if self.column.count(self.escape) > 0 {
                let escaped = self.column.step_back(&rows, symbol as u8);
                states.push((self.column.step_back(&escaped, self.escape), left - 1));
            }
        }
        true
    }

    /// What `text` stands for. It does not start with an escaped byte.
    fn spell(&self, text: &[u8]) -> Vec<u16> {
        let (mut symbols, mut text) = (Vec::new(), text.iter().copied());
        while let Some(code) = text.next() {
            symbols.extend(&self.strings[usize::from(code)]);
            if code == self.escape {
                symbols.extend(text.next().map(u16::from));
            }
        }
        symbols
    }

    /// The first bytes, unless one of the `literals` may come from the block before and reach a value among them.
    fn head(&self, literals: &Literals) -> Option<Vec<u8>> {
        let symbols = self.spell(&self.column.head(2 * EDGE_LEN));
        let mut known = known_bytes(symbols.into_iter());
        let reaches_value =
            |end: &[u8]| matches!(end.strip_prefix(&known[..]), Some([b'0'..=b'9' | b'-', ..]));
        let is_open = known.len() < EDGE_LEN
            && literals.iter().any(|literal| (1..literal.len()).any(|at| reaches_value(&literal[at..])));
        known.resize(EDGE_LEN, b'0');
        (!is_open).then_some(known)
    }

    /// The last bytes, unless one of the `literals` may start in a value among them and go on in the next block.
    fn tail(&self, literals: &Literals) -> Option<Vec<u8>> {
        let text = self.column.tail(2 * EDGE_LEN + 1);
        let start = usize::from(text[0] != self.escape);
        let mut known = known_bytes(self.spell(&text[start..]).into_iter().rev());
        known.reverse();
        let reaches_value = |start: &[u8]| matches!(start.strip_suffix(&known[..]), Some([.., b'0'..=b'9']));
        let is_open = known.len() < EDGE_LEN
            && literals.iter().any(|literal| (1..literal.len()).any(|at| reaches_value(&literal[..at])));
        (!is_open).then(|| [vec![b'0'; EDGE_LEN - known.len()], known].concat())
    }
}

/// The bytes before the first value, up to those of an edge.
fn known_bytes(symbols: impl Iterator<Item = u16>) -> Vec<u8> {
    symbols.map_while(|symbol| symbol.try_into().ok()).take(EDGE_LEN).collect()
}
