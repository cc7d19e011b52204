//! What must hold for any input at all. The fuzz targets and the seeded mutation tests both run these.

use crate::forge::{self, Record};
use crate::readers::{self, accepted};
use crate::{bz2_checksums, reference};
use std::io::{Cursor, Read, Seek, SeekFrom};
use strz::internals::{Edition, log, noise, patchwork, prose, signal};
use strz::{Codec, DecodeOptions, ErrorKind, Format, Index, Options, SeekableDecoder, Sorter};

/// By their kind in the container.
pub const CODECS: [Codec; 6] = [Codec::Store, Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm, Codec::Extreme];

/// A target's name, its check, and valid inputs to start from.
pub type Target = (&'static str, fn(&[u8]), fn() -> Vec<Vec<u8>>);

pub const TARGETS: [Target; 17] = [
    ("container", container, file_seeds),
    ("bwt", payload::<1>, payload_seeds::<1>),
    ("lz77", payload::<2>, payload_seeds::<2>),
    ("lzw", payload::<3>, payload_seeds::<3>),
    ("cm", payload::<4>, payload_seeds::<4>),
    ("extreme", payload::<5>, extreme_seeds),
    ("fields", fields, fields_seeds),
    ("linked", linked, linked_seeds),
    ("delta", delta, delta_seeds),
    ("bz2", bz2, bz2_seeds),
    ("push", push, || [file_seeds(), bz2_seeds()].concat()),
    ("seek", seek, file_seeds),
    ("recover", recover, || [file_seeds(), bz2_seeds()].concat()),
    ("repair", repair, || {
        vec![
            vec![0, 9, 0, 7],
            vec![1, 0, 3, 9, 3, 1, 4, 200],
            vec![2, 0, 0, 0, 1, 2, 9, 1],
            vec![3, 99, 0, 0],
        ]
    }),
    ("search", search, payload_seeds::<1>),
    ("search_index", search_index, || {
        [12, 25]
            .map(|bits| reference::search_index::payload(&log(1, 900), &log(1, 900), bits, 99))
            .into_iter()
            .chain(samples())
            .collect()
    }),
    ("round_trip", round_trip, samples),
];

/// Runs the check of the target `name`.
pub fn check(name: &str, input: &[u8]) {
    TARGETS.iter().find(|target| target.0 == name).unwrap().1(input);
}

fn limited() -> DecodeOptions {
    DecodeOptions::new().threads(1).output_limit(1 << 20).memory_limit(40 << 20)
}

fn samples() -> Vec<Vec<u8>> {
    let runs = [vec![b'a'; 700], prose(1, 200), vec![0; 300]].concat();
    vec![
        prose(1, 300),
        log(1, 4000),
        signal(1, 1500),
        patchwork(3, 2500),
        runs,
        b"ab".repeat(9000),
        prose(2, 300).repeat(20),
    ]
}

fn payload_seeds<const KIND: usize>() -> Vec<Vec<u8>> {
    let shrinking = samples().into_iter().filter(|data| *data != signal(1, 1500) || KIND == 4).skip(1);
    shrinking
        .map(|data| {
            [&(data.len() as u16 - 1).to_le_bytes()[..], &forge::payload(CODECS[KIND], &data)].concat()
        })
        .collect()
}

fn extreme_seeds() -> Vec<Vec<u8>> {
    let programs = [
        forge::x86_code(300, true),
        forge::arm64_code(400),
        forge::table(200),
        [noise(1, 300), log(1, 900)].concat(),
    ];
    let seed = |len: usize, payload: Vec<u8>| [&(len as u16 - 1).to_le_bytes()[..], &payload].concat();
    let programs = programs.map(|data| seed(data.len(), forge::payload(Codec::Extreme, &data)));
    [payload_seeds::<5>(), programs.into(), vec![seed(forge::WORDS.len(), forge::words_payload())]].concat()
}

fn linked_seeds() -> Vec<Vec<u8>> {
    let earlier = log(1, 2000);
    let table = (0..600u64).flat_map(|i| (0x40_0000 + 24 * i).to_le_bytes()).collect();
    let edited = [&earlier[..700], b"edit", &earlier[690..], &prose(1, 300), &[0; 600]].concat();
    let samples = [
        (Codec::Store, edited.clone()),
        (Codec::Bwt, edited),
        (Codec::Lz77, table),
        (Codec::Bwt, earlier.clone()),
    ];
    let seeds = samples.map(|(codec, data)| {
        let (kind, payload) = forge::linked_payload(codec, &earlier, &data);
        [&(data.len() as u16 - 1).to_le_bytes()[..], &[kind - 16], &payload].concat()
    });
    seeds.into()
}

fn bz2_seeds() -> Vec<Vec<u8>> {
    let streams: Vec<_> =
        samples().iter().map(|data| Options::new().format(Format::Bz2).compress(data).unwrap()).collect();
    [vec![streams[..3].concat()], streams].concat()
}

fn file_seeds() -> Vec<Vec<u8>> {
    let files =
        CODECS.map(|codec| Options::new().codec(codec).block_size(1000).compress(&log(1, 2100)).unwrap());
    let nested = Options::new().block_size(1000).compress(&strz::compress(&noise(1, 99)).unwrap()).unwrap();
    let scripts = [
        &[1, 3, 0, 0, 1, 1, 3, 0, 0, 128, 2, 0, 0, 255, 0, 0, 0, 0, 9, 0, 0][..],
        &[1, 0, 9, 0, 0, 0, 9, 60, 0, 255, 0, 0, 1],
    ];
    let long = Options::new().long_span(5000).block_size(1000).compress(&log(1, 1500).repeat(5)).unwrap();
    let whole_files = files.iter().cloned().chain([[&files[1][..], &[0; 9], &nested].concat(), long]);
    whole_files.map(|file| [&[0], &file[..]].concat()).chain(scripts.map(<[u8]>::to_vec)).collect()
}

/// A mutation seldom gets past a checksum. So after an even first byte the input is the file itself,
/// and after an odd one it is a script for streams whose checksums are right and whose fields may lie.
fn file_of(input: &[u8]) -> Vec<u8> {
    let Some((_, script)) = input.split_first().filter(|(mode, _)| *mode % 2 == 1) else {
        return input.get(1..).unwrap_or_default().to_vec();
    };
    let lie = |code: u8| if code == 0 { 0 } else { (1u64 << (code % 64)).wrapping_sub(u64::from(code / 64)) };
    let (mut file, mut records, mut offset) = (Vec::new(), Vec::new(), 0u64);
    for &[kind, len, a, b] in script.as_chunks().0 {
        if kind == 255 {
            let stream = forge::stream(1000 + lie(len) as u32 % (1 << 27), &std::mem::take(&mut records));
            file.extend(
                stream.get(usize::from(a)..stream.len().saturating_sub(b.into())).unwrap_or_default(),
            );
            offset = 0;
        } else if kind == 254 {
            file.extend(forge::trailer(
                &[vec![0], forge::varints(&[lie(len), lie(a)])].concat(),
                [1, lie(b)],
                0,
            ));
        } else {
            let data = vec![len; len.into()];
            let record = Record::new(kind, &data, &data);
            records.push(Record {
                offset: offset.wrapping_add(lie(a)),
                len: record.len.wrapping_add(lie(b)),
                ..record
            });
            offset += u64::from(len) * u64::from(kind < 128);
        }
    }
    [file, forge::stream(1000, &records)].concat()
}

/// strz and the reference decoder accept the same files, with the same contents.
fn container(input: &[u8]) {
    let file = file_of(input);
    match limited().decompress(&file) {
        _ if Format::detect(&file) == Some(Format::Bz2) => {}
        Err(error) if matches!(error.kind(), ErrorKind::OutputLimit | ErrorKind::MemoryLimit) => {}
        ours => assert_eq!(accepted(ours), reference::decode_file(&file).ok()),
    }
    _ = readers::agree(&file, &limited());
}

/// The same for a payload, past the checksums. The first two bytes give the block's length.
fn payload<const KIND: usize>(input: &[u8]) {
    let Some((len, payload)) = input.split_first_chunk() else { return };
    let mut block = vec![0; usize::from(u16::from_le_bytes(*len)) + 1];
    let theirs = reference::decode_payload(KIND as u8, payload, block.len());
    let ours = strz::internals::decode(&mut Default::default(), CODECS[KIND], payload, &mut block);
    assert!(ours.ok().map(|()| &block) == theirs.as_ref().ok(), "{ours:?}, {:?}", theirs.as_ref().err());
}

const FILTERED_KINDS: [(u8, Codec, Edition); 6] = [
    (8, Codec::Bwt, Edition::Styled),
    (14, Codec::Cm, Edition::Styled),
    (15, Codec::Extreme, Edition::Styled),
    (9, Codec::Bwt, Edition::Plain),
    (12, Codec::Cm, Edition::Plain),
    (13, Codec::Extreme, Edition::Plain),
];

/// The same for a payload with fields, whose kind the third byte gives. If the filter takes the input itself, it must
/// give that back too, and a search must find its lines through the codes.
fn fields(input: &[u8]) {
    use strz::internals::fields::{decode, encode};
    let Some((&[low, high, codec], payload)) = input.split_first_chunk() else { return };
    let (kind, codec, edition) = FILTERED_KINDS[usize::from(codec) % FILTERED_KINDS.len()];
    let mut block = vec![0; usize::from(u16::from_le_bytes([low, high])) + 1];
    let theirs = reference::decode_payload(kind, payload, block.len());
    let ours = decode(&mut Default::default(), codec, edition, payload, &mut block);
    assert!(ours.ok().map(|()| &block) == theirs.as_ref().ok(), "{ours:?}, {:?}", theirs.as_ref().err());

    if let Ok(filtered) = encode(&mut Default::default(), Default::default(), &mut input.to_vec()) {
        assert!(reference::decode_payload(8, &filtered.payload, input.len()).unwrap() == input);
        let file = forge::stream(70_000, &[Record::new(8, &filtered.payload, input)]);
        let piece = &input[usize::from(low) * input.len() / 300..][..1 + usize::from(high % 32)];
        let literal = piece.split(|&byte| byte == b'\n').find(|part| !part.is_empty());
        assert!(literal.is_none_or(|literal| readers::finds_the_lines_with(literal, &file, input)));
    }
    readers::search_agrees(
        &forge::stream(70_000, &[Record::new(8 + u8::from(edition == Edition::Plain), payload, &block)]),
        &DecodeOptions::new(),
        None,
    );
}

fn fields_seeds() -> Vec<Vec<u8>> {
    let seed = |codec: u8, payload: Vec<u8>, len: usize| {
        [&(len as u16 - 1).to_le_bytes()[..], &[codec], &payload].concat()
    };
    let data = crate::hard::counting(500);
    let real = [0, 1, 2].map(|codec| {
        seed(codec, forge::filtered_payload(CODECS[[1, 4, 5][usize::from(codec)]], &data), data.len())
    });
    let plain = seed(4, forge::fields_payload(), forge::fields_text().len());
    let styled = seed(1, forge::styled_payload(), forge::styled_text().len());
    let rng = &mut fastrand::Rng::with_seed(1);
    let texts = vec![
        data,
        crate::hard::numbers(rng, 5000),
        prose(1, 5000),
        crate::hard::logs::traces(rng, 15_000),
        crate::hard::logs::identifiers(rng, 5000),
        crate::hard::logs::metrics(rng, 8, 5000),
    ];
    [vec![plain; 3], vec![styled; 5], real.into(), texts].concat()
}

fn delta_reference() -> Vec<u8> {
    log(1, 3000)
}

/// The same for a delta block, by every way in. The third byte gives the inner kind. The input itself must also come back
/// from a stream that copies from the reference.
fn delta(input: &[u8]) {
    let Some((&[low, high, kind], payload)) = input.split_first_chunk() else { return };
    let (old, len, kind) = (
        delta_reference(),
        usize::from(u16::from_le_bytes([low, high])) + 1,
        [0, 1, 2, 8][usize::from(kind % 4)],
    );
    let reference = strz::Reference::from_bytes(&old[..]).unwrap();
    let options = DecodeOptions::new().threads(1).reference(reference.clone());
    let data = reference::decode_delta(kind, payload, len, Some(&old)).unwrap_or(vec![0; len]);
    let file = forge::delta_stream(70_000, &[Record::new(32 + kind, payload, &data)]);
    assert!(readers::agree(&file, &options).ok() == reference::decode_file_with(&file, Some(&old)).ok());

    let packed =
        Options::new().threads(1).block_size(1000 + len).reference(reference).compress(input).unwrap();
    assert!(options.decompress(&packed).unwrap() == input);
}

fn delta_seeds() -> Vec<Vec<u8>> {
    let old = delta_reference();
    let payload = forge::delta_payload(&old, &[2, 100, 40, 0, 0, 4000, 3, 500, 9], b"the residue");
    let forged =
        [&[(11 + 104 + 4 + 504 - 1u16).to_le_bytes().as_slice(), &[0]].concat(), &payload[..]].concat();
    let edited = |seed| crate::hard::edited(&mut fastrand::Rng::with_seed(seed), &old, 9);
    vec![forged.clone(), forged, edited(1), edited(2)]
}

/// The same for a linked block, by every way in. The third byte gives the residue's codec.
fn linked(input: &[u8]) {
    let Some((&[low, high, codec], payload)) = input.split_first_chunk() else { return };
    let (earlier, len, codec) = (log(1, 2000), usize::from(u16::from_le_bytes([low, high])) + 1, codec % 6);
    let data = reference::decode_linked(codec, payload, len, &earlier, 100_000).unwrap_or(vec![0; len]);
    let file = [&[0], &forge::after_stored(&earlier, 16 + codec, payload, &data)[..]].concat();
    [container, seek, recover].into_iter().for_each(|check| check(&file));
}

/// What libbz2 reads, strz reads alike, with the checksums that the input has and with right ones.
fn bz2(input: &[u8]) {
    let mended = bz2_checksums::mended(input);
    if mended != input {
        accepted(limited().decompress(input));
    }
    bz2_as_it_is(&mended);
}

fn bz2_as_it_is(input: &[u8]) {
    _ = readers::agree(input, &limited());
    let (ours, mut theirs) = (limited().decompress(input), Vec::new());
    let is_valid = bzip2::read::MultiBzDecoder::new(input).take(1 << 20).read_to_end(&mut theirs).is_ok();
    if is_valid && !input.is_empty() && theirs.len() < 1 << 20 {
        assert!(ours.unwrap() == theirs);
    } else {
        accepted(ours);
    }
}

/// The push decoder gives what the whole input gives, in slices that the input's last bytes choose.
fn push(input: &[u8]) {
    let file = if input.starts_with(b"B") { input.to_vec() } else { file_of(input) };
    let choice = crc32fast::hash(&input[input.len().saturating_sub(4)..]);
    let options = limited().threads(1 + (choice % 8 / 7) as usize).memory_limit(80 << 20);
    let options = if choice & 8 == 0 { options } else { options.single_stream() };
    let mut whole = Vec::new();
    let expected =
        strz::Decoder::with_options(&file[..], &options).read_to_end(&mut whole).map_err(strz::Error::from);

    let mut state = choice;
    let mut next_len = |max: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        ((state >> 8) as usize % max) >> (state >> 28 & 7)
    };
    let (mut decompressor, mut rest, mut data, mut buffer) =
        (strz::Decompressor::new(&options), &file[..], Vec::new(), [0; 4096]);
    let ending = loop {
        let (piece, output) = (&rest[..next_len(300).min(rest.len())], &mut buffer[..next_len(4096)]);
        let result = if rest.is_empty() {
            decompressor.finish(output)
        } else {
            decompressor.decompress(piece, output)
        };
        data.extend_from_slice(&output[..decompressor.total_out() as usize - data.len()]);
        rest = &file[decompressor.total_in() as usize..];
        match result.map(|progress| progress.status()) {
            Ok(strz::Status::Done) => break Ok(()),
            Ok(_) => {}
            Err(error) => break Err(error),
        }
    };
    assert_eq!(accepted(ending).is_some(), accepted(expected).is_some());
    assert!(data == whole);
}

