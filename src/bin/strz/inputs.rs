//! The inputs that the command line names.

use crate::common::{describe, shown, walk};
use crate::failure::Failure;
use std::io;
use std::path::{Path, PathBuf};

/// One input.
pub struct Item {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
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
    paths.map(|path| Item { path: (path != Path::new("-")).then(|| path.to_owned()), fault: None }).collect()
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
        items.extend(found.into_iter().map(|(path, result)| Item { path: Some(path), fault: result.err() }));
    }
    items
}
