//! `--bench`: each codec on each file, in memory.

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
use strz::{Codec, Format, Options};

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

    fn to_json(self, codec: &str) -> Value {
        let [ratio, bits, compressing, decompressing] = self.figures();
        json!({
            "codec": codec,
            "original_size": self.original,
            "compressed_size": self.compressed,
            "ratio": ratio,
            "bits_per_byte": bits,
            "compress_bytes_per_second": compressing.round(),
            "decompress_bytes_per_second": decompressing.round(),
        })
    }

    fn to_row(self, codec: &str) -> String {
        let ([ratio, bits, compressing, decompressing], size) = (self.figures(), grouped(self.compressed));
        format!(
            "  {codec:6} {size:>14} {ratio:8.3} {bits:10.3} {:9.1} MB/s {:9.1} MB/s\n",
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

struct Bench<'a> {
    settings: &'a Settings,
    /// Each contender's name, options and total.
    contenders: Vec<(&'static str, Options, Measure)>,
    files: Vec<Value>,
}

impl Bench<'_> {
    fn measure_file(&mut self, name: &str, data: &[u8]) -> Result<(), Failure> {
        // The data, what it is packed to, and what that is unpacked to; the last two grow by steps.
        let _for_the_copies = strz::tools::memory::Lease::of(4 * data.len() as u64);
        let mut measures = Vec::new();
        for (codec, options, _) in &self.contenders {
            let (packed, compressing) = best_time(|| options.compress(data))?;
            let (back, decompressing) = best_time(|| self.settings.decode.decompress(&packed))?;
            if back != data {
                return Err(Failure::Message(
                    Status::Internal,
                    format!("{codec} did not give the data back"),
                ));
            }
            let (original, compressed) = (data.len() as u64, packed.len() as u64);
            measures.push((*codec, Measure { original, compressed, compressing, decompressing }));
        }
        self.contenders
            .iter_mut()
            .zip(&measures)
            .for_each(|(contender, (_, measure))| contender.2.add(*measure));
        let results = self.report(name, &measures)?;
        self.files.push(json!({"file": name, "results": results}));
        Ok(())
    }

    /// Prints a table, unless JSON is wanted, and returns the JSON.
    fn report(&self, title: &str, measures: &[(&str, Measure)]) -> Result<Value, Failure> {
        if !self.settings.flags.json {
            let heading = format!(
                "  {:6} {:>14} {:>8} {:>10} {:>14} {:>14}",
                "codec", "size", "ratio", "bits/byte", "compress", "decompress"
            );
            let rows: String = measures.iter().map(|(codec, measure)| measure.to_row(codec)).collect();
            print(&format!("{title}: {} bytes\n{heading}\n{rows}\n", grouped(measures[0].1.original)))?;
        }
        Ok(measures.iter().map(|(codec, measure)| measure.to_json(codec)).collect())
    }

    fn finish(self) -> Result<(), Failure> {
        let totals: Vec<_> = self.contenders.iter().map(|(codec, _, total)| (*codec, *total)).collect();
        let totals = self.report("Total, every round trip verified", &totals)?;
        if self.settings.flags.json {
            print_json(&json!({"files": self.files, "totals": totals}))
        } else {
            Ok(())
        }
    }
}

fn contenders(settings: &Settings) -> Vec<(&'static str, Options)> {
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
    let contenders =
        contenders(settings).into_iter().map(|(name, options)| (name, options, Measure::default()));
    let mut bench = Bench { settings, contenders: contenders.collect(), files: Vec::new() };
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
            status =
                status.max(console.settle(Some(&name), read.and_then(|_| bench.measure_file(&name, &data))));
        }
    }
    status.max(console.settle(None, bench.finish()))
}
