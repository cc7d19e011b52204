//! Joins many patterns so that those with the same start share it.
//!
//! The `regex` crate does that only for plain strings. With thousands of other patterns, such as strings that ignore
//! case, each state of its automaton would list a place in every one of them.

use regex_syntax::hir::{Hir, HirKind};
use std::collections::BTreeMap;

/// Up to this many patterns are left side by side.
const FEW: usize = 8;
/// The branches nest no deeper, which bounds the recursion here and in the compiler of patterns.
const MAX_DEPTH: usize = 10;

/// What matches wherever one of `patterns` does.
pub fn any_of(patterns: Vec<Hir>) -> Hir {
    if patterns.len() <= FEW || patterns.iter().all(|pattern| pattern.properties().is_literal()) {
        return Hir::alternation(patterns);
    }
    branch(patterns.into_iter().map(reversed_atoms).collect(), MAX_DEPTH)
}

/// The parts of `pattern` from last to first, with each byte of a string as a part of its own.
fn reversed_atoms(pattern: Hir) -> Vec<Hir> {
    match pattern.kind() {
        HirKind::Literal(literal) => literal.0.iter().rev().map(|&byte| Hir::literal([byte])).collect(),
        HirKind::Concat(parts) => parts.iter().rev().cloned().flat_map(reversed_atoms).collect(),
        _ => vec![pattern],
    }
}

/// Joins patterns that are given as their [`reversed_atoms`].
fn branch(mut patterns: Vec<Vec<Hir>>, depth: usize) -> Hir {
    let mut shared = Vec::new();
    while let Some(first) = patterns[0].last().cloned()
        && patterns.iter().all(|atoms| atoms.last() == Some(&first))
    {
        patterns.iter_mut().for_each(|atoms| _ = atoms.pop());
        shared.push(first);
    }
    let branches = if patterns.len() <= FEW || depth == 0 || patterns.iter().all(Vec::is_empty) {
        patterns.into_iter().map(|atoms| Hir::concat(atoms.into_iter().rev().collect())).collect()
    } else {
        let mut by_first_atom = BTreeMap::<_, Vec<_>>::new();
        for atoms in patterns {
            by_first_atom.entry(atoms.last().map(Hir::to_string)).or_default().push(atoms);
        }
        by_first_atom.into_values().map(|alike| branch(alike, depth - 1)).collect()
    };
    shared.push(Hir::alternation(branches));
    Hir::concat(shared)
}
