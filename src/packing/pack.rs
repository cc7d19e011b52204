//! Compresses a block.

use super::delta;
use super::treatment::encode;
use crate::base::memory;
use crate::codec::{Method, Workspace};
use crate::container::block::Block;
use crate::container::record::{FIRST_LINKED, Header};
use crate::container::search_index::Sketch;
use crate::error::Result;
use crate::far::cutter::Draft;
use crate::far::links::{Links, Outline};
use crate::far::reference::Reference;
use crate::filter::regions::Regions;

/// A block, and the record that goes before it.
pub struct Packed {
    pub search_index: Option<Block>,
    pub block: Block,
}

/// Compresses `data`, which is not empty and lies at `offset` in its stream's original.
pub fn pack(
    work: &mut Workspace,
    method: Method,
    is_searchable: bool,
    reference: Option<&Reference>,
    offset: u64,
    mut data: Vec<u8>,
) -> Result<Packed> {
    // All that describes the original is taken first, since the codec overwrites it.
    let (len, crc) = (data.len() as u64, crc32fast::hash(&data));
    let sketch = is_searchable.then(|| Sketch::of(work.cpu, &data));
    let kind = match reference {
        Some(reference) => delta::encode(work, method, reference, offset, &mut data)?,
        None => encode(work, method, &mut data).kind,
    };
    let block = Block {
        reference: reference.cloned(),
        ..Block::seal(Header { kind, len, offset, crc, ..Header::default() }, data)
    };
    Ok(Packed { search_index: sketch.map(|sketch| sketch.seal(&block.header)), block })
}

/// Compresses a linked block.
pub fn pack_linked(work: &mut Workspace, method: Method, offset: u64, draft: Draft) -> Block {
    let Draft { range, crc, repeats, mut residue, .. } = draft;
    let wants_regions = method.codec.description().wants_regions;
    let regions = if wants_regions { Regions::choose(work.cpu, &residue) } else { Regions::default() };
    regions.apply(&mut residue);
    let outline = Outline { position: range.start, residue_len: residue.len() };
    let kind = FIRST_LINKED + encode(work, method, &mut residue).kind;
    let mut payload = Vec::new();
    Links { outline, repeats, regions }.write(work.cpu, &mut payload);
    memory::extend(&mut payload, &residue);
    Block::seal(Header { kind, len: range.len() as u64, offset, crc, ..Header::default() }, payload)
}
