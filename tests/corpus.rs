//! Tests on public corpora, which are not part of the project. They are ignored unless asked for:
//! `STRZ_SHARED=FOLDER cargo test --release --test corpus -- --ignored`.

mod common;

use common::*;
use sha2::{Digest, Sha256};
use std::path::PathBuf;
use std::process::Command;
use strz::{Codec, Format, Options, Sorter};

fn shared(folder: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("STRZ_SHARED").expect("STRZ_SHARED names the folder of test data"))
        .join(folder)
}

struct CorpusFile {
    name: String,
    /// As `bzip2 -9` packed it.
    packed: Vec<u8>,
    data: Vec<u8>,
}

fn corpus() -> impl Iterator<Item = CorpusFile> {
    let list = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = list(shared("corpus")).flat_map(list).collect();
    assert!(paths.len() > 50, "the corpus is incomplete");
    paths.into_iter().map(|path| {
        let packed = std::fs::read(&path).unwrap();
        CorpusFile { name: path.display().to_string(), data: oracle_bunzip(&packed).unwrap(), packed }
    })
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn the_default_round_trips_and_is_as_small_as_bzip2() {
    let (mut ours, mut theirs) = (0, 0);
    for CorpusFile { name, packed: reference, data } in corpus() {
        let packed = strz::compress(&data).unwrap();
        assert!(strz::decompress(&packed).unwrap() == data, "{name}");
        assert!(packed.len() <= reference.len() * 1005 / 1000 + 80, "{name}: {} bytes", packed.len());
        if name.contains("silesia") {
            (ours, theirs) = (ours + packed.len(), theirs + reference.len());
        }
    }
    assert!(theirs > 0 && ours <= theirs * 985 / 1000, "Silesia-9: {ours} bytes against {theirs}");
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn output_depends_on_neither_threads_sorter_nor_vector_code() {
    for CorpusFile { name, data, .. } in corpus() {
        let packed = Options::new().threads(3).sorter(Sorter::Dc3).compress(&data).unwrap();
        assert!(strz().arg("-T1").feed(&data).ok() == packed, "{name}");
        assert!(strz().env("STRZ_NO_SIMD", "1").feed(&data).ok() == packed, "{name}");
        assert!(strz().arg("-d").env("STRZ_NO_SIMD", "1").feed(&packed).ok() == data, "{name}");
    }
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn extreme_round_trips_and_is_never_larger_than_max() {
    for CorpusFile { name, data, .. } in corpus() {
        let data = &data[..data.len().min(1_500_000)];
        let [extreme, max] =
            [Options::extreme(), Options::max()].map(|options| options.compress(data).unwrap());
        assert!(strz::decompress(&extreme).unwrap() == data, "{name}");
        assert!(extreme.len() <= max.len(), "{name}: {} against {}", extreme.len(), max.len());
    }
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn every_other_codec_round_trips() {
    let codecs =
        [Codec::Lz77, Codec::Lzw, Codec::Auto, Codec::Store].map(|codec| Options::new().codec(codec));
    for CorpusFile { name, data, .. } in corpus() {
        for options in codecs.iter().chain([&Options::max()]) {
            assert!(
                strz::decompress(&options.compress(&data).unwrap()).unwrap() == data,
                "{name}, {options:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn bz2_is_byte_for_byte_what_bzip2_writes() {
    const PYTHON: &str = "import bz2, sys; sys.stdout.buffer.write(bz2.decompress(sys.stdin.buffer.read()))";
    for CorpusFile { name, packed, data } in corpus() {
        let [fast, best] =
            [1, 9].map(|level| Options::new().format(Format::Bz2).level(level).compress(&data).unwrap());
        for (ours, theirs) in [(&fast, Command::new("bzip2").arg("-1").feed(&data).ok()), (&best, packed)] {
            assert!(*ours == theirs && strz::decompress(&theirs).unwrap() == data, "{name}");
        }
        assert!(
            strz().args(["--format", "bz2", "-T1"]).env("STRZ_NO_SIMD", "1").feed(&data).ok() == best,
            "{name}"
        );
        assert!(Command::new("lbzip2").arg("-d").feed(&best).ok() == data, "{name}");
        assert!(Command::new("python3").args(["-c", PYTHON]).feed(&best).ok() == data, "{name}");
    }
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn bz2_files_of_other_projects_give_what_bzip2_gives() {
    let manifest = std::fs::read_to_string(shared("bz2-suite/MANIFEST.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = manifest.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.len(), 40);
    for row in rows {
        let (name, status, digest) = (row[0], row[1].parse().unwrap(), row[3]);
        let output = strz().arg("-dc").arg(shared("bz2-suite").join(name)).feed(b"");
        // bzip2 drops the compressed data that these have behind other bytes, and says that all is well.
        let has_more = ["lbzip2/gap.bz2", "lbzip2/trash.bz2"].contains(&name);
        assert_eq!(output.status.code(), Some(if has_more { 2 } else { status }), "{name}");
        assert!(status != 0 || format!("{:x}", Sha256::digest(&output.stdout)) == digest, "{name}");
    }
}

#[test]
#[ignore = "needs STRZ_SHARED"]
fn strzgrep_prints_what_grep_prints() {
    for CorpusFile { name, data, .. } in corpus() {
        let packed = Options::new().level(1).compress(&data).unwrap();
        for args in [
            ["-nb", "Pickwick|quetzal"],
            ["-nwi", "zero"],
            ["-ob", "[0-9]{4}-[0-9]+"],
            ["-vc", "e"],
            ["-c", "^.{0,3}$"],
        ] {
            let theirs = Command::new("grep").env("LC_ALL", "C").arg("-aE").args(args).feed(&data);
            let ours = strzgrep().arg("-E").args(args).feed(&packed);
            assert!(ours.status == theirs.status && ours.stdout == theirs.stdout, "{name}: {args:?}");
        }
    }
}
