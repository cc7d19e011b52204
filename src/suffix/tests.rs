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
        assert_eq!(sorter.last_path == Path::Dc3, repetitive, "{:?}", &text[..20]);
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

/// Sorts for a few rows only, at each level of vector code, and returns the path that this took.
fn assert_column_and_rows(text: &[u8], stride: usize, what: &str) -> Path {
    let suffixes = oracle(text);
    let column: Vec<u8> =
        suffixes.iter().map(|&position| text[(position as usize + text.len() - 1) % text.len()]).collect();
    let mut rows = vec![0; text.len().div_ceil(stride)];
    for (row, &position) in
        suffixes.iter().enumerate().filter(|&(_, &position)| (position as usize).is_multiple_of(stride))
    {
        rows[position as usize / stride] = row as u32;
    }
    let paths = Cpu::available().into_iter().map(|cpu| {
        let mut sorter = SuffixSorter { cpu, ..SuffixSorter::default() };
        sorter.word_sorter.cpu = cpu;
        let (mut arena, mut buffer, mut noted) =
            (Scratch::default(), Scratch::default(), vec![0; rows.len()]);
        let sorted = sorter.sort_any(
            text,
            Sorter::Auto,
            &mut arena,
            &mut buffer,
            Strided::new(stride as u32, &mut noted),
        );
        assert!(*sorted == column && noted == rows, "{what}, {cpu:?}");
        sorter.last_path
    });
    paths.reduce(|_, last| last).unwrap()
}

/// Phrases in random order, some cut short. They have zeros, and LMS steps of every length.
fn phrases(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (letters, longest_run, longest) = (rng.u8(2..20), [2, 4, 12, 80][rng.usize(..4)], rng.usize(20..300));
    let mut phrase = || -> Vec<u8> {
        let mut phrase = Vec::new();
        let len = rng.usize(1..longest);
        while phrase.len() < len {
            let (byte, run) = (
                rng.u8(..letters).wrapping_mul(85),
                if rng.u8(..8) == 0 { rng.usize(1..=longest_run) } else { 1 },
            );
            phrase.extend(std::iter::repeat_n(byte, run));
        }
        phrase
    };
    let phrases: Vec<Vec<u8>> = (0..2 + seed % 7).map(|_| phrase()).collect();
    let mut text = Vec::new();
    while text.len() < len {
        let phrase = &phrases[rng.usize(..phrases.len())];
        text.extend(&phrase[if rng.u8(..20) == 0 { rng.usize(..phrase.len()) } else { 0 }..]);
    }
    text.truncate(len);
    text
}

#[test]
fn ties_that_are_left_change_neither_the_column_nor_a_wanted_row() {
    let lazy = (0..400).filter(|&seed| {
        let text = phrases(seed, 100 + 53 * seed as usize);
        assert_column_and_rows(&text, (text.len() / (1 + seed as usize % 9)) | 1, &format!("seed {seed}"))
            == Path::Lazy
    });
    let count = lazy.count();
    assert!(count > 200, "only {count} texts took the lazy path");
}

#[test]
fn long_copies_are_sorted_lazily_until_that_takes_too_long() {
    let piece = samples::prose(5, 40_000);
    assert_eq!(assert_column_and_rows(&piece.repeat(5), 18_751, "few"), Path::Lazy);
    assert_ne!(assert_column_and_rows(&piece[..1000].repeat(300), 18_751, "many"), Path::Lazy);
    assert_eq!(assert_column_and_rows(&piece, 18_751, "none"), Path::Doubling);
}

#[test]
fn a_long_text_leaves_fewer_bytes_to_a_key() {
    assert_eq!(assert_column_and_rows(&phrases(6, 2_200_000), 70_001, "long"), Path::Lazy);
}
