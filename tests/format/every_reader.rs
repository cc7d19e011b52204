//! Every reader gives the same bytes and the same verdict, and obeys every option.

use crate::common::*;
use crate::readers::{IN_ORDER, PARTS, Reader, SEEKING, Verdict, agree, gives};
use std::fs::File;
use std::io::{Cursor, Write};
use std::path::Path;
use strz::{DecodeOptions, ErrorKind, Format, Options};

const INTO_A_FILE: Reader = ("decompress_file", |file, options| {
    let folder = Folder::with(&[("in", file)]);
    let (input, output) = (File::open(folder.path("in")).unwrap(), File::create(folder.path("out")).unwrap());
    strz::decompress_file(&input, &output, options).map(|_| folder.read("out")).map_err(|error| error.kind())
});

const RECOVER: Reader = ("recover", |file, options| {
    let mut data = Vec::new();
    strz::recover(Cursor::new(file), &mut data, options).map(|_| data).map_err(|error| error.kind())
});

const REPAIR: Reader = ("repair", |file, options| {
    let mut repaired = Vec::new();
    strz::repair(Cursor::new(file), &mut repaired, options).map_err(|error| error.kind())?;
    Ok(strz::decompress(&repaired).unwrap())
});

/// Sends each compressed file in `folder` through every reader, and returns how many there are.
fn check_files_in(folder: &Path) -> usize {
    let check = |path: &Path| {
        let (file, mut verdicts) = (std::fs::read(path).unwrap(), Vec::<Verdict>::new());
        eprintln!("{}", path.display());
        for options in [1, 3].map(|threads| DecodeOptions::new().threads(threads)) {
            let whole = agree(&file, &options);
            assert!(gives(INTO_A_FILE, &file, &options, &whole));
            // They exist to get past damage, so only an intact file fixes their result.
            assert!(gives(RECOVER, &file, &options, &whole) || whole.is_err());
            assert!(
                gives(REPAIR, &file, &options, &whole)
                    || whole.is_err()
                    || Format::detect(&file) == Some(Format::Bz2)
            );
            verdicts.push(whole);
        }
        assert!(verdicts[0] == verdicts[1]);
        1
    };
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let count = |path: &Path| match path.extension() {
        _ if path.is_dir() => check_files_in(path),
        Some(extension) if extension == "strz" || extension == "bz2" => check(path),
        _ => 0,
    };
    paths.map(|path| count(&path)).sum()
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn the_golden_files_and_the_bz2_suite_go_through_every_reader() {
    let shared = std::env::var_os("STRZ_SHARED").expect("STRZ_SHARED names the folder of test data");
    assert!(check_files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/golden")) > 100);
    assert_eq!(check_files_in(&Path::new(&shared).join("bz2-suite")), 40);
}

#[test]
fn every_reader_obeys_every_option() {
    let (first, second) = (log(1, 250_000), prose(1, 120_000));
    let (whole, plain) = (Ok([&first[..], &second].concat()), Options::new().level(1));
    for (writing, format, other) in [
        (plain.clone(), Format::Strz, Format::Bz2),
        (plain.clone().long(), Format::Strz, Format::Bz2),
        (plain.format(Format::Bz2), Format::Bz2, Format::Strz),
    ] {
        let streams = [&first, &second].map(|data| writing.compress(data).unwrap());
        let (file, options) = (streams.concat(), DecodeOptions::new().threads(3));
        let of_a_stream = IN_ORDER.iter().copied().chain([INTO_A_FILE, PARTS[0]]);
        let of_the_file =
            SEEKING.into_iter().chain([RECOVER]).chain((format == Format::Strz).then_some(REPAIR));
        for reader @ (name, read) in of_a_stream.clone().chain(of_the_file.clone()) {
            assert!(
                gives(reader, &file, &options.clone().format(format).output_limit(370_000), &whole),
                "{name}"
            );
            let refusal = |options: DecodeOptions| read(&file, &options).map(drop).expect_err(name);
            assert_eq!(refusal(options.clone().output_limit(369_999)), ErrorKind::OutputLimit, "{name}");
            assert_eq!(refusal(options.clone().format(other)), ErrorKind::UnknownFormat, "{name}");
            assert_eq!(refusal(options.clone().memory_limit(100_000)), ErrorKind::MemoryLimit, "{name}");
        }
        let (options, followed) =
            (options.single_stream(), [&streams[0][..], b"other data", &streams[1]].concat());
        for reader in of_a_stream.chain(PARTS) {
            assert!(
                [&file, &followed].iter().all(|file| gives(reader, file, &options, &Ok(first.clone()))),
                "{}",
                reader.0
            );
        }
        of_the_file.for_each(|reader| assert!(gives(reader, &file, &options, &whole), "{}", reader.0));
    }
}

#[test]
fn a_file_that_cannot_take_blocks_in_any_order_is_written_in_order() {
    let data = log(1, 600_000);
    let folder = Folder::with(&[("in", &Options::new().level(1).compress(&data).unwrap())]);
    for (appends, start) in [(false, ""), (true, ""), (false, "start"), (true, "start")] {
        folder.write("out", b"");
        let mut output = File::options().write(true).append(appends).open(folder.path("out")).unwrap();
        output.write_all(start.as_bytes()).unwrap();
        let len = strz::decompress_file(
            &File::open(folder.path("in")).unwrap(),
            &output,
            &DecodeOptions::new().threads(4),
        );
        output.write_all(b"end").unwrap();
        assert!(len.unwrap() == 600_000 && folder.read("out") == [start.as_bytes(), &data, b"end"].concat());
    }
}

#[test]
fn a_failure_to_write_is_reported_and_no_worker_writes_afterwards() {
    for format in [Format::Strz, Format::Bz2] {
        let packed = Options::new().format(format).level(1).compress(&log(1, 900_000)).unwrap();
        let (sender, writes) = std::sync::mpsc::channel();
        let write_at = move |offset, _: &[u8]| {
            std::thread::sleep(std::time::Duration::from_millis(20));
            sender.send(offset).unwrap();
            if offset == 0 { Err(std::io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        };
        let mut decoder = strz::ScatterDecoder::new(Cursor::new(packed), &DecodeOptions::new().threads(4));
        assert_eq!(decoder.scatter(write_at).unwrap_err().kind(), ErrorKind::Io);
        assert!(writes.try_iter().count() > 0 && writes.iter().next().is_none());
    }
}
