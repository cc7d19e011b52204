//! A pattern that matches within lines, and the literals that a match must contain.

use regex_automata::{Anchored, Input, MatchKind, meta::Regex};
use regex_syntax::hir::literal::{ExtractKind, Extractor};
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look, Repetition,
};
use std::ops::Range;

/// Longer literals are cut: they would rule out hardly any more blocks.
pub const MAX_LITERAL_LEN: usize = 16;
/// Each literal costs a search of its own.
const MAX_LITERALS: usize = 64;

/// How patterns are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Syntax {
    /// As plain strings.
    pub is_fixed: bool,
    /// Without regard to letter case.
    pub ignores_case: bool,
    /// As whole words.
    pub whole_words: bool,
    /// As characters in UTF-8, not as bytes.
    pub is_unicode: bool,
}

/// One or more patterns, of which any may match.
#[derive(Debug)]
pub struct Pattern {
    regex: Regex,
    /// Finds the end of the longest match from a given start, which is the one that grep shows.
    longest: Regex,
    /// Every match contains one of these. `None` if there is no such set.
    literals: Option<Vec<Vec<u8>>>,
}

impl Pattern {
    /// Compiles `patterns`, or says what is wrong with them.
    pub fn new(patterns: &[&[u8]], syntax: Syntax) -> Result<Self, String> {
        let mut parser = regex_syntax::ParserBuilder::new();
        parser.utf8(false).multi_line(true).unicode(syntax.is_unicode).case_insensitive(syntax.ignores_case);
        let parse = |pattern: &&[u8]| {
            parser.build().parse(&source(pattern, syntax)).map_err(|error| error.to_string())
        };
        let mut hir = within_a_line(Hir::alternation(patterns.iter().map(parse).collect::<Result<_, _>>()?));
        let literals = required_literals(&hir);
        if syntax.whole_words {
            let [start, end] = match syntax.is_unicode {
                true => [Look::WordStartHalfUnicode, Look::WordEndHalfUnicode],
                false => [Look::WordStartHalfAscii, Look::WordEndHalfAscii],
            };
            hir = Hir::concat(vec![Hir::look(start), hir, Hir::look(end)]);
        }
        let build = |kind| {
            let config = Regex::config().utf8_empty(false).match_kind(kind);
            Regex::builder().configure(config).build_from_hir(&hir).map_err(|error| error.to_string())
        };
        Ok(Self { regex: build(MatchKind::LeftmostFirst)?, longest: build(MatchKind::All)?, literals })
    }

    /// Where some match in `lines` from `start` on ends; it is in the first line that has one.
    pub(super) fn find(&self, lines: &[u8], start: usize) -> Option<usize> {
        self.regex.search_half(&Input::new(lines).range(start..).earliest(true)).map(|found| found.offset())
    }

    /// The matches in `line` that are not empty: the leftmost and longest, then the next after it.
    pub fn matches<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let mut from = 0;
        let next = move || {
            let first = self
                .regex
                .search(&Input::new(line).range(Some(from).filter(|&from| from <= line.len())?..))?;
            let longest =
                self.longest.search_half(&Input::new(line).range(first.start()..).anchored(Anchored::Yes));
            let end = longest.map_or(0, |found| found.offset()).max(first.end());
            from = end.max(first.start() + 1);
            Some(first.start()..end)
        };
        std::iter::from_fn(next).filter(|found| !found.is_empty())
    }

    pub(super) fn literals(&self) -> Option<&[Vec<u8>]> {
        self.literals.as_deref()
    }

    /// Whether a line that has `bytes` in it may match because of them.
    pub(super) fn has_literal_in(&self, bytes: &[u8]) -> bool {
        self.literals().is_none_or(|literals| {
            literals.iter().any(|literal| memchr::memmem::find(bytes, literal).is_some())
        })
    }
}

/// The pattern as text, in which bytes that are no character stand for themselves.
fn source(pattern: &[u8], syntax: Syntax) -> String {
    let mut source = String::new();
    for chunk in pattern.utf8_chunks() {
        let text =
            if syntax.is_fixed { regex_syntax::escape(chunk.valid()) } else { chunk.valid().to_owned() };
        if syntax.is_unicode {
            source += &text;
            source.extend(chunk.invalid().iter().map(|byte| format!("(?-u:\\x{byte:02x})")));
        } else {
            let spell = |&byte: &u8| {
                if byte.is_ascii() { char::from(byte).to_string() } else { format!("\\x{byte:02x}") }
            };
            source.extend(text.as_bytes().iter().chain(chunk.invalid()).map(spell));
        }
    }
    source
}

/// Makes `hir` unable to match a line break, so that many lines can be searched at once.
fn within_a_line(hir: Hir) -> Hir {
    let all = |parts: Vec<Hir>| parts.into_iter().map(within_a_line).collect();
    match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => Hir::fail(),
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(mut class) => {
            match &mut class {
                Class::Unicode(class) => {
                    class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]))
                }
                Class::Bytes(class) => {
                    class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]))
                }
            }
            Hir::class(class)
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(repetition) => {
            Hir::repetition(Repetition { sub: Box::new(within_a_line(*repetition.sub)), ..repetition })
        }
        HirKind::Capture(capture) => within_a_line(*capture.sub),
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
    }
}

/// Of the sets that start or end a match, or start one of its later parts, that with the longest shortest literal.
fn required_literals(hir: &Hir) -> Option<Vec<Vec<u8>>> {
    let extract = |kind, hir: &Hir| {
        let set = Extractor::new()
            .kind(kind)
            .limit_total(MAX_LITERALS)
            .limit_literal_len(MAX_LITERAL_LEN)
            .extract(hir);
        Some(set.literals()?.iter().map(|literal| literal.as_bytes().to_vec()).collect::<Vec<_>>())
    };
    let parts = if let HirKind::Concat(parts) = hir.kind() { &parts[..] } else { &[] };
    let inner = (1..parts.len().min(32))
        .map(|first| extract(ExtractKind::Prefix, &Hir::concat(parts[first..].to_vec())));
    let sets = [extract(ExtractKind::Prefix, hir), extract(ExtractKind::Suffix, hir)]
        .into_iter()
        .chain(inner)
        .flatten();
    let shortest = |set: &Vec<Vec<u8>>| set.iter().map(Vec::len).min().unwrap_or(usize::MAX);
    sets.filter(|set| shortest(set) > 0).max_by_key(shortest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn literals(pattern: &str) -> Option<Vec<String>> {
        let pattern = Pattern::new(&[pattern.as_bytes()], Syntax::default()).unwrap();
        Some(pattern.literals()?.iter().map(|literal| String::from_utf8(literal.clone()).unwrap()).collect())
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
        let pattern = Pattern::new(&[b"a|ab|abc", b"x*"], Syntax::default()).unwrap();
        assert_eq!(pattern.matches(b"-abcab-xx").collect::<Vec<_>>(), [1..4, 4..6, 7..9]);
    }
}
