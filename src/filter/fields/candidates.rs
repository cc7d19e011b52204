//! Learns from a sample which places have numbers, and in what shape. Then it collects those numbers from the block.

use super::place::{MIN_COUNT, Place, Spelling};
use super::scan::{Next, for_each_number};
use crate::base::{cpu::Cpu, memory};

const MAX_CANDIDATES: usize = 1000;
/// A sample with more places than this has them by chance, and the later ones are ignored.
const MAX_PLACES: usize = 1500;
/// The rest of a line is passed over if it has on average so many numbers, none of which is a candidate's.
const MIN_PASSED_OVER: u32 = 2;

/// A number that has the shape of its place. It is packed, since a table can have one for every few bytes.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
pub struct Token {
    pub value: i64,
    /// `start << 6 | len`, for its place in the block.
    place: u32,
    pub candidate: u16,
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
pub struct Keys {
    slots: Vec<(u64, usize)>,
    shift: u32,
}

impl Keys {
    /// There is room for `most` keys.
    pub fn new(most: usize) -> Self {
        let len = (most + most / 3).max(256).next_power_of_two();
        Self { slots: memory::zeroed(len), shift: 64 - len.ilog2() }
    }

    /// The slot that has `key`, or the free one that it would take.
    #[inline(always)]
    pub fn slot(&mut self, key: u64) -> &mut (u64, usize) {
        let mut index = (key >> self.shift) as usize;
        while self.slots[index].0 != key && self.slots[index].0 != 0 {
            index = (index + 1) & (self.slots.len() - 1);
        }
        &mut self.slots[index]
    }
}

/// A place whose numbers may be worth a column.
#[derive(Clone)]
pub struct Candidate {
    pub key: u64,
    pub separators: u64,
    pub spelling: Spelling,
    /// How many bytes of the sample its numbers take.
    pub sampled_len: usize,
    pub is_time: bool,
    /// Whether it has only those numbers of its place that stand at one path.
    pub is_path: bool,
    /// How many of the block's numbers have its spelling, and the token of the first.
    pub count: usize,
    pub first_token: usize,
}

impl Candidate {
    /// Counts the token with this `number` as one of its own.
    #[inline(always)]
    pub fn note(&mut self, number: usize) {
        if self.count == 0 {
            self.first_token = number;
        }
        self.count += 1;
    }
}

/// What a sample says of where the numbers are.
pub struct Layout {
    /// The places that are common, and whose numbers vary. Those that take most of the sample come first.
    pub candidates: Vec<Candidate>,
    /// The keys of the places after which a line has nothing of interest.
    dead_ends: Vec<u64>,
    /// Whether a candidate may have several paths.
    pub is_nested: bool,
}

/// Learns the layout of `sample`.
#[inline(never)]
pub fn find(cpu: Cpu, sample: &[u8]) -> Layout {
    let (mut keys, mut places) = (Keys::new(MAX_PLACES), Vec::<Place>::new());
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
                        memory::push(&mut places, Place::new(key, number.separators));
                    }
                    if slot.0 == key && places[slot.1].separators == number.separators {
                        places[slot.1].note(sample, number);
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
            spelling: place.spelling(),
            sampled_len: place.len,
            is_time: place.is_time(),
            is_path: false,
            count: 0,
            first_token: 0,
        });
    }
    let is_nested = is_nested(sample, &visits, &places);
    Layout { candidates, dead_ends: find_dead_ends(sample, &visits, &mut places), is_nested }
}

/// Whether a fifth of the candidates' numbers are in indented objects, or at a place that their line has had already.
fn is_nested(sample: &[u8], visits: &[(u32, u32)], places: &[Place]) -> bool {
    let (mut last_lines, mut line, mut counted) = (vec![usize::MAX; places.len()], 0, 0);
    let (mut count, mut nested) = (0, 0);
    let has_indented_objects = memchr::memmem::find_iter(sample, b"{\n ").count() > sample.len() / 1000
        || memchr::memmem::find_iter(sample, b"{\r\n ").count() > sample.len() / 1000;
    for &(index, end) in visits.iter().filter(|(index, _)| places[*index as usize].is_candidate) {
        line += usize::from(memchr::memchr2(b'\n', b'\r', &sample[counted..end as usize]).is_some());
        counted = end as usize;
        count += 1;
        nested += usize::from(std::mem::replace(&mut last_lines[index as usize], line) == line);
    }
    has_indented_objects || 5 * nested > count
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
    Layout { candidates, dead_ends, .. }: &mut Layout,
    tokens: &'a mut [Token],
) -> &'a mut [Token] {
    if candidates.is_empty() || tokens.is_empty() {
        return &mut [];
    }
    let (mut keys, mut count) = (Keys::new(MAX_PLACES), 0);
    for (index, candidate) in candidates.iter_mut().enumerate() {
        (*keys.slot(candidate.key), candidate.count) = ((candidate.key, index), 0);
    }
    // The number of a dead end has the bit `DEAD_END`, and is that of no candidate unless it is one too.
    const DEAD_END: usize = 1024;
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
                        && let Some(value) = candidate.spelling.value_of(block, number)
                    {
                        tokens[count] = Token {
                            value,
                            place: (number.start << 6 | len) as u32,
                            candidate: (index % DEAD_END) as u16,
                        };
                        candidate.note(count);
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
    &mut tokens[..count]
}
