//! `Compressor` and `Decompressor`.

use crate::common::*;
use fastrand::Rng;
use strz::{Compressor, DecodeOptions, Decompressor, ErrorKind, Format, Options, Status};

/// A length from 0 to `max`, with short ones as likely as long ones.
fn some(rng: &mut Rng, max: usize) -> usize {
    if max == 1 { 1 } else { rng.usize(..=max) >> rng.u32(..max.ilog2()) }
}

fn compress(options: &Options, mut input: &[u8], rng: &mut Rng, max: usize) -> Vec<u8> {
    let (mut compressor, mut buffer, mut packed) =
        (Compressor::new(options).unwrap(), vec![0; max], Vec::new());
    loop {
        let (piece, output) = (&input[..some(rng, max).min(input.len())], &mut buffer[..some(rng, max)]);
        let progress =
            if input.is_empty() { compressor.finish(output) } else { compressor.compress(piece, output) }
                .unwrap();
        input = &input[progress.read()..];
        packed.extend_from_slice(&output[..progress.written()]);
        match progress.status() {
            Status::Done => return packed,
            Status::NeedsInput => assert_eq!(progress.read(), piece.len()),
            _ => assert_eq!(progress.written(), output.len()),
        }
    }
}

/// The data, and how much input it took.
fn decompress(
    options: &DecodeOptions,
    packed: &[u8],
    rng: &mut Rng,
    max: usize,
) -> strz::Result<(Vec<u8>, usize)> {
    let (mut decompressor, mut buffer, mut data, mut input) =
        (Decompressor::new(options), vec![0; max], Vec::new(), packed);
    loop {
        let (piece, output) = (&input[..some(rng, max).min(input.len())], &mut buffer[..some(rng, max)]);
        let progress = if input.is_empty() {
            decompressor.finish(output)
        } else {
            decompressor.decompress(piece, output)
        }?;
        input = &input[progress.read()..];
        data.extend_from_slice(&output[..progress.written()]);
        match progress.status() {
            Status::Done => break,
            Status::NeedsInput => assert_eq!(progress.read(), piece.len()),
            _ => assert_eq!(progress.written(), output.len()),
        }
    }
    let taken = packed.len() - input.len();
    assert_eq!((decompressor.total_in(), decompressor.total_out()), (taken as u64, data.len() as u64));
    Ok((data, taken))
}

#[test]
fn any_slices_give_the_same_bytes_and_one_stream_ends_exactly() {
    let (data, mut rng) =
        ([log(1, 250_000), vec![0; 300_000], noise(1, 120_000)].concat(), Rng::with_seed(5));
    for (format, threads) in [(Format::Strz, 1), (Format::Strz, 3), (Format::Bz2, 1), (Format::Bz2, 3)] {
        let (options, decode) =
            (Options::new().format(format).level(1).threads(threads), DecodeOptions::new().threads(threads));
        let packed = options.compress(&data).unwrap();
        let twice = packed.repeat(2);
        for max in [1, 40, 5000, 300_000, 300_000, 300_000, 2_000_000] {
            assert!(compress(&options, &data, &mut rng, max) == packed, "{format}, {threads}, {max}");
            assert!(decompress(&decode, &twice, &mut rng, max).unwrap() == (data.repeat(2), twice.len()));
            let single = decompress(&decode.clone().single_stream(), &twice, &mut rng, max).unwrap();
            assert!(single == (data.clone(), packed.len()), "{format}, {threads}, {max}");
        }
        let cut = decompress(&decode, &packed[..packed.len() - 1], &mut rng, 9000);
        assert_eq!(cut.unwrap_err().kind(), ErrorKind::Truncated);
    }
}

#[test]
fn a_bz2_block_comes_out_once_its_last_bit_is_in() {
    let data = prose(1, 30_000);
    let packed = oracle_bzip(&data, 9);
    for threads in [1, 3] {
        let (mut decompressor, mut output) =
            (Decompressor::new(&DecodeOptions::new().threads(threads)), vec![0; 40_000]);
        // The stream's end takes ten bytes after the one in which the block ends.
        let (most, last) = packed[..packed.len() - 10].split_at(packed.len() - 11);
        assert_eq!(decompressor.decompress(most, &mut output).unwrap().written(), 0);
        let progress = decompressor.decompress(last, &mut output).unwrap();
        assert!(output[..progress.written()] == data && progress.status() == Status::NeedsInput);
    }
}

#[test]
fn a_flush_makes_the_input_decodable_and_the_finish_is_final() {
    let (mut compressor, mut packed, mut data) =
        (Compressor::new(&Options::new()).unwrap(), [0; 999], [0; 9]);
    assert_eq!(compressor.compress(b"data", &mut []).unwrap().read(), 4);
    let len = compressor.flush(&mut packed).unwrap().written();
    let progress = Decompressor::new(&DecodeOptions::new()).decompress(&packed[..len], &mut data).unwrap();
    assert_eq!(&data[..progress.written()], b"data");
    assert_eq!(compressor.finish(&mut packed).unwrap().status(), Status::Done);
    assert_eq!(compressor.compress(b"more", &mut packed).unwrap_err().kind(), ErrorKind::InvalidOptions);
}

#[test]
fn a_required_format_is_checked_from_the_first_byte() {
    let mut decompressor = Decompressor::new(&DecodeOptions::new().format(Format::Bz2));
    let error = decompressor.decompress(&strz::compress(b"").unwrap()[..1], &mut []).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnknownFormat);
}
