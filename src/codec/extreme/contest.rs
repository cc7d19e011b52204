//! Decides between the two methods for a segment, and spends little time on the one that loses.
//!
//! LZ77 is the slower, so it runs while it may still win. A greedy parse tells what share of its output is due after
//! each piece of the segment. The sorted column is coded only once its estimate comes near that projection.

use super::estimate::Greedy;
use super::sorted::Sorted;
use crate::base::{entropy_bits, histogram};
use crate::codec::Workspace;
use std::ops::Range;

/// After each piece, LZ77 stops if its projected size is above so many percent of the other's. The early
/// projections are too high, since a parse gains from all that it has seen.
const MARGINS: [u64; 8] = [145, 122, 113, 109, 106, 104, 102, 100];
/// A shorter segment is finished in any case.
const MIN_PROJECTED_LEN: usize = 1 << 18;

/// Block sorting's side.
enum Rival {
    None,
    /// With its estimated length.
    Sorted(Sorted, u64),
    Coded(Vec<u8>),
}

pub struct Contest {
    range: Range<usize>,
    /// For each piece, where it ends and the length of the greedy parse up to there.
    pieces: [(usize, u64); MARGINS.len()],
    /// How many of them LZ77 has finished.
    finished: usize,
    rival: Rival,
}

impl Contest {
    pub fn new(greedy: &mut Greedy, block: &[u8], range: Range<usize>) -> Self {
        let (mut start, mut total) = (range.start, 0);
        let pieces = std::array::from_fn(|index| {
            let end = range.start + range.len() * (index + 1) / MARGINS.len();
            total += greedy.estimate(block, std::mem::replace(&mut start, end)..end, None) as u64;
            (end, total)
        });
        Self { range, pieces, finished: 0, rival: Rival::None }
    }

    fn greedy_len(&self) -> u64 {
        self.pieces[MARGINS.len() - 1].1
    }

    /// Whether neither matches nor sorting gain on the mere frequencies of the bytes of `segment`, as in noise and its
    /// base64. LZ77 would then only take long.
    pub fn is_without_order(&self, segment: &[u8]) -> bool {
        let entropy = entropy_bits(&histogram(segment)) / 8;
        let is_near = |len: u64, margin: u64| len >= entropy - entropy / margin;
        // Below a bit for each byte, the frequencies tell of long runs, on which LZ77 is quick and may win.
        entropy >= segment.len() as u64 / 8
            && is_near(self.greedy_len(), 200)
            && matches!(self.rival, Rival::Sorted(_, estimate) if is_near(estimate, 100))
    }

    /// Lets block sorting take part.
    pub fn enter(&mut self, sorted: Sorted, work: &mut Workspace) {
        let estimate = sorted.estimate(work) as u64;
        self.rival = Rival::Sorted(sorted, estimate);
    }

    pub fn has_rival(&self) -> bool {
        !matches!(self.rival, Rival::None)
    }

    /// Whether LZ77 should go on, if it has taken `coded_len` bytes up to `position`. At the end, whether it has won.
    pub fn may_win(&mut self, work: &mut Workspace, position: usize, coded_len: usize) -> bool {
        let finished = self.pieces.partition_point(|&(end, _)| end <= position);
        let is_due =
            position == self.range.end || (finished > self.finished && self.range.len() >= MIN_PROJECTED_LEN);
        if !is_due {
            return true;
        }
        self.finished = finished;
        let (done, whole) = (self.pieces[finished - 1].1 + 1, self.greedy_len() + 1);
        // Pieces that cost next to nothing, such as padding, tell nothing of the rest. So they count by their output.
        let counted = ((MARGINS.len() as u64 * done + whole / 2) / whole) as usize;
        let Some(&margin) = MARGINS[..counted.min(finished)].last() else { return true };
        let projected = coded_len as u64 * whole / done;
        // The estimate is seldom more than a tenth too high, unless its sample was short. It is far too high if the
        // column has few runs, but coding that takes little time.
        let least_percent = match self.range.len() {
            len if projected < len as u64 / 24 => 0,
            ..0x20_0000 => 70,
            _ => 90,
        };
        self.rival = match std::mem::replace(&mut self.rival, Rival::None) {
            Rival::Sorted(sorted, estimate) if 100 * 100 * projected > least_percent * margin * estimate => {
                Rival::Coded(sorted.encode(work))
            }
            rival => rival,
        };
        !matches!(&self.rival, Rival::Coded(fields) if 100 * projected >= margin * fields.len() as u64)
    }

    /// The fields with which block sorting has won.
    pub fn into_sorted_fields(self, work: &mut Workspace) -> Vec<u8> {
        match self.rival {
            Rival::Coded(fields) => fields,
            Rival::Sorted(sorted, _) => sorted.encode(work),
            Rival::None => unreachable!("it has no rival"),
        }
    }
}
