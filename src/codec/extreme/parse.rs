//! Cuts bytes into tokens by the cheapest path through their positions, a stretch at a time.
//!
//! What a token costs depends on the recent distances, and those on the path. So each position keeps its two cheapest
//! paths that differ in their last distance. The second one often wins a few bytes later, where a near copy goes on.

use super::finder::{Finder, LENGTHS, ORDERS};
use super::prices::{GOOD_ENOUGH, Prices};
use super::token::{LITERAL, MATCH, REPEAT, Recent, SINGLE, Token};
use crate::base::cpu::{Cpu, prefetch};
use crate::base::{common_prefix_len, memory};
use std::ops::Range;

const STRETCH: usize = 1 << 12;
/// Of the positions within a long match, the finder learns only this many at its end.
const REMEMBERED: usize = 256;
const PATHS: usize = 2;
/// The finder's distances, and those that are tried after them in order to find a longer match.
const CANDIDATES: usize = ORDERS + 3;
/// A match that is cut short is `price << CHOICE_BITS | source << 7 | length`, so that the smallest is the cheapest.
/// The sources are the four recent distances and then the candidates.
const CHOICE_BITS: u32 = 11;
/// Differences in price: half a bit, and what a second path seldom makes up for.
const NEGLIGIBLE: u32 = 8;
const HOPELESS: u32 = 200;
const UNREACHED: u32 = u32::MAX;

/// The last token of a path.
#[derive(Clone, Copy)]
struct Step {
    /// That of the whole path.
    price: u32,
    /// The last distance after the token.
    distance: u32,
    len: u8,
    kind: u8,
    /// Which of the paths to the token's start it goes on from.
    path: u8,
}

const NO_STEPS: [Step; PATHS] = [Step { price: UNREACHED, distance: 0, len: 0, kind: 0, path: 0 }; PATHS];

/// Keeps `step` if it is among the cheapest, and the cheapest with its distance.
#[inline(always)]
fn offer([best, second]: &mut [Step; PATHS], step: Step) {
    if step.price < best.price {
        *second = if best.distance == step.distance { *second } else { *best };
        *best = step;
    } else if step.price < second.price && best.distance != step.distance {
        *second = step;
    }
}

/// The length of the match at `distance` that ends within `bytes`, up to [`GOOD_ENOUGH`].
#[inline(always)]
fn measure(bytes: &[u8], position: usize, distance: u32) -> usize {
    let Some(source) = position.checked_sub(distance as usize) else { return 0 };
    if let (Some(&own), Some(&earlier)) = (bytes[position..].first_chunk(), bytes[source..].first_chunk())
        && let difference @ 1.. = u64::from_le_bytes(own) ^ u64::from_le_bytes(earlier)
    {
        return difference.trailing_zeros() as usize / 8;
    }
    common_prefix_len(&bytes[position..bytes.len().min(position + GOOD_ENOUGH)], &bytes[source..])
}

/// The whole of a match that [`measure`] has found to be good enough.
fn long_token(bytes: &[u8], position: usize, kind: u8, distance: u32) -> Token {
    Token {
        kind,
        len: common_prefix_len(&bytes[position..], &bytes[position - distance as usize..]) as u32,
        distance,
    }
}

/// For each position of a stretch, how it is reached.
struct Paths {
    steps: Vec<[Step; PATHS]>,
    /// The cheapest match that ends there although it could be longer. Those are many, and so are kept apart.
    cut_matches: Vec<u32>,
    recents: Vec<[Recent; PATHS]>,
    candidates: Vec<[u32; CANDIDATES]>,
}

pub struct Parser {
    finder: Finder,
    prices: Box<Prices>,
    paths: Paths,
    tokens: Vec<Token>,
    /// Where the last tokens end, and from where on the prices are made anew.
    parsed: usize,
    next_pricing: usize,
}

fn filled<T: Clone>(value: T) -> Vec<T> {
    let mut items = Vec::new();
    memory::reserve(&mut items, STRETCH + GOOD_ENOUGH + 1);
    items.resize(STRETCH + GOOD_ENOUGH + 1, value);
    items
}

impl Parser {
    pub fn new(block_len: usize) -> Self {
        let (steps, cut_matches) = (filled(NO_STEPS), filled(UNREACHED));
        let paths = Paths {
            steps,
            cut_matches,
            recents: filled([Recent::START; PATHS]),
            candidates: filled([0; CANDIDATES]),
        };
        let (finder, prices, tokens) =
            (Finder::new(block_len), memory::zeroed_box(), filled(Token::default()));
        Self { finder, prices, paths, tokens, parsed: 0, next_pricing: 0 }
    }

