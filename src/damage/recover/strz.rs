//! Recovers a `.strz` file: all that repair can make of it, and every other intact block.

use super::Salvage;
use super::group_records::{self, Clue};
use super::stream::{Block, InView, Listing, Stream};
use super::{gaps, merge_fragments};
use crate::base::{input::Input, memory};
use crate::container::block::Place;
use crate::container::header::Layout;
use crate::container::index::End;
use crate::damage::plan::{Plan, StreamReader};
use crate::damage::rules;
use crate::damage::survey::{Find, Record, survey};
use crate::error::{Error, ErrorKind, Result};
use crate::options::DecodeOptions;
use crate::read::{Engine, InCaller, Job, Locator, Step};
use std::collections::HashSet;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

/// Writes the blocks of all the streams that `plan` shows, and notes each loss between them.
pub fn recover(plan: &mut Plan<impl Read + Seek>, out: &mut Salvage<impl Write>) -> Result<()> {
    let clues = clues_of(plan)?;
    plan.reader.file.allowance = u64::MAX;
    let mut streams = group_records::into_streams(&mut plan.reader.file, clues)?;
    merge_fragments::merge(&mut streams);
    let streams = gaps::with_unknown_losses(&mut plan.reader.file, streams)?;

    let total = streams.iter().map(Stream::output_len).fold(0, u64::saturating_add);
    out.options.check_output(total)?;
    let holes =
        total - streams.iter().flat_map(usable_blocks).map(|block| block.record.header.len).sum::<u64>();
    let allowance = rules::hole_allowance(plan.reader.file.len);
    if out.options.output_limit.is_none() && holes > allowance {
        let message = format!("the holes would take {holes} bytes of zeros, which is past the limit");
        return Err(Error::new(ErrorKind::OutputLimit, message));
    }
    write(&mut plan.reader, &streams, out)
}

fn usable_blocks(stream: &Stream) -> impl Iterator<Item = &Block> {
    stream
        .blocks
        .values()
        .filter(|block| block.record.is_intact && block.record.header.codec(Layout::Unknown).is_ok())
}

/// A block of the stream of `view`, as if it began at `offset` in the file.
fn block_in(view: usize, record: &Record, offset: u64) -> Block {
    let in_file = Record { offset, body_offset: offset + (record.body_offset - record.offset), ..*record };
    Block { record: in_file, in_view: Some(InView { view, body_position: record.body_offset }) }
}

/// Gathers the complete streams, the doubts, the leftover finds and the mended blocks, in the order of the file.
fn clues_of(plan: &mut Plan<impl Read + Seek>) -> Result<Vec<Clue>> {
    let mut clues = Vec::new();
    for doubt in &plan.audit.doubts {
        memory::push(&mut clues, Clue::Settled(Box::new(Stream::unknown(doubt.offset))));
    }
    for complete in &plan.streams {
        let end = End::parse(&complete.end_record)?;
        let blocks = complete.records.iter().filter(|record| record.header.is_block()).map(|record| {
            let known = Record { is_intact: complete.layout.allows(record.header.kind), ..*record };
            (record.header.offset, block_in(complete.view, &known, complete.extent.start + record.offset))
        });
        let stream = Stream {
            blocks: blocks.collect(),
            len: Some(end.len),
            listing: Some(Listing { end, stored_len: complete.len, entries: Default::default() }),
            start: Some(complete.extent.start),
            end: Some(complete.extent.end),
            is_complete: true,
            ..Stream::default()
        };
        memory::push(&mut clues, Clue::Settled(Box::new(stream)));
    }
    plan.audit.leftovers.iter().for_each(|&find| memory::push(&mut clues, Clue::Find(find)));
    mended_blocks(plan)?.into_iter().for_each(|block| memory::push(&mut clues, Clue::Mended(block)));
    clues.sort_by_key(Clue::offset);
    Ok(clues)
}

