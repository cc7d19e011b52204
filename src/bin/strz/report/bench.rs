//! `--bench`: each codec and each mode on each file, in memory.

use super::{grouped, print, print_json, ratio};
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::files::input::InputFile;
use crate::inputs;
use crate::settings::Settings;
use serde_json::{Value, json};
use std::io::Read;
use std::time::{Duration, Instant};
use strz::tools::samples;
use strz::{Codec, DecodeOptions, Format, Options};

/// Quick work is repeated for about this long, and the best time counts.
const MEASURING_TIME: Duration = Duration::from_millis(50);
const SAMPLE_LEN: usize = 1_800_000;

#[derive(Clone, Copy, Default)]
struct Measure {
    original: u64,
    compressed: u64,
    compressing: Duration,
    decompressing: Duration,
}

impl Measure {
    fn add(&mut self, other: Self) {
        self.original += other.original;
        self.compressed += other.compressed;
        self.compressing += other.compressing;
        self.decompressing += other.decompressing;
    }

    /// Ratio, bits per byte, and the two speeds in bytes per second.
    fn figures(&self) -> [f64; 4] {
        let speed = |time: Duration| self.original as f64 / time.as_secs_f64().max(1e-9);
        let bits = if self.original == 0 { 0.0 } else { 8.0 * ratio(self.compressed, self.original) };
        [ratio(self.original, self.compressed), bits, speed(self.compressing), speed(self.decompressing)]
    }

    fn to_json(self, key: &str, name: &str) -> Value {
        let [ratio, bits, compressing, decompressing] = self.figures();
        json!({
            key: name,
            "original_size": self.original,
            "compressed_size": self.compressed,
            "ratio": ratio,
            "bits_per_byte": bits,
            "compress_bytes_per_second": compressing.round(),
            "decompress_bytes_per_second": decompressing.round(),
        })
    }

    fn to_row(self, name: &str) -> String {
        let ([ratio, bits, compressing, decompressing], size) = (self.figures(), grouped(self.compressed));
        format!(
            "  {name:12} {size:>14} {ratio:8.3} {bits:10.3} {:9.1} MB/s {:9.1} MB/s\n",
            compressing / 1e6,
            decompressing / 1e6
        )
    }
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

struct Contender {
    name: &'static str,
    options: Options,
    /// The figures of the last file, and of all so far.
    last: Measure,
    total: Measure,
}

impl Contender {
    fn new((name, options): (&'static str, Options)) -> Self {
        Self { name, options, last: Measure::default(), total: Measure::default() }
    }

    fn measure(&mut self, data: &[u8], decode: &DecodeOptions) -> Result<(), Failure> {
        let (packed, compressing) = best_time(|| self.options.compress(data))?;
        let (back, decompressing) = best_time(|| decode.decompress(&packed))?;
        if back != data {
            return Err(Failure::Message(
                Status::Internal,
                format!("{} did not give the data back", self.name),
            ));
        }
        self.last = Measure {
            original: data.len() as u64,
            compressed: packed.len() as u64,
            compressing,
            decompressing,
        };
        Ok(())
    }
}

struct Bench<'a> {
    settings: &'a Settings,
    /// The codecs, and the modes that people choose among.
    codecs: Vec<Contender>,
    modes: Vec<Contender>,
    files: Vec<Value>,
}

impl Bench<'_> {
    fn measure_file(&mut self, name: &str, data: &[u8]) -> Result<(), Failure> {
        // The data, what it is packed to, and what that is unpacked to; the last two grow by steps.
        let _for_the_copies = strz::tools::memory::Lease::of(4 * data.len() as u64);
        self.codecs.iter_mut().try_for_each(|codec| codec.measure(data, &self.settings.decode))?;
        let mut index = 0;
        while let Some(mode) = self.modes.get_mut(index) {
            match mode.measure(data, &self.settings.decode) {
                // A mode that does not fit in memory is no choice here.
                Err(Failure::Shortage(_)) => _ = self.modes.remove(index),
                result => index += result.map(|()| 1)?,
            }
        }
        self.codecs
            .iter_mut()
            .chain(&mut self.modes)
            .for_each(|contender| contender.total.add(contender.last));
        let [results, modes] =
            self.report(&crate::common::escape(name.as_bytes()), |contender| contender.last)?;
        self.files.push(json!({"file": name, "results": results, "modes": modes}));
        Ok(())
    }

    /// Prints a table, unless JSON is wanted, and returns the JSON of the codecs and of the modes.
    fn report(&self, title: &str, measure: fn(&Contender) -> Measure) -> Result<[Value; 2], Failure> {
        let kinds = [("codec", &self.codecs), ("mode", &self.modes)];
        if !self.settings.flags.json {
            let mut table = format!("{title}: {} bytes\n", grouped(measure(&self.codecs[0]).original));
            for (kind, contenders) in kinds.iter().filter(|(_, contenders)| !contenders.is_empty()) {
                table += &format!(
                    "  {kind:12} {:>14} {:>8} {:>10} {:>14} {:>14}\n",
                    "size", "ratio", "bits/byte", "compress", "decompress"
                );
                table.extend(contenders.iter().map(|contender| measure(contender).to_row(contender.name)));
            }
            print(&(table + "\n"))?;
        }
        Ok(kinds.map(|(kind, contenders)| {
            contenders.iter().map(|contender| measure(contender).to_json(kind, contender.name)).collect()
        }))
    }

