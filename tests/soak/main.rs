//! Drives built commands with hard inputs: `soak FOLDER_OF_COMMANDS SECONDS FIRST_SEED`. `.ci/soak` runs it.

mod case;
#[path = "../common/hard.rs"]
mod hard;
mod readers;
mod runner;
mod writers;

use case::Case;
use runner::Runner;
use std::panic::catch_unwind;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

fn run_case(commands: &Path, seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let case = Case::random(&mut rng);
    let mut runner = Runner::new(commands, rng);
    if let Some(reference) = &case.reference {
        runner.write("old", reference);
        runner.flags = "--reference old";
    }
    let packed = writers::agreed_output(&mut runner, &case);
    readers::check_all(&mut runner, &case, &packed);
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [commands, seconds, first_seed] = &arguments[..] else {
        eprintln!("usage: soak FOLDER_OF_COMMANDS SECONDS FIRST_SEED");
        return ExitCode::FAILURE;
    };
    let commands = Path::new(commands).canonicalize().expect("the folder exists");
    let end = Instant::now() + Duration::from_secs(seconds.parse().expect("SECONDS is a number"));
    let first_seed: u64 = first_seed.parse().expect("FIRST_SEED is a number");
    for seed in first_seed.. {
        if catch_unwind(|| run_case(&commands, seed)).is_err() {
            eprintln!("to repeat it: .ci/soak 0 {seed}");
            return ExitCode::FAILURE;
        }
        if Instant::now() >= end {
            println!("soak: seeds {first_seed} to {seed} pass");
            break;
        }
    }
    ExitCode::SUCCESS
}
