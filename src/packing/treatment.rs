//! Chooses what is done with a block, and does it.

use super::dense::is_dense;
use super::kind::filtered_kind;
use crate::codec::{self, Codec, Method, Workspace, lz77};
use crate::filter::fields::{Table, pairs::Refusal};

/// A shorter run is sorted in no time.
const MIN_RUN_LEN: usize = 1000;

/// What was done with a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Treatment {
    /// Numbers and phrases were taken out.
    Columns,
    /// Common pairs of bytes were joined.
    Pairs,
    /// It went to the codec as it was, since no filter was asked for, or for this reason.
    Unfiltered(Option<Refusal>),
    /// It went to `lz77`, as it is compressed already.
    Dense,
    /// It has only one value, and became one match.
    Run,
}

/// What [`encode`] has made of a block.
pub struct Encoded {
    /// The kind that it has if it is not linked.
    pub kind: u8,
    pub treatment: Treatment,
    /// What its codes stand for, if it has any.
    pub table: Option<Table>,
}

/// Replaces `data` by its payload. Every block goes through here.
pub fn encode(work: &mut Workspace, method: Method, data: &mut Vec<u8>) -> Encoded {
    let plain = |codec: Codec, treatment| Encoded { kind: codec.id(), treatment, table: None };
    if data.is_empty() {
        return plain(Codec::Store, Treatment::Unfiltered(None));
    }
    if method.spares_sorting && data.len() >= MIN_RUN_LEN && data[1..] == data[..data.len() - 1] {
        work.switch_to(Codec::Lz77);
        let payload = lz77::encode_run(work, data);
        codec::replace(data, payload);
        return plain(Codec::Lz77, Treatment::Run);
    }
    if method.spares_sorting && is_dense(data) {
        work.switch_to(Codec::Lz77);
        let Some(payload) = lz77::encode_dense(work, data) else {
            return plain(Codec::Store, Treatment::Dense);
        };
        codec::replace(data, payload);
        return plain(Codec::Lz77, Treatment::Dense);
    }
    if method.spares_sorting {
        work.switch_to(method.codec);
    }
    if !method.tries_fields {
        return plain(codec::encode(work, method, data), Treatment::Unfiltered(None));
    }
    let filtered = match codec::fields::encode(work, method, data) {
        Ok(filtered) => filtered,
        Err(refusal) => {
            return plain(codec::encode(work, method, data), Treatment::Unfiltered(Some(refusal)));
        }
    };
    if filtered.is_in_doubt {
        let codec = codec::encode(work, method, data);
        if data.len() <= filtered.payload.len() {
            return plain(codec, Treatment::Unfiltered(Some(Refusal::Repetitive)));
        }
    }
    codec::replace(data, filtered.payload);
    let treatment = if filtered.table.columns.is_empty() { Treatment::Pairs } else { Treatment::Columns };
    Encoded {
        kind: filtered_kind(method.codec, filtered.table.edition()),
        treatment,
        table: Some(filtered.table),
    }
}
