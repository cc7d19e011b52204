//! Races strz against the compressors on `PATH`, as whole processes, and verifies each round trip.
//!
//! `cargo bench --bench compare -- FILE...` prints a table, and writes it and a plot of size against
//! speed to `target/compare/`. With no file it uses generated samples. `TOOLS` names the contenders
//! as the table does, with commas between, and `RUNS` sets the number of runs.
//!
//! mibz2 is a library that only decodes. Its own example is the program to race: build that with
//! `cargo install mibz2 --example bzcat --root DIR`, and put it on `PATH` under the name `mibz2`.
//! ibzip2 comes with `pip install indexed_bzip2`.

mod plot;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// A program, its flags for compressing, and those for decompressing. `{}` is the number of cores.
const CONTENDERS: [(&str, &str, &str); 17] = [
    ("strz", "", "-d"),
    ("strz", "--max", "-d"),
    ("strz", "--extreme", "-d"),
    ("strz", "--format bz2", "-d"),
    ("strz", "--codec lz77", "-d"),
    ("strz", "--codec bwt", "-d"),
    ("bzip2", "-9", "-d"),
    ("pbzip2", "-9 -c -p{}", "-d -c -p{}"),
    ("lbzip2", "-9", "-d"),
    ("pbz2", "-n{}", "-d -n{}"),
    ("ibzip2", "-z -c -P{}", "-d -c -P{}"),
    ("mibz2", "", "{}"),
    ("bzip3", "-e -c -j{}", "-d -c -j{}"),
    ("zstd", "-3 -T{}", "-d"),
    ("zstd", "-19 -T{}", "-d"),
    ("xz", "-6 -T{}", "-d -T{}"),
    ("gzip", "-6", "-d"),
];

/// Those that only decode get the file that bzip2 would write.
const DECODERS: [&str; 1] = ["mibz2"];

/// Those that race only if `TOOLS` names them.
const ON_REQUEST: [(&str, &str, &str); 8] = [
    ("strz", "--codec bwt --sorter dc3", "-d"),
    ("strz", "--codec lzw", "-d"),
    ("strz", "--max --codec lz77", "-d"),
    ("strz", "--long", "-d"),
    ("strz", "--max --long", "-d"),
    ("strz", "--parity", "-d"),
    ("strz", "--verify", "-d"),
    ("zstd", "-9 --long -T{}", "-d"),
];

fn name_of(program: &str, flags: &str) -> String {
    let words =
        flags.split_whitespace().filter(|word| !word.contains("{}") && !["-e", "-z", "-c"].contains(word));
    Vec::from_iter([program].into_iter().chain(words)).join(" ")
}

fn entrants() -> Vec<(&'static str, &'static str, &'static str)> {
    let Ok(names) = std::env::var("TOOLS") else { return CONTENDERS.into() };
    let find =
        |name: &str| CONTENDERS.into_iter().chain(ON_REQUEST).find(|entry| name_of(entry.0, entry.1) == name);
    names
        .split(',')
        .map(|name| find(name).unwrap_or_else(|| panic!("no contender is called {name}")))
        .collect()
}

/// A contender's totals over all the files.
struct Score {
    name: String,
    /// Compressed size over original size.
    fraction: f64,
    size: u64,
    /// Compressing and decompressing, in MB/s, if it does that.
    speeds: [Option<f64>; 2],
}

/// Seconds that `program` takes from `input` to `output`.
fn time(program: &str, flags: &str, input: &Path, output: Stdio) -> io::Result<f64> {
    let flags = flags.replace("{}", &std::thread::available_parallelism()?.to_string());
    let mut command = Command::new(if program == "strz" { env!("CARGO_BIN_EXE_strz") } else { program });
    command.args(flags.split_whitespace()).stdin(File::open(input)?).stdout(output).stderr(Stdio::null());
    let start = Instant::now();
    let status = command.status()?;
    status
        .success()
        .then(|| start.elapsed().as_secs_f64())
        .ok_or_else(|| io::Error::other(format!("{program}: {status}")))
}

fn race(files: &[PathBuf], scratch: &Path) -> io::Result<Vec<Score>> {
    let is_installed = |program: &str| {
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|folder| folder.join(program).exists())
    };
    let (present, absent): (Vec<_>, Vec<_>) =
        entrants().into_iter().partition(|entry| entry.0 == "strz" || is_installed(entry.0));
    absent.iter().for_each(|(program, ..)| eprintln!("{program} is not on PATH, and is left out"));
    let (packed, back) = (scratch.join("packed"), scratch.join("back"));
    let (mut original, mut totals) = (0.0, vec![(0, [0.0; 2]); present.len()]);
    for file in files {
        let data = fs::read(file)?;
        original += data.len() as f64;
        // The contenders take turns, so that a slow spell of the machine does not hit one alone.
        let mut best = vec![[f64::MAX; 2]; present.len()];
        for run in 0..std::env::var("RUNS").map_or(3, |runs| runs.parse().expect("RUNS is a number")) {
            for (index, &(program, compress, decompress)) in present.iter().enumerate() {
                let (writer, flags) =
                    if DECODERS.contains(&program) { ("strz", "--format bz2") } else { (program, compress) };
                let times = [
                    time(writer, flags, file, File::create(&packed)?.into())?,
                    time(program, decompress, &packed, Stdio::null())?,
                ];
                best[index] = [0, 1].map(|way| best[index][way].min(times[way]));
                if run == 0 {
                    totals[index].0 += fs::metadata(&packed)?.len();
                    time(program, decompress, &packed, File::create(&back)?.into())?;
                    assert!(
                        fs::read(&back)? == data,
                        "{program} {compress} did not give {} back",
                        file.display()
                    );
                }
            }
        }
        totals
            .iter_mut()
            .zip(best)
            .for_each(|(total, best)| total.1 = [0, 1].map(|way| total.1[way] + best[way]));
    }
    let score = |((program, flags, _), (size, seconds)): ((&str, &str, &str), (u64, [f64; 2]))| Score {
        name: name_of(program, flags),
        fraction: size as f64 / original,
        size,
        speeds: [0, 1]
            .map(|way| (way == 1 || !DECODERS.contains(&program)).then(|| original / 1e6 / seconds[way])),
    };
    Ok(present.into_iter().zip(totals).map(score).collect())
}

fn main() -> io::Result<()> {
    let scratch = tempfile::tempdir()?;
    let mut files: Vec<PathBuf> =
        std::env::args_os().skip(1).filter(|arg| arg != "--bench").map(PathBuf::from).collect();
    if files.is_empty() {
        use strz::internals::{log, prose, signal};
        files.push(scratch.path().join("samples"));
        fs::write(&files[0], [prose, log, signal].map(|sample| sample(1, 3_600_000)).concat())?;
    }
    let scores = race(&files, scratch.path())?;
    let row = |Score { name, fraction, size, speeds }: &Score| {
        let [compress, decompress] =
            speeds.map(|speed| speed.map_or(String::new(), |speed| format!("{speed:.1}")));
        format!("| `{name}` | {size} | {:.2}% | {compress} | {decompress} |\n", 100.0 * fraction)
    };
    let heading =
        "| Tool | Bytes | Of the original | Compress, MB/s | Decompress, MB/s |\n|---|--:|--:|--:|--:|\n";
    let table = heading.to_owned() + &scores.iter().map(row).collect::<String>();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("compare");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("table.md"), &table)?;
    fs::write(folder.join("size-vs-speed.svg"), plot::svg(&scores))?;
    println!("{table}\nThe table and the plot are in {}", folder.display());
    Ok(())
}
