//! The longest poll of the adapters for tokio, and the time for a small message: `cargo bench --bench latency -- [FILE]`.

use std::pin::pin;
use std::time::{Duration, Instant};
use strz::{AsyncDecoder, AsyncEncoder, Compressor, DecodeOptions, Decompressor, Format, Options};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};

const MESSAGE_LEN: usize = 440;

/// Runs `future` on a runtime of one thread, and returns the time of each poll, the longest last.
fn polls_of(future: impl Future<Output = ()>) -> Vec<Duration> {
    let (mut future, mut times) = (pin!(future), Vec::new());
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(std::future::poll_fn(
        |context| {
            let start = Instant::now();
            let poll = future.as_mut().poll(context);
            times.push(start.elapsed());
            poll
        },
    ));
    times.sort();
    times
}

fn report_polls(name: &str, options: &Options, data: &[u8]) {
    let (mut packed, start) = (Vec::with_capacity(data.len()), Instant::now());
    // The adapters outlive the futures, since freeing them is no poll.
    let mut encoder = AsyncEncoder::with_options(&mut packed, options).unwrap();
    let encoding = polls_of(async { encoder.write_all(data).await.and(encoder.shutdown().await).unwrap() });
    let asynchronous = start.elapsed();
    let mut decoder = AsyncDecoder::new(&packed[..]);
    let decoding = polls_of(async {
        while let len @ 1.. = decoder.fill_buf().await.unwrap().len() {
            decoder.consume(len);
        }
    });
    let start = Instant::now();
    assert!(options.compress(data).unwrap() == packed && decoder.total_out() == data.len() as u64);
    let speed = start.elapsed().div_duration_f64(asynchronous);
    let [encoding, decoding] = [encoding, decoding]
        .map(|times| format!("{:9.2?} {:9.2?}", times[times.len() * 99 / 100], times[times.len() - 1]));
    println!("{name:10} {encoding}   {decoding}   {speed:.2}");
}

/// The mean time of `work` on a message, in the best of several rounds.
fn time_for_each<T>(messages: &[T], mut work: impl FnMut(&T)) -> Duration {
    let mut round = || {
        let start = Instant::now();
        messages.iter().for_each(&mut work);
        start.elapsed() / messages.len() as u32
    };
    (0..15).map(|_| round()).min().unwrap()
}

fn report_messages(data: &[u8]) {
    let messages: Vec<_> = data.chunks(MESSAGE_LEN).take(2000).collect();
    let packed: Vec<_> = messages.iter().map(|message| strz::compress(message).unwrap()).collect();
    let (mut compressor, mut decompressor) =
        (Compressor::new(&Options::new()).unwrap(), Decompressor::new(&DecodeOptions::new()));
    let mut buffer = [0; 2 * MESSAGE_LEN];
    let fresh = time_for_each(&messages, |message| drop(strz::compress(message).unwrap()));
    let reused = time_for_each(&messages, |message| {
        compressor.reset();
        _ = compressor.compress(message, &mut buffer).and_then(|_| compressor.finish(&mut buffer)).unwrap();
    });
    println!("A message of {MESSAGE_LEN} bytes: {fresh:.1?} to compress, and {reused:.1?} after a reset");
    let fresh = time_for_each(&packed, |packed| drop(strz::decompress(packed).unwrap()));
    let reused = time_for_each(&packed, |packed| {
        decompressor.reset();
        _ = decompressor
            .decompress(packed, &mut buffer)
            .and_then(|_| decompressor.finish(&mut buffer))
            .unwrap();
    });
    println!("{fresh:.1?} to decompress, and {reused:.1?} after a reset");
}

fn main() {
    let file = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let data = file.map_or_else(|| strz::internals::log(1, 40_000_000), |file| std::fs::read(file).unwrap());
    report_messages(&data);
    println!("Polls      encoder: 99%, most   decoder: 99%, most    speed against Encoder");
    let modes = [
        ("default", Options::new()),
        ("one thread", Options::new().threads(1)),
        ("bz2", Options::new().format(Format::Bz2)),
        ("long", Options::new().long()),
        ("max", Options::max()),
    ];
    modes.iter().for_each(|(name, options)| report_polls(name, options, &data));
}
