//! The work on one input, and what there is to say about it.

use crate::common::{describe_trailing, shown};
use crate::console::Console;
use crate::failure::Failure;
use crate::files::group_sync::GroupSync;
use crate::files::input::{Impatient, InputFile, require_plain_file};
use crate::files::names;
use crate::files::output::{Existing, Output, Target};
use crate::files::removal::Removal;
use crate::inputs::Item;
use crate::personality::is_bzip2;
use crate::settings::{Mode, Settings};
use crate::targets::{self, Protected};
use std::io::{self, BufRead, IsTerminal, Write};
use std::path::Path;
use strz::{DecodeOptions, Decoder, Options, TrailingData};

pub struct Job<'a> {
    pub settings: &'a Settings,
    pub console: &'a Console,
    /// The input's name in reports.
    pub name: String,
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    item: &'a Item,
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
        item: &'a Item,
    ) -> Self {
        Self {
            settings,
            console,
            name: item.name(),
            path: item.path.as_deref(),
            item,
            protected,
            group_sync: None,
            removal: None,
            encode: &settings.encode,
            decode: &settings.decode,
            memory: settings.flags.memory,
            notes: Vec::new(),
            held_output: None,
        }
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        if !self.settings.flags.quiet {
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
        self.path.map_or_else(|| self.name.clone(), crate::report::json_name)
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
        let Settings { mode, flags, format, .. } = self.settings;
        let path = match (mode, &flags.output, self.path) {
            (Mode::Test, ..) => return Ok(Target::Nowhere),
            (_, Some(output), _) if output != Path::new("-") => return Ok(Target::Named(output.clone())),
            (_, None, None) if flags.output_dir.is_some() => {
                return Err(Failure::usage("has no name that --output-dir could use"));
            }
            (_, Some(_), _) | (_, None, None) => return Ok(Target::Stdout),
            (_, None, Some(path)) => path,
        };
        let is_named_compressed = *mode == Mode::Compress && names::is_named_as(path, *format);
        if is_named_compressed && (is_bzip2() || !(flags.force || flags.stdout || flags.output_dir.is_some()))
        {
            return Err(Failure::usage(format!("is already named as a .{format} file")));
        }
        // Someone who runs `strz -c FILE` at a terminal means "compress", but never that a file is replaced or removed.
        let means_compress =
            *mode == Mode::Compress && !is_bzip2() && !flags.force && io::stdout().is_terminal();
        if flags.stdout && !means_compress {
            return Ok(Target::Stdout);
        }
        if !flags.force {
            require_plain_file(path)?;
        }
        if !mode.writes_compressed() && names::original(path).is_some_and(|name| name.as_os_str().is_empty())
        {
            return Err(Failure::usage("has no name before its extension"));
        }
        let name = targets::name(self.settings, path, self.item.depth);
        if flags.stdout {
            self.warn(format!("standard output is a terminal, so the output is {}", shown(&name)));
        } else if !mode.writes_compressed() && names::original(path).is_none() {
            self.warn(format!("the extension is unknown, so the output is {}", shown(&name)));
        }
        if *mode == Mode::Recompress && name == path {
            return match self.settings.replaces_in_place() {
                true => Ok(Target::Input),
                false => Err(Failure::usage(
                    "would be replaced by its output; use --rm or -f to allow that, or -o",
                )),
            };
        }
        self.protected.check(&name, path)?;
        let is_exposed = targets::prepare_folders(self.settings, self.item, path, &name)?;
        Ok(if is_exposed { Target::Exposed(name) } else { Target::Beside(name) })
    }

    pub fn open_output(&self, target: &Target, input: &InputFile) -> Result<Option<Output>, Failure> {
        let Settings { mode, flags, .. } = self.settings;
        let existing = if flags.force { Existing::Overwrite } else { Existing::Keep };
        let mut output = Output::open(target, input, existing)?;
        if let Some(output) = &mut output
            && matches!(mode, Mode::Decompress | Mode::Recover)
            && !flags.no_sparse
        {
            output.allow_holes();
        }
        output.iter_mut().filter(|_| flags.no_sync).for_each(Output::skip_syncing);
        Ok(output)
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

/// [`io::copy`] without its extra buffer.
pub fn copy_all(reader: &mut impl BufRead, output: &mut dyn Write) -> io::Result<()> {
    loop {
        let chunk = match reader.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok([]) => return Ok(()),
            chunk => chunk?,
        };
        output.write_all(chunk)?;
        let len = chunk.len();
        reader.consume(len);
    }
}

/// Copies all that `decoder` yields. It passes on `WouldBlock` only once it has given out every block that it has.
pub fn copy_decoded(decoder: &mut Decoder<Impatient>, output: &mut dyn Write) -> io::Result<()> {
    loop {
        match copy_all(decoder, output) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => decoder.get_ref().wait(),
            result => return result,
        }
    }
}
