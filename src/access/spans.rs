//! Tells from a file's index whether its spans fit in memory, which a decoder finds out only as they grow.

use super::index::Index;
use super::listed::open_record;
use crate::base::input::Input;
use crate::base::varint::{self, ByteReader};
use crate::container::{header, mask};
use crate::error::Result;
use crate::far::links::Outline;
use crate::options::DecodeOptions;
use crate::pipeline::needs::{self, Load};
use std::io::{Read, Seek};

/// Fails, naming the need, unless the spans of the `.strz` file that is all of `reader` fit. Other faults are left
/// for the decoder to find.
pub fn admit_spans_to_read(mut reader: impl Read + Seek, options: &DecodeOptions) -> Result<()> {
    if !header::read(Input::new(&mut reader).peek(header::LEN)?).is_ok_and(|layout| layout.span().is_some()) {
        return Ok(());
    }
    let Ok(index) = Index::read(&mut reader) else { return Ok(()) };
    reader.rewind()?;
    let mut input = Input::new(reader);
    let linked = (0..index.blocks().len()).filter(|&number| index.blocks()[number].span_start().is_some());
    let span = index.longest_span().unwrap_or(0) as usize;
    let load = linked
        .filter_map(|number| load_of(&mut input, &index, number, span).ok())
        .fold(Load::default(), Load::max);
    options.resources.admit(load.subject(), load.alone())
}

/// What decoding linked block `number` takes, by the first bytes of its body, which are not verified.
fn load_of(input: &mut Input<impl Read + Seek>, index: &Index, number: usize, span: usize) -> Result<Load> {
    let (header, mut start) = (open_record(input, index, number)?, Vec::new());
    input.read_into(2 * varint::MAX_LEN, &mut start)?;
    mask::apply(header.key as u32, &mut start);
    let residue_len = Outline::read(&mut ByteReader(&start), header.len as usize)?.residue_len;
    let residue = needs::decoding(index.blocks()[number].codec(), residue_len, header.body_len as usize);
    Ok(needs::linked_decoding(residue, header.len as usize, span, span))
}
