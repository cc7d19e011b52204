//! Adds the golden files that are missing: `cargo run --example make-golden`. It never replaces one.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/format/forge.rs"]
mod forge;

#[path = "../tests/common/hard.rs"]
mod hard;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/format/reference/mod.rs"]
mod reference;
mod rule_breakers;

use forge::Record;
use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::path::Path;
use strz::internals::{log, noise, prose, signal};
use strz::{Codec, Encoder, Options};

/// A name, the file, and its contents or the kind of its error.
type Golden = (&'static str, Vec<u8>, Result<Vec<u8>, &'static str>);

fn packed(name: &'static str, options: Options, data: Vec<u8>) -> Golden {
    (name, options.compress(&data).unwrap(), Ok(data))
}

fn with(codec: Codec) -> Options {
    Options::new().codec(codec)
}

fn good_codecs() -> Vec<Golden> {
    let calls = noise(1, 800).into_iter().zip(0..).flat_map(|(to, i): (u8, i32)| {
        [&[0xe8][..], &(i32::from(to % 8) * 999 - 5 * i).to_le_bytes()].concat()
    });
    let records = (0..900u32).flat_map(|i| [&b"id="[..], &(i * 77).to_le_bytes()].concat());
    let kinds = [log(1, 4096).repeat(64), noise(1, 1024).repeat(256), signal(1, 2048).repeat(128)];
    vec![
        packed("good-store", with(Codec::Store), prose(1, 300)),
        packed("good-bwt-digits", with(Codec::Bwt), prose(1, 20_000)),
        packed(
            "good-bwt-joint",
            with(Codec::Bwt),
            [prose(1, 3000).repeat(100), log(1, 9000), noise(1, 500), b"xy".repeat(70_000)].concat(),
        ),
        packed("good-bwt-rle", with(Codec::Bwt), (1..300).flat_map(|len| vec![len as u8; len]).collect()),
        packed("good-lz77", with(Codec::Lz77), log(1, 20_000)),
        packed("good-lzw", with(Codec::Lzw), [log(1, 60_000), signal(1, 5000)].concat()),
        packed("good-cm", with(Codec::Cm), prose(1, 90_000)),
        packed("good-cm-x86", with(Codec::Cm), calls.collect()),
        packed("good-cm-samples", with(Codec::Cm), signal(1, 6001)),
        packed("good-cm-records", with(Codec::Cm), records.collect()),
        packed("good-cm-segments", Options::max().fields(false), kinds.concat()),
        packed("good-cm-plain-segment", with(Codec::Cm), noise(1, 2500).repeat(3)),
    ]
}

fn good_extreme_codec() -> Vec<Golden> {
    let extreme = |name, data| packed(name, Options::extreme().fields(false), data);
    let program =
        [forge::x86_code(900, true), forge::table(300), noise(1, 700), log(1, 9000), vec![0; 5000]].concat();
    // Each kind fills a segment of its own, and all end alike.
    let kinds = [
        signal(1, 2048),
        forge::arm64_code(64),
        [forge::x86_code(3, false), [0x89, 0xc7].repeat(200)].concat(),
    ];
    let kinds =
        kinds.map(|kind| kind.into_iter().cycle().take(287 << 10).chain(noise(1, 1024)).collect::<Vec<_>>());
    // Each byte is a little more than the one five before it.
    let mut drifting = noise(1, 5);
    noise(2, 9000)
        .iter()
        .enumerate()
        .for_each(|(at, step)| drifting.push(drifting[at].wrapping_add(step % 3)));
    vec![
        extreme("good-extreme-prose", prose(1, 90_000)),
        extreme("good-extreme-program", program.clone()),
        extreme("good-extreme-arm64", forge::arm64_code(2000)),
        extreme("good-extreme-raster", forge::raster(200, 100)),
        extreme("good-extreme-segments", kinds.concat()),
        extreme("good-extreme-repeats", prose(1, 40_000).repeat(2)),
        extreme("good-extreme-samples", signal(1, 9000)),
        extreme("good-extreme-records", drifting),
        extreme("good-extreme-many-runs", noise(1, 300_000).iter().map(|byte| b'a' + byte % 2).collect()),
        extreme("good-extreme-both-methods", [prose(1, 30_000).repeat(10), kinds[1].clone()].concat()),
        packed(
            "good-long-extreme",
            Options::extreme().fields(false).long().block_size(9000),
            program.repeat(2),
        ),
        (
            "good-extreme-dictionary",
            forge::stream(1000, &[Record::new(5, &forge::words_payload(), forge::WORDS)]),
            Ok(forge::WORDS.to_vec()),
        ),
    ]
}

