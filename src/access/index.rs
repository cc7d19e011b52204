//! Where each block of a file lies.

use super::listed::open_record;
use super::trailer::Trailer;
use crate::base::{Malformed, input::Input, memory, require};
use crate::codec::Codec;
use crate::container::block::{Block, Place};
use crate::container::header::{self, Layout};
use crate::container::record;
use crate::error::{Result, catching};
use crate::far::reference::ReferenceId;
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::packing::{codec_of, has_fields};
use crate::read::{Cursor, InOrder, Locator, Step, TrailingData};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

/// One block of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlockInfo {
    /// Its kind in the container, which names its codec.
    pub(super) kind: u8,
    original: Range<u64>,
    /// Where it lies in the file, in bits.
    pub(super) bits: Range<u64>,
    /// The checksum of a `.bz2` block.
    pub(super) crc: u32,
    /// The offset that its header gives, which counts from its own stream's start.
    pub(super) offset_in_stream: u64,
    /// What its stream's header says.
    pub(super) layout: Layout,
}

impl BlockInfo {
    /// How it is compressed. A block of [`Codec::Unknown`] can be listed and passed over, but not decoded.
    pub fn codec(&self) -> Codec {
        codec_of(self.kind, self.layout)
    }

    /// Whether numbers and phrases were [taken out](crate::Options::fields) before its codec.
    pub fn has_fields(&self) -> bool {
        has_fields(self.kind, self.layout)
    }

    /// For a block that may copy from earlier ones, where in the original its span starts.
    pub fn span_start(&self) -> Option<u64> {
        self.layout.span().map(|span| self.original.start - self.offset_in_stream % span)
    }

    /// The bytes of the original that it holds.
    pub fn original_range(&self) -> Range<u64> {
        self.original.clone()
    }

    /// Its bytes in the file, its header included. A `.bz2` block shares its first and last byte
    /// with its neighbours.
    pub fn compressed_range(&self) -> Range<u64> {
        self.bits.start / 8..self.bits.end.div_ceil(8)
    }
}

/// The blocks of all the concatenated streams of a file.
///
/// ```
/// let packed = strz::Options::new().block_size(1000).compress(&[7; 2500])?;
/// let index = strz::Index::read(std::io::Cursor::new(packed))?;
/// assert_eq!(index.blocks()[2].original_range(), 2000..2500);
/// # Ok::<(), strz::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Index {
    format: Format,
    streams: u64,
    compressed_size: u64,
    blocks: Vec<BlockInfo>,
    /// For each `.strz` stream, its blocks and the checksum that its end record has of theirs.
    pub(super) chains: Vec<(Range<usize>, u32)>,
    trailing: Option<TrailingData>,
    parity_size: u64,
    search_index_size: u64,
    references: Vec<ReferenceId>,
}

impl Index {
    /// The index of the file that is all of `reader`. Of a `.strz` file it decodes no block. A `.bz2` file has
    /// no index in it and is decoded, on all cores; [`Self::save`] keeps the result.
    pub fn read(reader: impl Read + Seek) -> Result<Self> {
        Self::read_with(reader, &DecodeOptions::new())
    }

    pub(super) fn read_with(mut reader: impl Read + Seek, options: &DecodeOptions) -> Result<Self> {
        reader.rewind()?;
        let mut input = Input::new(reader);
        match Format::of(&mut input, options.format)? {
            Format::Strz => catching(|| Self::from_trailers(&mut input)),
            Format::Bz2 => Self::scan_input(input, &options.for_every_stream()),
        }
    }

    /// Finds the blocks by reading all of `reader`: for pipes, and for `.bz2`, which it must decode.
    /// In either format it fails as soon as the original is longer than the output limit of `options`.
    pub fn scan(reader: impl Read, options: &DecodeOptions) -> Result<Self> {
        Self::scan_input(Input::new(reader), &options.for_every_stream())
    }

    /// The blocks of the first stream of the file that is all of `reader`, whatever follows that.
    pub(super) fn of_first_stream(mut reader: impl Read + Seek, options: &DecodeOptions) -> Result<Self> {
        let index = Self::scan_input(Input::new(&mut reader), &options.clone().single_stream())?;
        Ok(Self { compressed_size: reader.seek(SeekFrom::End(0))?, ..index })
    }

