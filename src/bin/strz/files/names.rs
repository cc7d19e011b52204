//! The names of outputs.

use crate::flags::Extensions;
use std::path::{Path, PathBuf};
use strz::Format;
use strz::tools::Naming;

/// `path` with one more extension.
pub fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(extension);
    name.into()
}

/// What the extension of `path` says, and what replaces it.
fn extension_of(path: &Path, extensions: Extensions) -> (Naming, &'static str) {
    if extensions == Extensions::InAnyCase {
        return Naming::of_extension(path.extension().unwrap_or_default().as_encoded_bytes());
    }
    let name = path.as_os_str().as_encoded_bytes();
    let extension = name.iter().rposition(|&byte| byte == b'.').map_or(&[][..], |dot| &name[dot + 1..]);
    Naming::of_extension(if extension.iter().any(u8::is_ascii_uppercase) { b"" } else { extension })
}

/// The name before compression, if `path` is named as `.strz` or `.bz2`. It is empty if nothing else is left.
pub fn original(path: &Path, extensions: Extensions) -> Option<PathBuf> {
    unpacked(path, extensions).filter(|_| matches!(extension_of(path, extensions).0, Naming::Own(_)))
}

/// The same, for all the formats that the commands read.
pub fn unpacked(path: &Path, extensions: Extensions) -> Option<PathBuf> {
    let (naming, replacement) = extension_of(path, extensions);
    naming.is_unpacked().then(|| match (path.extension(), replacement) {
        (Some(_), _) => path.with_extension(replacement),
        (None, "") => PathBuf::new(),
        (None, _) => path.with_file_name(format!(".{replacement}")),
    })
}

/// Whether the extension of `path` is one of `format`'s.
pub fn is_named_as(path: &Path, format: Format, extensions: Extensions) -> bool {
    extension_of(path, extensions).0 == Naming::Own(format)
}

/// Whether the extension of `path` says that any program has compressed it, or that it is a saved index.
pub fn is_named_as_compressed(path: &Path) -> bool {
    Naming::of(path) != Naming::Plain || path.extension().is_some_and(|extension| extension == "strzi")
}
