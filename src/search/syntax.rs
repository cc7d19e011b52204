//! How the text of a pattern is read.

use super::posix::{self, Translator, Unit};
use regex_syntax::ast::{self, Ast, ClassSetItem, Span};
use regex_syntax::hir::Hir;

/// A language of patterns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// That of `grep -G`.
    #[default]
    Basic,
    /// That of `grep -E`.
    Extended,
    /// That of the `regex` crate, which is most of Perl's.
    Perl,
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

/// Collects the places of classes like `[:alpha:]`, and refuses what the `regex` crate would take for something else
/// than Perl does.
struct Survey(Vec<Span>);

impl ast::Visitor for Survey {
    type Output = Vec<Span>;
    type Err = String;

    fn finish(self) -> Result<Vec<Span>, String> {
        Ok(self.0)
    }

    fn visit_pre(&mut self, ast: &Ast) -> Result<(), String> {
        match ast {
            Ast::Repetition(outer) if matches!(*outer.ast, Ast::Repetition(_)) => {
                Err("possessive repetitions are not supported".to_owned())
            }
            _ => Ok(()),
        }
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), String> {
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
            Unit::Char(character) if self.dialect == Dialect::Perl => character.to_string(),
            _ => posix::literal(unit, self.is_unicode),
        };
        let source = match self.dialect {
            Dialect::Fixed => units.iter().map(spell).collect(),
            Dialect::Perl => self.translate_perl(units.iter().map(spell).collect())?,
            Dialect::Basic | Dialect::Extended => {
                Translator::new(&units, self.dialect == Dialect::Basic, self.is_unicode, self.ignores_case)
                    .translate()?
            }
        };
        self.parse_source(&source)
    }

    fn parse_source(self, source: &str) -> Result<Hir, String> {
        let mut parser = regex_syntax::ParserBuilder::new();
        parser.utf8(false).multi_line(true).dot_matches_new_line(true);
        parser.unicode(self.is_unicode).case_insensitive(self.ignores_case);
        parser.build().parse(source).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            error => error.to_string(),
        })
    }

    /// To the `regex` crate, `[:alpha:]` and its kin are ASCII in any locale.
    fn translate_perl(self, mut source: String) -> Result<String, String> {
        let ast = ast::parse::Parser::new().parse(&source).map_err(|error| error.kind().to_string())?;
        let spans = ast::visit(&ast, Survey(Vec::new()))?;
        if !self.is_unicode {
            return Ok(source);
        }
        for range in spans.into_iter().rev().map(|span| span.start.offset..span.end.offset) {
            let name = &source[range.start + 2..range.end - 2];
            let negation = if name.starts_with('^') { "^" } else { "" };
            if let Some(class) = posix::named_class(&name[negation.len()..], true, self.ignores_case) {
                source.replace_range(range, &format!("[{negation}{class}]"));
            }
        }
        Ok(source)
    }
}
