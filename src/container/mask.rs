//! Keeps the sync marker out of record bodies, without changing their length.
//!
//! A body is XORed with a four-byte key, chosen so that no marker results. A strz file stored inside
//! another thus shows none of its records, and any record that a scan finds belongs to the outer file.

use super::record::MARKER;

/// XORs `body` with `key`, which also undoes it.
pub fn apply(key: u32, body: &mut [u8]) {
    if key != 0 {
        let key = key.to_le_bytes();
        for quad in body.chunks_mut(4) {
            quad.iter_mut().zip(key).for_each(|(byte, key)| *byte ^= key);
        }
    }
}

/// The smallest key that leaves no marker in `body`, nor the tail of one at its start.
pub fn choose(body: &[u8]) -> u32 {
    let starts_safely =
        |key: u32| body.first().is_none_or(|first| !MARKER[1..].contains(&(first ^ key as u8)));
    let mut markers = memchr::memmem::find_iter(body, &MARKER);
    if starts_safely(0) && markers.next().is_none() {
        return 0;
    }
    // Each position rules out one key, so one of these is left.
    let mut ruled_out = crate::base::memory::zeroed::<u64>(body.len() / 32 + 1);
    for (position, quad) in body.windows(4).enumerate() {
        let key = u32::from_le_bytes(std::array::from_fn(|i| quad[i] ^ MARKER[i]))
            .rotate_left(8 * (position % 4) as u32);
        if let Some(word) = ruled_out.get_mut(key as usize / 64) {
            *word |= 1 << (key % 64);
        }
    }
    (0..)
        .find(|&key| ruled_out[key as usize / 64] >> (key % 64) & 1 == 0 && starts_safely(key))
        .expect("a key is left")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_marker_survives_however_deep_the_nesting() {
        let mut body = vec![MARKER[3]];
        for depth in 0..300 {
            body.extend(&[0; 3][..depth % 4]);
            body.extend(MARKER);
            let (plain, key) = (body.clone(), choose(&body));
            apply(key, &mut body);
            assert!(memchr::memmem::find(&body, &MARKER).is_none() && !MARKER[1..].contains(&body[0]));
            let mut back = body.clone();
            apply(key, &mut back);
            assert_eq!(back, plain);
            body.extend(plain.iter().rev().take(9).rev());
        }
    }

    #[test]
    fn an_ordinary_body_is_left_alone() {
        assert_eq!(choose(b"plain text"), 0);
    }
}
