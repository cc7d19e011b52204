//! gzip, xz and zstd: searching, `strzcat` and `--recompress`.

use crate::common::*;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

const EXTENSIONS: [&str; 5] = ["gz", "xz", "zst", "bz2", "strz"];

fn pack(extension: &str, data: &[u8]) -> Vec<u8> {
    match extension {
        "gz" => drain(flate2::read::GzEncoder::new(data, flate2::Compression::fast())).0,
        "xz" => {
            let mut writer =
                lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(6)).unwrap();
            writer.write_all(data).unwrap();
            writer.finish().unwrap()
        }
        "zst" => ruzstd::encoding::compress_to_vec(data, ruzstd::encoding::CompressionLevel::Fastest),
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
        folder.write(&name, &[&packed[..], b"junk, and then more junk"].concat());
        folder.shell(&format!("strzcat {name}")).ends(2, "damaged");
        folder.run(&format!("--recompress --rm {name}")).ends(2, "damaged");
        assert_eq!(folder.names(), [&name, "bin"]);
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
