//! Runs the commands, each time in another of the ways that must make no difference.

use fastrand::Rng;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Runner {
    pub rng: Rng,
    /// What every command gets.
    pub flags: &'static str,
    path: String,
    folder: tempfile::TempDir,
    /// The scripts so far, which a failure prints.
    history: Vec<String>,
}

impl Runner {
    pub fn new(commands: &Path, rng: Rng) -> Self {
        assert!(commands.join("strz").is_file() && commands.join("strzgrep").is_file());
        let path = format!("{}:{}", commands.display(), std::env::var("PATH").unwrap());
        Self { rng, flags: "", path, folder: tempfile::tempdir().unwrap(), history: Vec::new() }
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.file(name), bytes).unwrap();
    }

    /// The output of a shell script that must succeed. `STRZ` in it stands for the command, on some number of threads.
    pub fn run(&mut self, script: &str) -> Vec<u8> {
        let threads = self.rng.choice([1, 2, 2, 3, 8]).unwrap();
        let limit = self.rng.choice(["0", "0", "avx512", "1"]).unwrap();
        let script = script.replace("STRZ", &format!("strz -T{threads} FLAGS")).replace("FLAGS", self.flags);
        self.history.push(format!("STRZ_NO_SIMD={limit}; {script}"));
        let output = Command::new("timeout")
            .args(["600", "sh", "-ec", &format!("ulimit -Ss 128; {script}")])
            .envs([("PATH", &self.path[..]), ("STRZ_NO_SIMD", limit), ("LC_ALL", "C")])
            .current_dir(self.folder.path())
            .output()
            .unwrap();
        assert!(output.status.success(), "{}: {}", output.status, String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// Demands that `script` gives `expected`.
    #[track_caller]
    pub fn expect(&mut self, script: &str, expected: &[u8]) {
        assert_same(&self.run(script), expected);
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.folder.disable_cleanup(true);
            eprintln!("in {}, after:\n  {}", self.folder.path().display(), self.history.join("\n  "));
        }
    }
}

#[track_caller]
pub fn assert_same(found: &[u8], expected: &[u8]) {
    if found != expected {
        let at = found.iter().zip(expected).take_while(|(a, b)| a == b).count();
        panic!("{} bytes instead of {}, which differ from byte {at} on", found.len(), expected.len());
    }
}
