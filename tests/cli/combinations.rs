//! Each pair of the options for writing, through every reader. The worst faults lie where two features meet, and show only
//! at the usual block size.

use crate::common::*;
use fastrand::Rng;
use std::io::Cursor;
use strz::{BlockInfo, Codec, DecodeOptions, Format, Index, PartDecoder};

/// Whether a file shows that an option has taken its path.
type Proof = fn(&Index) -> bool;

/// An option for writing, its proof, and the options that win over it or that it is refused with.
struct Choice {
    flag: &'static str,
    proof: Proof,
    yields_to: &'static [&'static str],
}

fn any_block(index: &Index, is_wanted: impl Fn(&BlockInfo) -> bool) -> bool {
    index.blocks().iter().any(is_wanted)
}

fn uses(index: &Index, codec: Codec) -> bool {
    any_block(index, |block| block.codec() == codec)
}

fn first_len(index: &Index) -> u64 {
    index.blocks()[0].original_range().end
}

/// These leave no trace in a file that has only a few blocks.
const NO_TRACE: Proof = |_| true;

/// A new option joins the test by a line here, and [`every_option_for_compression_is_listed`] asks for that line.
const CHOICES: [Choice; 21] = [
    Choice { flag: "--codec bwt", proof: |index| uses(index, Codec::Bwt), yields_to: &["--codec"] },
    Choice { flag: "--codec lz77", proof: |index| uses(index, Codec::Lz77), yields_to: &["--codec"] },
    Choice { flag: "--codec lzw", proof: |index| uses(index, Codec::Lzw), yields_to: &["--codec"] },
    Choice { flag: "--codec cm", proof: |index| uses(index, Codec::Cm), yields_to: &["--codec"] },
    Choice { flag: "--codec store", proof: |index| uses(index, Codec::Store), yields_to: &["--codec"] },
    Choice {
        flag: "--codec auto",
        proof: |index| uses(index, Codec::Bwt) || uses(index, Codec::Lz77),
        yields_to: &["--codec"],
    },
    Choice { flag: "--max", proof: |index| uses(index, Codec::Cm), yields_to: &["--codec", "--extreme"] },
    Choice { flag: "--extreme", proof: |index| uses(index, Codec::Extreme), yields_to: &["--codec"] },
    Choice {
        flag: "--fields",
        proof: |index| any_block(index, BlockInfo::has_fields),
        yields_to: &["--no-fields"],
    },
    Choice { flag: "--no-fields", proof: |index| !any_block(index, BlockInfo::has_fields), yields_to: &[] },
    Choice {
        flag: "--fast",
        proof: |index| index.blocks().len() > 4,
        yields_to: &["--max", "--extreme", "--block-size"],
    },
    Choice { flag: "--block-size 500k", proof: |index| first_len(index) < 600_000, yields_to: &[] },
    Choice { flag: "--long", proof: |index| index.longest_span().is_some(), yields_to: &[] },
    Choice { flag: "--reference old", proof: |index| !index.references().is_empty(), yields_to: &[] },
    Choice { flag: "--parity", proof: |index| index.parity_size() > 0, yields_to: &[] },
    Choice { flag: "--searchable", proof: |index| index.search_index_size() > 0, yields_to: &["--long"] },
    Choice {
        flag: "--rsyncable",
        proof: |index| !first_len(index).is_multiple_of(100_000),
        yields_to: &["--long"],
    },
    Choice { flag: "--format bz2", proof: |index| index.format() == Format::Bz2, yields_to: &[] },
    Choice { flag: "--flush-timeout 60000", proof: |index| index.stream_count() == 2, yields_to: &[] },
    Choice { flag: "--sorter dc3", proof: NO_TRACE, yields_to: &[] },
    Choice { flag: "--verify", proof: NO_TRACE, yields_to: &[] },
];

/// The options that go with `.bz2`, and the codecs that go without fields.
const FOR_BZ2: [&str; 8] = [
    "--codec bwt",
    "--no-fields",
    "--fast",
    "--block-size",
    "--rsyncable",
    "--flush-timeout",
    "--sorter",
    "--verify",
];
const WITHOUT_FIELDS: [&str; 4] = ["--codec lz77", "--codec lzw", "--codec store", "--codec auto"];

fn is_refused(one: &str, other: &str) -> bool {
    (one == "--format bz2" && one != other && !FOR_BZ2.iter().any(|flag| other.starts_with(flag)))
        || (one, other) == ("--long", "--reference old")
        || (one == "--fields" && WITHOUT_FIELDS.contains(&other))
}

/// A log of more than a block, with a stretch that comes again from far back. Its second block has identifiers.
fn data() -> Vec<u8> {
    let log = hard::service_log(&mut Rng::with_seed(1), 9300);
    let traces = hard::logs::traces(&mut Rng::with_seed(1), 130_000);
    [&log[..], &traces, &log[..3000], b"and a last line with no end"].concat()
}

#[test]
fn the_data_has_identifiers_in_its_second_block() {
    let folder = Folder::with(&[("a", &data()[900_000..])]);
    assert!(folder.run("--analyze a").text().contains("(repeated identifier)"));
}