fn good_fields() -> Vec<Golden> {
    let numbers = |seed, len| hard::numbers(&mut fastrand::Rng::with_seed(seed), len);
    let service_log = hard::service_log(&mut fastrand::Rng::with_seed(1), 700);
    let forged = Record::new(12, &forge::fields_payload(), &forge::fields_text());
    vec![
        packed("good-fields", with(Codec::Bwt).fields(true), [log(1, 9000), numbers(1, 9011)].concat()),
        packed("good-fields-pieces", with(Codec::Bwt).fields(true), hard::counting(12_000)),
        packed("good-fields-cm", Options::max(), numbers(2, 9008)),
        packed("good-fields-extreme", Options::extreme(), hard::counting(1000)),
        packed("good-long-fields", with(Codec::Bwt).fields(true).long(), hard::counting(1500).repeat(2)),
        packed("good-searchable", Options::max().block_size(3000).searchable(true).parity(10), log(1, 9000)),
        packed("good-fields-dates", with(Codec::Bwt).fields(true), service_log.clone()),
        packed("good-fields-dates-cm", Options::max(), service_log.clone()),
        packed("good-long-fields-cm", Options::max().long(), service_log.repeat(2)),
        packed("good-long-fields-extreme", Options::extreme().long(), service_log.repeat(2)),
        packed("good-searchable-wide", Options::new().fields(false).searchable(true), service_log.clone()),
        // strz 0.1.2 wrote the first of these, and made its index from the filtered bytes.
        packed(
            "good-fields-wrong-index",
            with(Codec::Bwt).fields(true).searchable(true),
            service_log.clone(),
        ),
        packed("good-fields-searchable", with(Codec::Bwt).fields(true).searchable(true), service_log),
        ("good-fields-forged", forge::stream(1000, &[forged]), Ok(forge::fields_text())),
    ]
}

fn good_styled_fields() -> Vec<Golden> {
    let traces = hard::logs::traces(&mut fastrand::Rng::with_seed(1), 70_000);
    let metrics = hard::logs::metrics(&mut fastrand::Rng::with_seed(1), 300, 160_000);
    let forged = Record::new(14, &forge::styled_payload(), &forge::styled_text());
    let with_column = |name, column: &[u8]| {
        let record = Record::new(14, &forge::styled_payload_with(column), &forge::styled_text());
        (name, forge::stream(1000, &[record]), Err("Unsupported"))
    };
    vec![
        packed("good-styled-identifiers", with(Codec::Bwt).fields(true), traces.clone()),
        packed("good-styled-paths", with(Codec::Bwt).fields(true), metrics),
        packed("good-styled-cm", Options::max(), traces[..30_000].to_vec()),
        packed("good-long-styled-extreme", Options::extreme().long(), traces[..30_000].repeat(2)),
        ("good-styled-forged", forge::stream(1000, &[forged]), Ok(forge::styled_text())),
        with_column("unsupported-style", b"R\x06\x0f\x00\x01\x01\x05"),
        with_column("unsupported-predictor", b"R\x05\x0f\x04\x01\x01\x05"),
        with_column("unsupported-coding", b"R\x05\x0f\x00\x01\x03\x05"),
    ]
}

