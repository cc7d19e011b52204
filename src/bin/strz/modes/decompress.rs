//! `--decompress`, and `strzcat`. Each function returns the bytes that follow the input's last stream.

use super::job::Job;
use crate::common::waiting::{Direction, NonBlocking, wait};
use crate::common::{describe_passed_fault, foreign};
use crate::console::{Failure, Status};
use crate::files::input::{InputFile, Skimmed};
use crate::files::output::{Output, Target};
use crate::files::platform;
use std::io::{self, Write};
use strz::tools::{Naming, Source, copy_all, memory};
use strz::{Decoder, ErrorKind, Format, ScatterDecoder, TrailingData};

type Trailing = Option<TrailingData>;

/// Decompresses in the way that suits the input and the output.
pub fn run(
    job: &Job,
    target: &Target,
    input: &mut InputFile,
    output: &mut Output,
) -> Result<Trailing, Failure> {
    let settings = job.settings;
    if can_scatter(input, output)? {
        return scatter(job, input, output);
    }
    let may_copy = settings.copies_plain_input
        && (settings.policies.copies_as_bzip2 || matches!(target, Target::Stdout));
    if !may_copy || !is_plain(job, input)? {
        let mut decoder = Decoder::with_options(input.non_blocking(), job.decode);
        copy_decoded(&mut decoder, output)?;
        return Ok(decoder.trailing_data());
    }
    if !settings.policies.copies_as_bzip2 && matches!(input.naming(), Naming::Own(_)) {
        // That tells a plain file from one whose start is damaged.
        return print_any(job, input, output);
    }
    copy_all(&mut io::BufReader::with_capacity(1 << 16, input), output)?;
    Ok(None)
}

fn is_plain(job: &Job, input: &mut InputFile) -> io::Result<bool> {
    let start = input.peek(Format::MAGIC_LEN)?;
    if job.settings.policies.copies_as_bzip2 && !start.is_empty() {
        // To bzip2, input that ends within a magic is cut short.
        return Ok(strz::decompress(start).is_err_and(|error| error.kind() == ErrorKind::UnknownFormat));
    }
    Ok(Format::detect(start).is_none())
}

/// Copies all that `decoder` yields. It passes on `WouldBlock` only once it has given out every block that it has.
pub fn copy_decoded(
    decoder: &mut Decoder<NonBlocking<&mut InputFile>>,
    output: &mut dyn Write,
) -> io::Result<()> {
    loop {
        match copy_all(decoder, output) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => decoder.get_ref().0.wait(),
            result => return result.map(drop),
        }
    }
}

/// Whether the workers can write their blocks themselves, which on many cores one thread could not keep up with.
fn can_scatter(input: &InputFile, output: &Output) -> io::Result<bool> {
    const WORTHWHILE_LEN: u64 = 1 << 18;
    let is_worthwhile = input.known_len() >= WORTHWHILE_LEN && output.is_new_file();
    Ok(is_worthwhile && input.seekable_format()?.is_some() && output.takes_any_order())
}

fn scatter(job: &Job, input: &mut InputFile, output: &mut Output) -> Result<Trailing, Failure> {
    let shared = input.share()?;
    let mut decoder = ScatterDecoder::new(Skimmed(input), job.decode);
    if let Some(file) = shared {
        decoder = decoder.shared_input(move |offset, buffer| platform::read_at(&file, offset, buffer));
    }
    output.end_at(decoder.scatter(output.writer_at()?)?)?;
    Ok(decoder.trailing_data())
}

/// Decompresses any format that the commands know, and copies plain files. It goes on after a stream that is cut short.
pub fn print_any(job: &Job, input: &mut InputFile, writer: &mut dyn Write) -> Result<Trailing, Failure> {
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
    let findings = strz::tools::copy(input.non_blocking(), source, output).map_err(Failure::of_any_format)?;
    if is_damaged { Err(Failure::Reported(Status::BadInput)) } else { Ok(findings.trailing) }
}
