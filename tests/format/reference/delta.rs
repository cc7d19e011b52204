//! Section 14.

use super::conventions::{Bytes, crc};
use super::fields::unzigzag;
use super::{Outcome, decode_payload, reject_if, saw};

/// The block of `n` bytes whose inner payload is of this `kind`.
pub fn decode(kind: u8, payload: &[u8], n: usize, reference: Option<&[u8]>) -> Outcome<Vec<u8>> {
    let mut input = Bytes::new(payload);
    let (length, checksum) = (input.varint()?, input.u32()?);
    let m = input.at_most(n, "an inner length")?;
    reject_if(m == 0, "an inner length")?;
    let list_length = input.at_most(m, "a long list")?;
    let is_named = |reference: &&[u8]| (reference.len(), crc(reference)) == (length, checksum);
    let reference = reference.filter(is_named).ok_or("another reference")?;
    let inner = decode_payload(kind, &payload[input.at..], m)?;
    saw(true, if list_length == 0 { "delta block with no copies" } else { "copy from the reference" });
    saw(kind >= 8, "delta block with fields");

    let (mut list, mut residue) = (Bytes::new(&inner[..list_length]), &inner[list_length..]);
    let (mut out, mut ends) = (Vec::new(), [0i128; 2]);
    while !list.is_done() {
        let gap = list.at_most(residue.len(), "a gap past a delta's residue")?;
        out.extend(residue.split_off(..gap).unwrap());
        ends[0] += gap as i128;
        let (length, j) = (list.varint()? as i128 + 4, list.varint()?);
        saw(j % 2 == 1, "copy from the end before the last");
        let source = ends[j % 2] + i128::from(unzigzag(j / 2) as i64);
        reject_if(source < 0 || source + length > reference.len() as i128, "a copy outside the reference")?;
        out.extend(&reference[source as usize..(source + length) as usize]);
        reject_if(out.len() > n, "a delta of another length")?;
        ends = [source + length, ends[0]];
    }
    out.extend(residue);
    reject_if(out.len() != n, "a delta of another length").map(|()| out)
}
