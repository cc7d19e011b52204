//! Holds the readers that do not go through a file in order against the one that does.

use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex};
use strz::tools::{Event, Naming, Pattern, Query, SharedFile, Syntax};
use strz::{DecodeOptions, ErrorKind, Format, PartDecoder};

/// The value, unless the input was refused. A panic in a worker is no refusal.
pub fn accepted<T>(result: Result<T, impl Into<strz::Error>>) -> Option<T> {
    result.map_err(|error| assert!(!matches!(error.into().kind(), ErrorKind::Internal | ErrorKind::Io))).ok()
}

/// Every reader gives what a plain read of `file` gives, and none that reads it all takes it if that does not.
pub fn agree(file: &[u8], options: &DecodeOptions) {
    let mut decoder = strz::Decoder::with_options(file, options);
    let mut data = Vec::new();
    let whole = match decoder.read_to_end(&mut data).map_err(strz::Error::from) {
        Err(error) if matches!(error.kind(), ErrorKind::OutputLimit | ErrorKind::MemoryLimit) => return,
        read => accepted(read).map(|_| &data[..]),
    };
    for is_shared in [false, true] {
        let scattered = scattered(file, is_shared, options, data.len());
        assert!(scattered.as_deref() == whole, "scatter differs, is_shared: {is_shared}");
    }
    // A part cannot know that what it finds lies after the file's last stream.
    let whole = whole.filter(|_| decoder.trailing_data().is_none());
    for keeps_lines in [false, true] {
        let joined = joined_parts(file, keeps_lines, options);
        assert!(
            whole.is_none() || joined.as_deref() == whole,
            "the parts differ, keeps_lines: {keeps_lines}"
        );
    }
    if Format::detect(file).is_some() {
        search_agrees(file, whole);
    }
}

/// What `strz -d FILE` would write, if that is no more than `max_len` bytes.
fn scattered(file: &[u8], is_shared: bool, options: &DecodeOptions, max_len: usize) -> Option<Vec<u8>> {
    let (bytes, output) = (file.to_vec(), Arc::new(Mutex::new(vec![0; max_len])));
    let read_at =
        move |offset, buffer: &mut [u8]| bytes.get(offset as usize..).unwrap_or_default().read(buffer);
    let sink = Arc::clone(&output);
    let put = move |offset: u64, bytes: &[u8]| {
        let mut output = sink.lock().unwrap();
        let place = output.get_mut(offset as usize..).unwrap_or_default();
        place.iter_mut().zip(bytes).for_each(|(place, byte)| *place = *byte);
        Ok(())
    };
    let shared = is_shared.then(|| SharedFile::new(read_at));
    let (len, _) = accepted(strz::tools::scatter(Cursor::new(file), shared, options, put))?;
    assert_eq!(len, max_len as u64, "scatter takes what a plain read does not");
    Some(std::mem::take(&mut output.lock().unwrap()))
}

fn joined_parts(file: &[u8], keeps_lines: bool, options: &DecodeOptions) -> Option<Vec<u8>> {
    let (step, mut joined) = (file.len() / 3 + 1, Vec::new());
    for start in (0..=file.len() as u64).step_by(step) {
        let open = if keeps_lines { PartDecoder::whole_lines } else { PartDecoder::new };
        let mut part = accepted(open(Cursor::new(file), start..start + step as u64, options))?;
        accepted(part.read_to_end(&mut joined))?;
    }
    Some(joined)
}

/// A search finds the lines that a plain one finds in `data`, and copes with `file` if that is not known.
pub fn search_agrees(file: &[u8], data: Option<&[u8]>) {
    const LITERALS: [&[u8]; 3] = [b"GET /l", b"absent", b"e"];
    thread_local!(static QUERIES: [Arc<Query>; 3] = LITERALS.map(|literal| {
        Arc::new(Query { before: 2, ..Query::new(Pattern::new(&[literal], Syntax::default()).unwrap()) })
    }));
    for (query, literal) in QUERIES.with(Clone::clone).iter().zip(LITERALS) {
        let mut found = Vec::new();
        let searched = accepted(strz::tools::search(file, Naming::Other, query, |event| {
            if let Event::Line(line) = event {
                found.extend(line.is_selected.then(|| (line.number, line.bytes.to_vec())));
            }
            true
        }));
        let Some(data) = data else { continue };
        let lines = (1..).zip(data.split(|&byte| byte == b'\n').map(<[u8]>::to_vec));
        let expected = lines.filter(|(_, line)| line.windows(literal.len()).any(|bytes| bytes == literal));
        assert!(searched.is_some() && expected.eq(found), "a search differs");
    }
}
