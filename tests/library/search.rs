//! The search behind `strzgrep`, held against a plain scan.

use crate::common::*;
use std::io::Write;
use std::sync::Arc;
use strz::tools::{Pattern, Query, Syntax, search};
use strz::{Codec, Encoder, Options};

type Found = Vec<(u64, u64, Vec<u8>)>;

fn plain_scan(data: &[u8], pattern: &str, inverts: bool) -> Found {
    let regex = regex::bytes::RegexBuilder::new(pattern).unicode(false).build().unwrap();
    let (mut found, mut offset) = (Vec::new(), 0);
    for (line, number) in data.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        let text = line.strip_suffix(b"\n").unwrap_or(line);
        found.extend((regex.is_match(text) != inverts).then(|| (number, offset, text.to_vec())));
        offset += line.len() as u64;
    }
    found
}

fn found_in(file: &[u8], pattern: &str, inverts: bool) -> strz::Result<Found> {
    let (query, mut found) = (
        Query {
            inverts,
            ..Query::new(
                Pattern::new(
                    &[pattern.as_bytes()],
                    Syntax { dialect: strz::tools::Dialect::Perl, ..Syntax::default() },
                )
                .unwrap(),
            )
        },
        Vec::new(),
    );
    let keep = |event: strz::tools::Event| {
        let strz::tools::Event::Line(line) = event else { panic!("{event:?}") };
        found.push((line.number, line.offset, line.bytes.to_vec()));
        true
    };
    let (options, open_unpacker) =
        (&strz::DecodeOptions::new(), &|_| unreachable!("no other format is searched"));
    let source = strz::tools::Source {
        naming: strz::tools::Naming::Plain,
        open_unpacker,
        options,
        may_be_plain: true,
    };
    search(file, source, &Arc::new(query), keep).map(|_| found)
}

#[test]
fn agrees_with_a_plain_scan_on_tiny_blocks() {
    let mut rng = fastrand::Rng::with_seed(23);
    for seed in 0..200 {
        // Lines of a few bytes or of many blocks, and runs that do or do not bring in the first RLE.
        let mut data = if seed % 3 == 0 {
            patchwork(5 * seed + 3, 9000).iter().map(|byte| byte + b'a').collect()
        } else {
            prose(seed, 9000)
        };
        let line_len = [9, 300, 4000][rng.usize(..3)];
        data.iter_mut().for_each(|byte| {
            *byte = if rng.usize(..line_len) == 0 {
                b'\n'
            } else if *byte == b'\n' {
                b' '
            } else {
                *byte
            }
        });
        let codec = if seed % 10 == 9 { Codec::Lz77 } else { Codec::Bwt };
        let options = Options::new().block_size(1000).codec(codec).searchable(seed % 4 > 1 || seed % 20 == 9);
        let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
        let (mut cuts, mut start) = (vec![0], 0);
        while start < data.len() {
            let end = data.len().min(start + [rng.usize(1..9), 700, 1000][rng.usize(..3)]);
            encoder.write_all(&data[start..end]).and_then(|()| encoder.flush()).unwrap();
            cuts.push(std::mem::replace(&mut start, end));
        }
        let packed = encoder.finish().unwrap();

        let mut near_a_cut = || {
            let start = cuts[rng.usize(..cuts.len())].saturating_sub(rng.usize(..22) << rng.u8(..3));
            regex::escape(
                &String::from_utf8_lossy(
                    &data[start..data.len().min(start + (rng.usize(1..24) << rng.u8(..3)))],
                )
                .replace('\n', ""),
            )
        };
        let [a, b, c] = [(); 3].map(|()| near_a_cut());
        let patterns = [
            format!("{a}|{b}"),
            format!("^[^z]*{c}"),
            format!("(?i){}", b.to_uppercase()),
            format!("(?i){a}|{c}"),
            format!("{c}.*e$"),
            a,
            b,
            c,
        ];
        for pattern in patterns.iter().map(String::as_str).chain(["absent", "", "^$", r"e\s+t", "aaaaaaa"]) {
            let inverts = rng.u8(..5) == 0;
            let expected = plain_scan(&data, pattern, inverts);
            assert!(
                found_in(&packed, pattern, inverts).unwrap() == expected,
                "seed {seed}, {pattern:?}, inverted: {inverts}"
            );
            assert!(seed % 8 != 0 || found_in(&data, pattern, inverts).unwrap() == expected);
        }
    }
}

#[test]
fn a_damaged_block_is_an_error_even_where_it_would_be_skipped() {
    let data = prose(1, 2500);
    for packed in [Options::new().block_size(1000).compress(&data).unwrap(), oracle_bzip(&data, 1)] {
        for at in (0..packed.len() - 1).filter(|&at| packed[0] != b'B' || !(14..130).contains(&at)) {
            let mut damaged = packed.clone();
            damaged[at] ^= 0x40;
            assert!(found_in(&damaged, "absent", false).is_err(), "byte {at}");
        }
    }
}
