//! Turns flags into settings, and refuses those that do not go together.

use super::compression::{Compression, Level};
use super::definition::{Flags, Messages, Modes};
use super::environment::Defaults;
use super::personality::Personality;
use super::settings::{Destination, Mode, Settings, Verbosity, Wishes};
use super::{habits, name_lists};
use crate::common::{reference, shown};
use crate::console::{Failure, Showing};
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;
use strz::tools::Naming;
use strz::{DecodeOptions, Format};

fn refuse_if(is_wrong: bool, message: &str) -> Result<(), Failure> {
    if is_wrong { Err(Failure::usage(message)) } else { Ok(()) }
}

pub fn resolve(
    mut flags: Flags,
    personality: Personality,
    arguments: &[OsString],
) -> Result<Settings, Failure> {
    let policies = personality.policies();
    let mode = mode_of(&flags.modes, personality)?;
    let encodes = mode.writes_compressed() || !mode.reads_compressed();
    let checks_level = encodes && policies.refuses_two_digits;
    if checks_level && flags.compression.level.0.is_some() {
        habits::refuse_foreign_level(arguments)?;
    }
    let defaults = Defaults::read()?;
    let default_format =
        policies.format.or(defaults.as_ref().and_then(|defaults| defaults.compression.format));
    let format = format_of(&flags, mode, default_format)?;
    if let Some(defaults) = defaults {
        if checks_level {
            habits::refuse_foreign_level(&defaults.words)?;
        }
        flags = defaults.complete(flags, format);
    }
    if flags.small {
        refuse_if(!personality.is_bzip2(), "-s goes only with bzip2's names; use -2 -T1")?;
        flags.compression.level = Level(Some(flags.compression.level.0.unwrap_or(9).min(2)));
        flags.compression.block_size = None;
        flags.resources.threads = Some(1);
    }
    let Flags { operands, files, compression, resources, messages, json, .. } = &flags;

    let threads = resources.threads.unwrap_or(0);
    let mut encode = compression.options().format(format).verify(files.verify).threads(threads);
    let mut decode = DecodeOptions::new().threads(threads);
    if let Some(bytes) = resources.memory {
        encode = encode.memory_limit(bytes);
        decode = decode.memory_limit(bytes);
    }
    let mut opened = None;
    if let Some(path) = files.reference.as_ref().filter(|_| !matches!(mode, Mode::List | Mode::Index)) {
        refuse_if(
            matches!(mode, Mode::Bench | Mode::Analyze),
            "--reference goes with neither --bench nor --analyze",
        )?;
        refuse_if(
            mode == Mode::Compress && compression.span.is_some(),
            "--long does not go with --reference, which finds its copies at any distance",
        )?;
        let reference = reference::open(path, &decode, resources.memory).map_err(Failure::usage)?;
        // What is recompressed becomes independent again.
        if mode == Mode::Compress {
            encode = encode.reference(reference.clone());
        }
        decode = decode.reference(reference.clone());
        opened = Some((path.clone(), reference));
    }
    let mut warnings = Vec::new();
    if encodes {
        habits::refuse_foreign_span(compression.span.unwrap_or(0))?;
        encode.validate()?;
        for (is_given, flag) in [(compression.rsyncable, "rsyncable"), (compression.searchable, "searchable")]
        {
            if is_given && compression.span.is_some() && !messages.quiet {
                warnings.push(format!(
                    "--{flag} has no effect with --long, whose blocks depend on those before them"
                ));
            }
        }
    }
    let flush_timeout = compression.flush_timeout.filter(|&time| time > 0).map(Duration::from_millis);
    refuse_if(cfg!(not(unix)) && flush_timeout.is_some(), "--flush-timeout works only on Unix")?;
    let has_report = matches!(mode, Mode::List | Mode::Bench | Mode::Analyze | Mode::Repair | Mode::Recover);
    refuse_if(*json && !has_report, "--json goes with --list, --bench, --analyze, --repair or --recover")?;

    let mut inputs = operands.clone();
    let has_lists = name_lists::add_listed(&mut inputs, files)?;
    let writes_to_stdout =
        files.stdout || (policies.prints_files && (!inputs.is_empty() || files.output.is_some()));
    let mut destination = destination_of(&flags, mode, inputs.len(), writes_to_stdout)?;
    refuse_if(
        policies.reserves_stdout && writes_to_stdout && (mode == Mode::Test || files.output.is_some()),
        "-c goes with neither -t nor -o",
    )?;
    // Someone who runs `strz -c FILE` at a terminal means "compress", but never that a file is replaced or removed.
    let means_compress = mode == Mode::Compress && !policies.reserves_stdout && !files.force;
    let avoids_the_terminal =
        means_compress && writes_to_stdout && files.output.is_none() && io::stdout().is_terminal();
    if avoids_the_terminal {
        destination = Destination::Beside;
    }
    let shows_text = matches!(mode, Mode::Decompress | Mode::Print | Mode::Range(_))
        && (destination == Destination::Stdout || inputs.is_empty());
    if inputs.is_empty() && !has_lists && mode != Mode::Bench {
        inputs.push(PathBuf::from("-"));
    }

    let is_part = matches!(mode, Mode::Range(_));
    let removes_input = (files.rm || policies.removes_input) && !files.keep && !writes_to_stdout && !is_part;
    let writes_elsewhere = destination != Destination::Beside;
    Ok(Settings {
        mode,
        inputs,
        walks_folders: files.recursive,
        destination,
        avoids_the_terminal,
        format,
        encode,
        decode,
        reference: opened,
        threads,
        memory: resources.memory,
        wishes: wishes_of(compression),
        links_blocks: compression.span.is_some(),
        compares_modes: compression.codec.is_none() && !compression.has_preset() && format == Format::Strz,
        flush_timeout,
        removes_input,
        replaces_input: (removes_input || files.force) && !files.keep,
        verifies_before_removal: !files.no_verify,
        overwrites: files.force,
        takes_any_file: files.force,
        compresses_twice: !policies.never_compresses_twice && (files.force || writes_elsewhere),
        copies_plain_input: files.force,
        recovers_any_amount: files.force,
        syncs: !files.no_sync,
        makes_holes: !files.no_sparse
            && matches!(mode, Mode::Decompress | Mode::Print | Mode::Range(_) | Mode::Recover),
        policies,
        verbosity: match messages {
            Messages { verbose: true, .. } => Verbosity::Verbose,
            Messages { quiet: true, .. } => Verbosity::Quiet,
            _ => Verbosity::Normal,
        },
        progress: progress_of(messages, shows_text),
        reports_json: *json,
        warnings,
    })
}

