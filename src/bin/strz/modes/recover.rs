//! `--recover`.

use super::job::Job;
use super::report::{print_json, ranges_to_json, recovered_amount};
use crate::console::{Failure, Status};
use crate::files::output::{Output, Target};
use serde_json::{Value, json};
use std::io::{self, Write};
use strz::{ErrorKind, Loss, Recovery};

/// What `-f` raises the limit on the output to.
const FORCED_LIMIT: u64 = 1 << 44;

/// Writes what is intact of the input. The output is kept even if something was lost, which then is a failure.
pub fn run(job: &mut Job) -> Result<(), Failure> {
    let target = job.choose_target()?;
    let mut input = job.open_input()?;
    let mut output = job.open_output(&target, &input)?.expect("only a test has no output");
    let settings = job.settings;
    let mut options = job.decode.clone();
    if settings.recovers_any_amount {
        options = options.output_limit(FORCED_LIMIT);
    }
    let recovery = if input.is_seekable() {
        strz::recover(&mut input, &mut output, &options)
    } else {
        strz::recover(input.rereadable()?, &mut output, &options)
    };
    let recovery = recovery.map_err(|error| match error.kind() {
        ErrorKind::OutputLimit => Failure::Message(
            Status::BadInput,
            format!("{error}{}", if settings.recovers_any_amount { "" } else { "; -f raises it" }),
        ),
        _ => Failure::without_advice(error),
    })?;
    job.commit(output, Output::commit)?;

    if !settings.reports_json {
        job.notes.extend(recovery.losses().iter().map(|loss| describe(loss, &recovery)));
    } else if matches!(target, Target::Stdout) {
        writeln!(io::stderr(), "{}", to_json(&job.json_name(), &recovery))?;
    } else {
        print_json(&to_json(&job.json_name(), &recovery))?;
    }
    let summary = format!("recovered {}", recovered_amount(&recovery));
    match (recovery.losses(), settings.reports_json) {
        ([], true) => {}
        ([], false) => job.warn(format!("{summary}; nothing was lost")),
        (_, true) => return Err(Failure::Reported(Status::BadInput)),
        (_, false) => {
            return Err(Failure::Message(Status::BadInput, format!("{summary}; the output is not complete")));
        }
    }
    Ok(())
}

fn describe(loss: &Loss, recovery: &Recovery) -> String {
    let mixed = recovery.mixed().binary_search_by_key(&loss.offset(), |range| range.start);
    if let (Ok(number), None) = (mixed, loss.size()) {
        let range = &recovery.mixed()[number];
        return format!(
            "bytes {} to {} are of more than one version of the file",
            range.start,
            range.end - 1
        );
    }
    match (loss.offset(), loss.size()) {
        (offset, Some(size)) => {
            let bytes = if size == 1 { "byte" } else { "bytes" };
            format!("lost bytes {offset} to {} ({size} {bytes}, filled with zeros)", offset + size - 1)
        }
        (offset, None) => format!("an unknown amount may be missing at byte {offset}"),
    }
}

fn to_json(name: &str, recovery: &Recovery) -> Value {
    json!({
        "file": name,
        "format": recovery.format().name(),
        "block_count": recovery.block_count(),
        "recovered_size": recovery.recovered_size(),
        "output_size": recovery.output_size(),
        "lost": recovery.losses().iter().map(|loss| json!({"offset": loss.offset(), "size": loss.size()})).collect::<Value>(),
        "mixed": ranges_to_json(recovery.mixed()),
    })
}
