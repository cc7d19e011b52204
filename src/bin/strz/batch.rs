//! Works through the inputs: large ones in turn, each on all cores, and small ones side by side.

use crate::common::describe;
use crate::console::{Console, Showing};
use crate::convert;
use crate::failure::{Failure, Status};
use crate::files::{group_sync::GroupSync, names, output::Output};
use crate::inputs::{self, Item};
use crate::job::Job;
use crate::personality::Personality;
use crate::settings::{Mode, Settings};
use crate::side_by_side::{self, Crew};
use crate::targets::Protected;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

fn items(settings: &Settings) -> Vec<Item> {
    let output_dir = settings.flags.output_dir.as_ref().and_then(|folder| folder.canonicalize().ok());
    let is_beside = settings.flags.output_dir.is_none() && !settings.flags.stdout;
    let is_among_outputs = |path: &Path| {
        output_dir
            .as_ref()
            .is_some_and(|folder| path.canonicalize().is_ok_and(|path| path.starts_with(folder)))
    };
    let wanted = |path: &Path| match settings.mode {
        // A copy of the tree elsewhere must lack none of its files.
        Mode::Compress => !(names::is_named_as_compressed(path) && (is_beside || is_among_outputs(path))),
        Mode::Recompress => {
            let is_own_target = is_beside && names::is_named_as(path, settings.format);
            names::unpacked(path).is_some() && (!is_own_target || settings.replaces_in_place())
        }
        Mode::Decompress if Personality::current() == Personality::Strzcat => true,
        Mode::Index => names::is_named_as(path, strz::Format::Bz2),
        mode => !mode.reads_compressed() || names::original(path).is_some(),
    };
    let files = &settings.flags.files;
    if settings.flags.recursive { inputs::walked(files, wanted) } else { inputs::as_given(files) }
}

/// A console whose progress spans `items`.
fn console_for(settings: &Settings, items: &[Item]) -> Console {
    // Decompressed text on the same terminal would run into the bar.
    let shows_text = || {
        settings.mode == Mode::Decompress
            && (settings.flags.stdout || settings.flags.files.is_empty())
            && io::stdout().is_terminal()
    };
    let flags = &settings.flags;
    let showing = match io::stderr().is_terminal() && !shows_text() {
        true if flags.progress || !(flags.no_progress || flags.quiet) => Showing::Bar,
        false if flags.progress => Showing::Lines,
        _ => Showing::Nothing,
    };
    // The other modes do not read each byte just once.
    let is_linear = settings.mode != Mode::Recover && settings.flags.range.is_none();
    Console::with_progress(showing, items.iter().map(|item| item.len().filter(|_| is_linear)).sum())
}

/// Prints what a job has to say, and returns its status.
fn report(job: Job, result: Result<(), Failure>) -> Status {
    let result = result.and_then(|()| match &job.held_output {
        Some(held) => Ok(Output::stdout(None)?.write_all(held)?),
        None => Ok(()),
    });
    job.notes.iter().for_each(|note| job.console.say(Some(&job.name), note));
    job.console.settle(Some(&job.name), result)
}

fn run(
    job: &mut Job,
    item: &Item,
    work: impl FnOnce(&mut Job) -> Result<(), Failure>,
) -> Result<(), Failure> {
    item.checked_path().and_then(|_| work(job))
}

fn run_alone(mut job: Job, item: &Item, work: impl FnOnce(&mut Job) -> Result<(), Failure>) -> Status {
    let result = run(&mut job, item, work);
    report(job, result)
}

/// Does `work` on each input in turn, with a progress bar for each.
pub fn for_each_input(settings: &Settings, mut work: impl FnMut(&mut Job) -> Result<(), Failure>) -> Status {
    let items = items(settings);
    let protected = Protected::new(settings, &items);
    let run = |item| {
        let console = console_for(settings, std::slice::from_ref(item));
        run_alone(Job::new(settings, &console, &protected, item), item, &mut work)
    };
    items.iter().map(run).fold(Status::Success, Status::max)
}

/// Compresses, recompresses, decompresses or tests every input.
pub fn convert_all(settings: &Settings) -> Status {
    let items = items(settings);
    let (console, protected) = (console_for(settings, &items), Protected::new(settings, &items));
    let alone = |item| run_alone(Job::new(settings, &console, &protected, item), item, convert::run);
    let (mut status, mut rest) = (Status::Success, &items[..]);
    while let Some(first) = rest.first() {
        let Some((crew, group)) = Crew::hire(settings, rest) else {
            status = status.max(alone(first));
            rest = &rest[1..];
            continue;
        };
        let ((encode, decode), memory) = (crew.options(settings), crew.memory_each());
        let (holds_output, group_sync) = (side_by_side::holds_output(settings), GroupSync::new(group.len()));
        let outcomes = crew.map(group, |item| {
            let mut job = Job::new(settings, &console, &protected, item);
            (job.encode, job.decode, job.memory) = (&encode, &decode, Some(memory));
            job.held_output = holds_output.then(Vec::new);
            job.group_sync = Some(&group_sync).filter(|_| !settings.flags.no_sync);
            let result = run(&mut job, item, convert::run);
            (job, result)
        });
        let synced = group_sync.finish();
        let removals = match outcomes.iter().any(|(job, _)| job.removal.is_some()) {
            true => crew.map_waiting(&outcomes, |(job, _)| remove_input(job, &synced)),
            false => outcomes.iter().map(|_| Ok(())).collect(),
        };
        // A job that is run again gets all the memory.
        drop(crew);
        for ((item, (job, result)), removed) in group.iter().zip(outcomes).zip(removals) {
            status = status.max(match result {
                // Its share of the memory or of the descriptors was too small, or the disk has had no room until now.
                Err(Failure::Shortage(_)) => alone(item),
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
