//! How the lower layers refuse input.

/// Why a payload or record cannot be what an encoder wrote. The layers above add the place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed(pub &'static str);

impl Malformed {
    /// The one reason that does not mean damage: a later format may have such a column.
    pub const UNKNOWN_COLUMN: Self = Self("a column is of an unknown sort; a newer strz may read it");
}

/// Fails with `reason` unless `condition` holds.
#[inline(always)]
pub fn require(condition: bool, reason: &'static str) -> Result<(), Malformed> {
    if condition { Ok(()) } else { Err(Malformed(reason)) }
}
