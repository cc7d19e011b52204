//! Every reader of the library, and the check that they agree.

use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex};
use strz::tools::{Event, Naming, Pattern, Query, Source, Syntax};
use strz::{
    DecodeOptions, Decompressor, ErrorKind, Format, Index, PartDecoder, ScatterDecoder, SeekableDecoder,
    Status,
};

/// The original, or the kind of error.
pub type Verdict = Result<Vec<u8>, ErrorKind>;
pub type Reader = (&'static str, fn(&[u8], &DecodeOptions) -> Verdict);

/// Those that check every byte of the file, in order.
pub const IN_ORDER: &[Reader] = &[
    ("Decoder", streamed),
    ("Decompressor", pushed),
    ("WriteDecoder", written),
    ("ScatterDecoder", |file, options| scattered(file, options, false)),
    ("ScatterDecoder with shared input", |file, options| scattered(file, options, true)),
    ("search", searched),
    #[cfg(feature = "tokio")]
    ("AsyncDecoder", polled),
];

/// Those that skip what they do not need, and so may not notice damage there.
pub const PARTS: [Reader; 3] = [
    ("one part", |file, options| joined_parts(file, options, file.len() + 1, None)),
    ("parts", |file, options| joined_parts(file, options, file.len() / 3 + 1, None)),
    ("parts of records", |file, options| joined_parts(file, options, file.len() / 3 + 1, Some(b"\0\0"))),
];

pub const SEEKING: [Reader; 2] = [
    ("SeekableDecoder", |file, options| sought(SeekableDecoder::with_options(Cursor::new(file), options))),
    ("SeekableDecoder after a scan", scanned),
];

fn kind_of(error: impl Into<strz::Error>) -> ErrorKind {
    let kind = error.into().kind();
    assert!(!matches!(kind, ErrorKind::Internal | ErrorKind::Io), "a panic in a worker is no refusal");
    kind
}

/// The value, unless the input was refused.
pub fn accepted<T>(result: Result<T, impl Into<strz::Error>>) -> Option<T> {
    result.map_err(kind_of).ok()
}

fn read_all(mut reader: impl Read) -> Verdict {
    let mut data = Vec::new();
    reader.read_to_end(&mut data).map(|_| data).map_err(kind_of)
}

fn streamed(file: &[u8], options: &DecodeOptions) -> Verdict {
    read_all(strz::Decoder::with_options(file, options))
}

/// For a file that may be in another format by chance, or once it is damaged. No such format is decoded.
fn source(options: &DecodeOptions) -> Source<'_> {
    let open_unpacker = &|_| Err(strz::Error::new(ErrorKind::Damaged, "another format".to_owned()));
    Source { naming: Naming::Plain, open_unpacker, options, may_be_plain: true }
}

fn pushed(mut file: &[u8], options: &DecodeOptions) -> Verdict {
    let (mut decompressor, mut buffer, mut data) = (Decompressor::new(options), vec![0; 30_000], Vec::new());
    loop {
        let progress = match &file[..file.len().min(70_000)] {
            [] => decompressor.finish(&mut buffer),
            input => decompressor.decompress(input, &mut buffer),
        };
        let progress = progress.map_err(kind_of)?;
        file = &file[progress.read()..];
        data.extend(&buffer[..progress.written()]);
        if progress.status() == Status::Done {
            return Ok(data);
        }
    }
}

fn written(file: &[u8], options: &DecodeOptions) -> Verdict {
    let mut decoder = strz::WriteDecoder::with_options(Vec::new(), options);
    file.chunks(70_000)
        .try_for_each(|piece| std::io::Write::write_all(&mut decoder, piece))
        .map_err(kind_of)?;
    decoder.finish().map_err(kind_of)
}

