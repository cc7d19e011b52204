//! The vector kernels at every length, since each treats its last few items in a way of its own.

use crate::common::*;
use strz::internals::mtf::{self, ByteSet, MoveToFront, Run};
use strz::internals::{Cpu, Scratch, rle};

/// Past two of the longest batches that a kernel is given.
const MAX_LEN: usize = 2100;

fn fields(runs: &[Run]) -> Vec<(u8, u32)> {
    runs.iter().map(|run| (run.value(), run.len())).collect()
}

/// The ranks of `bytes`, which must decode again.
fn ranks<const CAUTIOUS: bool>(cpu: Cpu, bytes: &[u8]) -> Vec<(u8, u32)> {
    let (mut arena, used) = (Scratch::default(), ByteSet::of(|_| true));
    let runs = mtf::find_runs(cpu, bytes, &mut arena).0;
    let found = fields(runs);
    mtf::encode::<CAUTIOUS>(cpu, &used, runs);
    let ranks = fields(runs);
    MoveToFront::<CAUTIOUS>::new(cpu, &used).decode(runs);
    assert!(fields(runs) == found, "{cpu:?} on {} bytes", bytes.len());
    ranks
}

#[test]
fn move_to_front_agrees_on_every_number_of_runs() {
    let mut bytes = [noise(1, 700), prose(1, 2 * MAX_LEN)].concat();
    bytes.dedup();
    let cpus = Cpu::available();
    for bytes in (1..=MAX_LEN).map(|len| &bytes[..len]) {
        let results: Vec<_> =
            cpus.iter().map(|&cpu| (ranks::<false>(cpu, bytes), ranks::<true>(cpu, bytes))).collect();
        assert!(results.iter().all(|result| *result == results[0]), "{} runs", bytes.len());
    }
}

#[test]
fn run_length_coding_agrees_on_every_length() {
    let (bytes, cpus) =
        (hard::Kind::Runs.generate(&mut fastrand::Rng::with_seed(1), MAX_LEN / 2), Cpu::available());
    let bytes = [noise(1, MAX_LEN / 2).iter().map(|byte| byte & 1).collect(), bytes].concat();
    for bytes in (1..=MAX_LEN).map(|len| &bytes[..len]) {
        let encode = |&cpu: &Cpu| {
            let mut text = vec![0; rle::capacity_for(2 * bytes.len())];
            let len = rle::encode(cpu, bytes, &mut text);
            text[..len].to_vec()
        };
        let mut expected = Vec::new();
        for run in bytes.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(rle::MAX_RUN)) {
            expected.extend(&run[..run.len().min(rle::THRESHOLD)]);
            expected.extend(run.len().checked_sub(rle::THRESHOLD).map(|count| count as u8));
        }
        assert!(cpus.iter().all(|cpu| encode(cpu) == expected), "{} bytes", bytes.len());
    }
}
