//! All that can be told of a damaged `.strz` file before a byte is written. Repair and recovery both start here.

mod audit;
mod complete_stream;
mod rebuilder;
mod stream_reader;

pub use complete_stream::CompleteStream;
pub use rebuilder::{Added, Rebuilder};
pub use stream_reader::StreamReader;

use super::damaged_file::DamagedFile;
use super::rules;
use super::shards::{locate, parity_groups};
use super::survey::{Find, survey};
use crate::base::memory;
use crate::container::header;
use crate::container::index::End;
use crate::container::record::{INDEX, PARITY};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Resources;
use audit::{Audit, Doubt, audit};
use complete_stream::arrange;
use rebuilder::BEYOND_REPAIR;
use std::collections::HashSet;
use std::io::{Read, Seek};
use stream_reader::View;

/// The memory that planning, and then repair or recovery, take for `finds`. Each end of a stream brings lists of its own.
fn footprint(finds: &[Find]) -> u64 {
    let ends = finds.iter().filter(|find| find.record().is_none_or(|record| record.header.kind == INDEX));
    let bytes = 600 * finds.len() as u64 + 1000 * ends.count() as u64;
    // These are many small allocations, on which the allocator of musl wastes more.
    if cfg!(target_env = "musl") { bytes + bytes / 2 } else { bytes }
}

/// The complete streams of a damaged file, and what they leave unexplained.
pub struct Plan<R> {
    pub reader: StreamReader<R>,
    /// The complete streams, in the order of the file.
    pub streams: Vec<CompleteStream>,
    pub audit: Audit,
    /// Whether the file has any find, and any parity record.
    pub has_finds: bool,
    has_parity: bool,
}

impl<R: Read + Seek> Plan<R> {
    /// Surveys `file`, finds its shards, and works out which of its streams are complete.
    pub fn new(mut file: DamagedFile<R>, resources: Resources) -> Result<Self> {
        file.allowance = rules::read_allowance(file.len);
        let finds = survey(0..file.len, |range| Ok(file.read_at(range)?))?;
        let resources = Resources { beside: footprint(&finds), ..resources };
        resources.admit("the list of records", 0)?;
        let mut groups = parity_groups::gather(&mut file, &finds)?;
        locate(&mut file, &finds, &mut groups)?;
        let mut views = View::of_groups(groups);
        for number in 0..finds.len() {
            if starts_a_plain_stream(&mut file, &finds[number..])? {
                memory::push(&mut views, View::plain(finds[number].offset()));
            }
        }

        let (mut reader, mut streams) = (StreamReader::new(file, views, resources), Vec::new());
        // Parity of another layout may describe the same blocks in the same place. The view with the most records is first.
        let mut described = HashSet::new();
        for view in 0..reader.views.len() {
            let Some(stream) = CompleteStream::of(&mut reader, view)? else { continue };
            let (view, chain) = (&reader.views[view], End::parse(&stream.end_record)?.chain);
            if view.percent().is_none() || described.insert((view.shift, chain)) {
                memory::push(&mut streams, stream);
            }
        }
        arrange(&mut reader.file, &mut streams)?;
        let audit = audit(&mut reader, &finds, &mut streams)?;
        let has_parity = finds.iter().filter_map(Find::record).any(|record| record.header.kind == PARITY);
        Ok(Self { reader, streams, audit, has_finds: !finds.is_empty(), has_parity })
    }

    /// Fails unless the complete streams are known to be the original file.
    pub fn require_complete(&self) -> Result<()> {
        let Audit { leftovers, doubts } = &self.audit;
        if let Some(unknown) = leftovers.iter().find(|find| matches!(find, Find::UnknownStream(_))) {
            let message = "a stream has a format version that this strz does not know";
            return Err(Error::new(ErrorKind::Unsupported, message).at(None, unknown.offset()));
        }
        let reason = if self.has_parity { BEYOND_REPAIR } else { "there is no parity to mend it" };
        let first_damaged =
            leftovers.iter().find(|find| find.record().is_some_and(|record| !record.is_intact));
        let unmended =
            first_damaged.or(leftovers.first()).map(Find::offset).or(self.streams.is_empty().then_some(0));
        match unmended.map(|offset| Doubt { offset, reason }).or(doubts.first().copied()) {
            Some(Doubt { offset, reason }) => Err(Error::damaged(reason).at(None, offset)),
            None => Ok(()),
        }
    }
}

/// Whether `finds` start with a stream header, and the intact records that follow it without a break have no parity.
fn starts_a_plain_stream(file: &mut DamagedFile<impl Read + Seek>, finds: &[Find]) -> Result<bool> {
    let [Find::Stream(offset, _), rest @ ..] = finds else { return Ok(false) };
    let mut end = offset + header::LEN as u64;
    for record in rest.iter().map_while(Find::record) {
        if record.offset != end || record.header.kind == INDEX {
            break;
        }
        if !record.is_intact || parity_groups::with_payload(file, record, |_| ())?.is_some() {
            return Ok(false);
        }
        end = record.end();
    }
    Ok(true)
}
