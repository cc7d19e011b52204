//! How the text of a pattern is read.

use super::posix::{self, Translator, Unit};
use regex_syntax::ast::{self, ClassSetItem, Span};
use regex_syntax::hir::Hir;

/// A language of patterns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// That of the `regex` crate; and for what it refuses, [`Self::Extended`].
    #[default]
    Mixed,
    /// That of `grep -E`.
    Extended,
    /// That of `grep -G`.
    Basic,
    /// Plain strings.
    Fixed,
}

/// How much of a line a match must be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Extent {
    /// Any part.
    #[default]
    Part,
    /// A part with no word character on either side.
    Word,
    /// All.
    Line,
}

/// How patterns are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Syntax {
    /// In this language.
    pub dialect: Dialect,
    /// Without regard to letter case.
    pub ignores_case: bool,
    /// As parts, words or lines.
    pub extent: Extent,
    /// As characters in UTF-8, not as bytes.
    pub is_unicode: bool,
    /// For lines that end with a zero byte.
    pub is_null_terminated: bool,
}

/// Collects the places of classes like `[:alpha:]`.
struct NamedClasses(Vec<Span>);

impl ast::Visitor for NamedClasses {
    type Output = Vec<Span>;
    type Err = ();

    fn finish(self) -> Result<Vec<Span>, ()> {
        Ok(self.0)
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), ()> {
        if let ClassSetItem::Ascii(class) = item {
            self.0.push(class.span);
        }
        Ok(())
    }
}

impl Syntax {
    pub(super) fn terminator(self) -> u8 {
        if self.is_null_terminated { 0 } else { b'\n' }
    }

    pub(super) fn parse(self, pattern: &[u8]) -> Result<Hir, String> {
        let units = posix::units(pattern, self.is_unicode);
        let spell = |&unit: &Unit| match unit {
            Unit::Char(character) if self.dialect == Dialect::Mixed => character.to_string(),
            _ => posix::literal(unit, self.is_unicode),
        };
        if matches!(self.dialect, Dialect::Mixed | Dialect::Fixed) {
            let source: String = units.iter().map(spell).collect();
            if let Ok(hir) = self.parse_source(&source) {
                let widened =
                    self.with_unicode_classes(source).and_then(|source| self.parse_source(&source).ok());
                return Ok(widened.unwrap_or(hir));
            }
        }
        let source =
            Translator::new(&units, self.dialect == Dialect::Basic, self.is_unicode, self.ignores_case)
                .translate()?;
        self.parse_source(&source)
    }

    fn parse_source(self, source: &str) -> Result<Hir, String> {
        let mut parser = regex_syntax::ParserBuilder::new();
        parser.utf8(false).multi_line(true).dot_matches_new_line(true);
        parser.unicode(self.is_unicode).case_insensitive(self.ignores_case);
        parser.build().parse(source).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            error => error.to_string(),
        })
    }

    /// To the `regex` crate, `[:alpha:]` and its kin are ASCII in any locale.
    fn with_unicode_classes(self, mut source: String) -> Option<String> {
        if !self.is_unicode || !source.contains("[:") {
            return None;
        }
        let spans =
            ast::visit(&ast::parse::Parser::new().parse(&source).ok()?, NamedClasses(Vec::new())).ok()?;
        for range in spans.into_iter().rev().map(|span| span.start.offset..span.end.offset) {
            let name = &source[range.start + 2..range.end - 2];
            let negation = if name.starts_with('^') { "^" } else { "" };
            if let Some(class) = posix::named_class(&name[negation.len()..], true, self.ignores_case) {
                source.replace_range(range, &format!("[{negation}{class}]"));
            }
        }
        Some(source)
    }
}
