//! The one generator of hard inputs. It needs nothing of strz, so that any test program can include it.
#![allow(dead_code, reason = "each test program uses some")]

#[path = "logs.rs"]
pub mod logs;

use fastrand::Rng;

/// A kind of data that strains some stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Lines of words, with the frequencies of a language.
    Text,
    /// Random bytes, over an alphabet of 2 to 256.
    Noise,
    /// Runs of equal bytes, with lengths around those that the run-length stages treat specially.
    Runs,
    /// One line of a log, repeated.
    Line,
    /// A random stretch of any length, repeated.
    Period,
    /// A Fibonacci or Thue-Morse word, in which repeats nest at every scale.
    SelfSimilar,
    /// A stretch that is copied again and again, with a few edits each time.
    NearCopies,
    /// A table or a log of numbers, with odd spellings among them.
    Numbers,
    /// Lines of identifiers, with odd spellings among them.
    Identifiers,
    /// Nested objects of counters.
    Metrics,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Text,
        Self::Noise,
        Self::Runs,
        Self::Line,
        Self::Period,
        Self::SelfSimilar,
        Self::NearCopies,
        Self::Numbers,
        Self::Identifiers,
        Self::Metrics,
    ];

    /// Exactly `len` bytes of this kind.
    pub fn generate(self, rng: &mut Rng, len: usize) -> Vec<u8> {
        let mut data = match self {
            Self::Text => text(rng, len),
            Self::Noise => noise(rng, len),
            Self::Runs => runs(rng, len),
            Self::Line => repeated(b"2026-01-01 service ok, nothing to report\n", len),
            Self::Period => {
                let period = up_to(rng, len / 2 + 1);
                repeated(&noise(rng, period), len)
            }
            Self::SelfSimilar if rng.bool() => fibonacci(len),
            Self::SelfSimilar => (0..len).map(|at| b'a' + at.count_ones() as u8 % 2).collect(),
            Self::NearCopies => near_copies(rng, len),
            Self::Numbers => numbers(rng, len),
            Self::Identifiers => logs::identifiers(rng, len),
            Self::Metrics => {
                let paths = up_to(rng, 3000);
                logs::metrics(rng, paths, len)
            }
        };
        data.truncate(len);
        data
    }
}

/// Exactly `len` bytes: one kind, or stretches of several, some of which come twice.
pub fn spliced(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut data, is_pure) = (Vec::with_capacity(len), rng.u8(..3) == 0);
    while data.len() < len {
        let left = len - data.len();
        let stretch_len = if is_pure || rng.u8(..4) == 0 { left } else { up_to(rng, left) };
        if stretch_len <= data.len() && rng.u8(..5) == 0 {
            let start = rng.usize(..=data.len() - stretch_len);
            data.extend_from_within(start..start + stretch_len);
        } else {
            data.extend(rng.choice(Kind::ALL).unwrap().generate(rng, stretch_len));
        }
    }
    data
}

/// A later version of `old`, in which so many stretches are changed, dropped, added or moved.
pub fn edited(rng: &mut Rng, old: &[u8], edits: usize) -> Vec<u8> {
    let mut new = old.to_vec();
    for _ in 0..edits {
        let start = rng.usize(..=new.len());
        let stretch = start..new.len().min(start + rng.usize(1..200));
        match rng.u8(..4) {
            0 => new[stretch].iter_mut().take(3).for_each(|byte| *byte ^= 1),
            1 => _ = new.drain(stretch),
            2 => _ = new.splice(start..start, text(rng, stretch.len())),
            _ => {
                let moved: Vec<u8> = new.drain(stretch).collect();
                let place = rng.usize(..=new.len());
                new.splice(place..place, moved);
            }
        }
    }
    new
}

/// From 1 to `most`, with each order of magnitude about as likely as any other.
pub fn up_to(rng: &mut Rng, most: usize) -> usize {
    let bound = 2usize << rng.u32(..=most.ilog2());
    rng.usize(bound / 2..bound.min(most + 1))
}

pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut word, mut shorter_len) = (b"ab".to_vec(), 1);
    while word.len() < len {
        word.extend_from_within(..std::mem::replace(&mut shorter_len, word.len()));
    }
    word.truncate(len);
    word
}

fn repeated(unit: &[u8], len: usize) -> Vec<u8> {
    unit.repeat(len.div_ceil(unit.len()))
}

fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut data = Vec::new();
    while data.len() < len {
        let mut spelling = Rng::with_seed(up_to(rng, 9000) as u64);
        data.extend((0..spelling.usize(1..9)).map(|_| spelling.lowercase() as u8));
        data.push(if rng.u8(..12) == 0 { b'\n' } else { b' ' });
    }
    data
}

fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mask, mut data) = (rng.choice([1, 3, 15, 255, 255, 255]).unwrap(), vec![0; len]);
    rng.fill(&mut data);
    data.iter_mut().for_each(|byte| *byte &= mask);
    data
}

fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut data, last_byte) = (Vec::new(), rng.choice([1, 4, 255]).unwrap());
    let usual_len = rng.choice([1, 4, 16, 32, 64, 255, 259, 510, 1 << 16, 1 << 23]).unwrap();
    while data.len() < len {
        let run_len = if rng.u8(..8) == 0 { up_to(rng, 1000) } else { usual_len + rng.usize(..3) - 1 };
        data.resize(len.min(data.len() + run_len), rng.u8(..=last_byte));
    }
    data
}

