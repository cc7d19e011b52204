//! Finds the one damage that decoding cannot: intact parity records that have changed places.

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
pub fn check_parity_placement(mut reader: impl Read + Seek) -> Result<()> {
    reader.rewind()?;
    let mut input = Input::new(reader);
    catching(|| {
        for (_, trailer) in streams_from_trailers(&mut input).unwrap_or_default() {
            let (start, mut position) = (trailer.offset - trailer.records_len, header::LEN as u64);
            for entry in &trailer.entries {
                if entry.kind == PARITY
                    && stated_position(&mut input, start + position)?.is_some_and(|stated| stated != position)
                {
                    return Err(Error::damaged("a parity record is out of place").at(None, start + position));
                }
                position += entry.record_len;
            }
        }
        Ok(())
    })
}

fn stated_position(input: &mut Input<impl Read + Seek>, offset: u64) -> Result<Option<u64>> {
    input.seek(offset)?;
    let mut record = Block { header: read_header(input)?.0, body: Vec::new() };
    input.read_into(record.header.body_len.min(MAX_LEN) as usize, &mut record.body)?;
    Ok(record.payload().ok().and_then(|payload| Record::parse(payload).ok()).map(|record| record.position))
}
