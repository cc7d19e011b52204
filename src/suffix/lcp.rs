//! The longest common prefixes of neighbouring suffixes, in linear time.

use crate::base::common_prefix_len;
use crate::base::cpu::{Cpu, prefetch};

/// The most that [`capped`] counts.
pub const CAP: usize = 255;

/// For each row of the suffix array, how many bytes its suffix shares with the one before, up to [`CAP`].
/// Comparing them outright takes one cache miss for each row, where Kasai's algorithm takes three.
pub fn capped(cpu: Cpu, text: &[u8], suffixes: &[u32], shared: &mut [u8]) {
    const AHEAD: usize = 48;
    cpu.run(
        #[inline(always)]
        |cpu| {
            let mut above: &[u8] = &[];
            for (row, (&position, shared)) in suffixes.iter().zip(shared).enumerate() {
                if let Some(&ahead) = suffixes.get(row + AHEAD) {
                    prefetch(text, ahead as usize);
                    prefetch(text, ahead as usize + 63);
                }
                let own = &text[position as usize..text.len().min(position as usize + CAP)];
                let first = own
                    .first_chunk()
                    .zip(above.first_chunk())
                    .map(|(a, b)| cpu.compare(a, b).equal.trailing_ones());
                *shared = first
                    .filter(|&len| len < 64)
                    .map_or_else(|| common_prefix_len(own, above) as u8, |len| len as u8);
                above = own;
            }
        },
    );
}

/// The same without a cap, by Kasai's algorithm.
pub fn lcp_array(text: &[u8], suffixes: &[u32]) -> Vec<u32> {
    use crate::base::memory::zeroed;
    let mut rows = zeroed(text.len());
    suffixes.iter().zip(0..).for_each(|(&position, row)| rows[position as usize] = row);
    let (mut lcp, mut shared) = (zeroed(text.len()), 0);
    for (position, row) in rows.into_iter().map(|row: u32| row as usize).enumerate() {
        // The next suffix in the text shares all but one of these bytes with its own neighbour.
        let Some(neighbour) = row.checked_sub(1).map(|above| suffixes[above] as usize) else {
            shared = 0;
            continue;
        };
        shared += common_prefix_len(&text[position + shared..], &text[neighbour + shared..]);
        lcp[row] = shared as u32;
        shared = shared.saturating_sub(1);
    }
    lcp
}

#[cfg(test)]
mod tests {
    #[test]
    fn known_answer() {
        assert_eq!(super::lcp_array(b"banana", &[5, 3, 1, 0, 4, 2]), [0, 1, 3, 0, 0, 2]);
    }
}
