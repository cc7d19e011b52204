//! Writes the text and the residuals of a block whose columns are settled.

use super::assign::Assigned;
use super::candidates::Token;
use super::identifiers::{Identifiers, Occurrence};
use super::predict::Predictor;
use super::residual::{self, Coding};
use super::table::{Column, Table};
use crate::base::bits::{self, BitWriter};
use crate::base::memory;
use crate::base::varint::{self, zigzag};

/// Short stretches of text are copied in one piece of this length, so the text needs that much room after its end.
pub const WIDE: usize = 32;

/// What is taken out of a block.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub block: &'a [u8],
    pub identifiers: &'a Identifiers<'a>,
    /// The numbers, whose places are in the rest that the identifiers leave.
    pub tokens: &'a [Token],
    pub assigned: &'a [Option<Assigned>],
}

enum Item<'a> {
    Number(&'a Token, Assigned),
    Identifier(&'a Occurrence),
}

impl<'a> Parts<'a> {
    /// Calls `visit` with the numbers of the columns and with the identifiers, in the order of the text.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(Item<'a>)) {
        let (mut tokens, mut occurrences) = (self.tokens, self.identifiers.occurrences.iter());
        loop {
            let occurrence = occurrences.next();
            let end = occurrence.map_or(usize::MAX, Occurrence::position);
            while let [token, later @ ..] = tokens
                && token.start() < end
            {
                if let Some(assigned) = self.assigned[usize::from(token.candidate)] {
                    visit(Item::Number(token, assigned));
                }
                tokens = later;
            }
            let Some(occurrence) = occurrence else { return };
            visit(Item::Identifier(occurrence));
        }
    }
}

/// Writes `text`, with an escape before each of the bytes that are `escaped`. Returns the length.
#[inline(never)]
pub fn text(parts: Parts, table: &Table, escaped: &[u8], text: &mut [u8]) -> usize {
    let rest = parts.identifiers.rest(parts.block);
    let mut is_escaped = [false; 256];
    escaped.iter().for_each(|&byte| is_escaped[usize::from(byte)] = true);
    let copy = |text: &mut [u8], mut written: usize, start: usize, end: usize| {
        if !escaped.is_empty() {
            for &byte in &rest[start..end] {
                text[written] = table.escape;
                written += usize::from(is_escaped[usize::from(byte)]);
                text[written] = byte;
                written += 1;
            }
            return written;
        }
        match rest[start..].first_chunk::<WIDE>() {
            Some(wide) if end - start <= WIDE => text[written..][..WIDE].copy_from_slice(wide),
            _ => text[written..][..end - start].copy_from_slice(&rest[start..end]),
        }
        written + end - start
    };
    let (mut read, mut written) = (0, 0);
    parts.for_each(
        #[inline(always)]
        |item| match item {
            Item::Number(token, assigned) => {
                written = copy(text, written, read, token.start());
                text[written] = assigned.code;
                (read, written) = (token.end(), written + 1);
            }
            Item::Identifier(occurrence) => {
                written = copy(text, written, read, occurrence.position());
                for code in occurrence.columns().filter_map(|column| table.columns[column].code) {
                    text[written] = code;
                    written += 1;
                }
                read = occurrence.position() + 1;
            }
        },
    );
    copy(text, written, read, rest.len())
}

struct ResidualWriter<'a> {
    columns: &'a [Column],
    predictor: Predictor,
    streams: Vec<Vec<u8>>,
    extra: BitWriter<'a>,
}

impl ResidualWriter<'_> {
    #[inline(always)]
    fn put(&mut self, index: usize, value: i64) {
        let (column, stream) = (&self.columns[index], &mut self.streams[index]);
        let difference = self.predictor.difference(index, value);
        let residual = if column.unit == 1 { difference } else { difference / column.unit as i64 };
        match column.coding {
            Coding::Classes => memory::push(stream, residual::put(residual, &mut self.extra)),
            Coding::Bytes => {
                memory::reserve_more(stream, varint::MAX_LEN);
                varint::push(stream, zigzag(residual));
            }
            Coding::Bits(count) => residual::put_bits(residual as u64, count.into(), &mut self.extra),
        }
    }
}

/// The symbols or bytes of each column, whose lengths it notes in `table`, and the extra bits.
#[inline(never)]
pub fn residuals(parts: Parts, table: &mut Table) -> (Vec<Vec<u8>>, Vec<u8>) {
    // No residual has more extra bits than its difference has bits.
    let (mut bit_count, mut predictor) = (parts.identifiers.max_extra_bits(), Predictor::new(&table.columns));
    for token in parts.tokens {
        if let Some(assigned) = parts.assigned[usize::from(token.candidate)] {
            let difference = predictor.difference(assigned.column.into(), token.value);
            bit_count += 64 - (difference ^ difference >> 63).leading_zeros() as usize;
        }
    }
    let mut buffer = Vec::new();
    let mut writer = ResidualWriter {
        columns: &table.columns,
        predictor: Predictor::new(&table.columns),
        streams: vec![Vec::new(); table.columns.len()],
        extra: BitWriter::new(bits::buffer_for(&mut buffer, bit_count)),
    };
    parts.for_each(
        #[inline(always)]
        |item| match item {
            Item::Number(token, Assigned { column, choice, .. }) => {
                if let Some(choice) = choice {
                    writer.put(choice.into(), i64::from(column - choice - 1));
                }
                writer.put(column.into(), token.value);
            }
            Item::Identifier(occurrence) => {
                parts
                    .identifiers
                    .for_each_value(parts.block, occurrence, |column, value| writer.put(column, value))
            }
        },
    );
    let (streams, len) = (writer.streams, writer.extra.finish().len());
    buffer.truncate(len);
    table.columns.iter_mut().zip(&streams).for_each(|(column, stream)| column.len = stream.len());
    (streams, buffer)
}
