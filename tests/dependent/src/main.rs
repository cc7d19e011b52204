//! Makes every kind of call of the library on hard inputs, as a program that depends on it does.
//!
//! With no argument the calls run on threads with default stacks. `stack` measures how much of its caller's stack
//! each takes, and `deep-stack` does so on the largest blocks, where DC3 recurses furthest.

mod calls;
#[path = "../../common/hard.rs"]
mod hard;
mod stack;

use calls::Probe;
use hard::Kind;
use strz::{Codec, Format, Options, Sorter};

fn inputs(len: usize) -> impl Iterator<Item = (String, Vec<u8>)> {
    let named = move |kind: Kind| (format!("{kind:?}"), kind.generate(&mut fastrand::Rng::with_seed(4), len));
    let fibonacci = std::iter::once_with(move || ("Fibonacci".to_owned(), hard::fibonacci(len)));
    Kind::ALL.into_iter().map(named).chain(fibonacci)
}

/// Each codec with each sorter, and the other options that choose code of their own.
fn all_options() -> Vec<Options> {
    let sorting = [
        Options::new(),
        Options::new().format(Format::Bz2),
        Options::new().codec(Codec::Auto),
        Options::max(),
        Options::max().codec(Codec::Lz77),
        Options::max().long().verify(true),
    ];
    let others = [
        Options::new().codec(Codec::Lz77),
        Options::new().codec(Codec::Lzw),
        Options::extreme(),
        Options::new().codec(Codec::Bwt).fields(true).searchable(true).verify(true),
        Options::new().codec(Codec::Store).parity(30),
        Options::new().block_size(1000).rsyncable(true),
        Options::new().level(1).format(Format::Bz2).verify(true),
        Options::new().level(1).long().parity(5).verify(true),
    ];
    let with_both =
        |options: Options| [Sorter::Auto, Sorter::Dc3].map(|sorter| options.clone().sorter(sorter));
    sorting.into_iter().flat_map(with_both).chain(others).collect()
}

fn on_default_stacks() {
    let data = Kind::Text.generate(&mut fastrand::Rng::with_seed(1), 2_000_000);
    assert!(strz::decompress(&strz::compress(&data).unwrap()).unwrap() == data);
    let mixed: Vec<u8> = inputs(15_000).flat_map(|(_, data)| data).collect();
    let line = Kind::Line.generate(&mut fastrand::Rng::with_seed(1), 120_000);
    let work = move || {
        for options in all_options() {
            calls::round_trip(&mut Probe::idle(), &line, &options, 2);
            calls::all(&mut Probe::idle(), &mixed, &options, 2);
        }
    };
    std::thread::spawn(work).join().unwrap();
}

fn measure_usual_blocks(probe: &mut Probe) {
    for (name, data) in inputs(500_000) {
        for options in all_options() {
            probe.subject = format!("{name}, {options:?}");
            calls::all(probe, &data, &options, 1);
        }
    }
    // With threads, the caller starts them and puts their results together.
    let mixed: Vec<u8> = inputs(250_000).flat_map(|(_, data)| data).collect();
    for options in all_options() {
        probe.subject = format!("threads, {options:?}");
        calls::all(probe, &mixed, &options, 2);
    }
}

fn measure_largest_blocks(probe: &mut Probe) {
    let line = Kind::Line.generate(&mut fastrand::Rng::with_seed(1), 64 << 20);
    let cases = [
        ("Line", &line, Options::new().codec(Codec::Bwt)),
        ("Line", &line, Options::new().codec(Codec::Auto).sorter(Sorter::Dc3)),
        ("Line", &line, Options::max().codec(Codec::Lz77).sorter(Sorter::Dc3)),
        ("Fibonacci", &hard::fibonacci(64 << 20), Options::new()),
        ("Fibonacci", &hard::fibonacci(64 << 20), Options::max().sorter(Sorter::Dc3)),
    ];
    for (name, data, options) in cases {
        probe.subject = format!("{name}, 64 MiB, {options:?}");
        calls::round_trip(probe, data, &options.block_size(64 << 20), 1);
    }
}

fn main() {
    let measure = match std::env::args().nth(1).as_deref() {
        None => return on_default_stacks(),
        Some("stack") => measure_usual_blocks,
        Some("deep-stack") => measure_largest_blocks,
        Some(other) => panic!("unknown argument {other}"),
    };
    let mut probe = Probe::measuring();
    measure(&mut probe);
    let (depth, call) = probe.deepest;
    println!("deepest stack: {depth} bytes, in {call}");
    assert!((1000..=stack::LIMIT).contains(&depth), "the limit is {} bytes", stack::LIMIT);
}
