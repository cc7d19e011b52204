use super::*;
use crate::samples;

fn naive(text: &[u8]) -> Vec<u32> {
    let mut suffixes: Vec<u32> = (0..text.len() as u32).collect();
    suffixes.sort_by_key(|&position| &text[position as usize..]);
    suffixes
}

fn assert_both_sorters_give(sorter: &mut SuffixSorter, text: &[u8], expected: &[u32]) {
    for choice in [Sorter::Dc3, Sorter::Auto] {
        let start = &text[..text.len().min(40)];
        assert!(
            sorter.suffix_array(text, choice) == expected,
            "{choice:?} on {} bytes: {start:?}",
            text.len()
        );
    }
}

fn oracle(text: &[u8]) -> Vec<u32> {
    let built = libsais::SuffixArrayConstruction::for_text(text).in_owned_buffer32().single_threaded().run();
    built.unwrap().into_vec().into_iter().map(|position| position as u32).collect()
}

#[test]
fn known_answers() {
    let sorter = &mut SuffixSorter::default();
    assert_both_sorters_give(sorter, b"banana", &[5, 3, 1, 0, 4, 2]);
    assert_both_sorters_give(sorter, b"abracadabra", &[10, 7, 0, 3, 5, 8, 1, 4, 6, 9, 2]);
    assert_both_sorters_give(sorter, b"chihuahua", &[8, 5, 0, 1, 6, 3, 2, 7, 4]);
}

#[test]
fn every_string_over_two_letters_up_to_length_12() {
    let sorter = &mut SuffixSorter::default();
    for len in 0..=12 {
        for bits in 0..1u32 << len {
            let text: Vec<u8> = (0..len).map(|i| (bits >> i & 1) as u8).collect();
            assert_both_sorters_give(sorter, &text, &naive(&text));
        }
    }
}

#[test]
fn random_strings_with_runs_and_repeats() {
    let sorter = &mut SuffixSorter::default();
    for seed in 0..600 {
        let text = samples::patchwork(seed, seed as usize * 7);
        assert_both_sorters_give(sorter, &text, &naive(&text));
    }
}

#[test]
fn repetitive_input_reaches_dc3_and_prose_does_not() {
    let sorter = &mut SuffixSorter::default();
    for (text, repetitive) in [
        (samples::fibonacci(200_000), true),
        (b"ab".repeat(100_000), true),
        (b"mississippi ".repeat(20_000), true),
        (samples::prose(2, 200_000), false),
    ] {
        assert_both_sorters_give(sorter, &text, &oracle(&text));
        assert_eq!(sorter.reached_dc3, repetitive, "{:?}", &text[..20]);
    }
}

#[test]
fn skewed_counts_keep_the_packed_code_within_its_limit() {
    let mut text: Vec<u8> = (0..18u8).flat_map(|byte| vec![byte; 1 << byte]).chain(18..=255).collect();
    fastrand::Rng::with_seed(4).shuffle(&mut text);
    assert_both_sorters_give(&mut SuffixSorter::default(), &text, &oracle(&text));
}

#[test]
fn an_alphabet_too_large_for_three_symbols_to_a_key() {
    let text = samples::noise(5, 2_000_000).repeat(2);
    assert_both_sorters_give(&mut SuffixSorter::default(), &text, &oracle(&text));
}