/// Some patterns, and the lines with their numbers that hold them. A block's first lines are the likeliest to be missed.
fn searches(data: &[u8], index: &Index, rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    let mut places =
        vec![50, rng.usize(..data.len() - 20), data.len() - rng.usize(4000..99_000), data.len() - 20];
    places.extend(index.blocks().get(1).map(|block| block.original_range().start as usize - 9));
    places[0] += rng.usize(..2000);
    let literal_at = |&place: &usize| {
        data[place..][..20].split(|&byte| byte == b'\n').max_by_key(|part| part.len()).unwrap()
    };
    let literals: Vec<&[u8]> = places.iter().map(literal_at).collect();
    let finders: Vec<_> = literals.iter().map(memchr::memmem::Finder::new).collect();
    let mut expected = Vec::new();
    for (line, number) in data.split(|&byte| byte == b'\n').zip(1..) {
        if finders.iter().any(|finder| finder.find(line).is_some()) {
            expected.extend([format!("{number}:").as_bytes(), line, b"\n"].concat());
        }
    }
    (literals.join(&b'\n'), expected)
}

fn check_readers(folder: &Folder, data: &[u8], index: &Index, flags: &str, rng: &mut Rng) {
    let packed = folder.read("packed");
    let (mut options, mut prelude) = (DecodeOptions::new(), String::new());
    if !index.references().is_empty() {
        options = options.reference(strz::Reference::from_bytes(folder.read("old")).unwrap());
        prelude = ["strz", "strzcat", "strzgrep"]
            .map(|name| format!("{name}() {{ command {name} --reference old \"$@\"; }}\n"))
            .concat();
    }
    let gives = |script: &str, expected: &[u8]| {
        assert!(folder.shell(&format!("{prelude}{script}")).ok() == expected, "{flags}: {script}")
    };
    gives("strz -d <packed", data);
    gives("strz -df -o back packed && cat back", data);
    gives("strz -t packed 2>&1", b"");
    gives("cat packed | strzcat", data);
    gives("strz --recover -qc packed", data);
    gives("strz --recompress --codec store -c packed | strz -d", data);
    let start = rng.usize(..data.len() - 5000);
    gives(&format!("strz -d --range {start}:5000 packed"), &data[start..][..5000]);

    let (literals, lines) = searches(data, index, rng);
    folder.write("literals", &literals);
    gives("LC_ALL=C strzgrep -nFf literals packed", &lines);
    let last_line = data.iter().filter(|&&byte| byte == b'\n').count() + 1;
    gives("LC_ALL=C strzgrep -ino 'A LAST LINE' packed", format!("{last_line}:a last line\n").as_bytes());

    let cut = rng.u64(..packed.len() as u64);
    let part = |range| drain(PartDecoder::whole_lines(Cursor::new(&packed), range, &options).unwrap()).0;
    assert!([part(0..cut), part(cut..u64::MAX)].concat() == data, "{flags}: parts");

    if index.parity_size() > 0 {
        let mut damaged = packed.clone();
        damaged[index.blocks()[0].compressed_range().end as usize - 9] ^= 1;
        folder.write("damaged", &damaged);
        gives("strz -q --repair damaged && cat damaged", &packed);
    }
}

/// Every pair whose number leaves this `remainder`, so that two tests can share the work.
fn check_pairs(remainder: usize) {
    let data = data();
    // The reference lacks enough of both blocks for the codecs and the filter to have work.
    let old = hard::edited(&mut Rng::with_seed(1), &data[300_000..950_000], 30);
    let folder = Folder::with(&[("data", &data), ("old", &old)]);
    folder.link("strz", &["strzcat"]);
    let pairs = CHOICES
        .iter()
        .enumerate()
        .flat_map(|(first, one)| CHOICES[first..].iter().map(move |other| [one, other]));
    for (number, pair) in pairs.enumerate().skip(remainder).step_by(2) {
        let [one, other] = pair.map(|choice| choice.flag);
        if one != other && one.starts_with("--codec") && other.starts_with("--codec") {
            continue;
        }
        let flags = format!("{one} {other}");
        let written = folder.shell(&format!("cat data | strz {flags} >packed"));
        if is_refused(one, other) || is_refused(other, one) {
            assert!(written.ends(1, "strz: ").is_empty() && folder.read("packed").is_empty(), "{flags}");
            continue;
        }
        written.ok();
        let index = Index::read(Cursor::new(folder.read("packed"))).unwrap();
        for (choice, beside) in [(pair[0], other), (pair[1], one)] {
            let yields =
                beside != choice.flag && choice.yields_to.iter().any(|flag| beside.starts_with(flag));
            assert!(yields || (choice.proof)(&index), "{flags}: {} has left no trace", choice.flag);
        }
        check_readers(&folder, &data, &index, &flags, &mut Rng::with_seed(number as u64));
    }
}

#[test]
fn even_pairs_of_options_through_every_reader() {
    check_pairs(0);
}

#[test]
fn odd_pairs_of_options_through_every_reader() {
    check_pairs(1);
}

#[test]
fn every_option_for_compression_is_listed() {
    let help = strz().arg("--help").feed(b"").text();
    let section = help.split("\nCompression:\n").nth(1).unwrap().split("\nResources:").next().unwrap();
    let options = regex::Regex::new(r"(?m)^  (?:-\w, |    )(--[a-z-]+)").unwrap();
    let options: Vec<_> = options.captures_iter(section).map(|found| found[1].to_owned()).collect();
    assert!(options.len() > 10, "{section}");
    // `--best` is the default.
    for option in options.iter().filter(|&option| option != "--best") {
        assert!(CHOICES.iter().any(|choice| choice.flag.split(' ').next() == Some(option)), "{option}");
    }
}
