//! Which small files can be worked on at the same time, and by how many threads.

use crate::cleanup::MAX_UNFINISHED;
use crate::common::links::folder_of;
use crate::files::operands::Operand;
use crate::files::{platform, targets};
use crate::flags::{Destination, Mode, Settings};
use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, thread};
use strz::tools::memory::{self, Shares};
use strz::{DecodeOptions, Options};

/// An input up to this long is one block, and so cannot use a second core by itself.
const SMALL_PLAIN: u64 = 900_000;
/// A compressed input up to this long probably is.
const SMALL_COMPRESSED: u64 = 250_000;
/// Messages, and output held for standard output, wait for this many bytes per thread at most.
const GROUP_BYTES: u64 = 4_000_000;
/// What a file weighs beside its bytes.
const FILE_WEIGHT: u64 = 10_000;
/// A job has open its input, its output, and for a moment a folder or its input again.
const DESCRIPTORS_PER_JOB: u64 = 3;
const SPARE_DESCRIPTORS: u64 = 8;

/// Whether compressed data for standard output is held back, so that it comes in order.
pub fn holds_output(settings: &Settings) -> bool {
    settings.mode == Mode::Compress
        && settings.destination == Destination::Stdout
        && !io::stdout().is_terminal()
}

/// Threads for small files, each with a share of the memory.
pub struct SmallFileBatch(Shares);

impl SmallFileBatch {
    /// A batch for the first of `operands`, if two or more are small and the work on one cannot affect another.
    pub fn plan<'a>(settings: &Settings, operands: &'a [Operand]) -> Option<(Self, &'a [Operand])> {
        // A small input may decompress to more than could be held back for standard output.
        let prints = settings.destination == Destination::Stdout
            && !matches!(settings.mode, Mode::Compress | Mode::Test);
        // Even one thread gains by a group, whose outputs are synced together.
        let syncs = settings.removes_input && settings.syncs;
        if operands.len() < 2 || (settings.threads == 1 && !syncs) || prints {
            return None;
        }
        let mut claimed = HashSet::new();
        let mut sizes = operands.iter().map_while(|operand| claim(settings, operand, &mut claimed));
        let first_two = [sizes.next()?, sizes.next()?];

        let descriptors = platform::max_open_files().unwrap_or(u64::MAX).saturating_sub(SPARE_DESCRIPTORS);
        let most =
            (descriptors / DESCRIPTORS_PER_JOB).min((MAX_UNFINISHED / 2).min(operands.len()) as u64) as usize;
        let shares = Shares::new(settings.threads, settings.memory, most, GROUP_BYTES);
        if shares.count() == 1 && !syncs {
            return None;
        }
        let mut capacity = shares.count() as u64 * GROUP_BYTES;
        let fits = |size: &u64| {
            capacity = capacity.saturating_sub(size + FILE_WEIGHT);
            capacity > 0
        };
        let len = first_two.into_iter().chain(sizes).take_while(fits).count();
        Some((Self(shares), &operands[..len]))
    }

    /// The options for one thread.
    pub fn options(&self, settings: &Settings) -> (Options, DecodeOptions) {
        let (encode, decode) = (settings.encode.clone().threads(1), settings.decode.clone().threads(1));
        (encode.memory_limit(self.0.bytes_each()), decode.memory_limit(self.0.bytes_each()))
    }

    /// The memory limit of one thread.
    pub fn memory_each(&self) -> u64 {
        self.0.bytes_each()
    }

    /// The results of `work` on each of `items`, in order.
    pub fn map<'a, I: Sync, T: Send>(&self, items: &'a [I], work: impl Fn(&'a I) -> T + Sync) -> Vec<T> {
        map(self.0.count(), items, work)
    }

    /// The same for work that only waits for the disk, which serves several requests at once.
    pub fn map_waiting<'a, I: Sync, T: Send>(
        &self,
        items: &'a [I],
        work: impl Fn(&'a I) -> T + Sync,
    ) -> Vec<T> {
        const WAITING_THREADS: usize = 8;
        let is_held = self.0.count() == 1 || memory::has_resource_limit();
        map(self.0.count().max(if is_held { 1 } else { WAITING_THREADS }), items, work)
    }
}

/// The results of `work` on each of `items`, in order. The caller's thread works too, so it gets
/// done even if no other can be started.
fn map<'a, I: Sync, T: Send>(threads: usize, items: &'a [I], work: impl Fn(&'a I) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        numbers.map_while(|number| Some((number, work(items.get(number)?)))).collect::<Vec<_>>()
    };
    let mut results = thread::scope(|scope| {
        let spawn =
            |_| thread::Builder::new().stack_size(memory::STACK_SIZE).spawn_scoped(scope, take_turns).ok();
        let helpers: Vec<_> = (1..threads.min(items.len())).map_while(spawn).collect();
        let mut results = take_turns();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(number, _)| number);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Something that a job reads or changes.
#[derive(PartialEq, Eq, Hash)]
enum Claim {
    File((u64, u64)),
    /// A folder, and a name in it in lower case, since the file system may ignore case.
    Name(Option<(u64, u64)>, String),
}

/// Adds the files and names that the job on `operand` touches, and returns its size. Returns `None` if it is
/// not a small regular file, or if an earlier job touches one of the same.
fn claim(settings: &Settings, operand: &Operand, claimed: &mut HashSet<Claim>) -> Option<u64> {
    let path = operand.path.as_deref()?;
    let small = if settings.mode == Mode::Compress { SMALL_PLAIN } else { SMALL_COMPRESSED };
    let metadata = fs::symlink_metadata(path).ok().filter(|found| found.is_file() && found.len() <= small)?;
    if settings.mode == Mode::Test || holds_output(settings) {
        return Some(metadata.len());
    }
    let target = targets::name(settings, path, operand.depth);
    if fs::symlink_metadata(&target).is_ok_and(|existing| !existing.is_file()) {
        return None;
    }
    let folder = platform::identity(&fs::metadata(folder_of(path)).ok()?);
    let name = |path: &Path| Some(Claim::Name(folder, path.file_name()?.to_string_lossy().to_lowercase()));
    // The folder of a target under `--output-dir` may not exist yet, and no such target replaces an input.
    let target_claim = match settings.output_folder() {
        Some(_) => Some(Claim::Name(None, target.to_string_lossy().to_lowercase())),
        None => name(&target).filter(|_| target != path),
    };
    let mut claims =
        [name(path)?].into_iter().chain(target_claim).chain(platform::identity(&metadata).map(Claim::File));
    claims.all(|claim| claimed.insert(claim)).then_some(metadata.len())
}
