//! The inputs, with folders replaced by the files below them.

use super::names;
use crate::common::{describe, shown};
use crate::console::Failure;
use crate::flags::{Destination, Mode, Settings};
use std::path::{Path, PathBuf};
use strz::Format;
use walkdir::WalkDir;

/// One input.
#[derive(Default)]
pub struct Operand {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    /// How many of the folders above it keep their place under `--output-dir`.
    pub depth: usize,
    /// Whether it was found below `.` or `..`, whose files go directly into `--output-dir`.
    pub is_below_dot: bool,
    /// Why a folder could not be walked.
    fault: Option<String>,
}

impl Operand {
    /// The name in messages.
    pub fn name(&self) -> String {
        self.path.as_deref().map_or_else(|| "(standard input)".to_owned(), shown)
    }

    /// The length, if it is a regular file.
    pub fn len(&self) -> Option<u64> {
        let metadata = self.path.as_ref()?.metadata().ok()?;
        metadata.is_file().then_some(metadata.len())
    }

    /// Fails if the walk has failed here.
    pub fn require_found(&self) -> Result<(), Failure> {
        self.fault.as_ref().map_or(Ok(()), |fault| Err(Failure::usage(fault)))
    }
}

/// The inputs of `settings`, in order.
pub fn of(settings: &Settings) -> Vec<Operand> {
    let mut operands = Vec::new();
    for path in &settings.inputs {
        if path == Path::new("-") {
            operands.push(Operand::default());
        } else if (settings.walks_folders || settings.mode == Mode::Bench) && path.is_dir() {
            walk(settings, path, &mut operands);
        } else {
            operands.push(Operand { path: Some(path.clone()), ..Operand::default() });
        }
    }
    operands
}

/// Adds the regular files below `folder` in name order, without following links.
fn walk(settings: &Settings, folder: &Path, operands: &mut Vec<Operand>) {
    // As with `cp -r`, the folder itself counts unless it is given as `.` or `..`.
    let is_below_dot = folder.file_name().is_none();
    for entry in WalkDir::new(folder).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() && is_wanted(settings, entry.path()) => {
                let depth = entry.depth() - usize::from(is_below_dot);
                operands.push(Operand { path: Some(entry.into_path()), depth, is_below_dot, fault: None });
            }
            Ok(_) => {}
            Err(error) => operands.push(Operand {
                path: Some(error.path().unwrap_or(folder).to_owned()),
                fault: Some(error.io_error().map_or_else(|| error.to_string(), describe)),
                ..Operand::default()
            }),
        }
    }
}

/// Whether a walk takes the file at `path`.
fn is_wanted(settings: &Settings, path: &Path) -> bool {
    let (is_beside, extensions) = (settings.destination == Destination::Beside, settings.policies.extensions);
    let is_among_outputs =
        || match settings.output_folder().map(|folder| (path.canonicalize(), folder.canonicalize())) {
            Some((Ok(path), Ok(folder))) => path.starts_with(folder),
            _ => false,
        };
    match settings.mode {
        // A copy of the tree elsewhere must lack none of its files.
        Mode::Compress => !(names::is_named_as_compressed(path) && (is_beside || is_among_outputs())),
        Mode::Recompress => {
            let is_own_target = is_beside && names::is_named_as(path, settings.format, extensions);
            names::unpacked(path, extensions).is_some() && (!is_own_target || settings.replaces_input)
        }
        Mode::Print | Mode::Bench | Mode::Analyze => true,
        Mode::Index => names::is_named_as(path, Format::Bz2, extensions),
        _ => names::original(path, extensions).is_some(),
    }
}
