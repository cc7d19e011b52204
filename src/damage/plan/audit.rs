//! Checks that the complete streams account for all that is in the damaged file, so that a repair drops nothing.

use super::complete_stream::CompleteStream;
use super::stream_reader::StreamReader;
use crate::base::memory;
use crate::container::header;
use crate::container::index::{End, MAX_END_LEN};
use crate::container::record::INDEX;
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::{
    self, could_be_a_stream, is_a_stream_apart, is_second_copy, may_be_repeated_whole,
};
use crate::damage::survey::{Find, Record};
use crate::error::Result;
use crate::foreign::Foreign;
use crate::format::Format;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{Read, Seek};
use std::ops::Range;

const MAY_BE_A_STREAM: &str = "bytes that belong to no stream may be all that is left of one";
const MAY_BE_REPEATED: &str = "a stream is there twice, and nothing tells whether it was written twice";
const IS_FOREIGN: &str = "other compressed data stands between the streams";
const DAMAGED_PADDING: &str = "nothing tells how much of the bytes after a stream was padding";

/// What the complete streams do not account for.
#[derive(Debug, Default)]
pub struct Audit {
    /// The finds that belong to no complete stream, and all others that lie in the same gap, in order.
    pub leftovers: Vec<Find>,
    /// The places where the original cannot be told though no find is left over, in order.
    pub doubts: Vec<Doubt>,
}

/// A place in the file at which a stream may be missing or doubled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Doubt {
    pub offset: u64,
    pub reason: &'static str,
}

/// A record or an end record of a complete stream.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Held {
    /// A hash that is the same for all copies of the record.
    identity: u64,
    /// About where in the file it belongs.
    expected: u64,
    stream: usize,
    /// The offset at which a copy of it was met first.
    seen: Option<u64>,
}

fn identity_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// What a find is to the complete streams.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    /// No complete stream has it.
    Foreign,
    /// A complete stream has it.
    Held,
    /// The stream with this number has it, but it lies far enough away to be of a second copy of that stream.
    Twin(usize),
}

struct Auditor<'a, R> {
    file: &'a mut DamagedFile<R>,
    finds: &'a [Find],
    held: Vec<Held>,
    streams: &'a mut [CompleteStream],
    /// Whether bytes in which nothing is recognised may be dropped. Not if there is no parity, nor if a trace of another
    /// stream has turned up within a complete one.
    drops_junk: bool,
    audit: Audit,
}

/// Lists what no complete stream explains, and records each stream's padding.
pub fn audit(
    reader: &mut StreamReader<impl Read + Seek>,
    finds: &[Find],
    streams: &mut [CompleteStream],
) -> Result<Audit> {
    let mut held = Vec::new();
    for (number, stream) in streams.iter().enumerate() {
        let members = reader.views[stream.view].groups.iter().flat_map(|group| group.members.values());
        let parity = members.map(|member| (member.record.header, member.position));
        let records = stream.records.iter().map(|record| (record.header, record.offset)).chain(parity);
        let end = End::parse(&stream.end_record).ok().map(|end| (identity_of(end), stream.len));
        for (identity, position) in
            records.map(|(header, position)| (identity_of(header), position)).chain(end)
        {
            memory::push(
                &mut held,
                Held { identity, expected: stream.extent.start + position, stream: number, seen: None },
            );
        }
    }
    held.sort_unstable();
    let has_parity = reader.views.iter().any(|view| view.percent().is_some());
    let mut auditor = Auditor {
        file: &mut reader.file,
        finds,
        held,
        streams,
        drops_junk: has_parity,
        audit: Audit::default(),
    };
    (0..auditor.streams.len()).try_for_each(|stream| auditor.check_stream(stream))?;
    auditor.check_gaps()?;
    auditor.audit.leftovers.sort_by_key(Find::offset);
    auditor.audit.doubts.sort_unstable();
    Ok(auditor.audit)
}

