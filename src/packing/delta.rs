//! A block that copies from a reference.

use super::treatment;
use crate::base::memory;
use crate::codec::{Method, Workspace};
use crate::container::record::FIRST_DELTA;
use crate::error::Result;
use crate::far::reference::copies::{self, Head, Match};
use crate::far::reference::{Reference, matcher, refine};

/// Copies that are on average shorter than this may be chance, and then cost more than they save.
const MIN_SURE_LEN: usize = 1000;
/// Shorter copies are tried too where at most one in so many bytes is left, which takes little time.
const REFINED_SPACING: usize = 8;

/// Replaces `data`, which lies at `offset` in its stream, by its payload, and returns its kind.
pub fn encode(
    work: &mut Workspace,
    method: Method,
    reference: &Reference,
    offset: u64,
    data: &mut Vec<u8>,
) -> Result<u8> {
    let ([copies, doubtful], id) = (matcher::find(reference, data, offset)?, reference.id()?);
    let copied_len = |copies: &[Match]| copies.iter().map(|copy| copy.len).sum::<usize>();
    let (len, copied) = (data.len(), copied_len(&copies));
    let mut best: Option<(u8, Vec<u8>)> = None;
    let mut try_coding = |(mut inner, list_len): (Vec<u8>, usize)| {
        // A list of many short copies may take more than it saves.
        if inner.len() > len {
            return;
        }
        let mut payload = Vec::new();
        Head { reference: id, len: inner.len(), list_len }.write(&mut payload);
        let kind = FIRST_DELTA + treatment::encode(work, method, &mut inner).kind;
        memory::extend(&mut payload, &inner);
        if best.as_ref().is_none_or(|(_, best)| payload.len() < best.len()) {
            best = Some((kind, payload));
        }
    };
    if !copies.is_empty() {
        try_coding(copies::subtract(data, &copies));
    }
    if REFINED_SPACING * (len - copied) <= len {
        let refined = refine::refine(reference, data, &copies, &doubtful)?;
        if copied_len(&refined) > copied {
            try_coding(copies::subtract(data, &refined));
        }
    }
    reference.require_unchanged()?;
    if copied <= MIN_SURE_LEN * copies.len() {
        drop((copies, doubtful));
        try_coding((std::mem::take(data), 0));
    }
    let (kind, payload) = best.expect("sure copies save more than their list takes");
    crate::codec::replace(data, payload);
    Ok(kind)
}
