//! Predicts the column a run at a time: first the run's byte, then its length.

use super::column::RunModel;
use super::tree::{LEAF, PATH_STEP, Tree};
use crate::base::{bit_width, scratch::Scratch};
use crate::stage::mixing::arithmetic::{BitModel, Coder};
use crate::stage::mixing::mixer;
use bytemuck::{Pod, Zeroable};

/// No run is longer than 2^this.
const MAX_EXPONENT: usize = 26;

/// What each context has learned. The order of the indexes is that of the names.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Counters {
    node: [i32; 256],
    node_and_recent_bytes: [[i32; 256]; 256],
    last_byte_and_node: [[i32; 256]; 256],
    second_byte_and_node: [[i32; 256]; 256],
    mood_and_history: [[i32; 256]; 32],
    byte_and_step: [[i32; 16]; 256],
    habit_and_step: [[i32; 16]; 1024],
    last_runs_and_step: [[i32; 16]; 1024],
}

/// What is remembered of each byte value.
#[derive(Clone, Copy, Default)]
struct Habit {
    /// The number of its last run.
    last_run: u32,
    /// A moving average of its runs' exponents.
    length: u16,
}

/// The state between runs.
pub struct Model<'a> {
    tree: &'a Tree,
    counters: &'a mut Counters,
    /// The last four different bytes, the latest lowest.
    recent: u32,
    runs: u32,
    /// The last decisions at each node.
    histories: [u8; 256],
    habits: [Habit; 256],
    /// A moving average of how far down `recent` the bytes were.
    mood: u32,
    /// The last such place, and the last three exponents.
    last_rank: usize,
    last_exponents: usize,
    mantissas: [[BitModel; 32]; MAX_EXPONENT + 1],
}

impl RunModel for Model<'_> {
    type Borrowing<'a> = Model<'a>;

    fn start<'a>(tree: &'a Tree, memory: &'a mut Scratch<i32>) -> Model<'a> {
        let counters = memory.get(size_of::<Counters>() / size_of::<i32>());
        counters.fill(0);
        Model {
            tree,
            counters: bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(counters)),
            recent: 0x0302_0100,
            runs: 0,
            histories: [0; 256],
            habits: [Habit::default(); 256],
            mood: 0,
            last_rank: 0,
            last_exponents: 0,
            mantissas: Default::default(),
        }
    }

    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, byte: u8, len: u32) -> (u8, u32) {
        // At first there is more to learn than to forget.
        let haste = u32::from(self.runs < 1 << 12) + u32::from(self.runs < 1 << 15);
        let (byte, place) = self.code_byte(coder, byte, haste);
        let moved = u32::MAX >> (24 - 8 * place.min(3));
        self.recent = self.recent & !moved | (self.recent << 8 | u32::from(byte)) & moved;
        let rank = place.saturating_sub(1) as usize;

        let exponent = self.code_exponent(coder, byte, rank, len.ilog2() as usize, haste);
        let mut coded_len = 1;
        for shift in (0..exponent).rev() {
            let model = &mut self.mantissas[exponent][if coded_len < 32 { coded_len as usize } else { 0 }];
            coded_len = 2 * coded_len + u32::from(coder.code_adaptive(model, len >> shift & 1 == 1));
        }

        self.runs += 1;
        let habit = &mut self.habits[usize::from(byte)];
        *habit = Habit { last_run: self.runs, length: (3 * habit.length + 64 * exponent as u16) / 4 };
        self.mood = (15 * self.mood + 21_800 * rank as u32) / 16;
        (self.last_rank, self.last_exponents) = (rank, (4 * self.last_exponents + exponent.min(3)) % 64);
        (byte, coded_len)
    }
}

impl Model<'_> {
    /// Returns the byte, and its place among the recent ones, or 4.
    #[inline(always)]
    fn code_byte(&mut self, coder: &mut impl Coder, byte: u8, haste: u32) -> (u8, u32) {
        let (counters, tree, mood) = (&mut *self.counters, self.tree, (self.mood >> 13) as usize % 8);
        let recent = self.recent.to_le_bytes().map(usize::from);
        let mut recent_paths = (0..4).fold(0, |paths, place| paths | tree.paths[recent[place]] << place);
        let (mut path, mut node) = (tree.paths[usize::from(byte)], tree.root);
        // A bit for each recent byte whose path has been followed so far.
        let mut followed = 15;
        while node < LEAF {
            let (at, turns) = (usize::from(node), recent_paths as usize & followed);
            let history = &mut self.histories[at];
            let contexts = [
                (&mut counters.node[at], 11),
                (&mut counters.node_and_recent_bytes[at][(16 * followed + turns) % 256], 6),
                (&mut counters.last_byte_and_node[recent[0]][at], 12),
                (&mut counters.second_byte_and_node[recent[1]][at], 6),
                (
                    &mut counters.mood_and_history[4 * mood + 2 * (followed & 1) + (turns & 1)]
                        [usize::from(*history)],
                    4,
                ),
            ];
            let bit = mixer::code(coder, path & 1 == 1, haste, contexts);
            *history = *history << 1 | u8::from(bit);
            followed = std::hint::select_unpredictable(bit, turns, followed ^ turns);
            (recent_paths, path, node) =
                (recent_paths >> PATH_STEP, path >> PATH_STEP, tree.children[at][usize::from(bit)]);
        }
        (node as u8, (followed | 16).trailing_zeros())
    }

    /// Codes the highest set bit of a run's length, in unary.
    #[inline(always)]
    fn code_exponent(
        &mut self,
        coder: &mut impl Coder,
        byte: u8,
        rank: usize,
        exponent: usize,
        haste: u32,
    ) -> usize {
        let (counters, habit) = (&mut *self.counters, self.habits[usize::from(byte)]);
        let age = bit_width((self.runs - habit.last_run) as usize).min(7) as usize;
        let habit = (usize::from(habit.length / 16).min(15) * 8 + age) * 8 + (self.mood >> 13) as usize;
        let by_byte = &mut counters.byte_and_step[usize::from(byte)];
        let by_habit = &mut counters.habit_and_step[habit % 1024];
        let by_last_runs =
            &mut counters.last_runs_and_step[((self.last_exponents * 4 + rank) * 4 + self.last_rank) % 1024];
        let mut coded = 0;
        while coded < MAX_EXPONENT {
            let step = coded.min(15);
            let contexts = [(&mut by_byte[step], 20), (&mut by_habit[step], 9), (&mut by_last_runs[step], 5)];
            if !mixer::code(coder, coded < exponent, haste, contexts) {
                break;
            }
            coded += 1;
        }
        coded
    }
}
