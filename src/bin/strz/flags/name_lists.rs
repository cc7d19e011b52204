//! `--files-from` and `--files0-from`.

use super::definition::Files;
use crate::common::{open, unbuffered};
use crate::console::{Failure, about};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// Adds the names that the lists give to `inputs`, and returns whether there is any list.
pub fn add_listed(inputs: &mut Vec<PathBuf>, flags: &Files) -> Result<bool, Failure> {
    let is_stdin = |path: &PathBuf| path == Path::new("-");
    let lines = flags.files_from.iter().map(|list| (list, b'\n'));
    let lists: Vec<_> = lines.chain(flags.files0_from.iter().map(|list| (list, 0))).collect();
    for &(list, terminator) in &lists {
        if is_stdin(list) && inputs.iter().any(is_stdin) {
            return Err(Failure::usage("standard input cannot give both names and data"));
        }
        let file = if is_stdin(list) { unbuffered(io::stdin()) } else { open(list) };
        let names = file.and_then(|file| read_names(BufReader::new(file), terminator));
        inputs.extend(names.map_err(|error| about("read names from", list, &error))?);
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
