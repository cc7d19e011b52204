//! Works through the inputs: large ones in turn, each on all cores, and small ones side by side.

mod small_files;

use crate::common::describe;
use crate::console::{Console, Failure, Status};
use crate::files::group_sync::GroupSync;
use crate::files::operands::{self, Operand};
use crate::files::output::Output;
use crate::files::targets::Protected;
use crate::flags::{Mode, Settings};
use crate::modes::{self, Job};
use small_files::SmallFileBatch;
use std::io::{self, Write};

/// Does what `settings` say to every input.
pub fn run(settings: &Settings) -> Status {
    for warning in &settings.warnings {
        Console::plain().say(None, warning);
    }
    let operands = operands::of(settings);
    let protected = Protected::new(settings, &operands);
    let mut lister = modes::list::Lister::default();
    let work: &mut dyn FnMut(&mut Job) -> Result<(), Failure> = match settings.mode {
        Mode::Bench => return modes::bench::run(settings, &operands),
        Mode::Recover => &mut modes::recover::run,
        Mode::Repair => &mut modes::repair::run,
        Mode::Index => &mut modes::index::write,
        Mode::List => &mut |job| lister.list(job),
        Mode::Analyze => &mut modes::analyze::run,
        _ if operands.is_empty() => return Status::Success,
        _ => return convert_all(settings, &operands, &protected),
    };
    // Each of these has a progress bar of its own, since a report may follow it.
    let mut status = Status::Success;
    for operand in &operands {
        let console = console_for(settings, std::slice::from_ref(operand));
        status = status.max(run_alone(Job::new(settings, &console, &protected, operand), work));
    }
    status
}

/// A console whose progress spans `operands`.
fn console_for(settings: &Settings, operands: &[Operand]) -> Console {
    let reads_each_byte_once = !matches!(settings.mode, Mode::Recover | Mode::Range(_));
    let total = if reads_each_byte_once { operands.iter().map(Operand::len).sum() } else { None };
    Console::with_progress(settings.progress, total)
}

/// Prints what a job has to say, and returns its status.
fn report(job: Job, mut result: Result<(), Failure>) -> Status {
    if let (Ok(()), Some(held)) = (&result, &job.held_output) {
        result = Output::stdout(None).and_then(|mut stdout| Ok(stdout.write_all(held)?));
    }
    for note in &job.notes {
        job.console.say(Some(&job.name), note);
    }
    job.console.settle(Some(&job.name), result)
}

fn run_alone(mut job: Job, work: &mut dyn FnMut(&mut Job) -> Result<(), Failure>) -> Status {
    let result = job.operand.require_found().and_then(|()| work(&mut job));
    report(job, result)
}

/// Compresses, recompresses, decompresses or tests every input.
fn convert_all(settings: &Settings, operands: &[Operand], protected: &Protected) -> Status {
    let console = console_for(settings, operands);
    let new_job = |operand| Job::new(settings, &console, protected, operand);
    let (mut status, mut rest) = (Status::Success, operands);
    while let Some(first) = rest.first() {
        let Some((batch, group)) = SmallFileBatch::plan(settings, rest) else {
            status = status.max(run_alone(new_job(first), &mut modes::convert));
            rest = &rest[1..];
            continue;
        };
        let (encode, decode) = batch.options(settings);
        let group_sync = GroupSync::new(group.len());
        let outcomes = batch.map(group, |operand| {
            let mut job = Job {
                encode: &encode,
                decode: &decode,
                memory: Some(batch.memory_each()),
                ..new_job(operand)
            };
            job.held_output = small_files::holds_output(settings).then(Vec::new);
            job.group_sync = settings.syncs.then_some(&group_sync);
            let result = operand.require_found().and_then(|()| modes::convert(&mut job));
            (job, result)
        });
        let synced = group_sync.finish();
        let removals = match outcomes.iter().any(|(job, _)| job.removal.is_some()) {
            true => batch.map_waiting(&outcomes, |(job, _)| remove_input(job, &synced)),
            false => outcomes.iter().map(|_| Ok(())).collect(),
        };
        // A job that is run again gets all the memory.
        drop(batch);
        for ((job, result), removed) in outcomes.into_iter().zip(removals) {
            status = status.max(match result {
                // Its share of the memory or of the descriptors was too small, or the disk has had no room until now.
                Err(Failure::Shortage(_)) => {
                    let again = Job::new(settings, &console, protected, job.operand);
                    run_alone(again, &mut modes::convert)
                }
                result => report(job, result.and(removed)),
            });
        }
        rest = &rest[group.len()..];
    }
    status
}

/// Removes the input if `job` has left that until its group was `synced`.
fn remove_input(job: &Job, synced: &io::Result<()>) -> Result<(), Failure> {
    match (&job.removal, synced) {
        (None, _) => Ok(()),
        (Some(removal), Ok(())) => removal.remove(),
        (Some(_), Err(error)) => {
            Err(Failure::usage(format!("kept, since its output may not be on the disk: {}", describe(error))))
        }
    }
}
