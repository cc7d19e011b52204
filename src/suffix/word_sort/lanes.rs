//! What the vector sort asks of an instruction set, and what their answers share.

use super::WORD_BITS;

/// No word is larger, and none has a bit that this lacks.
pub const LARGEST: u64 = (1 << WORD_BITS) - 1;

/// With this added, every word is a normal, positive float, and floats of that kind are in the order of their bits.
/// Their minimum is one instruction where that of integers takes several, and no floating-point mode changes it.
pub const FLOAT_BIAS: i64 = 1 << 52;

/// The operations that the sort needs. A value of the type proves that the processor has them.
pub trait Lanes: Copy {
    /// A register of words.
    type Vector: bytemuck::Pod;
    /// Words to a register.
    const COUNT: usize;

    /// Words that do not fill a register, and [`LARGEST`] after them.
    fn load_few(self, words: &[u64]) -> Self::Vector;
    /// Stores as many lanes as fit in `words`.
    fn store_few(self, vector: Self::Vector, words: &mut [u64]);
    /// The bits of both.
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Turns words into what [`Self::min_max`] and [`Self::exchange`] take,
    #[inline(always)]
    fn enter(self, vector: Self::Vector) -> Self::Vector {
        vector
    }
    /// and back.
    #[inline(always)]
    fn leave(self, vector: Self::Vector) -> Self::Vector {
        vector
    }
    /// The smaller and the larger word of each lane.
    fn min_max(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector);
    /// Lane `i` takes the word of lane `i ^ XOR`.
    fn swap<const XOR: usize>(self, vector: Self::Vector) -> Self::Vector;
    /// Lane `i` comes from `upper` if `i ^ XOR < i`.
    fn blend<const XOR: usize>(self, lower: Self::Vector, upper: Self::Vector) -> Self::Vector;
    /// The words of `a` and `b` in turn.
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];
    /// Orders the words of lanes `i` and `i ^ XOR`.
    #[inline(always)]
    fn exchange<const XOR: usize>(self, vector: Self::Vector) -> Self::Vector {
        let (min, max) = self.min_max(vector, self.swap::<XOR>(vector));
        self.blend::<XOR>(min, max)
    }
    /// The words up to `pivot` and then the others, and how many the others are.
    fn split(self, vector: Self::Vector, pivot: u64) -> (Self::Vector, usize);
}

#[inline(always)]
pub fn load<L: Lanes>(words: &[u64]) -> L::Vector {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words[..L::COUNT]))
}

#[inline(always)]
pub fn store<L: Lanes>(vector: L::Vector, words: &mut [u64]) {
    bytemuck::cast_slice_mut(&mut words[..L::COUNT]).copy_from_slice(bytemuck::bytes_of(&vector));
}

/// For each set of high lanes, a shuffle of a register's `ITEMS` that puts those lanes last.
pub const fn splits<const SETS: usize, const ITEMS: usize>() -> [[u8; ITEMS]; SETS] {
    let (mut table, count) = ([[0; ITEMS]; SETS], SETS.ilog2() as usize);
    let (parts, mut entry) = (ITEMS / count, 0);
    while entry < SETS * ITEMS {
        let (set, item) = (entry / ITEMS, entry % ITEMS);
        let lane = item / parts;
        let highs_before = (set & ((1 << lane) - 1)).count_ones() as usize;
        let place = if set >> lane & 1 == 1 { count - 1 - highs_before } else { lane - highs_before };
        table[set][place * parts + item % parts] = item as u8;
        entry += 1;
    }
    table
}

/// [`Lanes::load_few`] for two to four words, with no branch.
#[inline(always)]
pub fn load_four(words: &[u64]) -> [u64; 4] {
    let (len, padding) = (words.len(), |is_absent: bool| u64::from(is_absent).wrapping_neg() & LARGEST);
    [words[0], words[1], words[len - 2] | padding(len < 4), words[len - 1] | padding(len < 3)]
}

/// [`Lanes::store_few`] for the same.
#[inline(always)]
pub fn store_four(lanes: [u64; 4], words: &mut [u64]) {
    let last = words.len() - 1;
    for lane in (0..4).rev() {
        words[if lane < 2 { lane } else { lane.min(last) }] = lanes[lane];
    }
}