    fn scan_input(mut input: Input<impl Read>, options: &DecodeOptions) -> Result<Self> {
        let input = &mut input;
        let index = catching(|| match InOrder::open(input, 0..u64::MAX, options)? {
            InOrder::Bz2(mut streams) => {
                let (mut index, mut cursor) = (Self::empty(Format::Bz2), Cursor::new(options));
                while cursor.next_block(input, &mut *streams)? {
                    let (bits, crc) = streams.last_block.clone();
                    index.push_bz2(cursor.held.end - cursor.held.start, bits, crc)?;
                }
                Ok(Self { streams: streams.count, trailing: streams.trailing_data(), ..index })
            }
            InOrder::Strz(mut streams) => {
                let mut index = Self::empty(Format::Strz);
                loop {
                    match streams.step(input)? {
                        Step::Block(job) => {
                            let (place, header) = (job.place, job.block.header);
                            let record = place.offset..input.offset() + header.body_len;
                            index.push(place.layout, header.kind, header.len, record, header.offset)?;
                            options.check_output(index.original_size())?;
                            if header.is_delta() && header.offset == 0 {
                                let body = input.peek(header.body_len as usize)?;
                                index.note_reference(Block::new(
                                    header,
                                    memory::copy_of(&body[..body.len().min(header.body_len as usize)]),
                                ));
                            }
                            streams.pass_over(place, header);
                        }
                        Step::End => {
                            return Ok(Self {
                                streams: streams.count,
                                parity_size: streams.parity_len,
                                search_index_size: streams.search_index_len,
                                ..index
                            });
                        }
                        _ if streams.count > index.chains.len() as u64 => index.end_stream(streams.chain),
                        _ => {}
                    }
                }
            }
        })?;
        Ok(Self { compressed_size: input.offset(), ..index })
    }

    fn empty(format: Format) -> Self {
        Self {
            format,
            streams: 0,
            compressed_size: 0,
            blocks: Vec::new(),
            chains: Vec::new(),
            trailing: None,
            parity_size: 0,
            search_index_size: 0,
            references: Vec::new(),
        }
    }

    fn from_trailers(input: &mut Input<impl Read + Seek>) -> Result<Self> {
        let (streams, compressed_size) = (streams_from_trailers(input)?, input.len()?);
        let mut index = Self { streams: streams.len() as u64, compressed_size, ..Self::empty(Format::Strz) };
        for (layout, stream) in &streams {
            let len_of = |kind| {
                stream.entries.iter().filter(move |entry| entry.kind == kind).map(|entry| entry.record_len)
            };
            index.parity_size += len_of(record::PARITY).sum::<u64>();
            index.search_index_size += len_of(record::SEARCH_INDEX).sum::<u64>();
            for (entry, offset, original) in stream.blocks() {
                let start = stream.offset - stream.records_len + offset;
                index.push(
                    *layout,
                    entry.kind,
                    original.end - original.start,
                    start..start + entry.record_len,
                    original.start,
                )?;
            }
            index.end_stream(stream.end.chain);
        }
        for number in 0..index.blocks.len() {
            let BlockInfo { kind, offset_in_stream, .. } = index.blocks[number];
            if record::is_delta_kind(kind)
                && offset_in_stream == 0
                && let Ok(header) = open_record(input, &index, number)
            {
                let mut block = Block::new(header, Vec::new());
                input.read_into(header.body_len as usize, &mut block.body)?;
                index.note_reference(block);
            }
        }
        Ok(index)
    }

    /// Takes the reference from the `first` block of a stream. Damage there shows when it is decoded.
    fn note_reference(&mut self, mut first: Block) {
        if let Ok(id) = first.reference_id()
            && self.references.last() != Some(&id)
        {
            memory::push(&mut self.references, id);
        }
    }

    fn end_stream(&mut self, chain: u32) {
        let first = self.chains.last().map_or(0, |(blocks, _)| blocks.end);
        memory::push(&mut self.chains, (first..self.blocks.len(), chain));
    }

    fn push(
        &mut self,
        layout: Layout,
        kind: u8,
        len: u64,
        bytes: Range<u64>,
        offset_in_stream: u64,
    ) -> Result<()> {
        let start = self.original_size();
        require((start + len) >> 63 == 0, "the original is longer than 2^63 bytes")?;
        require(bytes.end >> 61 == 0, "the file is longer than 2^61 bytes")?;
        let bits = 8 * bytes.start..8 * bytes.end;
        memory::push(
            &mut self.blocks,
            BlockInfo { kind, original: start..start + len, bits, crc: 0, offset_in_stream, layout },
        );
        Ok(())
    }

