//! A table in words, for `--analyze`.

use super::shape::{Printer, ROOM};
use super::table::{Column, Style, Table};

#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// For each column, its first value as it is printed or what it stands for, and what predicts its values.
    pub columns: Vec<(Vec<u8>, String)>,
    /// The phrases, with `{N}` for a value of column N, which counts from 1.
    pub phrases: Vec<Vec<u8>>,
}

fn example(column: &Column) -> Vec<u8> {
    let mut text = [0; ROOM];
    let len = match &column.style {
        Style::Decimal(shape) => Printer::new(shape.clone()).print(column.start, &mut text),
        Style::Numeral(numeral) => numeral.print(column.start, &mut text),
        Style::Choice(count) => return format!("(one of the next {count})").into_bytes(),
        Style::Sequence(parts) => return format!("(new identifier: next {})", parts.len()).into_bytes(),
        Style::Mark(_) => return b"(identifier that recurs)".to_vec(),
        Style::Reference(_) => return b"(repeated identifier)".to_vec(),
    };
    text[..len].to_vec()
}

fn predictor(index: usize, column: &Column) -> String {
    let source = match column.source {
        None => None,
        Some(source) if source == index => Some("its last value".to_owned()),
        Some(source) => Some(format!("column {}", source + 1)),
    };
    let guide = column.guide.map(|guide| format!("the change of column {}", guide.column + 1));
    match (source, guide) {
        (Some(source), Some(guide)) => format!("{source} and {guide}"),
        (source, guide) => source.or(guide).unwrap_or_else(|| "nothing".to_owned()),
    }
}

impl Table {
    pub fn summary(&self) -> Summary {
        let mut summary = Summary::default();
        for (index, column) in self.columns.iter().enumerate() {
            summary.columns.push((example(column), predictor(index, column)));
        }
        let spell = |&byte: &u8| match self.columns.iter().position(|column| column.code == Some(byte)) {
            Some(index) => format!("{{{}}}", index + 1).into_bytes(),
            None => vec![byte],
        };
        for phrase in &self.phrases {
            summary.phrases.push(phrase.bytes.iter().flat_map(spell).collect());
        }
        summary
    }
}