    fn finish(self) -> Result<(), Failure> {
        let [totals, modes] = self.report("Total, every round trip verified", |contender| contender.total)?;
        let choice = choose(&self.modes);
        if self.settings.flags.json {
            let suggested = choice.map(|mode| mode.name);
            return print_json(
                &json!({"files": self.files, "totals": totals, "modes": modes, "suggested_mode": suggested}),
            );
        }
        let Some(Contender { name, total, .. }) = choice else { return Ok(()) };
        let default = self.modes[0].total;
        if *name == DEFAULT_MODE {
            return print("The default suits this data: no slower mode makes it much smaller.\n");
        }
        let (size, time) = (
            ratio(total.compressed, default.compressed),
            total.compressing.div_duration_f64(default.compressing),
        );
        print(&format!(
            "{name} suits this data: {size:.2} of the default's size, written in {time:.1} times its time.\n"
        ))
    }
}

const DEFAULT_MODE: &str = "default";

/// A mode's flags, its options, and how many percent it must save against the modes before it to be worth its cost.
type Mode = (&'static str, fn() -> Options, u64);

const MODES: [Mode; 5] = [
    (DEFAULT_MODE, Options::new, 0),
    ("--fields", || Options::new().fields(true), 5),
    ("--long", || Options::new().long(), 10),
    ("--max", Options::max, 10),
    ("--extreme", Options::extreme, 10),
];

/// It goes by sizes alone, so that a busy machine gives the same answer.
fn choose(modes: &[Contender]) -> Option<&Contender> {
    modes.first().filter(|first| first.name == DEFAULT_MODE && first.total.original > 0)?;
    modes.iter().reduce(|best, mode| {
        let percent = MODES.iter().find(|(name, ..)| *name == mode.name).map_or(0, |&(.., percent)| percent);
        if 100 * mode.total.compressed <= (100 - percent) * best.total.compressed { mode } else { best }
    })
}

/// There are none if a codec or `.bz2` is asked for.
fn modes(settings: &Settings) -> Vec<(&'static str, Options)> {
    let with_limits = |(name, options, _): Mode| {
        (
            name,
            settings
                .flags
                .memory
                .into_iter()
                .fold(options().threads(settings.flags.threads), Options::memory_limit),
        )
    };
    let is_open = settings.codec.is_none() && settings.format == Format::Strz;
    MODES.into_iter().filter(|_| is_open).map(with_limits).collect()
}

fn codecs(settings: &Settings) -> Vec<(&'static str, Options)> {
    let with_codec = |codec: Codec| {
        let options = settings.encode.clone().codec(codec);
        // Under --fields, the codecs that cannot have them run without.
        (codec.name(), if options.validate().is_ok() { options } else { options.fields(false) })
    };
    match (settings.codec, settings.format) {
        (None, Format::Strz) => {
            let (name, mut cm) = with_codec(Codec::Cm);
            // Unless told otherwise, cm gets the blocks that --max gives it.
            if settings.block_size.is_none() {
                cm = cm.block_size(strz::tools::MAX_PRESET_BLOCK_SIZE);
            }
            [Codec::Bwt, Codec::Lz77, Codec::Lzw].map(with_codec).into_iter().chain([(name, cm)]).collect()
        }
        (codec, _) => vec![with_codec(codec.unwrap_or_default())],
    }
}

pub fn run(settings: &Settings) -> Status {
    let [codecs, modes] =
        [codecs, modes].map(|kind| kind(settings).into_iter().map(Contender::new).collect());
    let mut bench = Bench { settings, codecs, modes, files: Vec::new() };
    let (console, mut status) = (Console::plain(), Status::Success);
    if settings.flags.files.is_empty() {
        for (name, sample) in
            ["prose", "log", "signal"].into_iter().zip([samples::prose, samples::log, samples::signal])
        {
            status = status.max(
                console
                    .settle(None, bench.measure_file(&format!("(built-in {name})"), &sample(1, SAMPLE_LEN))),
            );
        }
    } else {
        for item in inputs::walked(&settings.flags.files, |_| true) {
            let (name, mut data) = (item.name(), Vec::new());
            let read = item.checked_path().and_then(|path| {
                InputFile::open(path, &console)?.read_to_end(&mut data).map_err(|error| match error.kind() {
                    std::io::ErrorKind::OutOfMemory => {
                        let need = (3 * item.len().unwrap_or(data.len() as u64)).div_ceil(1_000_000);
                        Failure::usage(format!("measuring it needs {need} MB of memory or more"))
                    }
                    _ => error.into(),
                })
            });
            status = status.max(console.settle(
                Some(&name),
                read.and_then(|_| {
                    bench.measure_file(&item.path.as_deref().map_or(name.clone(), super::json_name), &data)
                }),
            ));
        }
    }
    status.max(console.settle(None, bench.finish()))
}
