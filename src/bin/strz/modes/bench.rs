//! `--bench`: each codec and each mode on each file, in memory.

use super::report::{grouped, json_name, print, print_json, ratio};
use crate::common::escape;
use crate::console::{Console, Failure, Status};
use crate::files::input::InputFile;
use crate::files::operands::Operand;
use crate::flags::Settings;
use serde_json::{Value, json};
use std::io::{ErrorKind, Read};
use std::time::{Duration, Instant};
use strz::tools::{memory::Lease, samples};
use strz::{Codec, DecodeOptions, Options};

/// Quick work is repeated for about this long, and the best time counts.
const MEASURING_TIME: Duration = Duration::from_millis(50);
const SAMPLE_LEN: usize = 1_800_000;
const DEFAULT_MODE: &str = "default";
/// A slower mode is worth its cost if it saves so many percent against the modes before it.
const WORTHWHILE_PERCENT: u64 = 10;
/// Unless told otherwise, cm gets the blocks that `--max` gives it.
const CM_BLOCK_SIZE: usize = 16 << 20;

#[derive(Clone, Copy, Default)]
struct Measure {
    original: u64,
    compressed: u64,
    compressing: Duration,
    decompressing: Duration,
}

/// A row of the table.
struct Contender {
    /// Either "codec" or "mode".
    kind: &'static str,
    name: &'static str,
    options: Options,
    /// The figures of the last file, and of all so far.
    last: Measure,
    total: Measure,
}

fn best_time(work: impl Fn() -> strz::Result<Vec<u8>>) -> strz::Result<(Vec<u8>, Duration)> {
    let (began, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let start = Instant::now();
        let result = work()?;
        best = best.min(start.elapsed());
        if began.elapsed() >= MEASURING_TIME {
            return Ok((result, best));
        }
    }
}

impl Contender {
    fn measure(&mut self, data: &[u8], decode: &DecodeOptions) -> Result<(), Failure> {
        let (packed, compressing) = best_time(|| self.options.compress(data))?;
        let (back, decompressing) = best_time(|| decode.decompress(&packed))?;
        if back != data {
            return Err(Failure::Message(Status::Internal, format!("{} gave other data back", self.name)));
        }
        let (original, compressed) = (data.len() as u64, packed.len() as u64);
        self.last = Measure { original, compressed, compressing, decompressing };
        Ok(())
    }
}

fn contenders(settings: &Settings) -> Vec<Contender> {
    let mut all = Vec::new();
    let mut add = |kind, name, options| {
        all.push(Contender { kind, name, options, last: Measure::default(), total: Measure::default() });
    };
    if !settings.compares_modes {
        add("codec", settings.encode.resolved_codec().name(), settings.encode.clone());
        return all;
    }
    for codec in [Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm] {
        let mut options = settings.encode.clone().codec(codec);
        if codec == Codec::Cm && settings.wishes.block_size.is_none() {
            options = options.block_size(CM_BLOCK_SIZE);
        }
        // Under --fields, the codecs that cannot have them run without.
        add("codec", codec.name(), if options.validate().is_ok() { options } else { options.fields(false) });
    }
    for (name, mut options) in [
        (DEFAULT_MODE, Options::new()),
        ("--long", Options::new().long()),
        ("--max", Options::max()),
        ("--extreme", Options::extreme()),
    ] {
        if let Some(bytes) = settings.memory {
            options = options.memory_limit(bytes);
        }
        add("mode", name, options.threads(settings.threads));
    }
    all
}

struct Bench<'a> {
    settings: &'a Settings,
    contenders: Vec<Contender>,
    files: Vec<Value>,
}

