//! Compresses, recompresses, decompresses or tests one input.

use crate::common::waiting::{Direction, wait};
use crate::common::{describe, describe_passed_fault, foreign};
use crate::failure::{Failure, Status};
use crate::files::input::{Impatient, InputFile, Skimmed};
use crate::files::output::{Output, Target};
use crate::files::platform;
use crate::job::{Job, copy_all, copy_decoded};
use crate::personality::{Personality, is_bzip2};
use crate::recompress::Predecessor;
use crate::settings::Mode;
use std::io::{self, Write};
use strz::tools::{Naming, Source, has_blocks_in_flight, memory};
use strz::{Decoder, Encoder, ErrorKind, Format, Options, ScatterDecoder, TrailingData};

/// How much of the input an output stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    Whole,
    Part,
}

pub fn run(job: &mut Job) -> Result<(), Failure> {
    let settings = job.settings;
    let target = job.choose_target()?;
    let mut input = job.open_input()?;
    if settings.flags.range.is_none() {
        admit_spans(job, &mut input)?;
    }
    let Some(mut output) = job.open_output(&target, &input)? else { return test(job, &mut input) };
    if job.held_output.is_some() {
        return compress_and_hold(job, &mut input);
    }
    let is_in_place = matches!(target, Target::Input);
    let removes =
        job.path.is_some() && (is_in_place || settings.removes_input && !matches!(target, Target::Stdout));
    let extended = if is_in_place { Ok(()) } else { output.copy_extended_attributes(&input) };
    let is_removable = removes && extended.is_ok() && output.is_new_file() && input.prepare_removal();
    if let Some(group) = job.group_sync.filter(|_| is_removable) {
        output.leave_syncing_to(group)?;
    }

    let coverage = if settings.mode.writes_compressed() {
        output.refuse_terminal()?;
        let mut options =
            job.encode.clone().verify(settings.flags.verify || (removes && !settings.flags.no_verify));
        // From one file to another, nobody waits for the output.
        let is_live = !output.is_new_file() || input.regular_file().is_none();
        if settings.mode == Mode::Recompress {
            let predecessor = if removes { Predecessor::of(job, &input)? } else { None };
            if let Some(predecessor) = &predecessor {
                options = predecessor.bequeath(job, options)?;
            }
            let findings = crate::recompress::copy(job, &options, &mut input, &mut output)?;
            if is_in_place
                && predecessor.is_some_and(|old| !old.is_improved_by(job, output.bytes_written, &findings))
            {
                job.warn("is left as it is, since the output would be no smaller");
                return Ok(());
            }
            note_trailing(job, findings.trailing)
        } else if let Some(timeout) = settings.flush_timeout.filter(|_| is_live) {
            crate::live::compress(&options, timeout, &mut input, &mut output).map(|()| Coverage::Whole)?
        } else {
            compress(&options, &mut input, &mut output).map(|()| Coverage::Whole)?
        }
    } else {
        match restore(job, &target, &mut input, &mut output) {
            Err(Failure::BadInput(error)) => {
                drop(output);
                return Err(crate::repair::advise(job, &input, error));
            }
            coverage => coverage?,
        }
    };

    let written = output.bytes_written;
    match input.removal().filter(|_| coverage == Coverage::Whole) {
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
                let reason = describe(&error);
                return Err(Failure::usage(format!(
                    "kept, since its extended attributes cannot be copied: {reason}"
                )));
            } else if removes {
                job.warn("kept, since the output does not replace it");
            }
        }
    }
    summarize(job, input.bytes_read, written);
    Ok(())
}

/// Decompresses in the way that suits the input, the output and the flags.
fn restore(
    job: &mut Job,
    target: &Target,
    input: &mut InputFile,
    output: &mut Output,
) -> Result<Coverage, Failure> {
    let flags = &job.settings.flags;
    if let Some(range) = flags.range {
        crate::range::copy(job, range, input, output).map(|()| Coverage::Part)
    } else if Personality::current() == Personality::Strzcat {
        print_any(job, input, output)
    } else if can_scatter(input, output)? {
        scatter(job, input, output)
    } else if flags.force && (is_bzip2() || matches!(target, Target::Stdout)) {
        decompress_or_copy(job, input, output)
    } else {
        decompress(job, input, output)
    }
}

/// Refuses at once a file whose spans do not fit in memory. For a pipe, the encoder or decoder finds this out later.
fn admit_spans(job: &Job, input: &mut InputFile) -> Result<(), Failure> {
    if job.settings.mode == Mode::Compress {
        return Ok(memory::admit_spans_to_write(job.encode, input.known_len())?);
    }
    Ok(input.inspect(|file| memory::admit_spans_to_read(file, job.decode))?.unwrap_or(Ok(()))?)
}

/// Whether the workers can write their blocks themselves, which on many cores one thread could not keep up with.
fn can_scatter(input: &InputFile, output: &Output) -> io::Result<bool> {
    const WORTHWHILE_LEN: u64 = 1 << 18;
    let is_worthwhile = input.known_len() >= WORTHWHILE_LEN && output.is_new_file();
    Ok(is_worthwhile && input.seekable_format()?.is_some() && output.takes_any_order())
}

fn scatter(job: &mut Job, input: &mut InputFile, output: &mut Output) -> Result<Coverage, Failure> {
    let shared = input.share()?;
    let mut decoder = ScatterDecoder::new(Skimmed(input), job.decode);
    if let Some(file) = shared {
        decoder = decoder.shared_input(move |offset, buffer| platform::read_at(&file, offset, buffer));
    }
    output.end_at(decoder.scatter(output.writer_at()?)?)?;
    Ok(note_trailing(job, decoder.trailing_data()))
}