    /// The tokens for the first bytes of `range`, which lies after those of the last call.
    #[inline(never)]
    pub fn parse(&mut self, cpu: Cpu, block: &[u8], range: Range<usize>, recent: Recent) -> &[Token] {
        // The bytes that another method has coded can be copied too.
        while self.finder.range.end <= range.start {
            let start = self.finder.range.end.max(self.parsed.saturating_sub(REMEMBERED));
            cpu.run(
                #[inline(always)]
                |_| self.finder.search(block, start..range.end.min(start + STRETCH)),
            );
        }
        if range.start >= self.next_pricing {
            self.prices.update();
            self.next_pricing = range.start + STRETCH / 4;
        }
        let distances = &self.finder.distances[range.start - self.finder.range.start..];
        let (mut at, long) = cpu.run(
            #[inline(always)]
            |_| self.paths.find(&block[..range.end], range.start, distances, recent, &self.prices),
        );
        self.tokens.clear();
        self.tokens.extend(long.map(|(token, _)| token));
        let mut path = long.map_or(0, |(_, path)| path);
        while at > 0 {
            let step = self.paths.steps[at][path];
            self.tokens.push(Token { kind: step.kind, len: step.len.into(), distance: step.distance });
            (at, path) = (at - usize::from(step.len), step.path.into());
        }
        self.tokens.reverse();
        let mut kinds = recent.kinds;
        self.parsed = range.start;
        for &token in &self.tokens {
            self.prices.count(kinds, token, block[self.parsed.saturating_sub(1)], block[self.parsed]);
            kinds = kinds << 3 | u32::from(token.kind);
            self.parsed += token.len as usize;
        }
        &self.tokens
    }
}

impl Paths {
    /// Finds the paths to the positions that `distances` are for. Returns how many it did, which is fewer if it came to
    /// a long match; and then also that match, with the path that leads to it.
    #[inline(always)]
    fn find(
        &mut self,
        bytes: &[u8],
        start: usize,
        distances: &[[u32; ORDERS]],
        recent: Recent,
        prices: &Prices,
    ) -> (usize, Option<(Token, usize)>) {
        self.steps[..GOOD_ENOUGH].fill(NO_STEPS);
        self.cut_matches[..GOOD_ENOUGH].fill(UNREACHED);
        (self.steps[0][0].price, self.recents[0][0]) = (0, recent);
        for at in 0..distances.len() {
            let (position, arrived) = (start + at, self.arrive(at));
            (self.steps[at + GOOD_ENOUGH], self.cut_matches[at + GOOD_ENOUGH]) = (NO_STEPS, UNREACHED);
            for &distance in distances.get(at + 6).map_or(&[][..], |soon| &soon[1..]) {
                prefetch(bytes, position + 6 - distance as usize);
            }
            // Within a match, the next position costs no more than this one, and whatever starts here can start there.
            if at > 0
                && (self.cut_matches[at + 1] >> CHOICE_BITS).min(self.steps[at + 1][0].price)
                    <= arrived[0].price + NEGLIGIBLE
            {
                continue;
            }
            let literal_price = prices.of_literal(bytes[position.saturating_sub(1)], bytes[position]);
            for (path, step) in arrived.into_iter().enumerate() {
                if step.price > arrived[0].price + HOPELESS {
                    break;
                }
                if at > 0 {
                    self.recents[at][path] = self.recents[at - usize::from(step.len)][usize::from(step.path)]
                        .after(step.kind, step.distance);
                }
                let mut from = Departure {
                    bytes,
                    position,
                    at,
                    path,
                    price: step.price,
                    recent: self.recents[at][path],
                    prices,
                    covered: 1,
                };
                let mut long = self.try_repeats(&mut from, literal_price);
                if path == 0 && long.is_none() {
                    long = self.try_matches(&mut from, &distances[at..]);
                }
                if let Some(token) = long {
                    return (at, Some((token, path)));
                }
            }
        }
        self.arrive(distances.len());
        (distances.len(), None)
    }

