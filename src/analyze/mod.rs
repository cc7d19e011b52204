//! Why a file compresses as it does. Each block is analyzed by itself, as the compressor sees it.

mod far;
mod tree;

use crate::base::{histogram, input::Input, memory};
use crate::codec::{Method, Workspace, bwt};
use crate::error::{Result, catching};
use crate::filter::fields::Summary;
use crate::options::{Options, Parameters};
use crate::packing::treatment::{self, Encoded, Treatment};
use crate::pipeline::{Pipeline, needs};
use crate::suffix::Sorter;
use crate::suffix::lcp::lcp_array;
use far::FarRepeats;
use std::collections::BTreeMap;
use std::io::Read;

/// Entropies are given for contexts of 0 to 6 bytes.
pub const ORDERS: usize = 7;
const KEPT_REPEATS: usize = 5;
const EXCERPT_LEN: usize = 48;

/// The memory for analyzing a block: the codec, the suffix array, its inverse, the LCP array and the tree's open nodes.
fn load(sorter: Sorter, len: usize) -> needs::Load {
    let codec = needs::encoding(Method { sorter, spares_sorting: true, ..Default::default() }, len);
    let working = codec.most_working() + 4 * len + crate::suffix::footprint(len).max(13 * len) + 2 * len;
    needs::Load { working, held: len + len / 8, ..Default::default() }
}

/// A string that occurs more than once in a block, and cannot be lengthened at all its places.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repeat {
    /// Its length.
    pub len: usize,
    /// How often it occurs in its block.
    pub count: usize,
    /// Two of its places in the input.
    pub offsets: [u64; 2],
    /// Its first bytes.
    pub excerpt: Vec<u8>,
}

/// The findings, over one block or many.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    /// The length of the input.
    pub len: u64,
    /// How many blocks it has.
    pub blocks: u64,
    /// The length of the longest one.
    pub block_size: usize,
    /// The byte values that occur, in order.
    pub alphabet: Vec<u8>,
    /// For each order, the most contexts in any one block.
    pub contexts: [u64; ORDERS],
    /// Runs of equal bytes in the BWT, the whole text's row counted as one.
    pub bwt_runs: u64,
    /// The longest repeats, longest first.
    pub repeats: Vec<Repeat>,
    /// The size after each stage of the `bwt` codec.
    pub stage_sizes: bwt::StageSizes,
    /// How many bytes repeat earlier ones beyond their block's reach, within `span`.
    pub far_repeat_len: u64,
    /// The default span, or less if memory is limited.
    pub span: u64,
    /// How many blocks get each treatment from the default.
    pub treatments: BTreeMap<Treatment, u64>,
    /// The size that they come to.
    pub default_size: u64,
    /// The columns and phrases of the first block that has columns.
    pub fields: Option<Summary>,
    bits: [f64; ORDERS],
}

impl Analysis {
    /// The empirical entropy of `order`, in bits per byte.
    pub fn entropy(&self, order: usize) -> f64 {
        self.bits[order].max(0.0) / self.len.max(1) as f64
    }

    /// Whether so much is far repeats that `--long` pays for its memory.
    pub fn suggests_long(&self) -> bool {
        self.far_repeat_len > self.len / 16
    }

    /// Whether the default saves at least a twentieth against the bare codec.
    pub fn suggests_fields(&self) -> bool {
        let [.., plain_size] = self.stage_sizes;
        self.default_size + plain_size / 20 < plain_size
    }

    fn of_block(work: &mut Workspace, block: &mut Vec<u8>, offset: u64, sorter: Sorter) -> Self {
        let counts = histogram(block);
        let mut payload = Vec::new();
        memory::reserve(&mut payload, crate::codec::payload_bound(block.len()));
        let mut analysis = Self {
            len: block.len() as u64,
            blocks: 1,
            block_size: block.len(),
            alphabet: (0..=255).filter(|&byte| counts[usize::from(byte)] > 0).collect(),
            stage_sizes: bwt::encode(work, block, sorter, &mut payload),
            ..Self::default()
        };
        let suffixes = work.suffixes.suffix_array(block, sorter);
        tree::walk(block, offset, &suffixes, &lcp_array(block, &suffixes), &mut analysis);
        drop(suffixes);
        let method = Method { sorter, ..Parameters::default().method };
        let Encoded { treatment, table, .. } = treatment::encode(work, method, block);
        analysis.treatments.insert(treatment, 1);
        analysis.default_size = block.len() as u64;
        analysis.fields = table.filter(|_| treatment == Treatment::Columns).map(|table| table.summary());
        analysis
    }

    fn would_keep_repeat(&self, len: usize) -> bool {
        self.repeats.get(KEPT_REPEATS - 1).is_none_or(|shortest| len > shortest.len)
    }

    fn keep_repeat(&mut self, repeat: Repeat) {
        self.repeats.insert(self.repeats.partition_point(|kept| kept.len >= repeat.len), repeat);
        self.repeats.truncate(KEPT_REPEATS);
    }

