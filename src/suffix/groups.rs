//! The partial order of the LMS suffixes, which are numbered in text order.
//!
//! `order` lists the suffixes; those not yet told apart stand together, as a group. `ranks` gives
//! each suffix the place where its group starts. Both carry a 7-bit tag, so that the whole state
//! is two words per suffix: the number of LMS steps that the group shares, as a small float.

use crate::base::cpu::Cpu;

/// Bits of a tag.
pub const TAG_BITS: u32 = 7;
/// The most suffixes whose numbers fit beside it.
pub const MAX_SUFFIXES: usize = 1 << (32 - TAG_BITS);
/// Selects the tag of an entry of `order` or `ranks`.
pub const TAG_MASK: u32 = (1 << TAG_BITS) - 1;
/// The tag of a suffix that is alone in its group, and so in its final place.
pub const SORTED: u32 = 0;
/// The tag, in `order`, of every member of a group but the first.
pub const CONTINUES: u32 = TAG_MASK;

/// The tag for at least `depth` shared steps. Rounding down only wastes some of what is known.
pub const fn depth_tag(depth: u32) -> u32 {
    let shift = (depth | 4).ilog2() - 2;
    4 * shift + (depth >> shift)
}

/// The number of shared steps that `tag` promises.
pub const fn tag_depth(tag: u32) -> u32 {
    if tag < 8 { tag } else { (4 + tag % 4) << (tag / 4 - 1) }
}

/// How many groups `order` has.
pub fn count(cpu: Cpu, order: &[u32]) -> usize {
    cpu.run(
        #[inline(always)]
        |_| order.iter().map(|&entry| u32::from(entry & TAG_MASK != CONTINUES)).sum::<u32>() as usize,
    )
}

/// Derives `ranks` from `order`.
#[inline(always)]
pub fn rank(order: &[u32], ranks: &mut [u32]) {
    let mut group = 0;
    for (place, &entry) in order.iter().enumerate() {
        let (suffix, tag) = (entry >> TAG_BITS, entry & TAG_MASK);
        group = std::hint::select_unpredictable(tag == CONTINUES, group, (place as u32) << TAG_BITS | tag);
        ranks[suffix as usize] = group;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_round_depths_down_by_less_than_a_quarter() {
        for depth in (1..5000).chain([(1 << 25) - 1, 1 << 25]) {
            let tag = depth_tag(depth);
            assert!(tag != SORTED && tag < CONTINUES);
            assert!(tag_depth(tag) <= depth && depth - tag_depth(tag) <= depth / 4);
        }
    }
}
