//! Blocks that strz never writes, but must read.

use super::crc::Crc;
use super::encode::{Contents, model};
use super::*;
use crate::base::bits::{BitReader, BitWriter};
use crate::codec::Workspace;
use crate::stage::rle;
use crate::{ErrorKind, Sorter, samples};
use std::io::Read;

/// A stream of `copies` equal blocks of `data`, changed by `tamper`.
fn stream(data: &[u8], is_randomised: bool, copies: usize, tamper: impl FnOnce(&mut Contents)) -> Vec<u8> {
    let (mut work, mut crc, mut block) = (Workspace::default(), Crc::default(), Vec::new());
    crc.update(data);
    let mut text = vec![0; rle::capacity_for(2 * data.len())];
    let text_len = rle::encode(work.cpu, data, &mut text);
    if is_randomised {
        randomised::flip(&mut text[..text_len]);
    }
    let mut contents =
        Contents { is_randomised, ..model(&mut work, &mut text[..text_len], crc.finalize(), Sorter::Auto) };
    tamper(&mut contents);
    let bits = contents.write(&mut block, 0);

    let mut buffer = vec![0; copies * block.len() + 32];
    let mut writer = BitWriter::new(&mut buffer);
    writer.put(u32::from_be_bytes(*b"BZh9").into(), 32);
    for _ in 0..copies {
        let mut reader = BitReader::new(&block);
        (0..bits).for_each(|_| writer.put(reader.read(1), 1));
    }
    writer.put(END_MAGIC, MAGIC_BITS);
    writer.put((0..copies).fold(0, |crc, _| chain(crc, contents.crc)).into(), 32);
    writer.finish().to_vec()
}

fn assert_read_as_by_libbz2(packed: &[u8], data: &[u8]) {
    let mut theirs = Vec::new();
    bzip2::read::BzDecoder::new(packed).read_to_end(&mut theirs).unwrap();
    assert!(theirs == data, "the test's stream is wrong");
    for threads in [1, 3] {
        assert!(crate::DecodeOptions::new().threads(threads).decompress(packed).unwrap() == data);
    }
}

#[test]
fn more_selectors_than_a_block_can_use() {
    let data = samples::prose(1, 3000);
    assert_read_as_by_libbz2(
        &stream(&data, false, 1, |block| block.tables.selectors.resize(32_767, 1)),
        &data,
    );
}

#[test]
fn codes_of_20_bits() {
    let data: Vec<u8> = (0..19).collect();
    let lengths: Vec<u8> = (1..=20).chain([20]).collect();
    assert_read_as_by_libbz2(&stream(&data, false, 1, |block| block.tables.lengths.fill(lengths)), &data);
}

#[test]
fn a_faulty_table_matters_only_if_it_is_used() {
    let data = samples::prose(1, 3000);
    for len in [1, 20] {
        let add_table =
            |block: &mut Contents| block.tables.lengths.push(vec![len; block.tables.lengths[0].len()]);
        assert_read_as_by_libbz2(&stream(&data, false, 1, add_table), &data);
    }
}

#[test]
fn a_randomised_block_that_wraps_the_table() {
    let data = samples::log(1, 700_000);
    assert_read_as_by_libbz2(&stream(&data, true, 1, |_| {}), &data);
}

#[test]
fn a_periodic_block_may_start_from_any_of_its_equal_rows() {
    let data = b"ab".repeat(3000);
    for origin in [0, 1, 1234, 2999] {
        assert_read_as_by_libbz2(&stream(&data, false, 1, |block| block.origin = origin), &data);
    }
    let error = crate::decompress(&stream(&data, false, 1, |block| block.origin = 6000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Damaged);
}

#[test]
fn a_block_magic_inside_a_block_is_no_block() {
    // With these three ranges in use, the byte set spells the magic.
    let data: Vec<u8> = (0..48).filter(|bit| BLOCK_MAGIC >> (47 - bit) & 1 == 1).collect();
    let packed = stream(&data, false, 30, |_| {});
    assert_eq!(std::iter::successors(Some(0), |&from| scan::find_block(&packed, from + 1)).count(), 61);
    assert_read_as_by_libbz2(&packed, &data.repeat(30));
}
