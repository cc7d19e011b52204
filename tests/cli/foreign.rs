//! gzip, xz and zstd: searching, `strzcat` and `--recompress`.

use crate::common::*;
use std::os::unix::fs::PermissionsExt;

const EXTENSIONS: [&str; 5] = ["gz", "xz", "zst", "bz2", "strz"];

pub fn pack(extension: &str, data: &[u8]) -> Vec<u8> {
    match extension {
        "gz" => drain(flate2::read::GzEncoder::new(data, flate2::Compression::fast())).0,
        "xz" => liblzma::encode_all(data, 6).unwrap(),
        "lzma" => {
            let options = liblzma::stream::LzmaOptions::new_preset(0).unwrap();
            let stream = liblzma::stream::Stream::new_lzma_encoder(&options).unwrap();
            drain(liblzma::read::XzEncoder::new_stream(data, stream)).0
        }
        "zst" => {
            let mut encoder = zstd::stream::read::Encoder::new(data, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            drain(encoder).0
        }
        "bz2" => oracle_bzip(data, 1),
        _ => strz::compress(data).unwrap(),
    }
}

fn folder(files: &[(&str, &[u8])]) -> Folder {
    let folder = Folder::with(files);
    folder.link("strz", &["strzcat", "unstrz"]);
    folder
}

#[test]
fn every_member_is_searched_and_printed_whatever_the_name() {
    let data = [log(1, 300_000), b"\nthe needle\n".to_vec()].concat();
    let (first, second) = data.split_at(data.len() - 5);
    for extension in EXTENSIONS {
        let start: &[u8] = if extension == "zst" { b"\x53\x2a\x4d\x18\x02\0\0\0ab" } else { b"" };
        let packed =
            [start, &pack(extension, first), &pack(extension, b""), &pack(extension, second)].concat();
        let folder = folder(&[("a", &packed), ("plain", &data), ("short", b"(")]);
        let expected = folder.shell("strzgrep -nb needle plain").text();
        assert_eq!(folder.shell("strzgrep --threads 1 -nb needle a").text(), expected, "{extension}");
        assert_eq!(folder.shell("cat a | strzgrep --t -nb needle").text(), expected, "{extension}");
        assert!(folder.shell("strzcat a short - plain <a").ok() == [&data[..], b"(", &data, &data].concat());
    }
}

#[test]
fn a_cut_or_a_changed_byte_is_an_error() {
    let data = log(2, 400);
    for extension in &EXTENSIONS[..3] {
        let (packed, name, folder) = (pack(extension, &data), format!("a.{extension}"), folder(&[]));
        for len in 0..packed.len() {
            folder.write(&name, &packed[..len]);
            strzgrep().arg("absent").arg(folder.path(&name)).feed(b"").ends(2, "cut short");
            let mut changed = packed.clone();
            changed[len] ^= 0x10;
            folder.write(&name, &changed);
            // Some bytes of a header mean nothing for the data.
            let output = folder.run(&format!("--recompress -c {name}"));
            if output.status.code() != Some(0) || strz::decompress(&output.stdout).unwrap() != data {
                assert!(matches!(output.status.code(), Some(1 | 2)), "{name}, byte {len}: {output:?}");
            }
        }
    }
}

#[test]
fn formats_that_were_joined_are_read_through() {
    let extensions = ["gz", "xz", "zst", "lzma", "bz2", "strz"];
    let folder = folder(&[]);
    for first in extensions {
        let joined = extensions.map(|second| [pack(first, b"one tw"), pack(second, b"o three\n")].concat());
        folder.write("a", &joined.concat());
        let expected = "one two three\n".repeat(extensions.len());
        for command in ["strzcat a", "cat a | strzgrep two", "strz --recompress -c a | strz -d"] {
            assert_eq!(folder.shell(command).text(), expected, "{first}: {command}");
        }
    }
}

#[test]
fn what_follows_a_member_is_judged_as_its_own_tool_does() {
    let (zeros, newline) = (&[0; 8][..], &b"\n"[..]);
    for (extension, between, after, status, message) in [
        ("gz", &[][..], zeros, 0, ""),
        ("gz", &[], newline, 0, "1 trailing bytes"),
        ("gz", zeros, &[], 2, "8 zero bytes follow the gzip data"),
        ("gz", newline, &[], 2, "more compressed data follows"),
        ("gz", &[], b"\x1f", 2, "cut short"),
        ("xz", zeros, zeros, 0, ""),
        ("xz", &[0; 3], &[], 2, "3 zero bytes"),
        ("xz", &[], newline, 2, "other data follows the xz data"),
        ("zst", zeros, &[], 2, "8 zero bytes"),
        ("zst", &[], zeros, 2, "8 zero bytes"),
        ("bz2", newline, &[], 2, "more compressed data follows"),
    ] {
        let (member, name) = (pack(extension, b"line\n"), format!("a.{extension}"));
        let folder = folder(&[(&name, &[&member, between, &member, after].concat())]);
        let converted = folder.run(&format!("--recompress --rm {name}"));
        assert_eq!(folder.path(&name).exists(), !message.is_empty(), "{name}: {converted:?}");
        converted.ends(status, message);
        if !message.is_empty() {
            let said = if extension == "bz2" { "goes on at byte" } else { message };
            assert!(folder.shell(&format!("strzcat {name}")).ends(status, said).starts_with(b"line\n"));
            folder.shell(&format!("strzgrep line {name}")).ends(status, said);
        }
    }
}

#[test]
fn a_cut_file_gives_all_that_can_be_read() {
    let data = log(4, 1_000_000);
    for extension in &EXTENSIONS[..3] {
        let packed = pack(extension, &data);
        let folder = folder(&[("a", &packed[..packed.len() * 9 / 10])]);
        let printed = folder.shell("strzcat a").ends(2, "cut short");
        assert!(printed.len() > 750_000 && data.starts_with(&printed), "{extension}: {}", printed.len());
        let count = folder.shell("strzgrep -c '' a").ends(2, "cut short");
        assert_eq!(count, format!("{}\n", printed.split_inclusive(|&byte| byte == b'\n').count()).as_bytes());
    }
}

#[test]
fn an_xz_index_that_disagrees_with_the_blocks_is_damage() {
    // Two streams of one block each, and of one length, swap their indexes.
    let [mut packed, other] = [2000, 2001].map(|len| pack("xz", &vec![b'a'; len]));
    let index = packed.len() - 24;
    assert!(packed.len() == other.len() && packed[index..] != other[index..]);
    packed[index..].copy_from_slice(&other[index..]);
    let folder = folder(&[("a.xz", &packed)]);
    folder.run("--recompress --rm a.xz").ends(2, "damaged");
    assert_eq!(folder.names(), ["a.xz", "bin"]);
}

#[test]
fn what_is_not_unpacked_is_an_error_that_names_it() {
    let (junk, mut damaged) = (noise(1, 900), pack("gz", &log(1, 9000)));
    damaged[1] = 0;
    let with_magic = |magic: &[u8]| [magic, &junk].concat();
    for (name, bytes, message) in [
        ("a", with_magic(b"\x1f\x9d\x90"), "compress (.Z) data"),
        ("a", with_magic(b"\x04\x22\x4d\x18"), "lz4 data"),
        ("a", with_magic(b"PK\x03\x04"), "zip data"),
        ("a.br", junk.clone(), "brotli data"),
        ("a.gz", damaged, "the gzip header is wrong"),
        ("a.strz", junk.clone(), "a stream header is wrong"),
        ("a.strz", Vec::new(), "cut short"),
    ] {
        let folder = folder(&[(name, &bytes)]);
        assert!(folder.shell(&format!("strzcat {name}")).ends(2, message).is_empty());
        folder.shell(&format!("strzgrep absent {name}")).ends(2, message);
    }
    folder(&[("a.strz", &junk)]).run("-dcf a.strz").ends(2, "a stream header is wrong");
    for (outer, inner, message) in
        [("strz", "gz", "holds gzip"), ("gz", "bz2", "holds bz2"), ("bz2", "zst", "holds zstd")]
    {
        strzgrep().arg("line").feed(&pack(outer, &pack(inner, &log(1, 900)))).ends(2, message);
    }
}

#[test]
fn the_other_modes_say_what_to_use() {
    let packed = pack("gz", b"text\n");
    let folder = folder(&[("a.gz", &packed), ("b.strz", &pack("strz", b"text\n"))]);
    for command in ["strz -d a.gz", "strz -t a.gz", "unstrz a.gz"] {
        folder.shell(command).ends(2, "gzip data, and neither .strz nor .bz2; use strzcat");
    }
    assert_eq!(folder.run("-dcf a.gz").ok(), packed);
    assert_eq!(folder.shell("unstrz b.strz && test -e b.strz && cat b").text(), "text\n");
}

#[test]
fn the_memory_limit_bounds_a_window() {
    // This empty frame asks for a window of 1 GiB.
    let frame = b"\x28\xb5\x2f\xfd\x00\xa0\x01\0\0";
    let folder = folder(&[("a.xz", &pack("xz", b"text\n")), ("a.zst", frame)]);
    for name in ["a.xz", "a.zst"] {
        folder.shell(&format!("strzcat --memory 12M {name}")).ends(1, "window");
        folder.shell(&format!("strzgrep --memory 12M text {name}")).ends(2, "window");
        folder.run(&format!("--recompress --memory 20M {name}")).ends(1, "window");
    }
    assert_eq!(folder.shell("strzcat --memory 30M a.xz").text(), "text\n");
}

#[test]
fn recompressing_a_tree_keeps_contents_times_and_modes() {
    let (data, folder) = (log(3, 50_000), folder(&[("d/plain", b"text")]));
    for extension in EXTENSIONS {
        folder.write(format!("d/e/{extension}.{extension}"), &pack(extension, &data));
    }
    folder.write("d/e/t.tgz", &pack("gz", &data));
    folder
        .shell("chmod 640 d/e/*; touch -t 200102030405 d/e/* d/plain; strz --recompress --rm -r --max d")
        .ok();
    assert_eq!(
        folder.shell("echo d/e/*").text().replace("d/e/", ""),
        "bz2.strz gz.strz strz.strz t.tar.strz xz.strz zst.strz\n"
    );
    let time = folder.path("d/plain").metadata().unwrap().modified().unwrap();
    for entry in folder.path("d/e").read_dir().unwrap().map(Result::unwrap) {
        let metadata = entry.metadata().unwrap();
        assert_eq!((metadata.permissions().mode() & 0o777, metadata.modified().unwrap()), (0o640, time));
        assert!(folder.read(entry.path()) == strz::Options::max().compress(&data).unwrap());
    }
    assert!(folder.run("--recompress --format bz2 -c d/e/xz.strz").ok() == oracle_bzip(&data, 9));
}

#[test]
fn recompressing_loses_no_file() {
    let trailed = [pack("bz2", b"four"), b"junk".to_vec()].concat();
    let files = [("a.gz", pack("gz", b"one")), ("a.xz", pack("xz", b"two")), ("b.gz", pack("gz", b"three"))];
    let folder = folder(&[("b.strz", &pack("strz", b"old")), ("c.bz2", &trailed), ("plain.gz", b"five")]);
    files.iter().for_each(|(name, packed)| folder.write(name, packed));
    folder.run("--recompress b.strz").ends(1, "use --rm or -f");
    folder.run("--recompress -f --rm a.gz a.xz b.gz b.strz").ends(1, "another input's output");
    folder.run("--recompress --rm plain.gz").ends(2, "not in strz, bzip2, gzip, xz or zstd format");
    folder.run("--recompress --rm --format bz2 c.bz2").ends(1, "left as it is");
    folder.run("--recompress --rm c.bz2").ends(0, "kept");
    assert_eq!(
        folder.shell("strzcat a.strz a.xz b.gz b.strz c.strz plain.gz").text(),
        "onetwothreeoldfourfive"
    );
    assert_eq!(folder.read("c.bz2"), trailed);
}

#[test]
fn recompressing_in_place_never_makes_a_file_worse() {
    let data = log(5, 60_000);
    let folder = folder(&[("a", &data)]);
    let codecs_after = |script: &str| folder.shell(&format!("set -e; {script}; strz -l a.strz")).text();
    assert!(codecs_after("strz --extreme a; strz --recompress --rm -r .").contains("extreme"));
    assert!(codecs_after("strz --recompress --rm --codec lz77 a.strz").contains("lz77"));
    assert!(codecs_after("strz --recompress --rm --parity=30 --searchable a.strz").contains("+parity"));
    codecs_after("strz --recompress --max --rm a.strz");
    assert!(
        folder.read("a.strz") == strz::Options::max().parity(30).searchable(true).compress(&data).unwrap()
    );
    folder.run("--recompress --rm --long a.strz").ends(1, "cannot keep its search index");
}

#[test]
fn no_two_inputs_share_an_output_in_any_mode() {
    for (mode, names) in [
        ("-d", "x.strz x.bz2"),
        ("--recover", "x.strz x.bz2"),
        ("--recompress --max", "x.strz x.bz2"),
        ("--recompress --max", "x.bz2 x.strz"),
        ("-z", "x x.strz"),
    ] {
        let (first, second) = (log(1, 9000), log(2, 9000));
        let folder =
            folder(&[("x.strz", &pack("strz", &first)), ("x.bz2", &pack("bz2", &second)), ("x", b"")]);
        folder.run(&format!("{mode} -f --rm {names}")).ends(1, "as an input or another input's output");
        let left = folder.shell("strz -dc x.strz.strz | strz -d; strzcat x*").stdout;
        assert!(
            [first, second].iter().all(|data| memchr::memmem::find(&left, data).is_some()),
            "{mode} {names}"
        );
    }
}