/// What only unusual data reaches.
fn good_extremes() -> Vec<Golden> {
    // Each letter is half as frequent as the one before, which makes cm's tree as deep as it may be.
    let skewed = noise(1, 160_000)
        .as_chunks()
        .0
        .iter()
        .map(|&pair| b'a' + u16::from_le_bytes(pair).leading_zeros() as u8)
        .collect();
    // One byte comes before 70,000 different contexts, and so makes one run of the column.
    let long_run = noise(1, 70_000).into_iter().flat_map(|byte| [b'-', b'a' + byte % 2]).collect();
    let data = prose(1, 2000);
    let mut padded = forge::payload(Codec::Cm, &data);
    // After the segment's length, filter, repeat count, method and start rows.
    let coded_len = u32::from_le_bytes(padded[8..12].try_into().unwrap());
    padded[8..12].copy_from_slice(&(coded_len + 20).to_le_bytes());
    padded.extend([[0; 10], [0xff; 10]].concat());
    vec![
        packed(
            "good-lzw-full-dictionary",
            with(Codec::Lzw),
            noise(1, 540_000).iter().map(|byte| byte % 16).collect(),
        ),
        packed("good-cm-deep-tree", with(Codec::Cm), skewed),
        packed("good-cm-long-run", with(Codec::Cm), long_run),
        ("good-cm-unused-bytes", forge::stream(2000, &[Record::new(4, &padded, &data)]), Ok(data)),
        packed("good-lz77-lone-symbol", with(Codec::Lz77), vec![b'z'; 900]),
    ]
}

fn good_containers() -> Vec<Golden> {
    let (a, b) = (prose(1, 2500), log(1, 1200));
    let mut flushed = Encoder::new(Vec::new());
    [&a, &b].into_iter().for_each(|part| flushed.write_all(part).and_then(|()| flushed.flush()).unwrap());
    let streams = [
        strz::compress(&a),
        strz::compress(b""),
        Ok(vec![0; 7]),
        with(Codec::Lz77).compress(&b),
        Ok(vec![0; 512]),
    ];
    let skippable = |kind| Record::new(kind, b"for a later strz", b"");
    vec![
        packed("good-empty", Options::new(), Vec::new()),
        packed("good-one-byte", Options::new(), b"x".to_vec()),
        packed(
            "good-smallest-blocks",
            with(Codec::Auto).block_size(1000),
            [a.clone(), noise(1, 1500), noise(2, 200).repeat(5)].concat(),
        ),
        packed("good-largest-blocks", Options::new().block_size(64 << 20), b.clone()),
        packed(
            "good-parity",
            Options::new().block_size(1000).parity(5),
            [a.clone(), noise(1, 7000)].concat(),
        ),
        packed("good-parity-empty", Options::new().parity(5), Vec::new()),
        packed("good-parity-long", Options::new().long().parity(100), b.repeat(3)),
        packed("good-parity-wide", Options::new().parity(9), noise(1, 132_000)),
        packed("good-masked", Options::new(), strz::compress(&noise(1, 200)).unwrap()),
        ("good-flushed", flushed.finish().unwrap(), Ok([&a[..], &b].concat())),
        ("good-concatenated", streams.map(Result::unwrap).concat(), Ok([&a[..], &b].concat())),
        (
            "good-skippable",
            forge::stream(1000, &[skippable(128), Record::new(0, b"data", b"data"), skippable(254)]),
            Ok(b"data".to_vec()),
        ),
    ]
}

fn good_linked() -> Vec<Golden> {
    let (a, b) = (prose(1, 3000), log(1, 2500));
    let edited = [&a[..], &b, &a[..1500], b"edit", &a[1490..], &[0; 900], &b].concat();
    let table = (0..600u64).flat_map(|i| (0x40_0000 + 24 * i).to_le_bytes());
    let calls = (0..900u32).flat_map(|i| [0xe8, i as u8, (i / 7) as u8, 0, 0, 0x48, (i * 31) as u8]);
    let mut flushed = Encoder::with_options(Vec::new(), &Options::new().long()).unwrap();
    (0..2).for_each(|_| flushed.write_all(&a).and_then(|()| flushed.flush()).unwrap());
    vec![
        packed("good-long", Options::new().long().block_size(2000), edited.clone()),
        packed("good-long-lzw", with(Codec::Lzw).long().block_size(2000), edited.clone()),
        packed("good-long-empty", Options::new().long_span(2 << 30), Vec::new()),
        packed("good-long-spans", with(Codec::Lz77).long_span(10_000), edited.repeat(2)),
        packed("good-long-far", Options::new().long(), [&a[..], &prose(2, 9000), &a, &[7; 9000]].concat()),
        packed("good-long-cm", Options::max().fields(false).long(), edited),
        packed("good-long-regions", Options::new().long(), table.chain(calls).collect()),
        ("good-long-empty-residue", flushed.finish().unwrap(), Ok(a.repeat(2))),
        packed("good-lz77-optimal", Options::max().codec(Codec::Lz77), b),
    ]
}

