//! Compresses, recompresses, decompresses or tests one input.

use crate::common::foreign::Unpacked;
use crate::failure::Failure;
use crate::files::input::{Impatient, InputFile, Skimmed};
use crate::files::output::{Output, Target};
use crate::files::{names, platform};
use crate::job::{Job, copy_all, copy_decoded};
use crate::personality::{Personality, is_bzip2};
use crate::settings::Mode;
use std::io::{self, Write};
use strz::tools::{has_blocks_in_flight, memory};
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
    let is_removable = removes && output.is_new_file() && input.prepare_removal();
    if let Some(group) = job.group_sync.filter(|_| is_removable) {
        output.leave_syncing_to(group)?;
    }
    let flush_timeout = settings.flush_timeout.filter(|_| settings.mode == Mode::Compress);
    if flush_timeout.is_some() && output.is_new_file() && input.regular_file().is_none() {
        let warning;
        (output, warning) = output.publish_now()?;
        job.note_commit(Ok(warning))?;
    }

    let coverage = if settings.mode.writes_compressed() {
        output.refuse_terminal()?;
        let options =
            job.encode.clone().verify(settings.flags.verify || (removes && !settings.flags.no_verify));
        if settings.mode == Mode::Recompress {
            let trailing = crate::recompress::copy(job, &options, &mut input, &mut output)?;
            note_trailing(job, trailing)
        } else if let Some(timeout) = flush_timeout.filter(|_| !output.is_new_file()) {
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

    let (written, path) = (output.bytes_written, output.path().to_owned());
    match input.removal().filter(|_| coverage == Coverage::Whole) {
        Some(removal) if is_in_place => {
            removal.require_unchanged()?;
            job.note_commit(output.commit())?;
        }
        None if is_in_place => {
            return Err(Failure::usage("is left as it is, since the output would not hold all of it"));
        }
        Some(removal) => {
            job.note_commit(output.commit_to_disk())?;
            job.protected.add(&path);
            match job.group_sync {
                Some(_) => job.removal = Some(removal),
                None => removal.remove()?,
            }
        }
        None => {
            job.note_commit(output.commit())?;
            job.protected.add(&path);
            if removes {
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
    let mut decoder = Decoder::with_options(&mut *input, job.decode);
    let (tested, trailing) = (copy_all(&mut decoder, &mut io::sink()), decoder.trailing_data());
    drop(decoder);
    let placement = || input.regular_file().map_or(Ok(()), strz::tools::check_parity_placement);
    tested
        .map_err(Into::into)
        .and_then(|()| placement())
        .map_err(|error| crate::repair::advise(job, input, error))?;
    job.warn_of_trailing(trailing);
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

/// Decompresses any format that the commands know, and copies all else.
fn print_any(job: &mut Job, input: &mut InputFile, output: &mut dyn Write) -> Result<Coverage, Failure> {
    let Some(format) = input.foreign_format()? else { return decompress_or_copy(job, input, output) };
    let unpacked = Unpacked::new(format, input, memory::available(job.settings.flags.memory));
    let copied = copy_all(&mut io::BufReader::with_capacity(1 << 16, unpacked), output);
    copied.map(|()| Coverage::Whole).map_err(|error| Failure::without_advice(error.into()))
}

/// Input that is not compressed is copied as it is. One that ends within a magic counts as cut short only if
/// it is named as compressed, or to bzip2.
fn decompress_or_copy(
    job: &mut Job,
    input: &mut InputFile,
    output: &mut dyn Write,
) -> Result<Coverage, Failure> {
    let may_be_cut = is_bzip2() || job.path.is_some_and(|path| names::original(path).is_some());
    let start = input.peek(Format::MAGIC_LEN)?;
    let is_plain = match may_be_cut && !start.is_empty() {
        true => strz::decompress(start).is_err_and(|error| error.kind() == ErrorKind::UnknownFormat),
        false => Format::detect(start).is_none(),
    };
    if is_plain {
        copy_all(&mut io::BufReader::with_capacity(1 << 16, input), output)?;
        return Ok(Coverage::Whole);
    }
    decompress(job, input, output)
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