impl Bench<'_> {
    fn measure_operand(&mut self, operand: &Operand, console: &Console) -> Result<(), Failure> {
        operand.require_found()?;
        let mut data = Vec::new();
        if let Err(error) = InputFile::open(operand.path.as_deref(), console)?.read_to_end(&mut data) {
            if error.kind() != ErrorKind::OutOfMemory {
                return Err(error.into());
            }
            let need = (3 * operand.len().unwrap_or(data.len() as u64)).div_ceil(1_000_000);
            return Err(Failure::usage(format!("measuring it needs {need} MB of memory or more")));
        }
        self.measure(&operand.path.as_deref().map_or(operand.name(), json_name), &data)
    }

    fn measure(&mut self, name: &str, data: &[u8]) -> Result<(), Failure> {
        // The data, what it is packed to, and what that is unpacked to; the last two grow by steps.
        let _for_the_copies = Lease::of(4 * data.len() as u64);
        let mut index = 0;
        while let Some(contender) = self.contenders.get_mut(index) {
            match contender.measure(data, &self.settings.decode) {
                // A mode that does not fit in memory is no choice here.
                Err(Failure::Shortage(_)) if contender.kind == "mode" => _ = self.contenders.remove(index),
                Err(failure) => return Err(failure),
                Ok(()) => index += 1,
            }
        }
        for Contender { last, total, .. } in &mut self.contenders {
            total.original += last.original;
            total.compressed += last.compressed;
            total.compressing += last.compressing;
            total.decompressing += last.decompressing;
        }
        let (table, [results, modes]) = self.report(&escape(name.as_bytes()), |contender| contender.last);
        self.files.push(json!({"file": name, "results": results, "modes": modes}));
        if self.settings.reports_json { Ok(()) } else { print(&table) }
    }

    /// The table, and the JSON of the codecs and of the modes.
    fn report(&self, title: &str, measure_of: fn(&Contender) -> Measure) -> (String, [Vec<Value>; 2]) {
        let mut table = format!("{title}: {} bytes\n", grouped(measure_of(&self.contenders[0]).original));
        table += "                         size    ratio  bits/byte       compress     decompress\n";
        let mut rows = [Vec::new(), Vec::new()];
        for contender @ Contender { kind, name, .. } in &self.contenders {
            let Measure { original, compressed, compressing, decompressing } = measure_of(contender);
            let times = [compressing, decompressing].map(|time| time.as_secs_f64().max(1e-9));
            let [writing, reading] = times.map(|seconds| original as f64 / seconds);
            let bits = if original == 0 { 0.0 } else { 8.0 * ratio(compressed, original) };
            let (ratio, size) = (ratio(original, compressed), grouped(compressed));
            let flags = if *kind == "codec" { format!("--codec {name}") } else { name.to_string() };
            table += &format!("  {flags:15} {size:>11} {ratio:8.3} {bits:10.3} {:9.1} MB/s", writing / 1e6);
            table += &format!(" {:9.1} MB/s\n", reading / 1e6);
            rows[usize::from(*kind == "mode")].push(json!({
                *kind: name,
                "original_size": original,
                "compressed_size": compressed,
                "ratio": ratio,
                "bits_per_byte": bits,
                "compress_bytes_per_second": writing.round(),
                "decompress_bytes_per_second": reading.round(),
            }));
        }
        (table + "\n", rows)
    }

    /// The default, and the mode that suits. It goes by sizes alone, so that a busy machine gives the same answer.
    fn choose(&self) -> Option<[&Contender; 2]> {
        let mut modes = self.contenders.iter().filter(|contender| contender.kind == "mode");
        let default = modes.next().filter(|first| first.name == DEFAULT_MODE && first.total.original > 0)?;
        let mut best = default;
        for mode in modes {
            if 100 * mode.total.compressed <= (100 - WORTHWHILE_PERCENT) * best.total.compressed {
                best = mode;
            }
        }
        Some([default, best])
    }

    fn finish(&self) -> Result<(), Failure> {
        let (table, [totals, modes]) = self.report("Total", |contender| contender.total);
        if self.settings.reports_json {
            let (files, suggested) = (&self.files, self.choose().map(|[_, best]| best.name));
            let report =
                json!({"files": files, "totals": totals, "modes": modes, "suggested_mode": suggested});
            return print_json(&report);
        }
        if self.files.len() > 1 {
            print(&table)?;
        }
        let Some([default, Contender { name, total, .. }]) = self.choose() else { return Ok(()) };
        if *name == DEFAULT_MODE {
            return print("The default suits this data: no slower mode makes it much smaller.\n");
        }
        let size = ratio(total.compressed, default.total.compressed);
        let time = total.compressing.div_duration_f64(default.total.compressing);
        print(&format!(
            "{name} suits this data: {size:.2} of the default's size, in {time:.1} times its time.\n"
        ))
    }
}

pub fn run(settings: &Settings, operands: &[Operand]) -> Status {
    let mut bench = Bench { settings, contenders: contenders(settings), files: Vec::new() };
    let (console, mut status) = (Console::plain(), Status::Success);
    if settings.inputs.is_empty() {
        let makers = [samples::prose, samples::log, samples::signal];
        for (name, make) in ["prose", "log", "signal"].into_iter().zip(makers) {
            let measured = bench.measure(&format!("(built-in {name})"), &make(1, SAMPLE_LEN));
            status = status.max(console.settle(None, measured));
        }
    }
    for operand in operands {
        status = status.max(console.settle(Some(&operand.name()), bench.measure_operand(operand, &console)));
    }
    status.max(console.settle(None, bench.finish()))
}
