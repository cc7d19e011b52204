//! Chooses a table for each group of symbols, by k-means with code length as the distance.

use super::Symbol;
use crate::base::cpu::{Cpu, Level};
use crate::stage::zero_run::{digits, joint};

/// The most tables: their costs for a symbol fill one vector.
pub const MAX_TABLES: usize = 16;
/// Alphabets are padded to this size, which spares the bounds checks.
pub const MAX_ALPHABET: usize = 512;
/// Costs are in eighths of a bit.
const COST_SHIFT: u32 = 3;

/// How often each symbol occurs under one table.
pub type Counts = [u32; MAX_ALPHABET];
type Costs = [[u16; MAX_TABLES]; MAX_ALPHABET];

/// What a format and a speed allow.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// Symbols run from 0 to this, exclusive.
    pub alphabet: usize,
    /// Symbols to a group, at most 256.
    pub group_len: usize,
    /// How many tables to fit.
    pub tables: usize,
    /// About how many groups the sample has for each table.
    pub sampled_groups: usize,
    /// Rounds on the sample, and then on all (at least one).
    pub rounds: (usize, usize),
    /// How many of the last rounds build real codes, and do not just estimate them.
    pub exact_rounds: usize,
}

impl Plan {
    /// The settings for `count` joint zero-run tokens. Groups of 32 and twice the sample would save 0.3% of the size, and
    /// cost 4% of the time each way.
    pub fn for_joint_tokens(count: usize) -> Self {
        Self {
            alphabet: joint::ALPHABET,
            group_len: 64,
            tables: tables_for(count / 700),
            sampled_groups: 32,
            rounds: (4, 1),
            exact_rounds: 0,
        }
    }

    /// The same for tokens that spell runs in digits.
    pub fn for_digit_tokens(count: usize) -> Self {
        Self {
            alphabet: digits::ALPHABET,
            group_len: 64,
            tables: tables_for(count / 500),
            sampled_groups: 128,
            rounds: (5, 1),
            exact_rounds: 1,
        }
    }

    /// The same for what a filter has left of a large block. It costs 0.2% of the size, and saves 5% of the time.
    pub fn for_filtered_digit_tokens(count: usize) -> Self {
        Self { sampled_groups: 32, rounds: (4, 1), exact_rounds: 0, ..Self::for_digit_tokens(count) }
    }
}

/// What a further table gains shrinks with the number there are, while its cost does not.
fn tables_for(amount: usize) -> usize {
    amount.isqrt().clamp(1, MAX_TABLES)
}

/// The result: tables that no group chose are dropped.
#[derive(Debug)]
pub struct Clusters {
    /// The table of each group.
    pub selectors: Vec<u8>,
    /// The symbols under each table.
    pub counts: Vec<Counts>,
}

/// Fits tables to `symbols`, which is not empty.
pub fn cluster<S: Symbol>(cpu: Cpu, symbols: &[S], plan: Plan) -> Clusters {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let selectors = crate::base::memory::zeroed(symbols.len().div_ceil(plan.group_len));
            let mut clusters = Clusters { selectors, counts: crate::base::memory::zeroed(plan.tables) };
            if plan.tables == 1 {
                tally(symbols, &mut clusters.counts[0]);
                return clusters;
            }
            let step = (clusters.selectors.len() / (plan.sampled_groups * plan.tables)).max(1);
            let mut costs = crate::base::memory::zeroed_box::<Costs>();
            clusters.seed(symbols, plan, step, &mut costs);
            for round in 0..plan.rounds.0 + plan.rounds.1 {
                if round + plan.exact_rounds >= plan.rounds.0 + plan.rounds.1 {
                    price_exactly(&clusters.counts, plan.alphabet, &mut costs);
                } else {
                    price(&clusters.counts, plan.alphabet, &mut costs);
                }
                let (first, step) = if round < plan.rounds.0 { ((round + 1) % step, step) } else { (0, 1) };
                clusters.assign(cpu, symbols, plan, first, step, &costs);
            }
            clusters.drop_unused();
            clusters
        },
    )
}

#[inline(always)]
fn tally<S: Symbol>(symbols: &[S], counts: &mut Counts) {
    symbols.iter().for_each(|symbol| counts[symbol.index() % MAX_ALPHABET] += 1);
}

/// `log2(value)` in cost units, from integers alone so that output is the same everywhere.
#[inline(always)]
pub fn log_cost(value: u32) -> u32 {
    const FRACTIONS: [u8; 16] = [0, 1, 1, 2, 3, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 8];
    let whole = (value | 1).ilog2();
    (whole << COST_SHIFT) + u32::from(FRACTIONS[(u64::from(value) << 4 >> whole) as usize % 16])
}

/// Estimates the code lengths from the counts, which is much cheaper than building the codes.
#[inline(always)]
fn price(counts: &[Counts], alphabet: usize, costs: &mut Costs) {
    for (table, counts) in counts.iter().enumerate() {
        let total = log_cost(4 * counts[..alphabet].iter().sum::<u32>() + alphabet as u32);
        for (costs, &count) in costs.iter_mut().zip(&counts[..alphabet]) {
            costs[table] = (total - log_cost(4 * count + 1)).clamp(1 << COST_SHIFT, 16 << COST_SHIFT) as u16;
        }
    }
}

/// Builds the codes. A small alphabet gains by tables that fit whole bits, which estimates cannot see.
#[inline(never)]
fn price_exactly(counts: &[Counts], alphabet: usize, costs: &mut Costs) {
    for (table, counts) in counts.iter().enumerate() {
        let weights: Vec<u32> = counts[..alphabet].iter().map(|count| 4 * count + 1).collect();
        let lengths = super::code::lengths(&weights, 16);
        costs.iter_mut().zip(lengths).for_each(|(costs, len)| costs[table] = u16::from(len) << COST_SHIFT);
    }
}