#[cfg(feature = "tokio")]
fn polled(file: &[u8], options: &DecodeOptions) -> Verdict {
    use tokio::runtime::{Builder, Runtime};
    thread_local!(static RUNTIME: Runtime = Builder::new_current_thread().build().unwrap());
    let (mut decoder, mut data) = (strz::AsyncDecoder::with_options(file, options), Vec::new());
    let reading = tokio::io::AsyncReadExt::read_to_end(&mut decoder, &mut data);
    RUNTIME.with(|runtime| runtime.block_on(reading)).map(|_| data).map_err(kind_of)
}

fn scattered(file: &[u8], options: &DecodeOptions, is_shared: bool) -> Verdict {
    let (mut decoder, bytes) = (ScatterDecoder::new(Cursor::new(file), options), file.to_vec());
    if is_shared {
        decoder = decoder.shared_input(move |offset, buffer| {
            bytes.get(offset as usize..).unwrap_or_default().read(buffer)
        });
    }
    let stretches = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&stretches);
    let write_at = move |offset, bytes: &[u8]| {
        sink.lock().unwrap().push((offset, bytes.to_vec()));
        Ok(())
    };
    let (len, mut data) = (decoder.scatter(write_at).map_err(kind_of)?, Vec::new());
    stretches.lock().unwrap().sort();
    for (offset, bytes) in stretches.lock().unwrap().drain(..) {
        assert_eq!(offset, data.len() as u64, "each byte is written once");
        data.extend(bytes);
    }
    assert_eq!(len, data.len() as u64);
    Ok(data)
}

/// All the lines, joined. It cannot show whether the last has a line break, so [`lines_of`] is its match.
fn searched(file: &[u8], options: &DecodeOptions) -> Verdict {
    thread_local!(static QUERY: Arc<Query> = Arc::new(Query::new(Pattern::new(&[b""], Syntax::default()).unwrap())));
    // A search also reads plain files and joined formats, and refuses contents that are compressed in their turn.
    let plain_read = streamed(file, options);
    let is_joined = [&b"BZh"[..], b"\x93STZ"].iter().all(|magic| memchr::memmem::find(file, magic).is_some());
    if Format::detect(file).is_none()
        || is_joined
        || plain_read.as_ref().is_ok_and(|data| looks_compressed(data))
    {
        return plain_read.map(lines_of);
    }
    let (mut data, mut first_fault) = (Vec::new(), None);
    let keep = |event: Event| {
        match event {
            Event::Line(line) => data.extend(line.bytes.iter().chain(b"\n")),
            Event::Damage(fault, _) => _ = first_fault.get_or_insert(fault.kind()),
            Event::Starved => {}
        }
        true
    };
    let searched = strz::tools::search(file, source(options), &QUERY.with(Arc::clone), keep);
    // Where another format seems to follow, a search names that, and the other readers only see damage.
    let kind_of = |error| match kind_of(error) {
        ErrorKind::UnknownFormat if plain_read == Err(ErrorKind::Damaged) => ErrorKind::Damaged,
        kind => kind,
    };
    first_fault.map_or(searched.map(|_| data).map_err(kind_of), Err)
}

/// Whether `data` starts with the magic of any format.
fn looks_compressed(data: &[u8]) -> bool {
    let refusal = strz::decompress(&data[..data.len().min(15)]).err();
    Format::detect(data).is_some() || refusal.is_some_and(|error| error.to_string().starts_with("this is"))
}

fn lines_of(mut data: Vec<u8>) -> Vec<u8> {
    data.extend(data.last().filter(|&&last| last != b'\n').map(|_| b'\n'));
    data
}

fn joined_parts(file: &[u8], options: &DecodeOptions, step: usize, delimiter: Option<&[u8]>) -> Verdict {
    let part = |start: u64| {
        let (reader, range) = (Cursor::new(file), start..start + step as u64);
        let decoder = match delimiter {
            Some(delimiter) => PartDecoder::whole_records(reader, range, delimiter, options),
            None => PartDecoder::new(reader, range, options),
        };
        read_all(decoder.map_err(kind_of)?)
    };
    Ok((0..=file.len() as u64).step_by(step).map(part).collect::<Result<Vec<_>, _>>()?.concat())
}

