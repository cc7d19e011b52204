//! An output: a stream or a device that is written in place, or a new file.

use super::attributes::Attributes;
use super::group_sync::GroupSync;
use super::input::InputFile;
use super::platform;
use super::rights::Rights;
use super::sparse::{Holes, stretches};
use super::staging::{self, IfTaken};
use crate::cleanup::Unfinished;
use crate::common::links::{self, Descriptor};
use crate::common::waiting::{Direction, when_ready};
use crate::common::{describe, shown, stored_metadata, unbuffered, write_to};
use crate::console::{Failure, about};
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

const SAME_FILE: &str = "input and output are the same file";

/// Where an input's output goes.
#[derive(Debug)]
pub enum Target {
    Nowhere,
    Stdout,
    /// A path that the user gave. If it is a link, the output goes where that leads.
    Named(PathBuf),
    /// A path made from the input's. The output replaces whatever has that name, and is never written into it.
    Beside(PathBuf),
    /// The same in a folder that lets in more users than the input's does, so that the output must keep them out.
    Exposed(PathBuf),
    /// The input's own place.
    Input,
}

/// What may become of a file that has the output's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Overwrite,
    /// The same, also if that is another name of the input.
    OverwriteHardLink,
}

/// What a new file's commit waits for, where it has to be on the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Syncing {
    Nothing,
    /// Its contents, if it replaces a file. A group sees to the rest.
    Replacement,
    /// Its contents. A group sees to its name.
    Contents,
    ContentsAndName,
}

/// What is needed to finish a new file.
struct NewFile {
    temporary: Unfinished,
    attributes: Attributes,
    if_taken: IfTaken,
    holes: Option<Holes>,
    syncing: Syncing,
}

/// Counts what is written, and names itself in errors.
pub struct Output {
    file: File,
    path: PathBuf,
    /// `None` when writing in place.
    new_file: Option<NewFile>,
    pub bytes_written: u64,
}

fn already_exists(path: &Path) -> Failure {
    Failure::usage(format!("{} already exists; use -f to overwrite it", shown(path)))
}

impl Output {
    fn in_place(file: File, path: &Path, input: Option<&InputFile>) -> Result<Self, Failure> {
        if input.is_some_and(|input| {
            stored_metadata(&file).is_ok_and(|found| found.is_some_and(|found| input.is(&found)))
        }) {
            return Err(Failure::usage(SAME_FILE));
        }
        Ok(Self { file, path: path.to_owned(), new_file: None, bytes_written: 0 })
    }

    /// Standard output, unless that is `input`.
    pub fn stdout(input: Option<&InputFile>) -> Result<Self, Failure> {
        let name = Path::new("standard output");
        Self::in_place(unbuffered(io::stdout()).map_err(|error| about("write", name, &error))?, name, input)
    }

