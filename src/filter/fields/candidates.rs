//! Learns from a sample which places have numbers, and in what shape. Then it collects those numbers from the block.

use super::number::Number;
use super::scan::{Next, for_each_number};
use super::shape::{Group, MAX_DIGITS, MAX_GROUPS, POWERS_OF_TEN, Shape, Zeros};
use crate::base::{cpu::Cpu, memory};

pub const MAX_CANDIDATES: usize = 160;
/// A place that the sample has less often is left in the text.
const MIN_COUNT: u32 = 6;
/// A sample with more places than this has them by chance, and the later ones are ignored.
const MAX_PLACES: usize = 1000;
/// The rest of a line is passed over if it has on average so many numbers, none of which is a candidate's.
const MIN_PASSED_OVER: u32 = 2;
const SLOT_BITS: u32 = 11;
const STYLES: [Zeros; 3] = [Zeros::Kept, Zeros::Dropped, Zeros::DroppedButOne];

/// A number that has the shape of its place. It is packed, since a table can have one for every few bytes.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
pub struct Token {
    pub value: i64,
    /// `start << 6 | len`, for its place in the block.
    place: u32,
    pub candidate: u8,
}

impl Token {
    #[inline(always)]
    pub fn start(&self) -> usize {
        (self.place >> 6) as usize
    }

    #[inline(always)]
    pub fn end(&self) -> usize {
        self.start() + (self.place % 64) as usize
    }
}

/// Numbers keys from 0 up, by open addressing. No key is 0.
struct Keys(Vec<(u64, usize)>);

impl Keys {
    fn new() -> Self {
        Self(memory::zeroed(1 << SLOT_BITS))
    }

    /// The slot that has `key`, or the free one that it would take.
    #[inline(always)]
    fn slot(&mut self, key: u64) -> &mut (u64, usize) {
        let mut index = (key >> (64 - SLOT_BITS)) as usize;
        while self.0[index].0 != key && self.0[index].0 != 0 {
            index = (index + 1) % (1 << SLOT_BITS);
        }
        &mut self.0[index]
    }
}

/// What the sample has at one place.
#[derive(Clone, Default)]
struct Place {
    key: u64,
    separators: u64,
    count: u32,
    /// How many bytes its numbers take, and how often one differs from the one before.
    len: usize,
    changes: u32,
    last: u64,
    /// For each group, the fewest digits, and the largest value.
    widths: [u8; 1 + MAX_GROUPS],
    largest: [u64; 1 + MAX_GROUPS],
    /// The length of the first digits, if they were padded.
    padding: u8,
    mark: u8,
    /// By style and length, how many fractions end as that style has it.
    fractions: [[u16; 1 + MAX_DIGITS]; STYLES.len()],
    is_candidate: bool,
    /// How many numbers follow it in its lines, and whether any of those is a candidate's.
    followers: u32,
    leads_to_candidate: bool,
}

impl Place {
    #[inline(always)]
    fn note(&mut self, number: &Number) {
        self.count += 1;
        self.len += number.end - number.start;
        let low_digits = number.groups[number.count].value ^ number.fraction.value << 16;
        self.changes += u32::from(std::mem::replace(&mut self.last, low_digits) != low_digits);
        for (index, digits) in number.groups[..=number.count].iter().enumerate().skip(1) {
            self.widths[index] = self.widths[index].min(digits.len.min(MAX_DIGITS) as u8);
            self.largest[index] = self.largest[index].max(digits.value);
        }
        if number.groups[0].is_padded() {
            self.padding = number.groups[0].len.min(MAX_DIGITS) as u8;
        }
        self.mark = if number.fraction.len > 0 { number.mark } else { self.mark };
        for (counts, zeros) in self.fractions.iter_mut().zip(STYLES) {
            if let Some(count) = counts.get_mut(number.fraction.len) {
                *count = count.saturating_add(number.has_zeros(zeros, 0).into());
            }
        }
    }

    /// Whether it looks like a time: a clock with seconds, or a long number that varies.
    fn is_time(&self) -> bool {
        self.separators as u16 == u16::from_be_bytes(*b"::")
            || (self.changes > MIN_COUNT && self.len >= 10 * self.count as usize)
    }

    fn shape(&self) -> Shape {
        let separators = self.separators.to_be_bytes();
        let separators = &separators[self.separators.leading_zeros() as usize / 8..];
        let group = |(index, &separator): (usize, &u8)| {
            let (width, largest) = (self.widths[index + 1], self.largest[index + 1]);
            // The radix of a clock or a date keeps its steps even, also where a higher group changes.
            let radix = match (separator, largest) {
                (b':', ..60) => 60,
                (b' ' | b'T', ..24) => 24,
                (b'-' | b'/', ..32) => 32,
                _ => POWERS_OF_TEN[(largest.max(10).ilog10() as usize + 1).max(width.into()).min(MAX_DIGITS)],
            };
            Group { separator, width, radix }
        };
        let fitting = |style: usize, scale: usize| -> u32 {
            let shortest = if STYLES[style] == Zeros::Kept { scale } else { 0 };
            self.fractions[style][shortest..=scale].iter().map(|&count| u32::from(count)).sum()
        };
        // One more decimal place costs every value three bits, so it must make a good many more fit.
        let choices =
            (0..MAX_DIGITS).rev().flat_map(|scale| (0..STYLES.len()).rev().map(move |style| (style, scale)));
        let (style, scale) = choices
            .max_by_key(|&(style, scale)| {
                32 * i64::from(fitting(style, scale)) - scale as i64 * i64::from(self.count)
            })
            .unwrap_or_default();
        let groups = separators.iter().enumerate().map(group).collect();
        Shape {
            width: self.padding.max(1),
            groups,
            scale: scale as u8,
            mark: self.mark,
            zeros: STYLES[style],
        }
    }
}

