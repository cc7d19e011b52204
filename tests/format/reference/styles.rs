//! Sections 12.4 to 12.6.

use super::conventions::{Bits, Bytes};
use super::fields::{Column, next_value, print, shape, unzigzag};
use super::{Outcome, reject_if, saw};
use std::collections::HashMap;

#[derive(Clone, Default)]
pub enum Style {
    #[default]
    Decimal,
    /// The width and the alphabet.
    Numeral(usize, Vec<u8>),
    Choice(usize),
    Sequence(Vec<u8>),
    Mark(usize),
    Reference(usize),
}

fn numeral(input: &mut Bytes) -> Outcome<Style> {
    let (width, mut alphabet) = (input.at_most(64, "the width of a numeral")?, Vec::new());
    for _ in 0..input.at_most(256, "an alphabet")? {
        let (first, last) = (input.u8()?, input.u8()?);
        reject_if(last < first, "a range of an alphabet")?;
        alphabet.extend(first..=last);
    }
    reject_if(width == 0, "the width of a numeral")?;
    reject_if(!(2..=256).contains(&alphabet.len()), "an alphabet")?;
    Ok(Style::Numeral(width, alphabet))
}

/// The column with this `number`, from 1, after its code.
fn column(input: &mut Bytes, number: usize, count: usize) -> Outcome<Column> {
    let mut column = Column::default();
    match input.at_most(5, "unsupported")? {
        0 => {
            column = shape(input)?;
            column.bias = if column.groups.is_empty() { 0 } else { input.varint()? as u64 };
            saw(column.bias > 0, "bias");
        }
        1 => column.style = numeral(input)?,
        2 => column.style = Style::Choice(input.varint()?),
        3 => column.style = Style::Sequence(input.section()?.to_vec()),
        4 => column.style = Style::Mark(input.at_most(15, "the list of a column")?),
        _ => column.style = Style::Reference(input.at_most(15, "the list of a column")?),
    }
    let other = |input: &mut Bytes| {
        let other = number as i128 + i128::from(unzigzag(input.varint()?) as i64);
        reject_if(other < 1 || other > count as i128, "a source or guide that is no column")
            .map(|()| other as usize)
    };
    let predictor = input.at_most(3, "unsupported")?;
    if predictor % 2 == 1 {
        column.source = other(input)?;
    }
    if predictor >= 2 {
        column.guide = (other(input)?, unzigzag(input.at_most(36, "an exponent")?) as i64);
    }
    (column.unit, column.coding) = (input.varint()? as u64, input.at_most(2, "unsupported")?);
    match column.coding {
        2 => column.bits = input.at_most(64, "too many bits")?,
        _ => column.length = input.varint()?,
    }
    Ok(column)
}

/// Appends the next column to `columns`, and then its members.
pub fn column_and_members(input: &mut Bytes, count: usize, columns: &mut Vec<Column>) -> Outcome<()> {
    columns.push(column(input, columns.len() + 1, count)?);
    let members = match &columns[columns.len() - 1].style {
        Style::Choice(members) => *members,
        Style::Sequence(separators) => separators.len(),
        _ => return Ok(()),
    };
    reject_if(members == 0 || members > count - columns.len(), "the number of members")?;
    for _ in 0..members {
        let member = column(input, columns.len() + 1, count)?;
        reject_if(!matches!(member.style, Style::Decimal | Style::Numeral(..)), "the style of a member")?;
        columns.push(member);
    }
    Ok(())
}

/// A list, and a number in it.
type Identifier = (usize, usize);

#[derive(Default)]
pub struct Lists {
    bytes: [Vec<Vec<u8>>; 16],
    ranked: [Vec<usize>; 16],
    followers: HashMap<Identifier, Identifier>,
    last: Option<Identifier>,
    /// The length of the result at the last mark.
    marked: usize,
}

impl Lists {
    fn use_identifier(&mut self, (list, number): Identifier) {
        self.ranked[list].retain(|&other| other != number);
        self.ranked[list].insert(0, number);
        saw(self.ranked[list].len() > 64, "identifier without a rank");
        self.ranked[list].truncate(64);
        self.followers.extend(self.last.map(|last| (last, (list, number))));
        self.last = Some((list, number));
    }

    fn named(&self, list: usize, v: i64) -> Option<Identifier> {
        let count = self.bytes[list].len() as i64;
        let (feature, identifier) = match v {
            0 => ("follower", *self.followers.get(&self.last?)?),
            1..=64 => ("reference by rank", (list, *self.ranked[list].get(v as usize - 1)?)),
            65.. => ("reference by number", (v - 65 < count).then_some((list, (v - 65) as usize))?),
            _ => ("reference from the end", (list, usize::try_from(count + v).ok()?)),
        };
        saw(true, feature);
        Some(identifier)
    }
}

/// Takes the next value of the column with this `number`, from 0, and appends what it stands for to `out`.
pub fn print_next(
    columns: &mut [Column],
    number: usize,
    extra: &mut Bits,
    lists: &mut Lists,
    out: &mut Vec<u8>,
    n: usize,
) -> Outcome<()> {
    reject_if(out.len() > n, "fields of another length")?;
    let value = next_value(columns, number, extra)?;
    match columns[number].style.clone() {
        Style::Decimal => print(&columns[number], value, out),
        Style::Numeral(width, alphabet) => {
            saw(true, if alphabet.len() == 16 { "hexadecimal numeral" } else { "other numeral" });
            let (mut digits, mut x) = (Vec::new(), value);
            while x > 0 || digits.len() < width {
                digits.insert(0, alphabet[(x % alphabet.len() as u64) as usize]);
                x /= alphabet.len() as u64;
            }
            out.extend(digits);
        }
        Style::Choice(members) => {
            saw(true, "choice");
            reject_if(value >= members as u64, "a choice of no member")?;
            print_next(columns, number + 1 + value as usize, extra, lists, out, n)?;
        }
        Style::Sequence(separators) => {
            saw(true, "sequence");
            for (member, separator) in separators.into_iter().enumerate() {
                out.extend((separator != 0).then_some(separator));
                print_next(columns, number + 1 + member, extra, lists, out, n)?;
            }
        }
        Style::Mark(list) => {
            saw(true, "mark");
            reject_if(value < 8 || value > (out.len() - lists.marked) as u64, "the length of a mark")?;
            lists.bytes[list].push(out[out.len() - value as usize..].to_vec());
            lists.marked = out.len();
            lists.use_identifier((list, lists.bytes[list].len() - 1));
        }
        Style::Reference(list) => {
            let identifier = lists.named(list, value as i64).ok_or("a reference to no identifier")?;
            out.extend(&lists.bytes[identifier.0][identifier.1]);
            lists.use_identifier(identifier);
        }
    }
    Ok(())
}
