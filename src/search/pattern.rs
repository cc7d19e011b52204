//! A pattern that matches within lines.

use super::literals::{Kind, Literals};
use super::posix::TOO_LARGE;
use super::syntax::{Extent, Syntax};
use crate::base::memory;
use crate::pipeline::Resources;
use memchr::{memchr, memrchr};
use regex_automata::{Anchored, Input, MatchKind, meta::Regex};
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look, LookSet,
    Repetition,
};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// The largest [`weight`] that is compiled, and about the bytes of memory for each.
const MAX_WEIGHT: u64 = 4 << 20;
const BYTES_PER_WEIGHT: u64 = 50;

/// One or more patterns, of which any may match.
#[derive(Debug)]
pub struct Pattern {
    terminator: u8,
    /// Searches many lines at once.
    regex: Regex,
    /// If edges of words in UTF-8 matter, what a line that `regex` finds must also match, once it is [`Self::masked`].
    words: Option<Regex>,
    /// Whether the pattern itself has bytes that are no characters.
    has_raw_bytes: bool,
    /// Finds the end of the longest match from a given start, which is the one that grep shows.
    longest: (Hir, OnceLock<Option<Regex>>),
    literals: Option<Literals>,
    /// They are worked out only once a search index is met.
    folded: OnceLock<Option<Literals>>,
}

/// About how large the automaton for `hir` is, which is known long before that is built.
fn weight(hir: &Hir) -> u64 {
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.len() as u64,
        HirKind::Class(Class::Unicode(class)) => 4 * class.ranges().len() as u64,
        HirKind::Repetition(repetition) => (weight(&repetition.sub) + 1)
            .saturating_mul(repetition.max.unwrap_or(repetition.min).max(1).into()),
        kind => kind.subs().iter().map(weight).fold(1, u64::saturating_add),
    }
    .min(MAX_WEIGHT + 1)
}

fn compile(hir: &Hir, kind: MatchKind, terminator: u8) -> Result<Regex, String> {
    let config = Regex::config().utf8_empty(false).match_kind(kind).line_terminator(terminator);
    let config = config.nfa_size_limit(None).hybrid_cache_capacity((64 * weight(hir) as usize).max(2 << 20));
    Regex::builder().configure(config).build_from_hir(hir).map_err(|_| TOO_LARGE.to_owned())
}

impl Pattern {
    /// Compiles `patterns`, or says what is wrong with them.
    pub fn new(patterns: &[&[u8]], syntax: Syntax) -> Result<Self, String> {
        let (mut parts, mut total_weight, terminator) = (Vec::new(), 0, syntax.terminator());
        for pattern in patterns {
            let part = syntax.parse(pattern)?;
            total_weight += weight(&part);
            if total_weight > MAX_WEIGHT {
                return Err(TOO_LARGE.to_owned());
            }
            parts.push(part);
        }
        Resources::default()
            .admit("the pattern", BYTES_PER_WEIGHT * total_weight)
            .map_err(|error| error.to_string())?;
        let any = super::trie::any_of(parts);
        let bounded = |[start, end]: [Look; 2], hir| Hir::concat(vec![Hir::look(start), hir, Hir::look(end)]);
        let has_raw_bytes = !any.properties().is_utf8();
        let edges = match (syntax.extent, syntax.is_unicode) {
            (Extent::Part, _) => None,
            (Extent::Line, _) => Some([Look::StartLF, Look::EndLF]),
            (Extent::Word, false) => Some([Look::WordStartHalfAscii, Look::WordEndHalfAscii]),
            (Extent::Word, true) => Some([Look::WordStartHalfUnicode, Look::WordEndHalfUnicode]),
        };
        let whole = edges.into_iter().fold(any, |hir, edges| bounded(edges, hir));
        let words = whole
            .properties()
            .look_set()
            .contains_word_unicode()
            .then(|| within_a_line(whole.clone(), terminator, Scope::Alone));
        let in_lines = within_a_line(whole, terminator, Scope::Many);
        let literals = Literals::exact(&in_lines);
        let build = |hir| compile(hir, MatchKind::LeftmostFirst, terminator);
        Ok(Self {
            terminator,
            regex: build(&in_lines)?,
            words: words.as_ref().map(build).transpose()?,
            has_raw_bytes,
            longest: (words.unwrap_or(in_lines), OnceLock::new()),
            literals,
            folded: OnceLock::new(),
        })
    }

    /// The byte that ends a line.
    pub fn terminator(&self) -> u8 {
        self.terminator
    }