/// Where the whole file decodes, every way into it gives the same bytes.
fn seek(input: &[u8]) {
    let file = file_of(input);
    let whole = accepted(limited().decompress(&file)).filter(|_| Format::detect(&file) == Some(Format::Strz));
    let (scanned, listed) =
        (accepted(Index::scan(&file[..], &limited())), accepted(Index::read(Cursor::new(&file))));
    assert!(whole.is_none() || (scanned.is_some() && scanned == listed));
    let Some(mut decoder) = accepted(SeekableDecoder::with_options(Cursor::new(&file), &limited())) else {
        return;
    };
    for start in [0, 999, 1000, input.len()] {
        let mut part = Vec::new();
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        accepted((&mut decoder).take(700).read_to_end(&mut part));
        assert!(whole.as_ref().is_none_or(|whole| whole.iter().skip(start).take(700).eq(&part)));
    }
}

/// An intact file is recovered whole, and the report on any other adds up.
fn recover(input: &[u8]) {
    let file = if input.starts_with(b"B") { input.to_vec() } else { file_of(input) };
    let mut output = Vec::new();
    let recovery = accepted(strz::recover(Cursor::new(&file), &mut output, &limited()));
    if let Some(whole) = accepted(limited().decompress(&file)).filter(|whole| !whole.is_empty()) {
        // To recovery, the bytes that may trail a `.bz2` file could be a loss.
        let is_complete =
            |recovery: &strz::Recovery| recovery.format() == Format::Bz2 || recovery.losses().is_empty();
        assert!(output == whole && recovery.as_ref().is_some_and(is_complete), "{recovery:?}");
    }
    if let Some(recovery) = recovery {
        let holes = recovery
            .losses()
            .iter()
            .flat_map(|loss| &output[loss.offset() as usize..][..loss.size().unwrap_or(0) as usize]);
        assert!(holes.clone().all(|&byte| byte == 0));
        assert_eq!(recovery.recovered_size() + holes.count() as u64, output.len() as u64);
    }
}

