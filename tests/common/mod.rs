//! Helpers of the integration tests.
#![allow(dead_code, unused_imports, reason = "each test binary uses some")]

pub mod damage;
pub mod hard;

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
pub use strz::internals::{fibonacci, log, noise, patchwork, prose, signal};

/// The path of `strz` or `strzgrep`: the one in the folder that `STRZ_COMMANDS` names, or else cargo's.
pub fn program(name: &str) -> PathBuf {
    let built = Path::new(env!("CARGO_BIN_EXE_strz")).parent().unwrap();
    let folder = std::env::var_os("STRZ_COMMANDS").map_or(built.into(), PathBuf::from);
    folder.join(name).with_extension(std::env::consts::EXE_EXTENSION)
}

/// The `strz` command.
pub fn strz() -> Command {
    Command::new(program("strz"))
}

/// The `strzgrep` command, in the C locale.
pub fn strzgrep() -> Command {
    let mut command = Command::new(program("strzgrep"));
    command.env("LC_ALL", "C");
    command
}

/// Runs a command to its end.
pub trait Feed {
    /// Gives it `input` through a pipe.
    fn feed(&mut self, input: &[u8]) -> Output;
}

impl Feed for Command {
    fn feed(&mut self, input: &[u8]) -> Output {
        let spawned = self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = spawned.unwrap_or_else(|error| panic!("cannot run {self:?}: {error}"));
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        })
    }
}

/// Assertions on a finished command.
pub trait Outcome {
    /// Asserts success, and returns standard output.
    fn ok(self) -> Vec<u8>;
    /// Asserts success, and returns standard output as text.
    fn text(self) -> String;
    /// Asserts the exit status and a part of standard error, and returns standard output.
    fn ends(self, status: i32, message: &str) -> Vec<u8>;
}

impl Outcome for Output {
    #[track_caller]
    fn ok(self) -> Vec<u8> {
        self.ends(0, "")
    }

    #[track_caller]
    fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    #[track_caller]
    fn ends(self, status: i32, message: &str) -> Vec<u8> {
        let stderr = String::from_utf8_lossy(&self.stderr);
        assert_eq!(self.status.code(), Some(status), "{stderr}");
        assert!(stderr.contains(message), "expected {message:?} in {stderr:?}");
        self.stdout
    }
}

/// A temporary folder to run commands in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, data)| folder.write(name, data));
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, data: &[u8]) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, data).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The names in the folder, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        names
    }

    /// `strz` with the words of `args`, in this folder.
    pub fn command(&self, args: &str) -> Command {
        let mut command = strz();
        command.current_dir(self.0.path()).args(args.split_whitespace());
        command
    }

    pub fn run(&self, args: &str) -> Output {
        self.command(args).feed(b"")
    }

    pub fn shell(&self, script: &str) -> Output {
        self.script(script).feed(b"")
    }

    /// A shell script in this folder, with its `bin` and our binaries first on the path.
    pub fn script(&self, script: &str) -> Command {
        let strz = program("strz");
        let binaries = strz.parent().unwrap();
        let path = format!(
            "{}:{}:{}",
            self.path("bin").display(),
            binaries.display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.0.path()).env("PATH", path);
        command
    }

    /// Links `program` into `bin` under each of `names`.
    #[cfg(unix)]
    pub fn link(&self, name: &str, names: &[&str]) {
        let program = &program(name);
        std::fs::create_dir_all(self.path("bin")).unwrap();
        names
            .iter()
            .for_each(|name| std::os::unix::fs::symlink(program, self.path("bin").join(name)).unwrap());
    }
}

/// Decodes all the streams of a `.bz2` file with the `bzip2` crate.
pub fn oracle_bunzip(packed: &[u8]) -> io::Result<Vec<u8>> {
    let mut data = Vec::new();
    bzip2::read::MultiBzDecoder::new(packed).read_to_end(&mut data).map(|_| data)
}

/// A `.bz2` stream from the `bzip2` crate.
pub fn oracle_bzip(data: &[u8], level: u32) -> Vec<u8> {
    drain(bzip2::read::BzEncoder::new(data, bzip2::Compression::new(level))).0
}

/// What a decoder yields, and how it ends.
pub fn drain(mut decoder: impl Read) -> (Vec<u8>, Result<(), strz::Error>) {
    let mut data = Vec::new();
    let ending = decoder.read_to_end(&mut data).map(drop).map_err(strz::Error::from);
    (data, ending)
}

/// Yields one byte at a time, and is interrupted before each.
pub struct Trickle<'a>(pub &'a [u8], pub bool);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 { Err(io::ErrorKind::Interrupted.into()) } else { self.0.by_ref().take(1).read(buffer) }
    }
}

/// Where each record of a `.strz` file starts, but for the end records.
pub fn record_offsets(packed: &[u8]) -> Vec<usize> {
    memchr::memmem::find_iter(packed, &[0xb7, 0xd3, 0x8e, 0xf5]).collect()
}

/// What the C libraries agree on for `EIO`: glibc says "Input/output error", and musl "I/O error".
pub const IO_ERROR: &str = " error";