    /// The `regex` crate sees no edge of a word beside a byte that is no character. So such bytes give way to the
    /// terminator, which is not part of a word and which nothing matches.
    fn masked<'a>(&self, line: &'a [u8]) -> Cow<'a, [u8]> {
        if self.words.is_none() || self.has_raw_bytes || str::from_utf8(line).is_ok() {
            return line.into();
        }
        let (mut masked, mut end) = (memory::copy_of(line), 0);
        for chunk in line.utf8_chunks() {
            end += chunk.valid().len() + chunk.invalid().len();
            masked[end - chunk.invalid().len()..end].fill(self.terminator);
        }
        masked.into()
    }

    /// Whether `line`, which has no terminator, matches.
    pub fn is_match(&self, line: &[u8]) -> bool {
        self.find_line(line, 0).is_some()
    }

    /// The first of `lines` from `start` on that matches. The last has no terminator.
    pub(super) fn find_line(&self, lines: &[u8], mut start: usize) -> Option<Range<usize>> {
        while start <= lines.len() {
            let at = self.regex.search_half(&Input::new(lines).range(start..).earliest(true))?.offset();
            let line = memrchr(self.terminator, &lines[..at]).map_or(0, |before| before + 1)
                ..memchr(self.terminator, &lines[at..]).map_or(lines.len(), |after| at + after);
            if self.words.as_ref().is_none_or(|words| words.is_match(&*self.masked(&lines[line.clone()]))) {
                return Some(line);
            }
            start = line.end + 1;
        }
        None
    }

    /// The matches in `line` that are not empty: the leftmost and longest, then the next after it.
    pub fn matches<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let longest =
            self.longest.1.get_or_init(|| compile(&self.longest.0, MatchKind::All, self.terminator).ok());
        let (regex, line, mut from) = (self.words.as_ref().unwrap_or(&self.regex), self.masked(line), 0);
        let next = move || {
            let first =
                regex.search(&Input::new(&*line).range(Some(from).filter(|&from| from <= line.len())?..))?;
            let rest = Input::new(&*line).range(first.start()..).anchored(Anchored::Yes);
            let end = longest
                .as_ref()
                .and_then(|longest| longest.search_half(&rest))
                .map_or(first.end(), |found| found.offset());
            from = end.max(first.start() + 1);
            Some(first.start()..end)
        };
        std::iter::from_fn(next).filter(|found| !found.is_empty())
    }

    /// The literals of this `kind`, if the pattern has any.
    pub(super) fn literals(&self, kind: Kind) -> Option<&Literals> {
        match kind {
            Kind::Exact => self.literals.as_ref(),
            Kind::Folded => {
                self.folded.get_or_init(|| Literals::folded(&self.longest.0, self.literals.as_ref())).as_ref()
            }
        }
    }
}

/// What a pattern is compiled for.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// One masked line.
    Alone,
    /// Many lines at once. Edges of words in UTF-8 are left out, since they would stop the fast automaton.
    Many,
}

/// Makes `hir` unable to match a line break.
fn within_a_line(hir: Hir, terminator: u8, scope: Scope) -> Hir {
    let ends = if scope == Scope::Alone { [Look::Start, Look::End] } else { [Look::StartLF, Look::EndLF] };
    let within_a_line = |hir| within_a_line(hir, terminator, scope);
    let all = |parts: Vec<Hir>| parts.into_iter().map(within_a_line).collect();
    match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) if literal.0.contains(&terminator) => Hir::fail(),
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(mut class) => {
            match &mut class {
                Class::Unicode(class) => class.difference(&ClassUnicode::new([ClassUnicodeRange::new(
                    terminator.into(),
                    terminator.into(),
                )])),
                Class::Bytes(class) => {
                    class.difference(&ClassBytes::new([ClassBytesRange::new(terminator, terminator)]))
                }
            }
            Hir::class(class)
        }
        HirKind::Look(Look::Start | Look::StartLF) => Hir::look(ends[0]),
        HirKind::Look(Look::End | Look::EndLF) => Hir::look(ends[1]),
        HirKind::Look(look) if scope == Scope::Many && LookSet::singleton(look).contains_word_unicode() => {
            Hir::empty()
        }
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(repetition) => {
            Hir::repetition(Repetition { sub: Box::new(within_a_line(*repetition.sub)), ..repetition })
        }
        HirKind::Capture(capture) => within_a_line(*capture.sub),
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn perl() -> Syntax {
        Syntax { dialect: crate::search::Dialect::Perl, ..Syntax::default() }
    }

    fn literals(pattern: &str) -> Option<Vec<String>> {
        let pattern = Pattern::new(&[pattern.as_bytes()], perl()).unwrap();
        Some(
            pattern
                .literals(Kind::Exact)?
                .iter()
                .map(|literal| String::from_utf8(literal.to_vec()).unwrap())
                .collect(),
        )
    }

    #[test]
    fn finds_what_a_match_must_contain() {
        assert_eq!(
            literals(r"^\w+ needle \d+$").unwrap(),
            [" needle "]
                .map(|start| (0..10).map(move |digit| format!("{start}{digit}")))
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
        );
        assert_eq!(literals("cat|dog").unwrap(), ["cat", "dog"]);
        assert_eq!(literals("a.*longest").unwrap(), ["longest"]);
        assert_eq!([literals("x*"), literals(r"\w+|y"), literals("")], [None, None, None]);
    }

    #[test]
    fn matches_are_leftmost_and_longest() {
        let pattern = Pattern::new(&[b"a|ab|abc", b"x*"], perl()).unwrap();
        assert_eq!(pattern.matches(b"-abcab-xx").collect::<Vec<_>>(), [1..4, 4..6, 7..9]);
    }
}
