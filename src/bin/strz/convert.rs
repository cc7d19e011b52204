//! Compresses, decompresses or tests one input.

use crate::common::shown;
use crate::console::Console;
use crate::failure::Failure;
use crate::files::input::{Input, require_plain_file};
use crate::files::names;
use crate::files::output::{Output, Policy};
use crate::personality::is_bzip2;
use crate::settings::{Mode, Settings};
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use strz::{DecodeOptions, Decoder, Encoder, Format, Options};

/// Where an input's output goes.
#[derive(Debug)]
pub enum Target {
    Nowhere,
    Stdout,
    /// A path that the user gave.
    Named(PathBuf),
    /// A path made from the input's.
    Beside(PathBuf),
}

/// The work on one input, and what there is to say about it.
pub struct Job<'a> {
    pub settings: &'a Settings,
    pub console: &'a Console,
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    pub encode: &'a Options,
    pub decode: &'a DecodeOptions,
    /// Lines for standard error.
    pub notes: Vec<String>,
    /// If set, it takes what is meant for standard output.
    pub held_output: Option<Vec<u8>>,
}

impl Job<'_> {
    pub fn warn(&mut self, message: impl Into<String>) {
        if !self.settings.flags.quiet {
            self.notes.push(message.into());
        }
    }

    /// `name` is the input's, for reports.
    pub fn run(&mut self, name: &str) -> Result<(), Failure> {
        let settings = self.settings;
        let target = self.target()?;
        let mut input = Input::open(self.path, self.console)?;
        if settings.mode != Mode::Compress {
            input.refuse_terminal()?;
        }
        let Some(mut output) = self.open_output(&target, &input)? else {
            return self.run_without_output(&mut input);
        };
        if settings.mode == Mode::Recover {
            return crate::recover::run(self, name, input, output, &target);
        }
        let is_whole = if settings.mode == Mode::Compress {
            output.refuse_terminal()?;
            self.compress(&mut input, &mut output).map(|()| true)?
        } else if let Some(range) = settings.flags.range {
            range.copy(&mut input, self.decode, &mut output).map(|()| false)?
        } else {
            self.decompress(
                &mut input,
                &mut output,
                settings.flags.force && (is_bzip2() || matches!(target, Target::Stdout)),
            )?
        };

        let written = output.bytes_written;
        let to_remove = self.path.filter(|_| settings.removes_input && !matches!(target, Target::Stdout));
        let is_replaced = is_whole && output.is_new_file() && input.metadata.is_file();
        let like = self.path.map(|_| &input.metadata);
        if let Some(warning) = output.commit(like, to_remove.is_some() && is_replaced)? {
            self.warn(warning);
        }
        match to_remove {
            Some(path) if is_replaced => input.remove(path)?,
            Some(_) => self.warn("kept, since the output does not replace it"),
            None => {}
        }
        self.summarize(input.bytes_read, written);
        Ok(())
    }

    /// Tests the input, or compresses it into `held_output`.
    fn run_without_output(&mut self, input: &mut Input) -> Result<(), Failure> {
        if let Some(mut held) = self.held_output.take() {
            self.compress(input, &mut held)?;
            self.summarize(input.bytes_read, held.len() as u64);
            self.held_output = Some(held);
        } else {
            self.decompress(input, &mut io::sink(), false)?;
            self.notes.extend(self.settings.flags.verbose.then(|| "ok".to_owned()));
        }
        Ok(())
    }

    fn target(&mut self) -> Result<Target, Failure> {
        let Settings { mode, flags, format, .. } = self.settings;
        let path = match (mode, &flags.output, self.path) {
            (Mode::Test, ..) => return Ok(Target::Nowhere),
            (_, Some(output), _) if output != Path::new("-") => return Ok(Target::Named(output.clone())),
            (_, Some(_), _) | (_, None, None) => return Ok(Target::Stdout),
            (_, None, Some(path)) => path,
        };
        let is_named_compressed = *mode == Mode::Compress && names::is_named_as(path, *format);
        if is_named_compressed && (is_bzip2() || !(flags.force || flags.stdout)) {
            return Err(Failure::usage(format!("is already named as a .{format} file")));
        }
        // Someone who runs `strz -c FILE` at a terminal means "compress".
        if flags.stdout && (is_bzip2() || *mode != Mode::Compress || !io::stdout().is_terminal()) {
            return Ok(Target::Stdout);
        }
        if !flags.force {
            require_plain_file(path)?;
        }
        if *mode != Mode::Compress {
            return Ok(Target::Beside(names::original(path).unwrap_or_else(|| {
                let name = names::with_suffix(path, "out");
                self.warn(format!("the extension is unknown, so the output is {}", shown(&name)));
                name
            })));
        }
        let name = names::with_suffix(path, format.name());
        if flags.stdout {
            self.warn(format!("standard output is a terminal, so the output is {}", shown(&name)));
        }
        Ok(Target::Beside(name))
    }

    fn open_output(&self, target: &Target, input: &Input) -> Result<Option<Output>, Failure> {
        let overwrites = self.settings.flags.force;
        let create = |path, follows_links| Output::create(path, input, Policy { overwrites, follows_links });
        match target {
            Target::Nowhere => Ok(None),
            Target::Stdout => {
                Output::stdout(Some(input)).map(|output| self.held_output.is_none().then_some(output))
            }
            Target::Named(path) => create(path, true).map(Some),
            Target::Beside(path) => create(path, false).map(Some),
        }
    }

    fn compress(&self, input: &mut Input, output: &mut dyn Write) -> Result<(), Failure> {
        let mut encoder = Encoder::with_options(output, self.encode)?;
        encoder.copy_from(input)?;
        Ok(encoder.finish().map(drop)?)
    }

    /// Returns whether the output stands for all of the input.
    fn decompress(
        &mut self,
        input: &mut Input,
        output: &mut dyn Write,
        copies_plain: bool,
    ) -> Result<bool, Failure> {
        let mut start = Vec::new();
        if copies_plain {
            input.take(Format::MAGIC_LEN as u64).read_to_end(&mut start)?;
            if Format::detect(&start).is_none() {
                return copy_all(&mut io::BufReader::with_capacity(1 << 16, start.chain(input)), output)
                    .map(|()| true);
            }
        }
        let mut decoder = Decoder::with_options(start.chain(input), self.decode);
        copy_all(&mut decoder, output)?;
        let Some(rest) = decoder.trailing_data() else { return Ok(true) };
        let advice =
            if rest.holds_blocks() { "; they hold compressed blocks, which --recover can read" } else { "" };
        self.warn(format!("ignored {} trailing bytes at byte {}{advice}", rest.size(), rest.offset()));
        Ok(false)
    }

    fn summarize(&mut self, read: u64, written: u64) {
        if self.settings.flags.verbose {
            let (plain, packed) =
                if self.settings.mode == Mode::Compress { (read, written) } else { (written, read) };
            let ratio = crate::report::ratio(plain, packed);
            self.notes.push(format!("{read} -> {written} bytes, ratio {ratio:.3}"));
        }
    }
}

/// [`io::copy`] without its extra buffer.
pub fn copy_all(reader: &mut impl BufRead, output: &mut dyn Write) -> Result<(), Failure> {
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
