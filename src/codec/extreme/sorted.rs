//! A segment by block sorting: as in the `cm` codec, with a filter for rasters, a dictionary for prose and a stronger model.

use super::run_model::Model;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory};
use crate::codec::cm::{self, column};
use crate::codec::{Workspace, payload_bound};
use crate::filter::binary::Filter;
use crate::filter::dictionary::Dictionary;
use crate::filter::raster;
use crate::stage::bwt::Starts;
use crate::suffix::Sorter;

/// The longest such segment. It bounds the decoder's memory.
pub const MAX_LEN: usize = 1 << 24;
/// The size is estimated from one piece of the column in so many, of this length.
const SAMPLE: (usize, usize) = (16, 2 << 10);

/// A segment whose column is in the workspace.
pub struct Sorted {
    /// The fields before the column's.
    fields: Vec<u8>,
    text: Vec<u8>,
    starts: Starts,
}

impl Sorted {
    /// Prepares and sorts a copy of `segment`.
    #[inline(never)]
    pub fn new(work: &mut Workspace, segment: &[u8], sorter: Sorter) -> Self {
        let (mut text, mut fields) = (memory::copy_of(segment), Vec::new());
        let filter = cm::choose_filter(work, segment);
        let row_len = if filter == Filter::Samples { raster::find_row_len(segment) } else { None };
        varint::push(&mut fields, row_len.unwrap_or(0) as u64);
        row_len.into_iter().for_each(|row_len| raster::apply(&mut text, row_len));
        let kept = cm::prepare(work, &mut text, row_len.map_or(filter, |_| Filter::None), &mut fields).len();
        text.drain(..text.len() - kept);
        match Dictionary::choose(&text).and_then(|words| Some((words.apply(&text)?, words))) {
            Some((coded, words)) => {
                varint::push(&mut fields, coded.len() as u64);
                words.write(&mut fields);
                text = coded;
            }
            None => fields.push(0),
        }
        Self { starts: column::sort(work, &text, sorter), fields, text }
    }

    /// About the length of what [`Self::encode`] gives. It is good to about a tenth.
    #[inline(never)]
    pub fn estimate(&self, work: &mut Workspace) -> usize {
        let (len, mut sample, mut coded) = (self.text.len(), Vec::new(), Vec::new());
        // A short column gets a larger share, since the model has to learn from the sample too.
        let spacing = SAMPLE.1 * (len / (64 * SAMPLE.1)).clamp(1, SAMPLE.0);
        for piece in work.column.as_slice()[..len].chunks(spacing) {
            memory::extend(&mut sample, &piece[..piece.len() * SAMPLE.1 / spacing]);
        }
        memory::reserve(&mut coded, payload_bound(sample.len()));
        let is_coded = column::encode_runs::<Model>(work.cpu, &mut work.counters, &sample, &mut coded);
        self.fields.len() + if is_coded { coded.len() * (spacing / SAMPLE.1) } else { len }
    }

    /// All its fields.
    pub fn encode(mut self, work: &mut Workspace) -> Vec<u8> {
        column::encode::<Model>(work, &self.text, &self.starts, &mut self.fields);
        self.fields
    }
}

#[inline(never)]
pub fn decode(work: &mut Workspace, fields: &mut ByteReader, segment: &mut [u8]) -> Result<(), Malformed> {
    let row_len = fields.count(segment.len(), "a row is longer than its segment")?;
    cm::restore(fields, segment, |fields, text| {
        let coded_len = fields.count(text.len(), "the words make the text longer")?;
        if coded_len == 0 {
            return column::decode::<Model>(work, fields, text);
        }
        let (words, mut coded) = (Dictionary::read(fields)?, memory::zeroed(coded_len));
        column::decode::<Model>(work, fields, &mut coded)?;
        words.undo(&coded, text)
    })?;
    if row_len > 0 {
        raster::undo(segment, row_len);
    }
    Ok(())
}
