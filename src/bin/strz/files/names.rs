//! The names of outputs.

use crate::common::foreign;
use crate::personality::is_bzip2;
use std::path::{Path, PathBuf};
use strz::Format;

/// The extensions of compressed files, and what replaces them.
const EXTENSIONS: [(&str, &str); 5] =
    [("strz", ""), ("bz2", ""), ("bz", ""), ("tbz2", "tar"), ("tbz", "tar")];

/// The extensions of what other programs have compressed, and of a saved index.
const OTHER_EXTENSIONS: [&str; 17] = [
    "gz", "tgz", "xz", "txz", "lzma", "tlz", "lz", "zst", "tzst", "lz4", "lzo", "br", "bz3", "z", "zip",
    "7z", "strzi",
];

/// `path` with one more extension.
pub fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(extension);
    name.into()
}

/// The entry of [`EXTENSIONS`] that `path` has. To bzip2, a name like `.bz2` is all extension.
fn known_extension(path: &Path) -> Option<(&'static str, &'static str)> {
    EXTENSIONS.into_iter().find(|(known, _)| match is_bzip2() {
        true => path.as_os_str().as_encoded_bytes().ends_with(format!(".{known}").as_bytes()),
        false => path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known)),
    })
}

/// The name before compression, if `path` has an extension that tells. It is empty if nothing else is left.
pub fn original(path: &Path) -> Option<PathBuf> {
    let (_, replacement) = known_extension(path)?;
    Some(match (path.extension(), replacement) {
        (Some(_), _) => path.with_extension(replacement),
        (None, "") => PathBuf::new(),
        (None, _) => path.with_file_name(format!(".{replacement}")),
    })
}

/// The same, for the extensions of gzip, xz and zstd too.
pub fn unpacked(path: &Path) -> Option<PathBuf> {
    original(path)
        .or_else(|| foreign::extension_of(path).map(|(_, replacement)| path.with_extension(replacement)))
}

/// Whether the extension of `path` is one of `format`'s.
pub fn is_named_as(path: &Path, format: Format) -> bool {
    known_extension(path).is_some_and(|(extension, _)| (extension == "strz") == (format == Format::Strz))
}

/// Whether the extension of `path` says that any program has compressed it.
pub fn is_named_as_compressed(path: &Path) -> bool {
    let is = |known: &&str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known));
    known_extension(path).is_some() || OTHER_EXTENSIONS.iter().any(is)
}
