//! What the parity records of an intact file say. They show the one damage that decoding cannot: that they have changed
//! places.

use crate::access::streams_from_trailers;
use crate::base::input::Input;
use crate::container::block::Block;
use crate::container::header;
use crate::container::record::PARITY;
use crate::error::{Error, Result, catching};
use crate::parity::record::{MAX_LEN, Record};
use crate::read::read_header;
use std::io::{Read, Seek};

/// Fails if a parity record of the `.strz` file that is all of `reader` does not lie where it says. Other faults, and
/// other files, are left to a decoder.
pub fn check_parity_placement(reader: impl Read + Seek) -> Result<()> {
    for_each_record(reader, |record, position, offset| match record.position == position {
        true => Ok(()),
        false => Err(Error::damaged("a parity record is out of place").at(None, offset)),
    })
}

/// The most parity that a stream of that file was written with, in percent.
pub fn parity_percent(reader: impl Read + Seek) -> Result<Option<u32>> {
    let mut percent = None;
    for_each_record(reader, |record, _, _| {
        percent = percent.max(Some(record.group.percent));
        Ok(())
    })?;
    Ok(percent)
}

/// Hands `visit` each valid record, with its position in its stream and its offset in the file.
fn for_each_record(
    mut reader: impl Read + Seek,
    mut visit: impl FnMut(Record, u64, u64) -> Result<()>,
) -> Result<()> {
    reader.rewind()?;
    let mut input = Input::new(reader);
    catching(|| {
        for (_, trailer) in streams_from_trailers(&mut input).unwrap_or_default() {
            let (start, mut position) = (trailer.offset - trailer.records_len, header::LEN as u64);
            for entry in &trailer.entries {
                if entry.kind == PARITY {
                    input.seek(start + position)?;
                    let mut block = Block::new(read_header(&mut input)?.0, Vec::new());
                    input.read_into(block.header.body_len.min(MAX_LEN) as usize, &mut block.body)?;
                    if let Some(record) = block.payload().ok().and_then(|payload| Record::parse(payload).ok())
                    {
                        visit(record, position, start + position)?;
                    }
                }
                position += entry.record_len;
            }
        }
        Ok(())
    })
}
