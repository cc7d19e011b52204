//! Uses every released item of the public API, with its types spelled out. Programs that were written against
//! a released version must keep working, so this file is only ever added to.

use std::collections::HashSet;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom, Take, Write};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use strz::{
    BlockInfo, Codec, DecodeOptions, Decoder, Encoder, Error, ErrorKind, Format, Index, Loss, Options,
    Recovery, SeekableDecoder, Sorter, TrailingData,
};

const DATA: &[u8] = &[7; 2500];

fn packed() -> Vec<u8> {
    Options::new().block_size(1000).compress(DATA).unwrap()
}

#[test]
fn version_1_traits() {
    fn key<T: Copy + Debug + Eq + Hash + Send + Sync + Unpin>() {}
    fn choice<T: Default>() {}
    fn value<T: Clone + Debug + Eq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn settings<T: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn copy<T: Copy>() {}
    fn display<T: Display>() {}
    fn stream<T: Debug + Send + Sync + Unpin>() {}
    fn error<T: std::error::Error + From<io::Error> + Into<io::Error> + Send + Sync + 'static>() {}
    key::<(Codec, Format, Sorter, ErrorKind)>();
    choice::<(Codec, Format, Sorter)>();
    value::<(BlockInfo, Index, Loss, Recovery, TrailingData)>();
    settings::<(Options, DecodeOptions)>();
    copy::<(Loss, TrailingData)>();
    display::<Codec>();
    display::<Format>();
    stream::<(Encoder<Vec<u8>>, Decoder<&[u8]>, SeekableDecoder<Cursor<Vec<u8>>>)>();
    error::<Error>();
}

#[test]
fn version_1_choices() {
    let codecs = [Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm, Codec::Auto, Codec::Store];
    assert_eq!(codecs.map(Codec::name), ["bwt", "lz77", "lzw", "cm", "auto", "store"]);
    assert_eq!([Format::Strz, Format::Bz2].map(Format::name), ["strz", "bz2"]);
    assert_eq!([Sorter::Auto, Sorter::Dc3].map(Sorter::name), ["auto", "dc3"]);
    assert_eq!(<(Codec, Format, Sorter)>::default(), (Codec::Bwt, Format::Strz, Sorter::Auto));
    assert_eq!(Format::detect(&packed()[..Format::MAGIC_LEN]), Some(Format::Strz));
    use ErrorKind::*;
    let kinds = [
        Io,
        InvalidOptions,
        UnknownFormat,
        Unsupported,
        Damaged,
        Truncated,
        MemoryLimit,
        OutputLimit,
        Internal,
    ];
    assert_eq!(HashSet::from(kinds).len(), 9);
}

#[test]
fn version_1_slices_and_options() -> strz::Result<()> {
    let compressed: Result<Vec<u8>, Error> = strz::compress(DATA);
    assert_eq!(strz::decompress(&compressed?)?, DATA);
    let options: Options =
        Options::max().format(Format::Strz).codec(Codec::Lzw).level(1u32).block_size(5000usize);
    let options = options.sorter(Sorter::Dc3).threads(2usize).memory_limit(1u64 << 30);
    options.validate()?;
    let decode: DecodeOptions =
        DecodeOptions::new().threads(2usize).memory_limit(1u64 << 30).output_limit(2500u64);
    assert_eq!(decode.decompress(&options.compress(DATA)?)?, DATA);

    let error: Error = strz::decompress(&packed()[..20]).unwrap_err();
    let place: (Option<u64>, Option<u64>) = (error.block(), error.offset());
    assert_eq!(
        (error.kind(), error.is_bad_input(), place),
        (ErrorKind::Truncated, true, (Some(0), Some(13)))
    );
    Ok(())
}

#[test]
fn version_1_streams() -> strz::Result<(), Box<dyn std::error::Error>> {
    let mut encoder: Encoder<Vec<u8>> = Encoder::new(Vec::new());
    encoder.write_all(&DATA[..500])?;
    encoder.flush()?;
    let copied: u64 = encoder.copy_from(&DATA[500..])?;
    assert!(copied == 2000 && !encoder.get_ref().is_empty() && !encoder.get_mut().is_empty());
    let compressed: Vec<u8> = encoder.finish()?;
    assert_eq!(Decoder::new(&compressed[..]).fill_buf()?, &DATA[..500]);

    let mut bz2 = Encoder::with_options(Vec::new(), &Options::new().format(Format::Bz2))?.finish()?;
    bz2.extend(b"junk");
    let mut decoder: Decoder<&[u8]> = Decoder::with_options(&bz2[..], &DecodeOptions::new());
    assert_eq!(decoder.read(&mut [0])?, 0);
    let trailing: TrailingData = decoder.trailing_data().unwrap();
    assert_eq!((trailing.offset(), trailing.size()), (14u64, 4u64));
    assert!(decoder.get_ref().is_empty() && decoder.into_inner().is_empty());
    assert_eq!(
        io::copy(&mut Decoder::with_range(&packed()[..], 5..=9, &DecodeOptions::new()), &mut io::sink())?,
        5
    );
    Ok(())
}