/// A repair fails, or gives a file with the right contents; without forgery, the very file. The input is a script
/// of damage, some of it to parity records under right checksums.
fn repair(input: &[u8]) {
    thread_local!(static INTACT: Vec<u8> = Options::new().block_size(1000).parity(30).compress(&log(1, 2500)).unwrap());
    let (intact, mut is_forged) = (INTACT.with(Vec::clone), false);
    let mut file = intact.clone();
    let starts: Vec<_> = (0..file.len())
        .filter(|&at| file[at..].starts_with(&[&forge::MARKER[..], &[128]].concat()))
        .collect();
    for &[action, a, b, value] in input.as_chunks().0 {
        let at = usize::from(u16::from_le_bytes([a, b])) % file.len();
        match action % 4 {
            0 => file[at..].iter_mut().take(1 + usize::from(action)).for_each(|byte| *byte ^= value),
            1 => {
                let start = starts[usize::from(a) % starts.len()];
                // Its length takes one byte, and its key is 0.
                let Some(mut payload) =
                    file.get(start + 15..start + 15 + usize::from(intact[start + 5])).map(<[u8]>::to_vec)
                else {
                    continue;
                };
                let place = usize::from(b) % payload.len();
                payload[place] ^= value;
                let record = Record::new(128, &payload, b"").to_bytes();
                file[start..].iter_mut().zip(record).for_each(|(byte, forged)| *byte = forged);
                is_forged = true;
            }
            2 if file.len() < 9999 => file.insert(at, value),
            _ => file.truncate(file.len().saturating_sub(a.into()).max(1)),
        }
    }
    let mut output = Vec::new();
    if accepted(strz::repair(Cursor::new(&file), &mut output, &limited())).is_some() {
        assert!(strz::decompress(&output).unwrap() == log(1, 2500));
        let padding = output.strip_prefix(&intact[..]);
        assert!(is_forged || padding.is_some_and(|padding| padding.iter().all(|&byte| byte == 0)));
    }
    recover(&[&[0], &file[..]].concat());
}

