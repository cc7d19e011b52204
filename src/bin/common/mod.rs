//! What `strz` and `strzgrep` share.

pub mod foreign;
pub mod links;
pub mod manual;
pub mod process;
pub mod reference;
pub mod waiting;

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

/// Text that is safe for a terminal: control characters, those that reorder or break a line, and bytes that are not UTF-8
/// are escaped.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' | '\r' | '\t' => text.extend(character.escape_default()),
                '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                    text.extend(character.escape_unicode());
                }
                _ if character.is_control() => text += &format!("\\x{:02x}", u32::from(character)),
                _ => text.push(character),
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

/// A path as messages show it.
pub fn shown(path: &Path) -> String {
    escape(path.as_os_str().as_encoded_bytes())
}

/// What is said of the bytes after the contents of a file.
pub fn describe_trailing(rest: strz::TrailingData) -> String {
    format!("ignored {} trailing bytes at byte {}", rest.size(), rest.offset())
}

/// What is said of a fault that the work has gone on after: at the `next` stream, or else without a search index.
pub fn describe_passed_fault(fault: &strz::Error, work: &str, next: Option<u64>) -> String {
    match next {
        Some(next) => {
            format!("{fault}; that stream is cut short or damaged, and the {work} goes on at byte {next}")
        }
        None => format!("{fault}; that is a search index, and the {work} has done without it"),
    }
}

/// An error's text, without the number that the standard library appends.
pub fn describe(error: &impl std::fmt::Display) -> String {
    let text = error.to_string();
    text.split(" (os error ").next().unwrap_or_default().to_owned()
}

/// Opens `path` for reading. A name such as `/dev/stdin` fails if that stream was closed when the process began.
pub fn open(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    if process::has_closed_streams()
        && let Some(links::Descriptor::Own(number)) = links::as_descriptor(&links::follow(path)?)
        && process::was_closed(number)
    {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    File::open(path)
}

/// The process's arguments. Windows leaves it to each program to expand wildcards in them.
pub fn arguments() -> impl Iterator<Item = std::ffi::OsString> {
    #[cfg(windows)]
    return wild::args_os();
    #[cfg(not(windows))]
    std::env::args_os()
}

/// Writes to `file`, which is standard output if it is a terminal. A console of Windows takes bytes in its own code
/// page, so text goes there through the standard library, which converts it.
pub fn write_to(mut file: &File, bytes: &[u8]) -> io::Result<usize> {
    if cfg!(windows) && file.is_terminal() && io::stdout().is_terminal() {
        let mut console = io::stdout().lock();
        console.write_all(String::from_utf8_lossy(bytes).as_bytes())?;
        return console.flush().map(|()| bytes.len());
    }
    file.write(bytes)
}

/// A standard stream as a file, without the standard library's buffering.
#[cfg(unix)]
pub fn unbuffered(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// A standard stream as a file, without the standard library's buffering.
#[cfg(windows)]
pub fn unbuffered(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// The metadata of `file`, unless it is a pipe or a device. Windows has none for those, or calls them files.
pub fn stored_metadata(file: &File) -> io::Result<Option<Metadata>> {
    #[cfg(windows)]
    if !winapi_util::file::typ(file)?.is_disk() {
        return Ok(None);
    }
    file.metadata().map(|metadata| Some(metadata).filter(|metadata| metadata.is_file() || metadata.is_dir()))
}

/// Whether both describe one file.
#[cfg(unix)]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// File numbers are not to be had, so files that agree in all else count as one.
#[cfg(not(unix))]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.len(), a.created().ok(), a.modified().ok()) == (b.len(), b.created().ok(), b.modified().ok())
}
