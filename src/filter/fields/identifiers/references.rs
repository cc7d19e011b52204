//! Turns repeated identifiers into marks and references, and gives those their columns.
//!
//! A common value has a column of its own, in which it is the constant. So it stays in the text as a code, where the
//! words around it predict it.

use super::super::price::Model;
use super::super::recent::{FIRST, FOLLOWER, Id, LISTS, RANKS, Recent};
use super::super::residual::Coding;
use super::super::table::{Column, Style};
use super::entries::Entry;
use super::{NO_COLUMN, Occurrence, spell};
use crate::base::memory;

/// A value must occur this often for a column of its own, and at most so many get one.
const MIN_OWN_COUNT: u32 = 24;
const MAX_OWN_COLUMNS: usize = 32;
/// Up to this rank, a reference gives that rather than name the follower.
const MAX_PREFERRED_RANK: usize = 2;

/// What an occurrence is to the lists.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Mark,
    /// A reference by rank, or to the follower.
    Near,
    Far,
}

const USES: [Use; 3] = [Use::Mark, Use::Near, Use::Far];
/// The values of marks and of near references are below this.
const VALUES: usize = RANKS + 1;

/// The occurrences of one use in one list.
#[derive(Clone)]
struct Group {
    counts: [u32; VALUES],
    own_columns: [u16; VALUES],
    /// The column of all other values.
    column: u16,
    /// For far references: their values as they count from the first identifier, and from the last.
    far_values: [Vec<i64>; 2],
    counts_from_last: bool,
}

/// Gives each of the `occurrences` whose entry has a list its value and its column, which is appended to `columns`.
pub fn refer(
    model: &mut Model,
    occurrences: &mut [Occurrence],
    entries: &mut [Entry],
    columns: &mut Vec<Column>,
) {
    let empty = Group {
        counts: [0; VALUES],
        own_columns: [NO_COLUMN; VALUES],
        column: NO_COLUMN,
        far_values: Default::default(),
        counts_from_last: false,
    };
    let (mut groups, mut recent) = (vec![empty; LISTS * USES.len()], Recent::new());
    for occurrence in occurrences.iter_mut() {
        let entry = &mut entries[occurrence.value as usize];
        let Some(list) = entry.list() else { continue };
        let (usage, value) = next_use(&mut recent, entry, list, occurrence.len.into());
        // Until the columns are known, an occurrence has its group in their place.
        (occurrence.listed_column, occurrence.value) =
            ((list * USES.len() + usage as usize) as u16, value as i32);
        let group = &mut groups[usize::from(occurrence.listed_column)];
        if usage == Use::Far {
            memory::push(&mut group.far_values[0], value);
            memory::push(&mut group.far_values[1], value - FIRST - recent.len(list) as i64);
        } else {
            group.counts[value as usize] += 1;
        }
    }
    let style_of = |group: usize| match USES[group % USES.len()] {
        Use::Mark => Style::Mark(group / USES.len()),
        _ => Style::Reference(group / USES.len()),
    };

    let mut common: Vec<(usize, usize)> =
        (0..groups.len() * VALUES).map(|at| (at / VALUES, at % VALUES)).collect();
    common.retain(|&(group, value)| groups[group].counts[value] >= MIN_OWN_COUNT);
    common.sort_by_key(|&(group, value)| std::cmp::Reverse(groups[group].counts[value]));
    common.truncate(MAX_OWN_COLUMNS);
    common.sort_unstable();
    for (group, value) in common {
        (groups[group].own_columns[value], groups[group].counts[value]) = (columns.len() as u16, 0);
        columns.push(Column::constant(style_of(group), value as i64));
    }
    for (index, group) in groups.iter_mut().enumerate() {
        let column = Column { coding: Coding::Classes, ..Column::constant(style_of(index), 0) };
        group.column = columns.len() as u16;
        if let Some(least) = group.counts.iter().position(|&count| count > 0) {
            columns.push(Column { start: least as i64, ..column });
        } else if !group.far_values[0].is_empty() {
            let column = far_column(model, group, column);
            columns.push(column);
        }
    }

    let mut far_seen = vec![0; groups.len()];
    for occurrence in occurrences.iter_mut().filter(|occurrence| occurrence.listed_column != NO_COLUMN) {
        let index = usize::from(occurrence.listed_column);
        let group = &groups[index];
        occurrence.listed_column = group.column;
        if USES[index % USES.len()] == Use::Far {
            occurrence.value = group.far_values[usize::from(group.counts_from_last)][far_seen[index]] as i32;
            far_seen[index] += 1;
        } else if group.own_columns[occurrence.value as usize] != NO_COLUMN {
            occurrence.listed_column = group.own_columns[occurrence.value as usize];
        }
    }
}

/// Notes an occurrence of `entry`, and returns how it is coded.
fn next_use(recent: &mut Recent, entry: &mut Entry, list: usize, len: i64) -> (Use, i64) {
    if entry.id == Id::NONE {
        entry.id = recent.add(list, 0..0);
        return (Use::Mark, len);
    }
    let coded = match recent.rank(entry.id) {
        Some(rank) if rank <= MAX_PREFERRED_RANK => (Use::Near, rank as i64),
        _ if recent.find(list, FOLLOWER) == Some(entry.id) => (Use::Near, FOLLOWER),
        Some(rank) => (Use::Near, rank as i64),
        None => (Use::Far, FIRST + entry.id.index() as i64),
    };
    recent.refer_to(entry.id);
    coded
}

/// `column` as it codes the far references of `group` best.
fn far_column(model: &mut Model, group: &mut Group, column: Column) -> Column {
    let (mut best, mut best_cost) = (Column { start: FIRST, ..column }, u64::MAX);
    if group.far_values[0].len() < MIN_OWN_COUNT as usize {
        return best;
    }
    let own = Some(usize::from(group.column));
    for (from_last, source, start) in [(false, None, FIRST), (true, None, 0), (false, own, FIRST)] {
        let all = &group.far_values[usize::from(from_last)];
        let residual = |index: usize| all[index] - if source.is_some() { all[index - 1] } else { start };
        let residuals: Vec<i64> = spell::sampled(all.len()).map(residual).collect();
        let (coding, cost) = model.best_coding(&residuals, spell::BYTES_PERCENT);
        if cost < best_cost {
            (best, best_cost) = (Column { source, start, coding, ..best }, cost);
            group.counts_from_last = from_last;
        }
    }
    best
}