    /// Settles the paths to `at`.
    #[inline(always)]
    fn arrive(&mut self, at: usize) -> [Step; PATHS] {
        let cut = self.cut_matches[at];
        if cut != UNREACHED {
            let (len, source) = (cut as usize % 128, cut as usize >> 7 & 15);
            let (kind, distance) = match source.checked_sub(4) {
                None => (REPEAT + source as u8, self.recents[at - len][0].distances[source]),
                Some(candidate) => (MATCH, self.candidates[at - len][candidate]),
            };
            offer(
                &mut self.steps[at],
                Step { price: cut >> CHOICE_BITS, distance, len: len as u8, kind, path: 0 },
            );
        }
        self.steps[at]
    }

    /// Offers a match of `len` bytes, and on the first path also its lengths that no cheaper source covers.
    #[inline(always)]
    fn offer_match(
        &mut self,
        from: &mut Departure,
        source: usize,
        step: Step,
        price_of: impl Fn(usize) -> u32,
    ) {
        let len = usize::from(step.len);
        offer(&mut self.steps[from.at + len], Step { price: step.price + price_of(len), ..step });
        if from.path == 0 && len > from.covered {
            let choice = step.price << CHOICE_BITS | (source as u32) << 7;
            for (best, len) in
                self.cut_matches[from.at..][from.covered + 1..len].iter_mut().zip(from.covered + 1..)
            {
                *best = (*best).min(choice + (price_of(len) << CHOICE_BITS) + len as u32);
            }
            from.covered = len;
        }
    }

    /// Offers a literal and the recent distances. Returns a match that is good enough, if there is one.
    #[inline(always)]
    fn try_repeats(&mut self, from: &mut Departure, literal_price: u32) -> Option<Token> {
        let mut single = from.step(LITERAL, 1, from.recent.distances[0]);
        single.price += literal_price;
        for (source, distance) in from.recent.distances.into_iter().enumerate() {
            let (kind, len) = (REPEAT + source as u8, measure(from.bytes, from.position, distance));
            if source == 0 && len > 0 && from.step(SINGLE, 1, distance).price < single.price {
                single = from.step(SINGLE, 1, distance);
            }
            if len >= GOOD_ENOUGH {
                return Some(long_token(from.bytes, from.position, kind, distance));
            } else if len >= 2 {
                let lengths = from.prices.of_lengths(kind);
                self.offer_match(from, source, from.step(kind, len, distance), |len| {
                    lengths[len % GOOD_ENOUGH]
                });
            }
        }
        offer(&mut self.steps[from.at + 1], single);
        None
    }

    /// The same for the finder's `distances`, which start at this position.
    #[inline(always)]
    fn try_matches(&mut self, from: &mut Departure, distances: &[[u32; ORDERS]]) -> Option<Token> {
        let (mut last, mut longest) = (0, None::<Token>);
        for candidate in 0..CANDIDATES {
            let distance = distances[0].get(candidate).copied().unwrap_or_else(|| {
                // A longer match also has the bytes up to the one at which the longest so far fails.
                let order =
                    LENGTHS.iter().rposition(|&len| len <= from.covered + 1).filter(|_| from.covered >= 4);
                order
                    .and_then(|order| Some(distances.get(from.covered + 1 - LENGTHS[order])?[order]))
                    .unwrap_or(0)
            });
            if distance == 0 || distance == last {
                if candidate >= ORDERS { break } else { continue }
            }
            (last, self.candidates[from.at][candidate]) = (distance, distance);
            let len = measure(from.bytes, from.position, distance);
            if len >= GOOD_ENOUGH {
                let token = long_token(from.bytes, from.position, MATCH, distance);
                longest = longest.filter(|longest| longest.len >= token.len).or(Some(token));
            } else if len > from.covered {
                let (by_class, lengths) = (from.prices.of_distance(distance), from.prices.of_lengths(MATCH));
                let price_of = |len: usize| by_class[(len.min(5) - 2) % 4] + lengths[len % GOOD_ENOUGH];
                self.offer_match(from, 4 + candidate, from.step(MATCH, len, distance), price_of);
            }
        }
        longest
    }
}

/// A path that is being continued.
struct Departure<'a> {
    bytes: &'a [u8],
    /// Where it ends, in the block and in the stretch.
    position: usize,
    at: usize,
    path: usize,
    price: u32,
    recent: Recent,
    prices: &'a Prices,
    /// The longest match from here so far.
    covered: usize,
}

impl Departure<'_> {
    /// A token after it, with only its kind paid for.
    #[inline(always)]
    fn step(&self, kind: u8, len: usize, distance: u32) -> Step {
        let price = self.price + self.prices.of_kind(self.recent.kinds, kind);
        Step { price, distance, len: len as u8, kind, path: self.path as u8 }
    }
}
