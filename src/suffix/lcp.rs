//! Kasai's algorithm: longest common prefixes in linear time.

use crate::base::common_prefix_len;
use crate::base::memory::zeroed;

/// For each row of the suffix array, how many bytes its suffix shares with the one before.
pub fn lcp_array(text: &[u8], suffixes: &[u32]) -> Vec<u32> {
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