/// A place whose numbers may be worth a column.
pub struct Candidate {
    key: u64,
    pub separators: u64,
    pub shape: Shape,
    /// How many bytes of the sample its numbers take.
    pub sampled_len: usize,
    pub is_time: bool,
    /// How many of the block's numbers have its shape.
    pub count: usize,
}

/// What a sample says of where the numbers are.
pub struct Layout {
    /// The places that are common, and whose numbers vary. Those that take most of the sample come first.
    pub candidates: Vec<Candidate>,
    /// The keys of the places after which a line has nothing of interest.
    dead_ends: Vec<u64>,
}

/// Learns the layout of `sample`.
#[inline(never)]
pub fn find(cpu: Cpu, sample: &[u8]) -> Layout {
    let (mut keys, mut places) = (Keys::new(), Vec::<Place>::new());
    // The place of each number that has one, and where it ends.
    let mut visits = Vec::new();
    cpu.run(
        #[inline(always)]
        |cpu| {
            for_each_number(
                cpu,
                sample,
                #[inline(always)]
                |number, key| {
                    let slot = keys.slot(key);
                    if slot.0 == 0 && places.len() < MAX_PLACES {
                        *slot = (key, places.len());
                        let widths = [MAX_DIGITS as u8; 1 + MAX_GROUPS];
                        memory::push(
                            &mut places,
                            Place { key, separators: number.separators, widths, ..Place::default() },
                        );
                    }
                    if slot.0 == key && places[slot.1].separators == number.separators {
                        places[slot.1].note(number);
                        memory::push(&mut visits, (slot.1 as u32, number.end as u32));
                    }
                    Next::Number
                },
            )
        },
    );
    // A short number that never changes does better as part of a phrase. A clock may just have been slow.
    let is_varied = |place: &Place| place.changes > 1 || place.len > 7 * place.count as usize;
    let mut common: Vec<&mut Place> =
        places.iter_mut().filter(|place| place.count >= MIN_COUNT && is_varied(place)).collect();
    common.sort_by_key(|place| std::cmp::Reverse(place.len));
    let mut candidates = Vec::new();
    for place in common.into_iter().take(MAX_CANDIDATES) {
        place.is_candidate = true;
        candidates.push(Candidate {
            key: place.key,
            separators: place.separators,
            shape: place.shape(),
            sampled_len: place.len,
            is_time: place.is_time(),
            count: 0,
        });
    }
    Layout { candidates, dead_ends: find_dead_ends(sample, &visits, &mut places) }
}

fn find_dead_ends(sample: &[u8], visits: &[(u32, u32)], places: &mut [Place]) -> Vec<u64> {
    let (mut line_start, mut followers, mut has_candidate) = (sample.len(), 0, false);
    for &(index, end) in visits.iter().rev() {
        if end as usize <= line_start {
            line_start = memchr::memrchr(b'\n', &sample[..end as usize]).unwrap_or(0);
            (followers, has_candidate) = (0, false);
        }
        let place = &mut places[index as usize];
        place.followers += followers;
        place.leads_to_candidate |= has_candidate;
        followers += 1;
        has_candidate |= place.is_candidate;
    }
    // Without line breaks, the end of each piece of the sample would pass for that of a line.
    let has_lines = memchr::memchr_iter(b'\n', sample).count() > sample.len() / 1000;
    let is_dead_end = |place: &&Place| {
        place.count >= MIN_COUNT
            && !place.leads_to_candidate
            && place.followers >= MIN_PASSED_OVER * place.count
    };
    places.iter().filter(is_dead_end).filter(|_| has_lines).map(|place| place.key).collect()
}

/// Fills `tokens` with the numbers of `block` that belong to the candidates of `layout`, as far as they fit, and returns those.
#[inline(never)]
pub fn collect<'a>(
    cpu: Cpu,
    block: &[u8],
    Layout { candidates, dead_ends }: &mut Layout,
    tokens: &'a mut [Token],
) -> &'a [Token] {
    let (mut keys, mut count) = (Keys::new(), 0);
    for (index, candidate) in candidates.iter_mut().enumerate() {
        (*keys.slot(candidate.key), candidate.count) = ((candidate.key, index), 0);
    }
    // The number of a dead end has the bit `DEAD_END`, and is that of no candidate unless it is one too.
    const DEAD_END: usize = 256;
    for &key in dead_ends.iter() {
        let slot = keys.slot(key);
        *slot = (key, DEAD_END | if slot.0 == key { slot.1 } else { MAX_CANDIDATES });
    }
    cpu.run(
        #[inline(always)]
        |cpu| {
            for_each_number(
                cpu,
                block,
                #[inline(always)]
                |number, key| {
                    let (&mut (known, index), len) = (keys.slot(key), number.end - number.start);
                    if known == key
                        && let Some(candidate) = candidates.get_mut(index % DEAD_END)
                        && candidate.separators == number.separators
                        && len < 64
                        && let Some(value) = number.value_in(&candidate.shape)
                    {
                        tokens[count] =
                            Token { value, place: (number.start << 6 | len) as u32, candidate: index as u8 };
                        candidate.count += 1;
                        count += 1;
                        if count == tokens.len() {
                            return Next::Nothing;
                        }
                    }
                    if index >= DEAD_END { Next::Line } else { Next::Number }
                },
            )
        },
    );
    &tokens[..count]
}
