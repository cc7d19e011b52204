//! The names of outputs.

use crate::personality::is_bzip2;
use std::path::{Path, PathBuf};
use strz::Format;

/// The extensions of compressed files, and what replaces them.
const EXTENSIONS: [(&str, &str); 5] =
    [("strz", ""), ("bz2", ""), ("bz", ""), ("tbz2", "tar"), ("tbz", "tar")];

/// `path` with one more extension.
pub fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(extension);
    name.into()
}

/// The name before compression, if `path` has an extension that tells.
pub fn original(path: &Path) -> Option<PathBuf> {
    let extension = path.extension()?;
    let is_known =
        |known: &str| if is_bzip2() { extension == known } else { extension.eq_ignore_ascii_case(known) };
    let (_, replacement) = EXTENSIONS.iter().find(|(known, _)| is_known(known))?;
    Some(path.with_extension(replacement))
}

/// Whether the extension of `path` is one of `format`'s.
pub fn is_named_as(path: &Path, format: Format) -> bool {
    let is_strz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("strz"));
    original(path).is_some() && is_strz == (format == Format::Strz)
}
