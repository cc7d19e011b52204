//! Turns ranks into bytes. The list is a head of 16 entries, which one shuffle reorders, and a tail. For any rank
//! beyond it the head does the same: it takes the new byte and drops its last.

use super::kernel::Kernel;
use super::moves::{self, HEAD_LEN, Plan};
use super::{ByteSet, Run};
use crate::base::cpu::{Cpu, Level};
use bytemuck::cast;

/// The list, which carries over from call to call.
///
/// If `CAUTIOUS`, a byte that came from rank 2 or more and is followed at once by another such byte
/// falls back to third place, not second: a stray byte then does not push the usual one away. That
/// makes the output about 0.4% smaller, but `.bz2` does not have it.
#[derive(Clone, Debug)]
pub struct MoveToFront<const CAUTIOUS: bool> {
    cpu: Cpu,
    head: [u8; HEAD_LEN],
    /// In the slots of the kernel.
    tail: [u8; 256],
    after_stray: bool,
}

impl<const CAUTIOUS: bool> MoveToFront<CAUTIOUS> {
    /// Starts with the bytes of `used` in order, and then the others.
    pub fn new(cpu: Cpu, used: &ByteSet) -> Self {
        let slot = match cpu.level() {
            Level::Portable => super::portable::Portable::slot,
            #[cfg(target_arch = "aarch64")]
            Level::Neon => super::neon::Neon::slot,
            #[cfg(target_arch = "x86_64")]
            _ => super::avx2::Avx2::slot,
        };
        let mut bytes = used.iter().chain((0..=255).filter(|&byte| !used.0[usize::from(byte)]));
        let (mut head, mut tail) = ([0; HEAD_LEN], [0; 256]);
        head.iter_mut().zip(&mut bytes).for_each(|(entry, byte)| *entry = byte);
        bytes.zip(0..).for_each(|(byte, place)| tail[usize::from(slot(place))] = byte);
        Self { cpu, head, tail, after_stray: false }
    }

    /// Replaces each run's rank by its byte.
    pub fn decode(&mut self, runs: &mut [Run]) {
        match self.cpu.level() {
            Level::Portable => self.decode_with(super::portable::Portable, runs),
            #[cfg(target_arch = "aarch64")]
            Level::Neon => self.decode_with(super::neon::Neon, runs),
            // SAFETY: a `Cpu` of any other level exists only after AVX2 and its companions were detected.
            #[cfg(target_arch = "x86_64")]
            _ => unsafe { super::avx2::decode(self, runs) },
        }
    }

    #[inline(always)]
    pub(super) fn decode_with<K: Kernel>(&mut self, kernel: K, runs: &mut [Run]) {
        let (mut head, mut tail): (K::Head, K::Tail) = (cast(self.head), cast(self.tail));
        let mut plan = Plan::new();
        for runs in runs.chunks_mut(moves::BATCH) {
            for (&planned, run) in plan.of::<CAUTIOUS>(runs, &mut self.after_stray).iter().zip(runs) {
                // The rank is known early, so a wrong guess at this branch costs less than a second pass would.
                if let Some(order) = planned.order() {
                    kernel.promote(&mut head, planned, order);
                    run.set_value(kernel.ends(head)[0]);
                } else {
                    let place = run.value().wrapping_sub(HEAD_LEN as u8);
                    let byte = bytemuck::bytes_of(&tail)[usize::from(K::slot(place))];
                    kernel.shift(&mut tail, place, kernel.ends(head)[1]);
                    kernel.push(&mut head, byte, planned.after_stray());
                    run.set_value(byte);
                }
            }
        }
        (self.head, self.tail) = (cast(head), cast(tail));
    }
}
