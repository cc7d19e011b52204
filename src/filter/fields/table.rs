//! The table that says what each code stands for.

use super::numeral::Numeral;
use super::predict::Guide;
use super::recent::LISTS;
use super::residual::Coding;
use super::shape::Shape;
use crate::base::varint::{self, ByteReader, unzigzag, zigzag};
use crate::base::{Malformed, memory, require};

pub const MAX_PHRASE_LEN: usize = 64;
pub const MAX_COLUMNS: usize = 4096;
pub const WRONG_RESIDUALS: &str = "a column's residuals do not match its values";
const NO_SUCH_COLUMN: &str = "a column names one that does not exist";

/// How the columns of a table are written. The kind of the block tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    /// All are decimal.
    Plain,
    /// Each has a style.
    Styled,
}

/// What a value of a column stands for.
#[derive(Clone, Debug)]
pub enum Style {
    Decimal(Shape),
    Numeral(Numeral),
    /// The next value of one of the columns that follow, which are its so many *members*.
    Choice(usize),
    /// The next value of each member, after its separator unless that is 0.
    Sequence(Vec<u8>),
    /// Nothing, but so many bytes before it join this list of identifiers.
    Mark(usize),
    /// An identifier of this list.
    Reference(usize),
}

impl Style {
    pub fn member_count(&self) -> usize {
        match self {
            Self::Choice(count) => *count,
            Self::Sequence(separators) => separators.len(),
            _ => 0,
        }
    }

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Decimal(shape) => {
                out.push(0);
                shape.write(out);
            }
            Self::Numeral(numeral) => {
                out.push(1);
                numeral.write(out);
            }
            Self::Choice(count) => {
                out.push(2);
                varint::push(out, *count as u64);
            }
            Self::Sequence(separators) => {
                out.push(3);
                varint::push_section(out, separators);
            }
            Self::Mark(list) => out.extend([4, *list as u8]),
            Self::Reference(list) => out.extend([5, *list as u8]),
        }
    }

    fn read(fields: &mut ByteReader) -> Result<Self, Malformed> {
        const NO_SUCH_LIST: &str = "a column's list does not exist";
        const NO_MEMBERS: &str = "a column has no members";
        let number = fields.varint()?;
        let style = match number {
            0 => Self::Decimal(Shape::read(fields, Edition::Styled)?),
            1 => Self::Numeral(Numeral::read(fields)?),
            2 => Self::Choice(fields.count(MAX_COLUMNS, NO_SUCH_COLUMN)?),
            3 => Self::Sequence(memory::copy_of(fields.section()?)),
            4 => Self::Mark(fields.count(LISTS - 1, NO_SUCH_LIST)?),
            5 => Self::Reference(fields.count(LISTS - 1, NO_SUCH_LIST)?),
            _ => return Err(Malformed::UNKNOWN_COLUMN),
        };
        require(style.member_count() > 0 || !matches!(number, 2 | 3), NO_MEMBERS)?;
        Ok(style)
    }
}

#[derive(Clone, Debug)]
pub struct Column {
    /// A member has none.
    pub code: Option<u8>,
    pub style: Style,
    /// The column whose last value predicts this one's next. With none, `start` does.
    pub source: Option<usize>,
    pub guide: Option<Guide>,
    /// It also counts as the last value, until there is one.
    pub start: i64,
    /// What a residual of 1 stands for.
    pub unit: u64,
    pub coding: Coding,
    /// How many symbols or bytes its residuals take.
    pub len: usize,
}

impl Column {
    /// A column whose every value is `start`. It has no code yet.
    pub fn constant(style: Style, start: i64) -> Self {
        Self { code: None, style, source: None, guide: None, start, unit: 1, coding: Coding::Bits(0), len: 0 }
    }

    /// Writes all but its code and its start. Other columns are named by their distance, so that like columns have like bytes.
    fn write(&self, index: usize, out: &mut Vec<u8>) {
        let distance = |other: usize| zigzag(other as i64 - index as i64);
        self.style.write(out);
        out.push(u8::from(self.source.is_some()) + 2 * u8::from(self.guide.is_some()));
        if let Some(source) = self.source {
            varint::push(out, distance(source));
        }
        if let Some(guide) = self.guide {
            varint::push(out, distance(guide.column));
            varint::push(out, zigzag(guide.exponent.into()));
        }
        let (coding, size) = match self.coding {
            Coding::Classes => (0, self.len as u64),
            Coding::Bytes => (1, self.len as u64),
            Coding::Bits(count) => (2, count.into()),
        };
        for field in [self.unit, coding, size] {
            varint::push(out, field);
        }
    }