    fn absorb(&mut self, block: Self) {
        self.len += block.len;
        self.blocks += block.blocks;
        self.block_size = self.block_size.max(block.block_size);
        self.bwt_runs += block.bwt_runs;
        self.default_size += block.default_size;
        for (treatment, count) in block.treatments {
            *self.treatments.entry(treatment).or_default() += count;
        }
        self.fields = self.fields.take().or(block.fields);
        self.alphabet =
            (0..=255).filter(|byte| self.alphabet.contains(byte) || block.alphabet.contains(byte)).collect();
        for order in 0..ORDERS {
            self.bits[order] += block.bits[order];
            self.contexts[order] = self.contexts[order].max(block.contexts[order]);
        }
        self.stage_sizes.iter_mut().zip(block.stage_sizes).for_each(|(total, size)| *total += size);
        block.repeats.into_iter().for_each(|repeat| self.keep_repeat(repeat));
    }
}

/// Analyzes `reader` in blocks of the size that `options` give, in parallel and in bounded memory.
pub fn analyze(reader: impl Read, options: &Options) -> Result<Analysis> {
    let parameters = options.resolve()?;
    catching(|| analyze_blocks(reader, &parameters))
}

fn analyze_blocks(reader: impl Read, parameters: &Parameters) -> Result<Analysis> {
    let (mut input, mut pipeline, mut total) =
        (Input::new(reader), Pipeline::new(parameters.resources), Analysis::default());
    let one_block = load(parameters.method.sorter, parameters.block_size).alone();
    let mut far = FarRepeats::new(parameters.span, parameters.block_size, parameters.resources, one_block);
    while !input.peek(1)?.is_empty() {
        while let Some(block) = pipeline.pop_or_slot() {
            total.absorb(block?);
        }
        let (offset, sorter, mut block) = (input.offset(), parameters.method.sorter, Vec::new());
        input.read_into(parameters.block_size, &mut block)?;
        let shared = FarRepeats::footprint(input.offset().min(far.span as u64) as usize);
        let shared_reserve = FarRepeats::footprint(far.span) - shared;
        pipeline.admit(needs::Load { shared, shared_reserve, ..load(sorter, block.len()) })?;
        far.observe(&block);
        pipeline.push(move |work| Ok(Analysis::of_block(work, &mut block, offset, sorter)));
    }
    while let Some(block) = pipeline.pop() {
        total.absorb(block?);
    }
    Ok(Analysis { span: far.span as u64, far_repeat_len: far.total_len(), ..total })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;
    use std::collections::BTreeSet;

    fn analysis_of(text: &[u8]) -> Analysis {
        analyze(text, &Options::new()).unwrap()
    }

    fn brute_entropy(text: &[u8], order: usize) -> (f64, u64) {
        let mut contexts = BTreeMap::<&[u8], BTreeMap<u8, f64>>::new();
        for window in text.windows(order + 1) {
            *contexts.entry(&window[..order]).or_default().entry(window[order]).or_default() += 1.0;
        }
        let bits = |counts: &BTreeMap<u8, f64>| {
            counts.values().map(|n| n * (counts.values().sum::<f64>() / n).log2()).sum::<f64>()
        };
        (contexts.values().map(bits).sum::<f64>() / text.len() as f64, contexts.len() as u64)
    }

    fn brute_repeat_lengths(text: &[u8]) -> Vec<usize> {
        let pairs = (0..text.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let maximal = pairs.filter(|&(a, b)| a == 0 || text[a - 1] != text[b - 1]);
        let repeats: BTreeSet<_> = maximal
            .map(|(a, b)| &text[b..b + crate::base::common_prefix_len(&text[a..], &text[b..])])
            .collect();
        let mut lengths: Vec<_> = repeats.iter().map(|repeat| repeat.len()).filter(|&len| len > 0).collect();
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        lengths.truncate(KEPT_REPEATS);
        lengths
    }

    #[test]
    fn known_answers() {
        assert!((analysis_of(b"abbbcccd").entropy(0) - 1.811).abs() < 0.001);
        assert!((analysis_of(b"ananas").entropy(2) - 1.0 / 3.0).abs() < 1e-9);
        // lllnn$aaga
        assert_eq!(analysis_of(b"lalalangng").bwt_runs, 6);
    }

    #[test]
    fn agrees_with_brute_force() {
        for seed in 1..300 {
            let text = samples::patchwork(seed, seed as usize);
            let analysis = analysis_of(&text);
            for order in 0..ORDERS {
                let (entropy, contexts) = brute_entropy(&text, order);
                assert!((analysis.entropy(order) - entropy).abs() < 1e-9, "H{order} of {text:?}");
                assert_eq!(analysis.contexts[order], contexts, "order {order} of {text:?}");
            }
            assert_eq!(
                analysis.repeats.iter().map(|repeat| repeat.len).collect::<Vec<_>>(),
                brute_repeat_lengths(&text)
            );
            for Repeat { len, count, offsets, .. } in analysis.repeats {
                let [a, b] = offsets.map(|offset| &text[offset as usize..][..len]);
                assert!(a == b && text.windows(len).filter(|window| *window == a).count() == count);
            }
        }
    }

    #[test]
    fn blocks_add_up_and_offsets_are_in_the_whole_input() {
        let text = [samples::noise(1, 1000), samples::noise(2, 400).repeat(2)].concat();
        let analysis = analyze(&text[..], &Options::new().block_size(1000)).unwrap();
        assert_eq!((analysis.len, analysis.blocks, analysis.repeats[0].offsets), (1800, 2, [1000, 1400]));
    }
}