fn refused() -> Vec<Golden> {
    let data = log(1, 900);
    let (stored, second) =
        (Record::new(0, b"data", b"data"), Record { offset: 4, ..Record::new(0, b"more", b"more") });
    let good = forge::stream(1000, &[stored.clone(), second.clone()]);
    let (record_len, index) = (stored.to_bytes().len(), 13 + 2 * stored.to_bytes().len());
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 1], &good[at + 1..]].concat();
    let one = |record| forge::stream(1000, &[record]);
    let halved = |kind, codec| one(Record::new(kind, &forge::payload(codec, &data)[..100], &data));
    let with_trailer = |entries: &[u8], sums| {
        let chain = crc32fast::hash(&stored.crc.to_le_bytes());
        [&good[..13 + record_len], &forge::trailer(entries, sums, chain)].concat()
    };
    let entry = [vec![0], forge::varints(&[record_len as u64, 996])].concat();
    let linked = |offset: u64, len: usize| {
        let payload = [forge::varints(&[offset, len as u64, 0, 0, 0, 0, 0]), vec![1; len]].concat();
        Record { offset, ..Record::new(16, &payload, &vec![1; len]) }
    };
    // But for its first piece, this is the payload of `good-fields-forged`, and `cm` takes an empty payload for no bytes.
    assert!(strz::internals::decode(&mut Default::default(), Codec::Cm, &[], &mut []).is_ok());
    let with_empty_piece = [&[2, 0, 0], &forge::fields_payload()[1..]].concat();
    let damaged = [
        ("bad-only-an-empty-piece", one(Record::new(12, &with_empty_piece, &forge::fields_text()))),
        ("bad-key", forge::stream(1000, &[Record { key: 1 << 32, ..stored.clone() }])),
        ("bad-body-too-long", one(Record::new(0, b"data!", b"data"))),
        ("bad-index-too-long", with_trailer(&[&entry[..], &entry].concat(), [1, 4])),
        ("bad-end-record-sums", with_trailer(&entry, [1, 5])),
        ("bad-header-checksum", flipped(6)),
        ("bad-block-size", forge::stream(999, &[])),
        ("bad-span-size", forge::linked_stream((2 << 30) + 1, &[])),
        ("bad-block-across-spans", forge::linked_stream(1000, &[linked(0, 600), linked(600, 600)])),
        ("bad-marker", flipped(13)),
        ("bad-record-header-checksum", flipped(18)),
        ("bad-body-checksum", flipped(12 + record_len)),
        ("bad-data-checksum", one(Record::new(0, b"data", b"date"))),
        ("bad-block-too-long", one(Record::new(0, &[0; 1001], &[0; 1001]))),
        ("bad-block-empty", one(Record::new(0, b"", b""))),
        ("bad-block-order", forge::stream(1000, &[second, stored.clone()])),
        ("bad-block-dropped", [&good[..13 + record_len], &good[index..]].concat()),
        ("bad-index", flipped(index + 11)),
        ("bad-end-record", flipped(good.len() - 7)),
        ("bad-trailing-bytes", [&good[..], b"\0junk"].concat()),
        ("bad-store-payload", one(Record::new(0, b"dat", b"data"))),
        ("bad-bwt-payload", halved(1, Codec::Bwt)),
        ("bad-lz77-payload", halved(2, Codec::Lz77)),
        ("bad-lzw-payload", halved(3, Codec::Lzw)),
        ("bad-cm-payload", halved(4, Codec::Cm)),
    ];
    let others = [
        ("bad-magic", flipped(0), Err("UnknownFormat")),
        ("bad-cut-in-block", good[..40].to_vec(), Err("Truncated")),
        ("bad-cut-after-block", good[..index].to_vec(), Err("Truncated")),
        ("bad-cut-in-end-record", good[..good.len() - 1].to_vec(), Err("Truncated")),
        ("unsupported-version", [&forge::header(255, 1000), &good[13..]].concat(), Err("Unsupported")),
        ("unsupported-version-0", [&forge::header(0, 1000), &good[13..]].concat(), Err("Unsupported")),
        ("unsupported-linked-in-version-1", one(linked(0, 9)), Err("Unsupported")),
        (
            "unsupported-plain-in-version-2",
            forge::linked_stream(1000, std::slice::from_ref(&stored)),
            Err("Unsupported"),
        ),
        ("unsupported-fields-with-lz77", one(Record { kind: 10, ..stored.clone() }), Err("Unsupported")),
        ("unsupported-codec", one(Record { kind: 127, ..stored }), Err("Unsupported")),
    ];
    damaged.into_iter().map(|(name, file)| (name, file, Err("Damaged"))).chain(others).collect()
}

