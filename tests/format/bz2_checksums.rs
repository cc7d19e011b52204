//! Gives a mutated `.bz2` stream right checksums, without which it would never get past the first block.

const END_MAGIC: u64 = 0x1772_4538_5090;
/// Where the first block states its checksum, in bits.
const BLOCK_CRC: usize = 80;

/// `file` with the checksum of whatever its first block decodes to, in that block and at the first stream's end.
pub fn mended(file: &[u8]) -> Vec<u8> {
    let (mut mended, mut data) = (file.to_vec(), Vec::with_capacity(1 << 20));
    // libbz2 gives out a block before it checks it.
    let _ = bzip2::Decompress::new(false).decompress_vec(file, &mut data);
    let mut window = 0u64;
    let stream_crc = (0..8 * file.len()).find(|bit| {
        window = window << 1 | u64::from(file[bit / 8] >> (7 - bit % 8) & 1);
        window << 16 >> 16 == END_MAGIC
    });
    let crc = checksum(&data);
    for start in stream_crc.map(|last_bit| last_bit + 1).into_iter().chain([BLOCK_CRC]) {
        for place in (start..start + 32).filter(|&place| place < 8 * file.len()) {
            let (byte, shift) = (&mut mended[place / 8], 7 - place % 8);
            *byte = *byte & !(1 << shift) | ((crc >> (start + 31 - place) & 1) as u8) << shift;
        }
    }
    mended
}

/// bzip2's CRC is the usual one with its bits in the other order.
fn checksum(data: &[u8]) -> u32 {
    crc32fast::hash(&data.iter().map(|byte| byte.reverse_bits()).collect::<Vec<_>>()).reverse_bits()
}
