//! Times each stage on blocks of 900,000 bytes, and the suffix sorter against libsais.
//!
//! `cargo bench --bench stages -- [FILE]...`; with no file it uses generated samples.

use std::hint::black_box;
use std::time::Instant;
use strz::internals::bits::{self, BitReader, BitWriter};
use strz::internals::huffman::cluster::Plan;
use strz::internals::mtf::{ByteSet, MoveToFront, Run};
use strz::internals::varint::ByteReader;
use strz::internals::zero_run::joint;
use strz::internals::{self as stage, Cpu, Scratch, SuffixSorter, Workspace, bwt, huffman, mtf, rle};
use strz::{Codec, Sorter};

const BLOCK: usize = 900_000;
const RUNS: usize = 3;

/// Seconds by stage: for each block, the best of a few runs.
#[derive(Default)]
struct Timings(Vec<(&'static str, f64)>);

impl Timings {
    fn time<T>(&mut self, name: &'static str, mut work: impl FnMut() -> T) -> T {
        let runs = (0..RUNS).map(|_| {
            let start = Instant::now();
            let result = black_box(work());
            (start.elapsed(), result)
        });
        let (best, result) = runs.min_by_key(|run| run.0).unwrap();
        match self.0.iter_mut().find(|entry| entry.0 == name) {
            Some(entry) => entry.1 += best.as_secs_f64(),
            None => self.0.push((name, best.as_secs_f64())),
        }
        result
    }

    fn of(&self, name: &str) -> f64 {
        self.0.iter().find(|entry| entry.0 == name).unwrap().1
    }
}

#[derive(Default)]
struct Bench {
    timings: Timings,
    suffixes: SuffixSorter,
    arena: Scratch<u32>,
    bytes: Scratch<u8>,
    work: Workspace,
}

impl Bench {
    fn sort(&mut self, block: &[u8]) -> (Vec<u8>, bwt::Starts) {
        let Self { timings, suffixes, arena, bytes, .. } = self;
        let (mut out, mut temporary) = (vec![0; block.len()], vec![0i32; block.len()]);
        timings.time("BWT by libsais", || {
            let job = libsais::BwtConstruction::for_text(block).in_borrowed_buffer(&mut out);
            job.with_borrowed_temporary_array_buffer(&mut temporary).single_threaded().run().unwrap();
        });
        timings.time("BWT by DC3 alone", || bwt::forward(block, Sorter::Dc3, suffixes, arena, bytes).1);
        let starts = timings.time("BWT", || bwt::forward(block, Sorter::Auto, suffixes, arena, bytes).1);
        (bytes.get(block.len()).to_vec(), starts)
    }

    fn stages(&mut self, block: &[u8]) {
        let (cpu, len) = (Cpu::default(), block.len());
        let (column, starts) = self.sort(block);
        let Self { timings, suffixes, arena, bytes, .. } = self;
        let used = ByteSet::of(|byte| suffixes.saw(byte));

        timings.time("RLE survey", || rle::encoded_len_bound(cpu, block));
        let mut text = vec![0; rle::capacity_for(2 * len)];
        let text_len = timings.time("RLE, if used", || rle::encode(cpu, block, &mut text));
        let count = timings.time("MTF", || {
            let runs = mtf::find_runs(cpu, &column, arena).0;
            mtf::encode::<true>(cpu, &used, runs);
            runs.len()
        });
        let ranks: &[Run] = bytemuck::cast_slice(arena.get(count));
        let (mut tokens, mut extra, mut buffer) =
            (vec![0; len + strz::internals::zero_run::SPARE_TOKENS], Vec::new(), Vec::new());
        let count = timings.time("zero runs", || {
            joint::encode(cpu, ranks, &mut tokens, &mut BitWriter::new(bits::buffer_for(&mut extra, len)))
        });
        let section = timings.time("Huffman", || {
            let mut section = Vec::new();
            huffman::encode(cpu, &tokens[..count], Plan::for_joint_tokens(count), &mut buffer, &mut section);
            section
        });

        timings
            .time("inverse Huffman", || {
                huffman::decode(cpu, &mut ByteReader(&section), joint::ALPHABET, len, &mut tokens)
            })
            .unwrap();
        let mut ranks = Vec::new();
        let mut undo_zero_runs = || {
            ranks.clear();
            joint::for_each_batch(cpu, &tokens[..count], &mut BitReader::new(&extra), |runs| {
                ranks.extend_from_slice(runs);
                Ok(())
            })
        };
        timings.time("inverse zero runs", &mut undo_zero_runs).unwrap();
        let mut runs = ranks.clone();
        timings.time("inverse MTF", || {
            runs.copy_from_slice(&ranks);
            MoveToFront::<true>::new(cpu, &used).decode(&mut runs);
        });
        timings.time("inverse BWT: table", || {
            let mut builder = bwt::LfMappingBuilder::new(cpu, arena, len);
            builder.append(&runs).unwrap();
            black_box(builder.finish(&starts));
        });
        let mut builder = bwt::LfMappingBuilder::new(cpu, arena, len);
        builder.append(&runs).unwrap();
        let (mapping, out) = (builder.finish(&starts), bytes.get(len));
        timings.time("inverse BWT: walk", || mapping.walk(&starts, out));
        assert!(out == block);
        timings.time("inverse RLE, if used", || rle::decode(cpu, &text[..text_len], out)).unwrap();
        timings.time("CRC-32", || crc32fast::hash(block));
    }

    fn encode(&mut self, name: &'static str, block: &[u8]) -> (Codec, Vec<u8>) {
        self.timings.time(name, || {
            let mut payload = block.to_vec();
            (
                stage::encode(
                    &mut self.work,
                    stage::Method { codec: Codec::Bwt, ..Default::default() },
                    &mut payload,
                ),
                payload,
            )
        })
    }
}

fn main() {
    let paths = std::env::args().skip(1).filter(|arg| !arg.starts_with("--"));
    let mut files: Vec<_> =
        paths.map(|path| std::fs::read(&path).unwrap_or_else(|error| panic!("{path}: {error}"))).collect();
    if files.is_empty() {
        files = [stage::prose, stage::log, stage::signal].map(|sample| sample(1, 3 * BLOCK)).into();
    }
    let mut bench = Bench::default();
    for block in files.iter().flat_map(|file| file.chunks(BLOCK)) {
        bench.stages(block);
        let ((codec, payload), mut out) = (bench.encode("whole encoder", block), vec![0; block.len()]);
        bench
            .timings
            .time("whole decoder", || stage::decode(&mut bench.work, codec, &payload, &mut out))
            .unwrap();
    }
    let total = files.iter().map(Vec::len).sum::<usize>() as f64;
    bench
        .timings
        .0
        .iter()
        .for_each(|(name, seconds)| println!("{name:24} {:7.2} ns/byte", seconds * 1e9 / total));
    println!(
        "BWT runs at {:.2}x the speed of libsais",
        bench.timings.of("BWT by libsais") / bench.timings.of("BWT")
    );

    println!("\nWhole encoder on hard input, in times the cost of prose:");
    bench.timings = Timings::default();
    let hard = [
        ("Fibonacci word", stage::fibonacci(BLOCK)),
        ("period 2", b"ab".repeat(BLOCK / 2)),
        ("period 1,000", stage::prose(2, 1000).repeat(BLOCK / 1000)),
        ("period 10,000", stage::prose(2, 10_000).repeat(BLOCK / 10_000)),
        ("long runs", stage::noise(2, BLOCK / 3000).into_iter().flat_map(|byte| [byte; 3000]).collect()),
        ("noise", stage::noise(2, BLOCK)),
    ];
    let prose = stage::prose(2, BLOCK);
    for _ in 0..5 {
        bench.encode("prose", &prose);
        hard.iter().for_each(|(name, block)| _ = bench.encode(name, block));
    }
    hard.iter().for_each(|(name, _)| {
        println!("{name:24} {:7.2}", bench.timings.of(name) / bench.timings.of("prose"))
    });
}
