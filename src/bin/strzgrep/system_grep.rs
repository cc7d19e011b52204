//! Under bzgrep's names, the system's grep does the matching that strzgrep cannot do: one for each file, as bzgrep runs
//! it. The files are still chosen, opened and unpacked here.

use crate::args::Args;
use crate::common::describe;
use std::ffi::{OsStr, OsString};
use std::io::{self, BufWriter, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use strz::tools::{Dialect, Line};
use tempfile::NamedTempFile;

pub struct SystemGrep {
    options: Vec<OsString>,
    /// The patterns of `-f`, which may have come through a pipe and so cannot be read again.
    _patterns: Option<NamedTempFile>,
}

impl SystemGrep {
    pub fn new(args: &Args, patterns: &[Vec<u8>]) -> io::Result<Self> {
        let dialect = match args.dialect() {
            Dialect::Basic => "-G",
            Dialect::Extended => "-E",
            Dialect::Perl => "-P",
            Dialect::Fixed => "-F",
        };
        let mut options = [&[dialect.into()], &args.for_system_grep[..]].concat();
        if args.file.is_empty() {
            for pattern in &args.regexp {
                options.extend(["-e".into(), pattern.clone()]);
            }
            return Ok(Self { options, _patterns: None });
        }
        let mut file = NamedTempFile::new()?;
        let lines: Vec<u8> =
            patterns.iter().flat_map(|pattern| pattern.iter().chain(b"\n")).copied().collect();
        file.write_all(&lines)?;
        options.extend(["-f".into(), file.path().into()]);
        Ok(Self { options, _patterns: Some(file) })
    }

    /// Starts a grep for the file that has this `name`.
    pub fn start(&self, name: &OsStr, shows_name: bool) -> io::Result<Running> {
        let mut command = Command::new("grep");
        command.args(&self.options).arg(if shows_name { "-H" } else { "-h" }).arg("--label").arg(name);
        let spawned = command.arg("-").stdin(Stdio::piped()).spawn();
        let mut child =
            spawned.map_err(|error| io::Error::other(format!("cannot run grep: {}", describe(&error))))?;
        let pipe = BufWriter::with_capacity(1 << 16, child.stdin.take().expect("it is piped"));
        Ok(Running { child, pipe })
    }
}

/// A grep at work on one file. Writing fails once it has seen enough.
pub struct Running {
    child: Child,
    pipe: BufWriter<ChildStdin>,
}

impl Running {
    pub fn feed(&mut self, line: Line) -> io::Result<()> {
        self.pipe.write_all(line.bytes)?;
        if line.is_ended { self.pipe.write_all(b"\n") } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.pipe.flush()
    }

    /// Whether it has selected a line. `None` if it has failed, and said why.
    pub fn finish(mut self) -> io::Result<Option<bool>> {
        drop(self.pipe);
        let status = self.child.wait()?;
        #[cfg(unix)]
        if std::os::unix::process::ExitStatusExt::signal(&status) == Some(libc::SIGPIPE) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        Ok(status.code().filter(|&code| code <= 1).map(|code| code == 0))
    }
}
