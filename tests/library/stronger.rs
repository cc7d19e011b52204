//! A stronger choice never gives a much larger file.

use crate::common::*;
use fastrand::Rng;
use strz::{Codec, Options};

const LEN: usize = 1_000_000;

fn gather(len: usize, mut piece: impl FnMut(usize) -> Vec<u8>) -> Vec<u8> {
    let mut data = Vec::new();
    for number in 0.. {
        if data.len() >= len {
            break;
        }
        data.extend(piece(number));
    }
    data
}

/// x86 code with no header, whose calls go to a few hundred functions.
fn code(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut position = 0;
    gather(len, |_| {
        let instruction = match rng.u8(..8) {
            0 => [&[0xe8][..], &(rng.i32(0..400) * 499 - position - 5).to_le_bytes()].concat(),
            kind => vec![0x48, [0x89, 0x8b][usize::from(kind % 2)], rng.u8(0xc0..0xe0)],
        };
        position += instruction.len() as i32;
        instruction
    })
}

/// Lines of long phrases with numbers between them, so that long matches occur by chance.
fn wordy_log(rng: &mut Rng, templates: u64, phrase_len: usize, values: u32) -> Vec<u8> {
    gather(3 * LEN, |line| {
        let template = rng.u64(..templates);
        let field = |field| {
            [prose(9 * template + field, phrase_len), format!("={} ", rng.u32(..values)).into()].concat()
        };
        [format!("\n{} ", 1_700_000_000 + line / 3).into(), (0..3).flat_map(field).collect::<Vec<_>>()]
            .concat()
    })
}

#[track_caller]
fn assert_no_larger(name: &str, data: &[u8], stronger: Options, weaker: &[Options]) {
    let packed = stronger.compress(data).unwrap();
    assert!(strz::decompress(&packed).unwrap() == data, "{name}");
    for options in weaker {
        let bound = options.compress(data).unwrap().len();
        assert!(
            packed.len() <= bound + bound / 50 + 1000,
            "{name}: {} > {bound} by {options:?}",
            packed.len()
        );
    }
}

fn awkward_inputs() -> Vec<(String, Vec<u8>)> {
    let mut rng = Rng::with_seed(31);
    let (program, text, mut drifting) = (code(&mut rng, LEN / 5), prose(1, LEN), vec![0u8; 8]);
    (0..LEN).for_each(|at| drifting.push(drifting[at].wrapping_add(rng.u8(..150))));
    let successors = noise(1, 256);
    let chain = (0..LEN).scan(0, |last: &mut u8, _| {
        *last = successors[usize::from(*last)].wrapping_add(rng.u8(..128));
        Some(*last)
    });
    let chain = chain.collect();
    let mut edited = text[..LEN / 3].to_vec();
    let mut edits = Rng::with_seed(1);
    (0..LEN / 600).for_each(|_| edited[edits.usize(..LEN / 3)] ^= 1);
    let inputs = [
        ("nested metrics", hard::logs::metrics(&mut Rng::with_seed(1), 400, LEN)),
        ("an edited copy", [&text[..LEN / 3], &edited].concat()),
        ("copies of code", gather(LEN, |number| [&program[..], &noise(1, 77 * number)].concat())),
        ("short copies of code", gather(LEN, |_| program[1500 * rng.usize(..20)..][..1500].to_vec())),
        (
            "scattered code",
            gather(LEN, |n| [&program[2048 * n..][..2048], &text[20_000 * n..][..20_000]].concat()),
        ),
        ("noise with a stride of 8", drifting),
        ("noise that depends on the byte before", chain),
        ("base64", noise(1, LEN).iter().map(|byte| b'0' + byte % 64).collect()),
        ("counting", gather(3 * LEN, |number| format!("{number}\n").into())),
        ("a log", wordy_log(&mut rng, 8, 40, 100)),
        ("a log of many values", wordy_log(&mut rng, 30, 60, 1000)),
    ];
    let spliced = (0..8).map(|number| (format!("splice {number}"), hard::spliced(&mut rng, LEN + LEN / 4)));
    inputs.into_iter().map(|(name, data)| (name.to_owned(), data)).chain(spliced).collect()
}

#[test]
fn extreme_is_no_larger_than_max_or_the_default() {
    for (name, data) in awkward_inputs() {
        assert_no_larger(&name, &data, Options::extreme(), &[Options::max(), Options::new()]);
    }
}

#[test]
fn extreme_takes_one_long_run_as_a_match() {
    let [extreme, max] =
        [Options::extreme(), Options::max()].map(|options| options.compress(&[7; 100_000]).unwrap());
    assert!(extreme.len() <= max.len());
}

/// The near copy is in a later segment than its source, and that segment starts with padding.
#[test]
fn extreme_matches_a_near_copy_of_a_program() {
    let mut rng = Rng::with_seed(1);
    let mut code = |len: usize, has_fixed_targets: bool| {
        gather(len, |number| match (rng.u8(..8), 499 * rng.i32(0..400)) {
            (0, target) if has_fixed_targets => {
                [&[0xe8][..], &(target - 5 * number as i32).to_le_bytes()].concat()
            }
            (0, distance) => [&[0xe8][..], &(300 + distance % (16 * 499)).to_le_bytes()].concat(),
            _ => vec![0x48, 0x89, rng.u8(0xc0..0xe0), rng.u8(..128), rng.u8(..128)],
        })
    };
    // The filter for code harms the shared part by itself, but pays for the first programs as a whole.
    let shared = code(LEN / 10, false);
    let whole = [&shared[..], &code(3 * LEN / 10, true)].concat();
    let program = |code: &[u8], version: usize| {
        let mut bytes = [b"\x7fELF\x02\x01\x01", code].concat();
        bytes.iter_mut().skip(7 + 7 * version).step_by(100).for_each(|byte| *byte ^= 1);
        bytes
    };
    let (last, size) = (program(&shared, 7), |data: &[u8]| Options::extreme().compress(data).unwrap().len());
    for (versions, most_percent) in [(2, 6), (3, 20)] {
        let mut first: Vec<u8> = (0..versions).flat_map(|version| program(&whole, version)).collect();
        first.extend([0].repeat(600_000));
        let added = size(&[&first[..], &last].concat()) - size(&first);
        assert!(100 * added < most_percent * size(&last), "{versions} versions: {added} bytes");
    }
}

#[test]
fn far_repeats_cost_no_size() {
    for (name, data) in awkward_inputs() {
        for options in [Options::new(), Options::new().codec(Codec::Lz77), Options::max()] {
            assert_no_larger(&name, &data, options.clone().long(), &[options]);
        }
    }
}

#[test]
fn the_optimal_parse_is_no_larger_than_the_fast_one() {
    for (name, data) in awkward_inputs() {
        assert_no_larger(
            &name,
            &data,
            Options::max().codec(Codec::Lz77),
            &[Options::new().codec(Codec::Lz77)],
        );
    }
}
