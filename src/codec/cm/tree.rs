//! The binary tree whose decisions spell a byte. Frequent bytes lie near the root, so a byte takes
//! about five decisions in text, and bytes stay in order, which suits numbers.

use crate::base::{Malformed, alphabetic, require};
use crate::stage::mixing::arithmetic::{BitModel, Coder};

/// Nodes from this on are leaves, this plus their byte.
pub const LEAF: u16 = 256;
/// A path has one decision in every this many bits, the first lowest, so that four interleave.
pub const PATH_STEP: u32 = 4;

/// The tree of one segment.
#[derive(Debug, bytemuck::Zeroable)]
pub struct Tree {
    /// The first node.
    pub root: u16,
    /// The nodes after a decision of 0 and of 1.
    pub children: [[u16; 2]; 256],
    /// The decisions that lead to each byte; 0 for a byte that is not in the tree.
    pub paths: [u64; 256],
    inner_nodes: u16,
}

impl Tree {
    /// Writes the tree for `counts`, or with counts of zero reads one.
    #[inline(never)]
    pub fn code(coder: &mut impl Coder, counts: &[u32; 256]) -> Result<Box<Self>, Malformed> {
        let (mut models, mut is_used) = ([BitModel::default(); 2], false);
        let used: Vec<u8> = (0..=255)
            .filter(|&byte| {
                is_used =
                    coder.code_adaptive(&mut models[usize::from(is_used)], counts[usize::from(byte)] > 0);
                is_used
            })
            .collect();
        require(!used.is_empty(), "a segment uses no byte")?;
        let codes = alphabetic::codes(used.iter().map(|&byte| counts[usize::from(byte)]));
        let leaves: Vec<_> = used.into_iter().zip(codes.iter().map(|code| code & 0xff)).collect();
        let (mut tree, mut leaves) = (crate::base::memory::zeroed_box::<Self>(), &leaves[..]);
        tree.root = tree.code_node(coder, &mut leaves, 0, 0)?;
        require(leaves.is_empty(), MISFIT).map(|()| tree)
    }

    /// `leaves` are the bytes still to be placed, and for the writer their depths. It recurses no deeper than the
    /// longest code.
    fn code_node(
        &mut self,
        coder: &mut impl Coder,
        leaves: &mut &[(u8, u32)],
        depth: u32,
        path: u64,
    ) -> Result<u16, Malformed> {
        let &(byte, leaf_depth) = leaves.first().ok_or(Malformed(MISFIT))?;
        if coder.code(1 << 15, leaf_depth == depth) {
            (*leaves, self.paths[usize::from(byte)]) = (&leaves[1..], path);
            return Ok(LEAF + u16::from(byte));
        }
        require(depth < alphabetic::MAX_LEN && self.inner_nodes < 255, MISFIT)?;
        let node = self.inner_nodes;
        self.inner_nodes += 1;
        for bit in 0..2 {
            self.children[usize::from(node)][bit] =
                self.code_node(coder, leaves, depth + 1, path | (bit as u64) << (PATH_STEP * depth))?;
        }
        Ok(node)
    }
}

const MISFIT: &str = "the tree does not fit its bytes";
