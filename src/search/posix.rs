//! Translates POSIX regular expressions, as GNU grep reads them, into the syntax of the `regex` crate.

use std::fmt::Write;

/// The fault of a pattern that would take too much time or memory to compile.
pub const TOO_LARGE: &str = "the pattern is too large";

/// The fault of a pattern that no automaton can match.
pub const BACK_REFERENCES: &str = "back-references are not supported";

const MAX_REPEATS: u32 = 32_767;
const UNCLOSED_BRACKET: &str = "a [ is not closed";
const BAD_INTERVAL: &str = "the count between braces is not valid";

/// A character, or a byte that is none.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Unit {
    Char(char),
    Byte(u8),
}
use Unit::{Byte, Char};

/// Outside a UTF-8 locale, only ASCII bytes are characters.
pub fn units(pattern: &[u8], is_unicode: bool) -> Vec<Unit> {
    if !is_unicode {
        return pattern
            .iter()
            .map(|&byte| if byte.is_ascii() { Char(byte.into()) } else { Byte(byte) })
            .collect();
    }
    let chunks = pattern.utf8_chunks();
    chunks
        .flat_map(|chunk| chunk.valid().chars().map(Char).chain(chunk.invalid().iter().copied().map(Byte)))
        .collect()
}

/// The source that matches just `unit`.
pub fn literal(unit: Unit, is_unicode: bool) -> String {
    match unit {
        Char(character) => regex_syntax::escape(character.encode_utf8(&mut [0; 4])),
        Byte(byte) if is_unicode => format!("(?-u:\\x{byte:02x})"),
        Byte(byte) => format!("\\x{byte:02x}"),
    }
}

/// The class `[:name:]`, with the members that the GNU C library gives it.
pub fn named_class(name: &str, is_unicode: bool, ignores_case: bool) -> Option<String> {
    const SPACE: &str = r"[\s--[\x85\xa0\x{2007}\x{202f}]]";
    const PRINT: &str = r"[^\p{Cc}\p{Cn}\p{Zl}\p{Zp}]";
    let name = if ignores_case && ["upper", "lower"].contains(&name) { "alpha" } else { name };
    let in_unicode = match name {
        "alnum" => r"[\p{Alphabetic}\d]".to_owned(),
        "alpha" => r"[\p{Alphabetic}\d--0-9]".to_owned(),
        "blank" => format!(r"[\t\p{{Zs}}&&{SPACE}]"),
        "cntrl" => r"[\p{Cc}\p{Zl}\p{Zp}]".to_owned(),
        "digit" | "xdigit" => format!("[[:{name}:]]"),
        "graph" => format!("[{PRINT}--{SPACE}]"),
        "lower" => r"[\p{Lowercase}]".to_owned(),
        "print" => PRINT.to_owned(),
        "punct" => format!(r"[{PRINT}--[{SPACE}\p{{Alphabetic}}\d]]"),
        "space" => SPACE.to_owned(),
        "upper" => r"[\p{Uppercase}\p{Lt}]".to_owned(),
        _ => return None,
    };
    Some(if is_unicode { in_unicode } else { format!("[[:{name}:]]") })
}

/// One pattern on its way.
pub struct Translator<'a> {
    rest: &'a [Unit],
    is_basic: bool,
    is_unicode: bool,
    ignores_case: bool,
    out: String,
    /// Where in `out` the open groups start.
    groups: Vec<usize>,
    /// Where what a repetition would apply to starts, unless a branch has just begun.
    atom: Option<usize>,
    /// Whether the branch holds only anchors so far. In basic syntax, a `*` there is a character.
    is_bare: bool,
}

impl<'a> Translator<'a> {
    pub fn new(rest: &'a [Unit], is_basic: bool, is_unicode: bool, ignores_case: bool) -> Self {
        Self {
            rest,
            is_basic,
            is_unicode,
            ignores_case,
            out: String::new(),
            groups: Vec::new(),
            atom: None,
            is_bare: true,
        }
    }

    pub fn translate(mut self) -> Result<String, String> {
        while let Some(mut unit) = self.next() {
            let is_escaped = unit == Char('\\');
            if is_escaped {
                unit = self.next().ok_or("the pattern ends with a backslash")?;
            }
            match unit {
                Char(operator @ ('(' | ')' | '|' | '+' | '?' | '{')) if is_escaped == self.is_basic => {
                    self.operator(operator)?
                }
                Char(character) if is_escaped => self.escape(character)?,
                Char('*') => self.operator('*')?,
                Char('.') => self.push("."),
                Char('[') => self.bracket().map(|class| self.push(&class))?,
                Char('^') if !self.is_basic || self.atom.is_none() => self.anchor("^"),
                Char('$')
                    if !self.is_basic || matches!(self.rest, [] | [Char('\\'), Char(')' | '|'), ..]) =>
                {
                    self.anchor("$")
                }
                _ => self.push(&literal(unit, self.is_unicode)),
            }
        }
        if self.groups.is_empty() { Ok(self.out) } else { Err("a ( is not closed".to_owned()) }
    }

    fn next(&mut self) -> Option<Unit> {
        self.rest.split_off_first().copied()
    }

    fn skip(&mut self, text: &str) -> bool {
        let is_next = self.rest.iter().copied().take(text.len()).eq(text.chars().map(Char));
        self.rest = &self.rest[if is_next { text.len() } else { 0 }..];
        is_next
    }

    fn anchor(&mut self, source: &str) {
        self.atom = Some(self.out.len());
        self.out += source;
    }

    fn push(&mut self, source: &str) {
        self.anchor(source);
        self.is_bare = false;
    }