fn sought(decoder: strz::Result<SeekableDecoder<Cursor<&[u8]>>>) -> Verdict {
    read_all(decoder.map_err(kind_of)?)
}

fn scanned(file: &[u8], options: &DecodeOptions) -> Verdict {
    sought(
        Index::scan(file, options)
            .and_then(|index| SeekableDecoder::with_index(Cursor::new(file), index, options)),
    )
}

/// Whether `reader` gives the `expected` verdict.
pub fn gives((name, read): Reader, file: &[u8], options: &DecodeOptions, expected: &Verdict) -> bool {
    match read(file, options) {
        // Each reader has needs of its own.
        Err(ErrorKind::MemoryLimit) => true,
        Ok(data) if name == "search" => Ok(data) == expected.clone().map(lines_of),
        verdict => verdict == *expected,
    }
}

/// Holds the readers against a plain read of `file`, whose verdict it returns.
pub fn agree(file: &[u8], options: &DecodeOptions) -> Verdict {
    let whole = streamed(file, options);
    if matches!(whole, Err(ErrorKind::OutputLimit | ErrorKind::MemoryLimit)) {
        return whole;
    }
    for &reader in IN_ORDER {
        assert!(gives(reader, file, options, &whole), "{} differs", reader.0);
    }
    // A scan checks all of the framing before any block, so of two faults it may meet the other first.
    assert!(whole.is_ok() || scanned(file, options).is_err(), "a scan accepts the file");
    for reader in PARTS.into_iter().chain(SEEKING) {
        assert!(gives(reader, file, options, &whole) || whole.is_err(), "{} differs", reader.0);
    }
    if Format::detect(file).is_some() {
        search_agrees(file, options, whole.as_deref().ok());
    }
    whole
}

/// A search finds the lines that a plain one finds in `data`, and copes with `file` if that is not known.
pub fn search_agrees(file: &[u8], options: &DecodeOptions, data: Option<&[u8]>) {
    const LITERALS: [&[u8]; 3] = [b"GET /l", b"absent", b"e"];
    thread_local!(static QUERIES: [Arc<Query>; 3] = LITERALS.map(|literal| {
        Arc::new(Query { before: 2, ..Query::new(Pattern::new(&[literal], Syntax::default()).unwrap()) })
    }));
    for (query, literal) in QUERIES.with(Clone::clone).iter().zip(LITERALS) {
        let mut found = Vec::new();
        let searched = accepted(strz::tools::search(file, source(options), query, |event| {
            if let Event::Line(line) = event {
                found.extend(line.is_selected.then(|| (line.number, line.bytes.to_vec())));
            }
            true
        }));
        let Some(data) = data else { continue };
        let lines = (1..).zip(data.split(|&byte| byte == b'\n').map(<[u8]>::to_vec));
        let expected = lines.filter(|(_, line)| line.windows(literal.len()).any(|bytes| bytes == literal));
        assert!((searched.is_some() || looks_compressed(data)) && expected.eq(found), "a search differs");
    }
}

/// Whether a search of `file` for `literal` gives the lines of `data` that hold it, with their numbers.
pub fn finds_the_lines_with(literal: &[u8], file: &[u8], data: &[u8]) -> bool {
    let syntax = Syntax { dialect: strz::tools::Dialect::Fixed, is_unicode: false, ..Syntax::default() };
    let (query, mut found) = (Arc::new(Query::new(Pattern::new(&[literal], syntax).unwrap())), Vec::new());
    accepted(strz::tools::search(file, source(&DecodeOptions::new()), &query, |event| {
        if let Event::Line(line) = event {
            found.push((line.number, line.bytes.to_vec()));
        }
        true
    }));
    let lines = (1..).zip(data.split(|&byte| byte == b'\n'));
    let expected = lines.filter(|(_, line)| memchr::memmem::find(line, literal).is_some());
    expected.eq(found.iter().map(|(number, line)| (*number, &line[..])))
}
