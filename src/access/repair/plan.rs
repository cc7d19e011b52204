//! All that can be told of a damaged `.strz` file before a byte is written. Repair and recovery both start here.

use super::audit::{Audit, audit};
use super::rebuilder::BEYOND_REPAIR;
use super::view::{Mender, View};
use super::whole::{Whole, arrange};
use super::{locate, sets};
use crate::access::medium::Medium;
use crate::access::survey::{Find, survey};
use crate::base::memory;
use crate::container::header;
use crate::container::index::End;
use crate::container::record::{INDEX, PARITY};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Resources, needs};
use std::collections::HashSet;
use std::io::{Read, Seek};

/// Planning may read the file this many times, and so many bytes more. A real file takes under ten passes.
const ALLOWANCE: (u64, u64) = (64, 64 << 20);

pub struct Plan<R> {
    pub mender: Mender<R>,
    /// In the order of the file.
    pub streams: Vec<Whole>,
    pub audit: Audit,
    /// Whether the file has any find, and any parity record.
    pub has_finds: bool,
    has_parity: bool,
}

impl<R: Read + Seek> Plan<R> {
    pub fn new(mut medium: Medium<R>, resources: Resources) -> Result<Self> {
        medium.allowance = medium.len.saturating_mul(ALLOWANCE.0).saturating_add(ALLOWANCE.1);
        let finds = survey(0..medium.len, |range| Ok(medium.read_at(range)?))?;
        let ends = finds.iter().filter(|find| find.record().is_none_or(|record| record.header.kind == INDEX));
        let resources = Resources { beside: needs::recovery(finds.len(), ends.count()), ..resources };
        resources.admit("the list of records", 0)?;
        let mut sets = sets::gather(&mut medium, &finds)?;
        locate::locate(&mut medium, &finds, &mut sets)?;
        let mut views = View::of_sets(sets);
        for number in 0..finds.len() {
            if starts_a_plain_stream(&mut medium, &finds[number..])? {
                memory::push(&mut views, View::plain(finds[number].offset()));
            }
        }

        let (mut mender, mut streams) = (Mender::new(medium, views, resources), Vec::new());
        // Parity of another layout may describe the same blocks in the same place. The view with the most records is first.
        let mut described = HashSet::new();
        for view in 0..mender.views.len() {
            let Some(stream) = Whole::of(&mut mender, view)? else { continue };
            let (view, chain) = (&mender.views[view], End::parse(&stream.end_record)?.chain);
            if view.percent().is_none() || described.insert((view.shift, chain)) {
                memory::push(&mut streams, stream);
            }
        }
        arrange(&mut mender.medium, &mut streams)?;
        let audit = audit(&mut mender, &finds, &mut streams)?;
        let has_parity = finds.iter().filter_map(Find::record).any(|record| record.header.kind == PARITY);
        Ok(Self { mender, streams, audit, has_finds: !finds.is_empty(), has_parity })
    }

    /// Fails unless the whole streams are known to be the original file.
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
        match unmended.map(|offset| (offset, reason)).or(doubts.first().copied()) {
            Some((offset, reason)) => Err(Error::damaged(reason).at(None, offset)),
            None => Ok(()),
        }
    }
}

/// Whether `finds` start with a stream header, and the intact records that follow it without a break have no parity.
fn starts_a_plain_stream(medium: &mut Medium<impl Read + Seek>, finds: &[Find]) -> Result<bool> {
    let [Find::Stream(offset, _), rest @ ..] = finds else { return Ok(false) };
    let mut end = offset + header::LEN as u64;
    for record in rest.iter().map_while(Find::record) {
        if record.offset != end || record.header.kind == INDEX {
            break;
        }
        if !record.is_intact || sets::with_payload(medium, record, |_| ())?.is_some() {
            return Ok(false);
        }
        end = record.end();
    }
    Ok(true)
}