    /// The output of `input`, if it has one.
    pub fn open(target: &Target, input: &InputFile, existing: Existing) -> Result<Option<Self>, Failure> {
        let path = match target {
            Target::Nowhere => return Ok(None),
            Target::Stdout => return Self::stdout(Some(input)).map(Some),
            Target::Input => return Self::replacing(input).map(Some),
            Target::Named(path) | Target::Beside(path) | Target::Exposed(path) => path,
        };
        let cannot = |error| Failure::from(about("create", path, &error));
        let limits = Vec::from_iter(matches!(target, Target::Exposed(_)).then_some(Rights::PRIVATE));
        let create = |path: &Path, if_taken| Self::create(path, input, if_taken, limits.clone()).map(Some);
        let in_place =
            |file: io::Result<File>| Self::in_place(file.map_err(cannot)?, path, Some(input)).map(Some);
        match fs::symlink_metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return create(path, IfTaken::Fail);
            }
            entry => entry.map_err(cannot)?,
        };
        let is_named = matches!(target, Target::Named(_));
        let end = if is_named { links::follow(path).map_err(cannot)? } else { path.clone() };
        match if is_named { links::as_descriptor(&end) } else { None } {
            Some(Descriptor::Own(number)) => return in_place(platform::duplicate(number)),
            Some(Descriptor::OfAnotherProcess) => return in_place(File::options().append(true).open(path)),
            None => {}
        }
        let is_spare_name = || !is_named && existing == Existing::OverwriteHardLink && input.outlasts(path);
        match fs::metadata(path) {
            Ok(found) if input.is(&found) && !is_spare_name() => Err(Failure::usage(SAME_FILE)),
            Ok(found) if found.is_dir() && (is_named || !path.is_symlink()) => {
                Err(Failure::usage(format!("{} is a folder", shown(path))))
            }
            Ok(found) if !found.is_file() && !found.is_dir() && is_named => {
                in_place(File::options().write(true).open(path))
            }
            _ if existing == Existing::Keep => Err(already_exists(path)),
            Ok(_) => create(&end, IfTaken::Replace),
            Err(_) => create(path, IfTaken::Replace),
        }
    }

    /// A new file that will take the place of `input`; of a link, where that leads. It stands for the same file, and so
    /// also gets its extended attributes.
    pub fn replacing(input: &InputFile) -> Result<Self, Failure> {
        let end = input.path.map(links::follow).transpose()?;
        let Some(path) = end.filter(|end| links::as_descriptor(end).is_none()) else {
            return Err(Failure::usage("cannot be replaced; use -o or -c"));
        };
        let mut output = Self::create(&path, input, IfTaken::Replace, Vec::new())?;
        output.copy_extended_attributes(input).map_err(|error| {
            Failure::usage(format!(
                "is left as it is, since its extended attributes cannot be copied: {}",
                describe(&error)
            ))
        })?;
        Ok(output)
    }

    /// Gives a new file those of `input`, if that was given by name.
    pub fn copy_extended_attributes(&mut self, input: &InputFile) -> io::Result<()> {
        match self.new_file.as_mut().zip(input.named_file()) {
            Some((new_file, file)) => new_file.attributes.copy_extended(file, &self.file),
            None => Ok(()),
        }
    }

    /// The new file admits nobody whom `input`, the file that it replaces or one of the `limits` shuts out.
    fn create(
        path: &Path,
        input: &InputFile,
        if_taken: IfTaken,
        mut limits: Vec<Rights>,
    ) -> Result<Self, Failure> {
        let cannot = |error| Failure::from(about("create", path, &error));
        if if_taken == IfTaken::Replace && fs::symlink_metadata(path).is_ok_and(|replaced| replaced.is_file())
        {
            limits.push(Rights::of_path(path).map_err(cannot)?);
        }
        let (copied, mode) = match input.regular_file().zip(input.metadata.as_ref()) {
            Some((file, metadata)) if input.path.is_some() => {
                (Some(Attributes::of(file, metadata, limits)), 0o600)
            }
            redirected => {
                limits.extend(redirected.map(|(file, metadata)| Rights::of(file, metadata)));
                (None, limits.iter().fold(0o666, |mode, limit| mode & limit.mask_for_any()))
            }
        };
        let (file, temporary) = staging::create(path, mode).map_err(cannot)?;
        let attributes = copied.map_or_else(|| Attributes::withhold(&file), Ok).map_err(cannot)?;
        let new_file =
            Some(NewFile { temporary, attributes, if_taken, holes: None, syncing: Syncing::ContentsAndName });
        Ok(Self { file, path: path.to_owned(), new_file, bytes_written: 0 })
    }

    /// Lets zeros become holes, if the output is a new file. Nothing may have been written yet.
    pub fn allow_holes(&mut self) {
        if let Some(new_file) = &mut self.new_file {
            new_file.holes = Some(Holes::default());
        }
    }

    /// Makes a commit wait for nothing.
    pub fn skip_syncing(&mut self) {
        if let Some(new_file) = &mut self.new_file {
            new_file.syncing = Syncing::Nothing;
        }
    }

    /// Leaves to `group` as much as it can do of [`Self::commit_to_disk`]. Nothing may have been written yet.
    pub fn leave_syncing_to(&mut self, group: &GroupSync) -> io::Result<()> {
        if let Some(new_file) = &mut self.new_file {
            let is_covered = group.enlist(&self.file, &self.path)?;
            new_file.syncing = if is_covered { Syncing::Replacement } else { Syncing::Contents };
        }
        Ok(())
    }

    /// Gives a new file its name at once, and goes on writing it in place, so that readers see it grow.
    pub fn publish_now(&mut self) -> Result<(), Failure> {
        if self.is_new_file() {
            let file = self.file.try_clone().map_err(|error| about("write", &self.path, &error))?;
            let growing =
                Self { file, path: self.path.clone(), new_file: None, bytes_written: self.bytes_written };
            std::mem::replace(self, growing).commit()?;
        }
        Ok(())
    }

    /// Whether it is a regular file with nothing in it.
    pub fn is_empty_file(&self) -> bool {
        stored_metadata(&self.file).is_ok_and(|found| found.is_some_and(|found| found.len() == 0))
    }

    /// Where it is, or will be.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether [`Self::writer_at`] can be used.
    pub fn takes_any_order(&self) -> bool {
        self.is_new_file() && platform::has_cheap_gaps(&self.file)
    }

    /// A function that writes at any offset, from any thread. [`Self::end_at`] follows its last call.
    pub fn writer_at(&self) -> io::Result<impl Fn(u64, &[u8]) -> io::Result<()> + Send + Sync + use<>> {
        let (file, path) = (self.file.try_clone()?, self.path.clone());
        let has_holes = self.new_file.as_ref().is_some_and(|new_file| new_file.holes.is_some());
        Ok(move |offset, bytes: &[u8]| {
            let write = |offset, bytes| {
                platform::write_at(&file, offset, bytes).map_err(|error| about("write", &path, &error))
            };
            if !has_holes {
                return write(offset, bytes);
            }
            stretches(offset, bytes)
                .filter(|stretch| !stretch.is_hole)
                .try_for_each(|stretch| write(stretch.start, stretch.bytes))
        })
    }

    /// Gives the file its length.
    pub fn end_at(&mut self, len: u64) -> io::Result<()> {
        self.bytes_written = len;
        self.file.set_len(len).map_err(|error| about("write", &self.path, &error))
    }

    /// Fails if compressed data would be shown.
    pub fn refuse_terminal(&self) -> Result<(), Failure> {
        if !self.is_new_file() && self.file.is_terminal() {
            return Err(Failure::usage("compressed data is not written to a terminal; see --help"));
        }
        Ok(())
    }

    /// Whether the output will be a regular file of our making.
    pub fn is_new_file(&self) -> bool {
        self.new_file.is_some()
    }

    /// Closes the output, and gives a new file its attributes and its name. Returns a warning, if there is one.
    pub fn commit(self) -> Result<Option<String>, Failure> {
        // A crash must not leave an empty file in the old one's place.
        let replaces = |new_file: &NewFile| {
            new_file.if_taken == IfTaken::Replace && new_file.syncing != Syncing::Nothing
        };
        let replaces = self.new_file.as_ref().is_some_and(replaces);
        self.close(|file| if replaces { staging::sync(file) } else { Ok(()) })
    }

    /// Commits a new file, and returns only when its contents and its name are on the disk, unless that was
    /// skipped or left to a group.
    pub fn commit_to_disk(self) -> Result<Option<String>, Failure> {
        match self.new_file.as_ref().map(|new_file| new_file.syncing) {
            Some(Syncing::Nothing | Syncing::Replacement) => return self.commit(),
            Some(Syncing::Contents) => return self.close(staging::sync),
            Some(Syncing::ContentsAndName) | None => {}
        }
        let path = self.path.clone();
        let warning = self.close(staging::sync)?;
        staging::sync_name(&path).map_err(|error| about("write", &path, &error))?;
        Ok(warning)
    }

    fn close(self, sync: impl FnOnce(&File) -> io::Result<()>) -> Result<Option<String>, Failure> {
        let Self { mut file, path, new_file, .. } = self;
        let cannot = |error| Failure::from(about("write", &path, &error));
        let Some(NewFile { temporary, attributes, if_taken, holes, .. }) = new_file else {
            return platform::close(file).map(|()| None).map_err(cannot);
        };
        if let Some(mut holes) = holes {
            holes.finish(&mut file).map_err(cannot)?;
        }
        // Some file systems have no modes or owners; the data matters more.
        let warning =
            attributes.apply(&file).err().map(|error| about("set the attributes of", &path, &error));
        sync(&file).map_err(cannot)?;
        platform::close(file).map_err(cannot)?;
        match staging::publish(temporary, &path, if_taken) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(already_exists(&path)),
            result => result.map(|()| warning.map(|error| error.to_string())).map_err(cannot),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match self.new_file.as_mut().and_then(|new_file| new_file.holes.as_mut()) {
            Some(holes) => holes.write_all(&mut self.file, bytes).map(|()| bytes.len()),
            None => when_ready(&self.file, Direction::Out, |file| write_to(file, bytes)),
        };
        let len = written.map_err(|error| about("write", &self.path, &error))?;
        self.bytes_written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
