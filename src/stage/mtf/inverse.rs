//! Turns ranks into bytes.

use super::{ByteSet, HEAD_LEN, List, Run, portable};
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use super::{kernel::Kernel, labels::Labels};
use crate::base::cpu::{Cpu, Level};

/// The list, which carries over from call to call.
///
/// If `CAUTIOUS`, a byte that came from rank 2 or more and is followed at once by another such byte
/// falls back to third place, not second: a stray byte then does not push the usual one away. That
/// makes the output about 0.4% smaller, but `.bz2` does not have it.
pub struct MoveToFront<const CAUTIOUS: bool> {
    cpu: Cpu,
    list: List,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    labels: Box<Labels>,
}

impl<const CAUTIOUS: bool> MoveToFront<CAUTIOUS> {
    /// Starts with the bytes of `used` in order, and then the others.
    pub fn new(cpu: Cpu, used: &ByteSet) -> Self {
        let slot = match cpu.level() {
            Level::Portable => |place: u8| place,
            #[cfg(target_arch = "aarch64")]
            Level::Neon => super::neon::Neon::slot,
            #[cfg(target_arch = "x86_64")]
            _ => super::avx2::Avx2::slot,
        };
        let mut bytes = used.iter().chain((0..=255).filter(|&byte| !used.0[usize::from(byte)]));
        let mut list = List { head: [0; HEAD_LEN], tail: [0; 256], after_stray: false };
        list.head.iter_mut().zip(&mut bytes).for_each(|(entry, byte)| *entry = byte);
        bytes.zip(0..).for_each(|(byte, place)| list.tail[usize::from(slot(place))] = byte);
        Self {
            cpu,
            list,
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            labels: crate::base::memory::zeroed_box(),
        }
    }

    /// Replaces each run's rank by its byte.
    pub fn decode(&mut self, runs: &mut [Run]) {
        self.cpu.run(
            #[inline(always)]
            |cpu| match cpu.level() {
                Level::Portable => portable::decode::<CAUTIOUS>(&mut self.list, runs),
                #[cfg(target_arch = "aarch64")]
                Level::Neon => {
                    self.labels.decode::<_, CAUTIOUS>(cpu, super::neon::Neon, &mut self.list, runs)
                }
                #[cfg(target_arch = "x86_64")]
                _ => {
                    self.labels.decode::<_, CAUTIOUS>(cpu, super::avx2::Avx2::new(cpu), &mut self.list, runs)
                }
            },
        );
    }
}