    fn operator(&mut self, operator: char) -> Result<(), String> {
        match operator {
            '(' | '|' => {
                self.groups.extend((operator == '(').then_some(self.out.len()));
                self.out += if operator == '(' { "(?:" } else { "|" };
                self.atom = None;
                self.is_bare = true;
            }
            ')' => match self.groups.pop() {
                Some(start) => {
                    self.push(")");
                    self.atom = Some(start);
                }
                None if self.is_basic => return Err("a \\) has no \\(".to_owned()),
                None => self.push(r"\)"),
            },
            _ if self.is_basic && self.is_bare => self.push(&literal(Char(operator), false)),
            '{' => match self.interval()? {
                Some(interval) => self.repeat(&interval),
                None => self.push(r"\{"),
            },
            _ => self.repeat(&operator.to_string()),
        }
        Ok(())
    }

    /// The group keeps a second operator from being read as part of the first.
    fn repeat(&mut self, operator: &str) {
        if let Some(start) = self.atom {
            self.out.insert_str(start, "(?:");
            _ = write!(self.out, "){operator}");
        }
    }

    fn number(&mut self) -> Option<u32> {
        let mut number = None;
        while let [Char(digit @ '0'..='9'), rest @ ..] = self.rest {
            number =
                Some((10 * number.unwrap_or(0) + (*digit as u32 - u32::from(b'0'))).min(MAX_REPEATS + 1));
            self.rest = rest;
        }
        number
    }

    /// What follows a `{`. In extended syntax, a brace that starts no interval is a character.
    fn interval(&mut self) -> Result<Option<String>, String> {
        let start = self.rest;
        let (min, has_comma) = (self.number(), self.skip(","));
        let max = if has_comma { self.number() } else { min };
        let is_closed = self.skip(if self.is_basic { r"\}" } else { "}" });
        let is_valid = (has_comma || min.is_some()) && max.is_none_or(|max| max >= min.unwrap_or(0));
        if !self.is_basic && (!is_closed || (!is_valid && self.is_bare)) {
            self.rest = start;
            return Ok(None);
        }
        if !is_closed || !is_valid {
            return Err(BAD_INTERVAL.to_owned());
        }
        if min.max(max) > Some(MAX_REPEATS) {
            return Err(TOO_LARGE.to_owned());
        }
        Ok(Some(format!("{{{},{}}}", min.unwrap_or(0), max.map(|max| max.to_string()).unwrap_or_default())))
    }

    fn escape(&mut self, character: char) -> Result<(), String> {
        let negation = if character.is_ascii_uppercase() { "^" } else { "" };
        let class = |name| named_class(name, self.is_unicode, false).unwrap_or_default();
        match character {
            '1'..='9' => return Err(BACK_REFERENCES.to_owned()),
            'w' | 'W' => self.push(&format!("[{negation}_{}]", class("alnum"))),
            's' | 'S' => self.push(&format!("[{negation}{}]", class("space"))),
            'b' | 'B' | '<' | '>' => self.anchor(&format!("(?:\\{character})")),
            '`' => self.anchor("^"),
            '\'' => self.anchor("$"),
            _ => self.push(&literal(Char(character), false)),
        }
        Ok(())
    }

    /// What stands between `[:` and `:]`, or the like with another `mark`.
    fn delimited(&mut self, mark: char) -> Result<Option<&'a [Unit]>, String> {
        if !self.skip(&format!("[{mark}")) {
            return Ok(None);
        }
        let len =
            self.rest.windows(2).position(|pair| pair == [Char(mark), Char(']')]).ok_or(UNCLOSED_BRACKET)?;
        let inner = &self.rest[..len];
        self.rest = &self.rest[len + 2..];
        Ok(Some(inner))
    }

    fn member(&mut self) -> Result<Unit, String> {
        for mark in ['.', '='] {
            match self.delimited(mark)? {
                Some(&[unit]) => return Ok(unit),
                Some(_) => return Err("a collating element must be one character".to_owned()),
                None => {}
            }
        }
        Ok(self.next().ok_or(UNCLOSED_BRACKET)?)
    }

    fn is_at_range(&self) -> bool {
        matches!(self.rest, [Char('-'), next, ..] if *next != Char(']'))
    }

    /// What follows a `[`.
    fn bracket(&mut self) -> Result<String, String> {
        const BAD_RANGE: &str = "a range in brackets is not valid";
        let mut class = if self.skip("^") { "[^" } else { "[" }.to_owned();
        let whole = self.rest;
        while self.rest.len() == whole.len() || !self.skip("]") {
            if let Some(name) = self.delimited(':')? {
                let name: String = name.iter().map(|&unit| literal(unit, false)).collect();
                class += &named_class(&name, self.is_unicode, self.ignores_case)
                    .ok_or(format!("there is no class [:{name}:]"))?;
            } else {
                let first = self.member()?;
                let last = if self.is_at_range() && self.skip("-") { self.member()? } else { first };
                if last < first {
                    return Err(BAD_RANGE.to_owned());
                }
                class += &match last {
                    // No character is in it.
                    Byte(_) if self.is_unicode => "[a&&b]".to_owned(),
                    _ => format!("{}-{}", literal(first, false), literal(last, false)),
                };
            }
            if self.is_at_range() {
                return Err(BAD_RANGE.to_owned());
            }
        }
        if let [Char(':'), name @ .., Char(':'), _] = &whole[..whole.len() - self.rest.len()]
            && name.iter().any(|&unit| unit != Char(':'))
            && !name.iter().any(|unit| matches!(unit, Char('-' | '[')))
        {
            return Err("a class is written [[:space:]], not [:space:]".to_owned());
        }
        Ok(class + "]")
    }
}
