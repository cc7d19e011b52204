//! `--repair`.

use crate::failure::{Failure, Status};
use crate::files::input::InputFile;
use crate::files::output::{Output, Target};
use crate::job::{Job, copy_all};
use crate::personality::is_bzip2;
use crate::report::{counted, print_json, ranges_to_json};
use serde_json::json;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::ops::Range;
use strz::{Decoder, ErrorKind, Format};

/// Replaces a damaged input by the repaired file, or writes that elsewhere.
pub fn run(job: &mut Job) -> Result<(), Failure> {
    let flags = &job.settings.flags;
    let in_place = job.path.filter(|_| flags.output.is_none() && !flags.stdout);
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
    let mut decoder = Decoder::with_options(&source, job.decode);
    let verdict = copy_all(&mut decoder, &mut io::sink()).map_err(strz::Error::from);
    drop(decoder);
    let verdict = verdict.and_then(|()| strz::tools::check_parity_placement(&source));
    source.rewind()?;
    let (size, removed, mended) = match verdict {
        Ok(()) => {
            if let Some(mut output) = output {
                io::copy(&mut source, &mut output)?;
                job.commit(output, Output::commit)?;
            }
            (source.metadata()?.len(), 0, Vec::new())
        }
        Err(error) if matches!(error.kind(), ErrorKind::MemoryLimit | ErrorKind::Unsupported) => {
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
            format!("--recover can save what is intact: {}", crate::recover::amount(&recovery))
        }
        Err(error) if !error.is_bad_input() => return refusal.into(),
        _ => "--recover finds no intact block either".to_owned(),
    };
    Failure::Message(Status::BadInput, format!("{}; {advice}", crate::common::describe(&refusal)))
}

/// Leaves `source` at its start.
fn is_bz2(mut source: &std::fs::File) -> io::Result<bool> {
    let mut start = Vec::new();
    source.rewind()?;
    // An unreadable start is damage like any other.
    _ = source.take(Format::MAGIC_LEN as u64).read_to_end(&mut start);
    source.rewind().map(|()| Format::detect(&start) == Some(Format::Bz2))
}

fn report(
    job: &mut Job,
    target: &Target,
    size: u64,
    removed: u64,
    mended: &[Range<u64>],
) -> Result<(), Failure> {
    let mended_size: u64 = mended.iter().map(|range| range.end - range.start).sum();
    if job.settings.flags.json {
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
    if job.settings.flags.verbose {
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

/// Adds to the failure of reading whether `--repair` would succeed, which takes trying it.
pub fn advise(job: &Job, input: &InputFile, error: strz::Error) -> Failure {
    let may_be_damage =
        matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Truncated | ErrorKind::UnknownFormat);
    let file = input.regular_file().filter(|file| may_be_damage && matches!(is_bz2(file), Ok(false)));
    let attempt = file.map(|file| strz::repair(file, io::sink(), job.decode));
    let is_damage = may_be_damage && error.kind() != ErrorKind::UnknownFormat;
    let advice = match (attempt, input.regular_file()) {
        (Some(Ok(_)), _) => "--repair can mend it",
        _ if !is_damage => return error.into(),
        (_, Some(file)) if error.block().is_none_or(|block| block == 0) && has_no_intact_block(job, file) => {
            "--repair cannot mend it, and no block is intact"
        }
        (Some(Err(refusal)), _) if refusal.is_bad_input() => {
            "--repair cannot mend it, but --recover can save what is intact"
        }
        (_, None) if !is_bzip2() => {
            "--repair may mend it if it has parity, and --recover can save what is intact, if anything is"
        }
        _ => return error.into(),
    };
    Failure::Message(Status::BadInput, format!("{}; {advice}", crate::common::describe(&error)))
}

/// Whether recovery finds nothing in `file`. It stops at the first byte that it would write.
fn has_no_intact_block(job: &Job, file: &std::fs::File) -> bool {
    /// Takes only zeros, which may stand for lost blocks.
    struct OnlyZeros;

    impl Write for OnlyZeros {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            Ok(bytes.iter().take_while(|&&byte| byte == 0).count())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    strz::recover(file, OnlyZeros, job.decode)
        .map_or_else(|error| error.is_bad_input(), |recovery| recovery.block_count() == 0)
}
