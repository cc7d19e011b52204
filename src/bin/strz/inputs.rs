//! The inputs that the command line names.

use crate::args::Flags;
use crate::common::{describe, open, shown, unbuffered, walk};
use crate::failure::{Failure, about};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// One input.
pub struct Item {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    /// How many folders lie between the operand's own folder and the file, if `-r` has found it.
    pub depth: usize,
    /// Whether that operand is `.` or `..`, whose files go directly into `--output-dir`.
    pub is_below_dot: bool,
    /// Why a folder could not be walked.
    fault: Option<io::Error>,
}

impl Item {
    /// The name in messages.
    pub fn name(&self) -> String {
        self.path.as_deref().map_or_else(|| "(standard input)".to_owned(), shown)
    }

    /// The length, if it is a regular file.
    pub fn len(&self) -> Option<u64> {
        let metadata = self.path.as_ref()?.metadata().ok()?;
        metadata.is_file().then_some(metadata.len())
    }

    /// The path, unless the walk failed here.
    pub fn checked_path(&self) -> Result<Option<&Path>, Failure> {
        self.fault.as_ref().map_or(Ok(self.path.as_deref()), |fault| Err(Failure::usage(describe(fault))))
    }
}

/// An item for each of `paths`, or for standard input if there are none.
pub fn as_given(paths: &[PathBuf]) -> Vec<Item> {
    let paths = paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then_some(Path::new("-")));
    paths
        .map(|path| Item {
            path: (path != Path::new("-")).then(|| path.to_owned()),
            depth: 0,
            is_below_dot: false,
            fault: None,
        })
        .collect()
}

/// The same, but a folder stands for the files below it that are `wanted`.
pub fn walked(paths: &[PathBuf], wanted: impl Fn(&Path) -> bool) -> Vec<Item> {
    let mut items = Vec::new();
    for item in as_given(paths) {
        let Some(folder) = item.path.as_deref().filter(|path| path.is_dir()) else {
            items.push(item);
            continue;
        };
        let mut found = Vec::new();
        walk(folder, &mut found);
        found.retain(|(path, result)| result.is_err() || wanted(path));
        // As with `cp -r`, the folder itself counts unless it is given as `.` or `..`.
        let above = folder.components().count() + usize::from(folder.file_name().is_none());
        items.extend(found.into_iter().map(|(path, result)| Item {
            depth: path.components().count().saturating_sub(above),
            is_below_dot: folder.file_name().is_none(),
            path: Some(path),
            fault: result.err(),
        }));
    }
    items
}

/// Adds the names that `--files-from` and `--files0-from` give to the files, and returns whether there is any list.
pub fn add_listed(flags: &mut Flags) -> Result<bool, Failure> {
    let is_stdin = |path: &PathBuf| path == Path::new("-");
    let lines = flags.files_from.iter().map(|list| (list, b'\n'));
    let lists: Vec<_> = lines.chain(flags.files0_from.iter().map(|list| (list, 0))).collect();
    for &(list, terminator) in &lists {
        if is_stdin(list) && flags.files.iter().any(is_stdin) {
            return Err(Failure::usage("standard input cannot give both names and data"));
        }
        let file = if is_stdin(list) { unbuffered(io::stdin()) } else { open(list) };
        let names = file.and_then(|file| read_names(BufReader::new(file), terminator));
        flags.files.extend(names.map_err(|error| about("read names from", list, &error))?);
    }
    Ok(!lists.is_empty())
}

fn read_names(mut list: impl BufRead, terminator: u8) -> io::Result<Vec<PathBuf>> {
    /// No system takes a longer path.
    const MAX_NAME_LEN: u64 = 1 << 17;
    let (mut names, mut name) = (Vec::new(), Vec::new());
    while list.by_ref().take(MAX_NAME_LEN).read_until(terminator, &mut name)? > 0 {
        name.pop_if(|last| *last == terminator);
        if name.contains(&0) || name.len() as u64 == MAX_NAME_LEN {
            return Err(io::Error::other("a name is too long, or has a zero byte"));
        }
        match &name[..] {
            b"" => {}
            // In a list it is the name of a file.
            b"-" => names.push(PathBuf::from("./-")),
            #[cfg(unix)]
            name => names.push(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into()),
            #[cfg(not(unix))]
            name => names.push(String::from_utf8_lossy(name).trim_end_matches('\r').into()),
        }
        name.clear();
    }
    Ok(names)
}
