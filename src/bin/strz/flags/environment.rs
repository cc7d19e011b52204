//! `STRZ_OPT`, which gives defaults for the command line.

use super::compression::Compression;
use super::definition::{Flags, Messages, Resources};
use crate::common::manual::usage_error;
use crate::console::Failure;
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use strz::Format;

const NAME: &str = "STRZ_OPT";

/// The flags that change nothing that a script could rely on.
#[derive(Debug, Parser)]
#[command(name = NAME, args_override_self = true, disable_help_flag = true)]
pub struct Defaults {
    #[command(flatten)]
    pub compression: Compression,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    messages: Messages,
    #[arg(long)]
    verify: bool,
    /// The variable's name and its words.
    #[arg(skip)]
    pub words: Vec<OsString>,
}

impl Defaults {
    /// `None` if the variable is not set.
    pub fn read() -> Result<Option<Self>, Failure> {
        let Some(value) = std::env::var_os(NAME) else { return Ok(None) };
        let value = value.to_string_lossy();
        let words: Vec<OsString> =
            [NAME].into_iter().chain(value.split_ascii_whitespace()).map(Into::into).collect();
        match Self::try_parse_from(&words) {
            Ok(defaults) => Ok(Some(Self { words, ..defaults })),
            Err(error) => {
                let message = usage_error(&error, Self::command(), &words);
                let reason = message.lines().next().unwrap_or_default();
                Err(Failure::usage(format!(
                    "{NAME} takes only valid options for compression, resources and messages: {reason}"
                )))
            }
        }
    }

    /// Fills in what `flags` leave open. For output in `.bz2`, the options which that format lacks are left out,
    /// and so is `--long` beside a reference.
    pub fn complete(self, mut flags: Flags, format: Format) -> Flags {
        let mut compression =
            if format == Format::Bz2 { self.compression.for_bz2() } else { self.compression };
        compression.span = compression.span.filter(|_| flags.files.reference.is_none());
        flags.compression = flags.compression.or(compression);
        flags.resources.threads = flags.resources.threads.or(self.resources.threads);
        flags.resources.memory = flags.resources.memory.or(self.resources.memory);
        flags.files.verify |= self.verify && !flags.files.no_verify;
        let messages = &mut flags.messages;
        if !messages.verbose && !messages.quiet {
            (messages.verbose, messages.quiet) = (self.messages.verbose, self.messages.quiet);
        }
        if !messages.progress && !messages.no_progress {
            (messages.progress, messages.no_progress) = (self.messages.progress, self.messages.no_progress);
        }
        flags
    }
}
