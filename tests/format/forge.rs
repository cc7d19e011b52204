//! Builds files that strz would not write, with right checksums.

use crc32fast::hash;

pub const MARKER: [u8; 4] = [0xb7, 0xd3, 0x8e, 0xf5];

pub fn varints(values: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    values.iter().for_each(|&value| strz::internals::varint::push(&mut bytes, value));
    bytes
}

fn sealed(parts: &[&[u8]]) -> Vec<u8> {
    let bytes = parts.concat();
    [&bytes[..], &hash(&bytes).to_le_bytes()].concat()
}

/// A block or a skippable record, whose fields need not be true.
#[derive(Clone, Debug)]
pub struct Record {
    pub kind: u8,
    pub body: Vec<u8>,
    pub body_len: u64,
    pub key: u64,
    pub len: u64,
    pub offset: u64,
    pub crc: u32,
}

impl Record {
    /// A record at the start of a stream, that claims that `payload` stands for `data`.
    pub fn new(kind: u8, payload: &[u8], data: &[u8]) -> Self {
        Self {
            kind,
            body: payload.to_vec(),
            body_len: payload.len() as u64,
            key: 0,
            len: data.len() as u64,
            offset: 0,
            crc: hash(data),
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let of_block = [varints(&[self.len, self.offset]), self.crc.to_le_bytes().into()].concat();
        let of_block = if self.kind < 128 { &of_block[..] } else { &[] };
        let header = sealed(&[
            &MARKER,
            &[self.kind],
            &varints(&[self.body_len, self.key]),
            &hash(&self.body).to_le_bytes(),
            of_block,
        ]);
        [header, self.body.clone()].concat()
    }
}

pub fn header(version: u8, block_size: u32) -> Vec<u8> {
    sealed(&[b"\x93STZ", &[version], &block_size.to_le_bytes()])
}

pub fn index_header(len: u64) -> Vec<u8> {
    sealed(&[&MARKER, &[0xff], &varints(&[len])])
}

/// An index of `entries`, and an end record of these sums.
pub fn trailer(entries: &[u8], [blocks, len]: [u64; 2], chain: u32) -> Vec<u8> {
    let fields = [varints(&[blocks, len, entries.len() as u64]), chain.to_le_bytes().into()].concat();
    let own_len = [fields.len() as u8 + 5];
    let crc = hash(&[entries, &fields, &own_len].concat());
    [&index_header(entries.len() as u64), entries, &fields, &crc.to_le_bytes(), &own_len].concat()
}

/// A whole stream, with the index and the end record that `records` imply.
pub fn stream(block_size: u32, records: &[Record]) -> Vec<u8> {
    stream_after(header(1, block_size), block_size, records)
}

/// The same in version 2.
pub fn linked_stream(span: u32, records: &[Record]) -> Vec<u8> {
    stream_after(header(2, span), span.min(64 << 20), records)
}

/// The kind and payload of a linked block of `data`, which follows `earlier` in its span.
pub fn linked_payload(codec: strz::Codec, earlier: &[u8], data: &[u8]) -> (u8, Vec<u8>) {
    use std::io::Write;
    let options = strz::Options::new().codec(codec).long();
    let mut encoder = strz::Encoder::with_options(Vec::new(), &options).unwrap();
    encoder.write_all(earlier).and_then(|()| encoder.flush()).unwrap();
    let start = encoder.get_ref().len();
    encoder.write_all(data).and_then(|()| encoder.flush()).unwrap();
    let record = &encoder.get_ref()[start..];
    let body_len = strz::internals::varint::ByteReader(&record[5..]).varint().unwrap() as usize;
    (record[4], record[record.len() - body_len..].to_vec())
}

/// A stream of two linked blocks: `earlier`, stored, and one that claims that `payload` stands for `data`.
pub fn after_stored(earlier: &[u8], kind: u8, payload: &[u8], data: &[u8]) -> Vec<u8> {
    let stored = [&varints(&[0, earlier.len() as u64, 0, 0, 0, 0, 0]), earlier].concat();
    let second = Record { offset: earlier.len() as u64, ..Record::new(kind, payload, data) };
    linked_stream(100_000, &[Record::new(16, &stored, earlier), second])
}

fn stream_after(mut bytes: Vec<u8>, block_size: u32, records: &[Record]) -> Vec<u8> {
    let (mut entries, mut crcs, mut len) = (Vec::new(), Vec::new(), 0u64);
    for record in records {
        let record_bytes = record.to_bytes();
        entries.push(record.kind);
        entries.extend(varints(&[record_bytes.len() as u64]));
        if record.kind < 128 {
            entries.extend(varints(&[u64::from(block_size).saturating_sub(record.len)]));
            crcs.extend(record.crc.to_le_bytes());
            len = len.wrapping_add(record.len);
        }
        bytes.extend(record_bytes);
    }
    [bytes, trailer(&entries, [crcs.len() as u64 / 4, len], hash(&crcs))].concat()
}

/// The payload that `codec` makes of `data`, which must shrink.
pub fn payload(codec: strz::Codec, data: &[u8]) -> Vec<u8> {
    let mut payload = data.to_vec();
    assert_eq!(
        strz::internals::encode(
            &mut Default::default(),
            strz::internals::Method { codec, ..Default::default() },
            &mut payload
        ),
        codec
    );
    payload
}

/// So many calls of a few functions, with moves between them. In 64-bit code, some of those load a global.
pub fn x86_code(count: usize, is_64_bit: bool) -> Vec<u8> {
    let (mut rng, mut code) = (fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..count {
        (0..rng.u8(..6)).for_each(|_| code.extend([0x89, 0xc0 + rng.u8(..16)]));
        for opcode in [&[0xe8][..], &[0x48, 0x8b, 0x05]].iter().take(1 + usize::from(is_64_bit)) {
            let target = 90_000 + 999 * rng.i32(0..40);
            code.extend([opcode, &(target - code.len() as i32).to_le_bytes()[..]].concat());
        }
    }
    code
}

/// So many instructions: moves, calls of a few functions, and loads of a page's address.
pub fn arm64_code(count: u32) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let instruction = |index: u32| match rng.u8(..3) {
        0 => 0xaa13_03e0 + rng.u32(..4),
        1 => 0x9400_0000 + 9000 + 77 * rng.u32(..8) - index,
        _ => 0x9000_0100 + ((3 - index / 1024 % 4) << 29),
    };
    (0..count).map(instruction).flat_map(u32::to_le_bytes).collect()
}

/// So many entries of a relocation table.
pub fn table(count: u64) -> Vec<u8> {
    (0..count).flat_map(|i| [0x40_0000 + 8 * i, 8, 0x1000 + 48 * i]).flat_map(u64::to_le_bytes).collect()
}

/// Rows of 16-bit samples: a rough profile, on a slope and under a little noise.
pub fn raster(width: usize, height: u16) -> Vec<u8> {
    let (mut rng, mut level) = (fastrand::Rng::with_seed(1), 9000);
    let step = |_| {
        level = level + rng.u16(..=60) - 30;
        level
    };
    let profile: Vec<u16> = (0..width).map(step).collect();
    let samples = (0..height).flat_map(|row| profile.iter().map(move |level| level + 19 * row));
    samples.flat_map(|sample| (sample + rng.u16(..30)).to_le_bytes()).collect()
}

/// What [`words_payload`] stands for.
pub const WORDS: &[u8] = b"Whatever #1 is, whatever whatever whatever";

/// An `extreme` payload with a dictionary, whose escape is `\` and whose capital is `^`.
pub fn words_payload() -> Vec<u8> {
    let coded = b"^# \\#1 is, # # #";
    [&[WORDS.len() as u8, 0, 0, 0, 0, coded.len() as u8][..], b"\\^\x01#\x08whatever\0", coded].concat()
}

/// What [`fields_payload`] stands for.
pub fn fields_text() -> Vec<u8> {
    let line = b"1:02:03.5 -9223372036854775808 7,0 ~! 1:02:04 9223372036854775807 -0,25 ~!";
    [&line[..], &[b'.'; 4 * 64], b"A~"].concat()
}

/// A payload of kind 12 whose one piece is held as it is, so that a mutation reaches its table. It has what no encoder
/// writes: a source that comes later, values that wrap, and an escape within a phrase.
pub fn fields_payload() -> Vec<u8> {
    use strz::internals::huffman::cluster::Plan;
    use strz::internals::huffman::{self};
    let clock = [&b"A\x01\x01\x03.\x01\x02:\x02<:\x02<"[..], &varints(&[2 * 3_723_500, 500, 5])].concat();
    let wide = [&b"B\x00\x00\x00.\x00\x00"[..], &varints(&[0, 1, 4])].concat();
    let decimal = [&b"C\x04\x01\x02,\x02\x00"[..], &varints(&[0, 25, 5])].concat();
    let unused = [&b"D\x00\x01\x00.\x00\x00"[..], &varints(&[2 * 100, 1, 1])].concat();
    let phrases = [&b"\x02!\x08A B C ~!P\x40"[..], &[b'.'; 64]].concat();
    let piece =
        [&b"~\x04"[..], &clock, &wide, &decimal, &unused, &phrases, &[0, 2, 48, 9], b"! !PPPP~A~~"].concat();
    let plain = [&varints(&[piece.len() as u64, 0, 0, 0])[..], &piece].concat();
    let mut payload = [varints(&[1, piece.len() as u64, plain.len() as u64]), plain].concat();
    let plan = Plan { alphabet: 256, ..Plan::for_digit_tokens(2) };
    huffman::encode(Default::default(), &[251u8, 250], plan, &mut Vec::new(), &mut payload);
    [&payload[..], &[16], &[0xff; 15], &[0xc0]].concat()
}

/// What [`styled_payload`] stands for.
pub fn styled_text() -> Vec<u8> {
    let identifiers = "deadbeef-101 identifier ".repeat(3);
    format!("2000:59 5 -1 2001:01 2005 199 {identifiers}bb 7{}", ".".repeat(4 * 64)).into()
}

/// A payload of kind 14 whose one piece is held as it is. It has every style, and what no encoder writes: a chain of
/// guides, a value that is wider than its numeral, and a mark whose list is the last. `last_column` is its references.
pub fn styled_payload_with(last_column: &[u8]) -> Vec<u8> {
    let decimal = b"\x00\x01\x00.\x00\x00";
    let constant = b"\x00\x01\x02\x00";
    let columns: [&[&[u8]]; 11] = [
        &[b"T\x00\x01\x00.\x00\x01:\x02<", &varints(&[2000]), b"\x01\x00\x01\x01\x02"],
        &[b"U", decimal, b"\x02\x01\x06\x01\x02\x00"],
        &[b"V", decimal, b"\x03\x00\x01\x01\x01\x02\x00"],
        &[b"S\x03\x02\x00-", constant],
        &[b"\x01\x08\x0209af\x00\x01\x02\x20"],
        &[b"\x01\x02\x0101\x00\x01\x02\x40"],
        &[b"C\x02\x02\x00\x01\x01\x02"],
        &[decimal, constant],
        &[b"\x01\x01\x01az", constant],
        &[b"M\x04\x0f\x00\x01\x01\x02"],
        &[last_column],
    ];
    let starts = [118, 10, 1, 0, 0, 0, 0, 14, 54, 0, 0];
    let phrases = [&b"\x02!\x06T U V P\x40"[..], &[b'.'; 64]].concat();
    let residuals = varints(&[0, 4, 2, 0, 24, 20, 4, 0, 130, 1]);
    let text = b"!!SM identifierM R R R R C CPPPP";
    let piece = [&b"~\x0b"[..], &columns.concat().concat(), &starts, &phrases, &residuals, text].concat();
    let plain = [&varints(&[piece.len() as u64, 0, 0, 0])[..], &piece].concat();
    let extra = b"\x00\x0c\xde\xad\xbe\xef\0\0\0\0\0\0\0\x05";
    [&varints(&[1, piece.len() as u64, plain.len() as u64])[..], &plain, extra].concat()
}

pub fn styled_payload() -> Vec<u8> {
    styled_payload_with(b"R\x05\x0f\x00\x01\x01\x05")
}

/// The payload of a delta block of kind 32, which stores its `list` and its `residue`.
pub fn delta_payload(reference: &[u8], list: &[u64], residue: &[u8]) -> Vec<u8> {
    let list = varints(list);
    let lens = varints(&[(list.len() + residue.len()) as u64, list.len() as u64]);
    [&varints(&[reference.len() as u64])[..], &hash(reference).to_le_bytes(), &lens, &list, residue].concat()
}

/// A whole stream of version 3.
pub fn delta_stream(block_size: u32, records: &[Record]) -> Vec<u8> {
    [&header(3, block_size)[..], &stream(block_size, records)[13..]].concat()
}

/// The payload with styled fields that `codec` makes of `data`.
pub fn filtered_payload(codec: strz::Codec, data: &[u8]) -> Vec<u8> {
    let method = strz::internals::Method { codec, ..Default::default() };
    strz::internals::fields::encode(&mut Default::default(), method, &mut data.to_vec()).unwrap().payload
}
