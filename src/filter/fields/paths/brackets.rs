//! Paths in nested records. No parser is needed: a scope is named by the bytes before each bracket that is open.

use super::super::candidates::Token;
use super::super::mix;
use super::{Paths, hash_of};
use crate::base::{byte_class::ByteClass, cpu::Cpu};

/// Later elements of an array share a scope.
const MAX_ELEMENT: u32 = 32;
const MAX_DEPTH: usize = 32;
/// So many bytes before a bracket name it.
const MAX_NAME_LEN: usize = 40;

/// A bracket that is open.
#[derive(Clone, Copy, Default)]
struct Scope {
    hash: u64,
    /// It differs for each bracket, and for each line outside them.
    serial: u32,
    is_array: bool,
    elements: u32,
}

/// Follows the brackets of a text.
struct Nesting {
    scopes: Vec<Scope>,
    serial: u32,
    /// Where the last bracket ends.
    last_end: usize,
}

impl Nesting {
    fn current(&self) -> Scope {
        self.scopes[self.scopes.len() - 1]
    }

    #[inline(always)]
    fn pass(&mut self, text: &[u8], at: usize) {
        self.serial += 1;
        match text[at] {
            b'{' | b'[' => self.open(text, at),
            // A record goes on in lines that are indented.
            b'\n' if matches!(text.get(at + 1), Some(b' ' | b'\t')) && self.scopes.len() > 1 => {}
            b'}' | b']' if self.scopes.len() > 1 => _ = self.scopes.pop(),
            b'}' | b']' => {}
            _ => {
                self.scopes.truncate(1);
                self.scopes[0].serial = self.serial;
            }
        }
        self.last_end = at + 1;
    }

    fn open(&mut self, text: &[u8], at: usize) {
        if self.scopes.len() > MAX_DEPTH {
            self.scopes.truncate(1);
        }
        let depth = self.scopes.len();
        let outer = &mut self.scopes[depth - 1];
        let mut hash = mix(outer.hash, 1);
        if outer.is_array {
            outer.elements = (outer.elements + 1).min(MAX_ELEMENT);
            hash = mix(hash, outer.elements.into());
        } else if depth > 1 || text[..at].ends_with(b"\": ") || text[..at].ends_with(b"\":") {
            let before = &text[self.last_end.max(at.saturating_sub(MAX_NAME_LEN))..at];
            let name_len = before.len() - memchr::memrchr(b',', before).map_or(0, |comma| comma + 1);
            hash = hash_of(hash, text, at - name_len..at);
        }
        self.scopes.push(Scope { hash, serial: self.serial, is_array: text[at] == b'[', elements: 0 });
    }
}

/// Places each of the `tokens` in the scope of its brackets.
pub fn place(cpu: Cpu, text: &[u8], tokens: &mut [Token], paths: &mut Paths) {
    let mut nesting = Nesting { scopes: vec![Scope::default()], serial: 0, last_end: 0 };
    let mut unplaced = tokens.iter_mut().peekable();
    let mut place_before = |end: usize, scope: Scope| {
        while let Some(token) = unplaced.next_if(|token| token.start() < end) {
            paths.place(token, scope.hash, scope.serial);
        }
    };
    ByteClass::new(b"{}[]\n").for_each_in(cpu, text, |at| {
        place_before(at, nesting.current());
        nesting.pass(text, at);
    });
    place_before(text.len(), nesting.current());
}
