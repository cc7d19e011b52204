//! Works through the inputs: large ones in turn, each on all cores, and small ones side by side.

use crate::common::{shown, walk};
use crate::console::Console;
use crate::convert::Job;
use crate::failure::{Failure, Status};
use crate::files::{input::Input, names, output::Output};
use crate::settings::{Mode, Settings};
use rayon::prelude::*;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use strz::{DecodeOptions, Options};

/// An input up to this long is one block, and so cannot use a second core by itself.
const SMALL_PLAIN: u64 = 900_000;
/// A compressed input up to this long probably is.
const SMALL_COMPRESSED: u64 = 250_000;
/// Messages, and output held for standard output, wait for this many bytes per thread at most.
const GROUP_BYTES: u64 = 4_000_000;
/// What a file weighs beside its bytes.
const FILE_WEIGHT: u64 = 10_000;

/// One input.
pub struct Item {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    /// The length, if it is a regular file.
    len: Option<u64>,
    /// Why a folder could not be walked.
    pub fault: Option<io::Error>,
}

impl Item {
    fn new(path: PathBuf, fault: Option<io::Error>) -> Self {
        let len = path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
        Self { path: Some(path), len, fault }
    }

    /// The name in messages.
    pub fn name(&self) -> String {
        self.path.as_deref().map_or_else(|| "(standard input)".to_owned(), shown)
    }

    /// The path, unless the walk failed here.
    pub fn checked_path(&self) -> Result<Option<&Path>, Failure> {
        self.fault
            .as_ref()
            .map_or(Ok(self.path.as_deref()), |fault| Err(Failure::usage(crate::common::describe(fault))))
    }
}

/// The inputs that `paths` name. In folders, if they are walked, only files that are `wanted`.
pub fn items(paths: &[PathBuf], walks: bool, wanted: impl Fn(&Path) -> bool) -> Vec<Item> {
    let mut items = Vec::new();
    for path in paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then_some(Path::new("-"))) {
        if path == Path::new("-") {
            items.push(Item { path: None, len: None, fault: None });
        } else if walks && path.is_dir() {
            let mut found = Vec::new();
            walk(path, &mut found);
            found.retain(|(path, result)| result.is_err() || wanted(path));
            items.extend(found.into_iter().map(|(path, result)| Item::new(path, result.err())));
        } else {
            items.push(Item::new(path.to_owned(), None));
        }
    }
    items
}

/// A console whose progress bar spans `items`.
pub fn console_for(settings: &Settings, items: &[Item]) -> Console {
    // Decompressed text on the same terminal would run into the bar.
    let shows_text = settings.mode == Mode::Decompress
        && (settings.flags.stdout || settings.flags.files.is_empty())
        && io::stdout().is_terminal();
    if settings.flags.no_progress || settings.flags.quiet || shows_text {
        return Console::plain();
    }
    // These modes do not read each byte just once.
    let is_linear = settings.mode != Mode::Recover && settings.flags.range.is_none();
    Console::with_progress(items.iter().map(|item| item.len.filter(|_| is_linear)).sum())
}

/// Makes a report on each input in turn.
pub fn for_each_input(
    settings: &Settings,
    mut report: impl FnMut(&Settings, &str, Input) -> Result<(), Failure>,
) -> Status {
    let wanted = |path: &Path| !settings.mode.reads_compressed() || names::original(path).is_some();
    let report_on = |item: &Item| {
        let (console, name) = (console_for(settings, std::slice::from_ref(item)), item.name());
        let result =
            item.checked_path().and_then(|path| report(settings, &name, Input::open(path, &console)?));
        console.settle(Some(&name), result)
    };
    items(&settings.flags.files, settings.flags.recursive, wanted)
        .iter()
        .map(report_on)
        .fold(Status::Success, Status::max)
}

/// Compresses, decompresses or tests every input.
pub fn run(settings: &Settings) -> Status {
    let compresses = settings.mode == Mode::Compress;
    let items = items(&settings.flags.files, settings.flags.recursive, |path| match compresses {
        true => !names::is_named_as(path, settings.format),
        false => names::original(path).is_some(),
    });
    let batch = Batch { settings, console: console_for(settings, &items) };
    let is_small = |item: &Item| {
        item.len.is_some_and(|len| len <= if compresses { SMALL_PLAIN } else { SMALL_COMPRESSED })
    };
    // Under -f, the output of one input may replace another, and then their order matters.
    let may_be_replaced = |item: &Item| {
        let original = item.path.as_deref().and_then(names::original);
        settings.flags.force
            && original.is_some_and(|original| compresses || names::original(&original).is_some())
    };
    let pool = if items.iter().filter(|item| is_small(item)).count() > 1 && !items.iter().any(may_be_replaced)
    {
        batch.pool()
    } else {
        None
    };
    let (encode_alone, decode_alone) =
        (settings.encode.clone().threads(1), settings.decode.clone().threads(1));
    let holds_output = compresses && settings.flags.stdout && !io::stdout().is_terminal();

    let (mut status, mut rest) = (Status::Success, &items[..]);
    while let Some(first) = rest.first() {
        let mut room = pool.as_ref().map_or(0, |pool| pool.current_num_threads() as u64 * GROUP_BYTES);
        let fits = |item: &&Item| {
            room = room.saturating_sub(item.len.unwrap_or(0) + FILE_WEIGHT);
            is_small(item) && room > 0
        };
        let group = &rest[..rest.iter().take_while(fits).count().max(1)];
        let results = match &pool {
            Some(pool) if group.len() > 1 => pool.install(|| {
                let run_alone = |item| batch.run_one(item, &encode_alone, &decode_alone, holds_output);
                group.par_iter().with_max_len(1).map(run_alone).collect()
            }),
            _ => vec![batch.run_one(first, &settings.encode, &settings.decode, false)],
        };
        for (item, (job, result)) in group.iter().zip(results) {
            status = status.max(batch.report(item, job, result));
        }
        rest = &rest[group.len()..];
    }
    status
}

struct Batch<'a> {
    settings: &'a Settings,
    console: Console,
}

impl Batch<'_> {
    /// Threads for small files, unless they must go in turn.
    fn pool(&self) -> Option<rayon::ThreadPool> {
        let Settings { mode, flags, .. } = self.settings;
        // A small input may decompress to more than could be held back for standard output.
        // And a limit on memory is for one file at a time.
        if flags.threads == 1
            || flags.memory.is_some()
            || strz::tools::is_memory_scarce(flags.threads)
            || *mode == Mode::Recover
            || (*mode == Mode::Decompress && flags.stdout)
        {
            return None;
        }
        rayon::ThreadPoolBuilder::new().num_threads(flags.threads.min(256)).build().ok()
    }

    fn run_one<'a>(
        &'a self,
        item: &'a Item,
        encode: &'a Options,
        decode: &'a DecodeOptions,
        holds_output: bool,
    ) -> (Job<'a>, Result<(), Failure>) {
        let (settings, console, path) = (self.settings, &self.console, item.path.as_deref());
        let held_output = holds_output.then(Vec::new);
        let mut job = Job { settings, console, path, encode, decode, notes: Vec::new(), held_output };
        let result = item.checked_path().and_then(|_| job.run(&item.name()));
        (job, result)
    }

    fn report(&self, item: &Item, job: Job, result: Result<(), Failure>) -> Status {
        let result = result.and_then(|()| match job.held_output {
            Some(held) => Ok(Output::stdout(None)?.write_all(&held)?),
            None => Ok(()),
        });
        let name = item.name();
        job.notes.iter().for_each(|note| self.console.say(Some(&name), note));
        self.console.settle(Some(&name), result)
    }
}
