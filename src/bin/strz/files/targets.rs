//! Which file an input's output becomes, and keeping the inputs of one call from taking each other's place.

use super::operands::Operand;
use super::rights::Rights;
use super::{names, platform, staging};
use crate::common::shown;
use crate::console::{Failure, about};
use crate::flags::{Mode, Settings};
use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind::AlreadyExists;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The output of the input at `path`, which lies `depth` folders deep in what `-r` walks.
pub fn name(settings: &Settings, path: &Path, depth: usize) -> PathBuf {
    let extensions = settings.policies.extensions;
    let beside = match settings.mode {
        Mode::Compress => names::with_suffix(path, settings.format.name()),
        Mode::Recompress => names::with_suffix(
            names::unpacked(path, extensions).as_deref().unwrap_or(path),
            settings.format.name(),
        ),
        _ => names::original(path, extensions).unwrap_or_else(|| names::with_suffix(path, "out")),
    };
    let Some(folder) = settings.output_folder() else { return beside };
    let hidden = beside.components().count().saturating_sub(depth + 1);
    folder.iter().chain(beside.iter().skip(hidden)).collect()
}

/// Whether `path` is not compressed because its name says that it is already.
pub fn is_refused_by_name(settings: &Settings, path: &Path) -> bool {
    settings.mode == Mode::Compress
        && !settings.compresses_twice
        && names::is_named_as(path, settings.format, settings.policies.extensions)
}

/// Makes the folders of `--output-dir` down to `target`, with the rights of those above the input. It follows no link
/// in there, since that could lead outside. Returns whether a folder that was there lets in more users than its model.
pub fn prepare_folders(
    settings: &Settings,
    operand: &Operand,
    input: &Path,
    target: &Path,
) -> Result<bool, Failure> {
    let Some(root) = settings.output_folder() else { return Ok(false) };
    let mut models = input.ancestors().skip(1);
    let below: Vec<_> = target.ancestors().skip(1).take(operand.depth).zip(models.by_ref()).collect();
    let root_model = models.next().filter(|_| operand.is_below_dot);
    let missing =
        root.ancestors().skip(1).take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists());
    for folder in Vec::from_iter(missing).into_iter().rev() {
        prepare_folder(settings, folder, None)?;
    }
    let mut is_exposed = prepare_folder(settings, root, root_model)?;
    for (folder, model) in below.into_iter().rev() {
        is_exposed |= prepare_folder(settings, folder, Some(model))?;
        if !fs::symlink_metadata(folder)?.is_dir() {
            return Err(Failure::usage(format!("{} is a link or a file, and no folder", shown(folder))));
        }
    }
    match fs::symlink_metadata(target) {
        Ok(existing) if !existing.is_file() => {
            Err(Failure::usage(format!("{} is not a regular file", shown(target))))
        }
        _ => Ok(is_exposed),
    }
}

/// Makes `folder` if it is missing. Returns whether it lets in more users than `model`.
fn prepare_folder(settings: &Settings, folder: &Path, model: Option<&Path>) -> Result<bool, Failure> {
    let cannot = |error| about("create", folder, &error);
    let model = model.map(Rights::of_path).transpose()?;
    match platform::create_folder(folder, if model.is_some() { 0o700 } else { 0o777 }) {
        Err(error) if error.kind() == AlreadyExists => {}
        Err(error) => return Err(cannot(error).into()),
        Ok(()) => {
            if let (Some(model), Ok(created)) = (&model, fs::File::open(folder)) {
                // On a file system without modes it stays as it was made.
                _ = platform::set_mode(&created, model.copy_to(&created, &[]) | 0o700);
            }
            if settings.removes_input && settings.syncs {
                staging::sync_name(folder).map_err(cannot)?;
            }
        }
    }
    let Some(model) = model else { return Ok(false) };
    Ok(!Rights::of_path(folder).map_err(cannot)?.guards_as_well_as(&model))
}

/// What tells a file from all others, on systems that number their files and on those that do not.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Number((u64, u64)),
    Path(PathBuf),
}

/// That of `path` itself, also if it is a link.
fn identity_of(path: &Path) -> Option<Identity> {
    let number = platform::identity(&fs::symlink_metadata(path).ok()?).map(Identity::Number);
    number.or_else(|| fs::canonicalize(path).ok().map(Identity::Path))
}

/// The files that no output may replace, even with `-f`: the inputs of this call, and its outputs so far. With each
/// stands the input that it belongs to, whose own output may still take its place.
pub struct Protected(Mutex<HashMap<Identity, PathBuf>>);

impl Protected {
    pub fn new(settings: &Settings, operands: &[Operand]) -> Self {
        let protected = Self(Mutex::default());
        // Without -f an output takes only a free name.
        if operands.len() > 1 && settings.overwrites {
            let paths = operands.iter().filter_map(|operand| operand.path.as_deref());
            for path in paths.filter(|path| !is_refused_by_name(settings, path)) {
                protected.add(path, path);
                if path.is_symlink() {
                    protected.add(&fs::canonicalize(path).unwrap_or_default(), path);
                }
            }
        }
        protected
    }

    /// Adds the file at `path`, which belongs to `input`.
    pub fn add(&self, path: &Path, input: &Path) {
        if let Some(identity) = identity_of(path) {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(identity, input.to_owned());
        }
    }

    /// Fails if `target` belongs to another input than this one.
    pub fn check(&self, target: &Path, input: &Path) -> Result<(), Failure> {
        let Some(identity) = identity_of(target) else { return Ok(()) };
        match self.0.lock().unwrap_or_else(PoisonError::into_inner).get(&identity) {
            Some(owner) if owner != input => Err(Failure::usage(format!(
                "{} already exists, as an input or another input's output",
                shown(target)
            ))),
            _ => Ok(()),
        }
    }
}
