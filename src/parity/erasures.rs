//! Rebuilds lost shards, by the method of Lin, Chung and Han, on the transforms of `reed_solomon_simd`.
//!
//! That crate's own decoder keeps a table of 128 kB on the stack, and computes it anew for every stripe.
//!
//! The shards are the values of one polynomial, each at its own *point*: the parity shards first, and from the next
//! power of two the data shards. Multiplied by the *locator*, which is 0 where a value is lost, the polynomial is
//! known everywhere. A lost value is then the derivative of that product, divided by the derivative of the locator.

use crate::base::memory;
use reed_solomon_simd::engine::utils::xor_within;
use reed_solomon_simd::engine::{DefaultEngine, Engine, GF_MODULUS, GF_ORDER, ShardsRefMut};

/// The field's symbols come in units of this many bytes.
pub const UNIT: usize = 64;

/// The work that depends only on which points are lost.
pub struct Erasures {
    engine: DefaultEngine,
    is_lost: Vec<bool>,
    /// As logarithms: the locator at each known point, and its derivative at each lost one.
    locator: Vec<u16>,
    values: Vec<[u8; UNIT]>,
}

impl Erasures {
    /// `is_lost` covers all points up to the last data shard's.
    pub fn new(is_lost: Vec<bool>) -> Self {
        let mut locator = memory::zeroed::<u16>(GF_ORDER);
        locator.iter_mut().zip(&is_lost).for_each(|(entry, &is_lost)| *entry = is_lost.into());
        DefaultEngine::eval_poly(locator.first_chunk_mut().expect("it has that length"), is_lost.len());
        Self { engine: DefaultEngine::new(), is_lost, locator, values: Vec::new() }
    }

    /// Takes a stripe of `len` bytes for each `known` point, and returns the stripes of all points, joined. Only
    /// those of the lost points from `first_wanted` on have a meaning.
    pub fn rebuild<'a>(
        &mut self,
        len: usize,
        known: impl Iterator<Item = (usize, &'a [u8])>,
        first_wanted: usize,
    ) -> &[u8] {
        let (used, units) = (self.is_lost.len(), len / UNIT);
        let points = used.next_power_of_two();
        if self.values.len() == points * units {
            self.values.fill([0; UNIT]);
        } else {
            self.values = memory::zeroed(points * units);
        }
        let mut values = ShardsRefMut::new(points, units, &mut self.values);
        for (point, stripe) in known {
            values[point].as_flattened_mut().copy_from_slice(stripe);
            self.engine.mul(&mut values[point], self.locator[point]);
        }
        self.engine.ifft(&mut values, 0, points, used, 0);
        // In this basis, differentiating adds each aligned run of coefficients to the run before it.
        for start in 1..points {
            let run = 1 << start.trailing_zeros();
            xor_within(&mut values, start - run, start, run);
        }
        self.engine.fft(&mut values, 0, points, used, 0);
        for point in (first_wanted..used).filter(|&point| self.is_lost[point]) {
            self.engine.mul(&mut values[point], GF_MODULUS - self.locator[point]);
        }
        self.values.as_flattened()
    }
}
