//! Puts around a stream's blocks all that follows from them: the header, parity, the index and the end record.

use super::outbox::Outbox;
use crate::base::memory;
use crate::container::block::Block;
use crate::container::header::{self, Layout};
use crate::container::index::Tally;
use crate::container::record::{Header, PARITY};
use crate::error::Result;
use crate::parity::protector::Protector;

/// The stream so far.
pub struct Framer {
    /// The stream header, until it is written.
    header: Vec<u8>,
    /// How many bytes are written.
    pub position: u64,
    tally: Tally,
    index: Vec<u8>,
    protector: Option<Protector>,
}

impl Framer {
    /// With so many `percent` of parity, if any.
    pub fn new(layout: Layout, percent: Option<u32>) -> Self {
        let (header, mut protector) = (header::write(layout), percent.map(Protector::new));
        if let Some(protector) = &mut protector {
            protector.push(0, &header);
        }
        Self {
            position: header.len() as u64,
            header,
            tally: Tally::new(layout.block_size()),
            index: Vec::new(),
            protector,
        }
    }

    /// Writes a block or a skippable record, and the parity that is then due.
    pub fn add(&mut self, record: Block, out: &mut Outbox) -> Result<()> {
        if let Some(protector) = &mut self.protector {
            let header = record.header.to_bytes();
            protector.push(self.position, &header);
            protector.push(self.position + header.len() as u64, &record.body);
        }
        self.write(record, out)?;
        self.write_parity(out)
    }

    /// Ends the stream, and returns its end record.
    pub fn close(&mut self, out: &mut Outbox) -> Result<Vec<u8>> {
        if let Some(protector) = &mut self.protector {
            protector.finish(self.position);
        }
        self.write_parity(out)?;
        let mut trailer = [std::mem::take(&mut self.header), self.tally.index_header().to_bytes()].concat();
        let end_record = self.tally.end_record();
        self.position +=
            (self.tally.index_header().to_bytes().len() + self.index.len() + end_record.len()) as u64;
        memory::extend(&mut trailer, &std::mem::take(&mut self.index));
        memory::extend(&mut trailer, &end_record);
        out.push(trailer);
        Ok(end_record)
    }

    fn write(&mut self, record: Block, out: &mut Outbox) -> Result<()> {
        let header = record.header.to_bytes();
        self.tally.add(&record.header, header.len(), &mut self.index)?;
        self.position += (header.len() + record.body.len()) as u64;
        out.push([std::mem::take(&mut self.header), header].concat());
        out.push(record.body);
        Ok(())
    }

    fn write_parity(&mut self, out: &mut Outbox) -> Result<()> {
        while let Some(payload) =
            self.protector.as_mut().and_then(|protector| protector.next_payload(self.position))
        {
            self.write(Block::seal(Header { kind: PARITY, ..Header::default() }, payload), out)?;
        }
        Ok(())
    }
}
