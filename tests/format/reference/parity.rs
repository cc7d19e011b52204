//! Section 9: mends the data of one stream, by solving the equations as they stand.

use super::conventions::{Bytes, crc, width};
use std::collections::BTreeMap;

const BASIS: [u32; 16] = [
    0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72, 0xb900, 0xfdb8,
    0xfb34, 0xff38, 0x991e,
];

/// The polynomial that a number stands for.
fn element(number: usize) -> u32 {
    (0..16).filter(|bit| number >> bit & 1 == 1).fold(0, |sum, bit| sum ^ BASIS[bit])
}

fn times(a: u32, b: u32) -> u32 {
    (0..16).rev().fold(0, |sum, bit| (sum << 1) ^ ((sum >> 15) * 0x1_002d) ^ ((b >> bit & 1) * a))
}

/// `a` to the power of 2^16 - 2.
fn inverse(a: u32) -> u32 {
    (0..15).fold(1, |power, _| times(times(power, a), times(power, a)))
}

/// Where the low and the high byte of each symbol of a shard are.
fn places(len: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..len).filter(|at| at % 64 < 32).map(|at| (at, at + 32))
}

fn symbols(shard: &[u8]) -> Vec<u32> {
    places(shard.len())
        .map(|(low, high)| element(usize::from(shard[low]) + 256 * usize::from(shard[high])))
        .collect()
}

fn add_multiple(sum: &mut [u32], factor: u32, row: &[u32]) {
    sum.iter_mut().zip(row).for_each(|(sum, &entry)| *sum ^= times(factor, entry));
}

#[derive(Default)]
struct Group {
    checksums: BTreeMap<usize, u32>,
    parity: BTreeMap<usize, Vec<u8>>,
}

/// The shard length, the number of parity shards, and the extents.
type Shape = (usize, usize, Vec<(usize, usize)>);

fn read_record(input: &mut Bytes, groups: &mut BTreeMap<Shape, Group>) -> Option<()> {
    (input.take(5).ok()? == [0xb7, 0xd3, 0x8e, 0xf5, 128]).then_some(())?;
    let (len, key, body_checksum) = (input.varint().ok()?, input.varint().ok()? as u32, input.u32().ok()?);
    (crc(&input.all[..input.at]) == input.u32().ok()?).then_some(())?;
    let body = input.take(len).ok().filter(|body| crc(body) == body_checksum)?;
    let payload: Vec<u8> = body.iter().enumerate().map(|(i, byte)| byte ^ key.to_le_bytes()[i % 4]).collect();
    let mut input = Bytes::new(&payload);
    let mut field = || input.varint().unwrap();
    let [_percent, _position, _data_end, units, r, j, count] = [(); 7].map(|()| field());
    let extents: Vec<_> = (0..count).map(|_| (field(), field())).collect();
    let (k, slices) =
        (extents.iter().map(|extent| extent.1).sum::<usize>().div_ceil(64 * units), r.div_ceil(3));
    let (slice, group) =
        (slices - 1 - (r - 1 - j) % slices, groups.entry((64 * units, r, extents)).or_default());
    group.checksums.extend((slice * k / slices..(slice + 1) * k / slices).map(|i| (i, input.u32().unwrap())));
    group.parity.insert(j, payload[input.at..].to_vec());
    Some(())
}

/// Puts right the header and the blocks of `stream`, and returns how many shards that took.
pub fn mend(stream: &mut [u8]) -> usize {
    let (mut groups, mut mended) = (BTreeMap::new(), 0);
    (0..stream.len()).for_each(|at| _ = read_record(&mut Bytes::new(&stream[at..]), &mut groups));
    let numbers: BTreeMap<u32, usize> = (0..1 << 16).map(|number| (element(number), number)).collect();
    for ((shard_len, r, extents), group) in groups {
        let offsets: Vec<usize> = extents.iter().flat_map(|&(start, len)| start..start + len).collect();
        let mut data: Vec<u8> = offsets.iter().map(|&offset| stream[offset]).collect();
        data.resize(data.len().next_multiple_of(shard_len), 0);
        let (lost, sound): (Vec<_>, Vec<_>) = (0..data.len() / shard_len)
            .partition(|i| group.checksums.get(i) != Some(&crc(&data[i * shard_len..][..shard_len])));
        let b = width(r - 1);
        let factor =
            |i: usize, j: usize| times(element(((1 << b) + i) >> b), inverse(element(((1 << b) + i) ^ j)));

        // A row holds the factors of the lost shards, and then what they add up to.
        let mut rows: Vec<Vec<u32>> = Vec::new();
        for (&j, shard) in group.parity.iter().take(lost.len()) {
            let mut sums = symbols(shard);
            sound.iter().for_each(|&i| {
                add_multiple(&mut sums, factor(i, j), &symbols(&data[i * shard_len..][..shard_len]))
            });
            rows.push(lost.iter().map(|&i| factor(i, j)).chain(sums).collect());
        }
        for column in 0..lost.len() {
            let scale = inverse(rows[column][column]);
            let pivot: Vec<u32> = rows[column].iter().map(|&entry| times(entry, scale)).collect();
            rows.iter_mut().for_each(|row| {
                let multiple = row[column];
                add_multiple(row, multiple, &pivot);
            });
            rows[column] = pivot;
        }
        for (&i, row) in lost.iter().zip(&rows) {
            for ((low, high), symbol) in places(shard_len).zip(&row[lost.len()..]) {
                [data[i * shard_len + low], data[i * shard_len + high]] =
                    (numbers[symbol] as u16).to_le_bytes();
            }
        }
        offsets.iter().zip(data).for_each(|(&offset, byte)| stream[offset] = byte);
        mended += lost.len();
    }
    mended
}
