//! Lines the repaired file up with the damaged one, and tells where the two differ.

use crate::base::memory;
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::MERGED_GAP;
use crate::damage::shards::anchors::Anchor;
use std::io::{self, Read, Seek};
use std::ops::Range;

/// Compares the repaired file, as it is made, with the damaged one.
///
/// Between two anchors of different shifts, bytes were inserted or removed. What differs there begins where the first
/// shift stops to fit, and ends where the second begins to.
pub struct Comparison {
    /// The anchors that have not ended yet, in reverse order. The file's end counts as an anchor.
    anchors: Vec<Anchor>,
    /// The shift of the anchor that was passed last.
    shift: i64,
    /// Since that anchor: the first byte that differs at its shift, and the end of the last that does at the next one's.
    first_difference: Option<u64>,
    last_difference: Option<u64>,
    position: u64,
    /// Where the repaired file differs, and how many bytes of the damaged one it leaves out.
    pub mended: Vec<Range<u64>>,
    pub removed: u64,
}

impl Comparison {
    /// Starts a comparison. The `anchors` are in order, and the last is empty and lies at the end of both files.
    pub fn new(mut anchors: Vec<Anchor>) -> Self {
        anchors.reverse();
        Self {
            anchors,
            shift: 0,
            first_difference: None,
            last_difference: None,
            position: 0,
            mended: Vec::new(),
            removed: 0,
        }
    }

    /// Takes the next bytes of the repaired file.
    pub fn push(&mut self, file: &mut DamagedFile<impl Read + Seek>, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(&next) = self.anchors.last() {
            if self.position == next.start && self.shift != next.shift() {
                self.change_shift(next.shift());
            }
            if self.position == next.end() {
                self.anchors.pop();
                continue;
            }
            let end = if self.position < next.start { next.start } else { next.end() };
            let part = bytes
                .split_off(..(end - self.position).min(bytes.len() as u64) as usize)
                .expect("the length is clamped to the slice");
            if part.is_empty() {
                break;
            }
            let mut differing = differences(file, self.position, self.shift, part)?;
            if self.shift == next.shift() {
                differing.for_each(|at| self.note(at..at + 1));
            } else {
                self.first_difference = self.first_difference.or_else(|| differing.next());
                let last = differences(file, self.position, next.shift(), part)?.next_back();
                self.last_difference = last.map(|at| at + 1).or(self.last_difference);
            }
            self.position += part.len() as u64;
        }
        Ok(())
    }

    fn change_shift(&mut self, shift: i64) {
        let start = self.first_difference.take().unwrap_or(self.position);
        let end = self.last_difference.take().unwrap_or(0).max(start);
        self.note(start..end);
        self.removed += (shift - self.shift).max(0) as u64;
        self.shift = shift;
    }

    fn note(&mut self, range: Range<u64>) {
        match self.mended.last_mut() {
            Some(last) if range.start < last.end + MERGED_GAP => last.end = range.end,
            _ => memory::push(&mut self.mended, range),
        }
    }
}

/// The positions at which `bytes`, which are at `position`, are not in the file at `shift`.
fn differences<'a, R: Read + Seek>(
    file: &mut DamagedFile<R>,
    position: u64,
    shift: i64,
    bytes: &'a [u8],
) -> io::Result<impl DoubleEndedIterator<Item = u64> + use<'a, R>> {
    let (start, mut found) = (position as i64 + shift, memory::zeroed::<u8>(bytes.len()));
    file.fill(start, &mut found)?;
    let in_file = 0..file.len as i64;
    let is_equal = found == bytes && start >= 0 && start + bytes.len() as i64 <= in_file.end;
    let differs = move |&at: &usize| found[at] != bytes[at] || !in_file.contains(&(start + at as i64));
    Ok((0..if is_equal { 0 } else { bytes.len() }).filter(differs).map(move |at| position + at as u64))
}