fn near_copies(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (unit_len, mut data) = (up_to(rng, len / 2 + 1), Vec::new());
    let mut unit = if rng.bool() { text(rng, unit_len) } else { noise(rng, unit_len) };
    while data.len() < len {
        data.extend_from_slice(&unit);
        for _ in 0..rng.usize(..4) {
            let at = rng.usize(..unit.len());
            match rng.u8(..3) {
                0 => unit.insert(at, rng.u8(..)),
                1 if unit.len() > 1 => _ = unit.remove(at),
                _ => unit[at] = rng.u8(..),
            }
        }
    }
    data
}

/// Spellings that look like those of some column, and that no value of it has.
const ODD_NUMBERS: [&str; 24] = [
    "",
    "-",
    "007",
    "-0",
    "-0.0",
    "+5",
    "1.50",
    "1.",
    ".5",
    "00",
    "1e9",
    "0x1f",
    "1,5",
    "1,234.5",
    "--3",
    "1.2.3",
    "24:61:60",
    "2026-02-30",
    "9223372036854775807",
    "9223372036854775808",
    "-9223372036854775808",
    "١٢٣",
    "\"a,\n1\"",
    "1234567890123456789012345678901234567890.1234567890123456789012345678901234567890",
];

fn spell(style: u8, value: i64) -> String {
    let (sign, size) = (if value < 0 { "-" } else { "" }, value.unsigned_abs());
    let decimal = format!("{sign}{}.{:03}", size / 1000, size % 1000);
    let clock = format!("{:02}:{:02}:{:02}", size / 3600 % 24, size / 60 % 60, size % 60);
    match style {
        0 => format!("{value:09}"),
        1 => decimal,
        2 => decimal.trim_end_matches('0').trim_end_matches('.').into(),
        3 => format!("{:?}", value as f64 / 100.0),
        4 => decimal.replace('.', ","),
        5 => format!(
            "2026-{:02}-{:02}T{clock}.{:06}Z",
            size / 2_419_200 % 12 + 1,
            size / 86_400 % 28 + 1,
            size % 999_983
        ),
        6 => format!("{}/{}/2026 {clock}", size / 86_400 % 28 + 1, size / 2_419_200 % 12 + 1),
        7 => format!("10.{}.{}.{}", size >> 16 & 255, size >> 8 & 255, size & 255),
        _ => value.to_string(),
    }
}

/// At least `len` bytes of lines whose numbers count, wander or follow one another.
pub fn numbers(rng: &mut Rng, len: usize) -> Vec<u8> {
    let column = |_| {
        (
            rng.u8(..11),
            rng.i64(..) >> rng.u32(..64),
            1i64 << up_to(rng, 40),
            rng.choice([1, 1, 1, 60]).unwrap(),
        )
    };
    let mut columns: Vec<_> = (0..1 + len % 12).map(column).collect();
    let (delimiter, ending) = (
        rng.choice([",", ";", "\t", ", ", " took=", "\",\"é\":\""]).unwrap(),
        rng.choice(["\n", "\r\n", "),("]).unwrap(),
    );
    let (oddity, mut data) = (rng.choice([5, 100, 100_000]).unwrap(), Vec::new());
    while data.len() < len {
        let (mut cells, mut before) = (Vec::new(), 0);
        for (style, value, reach, unit) in &mut columns {
            let from = if *style == 10 { before } else { *value };
            *value = from.wrapping_add(rng.i64(-*reach / 4..*reach) * *unit);
            cells.push(if rng.u32(..oddity) == 0 {
                rng.choice(ODD_NUMBERS).unwrap().into()
            } else {
                spell(*style, *value)
            });
            before = *value;
        }
        cells.truncate(if rng.u32(..oddity) == 0 { rng.usize(..cells.len()) } else { cells.len() });
        data.extend((cells.join(delimiter) + ending).bytes());
        data.extend((rng.u32(..oddity) == 0).then(|| rng.u8(..)));
    }
    data
}

/// A table of two columns that rise evenly.
pub fn counting(rows: usize) -> Vec<u8> {
    (0..rows).flat_map(|row| format!("{row},{}.{:02}\n", row * 7 / 100, row * 7 % 100).into_bytes()).collect()
}

/// A log that the filter for fields surely takes: it has a date, a clock, a counter, and a second number that follows
/// the first. Each line has a word that few others have.
pub fn service_log(rng: &mut Rng, rows: usize) -> Vec<u8> {
    let (mut data, mut millis) = (Vec::new(), 0u64);
    for row in 0..rows {
        millis += rng.u64(..900_000);
        let (seconds, sent) = (millis / 1000, rng.u64(1_000_000..900_000_000));
        let date = format!("2026-{:02}-{:02}", seconds / 2_419_200 % 12 + 1, seconds / 86_400 % 28 + 1);
        let clock = format!(
            "{:02}:{:02}:{:02}.{:03}",
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60,
            millis % 1000
        );
        let mut spelling = Rng::with_seed(row as u64 / 50);
        let user: String = (0..12).map(|_| spelling.lowercase()).collect();
        let (id, acknowledged) = (100_000 + row, sent + rng.u64(..4));
        data.extend(
            format!("{date} {clock} request id={id} of {user} sent={sent} acknowledged={acknowledged}\n")
                .bytes(),
        );
    }
    data
}
