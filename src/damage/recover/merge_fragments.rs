//! Puts together again the streams that moved or repeated bytes have cut up.
//!
//! A *fragment* is a stream of unknown length. Its blocks go to the stream whose index lists them, and those that
//! merely repeat another's are dropped. A fragment that is left with none was no stream.

use super::stream::{Block, Stream, chain_of};
use crate::damage::rules::{is_a_stream_apart, is_second_copy};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

/// Merges the fragments among `streams` into the streams that they are of, and puts the rest in order.
pub fn merge(streams: &mut Vec<Stream>) {
    let mut was_absorbed = vec![false; streams.len()];
    dissolve_repeated_ends(streams, &mut was_absorbed);
    fill_holes(streams, &mut was_absorbed);
    drop_repeated_blocks(streams, &mut was_absorbed);
    let mut was_absorbed = was_absorbed.into_iter();
    streams.retain(|stream| was_absorbed.next() == Some(false) || !stream.blocks.is_empty());
    for stream in &mut *streams {
        let chain = chain_of(stream.blocks.values(), stream.output_len());
        stream.is_mixed |=
            chain.zip(stream.listing.as_ref()).is_some_and(|(chain, listing)| chain != listing.end.chain);
    }
    streams.sort_by_cached_key(Stream::place);
}

/// Makes the part of the file that `stream` covers include `start..end`.
fn widen(stream: &mut Stream, start: Option<u64>, end: Option<u64>) {
    stream.start = stream.start.map(|own| own.min(start.unwrap_or(own)));
    stream.end = stream.end.map(|own| own.max(end.unwrap_or(own)));
}

/// How much of the file a stream takes, or its blocks do.
fn stored_len(stream: &Stream) -> u64 {
    let of_blocks = || stream.blocks.values().map(|block| block.record.stored_len()).sum();
    stream.listing.as_ref().map_or_else(of_blocks, |listing| listing.stored_len)
}

/// Turns a stream that is only the repeated end of the one before into a fragment.
fn dissolve_repeated_ends(streams: &mut [Stream], was_absorbed: &mut [bool]) {
    let mut last_with_end = HashMap::new();
    for (number, was_absorbed) in was_absorbed.iter_mut().enumerate() {
        let (earlier, stream) = streams.split_at_mut(number);
        let stream = &mut stream[0];
        let chain = stream.listing.as_ref().map(|listing| listing.end.chain).or_else(|| stream.chain());
        let Some((sums, end)) = stream.len.zip(chain).zip(stream.end) else { continue };
        let first = last_with_end.get(&sums).and_then(|&first: &usize| earlier.get_mut(first));
        let is_near =
            |first: &Stream| !is_a_stream_apart(end.abs_diff(first.end.unwrap_or(0)), stored_len(first));
        match first.filter(|first| is_near(first)) {
            Some(first) if !stream.is_complete => {
                widen(first, None, Some(end));
                (stream.len, stream.listing, stream.start, stream.end) = (None, None, None, None);
                *was_absorbed = true;
            }
            _ => _ = last_with_end.insert(sums, number),
        }
    }
}

/// Blocks by a key and by their offset in the file, each with the number of its stream.
struct Places<Key>(BTreeMap<(Key, u64), usize>);

impl<Key: Copy + Ord> Places<Key> {
    /// The offset and the stream of the block with `key` that is nearest to `offset`.
    fn nearest(&self, key: Key, offset: u64) -> Option<(u64, usize)> {
        let before = self.0.range((key, 0)..(key, offset)).next_back();
        let after = self.0.range((key, offset)..=(key, u64::MAX)).next();
        before
            .into_iter()
            .chain(after)
            .map(|(&(_, found), &stream)| (found, stream))
            .min_by_key(|found| found.0.abs_diff(offset))
    }

    fn add(&mut self, stream: &Stream, number: usize, key: impl Fn(&Block) -> Key) {
        self.0.extend(stream.blocks.values().map(|block| ((key(block), block.record.offset), number)));
    }
}

