//! The inverse transform in vectors. One shuffle reorders the head of the list. For any rank in the tail the head does
//! the same: it takes the new byte and drops its last.
//!
//! A branch between the two kinds of rank would often be guessed wrong. So the head is first moved with *labels* in the
//! place of bytes: 0 to 15 for those that it starts a piece with, and `16 + i` for the one that run `i` fetches from the
//! tail. A loop over those runs alone then finds the byte of each label.

use super::kernel::Kernel;
use super::moves::{self, Move};
use super::{HEAD_LEN, List, Run};
use crate::base::{cpu::Cpu, expand_bits};
use bytemuck::{Zeroable, cast};

/// The runs that share one set of labels.
const PIECE_LEN: usize = 128;
/// Pieces whose heads move side by side, since each shuffle waits for the one before.
const PIECES: usize = 4;

/// The working memory for a batch of pieces.
#[derive(Zeroable)]
#[repr(C, align(16))]
pub struct Labels {
    /// The labels of the head, before each run and after the last.
    heads: [[[u8; HEAD_LEN]; PIECE_LEN + 1]; PIECES],
    moves: [[Move; PIECE_LEN]; PIECES],
}

impl Labels {
    /// Replaces each run's rank by its byte.
    #[inline(always)]
    pub fn decode<K: Kernel, const CAUTIOUS: bool>(
        &mut self,
        cpu: Cpu,
        kernel: K,
        list: &mut List,
        runs: &mut [Run],
    ) {
        let mut tail: K::Tail = cast(list.tail);
        // The byte of each label.
        let mut bytes = [0; 256];
        for runs in runs.chunks_mut(PIECES * PIECE_LEN) {
            moves::plan::<CAUTIOUS>(runs, &mut list.after_stray, self.moves.as_flattened_mut());
            self.move_labels(kernel, runs.len());
            for ((runs, heads), moves) in runs.chunks_mut(PIECE_LEN).zip(&self.heads).zip(&self.moves) {
                bytes[..HEAD_LEN].copy_from_slice(&list.head);
                let mut fetching = [0u8; PIECE_LEN + 8];
                let mut count = 0;
                for (moves, first) in cast::<_, [[u8; 64]; PIECE_LEN / 64]>(*moves).iter().zip([0, 64]) {
                    let from_tail = cpu.compare(&[Move::LAST_IN_HEAD; 64], moves).less;
                    count += expand_bits(from_tail, &mut fetching[count..], |bit| first + bit as u8);
                }
                for index in fetching[..count].iter().map(|&index| usize::from(index) % PIECE_LEN) {
                    let place = runs[index].value().wrapping_sub(HEAD_LEN as u8);
                    let byte = bytemuck::bytes_of(&tail)[usize::from(K::slot(place))];
                    kernel.shift(&mut tail, place, bytes[usize::from(heads[index][HEAD_LEN - 1])]);
                    bytes[HEAD_LEN + index] = byte;
                }
                for (run, head) in runs.iter_mut().zip(&heads[1..]) {
                    run.set_value(bytes[usize::from(head[0])]);
                }
                list.head = heads[runs.len()].map(|label| bytes[usize::from(label)]);
            }
        }
        list.tail = cast(tail);
    }

    /// Fills `heads` for the first `len` moves.
    #[inline(always)]
    fn move_labels<K: Kernel>(&mut self, kernel: K, len: usize) {
        let unmoved: [u8; HEAD_LEN] = std::array::from_fn(|label| label as u8);
        let mut heads: [K::Head; PIECES] = [cast(unmoved); PIECES];
        self.heads.iter_mut().for_each(|heads| heads[0] = unmoved);
        for index in 0..len.min(PIECE_LEN) {
            for (piece, head) in heads.iter_mut().enumerate() {
                *head = kernel.promote(*head, self.moves[piece][index], (HEAD_LEN + index) as u8);
                self.heads[piece][index + 1] = cast(*head);
            }
        }
    }
}