    fn read_styled(fields: &mut ByteReader, index: usize, count: usize) -> Result<Self, Malformed> {
        let other = |fields: &mut ByteReader| {
            let other = unzigzag(fields.varint()?).wrapping_add(index as i64);
            require((0..count as i64).contains(&other), NO_SUCH_COLUMN).map(|()| other as usize)
        };
        let mut column = Self::constant(Style::read(fields)?, 0);
        let predictor = fields.varint()?;
        if predictor > 3 {
            return Err(Malformed::UNKNOWN_COLUMN);
        }
        if predictor & 1 != 0 {
            column.source = Some(other(fields)?);
        }
        if predictor & 2 != 0 {
            let guide = other(fields)?;
            let exponent = fields.count(2 * Guide::MAX_EXPONENT, "a column's exponent is out of range")?;
            column.guide = Some(Guide { column: guide, exponent: unzigzag(exponent as u64) as i8 });
        }
        column.unit = fields.varint()?;
        (column.coding, column.len) = match fields.varint()? {
            0 => (Coding::Classes, fields.count(u32::MAX as usize, WRONG_RESIDUALS)?),
            1 => (Coding::Bytes, fields.count(u32::MAX as usize, WRONG_RESIDUALS)?),
            2 => (Coding::Bits(fields.count(64, "a column has too many bits")? as u8), 0),
            _ => return Err(Malformed::UNKNOWN_COLUMN),
        };
        Ok(column)
    }

    fn read_plain(fields: &mut ByteReader, count: usize) -> Result<Self, Malformed> {
        let source = usize::from(fields.byte()?);
        require(source <= count, NO_SUCH_COLUMN)?;
        let style = Style::Decimal(Shape::read(fields, Edition::Plain)?);
        let mut column = Self::constant(style, unzigzag(fields.varint()?));
        (column.source, column.unit) = (source.checked_sub(1), fields.varint()?);
        let stream = fields.count(u32::MAX as usize, WRONG_RESIDUALS)?;
        (column.coding, column.len) = ([Coding::Classes, Coding::Bytes][stream % 2], stream / 2);
        Ok(column)
    }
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
    /// The edition that it is written in. Without columns the two are alike, and more decoders know the plain one.
    pub fn edition(&self) -> Edition {
        if self.columns.is_empty() { Edition::Plain } else { Edition::Styled }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.escape);
        varint::push(out, self.columns.len() as u64);
        for (index, column) in self.columns.iter().enumerate() {
            out.extend(column.code);
            column.write(index, out);
        }
        for column in &self.columns {
            varint::push(out, zigzag(column.start));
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

    pub fn read(fields: &mut ByteReader, edition: Edition) -> Result<Self, Malformed> {
        let mut table = Self { escape: fields.byte()?, ..Self::default() };
        let mut is_taken = [false; 256];
        is_taken[usize::from(table.escape)] = true;
        let mut read_code = |fields: &mut ByteReader| {
            let code = fields.byte()?;
            require(!std::mem::replace(&mut is_taken[usize::from(code)], true), "a code has two meanings")?;
            Ok::<_, Malformed>(code)
        };
        let count = match edition {
            Edition::Plain => fields.byte()?.into(),
            Edition::Styled => fields.count(MAX_COLUMNS, "there are too many columns")?,
        };
        let mut members_left = 0;
        for index in 0..count {
            let code = if members_left > 0 { None } else { Some(read_code(fields)?) };
            let column = match edition {
                Edition::Plain => Column::read_plain(fields, count)?,
                Edition::Styled => Column::read_styled(fields, index, count)?,
            };
            if members_left > 0 {
                let is_number = matches!(column.style, Style::Decimal(_) | Style::Numeral(_));
                require(is_number, "a member is no number")?;
                members_left -= 1;
            } else {
                members_left = column.style.member_count();
                require(members_left < count - index, NO_SUCH_COLUMN)?;
            }
            memory::push(&mut table.columns, Column { code, ..column });
        }
        if edition == Edition::Styled {
            for column in &mut table.columns {
                column.start = unzigzag(fields.varint()?);
            }
        }
        for _ in 0..fields.byte()? {
            let (code, bytes) = (read_code(fields)?, fields.section()?);
            require((1..=MAX_PHRASE_LEN).contains(&bytes.len()), "a phrase's length is out of range")?;
            table.phrases.push(Phrase { code, bytes: bytes.to_vec() });
        }
        Ok(table)
    }
}
