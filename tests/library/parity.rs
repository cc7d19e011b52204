//! Parity, and the damage that it must mend.

use crate::common::*;
use fastrand::Rng;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use strz::{Codec, DecodeOptions, Encoder, ErrorKind, Format, Index, Options};

fn stored(len: usize, percent: u32) -> Vec<u8> {
    Options::new().codec(Codec::Store).parity(percent).compress(&noise(len as u64, len)).unwrap()
}

fn repaired(damaged: &[u8]) -> strz::Result<Vec<u8>> {
    let mut output = Vec::new();
    let repair = strz::repair(Cursor::new(damaged), &mut output, &DecodeOptions::new())?;
    assert_eq!((repair.size(), repair.mended().is_empty()), (output.len() as u64, output == damaged));
    Ok(output)
}

fn wiped(file: &[u8], places: impl IntoIterator<Item = usize>, len: usize) -> Vec<u8> {
    let mut damaged = file.to_vec();
    for start in places {
        damaged[start..file.len().min(start + len)].fill(start as u8);
    }
    damaged
}

#[track_caller]
fn assert_mends_the_promised_damage(file: &[u8], burst: usize, rounds: usize) {
    let (mut rng, len) = (Rng::with_seed(file.len() as u64), file.len());
    let data_end = len - Index::read(Cursor::new(file)).unwrap().parity_size() as usize;
    assert!(repaired(&file[..len - len / 50]).unwrap() == file);
    for round in 0..rounds {
        let start =
            [0, len - burst, data_end - burst / 20, data_end - burst / 2, rng.usize(..len)][round.min(4)];
        assert!(repaired(&wiped(file, [start], burst)).unwrap() == file, "a burst at {start}");
        let sectors = rng.choose_multiple((0..len).step_by(4096), len / 4096 * 15 / 1000);
        assert!(repaired(&wiped(file, sectors, 4096)).unwrap() == file, "sectors, round {round}");
        assert!(
            repaired(&wiped(file, (0..40).map(|_| rng.usize(..len)), 1)).unwrap() == file,
            "bytes, round {round}"
        );
    }
}

#[test]
fn mends_bursts_sectors_bytes_and_a_cut() {
    for len in [2_000_000, 3_333_333, 8_500_000] {
        let file = stored(len, 5);
        assert!(file.len() < len + len * 6 / 100);
        assert_mends_the_promised_damage(&file, file.len() / 30, 8);
    }
}

#[test]
fn a_long_stream_has_groups_and_parity_between_its_blocks() {
    assert_mends_the_promised_damage(&stored(52_000_000, 5), 800_000, 1);
    let file = stored(80_000_000, 40);
    let blocks = Index::read(Cursor::new(&file)).unwrap().blocks().to_vec();
    let gap = blocks
        .windows(2)
        .find(|pair| pair[0].compressed_range().end < pair[1].compressed_range().start)
        .unwrap();
    let [start, end] =
        [gap[0].compressed_range().end, gap[1].compressed_range().start].map(|place| place as usize);
    assert!(repaired(&wiped(&file, [start - 3_000_000], end - start + 6_000_000)).unwrap() == file);
}

#[test]
fn a_small_file_survives_any_one_sector() {
    for len in [6100, 9000, 20_000, 131_000, 140_000] {
        let file = stored(len, 5);
        assert!(file.len() < 2 * len + 200);
        for start in (0..file.len()).step_by(if len < 99_999 { 512 } else { 4096 }) {
            assert!(repaired(&wiped(&file, [start], 4096)).unwrap() == file, "{len} bytes, at {start}");
        }
    }
    for file in [0, 1, 100, 2000].map(|len| stored(len, 5)) {
        (0..file.len())
            .step_by(7)
            .for_each(|at| assert!(repaired(&wiped(&file, [at], 1)).unwrap() == file, "{at}"));
    }
}

#[test]
fn goes_with_every_codec_and_each_stream_has_its_own() {
    let (data, options) =
        ([log(1, 90_000), prose(1, 90_000)].concat().repeat(2), Options::new().block_size(50_000));
    let codecs = [Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm, Codec::Extreme]
        .map(|codec| options.clone().codec(codec).parity(20));
    let mut streams: Vec<_> = codecs
        .into_iter()
        .chain([options.clone().long().parity(100)])
        .map(|options| options.compress(&data).unwrap())
        .collect();
    let mut damaged: Vec<_> = streams.iter().map(|stream| wiped(stream, [0, 9000], 999)).collect();
    damaged[1].truncate(streams[1].len() - 900);
    for file in [&mut streams, &mut damaged] {
        file.splice(3..3, [vec![0; 5000], options.compress(&data).unwrap()]);
    }
    assert!(repaired(&damaged.concat()).unwrap() == streams.concat());
    let mut output = Vec::new();
    assert_eq!(
        strz::recover(Cursor::new(damaged.concat()), &mut output, &DecodeOptions::new()).unwrap().losses(),
        []
    );
    assert!(output == data.repeat(7));
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_writes() {
    let (data, options) = (log(1, 999_999), Options::new().block_size(9000).parity(7));
    let mut encoder = Encoder::with_options(Vec::new(), &options.clone().threads(3)).unwrap();
    data.chunks(777).for_each(|piece| encoder.write_all(piece).unwrap());
    let file = encoder.finish().unwrap();
    assert!(file == options.threads(1).compress(&data).unwrap());
    assert_eq!(
        Index::scan(&file[..], &DecodeOptions::new()).unwrap(),
        Index::read(Cursor::new(&file)).unwrap()
    );
}

#[test]
fn too_much_damage_is_refused_and_recovery_keeps_what_parity_mends() {
    let (first, second) = (stored(3_000_000, 5), stored(2_000_000, 5));
    for damaged in [
        wiped(&first, [1_000_000], 200_000),
        first[..2_900_000].to_vec(),
        first[..record_offsets(&first)[2]].to_vec(),
    ] {
        assert_eq!(repaired(&damaged).unwrap_err().kind(), ErrorKind::Damaged);
    }
    let damaged = [wiped(&first, [1_000_000], 200_000), wiped(&second, [0, 1_000_000], 9000)].concat();
    let recovery = strz::recover(Cursor::new(damaged), io::sink(), &DecodeOptions::new()).unwrap();
    assert_eq!((recovery.recovered_size(), recovery.losses().len()), (4_100_000, 1));
}

#[test]
fn unreadable_sectors_are_mended() {
    struct Scratched(Cursor<Vec<u8>>);
    impl Read for Scratched {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let (start, end) = (self.0.position(), self.0.position() + buffer.len() as u64);
            let code = if cfg!(windows) { 23 } else { 5 };
            if start < 5 * 4096 && end > 3 * 4096 {
                Err(io::Error::from_raw_os_error(code))
            } else {
                self.0.read(buffer)
            }
        }
    }
    impl Seek for Scratched {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
    let (file, mut output) = (stored(500_000, 5), Vec::new());
    strz::repair(Scratched(Cursor::new(file.clone())), &mut output, &DecodeOptions::new()).unwrap();
    assert!(output == file);
}

#[test]
fn impossible_options_are_refused() {
    for options in
        [Options::new().parity(0), Options::new().parity(101), Options::new().parity(5).format(Format::Bz2)]
    {
        assert_eq!(options.compress(b"").unwrap_err().kind(), ErrorKind::InvalidOptions);
    }
}
