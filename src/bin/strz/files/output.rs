//! An output. A file is written under a temporary name, and gets its own only when it is complete.

use super::input::Input;
use super::{platform, signals};
use crate::common::{shown, unbuffered};
use crate::failure::{Failure, about};
use crate::personality::is_bzip2;
use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

const SAME_FILE: &str = "input and output are the same file";

/// How to treat a target that exists.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether a file may be replaced.
    pub overwrites: bool,
    /// Whether it is a link's target that is replaced, and not the link.
    pub follows_links: bool,
}

/// A temporary file, which dropping or a signal removes.
struct Temporary {
    path: Option<TempPath>,
    listed_as: PathBuf,
}

impl Temporary {
    fn create(folder: &Path) -> io::Result<(File, Self)> {
        signals::watch()?;
        let mut listed = signals::temporary_files();
        let create = |path: &Path| {
            let mut options = File::options();
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            options.write(true).create_new(true).open(path)
        };
        let (file, path) = tempfile::Builder::new().prefix(".strz-").make_in(folder, create)?.into_parts();
        listed.push(path.to_path_buf());
        Ok((file, Self { listed_as: path.to_path_buf(), path: Some(path) }))
    }

    fn rename(mut self, target: &Path, overwrites: bool) -> io::Result<()> {
        let path = self.path.take().expect("it is renamed once");
        if overwrites { path.persist(target) } else { path.persist_noclobber(target) }
            .map_err(|failed| failed.error)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        drop(self.path.take());
        signals::temporary_files().retain(|path| *path != self.listed_as);
    }
}

/// Counts what is written, and names itself in errors.
pub struct Output {
    file: File,
    path: PathBuf,
    /// `None` when writing in place.
    temporary: Option<Temporary>,
    replaces: bool,
    pub bytes_written: u64,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn already_exists(path: &Path) -> Failure {
    Failure::usage(format!("{} already exists; use -f to overwrite it", shown(path)))
}

impl Output {
    fn in_place(file: File, path: &Path) -> Self {
        Self { file, path: path.to_owned(), temporary: None, replaces: false, bytes_written: 0 }
    }

    /// Standard output, unless that is `input`.
    pub fn stdout(input: Option<&Input>) -> Result<Self, Failure> {
        let file = unbuffered(io::stdout())?;
        if input.is_some_and(|input| file.metadata().is_ok_and(|metadata| input.is(&metadata))) {
            return Err(Failure::usage(SAME_FILE));
        }
        Ok(Self::in_place(file, Path::new("standard output")))
    }

    /// The output of `input` at `path`.
    pub fn create(path: &Path, input: &Input, policy: Policy) -> Result<Self, Failure> {
        let cannot = |error| Failure::from(about("create", path, &error));
        let entry = match fs::symlink_metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            entry => Some(entry.map_err(cannot)?),
        };
        let mut target = path.to_owned();
        if let Some(entry) = &entry {
            match fs::metadata(path) {
                Ok(existing) if input.is(&existing) => return Err(Failure::usage(SAME_FILE)),
                Ok(existing) if existing.is_dir() => {
                    return Err(Failure::usage(format!("{} is a folder", shown(path))));
                }
                Ok(existing) if !existing.is_file() && (policy.overwrites || !is_bzip2()) => {
                    return Ok(Self::in_place(File::options().write(true).open(path).map_err(cannot)?, path));
                }
                _ if !policy.overwrites => return Err(already_exists(path)),
                Ok(_) if entry.is_symlink() && policy.follows_links => {
                    target = fs::canonicalize(path).map_err(cannot)?
                }
                _ => {}
            }
        }
        let (file, temporary) = Temporary::create(folder_of(&target)).map_err(cannot)?;
        Ok(Self {
            file,
            path: target,
            temporary: Some(temporary),
            replaces: entry.is_some(),
            bytes_written: 0,
        })
    }

    /// Fails if compressed data would be shown.
    pub fn refuse_terminal(&self) -> Result<(), Failure> {
        if self.file.is_terminal() {
            return Err(Failure::usage("compressed data is not written to a terminal; see --help"));
        }
        Ok(())
    }

    /// Whether the output will be a regular file of our making.
    pub fn is_new_file(&self) -> bool {
        self.temporary.is_some()
    }

    /// Closes the output, and gives a file its name and the attributes of `like`. If `durably`, or
    /// if it replaces another file, it is on the disk first. Returns a warning, if there is one.
    pub fn commit(self, like: Option<&Metadata>, durably: bool) -> Result<Option<String>, Failure> {
        let Self { file, path, temporary, replaces, .. } = self;
        let cannot = |error| Failure::from(about("write", &path, &error));
        let Some(temporary) = temporary else { return platform::close(file).map(|()| None).map_err(cannot) };
        // Some file systems have no modes or owners; the data matters more.
        let warning =
            copy_attributes(like, &file).err().map(|error| about("set the attributes of", &path, &error));
        if durably || replaces {
            file.sync_all().map_err(cannot)?;
        }
        platform::close(file).map_err(cannot)?;
        match temporary.rename(&path, replaces) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Err(already_exists(&path)),
            result => result.map_err(cannot)?,
        }
        if durably {
            platform::sync_folder(folder_of(&path)).map_err(cannot)?;
        }
        Ok(warning.map(|error| error.to_string()))
    }
}

fn copy_attributes(from: Option<&Metadata>, to: &File) -> io::Result<()> {
    let Some(from) = from.filter(|from| from.is_file()) else { return platform::set_default_mode(to) };
    let times = to.set_times(FileTimes::new().set_accessed(from.accessed()?).set_modified(from.modified()?));
    platform::copy_owner_and_mode(from, to).and(times)
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.file.write(bytes).map_err(|error| about("write", &self.path, &error))?;
        self.bytes_written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
