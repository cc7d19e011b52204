//! Seeded sample data of several kinds, for `--bench`, the benchmarks and the tests.

/// SplitMix64: the samples must not change with a dependency's version.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, limit: usize) -> usize {
        (self.next() % limit as u64) as usize
    }

    /// Below `2^bits`, with small values far more often than large ones.
    fn skewed(&mut self, bits: usize) -> usize {
        let width = self.below(bits) + 1;
        self.below(1 << width)
    }
}

fn generate(seed: u64, len: usize, mut append: impl FnMut(&mut Random, &mut Vec<u8>)) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), Vec::with_capacity(len));
    while data.len() < len {
        append(&mut random, &mut data);
    }
    data.truncate(len);
    data
}

/// Bytes that cannot be compressed.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    generate(seed, len, |random, data| data.extend(random.next().to_le_bytes()))
}

/// Lines of made-up words, with the word frequencies of a natural language.
pub fn prose(seed: u64, len: usize) -> Vec<u8> {
    generate(seed, len, |random, data| {
        let mut spelling = Random(random.skewed(13) as u64);
        for _ in 0..=spelling.below(3) {
            data.push(b"tnshrdlcmwfgpbvk"[spelling.skewed(4)]);
            data.push(b"eaoiuyen"[spelling.skewed(3)]);
        }
        data.extend_from_slice(match random.below(24) {
            0 | 1 => b".\n",
            2 => b", ",
            _ => b" ",
        });
    })
}

/// A web server's log, in aligned columns.
pub fn log(seed: u64, len: usize) -> Vec<u8> {
    let mut clock = 1_700_000_000_000u64;
    generate(seed, len, |random, data| {
        clock += random.skewed(10) as u64;
        let path = ["/", "/api/items", "/login", "/static/app.js"][random.skewed(2)];
        let status = [200, 200, 200, 304, 404, 200, 302, 500][random.skewed(3)];
        let (client, size) = (random.skewed(8), random.skewed(16));
        data.extend(format!("{clock} 192.0.2.{client:<3} GET {path:<24} {status} {size:>8}\n").bytes());
    })
}

/// A slowly changing signal in 16-bit little-endian samples.
pub fn signal(seed: u64, len: usize) -> Vec<u8> {
    let mut level = 20_000u16;
    generate(seed, len, |random, data| {
        level = level.wrapping_add((random.below(21) + random.below(21)) as u16).wrapping_sub(20);
        data.extend(level.to_le_bytes());
    })
}

/// A prefix of the Fibonacci word, the classic hard case of suffix sorting.
pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut word, mut previous_len) = (b"ab".to_vec(), 1);
    while word.len() < len {
        word.extend_from_within(..std::mem::replace(&mut previous_len, word.len()));
    }
    word.truncate(len);
    word
}

/// Literals, runs and overlapping copies, over an alphabet that the seed chooses.
pub fn patchwork(seed: u64, len: usize) -> Vec<u8> {
    let alphabet = [2, 3, 5, 26, 256][seed as usize % 5];
    generate(seed, len, |random, data| {
        let (kind, count) = (random.below(4), 1 + random.skewed(9));
        if kind == 0 {
            data.resize(data.len() + count, random.below(alphabet) as u8);
        } else if kind == 1 && !data.is_empty() {
            let distance = 1 + random.skewed(16) % data.len();
            (0..count).for_each(|_| data.push(data[data.len() - distance]));
        } else {
            data.extend((0..count / 4 + 1).map(|_| random.below(alphabet) as u8));
        }
    })
}
