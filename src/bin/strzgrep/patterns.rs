//! The query that the arguments, the command's name and the locale ask for.

use crate::args::Args;
use crate::common::{describe, shown};
use std::ffi::OsStr;
use std::io::{self, Read};
use std::path::Path;
use strz::tools::{Extent, Pattern, Query, Syntax};

pub fn is_utf8_locale() -> bool {
    let mut settings = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().filter_map(|name| std::env::var(name).ok());
    let locale = settings.find(|value| !value.is_empty());
    locale.is_some_and(|locale| locale.to_ascii_lowercase().replace('-', "").contains("utf8"))
}

fn split(text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    text.split(|&byte| byte == b'\n').map(<[u8]>::to_vec)
}

/// The lines of the file `name`, or for `-` of standard input.
pub fn lines_of(name: &OsStr) -> Result<Vec<Vec<u8>>, String> {
    const MAX_LEN: u64 = 16 << 20;
    let (mut text, path) = (Vec::new(), Path::new(name));
    let file = if name == "-" { crate::common::unbuffered(io::stdin()) } else { crate::common::open(path) };
    match file.and_then(|file| file.take(MAX_LEN + 1).read_to_end(&mut text)) {
        Err(error) => Err(format!("{}: {}", shown(path), describe(&error))),
        Ok(0) => Ok(Vec::new()),
        Ok(len) if len as u64 > MAX_LEN => Err(format!("{}: the patterns are too large", shown(path))),
        Ok(_) => Ok(split(text.strip_suffix(b"\n").unwrap_or(&text)).collect()),
    }
}

/// All the patterns. It takes the pattern out of the operands, if it is there.
pub fn take_patterns(args: &mut Args) -> Result<Vec<Vec<u8>>, String> {
    if args.regexp.is_empty() && args.file.is_empty() {
        if args.operands.is_empty() {
            return Err("no pattern was given; see --help".to_owned());
        }
        args.regexp.push(args.operands.remove(0));
    }
    let mut patterns: Vec<_> =
        args.regexp.iter().flat_map(|pattern| split(pattern.as_encoded_bytes())).collect();
    for name in &args.file {
        patterns.extend(lines_of(name)?);
    }
    Ok(patterns)
}

/// The query for `patterns`, and whether it is plain that no line is selected.
pub fn query_of(args: &Args, patterns: &[Vec<u8>]) -> Result<(Query, bool), String> {
    let extent = match (args.line_regexp, args.word_regexp) {
        (true, _) => Extent::Line,
        (false, true) => Extent::Word,
        (false, false) => Extent::Part,
    };
    let syntax = Syntax {
        dialect: args.dialect(),
        extent,
        ignores_case: args.ignore_case,
        is_unicode: is_utf8_locale(),
        is_null_terminated: args.null_data,
    };
    let mut query =
        Query::new(Pattern::new(&patterns.iter().map(Vec::as_slice).collect::<Vec<_>>(), syntax)?);
    query.inverts = args.invert_match;
    query.max_count = args.max_count.and_then(|count| count.try_into().ok()).unwrap_or(u64::MAX);
    if args.shows_lines() {
        query.before = args.before_context.or(args.context).unwrap_or(0);
        query.after = args.after_context.or(args.context).unwrap_or(0);
    } else if args.quiet || args.files_with_matches || args.files_without_match {
        query.max_count = query.max_count.min(1);
    }
    let matches_all = extent == Extent::Part && !patterns.is_empty() && patterns.iter().all(Vec::is_empty);
    let is_hopeless = query.max_count == 0 || if query.inverts { matches_all } else { patterns.is_empty() };
    Ok((query, is_hopeless))
}
