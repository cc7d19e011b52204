//! Blocks that end where their content says.

use crate::common::*;
use std::collections::HashSet;
use std::io::Write;
use strz::{Encoder, Format, Options};

#[test]
fn an_insertion_changes_little_of_the_output() {
    let data = [prose(1, 2_000_000), log(1, 2_000_000)].concat();
    let edited = [&data[..500_000], b"!!", &data[500_000..]].concat();
    for format in [Format::Strz, Format::Bz2] {
        let options = Options::new().format(format).level(1);
        let [old, new] = [&data, &edited].map(|data| options.clone().rsyncable(true).compress(data).unwrap());
        let known: HashSet<&[u8]> = old.windows(64).collect();
        let sent = 64 * new.chunks(64).filter(|chunk| !known.contains(chunk)).count();
        assert!(sent < new.len() / 10, "{format}: {sent} of {}", new.len());
        assert!(old.len() < options.compress(&data).unwrap().len() * 105 / 100);
    }
}

#[test]
fn any_input_comes_back_however_it_is_written() {
    let runs =
        (0..40_000_u32).flat_map(|run| vec![(run % 7) as u8; run.wrapping_mul(run) as usize % 13]).collect();
    let inputs = [
        runs,
        patchwork(1, 500_000),
        noise(1, 250_000),
        vec![0; 12_000_000],
        vec![251; 6_000_000],
        Vec::new(),
    ];
    let level = Options::new().level(1).rsyncable(true).verify(true);
    for options in [level.clone().format(Format::Bz2), level.clone().fields(true).parity(5), level] {
        for data in &inputs {
            let packed = options.compress(data).unwrap();
            let mut encoder = Encoder::with_options(Vec::new(), &options.clone().threads(1)).unwrap();
            data.chunks(777).for_each(|piece| encoder.write_all(piece).unwrap());
            assert!(encoder.finish().unwrap() == packed && strz::decompress(&packed).unwrap() == *data);
            assert!(!packed.starts_with(b"BZh") || oracle_bunzip(&packed).unwrap() == *data);
        }
    }
}
