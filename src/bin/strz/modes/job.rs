//! The work on one input, and what there is to say about it.

use super::report::json_name;
use crate::common::{describe_trailing, shown};
use crate::console::{Console, Failure};
use crate::files::group_sync::GroupSync;
use crate::files::input::{InputFile, require_plain_file};
use crate::files::operands::Operand;
use crate::files::output::{Existing, Output, Target};
use crate::files::removal::Removal;
use crate::files::targets::{self, Protected};
use crate::files::{names, reference};
use crate::flags::{Destination, Mode, Settings, Verbosity};
use std::path::Path;
use strz::{DecodeOptions, Options, TrailingData};

pub struct Job<'a> {
    pub settings: &'a Settings,
    pub console: &'a Console,
    /// The input's name in reports.
    pub name: String,
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    pub operand: &'a Operand,
    pub protected: &'a Protected,
    /// If set, the input is not removed before this is finished, and `removal` is left for then.
    pub group_sync: Option<&'a GroupSync>,
    pub removal: Option<Removal>,
    pub encode: &'a Options,
    pub decode: &'a DecodeOptions,
    /// The limit that both have.
    pub memory: Option<u64>,
    /// Lines for standard error.
    pub notes: Vec<String>,
    /// If set, it takes what is meant for standard output.
    pub held_output: Option<Vec<u8>>,
}

impl<'a> Job<'a> {
    pub fn new(
        settings: &'a Settings,
        console: &'a Console,
        protected: &'a Protected,
        operand: &'a Operand,
    ) -> Self {
        Self {
            settings,
            console,
            name: operand.name(),
            path: operand.path.as_deref(),
            operand,
            protected,
            group_sync: None,
            removal: None,
            encode: &settings.encode,
            decode: &settings.decode,
            memory: settings.memory,
            notes: Vec::new(),
            held_output: None,
        }
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        if self.settings.verbosity != Verbosity::Quiet {
            self.notes.push(message.into());
        }
    }

    /// Warns of bytes after the contents, if there are any.
    pub fn warn_of_trailing(&mut self, trailing: Option<TrailingData>) {
        if let Some(rest) = trailing {
            self.warn(describe_trailing(rest));
        }
    }

    /// The input's name in JSON.
    pub fn json_name(&self) -> String {
        self.path.map_or_else(|| self.name.clone(), json_name)
    }

    pub fn open_input(&self) -> Result<InputFile<'a>, Failure> {
        let input = InputFile::open(self.path, self.console)?;
        if self.settings.mode.reads_compressed() {
            input.refuse_terminal()?;
        }
        Ok(input)
    }

    /// Decides where the output goes. It comes before [`Self::open_input`], which may wait on a FIFO.
    pub fn choose_target(&mut self) -> Result<Target, Failure> {
        let settings = self.settings;
        let path = match (settings.mode, &settings.destination, self.path) {
            (Mode::Test, ..) => return Ok(Target::Nowhere),
            (_, Destination::Named(output), _) => return Ok(Target::Named(output.clone())),
            (_, Destination::Folder(_), None) => {
                return Err(Failure::usage("has no name that --output-dir could use"));
            }
            (.., None) => return Ok(Target::Stdout),
            (.., Some(path)) => path,
        };
        if targets::is_refused_by_name(settings, path) {
            return Err(Failure::usage(format!("is already named as a .{} file", settings.format)));
        }
        if settings.destination == Destination::Stdout {
            return Ok(Target::Stdout);
        }
        if !settings.takes_any_file {
            require_plain_file(path, settings.policies.minds_hard_links)?;
        }
        let name = targets::name(settings, path, self.operand.depth);
        if settings.avoids_the_terminal {
            self.warn(format!("standard output is a terminal, so the output is {}", shown(&name)));
        } else if !settings.mode.writes_compressed() {
            match names::original(path, settings.policies.extensions) {
                None => self.warn(format!("the extension is unknown, so the output is {}", shown(&name))),
                Some(original) if original.as_os_str().is_empty() => {
                    return Err(Failure::usage("has no name before its extension"));
                }
                Some(_) => {}
            }
        } else if name == path && settings.replaces_input {
            return Ok(Target::Input);
        } else if name == path {
            return Err(Failure::usage(
                "would be replaced by its output; use --rm or -f to allow that, or -o",
            ));
        }
        self.protected.check(&name, path)?;
        let is_exposed = targets::prepare_folders(settings, self.operand, path, &name)?;
        Ok(if is_exposed { Target::Exposed(name) } else { Target::Beside(name) })
    }

    pub fn open_output(&self, target: &Target, input: &InputFile) -> Result<Option<Output>, Failure> {
        let settings = self.settings;
        reference::refuse_as_output(settings, target, input)?;
        let existing = match (settings.overwrites, settings.policies.minds_hard_links) {
            (false, _) => Existing::Keep,
            (true, false) => Existing::Overwrite,
            (true, true) => Existing::OverwriteHardLink,
        };
        let Some(mut output) = Output::open(target, input, existing)? else { return Ok(None) };
        if settings.makes_holes {
            output.allow_holes();
        }
        if !settings.syncs {
            output.skip_syncing();
        }
        Ok(Some(output))
    }

    /// Ends `output` with `commit`, and keeps later outputs from replacing it.
    pub fn commit(
        &mut self,
        output: Output,
        commit: fn(Output) -> Result<Option<String>, Failure>,
    ) -> Result<(), Failure> {
        let made = output.is_new_file().then(|| output.path().to_owned());
        if let Some(warning) = commit(output)? {
            self.warn(warning);
        }
        if let Some((made, input)) = made.zip(self.path) {
            self.protected.add(&made, input);
        }
        Ok(())
    }
}
