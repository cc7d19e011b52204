//! What each instruction set provides for the inverse transform.

use super::moves::Move;

/// The operations that the list needs. A value of the type proves that the processor has them.
pub trait Kernel: Copy {
    type Head: bytemuck::Pod;
    /// The other entries, and 16 bytes that mean nothing.
    type Tail: bytemuck::Pod;

    /// Where the tail keeps the entry at `place`.
    #[inline(always)]
    fn slot(place: u8) -> u8 {
        place
    }
    /// The head after a move. If that takes an entry from the tail, the entry is `arriving`.
    fn promote(self, head: Self::Head, planned: Move, arriving: u8) -> Self::Head;
    /// Removes the entry at `place`, and puts `first` in front.
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8);
}