#[test]
fn version_1_access() -> strz::Result<()> {
    let index: Index = Index::read(Cursor::new(packed()))?;
    assert_eq!(index, Index::scan(&packed()[..], &DecodeOptions::new())?);
    let sizes: [u64; 3] = [index.stream_count(), index.compressed_size(), index.original_size()];
    assert_eq!((index.format(), sizes), (Format::Strz, [1, packed().len() as u64, 2500]));
    let blocks: &[BlockInfo] = index.blocks();
    let ranges: [Range<u64>; 2] = [blocks[0].original_range(), blocks[0].compressed_range()];
    assert_eq!((blocks[0].codec(), &ranges[0], ranges[1].start), (Codec::Bwt, &(0..1000), 13));

    let mut decoder = SeekableDecoder::new(Cursor::new(packed()))?;
    assert_eq!((decoder.seek(SeekFrom::End(-1))?, decoder.fill_buf()?), (2499, &[7][..]));
    let part: Take<&mut SeekableDecoder<_>> = decoder.range(10..30);
    assert_eq!(part.limit(), 20);
    assert_eq!(decoder.blocks_starting_in(..14).limit(), 1000);
    assert_eq!(SeekableDecoder::with_options(decoder.into_inner(), &DecodeOptions::new())?.index(), &index);

    let mut damaged = packed();
    damaged[20] ^= 1;
    let recovery: Recovery = strz::recover(Cursor::new(damaged), io::sink(), &DecodeOptions::new())?;
    let counts: [u64; 3] = [recovery.block_count(), recovery.recovered_size(), recovery.output_size()];
    let losses: &[Loss] = recovery.losses();
    assert_eq!((recovery.format(), counts), (Format::Strz, [2, 1500, 2500]));
    assert_eq!((losses[0].offset(), losses[0].size()), (0u64, Some(1000u64)));
    Ok(())
}

#[test]
fn version_2_additions() -> strz::Result<()> {
    use strz::{Compressor, Decompressor, Fingerprint, PartDecoder, Progress, Repair, Status};
    let options = Options::new().long().long_span(5000u64).parity(5u32);
    let (mut compressor, mut room) = (Compressor::new(&options)?, [0; 2000]);
    let taken: Progress = compressor.compress(&[7; 2500], &mut room)?;
    let ended: Progress = compressor.finish(&mut room[taken.written()..])?;
    assert_eq!((taken.read(), ended.status()), (2500, Status::Done));
    let file = &room[..taken.written() + ended.written()];
    let mut decompressor = Decompressor::new(&DecodeOptions::new().format(Format::Strz).single_stream());
    assert_eq!(decompressor.decompress(file, &mut [0; 3000])?.written(), 2500);

    let index = Index::read(Cursor::new(file))?;
    assert_eq!((index.longest_span(), index.blocks()[0].span_start()), (Some(2500u64), Some(0u64)));
    assert!(index.parity_size() > 0u64 && index.trailing_data().is_none());
    let repair: Repair = strz::repair(Cursor::new(file), io::sink(), &DecodeOptions::new())?;
    let mended: &[Range<u64>] = repair.mended();
    assert_eq!((repair.size(), mended.len()), (file.len() as u64, 0));

    let (bz2, mut saved) = (Options::new().format(Format::Bz2).compress(b"line\n")?, Vec::new());
    let fingerprint = Fingerprint::new(Cursor::new(&bz2), None)?;
    Index::read(Cursor::new(&bz2))?.save(&fingerprint, &mut saved)?;
    SeekableDecoder::with_index(
        Cursor::new(&bz2),
        Index::load(&saved[..], &fingerprint)?,
        &DecodeOptions::new(),
    )?;
    for open in [PartDecoder::new, PartDecoder::whole_lines] {
        assert_eq!(io::copy(&mut open(Cursor::new(&bz2), .., &DecodeOptions::new())?, &mut io::sink())?, 5);
    }
    Ok(())
}