/// The cost of `group` under each table, on top of `sums`, and the first table of the lowest cost.
#[inline(always)]
fn price_group<S: Symbol>(
    cpu: Cpu,
    group: &[S],
    costs: &Costs,
    mut sums: [u16; MAX_TABLES],
) -> ([u16; MAX_TABLES], usize) {
    match cpu.level() {
        Level::Portable => {
            for costs in group.iter().map(|symbol| &costs[symbol.index() % MAX_ALPHABET]) {
                sums = std::array::from_fn(|table| sums[table] + costs[table]);
            }
            (sums, (0..MAX_TABLES).min_by_key(|&table| sums[table]).unwrap_or(0))
        }
        #[cfg(target_arch = "aarch64")]
        Level::Neon => price_group_neon(group, costs, sums),
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `cpu` proves that the processor has AVX2.
        _ => unsafe { price_group_avx2(group, costs, sums) },
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn price_group_avx2<S: Symbol>(
    group: &[S],
    costs: &Costs,
    sums: [u16; MAX_TABLES],
) -> ([u16; MAX_TABLES], usize) {
    use {bytemuck::cast, std::arch::x86_64::*};
    let mut sums: __m256i = cast(sums);
    for symbol in group {
        sums = _mm256_add_epi16(sums, cast(costs[symbol.index() % MAX_ALPHABET]));
    }
    let lowest =
        _mm_minpos_epu16(_mm_min_epu16(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums)));
    let is_lowest = _mm256_movemask_epi8(_mm256_cmpeq_epi16(sums, _mm256_broadcastw_epi16(lowest)));
    (cast(sums), is_lowest.trailing_zeros() as usize / 2 % MAX_TABLES)
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn price_group_neon<S: Symbol>(
    group: &[S],
    costs: &Costs,
    sums: [u16; MAX_TABLES],
) -> ([u16; MAX_TABLES], usize) {
    use {bytemuck::cast, std::arch::aarch64::*};
    let [mut low, mut high]: [uint16x8_t; 2] = cast(sums);
    // SAFETY: NEON is part of 64-bit ARM.
    unsafe {
        for symbol in group {
            let costs: [uint16x8_t; 2] = cast(costs[symbol.index() % MAX_ALPHABET]);
            (low, high) = (vaddq_u16(low, costs[0]), vaddq_u16(high, costs[1]));
        }
        let lowest = vdupq_n_u16(vminvq_u16(vminq_u16(low, high)));
        let is_lowest = vuzp1q_u8(cast(vceqq_u16(low, lowest)), cast(vceqq_u16(high, lowest)));
        let nibbles: u64 = cast(vshrn_n_u16::<4>(cast(is_lowest)));
        (cast([low, high]), nibbles.trailing_zeros() as usize / 4 % MAX_TABLES)
    }
}

impl Clusters {
    /// Orders a sample of the groups by their cost under a single table, and deals them out in that order.
    #[inline(always)]
    fn seed<S: Symbol>(&mut self, symbols: &[S], plan: Plan, step: usize, costs: &mut Costs) {
        let sample = symbols.chunks(plan.group_len).step_by(step);
        let mut all = [[0; MAX_ALPHABET]];
        sample.clone().for_each(|group| tally(group, &mut all[0]));
        price(&all, plan.alphabet, costs);
        let cost =
            |group: &[S]| group.iter().map(|s| u64::from(costs[s.index() % MAX_ALPHABET][0])).sum::<u64>();
        let mut by_cost: Vec<u64> = sample.zip(0..).map(|(group, index)| cost(group) << 32 | index).collect();
        by_cost.sort_unstable();
        for (place, &entry) in by_cost.iter().enumerate() {
            let start = entry as u32 as usize * step * plan.group_len;
            let group = &symbols[start..symbols.len().min(start + plan.group_len)];
            tally(group, &mut self.counts[place * plan.tables / by_cost.len()]);
        }
    }

    /// Gives every `step`th group its cheapest table, and counts the symbols anew.
    #[inline(always)]
    fn assign<S: Symbol>(
        &mut self,
        cpu: Cpu,
        symbols: &[S],
        plan: Plan,
        first: usize,
        step: usize,
        costs: &Costs,
    ) {
        /// Keeping the table of the group before is cheaper to tell by about this much.
        const SWITCH_COST: u16 = 2 << COST_SHIFT;
        let absent: [u16; MAX_TABLES] =
            std::array::from_fn(|table| u16::from(table >= plan.tables) * u16::MAX);
        let groups = || symbols.chunks(plan.group_len).skip(first).step_by(step);
        let mut previous = 0;
        for (group, selector) in groups().zip(&mut self.selectors) {
            let (sums, best) = price_group(cpu, group, costs, absent);
            let stays = step == 1 && sums[previous % MAX_TABLES] <= sums[best].saturating_add(SWITCH_COST);
            previous = std::hint::select_unpredictable(stays, previous, best);
            *selector = previous as u8;
        }
        self.counts.as_flattened_mut().fill(0);
        for (group, &selector) in groups().zip(&self.selectors) {
            tally(group, &mut self.counts[usize::from(selector)]);
        }
    }

    fn drop_unused(&mut self) {
        let mut renumbered = [0; MAX_TABLES];
        let (mut old, mut new) = (0, 0);
        self.counts.retain(|counts| {
            let is_used = counts.iter().any(|&count| count > 0);
            renumbered[old] = new;
            (old, new) = (old + 1, new + u8::from(is_used));
            is_used
        });
        self.selectors.iter_mut().for_each(|selector| *selector = renumbered[usize::from(*selector)]);
    }
}
