//! The table that says what each code stands for.

use super::residual::{Coding, unzigzag, zigzag};
use super::shape::Shape;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};

pub const MAX_PHRASE_LEN: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub code: u8,
    pub shape: Shape,
    /// The column whose last value predicts this one's next. With none, `start` does.
    pub source: Option<usize>,
    /// It also counts as the last value, until there is one.
    pub start: i64,
    /// What a residual of 1 stands for.
    pub unit: u64,
    pub coding: Coding,
    /// How many symbols or bytes its residuals take.
    pub len: usize,
}

/// Bytes that recur. Those that are codes of columns stand for their values.
#[derive(Clone, Debug)]
pub struct Phrase {
    pub code: u8,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// It makes the next byte of the text stand for itself.
    pub escape: u8,
    pub columns: Vec<Column>,
    pub phrases: Vec<Phrase>,
}

impl Table {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.escape, self.columns.len() as u8]);
        for Column { code, shape, source, start, unit, coding, len } in &self.columns {
            out.extend([*code, source.map_or(0, |source| source as u8 + 1)]);
            shape.write(out);
            for field in [zigzag(*start), *unit, 2 * *len as u64 + *coding as u64] {
                varint::push(out, field);
            }
        }
        out.push(self.phrases.len() as u8);
        for phrase in &self.phrases {
            out.push(phrase.code);
            varint::push_section(out, &phrase.bytes);
        }
    }

    /// How many bytes of residuals follow the table.
    pub fn residual_bytes(&self) -> u64 {
        let columns = self.columns.iter().filter(|column| column.coding == Coding::Bytes);
        columns.map(|column| column.len as u64).sum()
    }

    pub fn read(fields: &mut ByteReader) -> Result<Self, Malformed> {
        let mut table = Self { escape: fields.byte()?, ..Self::default() };
        let mut is_taken = [false; 256];
        is_taken[usize::from(table.escape)] = true;
        let mut read_code = |fields: &mut ByteReader| {
            let code = fields.byte()?;
            require(!std::mem::replace(&mut is_taken[usize::from(code)], true), "a code has two meanings")?;
            Ok::<_, Malformed>(code)
        };
        let count = fields.byte()?;
        for _ in 0..count {
            let (code, source) = (read_code(fields)?, fields.byte()?);
            require(source <= count, "a column's source does not exist")?;
            let (shape, start, unit) = (Shape::read(fields)?, unzigzag(fields.varint()?), fields.varint()?);
            let stream = fields.count(u32::MAX as usize, super::expand::WRONG_RESIDUALS)?;
            let (source, coding) =
                (usize::from(source).checked_sub(1), [Coding::Classes, Coding::Bytes][stream % 2]);
            table.columns.push(Column { code, shape, source, start, unit, coding, len: stream / 2 });
        }
        for _ in 0..fields.byte()? {
            let (code, bytes) = (read_code(fields)?, fields.section()?);
            require((1..=MAX_PHRASE_LEN).contains(&bytes.len()), "a phrase's length is out of range")?;
            table.phrases.push(Phrase { code, bytes: bytes.to_vec() });
        }
        Ok(table)
    }
}

/// A table in words, for `--analyze`.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// For each column, its first value as it is printed, and what predicts its values.
    pub columns: Vec<(Vec<u8>, String)>,
    /// The phrases, with `{N}` for a value of column N, which counts from 1.
    pub phrases: Vec<Vec<u8>>,
}

impl Table {
    pub fn summary(&self) -> Summary {
        let describe = |(index, column): (usize, &Column)| {
            let mut text = [0; super::shape::ROOM];
            let len = super::shape::Printer::new(column.shape.clone()).print(column.start, &mut text);
            let predictor = match column.source {
                None => "nothing".to_owned(),
                Some(source) if source == index => "its last value".to_owned(),
                Some(source) => format!("column {}", source + 1),
            };
            (text[..len].to_vec(), predictor)
        };
        let spell = |&byte: &u8| match self.columns.iter().position(|column| column.code == byte) {
            Some(index) => format!("{{{}}}", index + 1).into_bytes(),
            None => vec![byte],
        };
        Summary {
            columns: self.columns.iter().enumerate().map(describe).collect(),
            phrases: self
                .phrases
                .iter()
                .map(|phrase| phrase.bytes.iter().flat_map(spell).collect())
                .collect(),
        }
    }
}