fn mode_of(modes: &Modes, personality: Personality) -> Result<Mode, Failure> {
    let named = [
        (modes.compress, Mode::Compress),
        (modes.recompress, Mode::Recompress),
        (modes.test, Mode::Test),
        (modes.list, Mode::List),
        (modes.index, Mode::Index),
        (modes.repair, Mode::Repair),
        (modes.recover, Mode::Recover),
        (modes.bench, Mode::Bench),
        (modes.analyze, Mode::Analyze),
    ];
    match (named.into_iter().find(|&(is_given, _)| is_given), modes.range) {
        (Some(_), Some(_)) => Err(Failure::usage("--range goes with -d")),
        (Some((_, mode)), None) => Ok(mode),
        (None, Some(range)) => Ok(Mode::Range(range)),
        (None, None) if !modes.decompress => Ok(Mode::Compress),
        (None, None) if personality == Personality::Strzcat => Ok(Mode::Print),
        (None, None) => Ok(Mode::Decompress),
    }
}

fn format_of(flags: &Flags, mode: Mode, default: Option<Format>) -> Result<Format, Failure> {
    let output = flags.files.output.as_deref().unwrap_or(Path::new(""));
    match (flags.compression.format, Naming::of(output)) {
        (Some(format), _) | (None, Naming::Own(format)) => Ok(format),
        (None, naming) if naming != Naming::Plain && mode.writes_compressed() => {
            Err(Failure::usage(format!(
                "{} is named as a format that strz does not write; choose another name, or give --format",
                shown(output)
            )))
        }
        (None, _) => Ok(default.unwrap_or_default()),
    }
}

fn destination_of(
    flags: &Flags,
    mode: Mode,
    input_count: usize,
    writes_to_stdout: bool,
) -> Result<Destination, Failure> {
    let files = &flags.files;
    if let Some(folder) = &files.output_dir {
        let converts = mode.writes_compressed() || mode == Mode::Decompress;
        refuse_if(
            !converts || writes_to_stdout || files.output.is_some(),
            "--output-dir goes with -z, -d or --recompress, and not with -c, -o or --range",
        )?;
        return Ok(Destination::Folder(folder.clone()));
    }
    let Some(output) = &files.output else {
        let prints = writes_to_stdout || matches!(mode, Mode::Range(_));
        return Ok(if prints { Destination::Stdout } else { Destination::Beside });
    };
    refuse_if(input_count > 1 || files.recursive, "-o names the output of one input")?;
    refuse_if(
        matches!(mode, Mode::List | Mode::Bench | Mode::Analyze),
        "reports go to standard output, not to -o",
    )?;
    Ok(if output == Path::new("-") { Destination::Stdout } else { Destination::Named(output.clone()) })
}

fn wishes_of(compression: &Compression) -> Wishes {
    // Level 9 is the default, and people add it to ask for the most.
    let level = compression.level.0.filter(|&level| level < 9 && !compression.has_preset());
    let has_independent_blocks = compression.span.is_none();
    Wishes {
        codec: compression.codec,
        block_size: compression.block_size.or(level.map(|level| u64::from(level) * 100_000)),
        parity: compression.parity,
        search_index: compression.searchable && has_independent_blocks,
        rsyncable: compression.rsyncable && has_independent_blocks,
        no_fields: compression.no_fields,
    }
}

fn progress_of(messages: &Messages, shows_text: bool) -> Showing {
    // Decompressed text on the same terminal would run into the bar.
    let has_room_for_a_bar = io::stderr().is_terminal() && !(shows_text && io::stdout().is_terminal());
    if has_room_for_a_bar && (messages.progress || !(messages.no_progress || messages.quiet)) {
        Showing::Bar
    } else if messages.progress {
        Showing::Lines
    } else {
        Showing::Nothing
    }
}
