//! How the lower layers refuse input.

/// Why a payload or record cannot be what an encoder wrote. The layers above add the place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed(pub &'static str);

/// Fails with `reason` unless `condition` holds.
#[inline(always)]
pub fn require(condition: bool, reason: &'static str) -> Result<(), Malformed> {
    if condition { Ok(()) } else { Err(Malformed(reason)) }
}
