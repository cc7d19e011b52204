//! `--test`.

use super::advice::advise;
use super::job::Job;
use crate::console::{Failure, Status};
use crate::files::input::InputFile;
use strz::tools::{Findings, check_parity_placement};

const RENEWAL: &str =
    "--recompress --searchable --rm, with the options that the file was made with, renews it";

pub fn run(job: &mut Job, input: &mut InputFile) -> Result<(), Failure> {
    let findings = test(job, input).map_err(|error| advise(job, input, error))?;
    job.warn_of_trailing(findings.trailing);
    if findings.wrong_indexes > 0 {
        let message = format!("the data is intact, but a search index does not match its block; {RENEWAL}");
        return Err(Failure::Message(Status::BadInput, message));
    }
    if findings.ignored_indexes > 0 {
        job.warn(format!("searches do without its search index; {RENEWAL}"));
    }
    if job.settings.is_verbose() {
        job.notes.push("ok".to_owned());
    }
    Ok(())
}

fn test(job: &Job, input: &mut InputFile) -> strz::Result<Findings> {
    let findings = strz::tools::test(&mut *input, job.decode)?;
    if let Some(file) = input.regular_file() {
        check_parity_placement(file)?;
    }
    Ok(findings)
}