    /// An index that has no blocks yet.
    pub(super) fn of_bz2(streams: u64, compressed_size: u64, trailing: Option<TrailingData>) -> Self {
        Self { streams, compressed_size, trailing, ..Self::empty(Format::Bz2) }
    }

    pub(super) fn push_bz2(&mut self, len: u64, bits: Range<u64>, crc: u32) -> Result<()> {
        self.push(Layout::Unknown, Codec::Bwt.id(), len, 0..0, 0)?;
        let block = self.blocks.last_mut().expect("it was just added");
        block.bits = bits;
        block.crc = crc;
        Ok(())
    }

    /// The file's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How many streams it has.
    pub fn stream_count(&self) -> u64 {
        self.streams
    }

    /// Its length.
    pub fn compressed_size(&self) -> u64 {
        self.compressed_size
    }

    /// How much of that is parity.
    pub fn parity_size(&self) -> u64 {
        self.parity_size
    }

    /// How much of it is the indexes of [`Options::searchable`](crate::Options::searchable).
    pub fn search_index_size(&self) -> u64 {
        self.search_index_size
    }

    /// The length of its contents.
    pub fn original_size(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.original.end)
    }

    /// Its blocks, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// The length of its longest span, which decoding holds in memory. `None` if it has no far repeats.
    pub fn longest_span(&self) -> Option<u64> {
        self.blocks.iter().filter_map(|block| Some(block.original.end - block.span_start()?)).max()
    }

    /// The [references](crate::Options::reference) that its streams need, in order. Neighbours that share one list it
    /// once, and a stream whose first block is damaged lists none.
    pub fn references(&self) -> &[ReferenceId] {
        &self.references
    }

    /// The bytes after the last stream of a `.bz2` file, if there are any.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        self.trailing
    }

    /// Where block `number` lies in the file.
    pub(super) fn place_of(&self, number: usize) -> Place {
        let block = &self.blocks[number];
        Place { number: number as u64, offset: block.bits.start / 8, layout: block.layout }
    }

    /// The number of the block that holds byte `position` of the original, or the number of blocks.
    pub(super) fn block_at(&self, position: u64) -> usize {
        self.blocks.partition_point(|block| block.original.end <= position)
    }

    /// Where in the original the first block begins that starts at or after byte `offset` of the file. A linked block
    /// goes with the first block of its span.
    pub(super) fn independent_from(&self, offset: u64) -> u64 {
        let later = &self.blocks[self.blocks.partition_point(|block| block.bits.start / 8 < offset)..];
        let first =
            later.iter().find(|block| block.span_start().is_none_or(|start| start == block.original.start));
        first.map_or(self.original_size(), |block| block.original.start)
    }
}

/// The streams of a `.strz` file, in order, as found from its end. `input` is at its start.
pub fn streams_from_trailers(input: &mut Input<impl Read + Seek>) -> Result<Vec<(Layout, Trailer)>> {
    // A newer version may end in another way, and should be named as such.
    header::read(input.peek(header::LEN)?).map_err(|error| error.at(None, 0))?;
    let (mut streams, mut end) = (Vec::new(), input.len()?);
    while end > 0 {
        end = input.skip_zeros_before(end)?;
        let (layout, stream) = stream_ending_at(input, end).map_err(|error| error.at(None, end))?;
        end = stream.offset - stream.records_len;
        memory::push(&mut streams, (layout, stream));
    }
    streams.reverse();
    Ok(streams)
}

fn stream_ending_at(input: &mut Input<impl Read + Seek>, end: u64) -> Result<(Layout, Trailer)> {
    const MISFIT: &str = "the index does not lead to its stream's header";
    let trailer = Trailer::ending_at(input, end)?;
    let start = trailer.offset.checked_sub(trailer.records_len).ok_or(Malformed(MISFIT))?;
    let layout = header::read(&input.read_at(start..start + header::LEN as u64)?)
        .map_err(|error| error.at(None, start))?;
    require(trailer.end.blocks == 0 || trailer.block_size == layout.block_size() as u64, MISFIT)?;
    Ok((layout, trailer))
}
