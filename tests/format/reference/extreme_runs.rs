//! Section 11.3.

use super::cm::{Tree, probability};
use super::conventions::width;
use super::shared::Arithmetic;
use super::{Outcome, reject_if};
use std::array::from_fn;
use std::collections::HashMap;

struct Mixer<'a> {
    coder: Arithmetic<'a>,
    counters: HashMap<(char, [usize; 5]), i32>,
    weights: HashMap<(char, usize, usize), [i32; 4]>,
    runs: usize,
}

impl Mixer<'_> {
    fn mix(
        &mut self,
        t: [i32; 4],
        set: (char, usize, usize),
        counters: [(char, [usize; 5], i32); 4],
    ) -> usize {
        let weights = self.weights.entry(set).or_insert([if set.0 == 'U' { 1_638_400 } else { 0 }; 4]);
        let values =
            counters.map(|(name, indexes, _)| self.counters.get(&(name, indexes)).copied().unwrap_or(0));
        let products = (0..4).map(|k| t[k].wrapping_mul(weights[k] >> 8));
        let p = probability(products.chain(values).fold(0, i32::wrapping_add));
        let bit = self.coder.bit(p);
        let error = (bit as i32 * 65_536 - p as i32)
            << (u32::from(self.runs < 8192) + u32::from(self.runs < 131_072));
        for ((name, indexes, speed), value) in counters.into_iter().zip(values) {
            self.counters.insert((name, indexes), value.wrapping_add(error * speed));
        }
        *weights = from_fn(|k| weights[k].wrapping_add(error.wrapping_mul(t[k]) >> 10));
        bit
    }
}

fn log(v: usize) -> i32 {
    (256 * (width(v) - 1) + ((256 * v) >> (width(v) - 1))) as i32
}

pub fn column(coded: &[u8], m: usize) -> Outcome<Vec<u8>> {
    let mut coder = Arithmetic::new(coded);
    let tree = Tree::read(&mut coder)?;
    let paths: HashMap<_, _> = tree.leaves.iter().cloned().collect();
    let step_of =
        |byte: usize, depth: usize| paths.get(&byte).and_then(|path| path.get(depth)).copied().unwrap_or(0);
    // The masses of the inner nodes come first, and then those of the bytes.
    let leaves = tree.leaves.iter().map(|(byte, path)| (path.clone(), 256 + byte));
    let nodes: HashMap<_, _> = leaves.chain(tree.inner.clone()).collect();
    let (mut mass, mut gain) = (vec![[0usize; 4]; 512], [1024; 4]);
    let (mut mixer, mut column) =
        (Mixer { coder, counters: HashMap::new(), weights: HashMap::new(), runs: 0 }, Vec::new());
    let (mut recent, mut history, mut after) = (vec![0, 1, 2, 3], [0; 256], HashMap::new());
    let (mut last_run, mut habit, mut own_exponents) = ([0; 256], [0; 256], [0; 256]);
    let (mut mood, mut last_rank, mut last_exponents) = (0, 0, 0);
    while column.len() < m {
        let (mut followed, mut path) = (15, Vec::new());
        while let Some(&node) = tree.inner.get(&path) {
            let turns = followed & (0..4).map(|i| step_of(recent[i], path.len()) << i).sum::<usize>();
            let [zero, one] = [0, 1].map(|b| {
                let (child, excludes) =
                    (nodes[&[&path[..], &[b]].concat()], followed % 2 == 1 && turns % 2 == b);
                let side = |k: usize| {
                    mass[child][k].saturating_sub(if excludes { mass[256 + recent[0]][k] } else { 0 })
                };
                [0, 1, 2, 3].map(|k| log(side(k) + (gain[k] >> 4)))
            });
            let after = after.entry((recent[0], node)).or_insert(0);
            let counters = [
                ('B', [node, followed, turns, 0, 0], 3),
                ('C', [recent[0], node, 0, 0, 0], 8),
                ('D', [recent[1], node, 0, 0, 0], 4),
                ('F', [mood >> 13, followed % 2, turns % 2, history[node] % 16, *after], 2),
            ];
            let bit = mixer.mix(from_fn(|k| one[k] - zero[k]), ('U', node, followed % 4), counters);
            *after = (2 * *after + bit) % 16;
            mass[node] = from_fn(|k| mass[node][k] + gain[k]);
            history[node] = (2 * history[node] + bit) % 256;
            followed = if bit == 1 { turns } else { followed ^ turns };
            path.push(bit);
        }
        let (byte, place) = (nodes[&path] - 256, (0..4).find(|i| followed >> i & 1 == 1).unwrap_or(4));
        recent.remove(place.min(3));
        recent.insert(0, byte);
        let rank = place.max(1) - 1;

        let (age, mut exponent) = (width(mixer.runs - last_run[byte]).min(7), 0);
        let t: [i32; 4] = from_fn(|k| log(mass[256 + byte][k] + gain[k] / 4) - log(gain[k] << k));
        let share = |k: usize| ((t[k] >> 8) + 2 + k as i32).clamp(0, 7) as usize;
        while exponent < 24 {
            let step = exponent.min(15);
            let counters = [
                ('G', [byte, step, 0, 0, 0], 8),
                ('H', [usize::min(habit[byte] / 16, 15), age, mood >> 13, step, 0], 3),
                ('J', [last_exponents, rank, last_rank, step, 0], 2),
                ('K', [own_exponents[byte], share(1), share(2), step, 0], 2),
            ];
            if mixer.mix(t, ('V', step, rank), counters) == 0 {
                break;
            }
            exponent += 1;
        }
        let length = (0..exponent).fold(1, |length, _| {
            let indexes = [usize::min(habit[byte] / 32, 7), exponent, if length < 32 { length } else { 0 }];
            2 * length + mixer.coder.under("M", indexes)
        });
        reject_if(column.len() + length > m, "a run past the end")?;
        reject_if(mixer.coder.zeros_taken() > 8, "coded bytes that are too short")?;
        column.extend(vec![byte as u8; length]);

        mixer.runs += 1;
        super::saw(mixer.runs == 140_000, "slowest learning");
        last_run[byte] = mixer.runs;
        habit[byte] = (3 * habit[byte] + 64 * exponent) / 4;
        mood = (15 * mood + 21_800 * rank) / 16;
        (last_rank, last_exponents) = (rank, (4 * last_exponents + exponent.min(3)) % 64);
        own_exponents[byte] = (4 * own_exponents[byte] + exponent.min(3)) % 16;
        mass[256 + byte] = from_fn(|k| mass[256 + byte][k] + gain[k]);
        gain = from_fn(|k| gain[k] + (gain[k] >> [2, 4, 6, 9][k]));
        if mixer.runs % 32 == 0 {
            let shifts = gain.map(|gain| width(gain) - 11);
            mass.iter_mut()
                .chain([&mut gain])
                .for_each(|values| *values = from_fn(|k| values[k] >> shifts[k]));
        }
    }
    Ok(column)
}
