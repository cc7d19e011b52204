//! The modes that turn one input into one output, and then may remove the input.

use super::job::Job;
use super::recompress::Predecessor;
use super::report::ratio;
use super::{advice, compress, decompress, live, range, recompress, test};
use crate::common::describe;
use crate::console::Failure;
use crate::files::input::InputFile;
use crate::files::output::{Output, Target};
use crate::files::reference;
use crate::files::removal::Removal;
use crate::flags::Mode;
use strz::tools::memory;
use strz::{Compressor, TrailingData};

/// What has become of an output.
enum Outcome {
    /// It stands for all of the input but these bytes after the last stream.
    Written(Option<TrailingData>),
    /// It is no better than the input that it would replace.
    Needless,
}

pub fn convert(job: &mut Job) -> Result<(), Failure> {
    let settings = job.settings;
    let target = job.choose_target()?;
    let mut input = job.open_input()?;
    admit_spans(job, &input)?;
    let Some(mut output) = job.open_output(&target, &input)? else { return test::run(job, &mut input) };
    if let Some(held) = &mut job.held_output {
        compress::run(job.encode, &mut input, held)?;
        held.shrink_to_fit();
        let written = held.len() as u64;
        summarize(job, input.bytes_read, written);
        return Ok(());
    }
    let is_in_place = matches!(target, Target::Input);
    let removes =
        job.path.is_some() && (is_in_place || settings.removes_input && !matches!(target, Target::Stdout));
    if removes {
        reference::prepare_removal(settings, &input)?;
    }
    let extended = if is_in_place { Ok(()) } else { output.copy_extended_attributes(&input) };
    let is_removable = removes && extended.is_ok() && output.is_new_file() && input.prepare_removal();
    if let (Some(group), true) = (job.group_sync, is_removable) {
        output.leave_syncing_to(group)?;
    }

    let outcome = if settings.mode.writes_compressed() {
        encode(job, &mut input, &mut output, removes, is_in_place)?
    } else {
        let restored = match settings.mode {
            Mode::Range(range) => range::copy(job, range, &mut input, &mut output),
            Mode::Print => decompress::print_any(job, &mut input, &mut output),
            _ => decompress::run(job, &target, &mut input, &mut output),
        };
        match restored {
            Err(Failure::BadInput(error)) => {
                drop(output);
                return Err(advice::advise(job, &input, error));
            }
            trailing => Outcome::Written(trailing?),
        }
    };
    let Outcome::Written(trailing) = outcome else {
        job.warn("is left as it is, since the output would be no smaller");
        return Ok(());
    };
    job.warn_of_trailing(trailing);

    let written = output.bytes_written;
    let needed = settings
        .reference
        .as_ref()
        .filter(|_| settings.mode == Mode::Compress)
        .map(|(_, reference)| reference);
    needed.map_or(Ok(()), strz::Reference::require_unchanged)?;
    let removal = if trailing.is_none() { input.removal() } else { None };
    match removal.map(|removal| Removal { reference: needed.cloned(), ..removal }) {
        Some(removal) if is_in_place => {
            removal.require_unchanged()?;
            job.commit(output, Output::commit)?;
        }
        None if is_in_place => {
            return Err(Failure::usage("is left as it is, since the output would not hold all of it"));
        }
        Some(removal) => {
            job.commit(output, Output::commit_to_disk)?;
            match job.group_sync {
                Some(_) => job.removal = Some(removal),
                None => removal.remove()?,
            }
        }
        None => {
            job.commit(output, Output::commit)?;
            if let (true, Err(error)) = (removes, extended) {
                let message =
                    format!("kept, since its extended attributes cannot be copied: {}", describe(&error));
                return Err(Failure::usage(message));
            } else if removes {
                job.warn("kept, since the output does not replace it");
            }
        }
    }
    summarize(job, input.bytes_read, written);
    Ok(())
}

/// Compresses or recompresses an input that the output `removes` or not.
fn encode(
    job: &Job,
    input: &mut InputFile,
    output: &mut Output,
    removes: bool,
    is_in_place: bool,
) -> Result<Outcome, Failure> {
    let settings = job.settings;
    output.refuse_terminal()?;
    let mut options = job.encode.clone();
    if removes && settings.verifies_before_removal {
        options = options.verify(true);
    }
    if settings.mode == Mode::Compress {
        // From one file to another, nobody waits for the output.
        let is_live = !output.is_new_file() || input.regular_file().is_none();
        match settings.flush_timeout {
            Some(timeout) if is_live => live::compress(&options, timeout, input, output)?,
            _ => compress::run(&options, input, output)?,
        }
        return Ok(Outcome::Written(None));
    }
    let predecessor = if removes { Predecessor::of(settings, input)? } else { None };
    if let Some(predecessor) = &predecessor {
        options = predecessor.pass_on_to(options, settings)?;
    }
    let findings = recompress::run(job, &options, input, output)?;
    if is_in_place
        && predecessor.is_some_and(|old| !old.is_improved_by(output.bytes_written, &findings, settings))
    {
        return Ok(Outcome::Needless);
    }
    Ok(Outcome::Written(findings.trailing))
}

/// Refuses at once a file whose spans do not fit in memory. For a pipe, the encoder or decoder finds this out later.
fn admit_spans(job: &Job, input: &InputFile) -> Result<(), Failure> {
    match job.settings.mode {
        Mode::Compress if job.settings.links_blocks => {
            Compressor::new(job.encode)?.admit_input(input.known_len())?
        }
        Mode::Compress | Mode::Range(_) => {}
        _ => input.inspect(|file| memory::admit_spans_to_read(file, job.decode))?.unwrap_or(Ok(()))?,
    }
    Ok(())
}

fn summarize(job: &mut Job, read: u64, written: u64) {
    if job.settings.is_verbose() {
        let comparison = match job.settings.mode {
            Mode::Recompress => format!("{:.3} of the size", ratio(written, read)),
            Mode::Compress => format!("ratio {:.3}", ratio(read, written)),
            _ => format!("ratio {:.3}", ratio(written, read)),
        };
        job.notes.push(format!("{read} -> {written} bytes, {comparison}"));
    }
}
