//! Puts many small outputs on the disk together, since waiting for each takes far longer than making it.

use super::{platform, staging};
use crate::common::links::folder_of;
use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Syncing a whole file system also waits for what other programs have written, which fewer outputs are not worth.
const MIN_OUTPUTS_FOR_THE_WHOLE: usize = 16;
/// So many file systems are synced as a whole at most, since each takes a descriptor.
const MAX_FILE_SYSTEMS: usize = 2;

#[derive(Default)]
struct Due {
    /// For each device, an early output if its file system is synced as a whole. That call reports the writes that have
    /// failed since the descriptor was opened.
    devices: HashMap<u64, Option<File>>,
    /// The outputs on those file systems.
    covered: Vec<PathBuf>,
    /// For each folder elsewhere, an output in it.
    folders: HashMap<PathBuf, PathBuf>,
}

/// What must be synced before the inputs of a group of jobs are removed.
pub struct GroupSync {
    is_large: bool,
    due: Mutex<Due>,
}

impl GroupSync {
    /// For up to `count` outputs.
    pub fn new(count: usize) -> Self {
        Self { is_large: count >= MIN_OUTPUTS_FOR_THE_WHOLE, due: Mutex::default() }
    }

    fn due(&self) -> MutexGuard<'_, Due> {
        self.due.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes on the name of `file`, which is still empty and will be at `path`. Returns whether it takes on the contents too.
    pub fn enlist(&self, file: &File, path: &Path) -> io::Result<bool> {
        let device =
            platform::identity(&file.metadata()?).map(|(device, _)| device).filter(|_| self.is_large);
        let mut due = self.due();
        let has_room = due.devices.values().flatten().count() < MAX_FILE_SYSTEMS;
        let member =
            || (has_room && platform::can_sync_as_a_whole(file)).then(|| file.try_clone().ok()).flatten();
        let is_covered =
            device.is_some_and(|device| due.devices.entry(device).or_insert_with(member).is_some());
        if is_covered {
            due.covered.push(path.to_owned());
        } else {
            due.folders.insert(folder_of(path).to_owned(), path.to_owned());
        }
        Ok(is_covered)
    }

    /// Returns once all that it has taken on is on the disk.
    pub fn finish(&self) -> io::Result<()> {
        let due = self.due();
        match due.devices.values().flatten().try_for_each(platform::sync_file_system) {
            // A sandbox may lack the call. An output whose job has failed does not exist.
            Err(error) if staging::lacks_sync(&error) => {
                for output in due.covered.iter().filter(|output| output.exists()) {
                    staging::sync(&File::open(output)?)?;
                    staging::sync_name(output)?;
                }
            }
            synced => synced?,
        }
        due.folders.values().try_for_each(|output| staging::sync_name(output))
    }
}
