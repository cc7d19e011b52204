//! Which file an input's output becomes, and keeping the inputs of one call from taking each other's place.

use crate::common::shown;
use crate::failure::{Failure, about};
use crate::files::{names, platform, staging};
use crate::inputs::Item;
use crate::settings::{Mode, Settings};
use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind::AlreadyExists;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The output of the input at `path`, which lies `depth` folders deep in what `-r` walks.
pub fn name(settings: &Settings, path: &Path, depth: usize) -> PathBuf {
    let beside = match settings.mode {
        Mode::Compress => names::with_suffix(path, settings.format.name()),
        Mode::Recompress => {
            names::with_suffix(names::unpacked(path).as_deref().unwrap_or(path), settings.format.name())
        }
        _ => names::original(path).unwrap_or_else(|| names::with_suffix(path, "out")),
    };
    let Some(folder) = &settings.flags.output_dir else { return beside };
    let hidden = beside.components().count().saturating_sub(depth + 1);
    folder.iter().chain(beside.iter().skip(hidden)).collect()
}

/// Makes the folders of `--output-dir` down to `target`, with the modes of those above `input`. It follows no link
/// in there, since that could lead outside.
pub fn prepare_folders(
    settings: &Settings,
    input: &Path,
    target: &Path,
    depth: usize,
) -> Result<(), Failure> {
    let Some(root) = &settings.flags.output_dir else { return Ok(()) };
    let create = |folder: &Path, model: Option<&Path>| {
        match platform::create_folder(folder, model) {
            Ok(()) if settings.removes_input && !settings.flags.no_sync => staging::sync_name(folder),
            Err(error) if error.kind() == AlreadyExists => Ok(()),
            result => result,
        }
        .map_err(|error| about("create", folder, &error))
    };
    let missing = root.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists());
    Vec::from_iter(missing).into_iter().rev().try_for_each(|folder| create(folder, None))?;
    let below = Vec::from_iter(target.ancestors().zip(input.ancestors()).skip(1).take(depth));
    for (folder, model) in below.into_iter().rev() {
        create(folder, Some(model))?;
        if !fs::symlink_metadata(folder)?.is_dir() {
            return Err(Failure::usage(format!("{} is a link or a file, and no folder", shown(folder))));
        }
    }
    match fs::symlink_metadata(target) {
        Ok(existing) if !existing.is_file() => {
            Err(Failure::usage(format!("{} is not a regular file", shown(target))))
        }
        _ => Ok(()),
    }
}

/// What tells a file from all others, on systems that number their files and on those that do not.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Number((u64, u64)),
    Path(PathBuf),
}

fn identity_of(path: &Path) -> Option<Identity> {
    let number = platform::identity(&fs::metadata(path).ok()?).map(Identity::Number);
    number.or_else(|| fs::canonicalize(path).ok().map(Identity::Path))
}

/// The inputs of this call and its outputs so far, which not even `-f` replaces. It is empty unless two inputs can have
/// one target.
#[derive(Default)]
pub struct Protected(Option<Mutex<HashSet<Identity>>>);

impl Protected {
    pub fn new(settings: &Settings, items: &[Item]) -> Self {
        let can_collide = settings.flags.output_dir.is_some() || settings.mode == Mode::Recompress;
        let inputs = || items.iter().filter_map(|item| identity_of(item.path.as_deref()?)).collect();
        Self(can_collide.then(|| Mutex::new(inputs())))
    }

    /// Adds the output at `path`.
    pub fn add(&self, path: &Path) {
        if let Some(files) = &self.0 {
            files.lock().unwrap_or_else(PoisonError::into_inner).extend(identity_of(path));
        }
    }

    /// Fails if `target` is one of the files.
    pub fn check(&self, target: &Path) -> Result<(), Failure> {
        let holds = |files: &Mutex<HashSet<_>>| {
            identity_of(target)
                .is_some_and(|file| files.lock().unwrap_or_else(PoisonError::into_inner).contains(&file))
        };
        match self.0.as_ref().is_some_and(holds) {
            true => Err(Failure::usage(format!(
                "{} already exists, as an input or another input's output",
                shown(target)
            ))),
            false => Ok(()),
        }
    }
}
