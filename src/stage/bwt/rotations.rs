//! The transform as `.bz2` has it: rotations are sorted, not suffixes, and only one row is given.

use crate::base::{common_prefix_len, cpu::Cpu, scratch::Scratch};
use crate::suffix::{Sorter, Strided, SuffixSorter};

/// Transforms `text`, which is not empty and is left rotated. Returns the column and the text's row.
///
/// The suffixes of a text's least rotation are in the order of its rotations. In a periodic text
/// some rotations are equal, but then so are their last bytes, and their order does not matter.
/// Of the rows that equal the text, the last is returned, as bzip2 does for all but a few such texts.
pub fn forward<'a>(
    cpu: Cpu,
    text: &mut [u8],
    sorter: Sorter,
    suffixes: &mut SuffixSorter,
    arena: &mut Scratch<u32>,
    column: &'a mut Scratch<u8>,
) -> (&'a mut [u8], u32) {
    let (shift, period) = least_rotation(cpu, text);
    text.rotate_left(shift);
    // Of equal rotations, the one with the longest suffix sorts last.
    let (start, mut rows) = ((text.len() - shift) % period, [0; 2]);
    let wanted = &mut rows[..=usize::from(start > 0)];
    let column = suffixes.sort(text, sorter, arena, column, Strided::new(start.max(1) as u32, wanted));
    (column, wanted[wanted.len() - 1])
}

/// Where the least rotation first starts, and how far apart equal rotations are.
///
/// If the rotations at two places differ after `k` bytes, none within `k` of the greater is least.
fn least_rotation(cpu: Cpu, text: &[u8]) -> (usize, usize) {
    let len = text.len();
    // Only the places of the least four bytes compete, and those whose four bytes wrap around.
    let least_from = |offset: usize| {
        let quads = text[offset.min(len)..].as_chunks::<4>().0;
        cpu.run(
            #[inline(always)]
            |_| quads.iter().fold(u32::MAX, |least, &quad| least.min(u32::from_be_bytes(quad))),
        )
    };
    let least = (0..4).map(least_from).fold(u32::MAX, u32::min).to_be_bytes();
    let finder = memchr::memmem::Finder::new(&least);
    let candidate = |from: usize| {
        let found = text.get(from..).and_then(|rest| finder.find(rest));
        found.map_or(from.max(len.saturating_sub(3)), |offset| from + offset)
    };

    let mut best = candidate(0);
    let mut rival = candidate(best + 1);
    while rival < len {
        let (mut shared, mut a, mut b) = (0, best, rival);
        while shared < len && text[a] == text[b] {
            let step = common_prefix_len(&text[a..], &text[b..]);
            (shared, a, b) = (shared + step, (a + step) % len, (b + step) % len);
        }
        if shared >= len {
            return (best, rival - best);
        }
        let mut next = rival + shared + 1;
        if text[b] < text[a] {
            (best, next) = (rival, (best + shared).max(rival) + 1);
        }
        rival = candidate(next);
    }
    (best, len)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;
    use crate::stage::bwt::{LfMappingBuilder, tiles_len};
    use crate::stage::mtf::find_runs;

    fn transform(text: &[u8]) -> (Vec<u8>, u32) {
        let (cpu, mut arena, mut column) = (Cpu::default(), Scratch::default(), Scratch::default());
        let (column, origin) = forward(
            cpu,
            &mut text.to_vec(),
            Sorter::Auto,
            &mut SuffixSorter::default(),
            &mut arena,
            &mut column,
        );
        let mut mapping = LfMappingBuilder::new(cpu, &mut arena, text.len());
        mapping.append(find_runs(cpu, column, &mut Scratch::default()).0).unwrap();
        let back = mapping.finish_rotations().walk_rotations(origin, &mut vec![0; tiles_len(text.len())]);
        assert!(back == text, "{} bytes", text.len());
        (column.to_vec(), origin)
    }

    #[test]
    fn known_answer() {
        assert_eq!(transform(b"refererer~").0, b"rfrre~eeer");
    }

    #[test]
    fn agrees_with_sorting_the_rotations() {
        let binary = (1..=11).flat_map(|len| {
            (0..1u32 << len).map(move |bits| (0..len).map(|i| (bits >> i & 1) as u8).collect())
        });
        for text in binary.chain((1..300).map(|seed| samples::patchwork(seed, seed as usize))) {
            let mut rotations: Vec<_> =
                (0..text.len()).map(|start| [&text[start..], &text[..start]].concat()).collect();
            rotations.sort();
            let (column, origin) = transform(&text);
            assert!(column.iter().eq(rotations.iter().filter_map(|rotation| rotation.last())), "{text:?}");
            assert_eq!(rotations.iter().rposition(|rotation| *rotation == text), Some(origin as usize));
        }
    }

    #[test]
    fn long_and_periodic_texts_round_trip() {
        for period in [1, 2, 3, 512, 1000, 32_768, 33_000, 100_000] {
            transform(&samples::prose(3, period).repeat(100_000 / period));
        }
        transform(&samples::fibonacci(200_000));
    }
}