impl<R: Read + Seek> Auditor<'_, R> {
    /// The numbers of the finds in `range`.
    fn finds_in(&self, range: &Range<u64>) -> Range<usize> {
        let first_from = |offset| self.finds.partition_point(|find| find.offset() < offset);
        first_from(range.start)..first_from(range.end)
    }

    /// The record by which find `number` is judged, and its number. A stream header says too little of itself, and
    /// is judged by the record that follows it.
    fn record_of(&self, number: usize) -> Option<(usize, Record)> {
        match self.finds[number] {
            Find::Record(record) => Some((number, record)),
            Find::Stream(offset, _) => {
                let next = self.finds.get(number + 1).and_then(Find::record);
                next.filter(|next| next.offset == offset + header::LEN as u64).map(|&next| (number + 1, next))
            }
            Find::UnknownStream(_) => None,
        }
    }

    /// The end record after the `index` that is find `number`, if both are intact.
    fn end_of(&mut self, number: usize, index: &Record) -> Result<Option<End>> {
        let next = self.finds.get(number + 1).map_or(self.file.len, Find::offset);
        Ok(index.trailer(&self.file.read_at(index.trailer_range(next))?).map(|trailer| trailer.end))
    }

    fn relation_of(&mut self, number: usize) -> Result<Relation> {
        let Some((number, record)) = self.record_of(number) else { return Ok(Relation::Foreign) };
        let identity = if record.header.kind == INDEX {
            let Some(end) = self.end_of(number, &record)? else { return Ok(Relation::Foreign) };
            identity_of(end)
        } else {
            identity_of(record.header)
        };
        let after =
            self.held.partition_point(|held| (held.identity, held.expected) < (identity, record.offset));
        let around = after.saturating_sub(1)..self.held.len().min(after + 1);
        let copies = self.held[around].iter_mut().filter(|held| held.identity == identity);
        let Some(held) = copies.min_by_key(|held| held.expected.abs_diff(record.offset)) else {
            return Ok(Relation::Foreign);
        };
        let distance = held.seen.get_or_insert(record.offset).abs_diff(record.offset);
        Ok(if is_a_stream_apart(distance, self.streams[held.stream].len) {
            Relation::Twin(held.stream)
        } else {
            Relation::Held
        })
    }

    /// Looks for traces of other streams within the extent of this one.
    fn check_stream(&mut self, stream: usize) -> Result<()> {
        let CompleteStream { ref extent, len, .. } = self.streams[stream];
        let (extent, anchored) = (extent.clone(), self.streams[stream].anchored());
        let surplus = (extent.end - extent.start).saturating_sub(len);
        for number in self.finds_in(&extent) {
            let find = self.finds[number];
            // Between anchors all is known to be this stream's, or damage. Beyond them, another may have begun.
            let is_harmless = match find {
                Find::Record(record) if record.header.is_block() => {
                    !record.is_intact && anchored.contains(&record.offset)
                }
                Find::Record(record) if record.header.kind == INDEX && could_be_a_stream(surplus) => {
                    self.end_of(number, &record)?.is_none()
                }
                Find::Stream(offset, _) => offset < anchored.end,
                _ => true,
            };
            match self.relation_of(number)? {
                Relation::Foreign if !is_harmless => memory::push(&mut self.audit.leftovers, find),
                Relation::Foreign => {
                    self.drops_junk &= find.record().is_none_or(|record| !record.header.is_block())
                }
                Relation::Twin(twin) if twin == stream && is_second_copy(surplus, len) => {
                    self.doubt(extent.end, MAY_BE_REPEATED);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn doubt(&mut self, offset: u64, reason: &'static str) {
        if self.audit.doubts.last().is_none_or(|last| last.offset != offset) {
            memory::push(&mut self.audit.doubts, Doubt { offset, reason });
        }
    }

    /// Checks the bytes between the streams, and doubts a small stream that comes again after damage.
    fn check_gaps(&mut self) -> Result<()> {
        // For each small stream: how many boundaries were irregular up to its last copy, and where that starts.
        let (mut irregular, mut small_streams) = (0, HashMap::new());
        for boundary in 0..=self.streams.len() {
            let (before, after) = (self.streams[..boundary].last(), self.streams.get(boundary));
            let gap = before.map_or(0, |before| before.extent.end)
                ..after.map_or(self.file.len, |after| after.extent.start);
            let has_lost_bytes = after.is_some_and(|after| {
                !after.has_intact_start()
                    && gap.is_empty()
                    && after.anchored().start - gap.end < after.anchors[0].start
            });
            let is_padding = gap.is_empty() || self.check_gap(boundary, gap.clone())?;
            irregular += usize::from(has_lost_bytes || !is_padding);
            if let Some(after) = self
                .streams
                .get(boundary)
                .filter(|after| may_be_repeated_whole(after.len) && !after.records.is_empty())
                && let Some((irregular_then, start)) =
                    small_streams.insert(after.end_record.clone(), (irregular, gap.end))
                && irregular_then < irregular
                && may_be_repeated_whole(gap.end - start)
            {
                self.doubt(gap.end, MAY_BE_REPEATED);
            }
        }
        Ok(())
    }

    /// Checks the bytes before stream `boundary`, and returns whether they are padding.
    fn check_gap(&mut self, boundary: usize, gap: Range<u64>) -> Result<bool> {
        let (numbers, len) = (self.finds_in(&gap), gap.end - gap.start);
        let mut has_another_stream = false;
        for number in numbers.clone() {
            has_another_stream |= match self.relation_of(number)? {
                Relation::Foreign => {
                    could_be_a_stream(len) || !matches!(self.finds[number], Find::Stream(..))
                }
                Relation::Twin(stream) => is_second_copy(len, self.streams[stream].len),
                Relation::Held => false,
            };
        }
        if has_another_stream {
            memory::extend(&mut self.audit.leftovers, &self.finds[numbers]);
            return Ok(false);
        }

        let mut zeros = 0;
        self.file.for_each_piece(gap.clone(), 0, |_, bytes| {
            zeros += bytes.iter().filter(|&&byte| byte == 0).count() as u64
        })?;
        let (before, after) = (self.streams[..boundary].last(), self.streams.get(boundary));
        let sides = [before.map(CompleteStream::has_intact_end), after.map(CompleteStream::has_intact_start)];
        let (is_padding, is_repeated) = (zeros == len && before.is_some(), !numbers.is_empty());
        // Damage that reaches from a stream into the gap may have wiped out another there.
        let borders_on_damage = sides.contains(&Some(false)) && !(is_padding && sides.contains(&Some(true)));
        let may_be_a_stream =
            could_be_a_stream(len) && (borders_on_damage || !(is_padding || is_repeated || self.drops_junk));
        let reason = if may_be_a_stream {
            Some(MAY_BE_A_STREAM)
        } else if is_padding {
            // A few zeros beside damage may as well be part of that.
            (!could_be_a_stream(len) && sides.contains(&Some(false))).then_some(DAMAGED_PADDING)
        } else if before.is_some() && rules::was_padding(zeros, len) && !is_repeated {
            Some(DAMAGED_PADDING)
        } else {
            self.examine_edges(boundary, &gap)?
        };
        match reason {
            Some(reason) => self.doubt(gap.start, reason),
            None if is_padding => self.streams[boundary - 1].padding = len,
            None => {}
        }
        Ok(is_padding)
    }

    /// Why the bytes of a gap cannot be dropped, if they start or end as compressed data does.
    fn examine_edges(&mut self, boundary: usize, gap: &Range<u64>) -> Result<Option<&'static str>> {
        let (before, after) = (self.streams[..boundary].last(), self.streams.get(boundary));
        let start = self.file.read_at(gap.start..gap.end.min(gap.start + 64))?;
        let repeats_the_next =
            after.is_some_and(|after| start.starts_with(&after.head) || after.head.starts_with(&start));
        if Foreign::detect(&start).is_some() || Format::detect(&start) == Some(Format::Bz2) {
            return Ok(Some(IS_FOREIGN));
        }
        let starts_a_stream =
            !repeats_the_next && Format::Strz.may_begin(&start[..start.len().min(Format::MAGIC_LEN)]);
        let end = self.file.read_at(gap.start.max(gap.end.saturating_sub(MAX_END_LEN as u64))..gap.end)?;
        let ends_a_stream = End::at_end_of(&end)
            .is_some_and(|end| rules::is_plausible_end(end, gap.end - gap.start))
            && before.is_none_or(|before| !end.ends_with(&before.end_record));
        Ok((starts_a_stream || (ends_a_stream && could_be_a_stream(gap.end - gap.start)))
            .then_some(MAY_BE_A_STREAM))
    }
}
