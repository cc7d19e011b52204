//! Works through the inputs: large ones in turn, each on all cores, and small ones side by side.

use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::files::{names, output::Output};
use crate::inputs::{self, Item};
use crate::job::Job;
use crate::settings::{Mode, Settings};
use crate::side_by_side::{self, Crew};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

fn items(settings: &Settings) -> Vec<Item> {
    let wanted = |path: &Path| match settings.mode {
        Mode::Compress => !names::is_named_as_compressed(path),
        Mode::Index => names::is_named_as(path, strz::Format::Bz2),
        mode => !mode.reads_compressed() || names::original(path).is_some(),
    };
    let files = &settings.flags.files;
    if settings.flags.recursive { inputs::walked(files, wanted) } else { inputs::as_given(files) }
}

/// A console whose progress bar spans `items`.
fn console_for(settings: &Settings, items: &[Item]) -> Console {
    // Decompressed text on the same terminal would run into the bar.
    let shows_text = || {
        settings.mode == Mode::Decompress
            && (settings.flags.stdout || settings.flags.files.is_empty())
            && io::stdout().is_terminal()
    };
    if settings.flags.no_progress || settings.flags.quiet || !io::stderr().is_terminal() || shows_text() {
        return Console::plain();
    }
    // The other modes do not read each byte just once.
    let is_linear = settings.mode != Mode::Recover && settings.flags.range.is_none();
    Console::with_progress(items.iter().map(|item| item.len().filter(|_| is_linear)).sum())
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

fn run_alone(
    settings: &Settings,
    console: &Console,
    item: &Item,
    work: impl FnOnce(&mut Job) -> Result<(), Failure>,
) -> Status {
    let mut job = Job::new(settings, console, item.name(), item.path.as_deref());
    let result = item.checked_path().and_then(|_| work(&mut job));
    report(job, result)
}

/// Does `work` on each input in turn, with a progress bar for each.
pub fn for_each_input(settings: &Settings, mut work: impl FnMut(&mut Job) -> Result<(), Failure>) -> Status {
    let run = |item| run_alone(settings, &console_for(settings, std::slice::from_ref(item)), item, &mut work);
    items(settings).iter().map(run).fold(Status::Success, Status::max)
}

/// Compresses, decompresses or tests every input.
pub fn convert_all(settings: &Settings) -> Status {
    let items = items(settings);
    let console = console_for(settings, &items);
    let (mut status, mut rest) = (Status::Success, &items[..]);
    while let Some(first) = rest.first() {
        let Some((crew, group)) = Crew::hire(settings, rest) else {
            status = status.max(run_alone(settings, &console, first, crate::convert::run));
            rest = &rest[1..];
            continue;
        };
        let (encode, decode) = crew.options(settings);
        let holds_output = side_by_side::holds_output(settings);
        let outcomes = crew.map(group, |item| {
            let job = Job::new(settings, &console, item.name(), item.path.as_deref());
            let mut job =
                Job { encode: &encode, decode: &decode, held_output: holds_output.then(Vec::new), ..job };
            let result = item.checked_path().and_then(|_| crate::convert::run(&mut job));
            (job, result)
        });
        for (item, outcome) in group.iter().zip(outcomes) {
            status = status.max(match outcome {
                // Its share of the memory or of the descriptors was too small.
                (_, Err(Failure::Shortage(_))) => run_alone(settings, &console, item, crate::convert::run),
                (job, result) => report(job, result),
            });
        }
        rest = &rest[group.len()..];
    }
    status
}
