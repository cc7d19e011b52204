//! Predicts the column a run at a time, as the `cm` codec does, but from more evidence.
//!
//! Beside its counters, each node of the tree has *masses*: how many recent runs went through it, where a run counts
//! less as it ages. The odds of two children's masses, at four rates of ageing, are inputs to the mixer.

use crate::base::{bit_width, scratch::Scratch};
use crate::codec::cm::column::RunModel;
use crate::codec::cm::tree::{LEAF, PATH_STEP, Tree};
use crate::stage::mixing::arithmetic::{BitModel, Coder};
use crate::stage::mixing::mixer;
use bytemuck::{Pod, Zeroable};
use std::hint::select_unpredictable;

/// No run is longer than 2^this.
const MAX_EXPONENT: usize = 24;
const SCALES: usize = 4;
/// Instead of ageing all masses, each run adds 2^-this more than the one before.
const GROWTH_SHIFTS: [u32; SCALES] = [2, 4, 6, 9];
/// Every so many runs, all masses are scaled down so that a run adds about [`UNIT`] again.
const RESCALE_RUNS: u32 = 32;
const UNIT: u32 = 1 << 10;
/// About a tenth, for each input of a byte's decisions.
const FIRST_WEIGHT: i32 = 100 << 14;

type Masses = [u32; SCALES];
type Weights = [i32; SCALES];

/// What the model has learned. The order of the indexes is that of the names.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tables {
    masses: [Masses; 512],
    byte_weights: [[Weights; 4]; 256],
    length_weights: [[Weights; 4]; 16],
    node_and_recent_bytes: [[i32; 256]; 256],
    last_byte_and_node: [[i32; 256]; 256],
    second_byte_and_node: [[i32; 256]; 256],
    mood_and_history: [[i32; 256]; 32],
    byte_and_step: [[i32; 16]; 256],
    habit_and_step: [[i32; 16]; 1024],
    last_runs_and_step: [[i32; 16]; 1024],
    own_runs_and_step: [[i32; 16]; 1024],
    /// The last decisions at each node, in all and after each byte.
    histories: [u8; 256],
    histories_after: [[u8; 256]; 256],
    habits: [Habit; 256],
}

/// What is remembered of each byte value.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Habit {
    /// The number of its last run.
    last_run: u32,
    /// A moving average of its runs' exponents, and the last of them in two bits each.
    length: u16,
    exponents: u16,
}

/// The state between runs.
pub struct Model<'a> {
    tree: &'a Tree,
    tables: &'a mut Tables,
    /// What the next run adds to the masses on its path.
    increments: Masses,
    /// The last four different bytes, the latest lowest.
    recent: u32,
    runs: u32,
    /// A moving average of how far down `recent` the bytes were.
    mood: u32,
    /// The last such place, and the last three exponents.
    last_rank: usize,
    last_exponents: usize,
    mantissas: Vec<[[BitModel; 32]; MAX_EXPONENT + 1]>,
}

/// `256 * (log2(a) - log2(b))` for each scale, where `log2` is a straight line between powers of two. A mass is below
/// 2^24, so its conversion to a float is exact, and only serves to find its top bits.
#[inline(always)]
fn log_ratios(a: impl Fn(usize) -> u32, b: impl Fn(usize) -> u32) -> Weights {
    let (mut ratios, log) = ([0; SCALES], |mass: u32| ((mass as i32 as f32).to_bits() >> 15) as i32);
    for (scale, ratio) in ratios.iter_mut().enumerate() {
        *ratio = log(a(scale)) - log(b(scale));
    }
    ratios
}

#[inline(always)]
fn add(masses: &mut Masses, increments: Masses) {
    masses.iter_mut().zip(increments).for_each(|(mass, increment)| *mass += increment);
}

impl RunModel for Model<'_> {
    type Borrowing<'a> = Model<'a>;

    fn start<'a>(tree: &'a Tree, memory: &'a mut Scratch<i32>) -> Model<'a> {
        let words = memory.get(size_of::<Tables>() / size_of::<i32>());
        words.fill(0);
        let tables: &mut Tables = bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(words));
        tables.byte_weights.as_flattened_mut().fill([FIRST_WEIGHT; SCALES]);
        let (increments, mantissas) = ([UNIT; SCALES], vec![Default::default(); 8]);
        Model {
            tree,
            tables,
            increments,
            recent: 0x0302_0100,
            runs: 0,
            mood: 0,
            last_rank: 0,
            last_exponents: 0,
            mantissas,
        }
    }

    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, byte: u8, len: u32) -> (u8, u32) {
        // At first there is more to learn than to forget.
        let haste = u32::from(self.runs < 1 << 13) + u32::from(self.runs < 1 << 17);
        let (byte, place) = self.code_byte(coder, byte, haste);
        let moved = u32::MAX >> (24 - 8 * place.min(3));
        self.recent = self.recent & !moved | (self.recent << 8 | u32::from(byte)) & moved;
        let rank = place.saturating_sub(1) as usize;

        let exponent = self.code_exponent(coder, byte.into(), rank, len.ilog2() as usize, haste);
        let habit = &mut self.tables.habits[usize::from(byte)];
        let (mut coded_len, models) =
            (1, &mut self.mantissas[usize::from(habit.length / 32).min(7)][exponent]);
        for shift in (0..exponent).rev() {
            let model = &mut models[if coded_len < 32 { coded_len as usize } else { 0 }];
            coded_len = 2 * coded_len + u32::from(coder.code_adaptive(model, len >> shift & 1 == 1));
        }

        self.runs += 1;
        let (length, exponents) =
            ((3 * habit.length + 64 * exponent as u16) / 4, habit.exponents << 2 | exponent.min(3) as u16);
        *habit = Habit { last_run: self.runs, length, exponents };
        self.mood = (15 * self.mood + 21_800 * rank as u32) / 16;
        (self.last_rank, self.last_exponents) = (rank, (4 * self.last_exponents + exponent.min(3)) % 64);
        add(&mut self.tables.masses[usize::from(LEAF) + usize::from(byte)], self.increments);
        self.increments
            .iter_mut()
            .zip(GROWTH_SHIFTS)
            .for_each(|(increment, shift)| *increment += *increment >> shift);
        if self.runs.is_multiple_of(RESCALE_RUNS) {
            let shifts = self.increments.map(|increment| (increment / UNIT).ilog2());
            let shrink =
                |masses: &mut Masses| masses.iter_mut().zip(shifts).for_each(|(mass, shift)| *mass >>= shift);
            self.tables.masses.iter_mut().for_each(shrink);
            shrink(&mut self.increments);
        }
        (byte, coded_len)
    }
}

