//! An input, and the options that decide its compressed bytes.

use crate::hard::{edited, spliced, up_to};
use fastrand::Rng;

/// Lengths at which some stage changes its way.
const THRESHOLDS: [usize; 14] =
    [0, 16, 64, 256, 1000, 4096, 1 << 15, 1 << 16, 1 << 17, 200_000, 1 << 18, 400_000, 1 << 19, 1 << 20];
/// The same for large blocks, which take too long to come often.
const RARE_THRESHOLDS: [usize; 4] = [1 << 21, 1 << 22, 1 << 23, 1 << 24];
const CODECS: [&str; 18] = [
    "-z",
    "-z",
    "-z",
    "--no-fields",
    "--codec bwt",
    "--rsyncable",
    "--codec lz77",
    "--codec lzw",
    "--codec cm",
    "--codec store",
    "--codec auto",
    "--fields --codec bwt",
    "--fields --codec bwt --rsyncable",
    "--max --no-fields",
    "--max",
    "--extreme",
    "--extreme",
    "--max --codec lz77",
];

pub struct Case {
    pub data: Vec<u8>,
    pub options: String,
    /// The level, if the format is `.bz2`.
    pub bz2_level: Option<usize>,
    pub has_parity: bool,
    pub reference: Option<Vec<u8>>,
}

impl Case {
    pub fn random(rng: &mut Rng) -> Self {
        let level = rng.usize(1..=9);
        if rng.u8(..4) == 0 {
            // bzip2 ends a block 19 bytes before it is full.
            let len = length(rng, level * 100_000 - 19);
            let options = format!("--format bz2 -{level}");
            return Self {
                data: spliced(rng, len),
                options,
                bz2_level: Some(level),
                has_parity: false,
                reference: None,
            };
        }
        let (block_size, len) = if rng.u8(..40) == 0 {
            let threshold = rng.choice(RARE_THRESHOLDS).unwrap();
            (rng.choice([threshold, 64 << 20]).unwrap(), around(rng, threshold))
        } else {
            let block_size = if rng.bool() { level * 100_000 } else { 999 + up_to(rng, 2 << 20) };
            (block_size, length(rng, block_size))
        };
        let mut options = rng.choice(CODECS).unwrap().to_owned();
        // Most people set no block size, and the code may take another path then.
        if rng.u8(..3) > 0 {
            options += &format!(" --block-size {block_size}");
        }
        let is_linked = rng.u8(..3) == 0;
        if is_linked {
            let span = if rng.bool() { 256 << 20 } else { (len / rng.usize(1..6)).max(1000) };
            options += &format!(" --long={span}");
        }
        if rng.u8(..3) == 0 {
            options += " --searchable";
        }
        let has_parity = rng.u8(..4) == 0;
        if has_parity {
            options += &format!(" --parity={}", up_to(rng, 100));
        }
        let (data, edits) = (spliced(rng, len), up_to(rng, 300));
        // A first line keeps the reference from looking compressed by chance.
        let reference = (!is_linked && rng.u8(..4) == 0)
            .then(|| [b"old\n", &edited(rng, &data[len / 9..], edits)[..]].concat());
        Self { data, options, bz2_level: None, has_parity, reference }
    }
}

fn length(rng: &mut Rng, block_size: usize) -> usize {
    let len = match rng.u8(..4) {
        0 => up_to(rng, 3_000_000),
        1 => block_size * up_to(rng, 2_000_000 / block_size + 1),
        _ => rng.choice(THRESHOLDS).unwrap(),
    };
    around(rng, len).min(300 * block_size)
}

fn around(rng: &mut Rng, len: usize) -> usize {
    let reach = rng.choice([1, 1, 40]).unwrap();
    rng.usize(len.saturating_sub(reach)..=len + reach)
}
