//! Which files are searched.

use crate::args::Args;
use crate::patterns::lines_of;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use strz::tools::{Dialect, Extent, Pattern, Syntax};

/// What an operand leads to.
pub enum Found {
    Named(PathBuf),
    InFolder(PathBuf),
    Unreadable(PathBuf, io::Error),
    /// A link to a folder that it lies in.
    Loop(PathBuf),
}

/// A wildcard pattern, as fnmatch(3) reads it: braces are characters, and a `*` matches slashes too.
struct Glob(Pattern);

impl Glob {
    fn new(mut glob: &[u8], is_unicode: bool) -> Result<Self, String> {
        let mut source = Vec::new();
        while let Some(&byte) = glob.split_off_first() {
            match byte {
                b'*' => source.extend(b".*"),
                b'?' => source.push(b'.'),
                b'[' if bracket_len(glob).is_some() => {
                    let inner = glob.split_off(..bracket_len(glob).unwrap_or(0)).unwrap_or_default();
                    source.extend(
                        [b'[', if inner[0] == b'!' { b'^' } else { inner[0] }].iter().chain(&inner[1..]),
                    );
                }
                _ => {
                    let byte =
                        if byte == b'\\' { glob.split_off_first().copied().unwrap_or(byte) } else { byte };
                    source.extend(br".*[\^$".contains(&byte).then_some(b'\\').into_iter().chain([byte]));
                }
            }
        }
        let syntax = Syntax {
            dialect: Dialect::Basic,
            extent: Extent::Line,
            is_unicode,
            is_null_terminated: true,
            ..Syntax::default()
        };
        Pattern::new(&[&source], syntax).map(Self)
    }

    /// A name that was given matches by any end of it that follows a slash, too.
    fn matches(&self, name: &OsStr) -> bool {
        let name = name.as_encoded_bytes();
        let starts =
            (0..name.len()).filter(|&start| start == 0 || (name[start - 1] == b'/' && name[start] != b'/'));
        starts.into_iter().any(|start| self.0.is_match(&name[start..]))
    }
}

/// The length of what follows a `[` up to and with its `]`, if it has one.
fn bracket_len(glob: &[u8]) -> Option<usize> {
    let mut at =
        1 + usize::from(matches!(glob.first(), Some(b'!' | b'^'))) - usize::from(glob.starts_with(b"[:"));
    while *glob.get(at)? != b']' {
        let class_len =
            glob[at..].strip_prefix(b"[:").and_then(|rest| rest.windows(2).position(|pair| pair == b":]"));
        at += class_len.map_or(1, |len| len + 4);
    }
    Some(at + 1)
}

/// The operands, and the rules for names.
pub struct Selection<'a> {
    args: &'a Args,
    /// In the order given, each with whether it includes.
    file_rules: Vec<(Glob, bool)>,
    excluded_folders: Vec<Glob>,
}

impl<'a> Selection<'a> {
    pub fn new(args: &'a Args, is_unicode: bool) -> Result<Self, String> {
        let mut file_rules = Vec::new();
        for (id, value) in &args.name_rules {
            let globs = if *id == "exclude_from" {
                lines_of(value)?
            } else {
                vec![value.as_encoded_bytes().to_vec()]
            };
            for glob in globs {
                file_rules.push((Glob::new(&glob, is_unicode)?, *id == "include"));
            }
        }
        let folder_rule = |glob: &std::ffi::OsString| {
            let glob = glob.as_encoded_bytes();
            Glob::new(
                &glob[..glob.iter().rposition(|&byte| byte != b'/').map_or(glob.len(), |last| last + 1)],
                is_unicode,
            )
        };
        Ok(Self {
            args,
            file_rules,
            excluded_folders: args.exclude_dir.iter().map(folder_rule).collect::<Result<_, _>>()?,
        })
    }

    /// The last rule that matches decides. If none does, a file is searched unless the first rule includes.
    fn admits(&self, name: &OsStr, is_folder: bool) -> bool {
        if is_folder {
            return !self.excluded_folders.iter().any(|glob| glob.matches(name));
        }
        let matching = self.file_rules.iter().rfind(|rule| rule.0.matches(name));
        matching.map_or(self.file_rules.first().is_none_or(|rule| !rule.1), |rule| rule.1)
    }

    /// Calls `visit` for each file, in order, while that returns true.
    pub fn for_each(&self, mut visit: impl FnMut(Found) -> io::Result<bool>) -> io::Result<()> {
        let (args, is_recursive) = (self.args, self.args.is_recursive());
        let default = Path::new(if is_recursive { "." } else { "-" });
        for operand in args.operands.iter().map(Path::new).chain(args.operands.is_empty().then_some(default))
        {
            let is_stdin = operand == Path::new("-");
            let is_ruled = !is_stdin && !args.operands.is_empty() && operand.exists();
            if is_ruled && !self.admits(operand.as_os_str(), operand.is_dir()) {
                continue;
            }
            let action = match operand.metadata() {
                Ok(found) if is_ruled && found.is_dir() && !is_recursive => args.directories.as_deref(),
                Ok(found) if is_ruled && !found.is_dir() && !found.is_file() => args.devices.as_deref(),
                _ => None,
            };
            if action == Some("skip") {
                continue;
            }
            let is_walked = is_recursive && !is_stdin && operand.is_dir();
            let named = (!is_walked).then(|| Found::Named(operand.to_owned()));
            for found in named.into_iter().chain(is_walked.then(|| self.walk(operand)).into_iter().flatten())
            {
                if !visit(found)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn walk(&self, folder: &Path) -> impl Iterator<Item = Found> {
        let hidden = if self.args.operands.is_empty() { folder } else { Path::new("") };
        let name = move |path: &Path| {
            path.strip_prefix(hidden).ok().filter(|_| hidden == folder).unwrap_or(path).to_owned()
        };
        let entries =
            walkdir::WalkDir::new(folder).follow_links(self.args.dereference_recursive).sort_by_file_name();
        let entries = entries.into_iter().filter_entry(|entry| {
            entry.depth() == 0 || self.admits(entry.file_name(), entry.file_type().is_dir())
        });
        entries.filter_map(move |entry| match entry {
            Ok(entry) => entry.file_type().is_file().then(|| Found::InFolder(name(entry.path()))),
            Err(error) => {
                let path = name(error.path().unwrap_or(folder));
                let is_admitted = path.file_name().is_none_or(|last| self.admits(last, path.is_dir()));
                is_admitted.then(|| {
                    error
                        .into_io_error()
                        .map_or(Found::Loop(path.clone()), |error| Found::Unreadable(path, error))
                })
            }
        })
    }
}
