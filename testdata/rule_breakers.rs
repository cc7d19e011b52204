//! For each rule of the codecs, a file that breaks it under right checksums. Most are found by seeded
//! mutation of valid payloads, and are named by the reason that the reference decoder gives.

use crate::forge::{self, Record};
use crate::reference::{decode_linked, decode_payload};
use std::collections::BTreeMap;
use strz::Codec;
use strz::internals::huffman::{self, cluster::Plan};
use strz::internals::{Cpu, log, noise, prose};

const MUTATIONS: usize = 6000;

fn mutate(rng: &mut fastrand::Rng, payload: &mut Vec<u8>) {
    // The fields with rules of their own are at the start.
    let at = rng.usize(..payload.len()) >> (2 * rng.u32(..4));
    match rng.u8(..8) {
        0 => payload.push(0),
        1 => payload.insert(at, [0, 0x80, rng.u8(..)][rng.usize(..3)]),
        2 => payload.truncate(at.max(1)),
        3 => payload[at] = [0, 1, 3, 0x7f, 0x80, 0xff][rng.usize(..6)],
        4 => payload[at] = payload[at].wrapping_add([1, 255][rng.usize(..2)]),
        5 => *payload.last_mut().unwrap() ^= 1,
        _ => payload[at] ^= 1 << rng.u8(..8),
    }
}

/// A `bwt` payload of digit tokens, over a list that starts with byte 0. `head` is `saved` and the start rows.
fn bwt_payload(head: &[u8], tokens: &[u16]) -> Vec<u8> {
    let mut payload = [head, &[3, 0, 0, 0]].concat();
    huffman::encode(
        Cpu::default(),
        tokens,
        Plan::for_digit_tokens(tokens.len()),
        &mut Vec::new(),
        &mut payload,
    );
    payload
}

/// Kind, payload and block length of the cases that mutation does not reach.
fn made_to_order() -> Vec<(u8, Vec<u8>, usize)> {
    let mut one_line = forge::fields_payload();
    let second_line = one_line.windows(3).position(|bytes| bytes == b"!PP").unwrap();
    one_line[second_line] = b'.';
    vec![
        (12, one_line, 38 + 1 + 4 * 64 + 2),
        (1, bwt_payload(&[0, 1, 0, 0, 0], &[0; 21]), (1 << 21) - 1),
        (1, bwt_payload(&[96, 1, 0x60], &[1, 0]), 100),
        (1, [0xff; 11].into(), 100),
        (3, vec![0xff, 0x80], 100),
        (9, vec![1, 0], 100),
        (4, vec![100, 3, 0], 100),
        (5, forge::varints(&[(1 << 24) + 1, 0]), (1 << 24) + 1),
        (5, forge::varints(&[1000, 1, 1, 0, 9, 0, 1 << 32]), 1000),
        (5, forge::varints(&[1000, 1, 1, 0, 9, 3, 256]), 1000),
        (5, forge::varints(&[1000, 0, 0, 0, 0, 9, 1, 2, 255]), 1000),
        (5, forge::varints(&[99, 0, 0, 0, 0, 1, 1, 2, 0, 0, 1]), 99),
        (4, vec![100, 0, 2, 0, 60, 1, 0, 60, 1], 100),
        (4, [&[100, 0, 2, 1, 90, 1, 0, 0, 1][..], &[0; 11]].concat(), 100),
    ]
}

fn name_of(rule: &str) -> String {
    format!("bad-rule-{}", rule.replace('\'', "").replace(' ', "-"))
}

fn add_linked(found: &mut BTreeMap<String, Vec<u8>>) {
    let (mut rng, earlier) = (fastrand::Rng::with_seed(1), log(1, 900));
    let table: Vec<u8> = (0..300u64).flat_map(|i| (0x40_0000 + 24 * i).to_le_bytes()).collect();
    for data in [earlier.clone(), [&prose(1, 40)[..], &earlier].concat(), table] {
        let (kind, valid) = forge::linked_payload(Codec::Lz77, &earlier, &data);
        for round in 0..MUTATIONS {
            let (kind, mut payload) = (if round == 0 { 18 } else { kind }, valid.clone());
            (0..round.min(1)).for_each(|_| mutate(&mut rng, &mut payload));
            if let Err(rule) = decode_linked(kind - 16, &payload, data.len(), &earlier, 100_000) {
                found
                    .entry(name_of(rule))
                    .or_insert_with(|| forge::after_stored(&earlier, kind, &payload, &data));
            }
        }
    }
}

/// Names and files.
pub fn all() -> Vec<(String, Vec<u8>)> {
    let runs: Vec<u8> = (1..60).flat_map(|len| vec![len as u8; len]).collect();
    let mixed = [prose(1, 3000), log(1, 3000)].concat();
    let seeds = [
        (1, Codec::Bwt, vec![prose(1, 600), runs, [mixed, noise(1, 2500)].concat()]),
        (2, Codec::Lz77, vec![log(1, 700)]),
        (3, Codec::Lzw, vec![log(1, 700)]),
        (4, Codec::Cm, vec![prose(1, 600), prose(1, 300).repeat(12)]),
    ];
    let (mut rng, mut found) = (fastrand::Rng::with_seed(1), BTreeMap::new());
    let mut consider = |kind: u8, payload: &[u8], data: &[u8]| {
        if let Err(rule) = decode_payload(kind, payload, data.len()) {
            let block_size = data.len().max(1000) as u32;
            found
                .entry(name_of(rule))
                .or_insert_with(|| forge::stream(block_size, &[Record::new(kind, payload, data)]));
        }
    };
    made_to_order().into_iter().for_each(|(kind, payload, len)| consider(kind, &payload, &vec![0; len]));
    for (kind, codec, samples) in seeds {
        for data in samples {
            let valid = forge::payload(codec, &data);
            for _ in 0..MUTATIONS {
                let mut payload = valid.clone();
                mutate(&mut rng, &mut payload);
                consider(kind, &payload, &data);
            }
        }
    }
    let samples =
        [forge::x86_code(300, true), log(1, 900)].map(|data| (forge::payload(Codec::Extreme, &data), data));
    for (valid, data) in samples.into_iter().chain([(forge::words_payload(), forge::WORDS.to_vec())]) {
        for _ in 0..MUTATIONS {
            let mut payload = valid.clone();
            mutate(&mut rng, &mut payload);
            consider(5, &payload, &data);
        }
    }
    for _ in 0..4 * MUTATIONS {
        let mut payload = forge::fields_payload();
        mutate(&mut rng, &mut payload);
        consider(12, &payload, &forge::fields_text());
    }
    for _ in 0..10 * MUTATIONS {
        let mut payload = forge::styled_payload();
        mutate(&mut rng, &mut payload);
        consider(14, &payload, &forge::styled_text());
    }
    add_linked(&mut found);
    found.remove("bad-rule-unsupported");
    found.into_iter().collect()
}
