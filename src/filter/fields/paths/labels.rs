//! Paths in records of one line each, whose words say what is measured: a metric's name and its host, for instance.

use super::super::candidates::{Candidate, Token};
use super::{Paths, hash_of};

/// Places each of the `tokens` in the scope of the lines that differ from its own only in their measurements.
pub fn place(text: &[u8], candidates: &[Candidate], mut tokens: &mut [Token], paths: &mut Paths) {
    let mut serial = 0;
    while let Some(first) = tokens.first() {
        let mut start = memchr::memrchr(b'\n', &text[..first.start()]).unwrap_or(0);
        let end = memchr::memchr(b'\n', &text[first.end()..]).map_or(text.len(), |len| first.end() + len);
        let count = tokens.iter().take_while(|token| token.start() < end).count();
        let line = tokens.split_off_mut(..count).expect("they were counted");
        let mut hash = 0;
        for token in line.iter() {
            // A number in a name or in quotes is a label itself, as in `web1`.
            let is_label = matches!(text[..token.start()].last(), Some(b'a'..=b'z' | b'-' | b'_' | b'"'));
            if !is_label || candidates[usize::from(token.candidate)].is_time {
                hash = hash_of(hash, text, start..token.start());
                start = token.end();
            }
        }
        hash = hash_of(hash, text, start..end);
        serial += 1;
        for token in line {
            paths.place(token, hash, serial);
        }
    }
}
