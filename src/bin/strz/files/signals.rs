//! Removes temporary files when a signal ends the process.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The files to remove. Hold the lock while creating one, so that no signal comes between.
pub fn temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY_FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes them all. Keep the lock until the process ends, so that no thread makes another.
pub fn remove_temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    let files = temporary_files();
    files.iter().for_each(|path| _ = std::fs::remove_file(path));
    files
}

/// Starts watching for signals, the first time that it is called.
#[cfg(unix)]
pub fn watch() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    static IS_WATCHING: Mutex<bool> = Mutex::new(false);
    let mut is_watching = IS_WATCHING.lock().unwrap_or_else(PoisonError::into_inner);
    if *is_watching {
        return Ok(());
    }
    // What the parent set to be ignored, as nohup does, stays ignored.
    let ignored = super::platform::process_status("SigIgn:", 16).unwrap_or(0);
    let watched =
        [SIGHUP, SIGINT, SIGTERM, SIGXFSZ].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(watched)?;
    std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
        // Once caught, SIGXFSZ becomes an ordinary error of the write that caused it.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let _stays_locked = remove_temporary_files();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    *is_watching = true;
    Ok(())
}

/// Other systems leave the temporary file behind.
#[cfg(not(unix))]
pub fn watch() -> io::Result<()> {
    Ok(())
}
