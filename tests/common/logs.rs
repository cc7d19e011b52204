//! Logs as services write them: with identifiers, and with nested numbers.

use super::up_to;
use fastrand::Rng;

const HEX: &[u8] = b"0123456789abcdef";
const BASE64: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+/";

fn word(rng: &mut Rng, alphabet: &[u8], len: usize) -> String {
    (0..len).map(|_| char::from(alphabet[rng.usize(..alphabet.len())])).collect()
}

/// How many ways [`identifier`] has to spell one.
pub const SPELLINGS: u8 = 12;

/// The identifier with this `serial` number. Those of the first nine spellings are random throughout.
pub fn identifier(rng: &mut Rng, spelling: u8, serial: usize) -> String {
    let mut hex = |len| word(rng, HEX, len);
    match spelling {
        0 => hex(32),
        1 => hex(13).to_uppercase(),
        2 => format!("{}-{}-4{}-a{}-{}", hex(8), hex(4), hex(3), hex(3), hex(12)),
        3 => format!("{}-{}-{}-{}-{}", hex(8), hex(4), hex(4), hex(4), hex(12)).to_uppercase(),
        4 => format!("0x{}", hex(40)),
        5 => hex(128),
        6 => format!("cus_{}", word(rng, &BASE64[..62], 20)),
        7 => word(rng, BASE64, 43) + "=",
        8 => rng.u64(1 << 60..1 << 63).to_string(),
        9 => format!("{:08x}c0ffee1234{serial:06x}", 0x6955_0000 + serial / 9),
        10 => [(); 4].map(|()| word(rng, &BASE64[..36], 5)).join("-"),
        _ => format!("0x{:x}", 0x7f00_0000 + 48 * serial),
    }
}

/// At least `len` bytes of lines of identifiers, of which some recur, and some are cut or have a letter in the other case.
pub fn identifiers(rng: &mut Rng, len: usize) -> Vec<u8> {
    let column =
        |_| (rng.u8(..SPELLINGS), rng.choice([0, 50, 90]).unwrap(), up_to(rng, 500), Vec::<String>::new());
    let mut columns: Vec<_> = (0..1 + len % 5).map(column).collect();
    let delimiter = rng.choice([",", " id=", "\",\"é\":\"", "/", "-", ".", "\x1a", ""]).unwrap();
    let (oddity, mut data) = (rng.choice([5, 100, 100_000]).unwrap(), Vec::new());
    while data.len() < len {
        for (spelling, repeated_percent, reach, known) in &mut columns {
            if known.is_empty() || rng.u8(..100) >= *repeated_percent {
                known.push(identifier(rng, *spelling, known.len()));
                data.extend(known[known.len() - 1].bytes());
            } else {
                data.extend(known[rng.usize(known.len().saturating_sub(*reach)..known.len())].bytes());
            }
            let at = data.len() - 1 - rng.usize(..9);
            match rng.u32(..3 * oddity) {
                0 => data.truncate(at),
                1 => data[at] ^= 0x20,
                2 => data.insert(at, rng.u8(..)),
                _ => {}
            }
            data.extend(delimiter.bytes());
        }
        data.push(b'\n');
    }
    data
}

/// At least `len` bytes of a log of spans. It has traces that go on for a while, users with their sessions, a clock in
/// two spellings, and an address in hexadecimal.
pub fn traces(rng: &mut Rng, len: usize) -> Vec<u8> {
    let users: Vec<_> = (0..100).map(|_| (identifier(rng, 2, 0), identifier(rng, 6, 0))).collect();
    let (mut traces, mut data, mut nanos) = (vec![String::new(); 5], Vec::new(), 0u64);
    for serial in 0.. {
        if data.len() >= len {
            break;
        }
        let trace = &mut traces[rng.usize(..5)];
        if trace.is_empty() || rng.u8(..4) == 0 {
            *trace = identifier(rng, 0, 0);
        }
        nanos += rng.u64(..900_000_000);
        let (seconds, (user, session)) = (nanos / 1_000_000_000, &users[rng.usize(..users.len())]);
        let clock = format!(
            "{:02}:{:02}:{:02}.{:09}",
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60,
            nanos % 1_000_000_000
        );
        let (epoch, span, buffer) =
            (1_767_225_600_000_000_000 + nanos, word(rng, HEX, 16), identifier(rng, 11, serial));
        let line = format!(
            "2026-01-01T{clock}Z ns={epoch} trace={trace} span={span} user={user} of {session} at {buffer}\n"
        );
        data.extend(line.bytes());
    }
    data
}

/// At least `len` bytes of JSON records, each with about so many `paths` to counters that rise at their own pace.
pub fn metrics(rng: &mut Rng, paths: usize, len: usize) -> Vec<u8> {
    let mut counters: Vec<[u64; 4]> =
        (0..paths.div_ceil(4)).map(|_| [(); 4].map(|()| rng.u64(..1 << 30))).collect();
    let mut data = Vec::new();
    while data.len() < len {
        let mut objects = Vec::new();
        for (number, values) in counters.iter_mut().enumerate() {
            values.iter_mut().for_each(|value| *value += rng.u64(..2 << (number % 5)));
            let (name, [a, b, c, d]) = (word(&mut Rng::with_seed(number as u64), &BASE64[10..36], 4), values);
            objects.push(format!(r#""{name}":{{"in":{{"n":{a},"kb":{b}}},"out":{{"n":{c},"kb":{d}}}}}"#));
        }
        data.extend(format!("{{{}}}\n", objects.join(",")).bytes());
    }
    data
}
