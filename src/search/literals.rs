//! A set of byte strings of which every match contains one. A block that holds none of them need not be decoded.

use crate::container::search_index::{EDGE_LEN, SHORT_KEY_LEN};
use regex_syntax::hir::literal::{ExtractKind, Extractor};
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition,
};

/// Longer literals are cut: they would rule out hardly any more blocks.
const MAX_LEN: usize = 64;
/// In a column, each literal costs a search of its own. A search index answers for many more in the same time.
const MAX_EXACT: usize = 64;
const MAX_FOLDED: usize = 2048;
/// Folded literals are not looked for in more bytes than this, and are taken to occur there.
const MAX_FOLDED_SCAN: usize = 4096;

/// A pattern has up to two sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Both a column and a search index can rule these out.
    Exact,
    /// These are in lower case and stand for any case, so only a search index can.
    Folded,
}

#[derive(Debug)]
pub struct Literals {
    kind: Kind,
    set: Vec<Vec<u8>>,
}

impl Literals {
    /// `None` if `hir` has no such set.
    pub fn exact(hir: &Hir) -> Option<Self> {
        Some(Self { kind: Kind::Exact, set: required(hir, MAX_EXACT)? })
    }

    /// `None` unless they are longer than the `exact` ones, as with `-i` or with many patterns.
    pub fn folded(hir: &Hir, exact: Option<&Self>) -> Option<Self> {
        // A set that is longer only by trying all the values of a digit or two rules out no more.
        const MIN_GAIN: usize = 3;
        let set = required(&fold(hir), MAX_FOLDED)?;
        let needed = exact.map_or(SHORT_KEY_LEN, |exact| shortest(&exact.set).saturating_add(MIN_GAIN));
        (shortest(&set) >= needed).then_some(Self { kind: Kind::Folded, set })
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.set.iter().map(Vec::as_slice)
    }

    /// Whether one may lie within `bytes`.
    pub fn occur_in(&self, bytes: &[u8]) -> bool {
        let occur_in =
            |bytes: &[u8]| self.iter().any(|literal| memchr::memmem::find(bytes, literal).is_some());
        match self.kind {
            Kind::Exact => occur_in(bytes),
            Kind::Folded => bytes.len() > MAX_FOLDED_SCAN || occur_in(&bytes.to_ascii_lowercase()),
        }
    }

    /// Whether one may start in `tail` and go on in `head`. Each of these has [`EDGE_LEN`] bytes, or all that there are.
    pub fn cross(&self, tail: &[u8], head: &[u8]) -> bool {
        let is_same = |(&wanted, byte): (&u8, &u8)| {
            wanted == if self.kind == Kind::Folded { byte.to_ascii_lowercase() } else { *byte }
        };
        let fits = |part: &[u8], edge: &[u8]| part.len() <= edge.len() || edge.len() == EDGE_LEN;
        let mut splits = self.iter().flat_map(|literal| (1..literal.len()).map(|at| literal.split_at(at)));
        splits.any(|(start, end)| {
            end.iter().zip(head).all(is_same)
                && start.iter().rev().zip(tail.iter().rev()).all(is_same)
                && fits(start, tail)
                && fits(end, head)
        })
    }
}

fn shortest(set: &[Vec<u8>]) -> usize {
    set.iter().map(Vec::len).min().unwrap_or(usize::MAX)
}

/// Of the sets that start or end a match, or start one of its later parts, that with the longest shortest literal.
fn required(hir: &Hir, max_count: usize) -> Option<Vec<Vec<u8>>> {
    let extract = |kind, hir: &Hir| {
        let set = Extractor::new().kind(kind).limit_total(max_count).limit_literal_len(MAX_LEN).extract(hir);
        Some(set.literals()?.iter().map(|literal| literal.as_bytes().to_vec()).collect::<Vec<_>>())
    };
    let parts = if let HirKind::Concat(parts) = hir.kind() { &parts[..] } else { &[] };
    let inner = (1..parts.len().min(32))
        .map(|first| extract(ExtractKind::Prefix, &Hir::concat(parts[first..].to_vec())));
    let sets = [extract(ExtractKind::Prefix, hir), extract(ExtractKind::Suffix, hir)]
        .into_iter()
        .chain(inner)
        .flatten();
    sets.filter(|set| shortest(set) > 0).max_by_key(|set| shortest(set))
}

/// What matches the matches of `hir` once their ASCII letters are in lower case.
fn fold(hir: &Hir) -> Hir {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => Hir::empty(),
        HirKind::Literal(literal) => Hir::literal(literal.0.to_ascii_lowercase()),
        HirKind::Class(Class::Bytes(class)) => {
            let mut class = class.clone();
            class.case_fold_simple();
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'A', b'Z')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Class(Class::Unicode(class)) => {
            let has =
                |letter: &char| class.iter().any(|range| (range.start()..=range.end()).contains(letter));
            let small = ('A'..='Z').filter(has).map(|letter| letter.to_ascii_lowercase());
            let mut folded = ClassUnicode::new(small.map(|letter| ClassUnicodeRange::new(letter, letter)));
            folded.union(class);
            folded.difference(&ClassUnicode::new([ClassUnicodeRange::new('A', 'Z')]));
            Hir::class(Class::Unicode(folded))
        }
        HirKind::Repetition(repetition) => {
            Hir::repetition(Repetition { sub: Box::new(fold(&repetition.sub)), ..*repetition })
        }
        HirKind::Capture(capture) => fold(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(fold).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(fold).collect()),
    }
}
