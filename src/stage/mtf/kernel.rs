//! What each instruction set provides for the inverse transform.

use super::moves::{Move, Order};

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
    /// Makes a move within the head.
    fn promote(self, head: &mut Self::Head, planned: Move, order: Order);
    /// Puts `byte` in front, and drops the last entry.
    fn push(self, head: &mut Self::Head, byte: u8, after_stray: bool);
    /// The first and the last entry.
    fn ends(self, head: Self::Head) -> [u8; 2];
    /// Removes the entry at `place`, and puts `first` in front.
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8);
}