fn note_trailing(job: &mut Job, trailing: Option<TrailingData>) -> Coverage {
    job.warn_of_trailing(trailing);
    if trailing.is_some() { Coverage::Part } else { Coverage::Whole }
}

fn test(job: &mut Job, input: &mut InputFile) -> Result<(), Failure> {
    let tested = strz::tools::test(&mut *input, job.decode);
    let placement = || input.regular_file().map_or(Ok(()), strz::tools::check_parity_placement);
    let tested = tested.and_then(|findings| placement().map(|()| findings));
    let findings = tested.map_err(|error| crate::repair::advise(job, input, error))?;
    job.warn_of_trailing(findings.trailing);
    const RENEWAL: &str =
        "--recompress --searchable --rm, with the options that the file was made with, renews it";
    if findings.wrong_indexes > 0 {
        let message = format!("the data is intact, but a search index does not match its block; {RENEWAL}");
        return Err(Failure::Message(Status::BadInput, message));
    } else if findings.ignored_indexes > 0 {
        job.warn(format!("searches do without its search index; {RENEWAL}"));
    }
    job.notes.extend(job.settings.flags.verbose.then(|| "ok".to_owned()));
    Ok(())
}

fn compress(options: &Options, input: &mut InputFile, output: &mut dyn Write) -> Result<(), Failure> {
    let mut encoder = Encoder::with_options(output, options)?;
    let mut input = Impatient(input);
    while let Err(error) = encoder.copy_from(&mut input).map_err(io::Error::from) {
        if error.kind() != io::ErrorKind::WouldBlock {
            return Err(error.into());
        }
        // Each try writes the blocks that are finished by then.
        if !has_blocks_in_flight(&encoder) {
            input.wait();
        }
    }
    encoder.finish()?;
    Ok(())
}

fn compress_and_hold(job: &mut Job, input: &mut InputFile) -> Result<(), Failure> {
    let mut held = Vec::new();
    compress(&job.encode.clone().verify(job.settings.flags.verify), input, &mut held)?;
    held.shrink_to_fit();
    summarize(job, input.bytes_read, held.len() as u64);
    job.held_output = Some(held);
    Ok(())
}

fn decompress(job: &mut Job, input: &mut InputFile, output: &mut dyn Write) -> Result<Coverage, Failure> {
    let mut decoder = Decoder::with_options(Impatient(input), job.decode);
    copy_decoded(&mut decoder, output)?;
    Ok(note_trailing(job, decoder.trailing_data()))
}

/// Decompresses any format that the commands know, and copies plain files. It goes on after a stream that is cut short.
fn print_any(job: &mut Job, input: &mut InputFile, writer: &mut dyn Write) -> Result<Coverage, Failure> {
    let (available, file) = (memory::available(job.memory), input.file().try_clone()?);
    let open_unpacker = &|format| foreign::open(format, available);
    let source = Source { naming: input.naming(), open_unpacker, options: job.decode, may_be_plain: true };
    let mut is_damaged = false;
    let go_on_after: &mut dyn FnMut(&strz::Error, _) = &mut |fault, next| {
        is_damaged = true;
        job.console.say(Some(&job.name), &describe_passed_fault(fault, "output", next));
    };
    let await_input = &|| _ = wait(&file, Direction::In, None);
    let output =
        strz::tools::Output { writer, await_input, go_on_after: Some(go_on_after), checks_indexes: false };
    let findings = strz::tools::copy(Impatient(input), source, output).map_err(Failure::of_any_format)?;
    let coverage = note_trailing(job, findings.trailing);
    if is_damaged { Err(Failure::Reported(Status::BadInput)) } else { Ok(coverage) }
}

/// Input that is not compressed is copied as it is. To bzip2, one that ends within a magic counts as cut short.
fn decompress_or_copy(
    job: &mut Job,
    input: &mut InputFile,
    output: &mut dyn Write,
) -> Result<Coverage, Failure> {
    let is_named = !is_bzip2() && matches!(input.naming(), Naming::Own(_));
    let start = input.peek(Format::MAGIC_LEN)?;
    let is_plain = match is_bzip2() && !start.is_empty() {
        true => strz::decompress(start).is_err_and(|error| error.kind() == ErrorKind::UnknownFormat),
        false => Format::detect(start).is_none(),
    };
    if !is_plain {
        decompress(job, input, output)
    } else if is_named {
        // That tells a plain file from one whose start is damaged.
        print_any(job, input, output)
    } else {
        copy_all(&mut io::BufReader::with_capacity(1 << 16, input), output)?;
        Ok(Coverage::Whole)
    }
}

fn summarize(job: &mut Job, read: u64, written: u64) {
    if job.settings.flags.verbose && job.settings.mode == Mode::Recompress {
        job.notes.push(format!(
            "{read} -> {written} bytes, {:.3} of the size",
            crate::report::ratio(written, read)
        ));
    } else if job.settings.flags.verbose {
        let (plain, packed) =
            if job.settings.mode == Mode::Compress { (read, written) } else { (written, read) };
        let ratio = crate::report::ratio(plain, packed);
        job.notes.push(format!("{read} -> {written} bytes, ratio {ratio:.3}"));
    }
}