impl Model<'_> {
    /// Returns the byte, and its place among the recent ones, or 4.
    #[inline(always)]
    fn code_byte(&mut self, coder: &mut impl Coder, byte: u8, haste: u32) -> (u8, u32) {
        let (tables, tree, increments) = (&mut *self.tables, self.tree, self.increments);
        let (recent, mood) = (self.recent.to_le_bytes().map(usize::from), (self.mood >> 13) as usize % 8);
        let mut recent_paths = (0..4).fold(0, |paths, place| paths | tree.paths[recent[place]] << place);
        let (mut path, mut node) = (tree.paths[usize::from(byte)], tree.root);
        // A bit for each recent byte whose path has been followed so far.
        let mut followed = 15;
        // A run never has the byte of the one before, so that byte's masses do not count.
        let excluded = tables.masses[usize::from(LEAF) + recent[0]];
        while node < LEAF {
            let (at, turns, children) =
                (usize::from(node), recent_paths as usize & followed, tree.children[usize::from(node)]);
            let side = |bit: usize, holds_last_byte: usize| {
                let (masses, mask) = (
                    tables.masses[usize::from(children[bit]) % 512],
                    (holds_last_byte as u32 & 1).wrapping_neg(),
                );
                move |scale: usize| {
                    masses[scale].saturating_sub(excluded[scale] & mask) + (increments[scale] >> 4)
                }
            };
            let inputs = log_ratios(side(1, turns), side(0, followed ^ turns));
            let (history, after) = (&mut tables.histories[at], &mut tables.histories_after[recent[0]][at]);
            let state = usize::from(*history % 16 * 16 + *after % 16);
            let contexts = [
                (&mut tables.node_and_recent_bytes[at][(16 * followed + turns) % 256], 3),
                (&mut tables.last_byte_and_node[recent[0]][at], 8),
                (&mut tables.second_byte_and_node[recent[1]][at], 4),
                (&mut tables.mood_and_history[4 * mood + 2 * (followed & 1) + (turns & 1)][state], 2),
            ];
            let bit = mixer::code_weighted(
                coder,
                path & 1 == 1,
                haste,
                contexts,
                inputs,
                &mut tables.byte_weights[at][followed & 3],
            );
            (*history, *after) = (*history << 1 | u8::from(bit), *after << 1 | u8::from(bit));
            add(&mut tables.masses[at], increments);
            followed = select_unpredictable(bit, turns, followed ^ turns);
            (recent_paths, path, node) =
                (recent_paths >> PATH_STEP, path >> PATH_STEP, children[usize::from(bit)]);
        }
        (node as u8, (followed | 16).trailing_zeros())
    }

    /// Codes the highest set bit of a run's length, in unary.
    #[inline(always)]
    fn code_exponent(
        &mut self,
        coder: &mut impl Coder,
        byte: usize,
        rank: usize,
        exponent: usize,
        haste: u32,
    ) -> usize {
        let (tables, increments) = (&mut *self.tables, self.increments);
        let (own, masses) = (tables.habits[byte], tables.masses[usize::from(LEAF) + byte]);
        let age = bit_width((self.runs - own.last_run) as usize).min(7) as usize;
        let habit = (usize::from(own.length / 16).min(15) * 8 + age) * 8 + (self.mood >> 13) as usize;
        let inputs =
            log_ratios(|scale| masses[scale] + increments[scale] / 4, |scale| increments[scale] << scale);
        let share = |scale: usize| ((inputs[scale] >> 8) + 2 + scale as i32).clamp(0, 7) as usize;
        let by_own_runs =
            &mut tables.own_runs_and_step[(usize::from(own.exponents % 16) * 8 + share(1)) * 8 + share(2)];
        let (by_byte, by_habit) = (&mut tables.byte_and_step[byte], &mut tables.habit_and_step[habit % 1024]);
        let by_last_runs =
            &mut tables.last_runs_and_step[((self.last_exponents * 4 + rank) * 4 + self.last_rank) % 1024];
        let mut coded = 0;
        while coded < MAX_EXPONENT {
            let step = coded.min(15);
            let contexts = [
                (&mut by_byte[step], 8),
                (&mut by_habit[step], 3),
                (&mut by_last_runs[step], 2),
                (&mut by_own_runs[step], 2),
            ];
            if !mixer::code_weighted(
                coder,
                coded < exponent,
                haste,
                contexts,
                inputs,
                &mut tables.length_weights[step][rank % 4],
            ) {
                break;
            }
            coded += 1;
        }
        coded
    }
}