/// The blocks that parity mends in streams of which some other group is beyond repair.
fn mended_blocks(plan: &mut Plan<impl Read + Seek>) -> Result<Vec<Block>> {
    let leftovers = plan.audit.leftovers.iter().filter_map(Find::record).filter(|record| record.is_intact);
    let records = leftovers.chain(plan.streams.iter().flat_map(|complete| &complete.records));
    let mut intact: HashSet<_> = records.map(|record| record.header).collect();
    let complete_views: HashSet<_> = plan.streams.iter().map(|complete| complete.view).collect();
    let (reader, mut mended) = (&mut plan.reader, Vec::new());
    for view in (0..reader.views.len()).filter(|view| !complete_views.contains(view)) {
        let finds = match survey(reader.views[view].protected_range(), |range| reader.read_at(view, range)) {
            Err(error) if error.is_bad_input() => continue,
            finds => finds?,
        };
        for record in finds
            .iter()
            .filter_map(Find::record)
            .filter(|record| record.is_intact && record.header.is_block())
        {
            if intact.insert(record.header) {
                let offset = reader.views[view].offset_of(record.offset).clamp(0, reader.file.len as i64);
                memory::push(&mut mended, block_in(view, record, offset as u64));
            }
        }
    }
    Ok(mended)
}

/// The bodies of some blocks, joined.
struct Bodies<'a, R, Blocks> {
    reader: &'a mut StreamReader<R>,
    blocks: Blocks,
    /// The block that is being read, and how much of its body was.
    current: Option<(&'a Block, u64)>,
}

impl<'a, R: Read + Seek, Blocks: Iterator<Item = &'a Block>> Read for Bodies<'a, R, Blocks> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len()
            && let Some((block, done)) = self.current.take().or_else(|| Some((self.blocks.next()?, 0)))
        {
            let left = block.record.header.body_len - done;
            let len = left.min((buffer.len() - filled) as u64);
            let part = &mut buffer[filled..][..len as usize];
            match block.in_view {
                Some(InView { view, body_position }) => self.reader.fill(view, body_position + done, part)?,
                None => self.reader.file.fill((block.record.body_offset + done) as i64, part)?,
            }
            self.current = (len < left).then_some((block, done + len));
            filled += part.len();
        }
        Ok(filled)
    }
}

/// The locator that yields the headers of the blocks whose [`Bodies`] are read.
struct Headers<Blocks>(Blocks);

impl<'a, R, Blocks: Iterator<Item = &'a Block>> Locator<R> for Headers<Blocks> {
    fn step(&mut self, _: &mut Input<R>) -> Result<Step> {
        let job_of = |&Block { record: Record { header, offset, .. }, .. }: &Block| {
            Job::new(Place { number: 0, offset, layout: Layout::Unknown }, header.offset, header)
        };
        Ok(self.0.next().map(job_of).map_or(Step::End, Step::Block))
    }
}

fn write(
    reader: &mut StreamReader<impl Read + Seek>,
    streams: &[Stream],
    out: &mut Salvage<impl Write>,
) -> Result<()> {
    let all_blocks = || streams.iter().flat_map(usable_blocks);
    let options = DecodeOptions { resources: reader.resources, ..out.options.clone() };
    let (mut locator, mut engine) = (Headers(all_blocks()), Engine::new(Arc::new(InCaller), &options));
    let mut input = Input::new(Bodies { reader, blocks: all_blocks(), current: None });
    for stream in streams {
        let start = out.report.written;
        if stream.is_mixed {
            out.note_mixed(stream.output_len());
        }
        for block in usable_blocks(stream) {
            // A linked block that fails its checksum stays in the window: later ones may copy what is right of it.
            let verified = match engine.next(&mut input, &mut locator) {
                Err(error) if error.is_bad_input() => continue,
                verified => verified?.expect("the locator yields each usable block"),
            };
            out.lose(Some(start + block.record.header.offset - out.report.written))?;
            out.write_block(&engine, verified.bytes)?;
        }
        out.lose(Some(start + stream.output_len() - out.report.written))?;
        if stream.len.is_none() {
            out.lose(None)?;
        }
    }
    Ok(())
}