/// Backward search copes with any column, and finds what a plain search does. The input is a `bwt` payload, as for [`payload`].
fn search(input: &[u8]) {
    let Some((len, payload)) = input.split_first_chunk() else { return };
    let len = usize::from(u16::from_le_bytes(*len)) + 1;
    let data = reference::decode_payload(1, payload, len).ok();
    let file = forge::stream(70_000, &[Record::new(1, payload, data.as_ref().unwrap_or(&vec![0; len]))]);
    // Only a column that an encoder wrote is known to be that of its text.
    readers::search_agrees(&file, &DecodeOptions::new(), None);
    if let Some(data) = data {
        let options = Options::new().threads(1).block_size(1000 + len / 2);
        readers::search_agrees(&options.compress(&data).unwrap(), &DecodeOptions::new(), Some(&data));
    }
}

/// Any index does no harm, and one that strz writes hides no line.
fn search_index(input: &[u8]) {
    let data = log(1, 900);
    let [index, block] = [Record::new(129, input, b""), Record::new(0, &data, &data)];
    let file = forge::stream(1000, &[index.clone(), block.clone(), index, Record { offset: 900, ..block }]);
    readers::search_agrees(&file, &DecodeOptions::new(), None);
    assert!(strz::decompress(&file).unwrap() == data.repeat(2));
    let options = Options::new().threads(1).codec(Codec::Store).block_size(1000).searchable(true);
    readers::search_agrees(&options.compress(input).unwrap(), &DecodeOptions::new(), Some(input));
}