/// The files that need `reference`.
fn deltas(reference: &[u8]) -> Vec<Golden> {
    let against = |options: Options| options.reference(strz::Reference::from_bytes(reference).unwrap());
    let edited = hard::edited(&mut fastrand::Rng::with_seed(1), reference, 12);
    let traces = hard::logs::traces(&mut fastrand::Rng::with_seed(1), 20_000);
    let grown = [&edited[..], &traces].concat();
    let forged = |name, payload: Vec<u8>, result| {
        (name, forge::delta_stream(1000, &[Record::new(32, &payload, &reference[..40])]), Err(result))
    };
    let with_list = |name, list: &[u64], residue: &[u8]| {
        forged(name, forge::delta_payload(reference, list, residue), "Damaged")
    };
    let with_lens = |name, lens: [u8; 2]| {
        let payload = forge::delta_payload(reference, &[], b"");
        forged(name, [&payload[..payload.len() - 2], &lens, b"x"].concat(), "Damaged")
    };
    vec![
        packed("good-delta", against(Options::new().block_size(9000)), edited.clone()),
        packed("good-delta-lz77", against(with(Codec::Lz77)), grown.clone()),
        packed("good-delta-fields", against(Options::max()), grown),
        packed("good-delta-unrelated", against(Options::new()), prose(2, 2000)),
        packed("good-delta-empty", against(Options::new()), Vec::new()),
        packed("good-delta-parity", against(Options::new().parity(10).searchable(true)), edited),
        with_list("bad-delta-gap", &[9, 28, 0], &reference[..8]),
        with_list("bad-delta-copy-before-the-start", &[0, 36, 2], b""),
        with_list("bad-delta-copy-past-the-end", &[0, 36, 4 * (reference.len() as u64 - 39)], b""),
        with_list("bad-delta-length", &[0, 35, 0], b""),
        with_lens("bad-delta-inner-length", [0, 0]),
        with_lens("bad-delta-list-length", [1, 2]),
        forged(
            "bad-delta-reference",
            forge::delta_payload(&reference[1..], &[0, 36, 0], b""),
            "WrongReference",
        ),
        (
            "unsupported-plain-in-version-3",
            forge::delta_stream(1000, &[Record::new(0, b"data", b"data")]),
            Err("Unsupported"),
        ),
    ]
}

fn add_missing(
    folder: &Path,
    files: impl Iterator<Item = (String, Vec<u8>, Result<Vec<u8>, &'static str>)>,
) -> io::Result<()> {
    let mut table = std::fs::File::options().append(true).open(folder.join("EXPECTED.tsv"))?;
    for (name, file, result) in files {
        let name = format!("{name}.strz");
        if !folder.join(&name).exists() {
            std::fs::write(folder.join(&name), file)?;
            match result {
                Ok(data) => writeln!(table, "{name}\t{}\t{:x}", data.len(), Sha256::digest(&data))?,
                Err(kind) => writeln!(table, "{name}\t{kind}\t-")?,
            }
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let testdata = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata");
    let listed = [
        good_containers(),
        good_codecs(),
        good_extremes(),
        good_extreme_codec(),
        good_fields(),
        good_styled_fields(),
        good_linked(),
        refused(),
    ];
    let owned = |(name, file, result): Golden| (name.to_owned(), file, result);
    let rule_breakers = rule_breakers::all().into_iter().map(|(name, file)| (name, file, Err("Damaged")));
    add_missing(&testdata.join("golden"), listed.concat().into_iter().map(owned).chain(rule_breakers))?;

    let reference = testdata.join("golden-reference.txt");
    if !reference.exists() {
        std::fs::write(&reference, log(1, 20_000))?;
    }
    add_missing(&testdata.join("golden-delta"), deltas(&std::fs::read(reference)?).into_iter().map(owned))
}
