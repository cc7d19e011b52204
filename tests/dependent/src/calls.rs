//! The library's calls, each with a check of its result.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use strz::{Compressor, DecodeOptions, Decompressor, Encoder, Format, Index, Options, Status};
use strz::{Fingerprint, PartDecoder, SeekableDecoder};

/// Makes calls, and may note the one that takes the most stack.
#[derive(Default)]
pub struct Probe {
    is_measuring: bool,
    /// What the next calls work on.
    pub subject: String,
    pub deepest: (usize, String),
}

impl Probe {
    pub fn idle() -> Self {
        Self::default()
    }

    pub fn measuring() -> Self {
        Self { is_measuring: true, ..Self::default() }
    }

    fn call<T>(&mut self, name: &str, call: impl FnOnce() -> T) -> T {
        if !self.is_measuring {
            return call();
        }
        let (result, depth) = crate::stack::measure(call);
        if depth > self.deepest.0 {
            self.deepest = (depth, format!("{name} of {}", self.subject));
        }
        result
    }
}

fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut data = Vec::new();
    reader.read_to_end(&mut data).unwrap();
    data
}

/// Returns the compressed bytes.
pub fn round_trip(probe: &mut Probe, data: &[u8], options: &Options, threads: usize) -> Vec<u8> {
    let packed = probe.call("compress", || options.clone().threads(threads).compress(data).unwrap());
    assert!(
        probe.call("decompress", || DecodeOptions::new().threads(threads).decompress(&packed)).unwrap()
            == data
    );
    packed
}

pub fn all(probe: &mut Probe, data: &[u8], options: &Options, threads: usize) {
    let packed = round_trip(probe, data, options, threads);
    let (options, decoding) = (options.clone().threads(threads), DecodeOptions::new().threads(threads));
    write_in_other_ways(probe, &data[..20_000], &options);
    read_in_other_ways(probe, data, &packed, &decoding);
    read_damaged(probe, data, &packed, &decoding);
}

fn write_in_other_ways(probe: &mut Probe, data: &[u8], options: &Options) {
    let streamed = probe.call("Encoder", || {
        let mut encoder = Encoder::with_options(Vec::new(), options).unwrap();
        encoder.copy_from(data).unwrap();
        encoder.flush().unwrap();
        encoder.finish().unwrap()
    });
    let mut pushed = vec![0; streamed.len()];
    probe.call("Compressor", || {
        let mut compressor = Compressor::new(options).unwrap();
        let mut written = compressor.compress(data, &mut pushed).unwrap().written();
        written += compressor.flush(&mut pushed[written..]).unwrap().written();
        assert_eq!(compressor.finish(&mut pushed[written..]).unwrap().status(), Status::Done);
    });
    assert!(pushed == streamed);
}

fn read_in_other_ways(probe: &mut Probe, data: &[u8], packed: &[u8], options: &DecodeOptions) {
    let mut pushed = vec![0; data.len()];
    probe.call("Decompressor", || _ = Decompressor::new(options).decompress(packed, &mut pushed).unwrap());
    assert!(pushed == data);

    let len = probe.call("ScatterDecoder", || {
        strz::ScatterDecoder::new(Cursor::new(packed), options).scatter(|_, _| Ok(())).unwrap()
    });
    assert_eq!(len, data.len() as u64);

    let index = probe.call("Index::scan", || Index::scan(packed, options).unwrap());
    if index.format() == Format::Bz2 {
        let loaded = probe.call("a saved index", || {
            let (fingerprint, mut saved) = (Fingerprint::new(Cursor::new(packed), None).unwrap(), Vec::new());
            index.save(&fingerprint, &mut saved).unwrap();
            Index::load(&saved[..], &fingerprint).unwrap()
        });
        assert_eq!(loaded, index);
    }
    let tail = probe.call("SeekableDecoder", || {
        let mut decoder = SeekableDecoder::with_options(Cursor::new(packed), options).unwrap();
        decoder.seek(SeekFrom::End(-1000)).unwrap();
        read_all(decoder)
    });
    assert!(tail == data[data.len() - 1000..]);

    let middle = packed.len() as u64 / 2;
    let parts = [0..middle, middle..u64::MAX].map(|range| {
        probe.call("PartDecoder", || {
            read_all(PartDecoder::whole_lines(Cursor::new(packed), range, options).unwrap())
        })
    });
    assert!(parts.concat() == data);
}

fn read_damaged(probe: &mut Probe, data: &[u8], packed: &[u8], options: &DecodeOptions) {
    let has_parity = Index::scan(packed, options).unwrap().parity_size() > 0;
    let mut damaged = packed.repeat(2);
    damaged[20] ^= 1;
    assert!(probe.call("a failure", || options.decompress(&damaged)).unwrap_err().is_bad_input());

    let (mut recovered, mut repaired) = (Vec::new(), Vec::new());
    probe.call("recover", || strz::recover(Cursor::new(&damaged), &mut recovered, options).unwrap());
    assert!(recovered.ends_with(data));
    let is_repaired =
        probe.call("repair", || strz::repair(Cursor::new(&damaged), &mut repaired, options).is_ok());
    assert!(!has_parity || (is_repaired && repaired == packed.repeat(2)));
}
