//! Every way of compressing a case gives the same bytes, and for `.bz2` they are bzip2's.

use crate::case::Case;
use crate::runner::{Runner, assert_same};

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
/// Where a `.bz2` block states the row of its text, in bits from its start.
const ORIGIN: std::ops::Range<usize> = 81..105;

/// Leaves the input in the file `in`, and the output in `packed`.
pub fn agreed_output(runner: &mut Runner, case: &Case) -> Vec<u8> {
    let options = &case.options;
    runner.write("in", &case.data);
    let mut ways = [
        "STRZ OPTIONS -c in",
        "cat in | STRZ OPTIONS",
        "STRZ OPTIONS --verify -f -o out in; cat out",
        "cp in copy; STRZ OPTIONS --rm -f -o out copy; test ! -e copy; cat out",
    ];
    runner.rng.shuffle(&mut ways);
    let packed = runner.run(&ways[0].replace("OPTIONS", options));
    runner.expect(&ways[1].replace("OPTIONS", &format!("{options} --sorter dc3")), &packed);
    runner.expect(&ways[2].replace("OPTIONS", options), &packed);
    runner.write("packed", &packed);
    if let Some(level) = case.bz2_level {
        let theirs = runner.run(&format!("ulimit -Ss 2048; bzip2 -{level} -c in"));
        if theirs != packed {
            // A periodic text stands in several rows, and any of them is right.
            assert_same(&without_origins(&packed), &without_origins(&theirs));
            runner.expect("ulimit -Ss 2048; bzip2 -dc packed", &case.data);
        }
    }
    packed
}

fn without_origins(packed: &[u8]) -> Vec<u8> {
    let (mut cleared, mut window) = (packed.to_vec(), 0u64);
    for bit in 0..8 * packed.len() {
        window = window << 1 | u64::from(packed[bit / 8] >> (7 - bit % 8) & 1);
        if window << 16 >> 16 == BLOCK_MAGIC {
            for place in ORIGIN.map(|offset| bit - 47 + offset).filter(|&place| place < 8 * packed.len()) {
                cleared[place / 8] &= !(0x80 >> (place % 8));
            }
        }
    }
    cleared
}
