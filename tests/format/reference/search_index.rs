//! Section 13.

use super::conventions::crc;

fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value > 127 {
        bytes.push((value % 128 + 128) as u8);
        value /= 128;
    }
    [bytes, vec![value as u8]].concat()
}

/// The payload for a block that has this `body` and holds `data`, with hashes of `b` bits and a filter of `m` bytes.
pub fn payload(data: &[u8], body: &[u8], b: u8, m: usize) -> Vec<u8> {
    let number = |key: &[u8]| key.iter().rev().fold(0, |number, &byte| 256 * number + u64::from(byte | 0x20));
    let short = data.windows(3).map(|key| number(key).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let long = data.windows(6).map(|key| number(key).wrapping_mul(0xD6E8_FEB8_6659_FD93));
    let mut filter = vec![0; m];
    for hash in short.chain(long.filter(|&product| product < 1 << 62).map(|product| 4 * product)) {
        let i = (((hash >> (64 - b)) * 8 * m as u64) >> b) as usize;
        filter[i / 8] |= 1 << (i % 8);
    }
    let (count, e) =
        (|wanted| varint(data.iter().filter(|&&byte| byte == wanted).count()), data.len().min(15));
    let checksums = [crc(data).to_le_bytes(), crc(body).to_le_bytes()].concat();
    let ends = [&data[..e], &data[data.len() - e..]].concat();
    [varint(data.len()), checksums, count(10), count(0), ends, vec![b], filter].concat()
}
