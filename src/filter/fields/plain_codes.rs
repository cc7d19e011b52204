//! The decoder's fast way through the codes that stand for a few bytes and no value, which most do.

use crate::base::memory;

/// The most bytes that such a code stands for.
const MAX_LEN: usize = 16;
/// Those of joined pairs have at most a word, and are expanded in batches.
const WORD: usize = 8;
const BATCH: usize = 16;
/// It counts as the length of any longer code. No batch of words comes to as much.
const NO_WORD: usize = 256;

#[derive(bytemuck::Zeroable)]
pub struct PlainCodes {
    strings: [[u8; MAX_LEN]; 256],
    /// It is 0 for the other codes.
    lens: [u8; 256],
    word_lens: [u16; 256],
}

impl PlainCodes {
    /// `string_of` gives what a code stands for, unless that takes a value or another byte.
    pub fn new<'a>(string_of: impl Fn(usize) -> Option<&'a [u8]>) -> Box<Self> {
        let mut codes = memory::zeroed_box::<Self>();
        for code in 0..256 {
            let string = string_of(code).filter(|string| string.len() <= MAX_LEN).unwrap_or_default();
            codes.strings[code][..string.len()].copy_from_slice(string);
            codes.lens[code] = string.len() as u8;
            codes.word_lens[code] =
                if (1..=WORD).contains(&string.len()) { string.len() } else { NO_WORD } as u16;
        }
        codes
    }

    /// Takes codes from `text` and expands them into `out` from `written` on, up to another code or to near the end of
    /// `out`. Returns how far that is written. Later bytes may be clobbered.
    #[inline(always)]
    pub fn expand(&self, text: &mut &[u8], out: &mut [u8], mut written: usize) -> usize {
        let Some(last_start) = out.len().checked_sub(MAX_LEN) else { return written };
        while let [code, rest @ ..] = *text
            && let len @ 1.. = self.lens[usize::from(*code)]
            && written <= last_start
        {
            out[written..written + MAX_LEN].copy_from_slice(&self.strings[usize::from(*code)]);
            written += usize::from(len);
            *text = rest;
        }
        written
    }

    /// The same for whole batches of words, with no branch for each. That pays only where other codes are rare.
    #[inline(always)]
    pub fn expand_batches(&self, text: &mut &[u8], out: &mut [u8], mut written: usize) -> usize {
        while let Some((batch, rest)) = text.split_first_chunk::<BATCH>()
            && let Some(window) =
                out.get_mut(written..).and_then(<[u8]>::first_chunk_mut::<{ NO_WORD + WORD }>)
        {
            let mut len = 0;
            for code in batch.iter().map(|&code| usize::from(code)) {
                window[len % NO_WORD..][..WORD].copy_from_slice(&self.strings[code][..WORD]);
                len += usize::from(self.word_lens[code]);
            }
            if len >= NO_WORD {
                break;
            }
            (*text, written) = (rest, written + len);
        }
        written
    }
}