/// Gives each stream that has an index the blocks of fragments that it lacks: all of them if the end record then
/// confirms the whole, and otherwise those that lie within it or have strayed into another stream.
fn fill_holes(streams: &mut [Stream], was_absorbed: &mut [bool]) {
    let mut strays = Places(BTreeMap::new());
    for (number, fragment) in streams.iter().enumerate().filter(|(_, stream)| stream.len.is_none()) {
        strays.add(fragment, number, Block::entry);
    }
    let known = streams.iter().filter(|stream| stream.listing.is_some() && !stream.blocks.is_empty());
    let extents: BTreeMap<u64, u64> = known.filter_map(|stream| stream.start.zip(stream.end)).collect();
    let has_strayed =
        |offset: u64| extents.range(..=offset).next_back().is_some_and(|(_, &end)| offset < end);
    for number in 0..streams.len() {
        let stream = &streams[number];
        let Some(listing) = stream.listing.as_ref().filter(|_| !stream.is_mixed) else { continue };
        let start = stream.start.unwrap_or(0);
        let missing = listing.entries.iter().filter(|(entry, _)| !stream.blocks.contains_key(&entry.start));
        let mut offered: Vec<(usize, Block)> = missing
            .filter_map(|(&entry, &position)| {
                strays.nearest(entry, start + position).map(|(_, from)| (from, entry.start))
            })
            .map(|(from, offset)| (from, streams[from].blocks[&offset]))
            .collect();
        let mut all: Vec<&Block> =
            stream.blocks.values().chain(offered.iter().map(|(_, block)| block)).collect();
        all.sort_by_key(|block| block.entry());
        match chain_of(all.into_iter(), listing.end.len) {
            Some(chain) if chain == listing.end.chain => {}
            Some(_) => continue,
            None => {
                let is_within = |offset: u64| (start..start + listing.stored_len).contains(&offset);
                let reaches_in = |from: usize| {
                    streams[from]
                        .blocks
                        .values()
                        .next_back()
                        .is_some_and(|last| is_within(last.record.offset))
                };
                offered.retain(|&(from, block)| {
                    is_within(block.record.offset) || has_strayed(block.record.offset) || reaches_in(from)
                });
            }
        }
        let has_grown = !offered.is_empty();
        for (from, block) in offered {
            strays.0.remove(&(block.entry(), block.record.offset));
            streams[from].blocks.remove(&block.entry().start);
            hand_over(streams, from, number, block);
            was_absorbed[from] = true;
        }
        if has_grown {
            widen_around_most_blocks(&mut streams[number]);
        }
    }
}

/// Widens `stream` to where most of its blocks say that it lies. Its header, its index or any block may be among the
/// bytes that have moved, so the median of the starts that its blocks imply tells best.
fn widen_around_most_blocks(stream: &mut Stream) {
    let Some(listing) = &stream.listing else { return };
    let start_by =
        |block: &Block| Some(block.record.offset.saturating_sub(*listing.entries.get(&block.entry())?));
    let mut starts: Vec<u64> = stream.blocks.values().filter_map(start_by).collect();
    starts.sort_unstable();
    if let Some(&start) = starts.get(starts.len() / 2) {
        let end = start + listing.stored_len;
        stream.start.get_or_insert(start);
        widen(stream, Some(start), Some(end));
    }
}

/// Gives `block` of stream `from` to stream `to`, which then covers its place in the file too.
fn hand_over(streams: &mut [Stream], from: usize, to: usize, block: Block) {
    let start = streams[from].start.unwrap_or(block.record.offset).min(block.record.offset);
    let (distance, stream) = (streams[to].double_distance, &mut streams[to]);
    stream.adopt(block);
    stream.double_distance = distance;
    widen(stream, Some(start), Some(block.record.end()));
}

/// A block of a fragment that another stream, its owner, has too.
struct Double {
    block: Block,
    owner: usize,
    is_far: bool,
}

/// Takes from the fragments the blocks that only repeat those of a longer stream.
fn drop_repeated_blocks(streams: &mut [Stream], was_absorbed: &mut [bool]) {
    let identity = |block: &Block| (block.entry(), block.record.header.crc);
    let lens: Vec<u64> = streams.iter().map(stored_len).collect();
    let (mut order, mut owners) = (Vec::from_iter(0..streams.len()), Places(BTreeMap::new()));
    order.sort_by_key(|&number| (streams[number].len.is_none(), Reverse(lens[number])));
    for number in order {
        let blocks = streams[number].blocks.values().filter(|_| streams[number].len.is_none());
        let with_owner = |block: &Block| {
            let (offset, owner) = owners.nearest(identity(block), block.record.offset)?;
            let is_far = is_a_stream_apart(offset.abs_diff(block.record.offset), lens[owner]);
            Some(Double { block: *block, owner, is_far })
        };
        let doubles: Vec<_> = blocks.filter_map(with_owner).collect();
        let far_len: u64 = doubles
            .iter()
            .filter(|double| double.is_far)
            .map(|double| double.block.record.stored_len())
            .sum();
        for Double { block, owner, .. } in doubles
            .into_iter()
            .filter(|&Double { owner, is_far, .. }| !is_far || !is_second_copy(far_len, lens[owner]))
        {
            streams[number].blocks.remove(&block.entry().start);
            hand_over(streams, number, owner, block);
            was_absorbed[number] = true;
        }
        owners.add(&streams[number], number, identity);
    }
}