/// Anything compresses, and comes back through both decoders. The first byte chooses the options.
fn round_trip(input: &[u8]) {
    let Some((&choice, data)) = input.split_first() else { return };
    let options = if data.len() % 4 == 0 && choice % 8 == 2 { Options::max() } else { Options::new() };
    let options = options
        .threads(1)
        .verify(data.len() % 3 == 0)
        .sorter([Sorter::Auto, Sorter::Dc3][usize::from(choice / 128)]);
    // Repeating the data reaches what only long input does.
    let data = data.repeat(1 + usize::from(choice / 8 % 4).pow(3));
    let Some(&codec) = CODECS.get(usize::from(choice % 8)) else {
        let packed = options.format(Format::Bz2).level(1).compress(&data).unwrap();
        assert!(strz::decompress(&packed).unwrap() == data);
        return bz2_as_it_is(&packed);
    };
    let span = data.last().filter(|&&last| last % 3 == 0).map(|&last| 1000 << (last % 8));
    let packed = span
        .map_or(options.clone(), |span| options.long_span(span))
        .codec(codec)
        .block_size(if choice & 64 == 0 { 900_000 } else { 1000 })
        .compress(&data)
        .unwrap();
    assert!(strz::decompress(&packed).unwrap() == data && reference::decode_file(&packed).unwrap() == data);
}
