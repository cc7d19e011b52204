//! Section 2.

use super::conventions::{Bytes, crc};
use super::{Outcome, bwt, cm, linked, lz, reject_if, saw};

const MAX_SIZE: usize = 67_108_864;

/// The contents of a file.
pub fn decode_file(file: &[u8]) -> Outcome<Vec<u8>> {
    decode_file_with(file, None)
}

/// The same, with the reference that its delta blocks need.
pub fn decode_file_with(file: &[u8], reference: Option<&[u8]>) -> Outcome<Vec<u8>> {
    let (mut input, mut contents) = (Bytes::new(file), Vec::new());
    loop {
        saw(input.at > 0, "concatenation");
        contents.extend(stream(&mut input, reference)?);
        while input.all.get(input.at) == Some(&0) {
            saw(true, "padding");
            input.at += 1;
        }
        if input.is_done() {
            return Ok(contents);
        }
    }
}

/// The block of `n` bytes that a payload of this kind stands for.
pub fn decode_payload(kind: u8, payload: &[u8], n: usize) -> Outcome<Vec<u8>> {
    if let Some(at) = [9, 12, 13, 8, 14, 15].iter().position(|&with_fields| with_fields == kind) {
        return super::fields::decode([1, 4, 5][at % 3], at >= 3, payload, n);
    }
    saw(true, ["store", "bwt", "lz77", "lzw", "cm", "extreme"].get(usize::from(kind)).ok_or("unsupported")?);
    match kind {
        0 => reject_if(payload.len() != n, "a stored block of another length").map(|()| payload.to_vec()),
        1 => bwt::decode(payload, n),
        2 => lz::lz77(payload, n),
        3 => lz::lzw(payload, n),
        4 => cm::decode(payload, n),
        _ => super::extreme::decode(payload, n),
    }
}

fn checksum_since(input: &mut Bytes, start: usize) -> Outcome<()> {
    let expected = crc(&input.all[start..input.at]);
    reject_if(input.u32()? != expected, "a header's checksum")
}

fn stream(input: &mut Bytes, reference: Option<&[u8]>) -> Outcome<Vec<u8>> {
    let start = input.at;
    reject_if(input.take(4)? != [0x93, 0x53, 0x54, 0x5a], "the magic")?;
    let (version, size) = (input.u8()?, input.u32()? as usize);
    checksum_since(input, start)?;
    reject_if(!(1..=3).contains(&version), "unsupported")?;
    reject_if(version != 2 && !(1000..=MAX_SIZE).contains(&size), "the block size")?;
    reject_if(!(1000..=1 << 31).contains(&size), "the span size")?;
    let block_size = size.min(MAX_SIZE);

    let (mut contents, mut entries, mut checksums) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        let start = input.at;
        reject_if(input.take(4)? != [0xb7, 0xd3, 0x8e, 0xf5], "the marker")?;
        let (kind, body_len) = (input.u8()?, input.varint()?);
        if kind == 255 {
            checksum_since(input, start)?;
            return trailer(input, body_len, &entries, &checksums, contents.len()).map(|()| contents);
        }
        let (key, body_checksum) = (input.at_most(u32::MAX as usize, "a key")? as u32, input.u32()?);
        let block = if kind < 128 {
            Some((input.at_most(block_size, "a long block")?, input.varint()?, input.u32()?))
        } else {
            None
        };
        checksum_since(input, start)?;
        let is_linked = (16..32).contains(&kind);
        let max_len =
            block.map_or(MAX_SIZE, |(n, ..)| if (16..48).contains(&kind) { n + n / 256 + 1024 } else { n });
        reject_if(body_len > max_len, "a long body")?;
        let body = input.take(body_len)?;
        reject_if(crc(body) != body_checksum, "a body's checksum")?;
        entries.push((kind, input.at - start, block.map(|(n, ..)| block_size - n)));
        saw(block.is_none(), "skippable record");
        if let Some((n, offset, data_checksum)) = block {
            reject_if(n == 0, "an empty block")?;
            reject_if(offset != contents.len(), "a block's offset")?;
            saw(key != 0, "mask");
            saw(offset % block_size != 0, "flush");
            let payload: Vec<u8> =
                body.iter().enumerate().map(|(i, byte)| byte ^ key.to_le_bytes()[i % 4]).collect();
            reject_if(
                kind / 16 + 1 != version || ![0, 1, 2, 3, 4, 5, 8, 9, 12, 13, 14, 15].contains(&(kind % 16)),
                "unsupported",
            )?;
            saw(is_linked && kind >= 24, "linked block with fields");
            saw(is_linked && offset >= size, "several spans");
            let data = match is_linked {
                true => linked::decode(kind - 16, &payload, n, &contents[offset / size * size..], size)?,
                false if version == 3 => super::delta::decode(kind - 32, &payload, n, reference)?,
                false => decode_payload(kind, &payload, n)?,
            };
            reject_if(crc(&data) != data_checksum, "the data checksum")?;
            checksums.extend(data_checksum.to_le_bytes());
            contents.extend(data);
        }
    }
}

/// Sections 2.4 and 2.5.
fn trailer(
    input: &mut Bytes,
    index_len: usize,
    entries: &[(u8, usize, Option<usize>)],
    checksums: &[u8],
    len: usize,
) -> Outcome<()> {
    let mut index = Bytes::new(input.take(index_len)?);
    for &(kind, record_len, shortfall) in entries {
        let listed = (index.u8()?, index.varint()?, if kind < 128 { Some(index.varint()?) } else { None });
        reject_if(listed != (kind, record_len, shortfall), "an index entry")?;
    }
    reject_if(!index.is_done(), "the index's length")?;

    let start = input.at;
    let fields = (input.varint()?, input.varint()?, input.varint()?, input.u32()?);
    reject_if(fields != (checksums.len() / 4, len, index_len, crc(checksums)), "the end record's sums")?;
    let (covered, checksum, own_len) = (&input.all[start..input.at], input.u32()?, input.u8()?);
    saw(entries.is_empty(), "empty stream");
    reject_if(
        checksum != crc(&[index.all, covered, &[own_len]].concat())
            || usize::from(own_len) != input.at - start,
        "the end record",
    )
}
