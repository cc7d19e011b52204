//! Entropies and repeats, from one walk over the LCP intervals, which are the suffix tree's nodes.

use super::{Analysis, EXCERPT_LEN, ORDERS, Repeat};

/// A node whose interval is still open. A run of one byte opens one for each of its bytes.
struct Node {
    depth: u32,
    first_row: u32,
}

/// Of an open node's children so far: their sizes, and the sum of `size * log2(size)`.
#[derive(Clone, Copy, Default)]
struct Children {
    total: usize,
    weighted: f64,
}

fn weigh(count: usize) -> f64 {
    if count > 1 { count as f64 * libm::log2(count as f64) } else { 0.0 }
}

impl Children {
    fn adopt(&mut self, size: usize) {
        self.total += size;
        self.weighted += weigh(size);
    }

    /// The bits that telling them apart takes. The next node of this depth starts afresh.
    fn take_bits(&mut self) -> f64 {
        let Self { total, weighted } = std::mem::take(self);
        weigh(total) - weighted
    }
}

/// Fills in the entropies, contexts, runs and repeats of `text`, which lies at `offset`.
///
/// A context of `k` bytes that is followed by more than one byte is a node of depth `k`, and its
/// children's sizes are the counts of those bytes. No other context adds to the entropy.
pub fn walk(text: &[u8], offset: u64, suffixes: &[u32], lcp: &[u32], analysis: &mut Analysis) {
    let before = |row: usize| (suffixes[row] as usize).checked_sub(1).map(|position| text[position]);
    let mut open = vec![Node { depth: 0, first_row: 0 }];
    // By depth, of which the open nodes have one each.
    let mut children = [Children::default(); ORDERS];
    // The last row whose preceding byte differs from that of the row above.
    let mut last_change = 0;
    for row in 0..text.len() {
        let (len, shared) = (text.len() - suffixes[row] as usize, lcp[row] as usize);
        let next_shared = lcp.get(row + 1).map_or(0, |&shared| shared as usize);
        if row == 0 || before(row) != before(row - 1) {
            last_change = row;
            analysis.bwt_runs += 1;
        }
        // A context is new where it is not shared with the row above, and counts if a byte follows it.
        for order in (shared + 1..ORDERS).filter(|&order| len > order || (len == order && next_shared == len))
        {
            analysis.contexts[order] += 1;
        }

        let (mut first_row, mut child) = (row, usize::from(len > shared.max(next_shared)));
        while let Some(node) = open.pop_if(|node| node.depth as usize > next_shared) {
            let depth = node.depth as usize;
            if let Some(children) = children.get_mut(depth) {
                children.adopt(child);
                analysis.bits[depth] += children.take_bits();
            }
            (first_row, child) = (node.first_row as usize, row + 1 - node.first_row as usize);
            // Unless the preceding bytes differ, this is only the tail of a longer repeat.
            if last_change > first_row && analysis.would_keep_repeat(depth) {
                let (a, b) = (suffixes[last_change - 1] as usize, suffixes[last_change] as usize);
                analysis.keep_repeat(Repeat {
                    len: depth,
                    count: child,
                    offsets: [a.min(b), a.max(b)].map(|position| offset + position as u64),
                    excerpt: text[a..a + depth.min(EXCERPT_LEN)].to_vec(),
                });
            }
        }
        if open.last().is_some_and(|node| (node.depth as usize) < next_shared) {
            crate::base::memory::push(
                &mut open,
                Node { depth: next_shared as u32, first_row: first_row as u32 },
            );
        }
        if let Some(children) = children.get_mut(next_shared) {
            children.adopt(child);
        }
    }
    analysis.bits[0] += children[0].take_bits();
    analysis.contexts[0] = 1;
}
