//! Gives the chosen candidates their columns.

use super::candidates::{Candidate, Token};
use super::choose::{Choice, greatest_common_divisor};
use super::predict::{Guide, Predictor};
use super::residual::Coding;
use super::table::{Column, Style};
use crate::base::memory;

/// Where the numbers of a candidate go.
#[derive(Clone, Copy)]
pub struct Assigned {
    pub column: u16,
    /// The choice of which that is a member.
    pub choice: Option<u16>,
    /// What stands for them in the text. It is known once the columns have their codes.
    pub code: u8,
}

/// Appends the columns of the chosen candidates to `columns`, with no codes yet. They will need at most `most_codes`:
/// the candidates past that, and those of paths, become the members of one choice. Returns each candidate's column.
pub fn assign(
    candidates: &[Candidate],
    choices: &[Option<Choice>],
    tokens: &[Token],
    most_codes: usize,
    columns: &mut Vec<Column>,
) -> Vec<Option<Assigned>> {
    let (mut coded, mut members) = (Vec::new(), Vec::new());
    for index in (0..choices.len()).filter(|&index| choices[index].is_some()) {
        if candidates[index].is_path || coded.len() + 1 >= most_codes {
            members.push(index);
        } else {
            coded.push(index);
        }
    }
    // In the order of the text, a member mostly follows the one before it.
    members.sort_by_key(|&index| candidates[index].first_token);

    let mut assigned = vec![None; candidates.len()];
    let choice_column = columns.len() + coded.len();
    for (column, &index) in (columns.len()..).zip(&coded) {
        assigned[index] = Some(Assigned { column: column as u16, choice: None, code: 0 });
    }
    for (column, &index) in (choice_column + 1..).zip(&members) {
        assigned[index] =
            Some(Assigned { column: column as u16, choice: Some(choice_column as u16), code: 0 });
    }
    let column_of = |index: usize| usize::from(assigned[index].expect("what predicts is taken").column);
    let column_for = |&index: &usize| {
        let Choice { source, guide, coding, least, may_have_unit, .. } =
            choices[index].expect("it is chosen");
        let first = tokens[candidates[index].first_token].value;
        Column {
            source: source.map(column_of),
            guide: guide.map(|guide| Guide { column: column_of(guide.column), ..guide }),
            unit: u64::from(!may_have_unit),
            coding,
            ..Column::constant(
                candidates[index].spelling.style(),
                if source.is_some() { first } else { least },
            )
        }
    };
    memory::reserve_more(columns, coded.len() + 1 + members.len());
    columns.extend(coded.iter().map(column_for));
    if !members.is_empty() {
        let choice = Column::constant(Style::Choice(members.len()), 0);
        columns.push(Column { source: Some(choice_column), coding: Coding::Bytes, ..choice });
        columns.extend(members.iter().map(column_for));
    }
    if columns.iter().any(|column| column.unit == 0) {
        find_units(tokens, &assigned, columns);
    }
    assigned
}

/// Gives each of the `columns` whose unit is 0 the largest that all its differences allow.
fn find_units(tokens: &[Token], assigned: &[Option<Assigned>], columns: &mut [Column]) {
    let mut predictor = Predictor::new(columns);
    for token in tokens {
        if let Some(assigned) = assigned[usize::from(token.candidate)] {
            let difference = predictor.difference(assigned.column.into(), token.value);
            let unit = &mut columns[usize::from(assigned.column)].unit;
            if *unit != 1 {
                *unit = greatest_common_divisor(difference.unsigned_abs(), *unit);
            }
        }
    }
    for column in columns.iter_mut().filter(|column| !(1..=i64::MAX as u64).contains(&column.unit)) {
        column.unit = 1;
    }
}

/// Gives `codes` to the `columns` that are no members, in order, and notes them in `assigned`.
pub fn give_codes(codes: &[u8], columns: &mut [Column], assigned: &mut [Option<Assigned>]) {
    let mut index = 0;
    for &code in codes {
        columns[index].code = Some(code);
        index += 1 + columns[index].style.member_count();
    }
    for assigned in assigned.iter_mut().flatten() {
        let column = &columns[usize::from(assigned.choice.unwrap_or(assigned.column))];
        assigned.code = column.code.expect("there is a code for each column that is no member");
    }
}

/// How many codes `columns` need.
pub fn code_count(columns: &[Column]) -> usize {
    columns.len() - columns.iter().map(|column| column.style.member_count()).sum::<usize>()
}
