//! The decoder's columns: reads their values, and prints what those stand for.

use super::predict::Predictor;
use super::recent::{MIN_IDENTIFIER_LEN, Recent};
use super::residual::{self, Coding};
use super::shape::{Printer, ROOM};
use super::table::{Column, Style, WRONG_RESIDUALS};
use crate::base::bits::BitReader;
use crate::base::varint::{ByteReader, unzigzag};
use crate::base::{Malformed, memory, require};

pub const WRONG_LENGTH: &str = "the fields do not add up to the block";

/// A column while it is read.
struct Reader<'a> {
    /// Only a decimal column has one.
    printer: Option<Printer>,
    coding: Coding,
    residuals: ByteReader<'a>,
    unit: i64,
}

pub struct Values<'a> {
    columns: &'a [Column],
    readers: Vec<Reader<'a>>,
    predictor: Predictor,
    extra: BitReader<'a>,
    recent: Recent,
    /// Where the last marked identifier ends.
    marked: usize,
}

/// The room for a value at `written`, unless the block has ended before.
#[inline(always)]
fn room(out: &mut [u8], written: usize) -> Result<&mut [u8; ROOM], Malformed> {
    out.get_mut(written..).and_then(<[u8]>::first_chunk_mut).ok_or(Malformed(WRONG_LENGTH))
}

impl<'a> Values<'a> {
    /// Takes the residuals of `columns` from the start of `bytes`, and all of `symbols`.
    pub fn new(
        columns: &'a [Column],
        bytes: &mut &'a [u8],
        mut symbols: &'a [u8],
        extra: &'a [u8],
    ) -> Result<Self, Malformed> {
        let mut readers = Vec::new();
        memory::reserve(&mut readers, columns.len());
        for column in columns {
            let stream = if column.coding == Coding::Bytes { &mut *bytes } else { &mut symbols };
            let residuals = ByteReader(stream.split_off(..column.len).ok_or(Malformed(WRONG_RESIDUALS))?);
            let printer = match &column.style {
                Style::Decimal(shape) => Some(Printer::new(shape.clone())),
                _ => None,
            };
            readers.push(Reader { printer, coding: column.coding, residuals, unit: column.unit as i64 });
        }
        require(symbols.is_empty(), WRONG_RESIDUALS)?;
        let (predictor, extra) = (Predictor::new(columns), BitReader::new(extra));
        Ok(Self { columns, readers, predictor, extra, recent: Recent::new(), marked: 0 })
    }

    /// Fails unless every residual was read.
    pub fn finish(&self) -> Result<(), Malformed> {
        let is_used_up = self.readers.iter().all(|reader| reader.residuals.0.is_empty());
        require(is_used_up && self.extra.is_finished(), WRONG_RESIDUALS)
    }

    #[inline(always)]
    fn next(&mut self, column: usize) -> Result<i64, Malformed> {
        let reader = &mut self.readers[column];
        let residual = match reader.coding {
            Coding::Classes => residual::read(reader.residuals.byte()?, &mut self.extra),
            Coding::Bytes => unzigzag(match reader.residuals.0.first() {
                Some(..0x80) => reader.residuals.byte()?.into(),
                _ => reader.residuals.varint()?,
            }),
            Coding::Bits(count) => residual::read_bits(count.into(), &mut self.extra) as i64,
        };
        let difference = residual.wrapping_mul(reader.unit);
        Ok(self.predictor.advance(column, |prediction| prediction.wrapping_add(difference)))
    }

    /// Puts what the next value of `column` stands for at `written`, and returns where that ends. Later bytes may be clobbered.
    #[inline(always)]
    pub fn print(&mut self, column: usize, out: &mut [u8], written: usize) -> Result<usize, Malformed> {
        let value = self.next(column)?;
        match &mut self.readers[column].printer {
            Some(printer) => Ok(written + printer.print(value, room(out, written)?)),
            None => self.print_styled(column, value, out, written),
        }
    }

    #[inline(never)]
    fn print_styled(
        &mut self,
        column: usize,
        value: i64,
        out: &mut [u8],
        mut written: usize,
    ) -> Result<usize, Malformed> {
        match &self.columns[column].style {
            Style::Decimal(_) | Style::Numeral(_) => self.print_number(column, value, out, written),
            &Style::Choice(count) => {
                require((0..count as i64).contains(&value), "a choice names no member")?;
                let member = column + 1 + value as usize;
                let value = self.next(member)?;
                self.print_number(member, value, out, written)
            }
            Style::Sequence(separators) => {
                for (member, &separator) in (column + 1..).zip(separators) {
                    room(out, written)?[0] = separator;
                    let value = self.next(member)?;
                    written = self.print_number(member, value, out, written + usize::from(separator != 0))?;
                }
                Ok(written)
            }
            &Style::Mark(list) => {
                let lens = MIN_IDENTIFIER_LEN as i64..=(written - self.marked) as i64;
                require(lens.contains(&value), "a mark's length is out of range")?;
                self.recent.add(list, written - value as usize..written);
                self.marked = written;
                Ok(written)
            }
            &Style::Reference(list) => {
                let id = self.recent.find(list, value).ok_or(Malformed("a reference names no identifier"))?;
                let bytes = self.recent.refer_to(id);
                let end = written + bytes.len();
                require(end <= out.len(), WRONG_LENGTH)?;
                out.copy_within(bytes, written);
                Ok(end)
            }
        }
    }

    #[inline(always)]
    fn print_number(
        &mut self,
        column: usize,
        value: i64,
        out: &mut [u8],
        at: usize,
    ) -> Result<usize, Malformed> {
        let len = match (&mut self.readers[column].printer, &self.columns[column].style) {
            (Some(printer), _) => printer.print(value, room(out, at)?),
            (None, Style::Numeral(numeral)) => numeral.print(value, room(out, at)?),
            (None, _) => unreachable!("the table has only numbers as members"),
        };
        Ok(at + len)
    }
}
