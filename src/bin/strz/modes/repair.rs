//! `--repair`.

use super::advice::is_bz2;
use super::job::Job;
use super::report::{counted, print_json, ranges_to_json, recovered_amount};
use crate::console::{Failure, Status};
use crate::files::output::{Output, Target};
use crate::flags::Destination;
use serde_json::json;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::Range;
use strz::tools::copy_all;
use strz::{Decoder, ErrorKind};

/// Replaces a damaged input by the repaired file, or writes that elsewhere.
pub fn run(job: &mut Job) -> Result<(), Failure> {
    let in_place = if job.settings.destination == Destination::Beside { job.path } else { None };
    let target = if in_place.is_some() { Target::Nowhere } else { job.choose_target()? };
    if in_place
        .is_some_and(|path| path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()))
    {
        return Err(Failure::usage("is not a regular file; use -o or -c"));
    }
    let mut input = job.open_input()?;
    let output = job.open_output(&target, &input)?;
    output.as_ref().map_or(Ok(()), Output::refuse_terminal)?;
    let mut source = input.rereadable()?;

    let is_bz2 = is_bz2(&source)?;
    let mut decoder = Decoder::with_options(&source, &job.decode.for_repair());
    let verdict = copy_all(&mut decoder, &mut io::sink()).map_err(strz::Error::from);
    drop(decoder);
    let verdict = verdict.and_then(|_| strz::tools::check_parity_placement(&source));
    source.rewind()?;
    let (size, removed, mended) = match verdict {
        Ok(()) => {
            if let Some(mut output) = output {
                io::copy(&mut source, &mut output)?;
                job.commit(output, Output::commit)?;
            }
            (source.metadata()?.len(), 0, Vec::new())
        }
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::MemoryLimit | ErrorKind::Unsupported | ErrorKind::WrongReference
            ) =>
        {
            return Err(error.into());
        }
        _ if is_bz2 => {
            let message = "is damaged, and a .bz2 file has no parity; --recover can save what is intact";
            return Err(Failure::Message(Status::BadInput, message.to_owned()));
        }
        _ => {
            let mut output = output.map_or_else(|| Output::replacing(&input), Ok)?;
            let refuse = |error| explain_refusal(job, &source, error);
            if !output.is_new_file() {
                // What goes to a stream cannot be taken back.
                strz::repair(&source, io::sink(), job.decode).map_err(refuse)?;
            }
            let repair = strz::repair(&source, BufWriter::with_capacity(1 << 16, &mut output), job.decode)
                .map_err(refuse)?;
            if in_place.is_some() {
                input.require_unchanged()?;
            }
            job.commit(output, if in_place.is_some() { Output::commit_to_disk } else { Output::commit })?;
            (repair.size(), repair.removed_size(), repair.mended().to_vec())
        }
    };
    report(job, &target, size, removed, &mended)
}

/// Says how much can still be saved, which takes trying it.
fn explain_refusal(job: &Job, source: &std::fs::File, refusal: strz::Error) -> Failure {
    if !matches!(refusal.kind(), ErrorKind::Damaged | ErrorKind::Truncated) {
        return refusal.into();
    }
    let advice = match strz::recover(source, io::sink(), job.decode) {
        Ok(recovery) if recovery.block_count() > 0 => {
            format!("--recover can save what is intact: {}", recovered_amount(&recovery))
        }
        Err(error) if !error.is_bad_input() => return refusal.into(),
        _ => "--recover finds no intact block either".to_owned(),
    };
    Failure::Message(Status::BadInput, format!("{}; {advice}", crate::common::describe(&refusal)))
}

fn report(
    job: &mut Job,
    target: &Target,
    size: u64,
    removed: u64,
    mended: &[Range<u64>],
) -> Result<(), Failure> {
    let mended_size: u64 = mended.iter().map(|range| range.end - range.start).sum();
    if job.settings.reports_json {
        let report = json!({
            "file": job.json_name(),
            "size": size,
            "mended_size": mended_size,
            "removed_size": removed,
            "mended": ranges_to_json(mended),
        });
        return if matches!(target, Target::Stdout) {
            Ok(writeln!(io::stderr(), "{report}")?)
        } else {
            print_json(&report)
        };
    }
    if job.settings.is_verbose() {
        job.notes.extend(mended.iter().map(|range| match range.is_empty() {
            true => format!("removed bytes before byte {}", range.start),
            false => format!("mended bytes {} to {}", range.start, range.end - 1),
        }));
    }
    let places =
        if mended.len() == 1 { "one place".to_owned() } else { counted(mended.len() as u64, "place") };
    let [repaired, left_out] = [mended_size, removed].map(|size| counted(size, "byte"));
    job.warn(match (mended_size, removed) {
        _ if mended.is_empty() => "is intact".to_owned(),
        (_, 0) => format!("repaired {repaired} in {places}"),
        (0, _) => format!("repaired: removed {left_out} in {places}"),
        _ => format!("repaired {repaired} and removed {left_out} in {places}"),
    });
    Ok(())
}
