//! Every way of reading the file `packed` gives the input.

use crate::case::Case;
use crate::hard::up_to;
use crate::runner::{Runner, assert_same};
use std::io::{Cursor, Read};
use strz::{DecodeOptions, PartDecoder};

pub fn check_all(runner: &mut Runner, case: &Case, packed: &[u8]) {
    let data = &case.data[..];
    for script in ["cat packed | STRZ -d", "STRZ -d -f -o back packed; cat back", "STRZ --recover -c packed"]
    {
        runner.expect(script, data);
    }
    runner.expect("STRZ -t packed", b"");
    if case.bz2_level.is_some() && runner.rng.bool() {
        runner.run("STRZ --index packed");
    }
    let listing: serde_json::Value = serde_json::from_slice(&runner.run("STRZ -l --json packed")).unwrap();
    assert_eq!(listing["original_size"], data.len());
    range(runner, data);
    let anywhere = runner.rng.usize(..=data.len());
    search(runner, data, anywhere);
    // Whatever a codec has overwritten of a block lies at its start.
    if let Some(block) = runner.rng.choice(listing["blocks"].as_array().unwrap()) {
        let start = block["original_offset"].as_u64().unwrap() as usize + up_to(&mut runner.rng, 5000) - 1;
        search(runner, data, start.min(data.len()));
    }
    parts(runner, case, packed);
    if case.has_parity && !data.is_empty() {
        let mut damaged = packed.to_vec();
        damaged[runner.rng.usize(..packed.len())] ^= runner.rng.u8(1..);
        runner.write("damaged", &damaged);
        runner.expect("STRZ --repair damaged; cat damaged", packed);
    }
}

fn range(runner: &mut Runner, data: &[u8]) {
    let start = runner.rng.usize(..=data.len());
    let len = up_to(&mut runner.rng, data.len() - start + 1) - 1;
    let input = runner.rng.choice(["packed", "packed", "<packed"]).unwrap();
    runner.expect(&format!("STRZ -d --range {start}:{len} {input}"), &data[start..][..len]);
}

/// Searches for some bytes from `start` on.
fn search(runner: &mut Runner, data: &[u8], start: usize) {
    let is_plain = |byte: &u8| byte.is_ascii() && !b"\n\0".contains(byte);
    let found = data[start..].iter().copied().take(runner.rng.usize(1..20)).take_while(is_plain);
    let literal = Some(found.collect()).filter(|found: &Vec<u8>| !found.is_empty()).unwrap_or(b"a b".into());
    let (finder, mut expected) = (memchr::memmem::Finder::new(&literal), Vec::new());
    for (line, number) in data.split(|&byte| byte == b'\n').zip(1..) {
        if finder.find(line).is_some() {
            expected.extend([format!("{number}:").as_bytes(), line, b"\n"].concat());
        }
    }
    runner.write("literal", &literal);
    // Noise can start with the magic of a format by chance, which is reported after the lines.
    runner.expect(
        "strzgrep FLAGS -anF -f literal packed 2>said || test $? = 1 || grep -q 'in its turn' said",
        &expected,
    );
}

/// The command has no flag for parts, so this goes through the library.
fn parts(runner: &mut Runner, case: &Case, packed: &[u8]) {
    let mut cuts: Vec<u64> = (0..3).map(|_| runner.rng.u64(..=packed.len() as u64)).collect();
    cuts.extend([0, packed.len() as u64]);
    cuts.sort_unstable();
    let (data, mut options) = (&case.data, DecodeOptions::new());
    if case.reference.is_some() {
        options = options.reference(strz::Reference::open(runner.file("old")).unwrap());
    }
    let (keeps_lines, mut joined) = (runner.rng.bool(), Vec::new());
    for cut in cuts.windows(2) {
        let open = if keeps_lines { PartDecoder::whole_lines } else { PartDecoder::new };
        open(Cursor::new(packed), cut[0]..cut[1], &options).unwrap().read_to_end(&mut joined).unwrap();
        assert!(
            !keeps_lines || joined.len() == data.len() || joined.last().is_none_or(|&last| last == b'\n')
        );
    }
    assert_same(&joined, data);
}
