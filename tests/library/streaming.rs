//! Threads, flushing, dropping and back pressure.

use crate::common::*;
use rayon::prelude::*;
use std::io::{self, Read, Write};
use strz::{DecodeOptions, Decoder, Encoder, ErrorKind, Options};

#[test]
fn calls_from_inside_a_rayon_pool_finish() {
    let data = prose(1, 60_000);
    for threads in [1, 2] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            (0..4).into_par_iter().for_each(|_| {
                let packed = Options::new().block_size(1000).threads(3).compress(&data).unwrap();
                assert!(strz::decompress(&packed).unwrap() == data);
            });
        });
    }
}

#[test]
fn flushed_data_arrives_while_the_stream_stays_open() {
    let (reader, writer) = io::pipe().unwrap();
    let (mut encoder, mut decoder) = (Encoder::new(writer), Decoder::new(reader));
    for message in [&b"first"[..], &prose(1, 30_000), b"!"] {
        encoder.write_all(message).unwrap();
        encoder.flush().unwrap();
        let mut received = vec![0; message.len()];
        decoder.read_exact(&mut received).unwrap();
        assert!(received == message);
    }
    drop(encoder.finish().unwrap());
    assert_eq!(decoder.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_finished_stream_arrives_while_the_pipe_stays_open() {
    for format in [strz::Format::Strz, strz::Format::Bz2] {
        let (reader, mut writer) = io::pipe().unwrap();
        let (mut decoder, mut received) = (Decoder::new(reader), [0; 5]);
        for message in [b"first", b"again"] {
            writer.write_all(&Options::new().format(format).compress(message).unwrap()).unwrap();
            decoder.read_exact(&mut received).unwrap();
            assert_eq!(&received, message);
        }
    }
}

#[test]
fn an_abandoned_encoder_leaves_a_stream_that_is_not_complete() {
    let mut packed = Vec::new();
    let mut encoder =
        Encoder::with_options(&mut packed, &Options::new().block_size(1000).threads(2)).unwrap();
    encoder.write_all(&prose(1, 200_000)).unwrap();
    encoder.into_inner();
    assert!(!packed.is_empty());
    assert_eq!(strz::decompress(&packed).unwrap_err().kind(), ErrorKind::Truncated);
}

#[test]
fn a_decoder_reads_only_a_bounded_way_ahead() {
    let packed = Options::new().codec(strz::Codec::Store).compress(&vec![7; 30_000_000]).unwrap();
    let mut decoder = Decoder::with_options(&packed[..], &DecodeOptions::new().threads(2));
    decoder.read_exact(&mut [0; 10]).unwrap();
    assert!(packed.len() - decoder.into_inner().len() < 7_000_000);
}

#[test]
fn errors_keep_their_kind_and_place_through_io_error() {
    let packed = strz::compress(&prose(1, 500)).unwrap();
    let mut decoder = Decoder::new(&packed[..100]);
    for _ in 0..2 {
        let error = decoder.read(&mut [0]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
        let error = strz::Error::from(error);
        assert_eq!((error.kind(), error.block(), error.offset()), (ErrorKind::Truncated, Some(0), Some(13)));
    }
}

#[test]
fn the_types_can_move_between_threads() {
    fn check<T: Send + Sync>() {}
    check::<(Encoder<Vec<u8>>, Decoder<&[u8]>, Options, DecodeOptions, strz::Error)>();
}
