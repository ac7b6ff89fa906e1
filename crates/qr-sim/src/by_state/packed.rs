//! Small microstates as one word.
//!
//! A run leaves the tables and comes back through states that are rare, and so out of the
//! processor's cache. As one word, such a state is read or found in one trip to memory, not four.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;

use qr_core::internal::WordHasher;

/// A leading 1, then for each entry that many 0s and a 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Packed(pub(super) u64);

impl Packed {
    /// `None` if the entries and their number add up to more than 63.
    #[inline]
    pub(super) fn new(state: &[u32]) -> Option<Self> {
        let (mut word, mut length) = (1u64, 0);
        for &entry in state.get(..64).unwrap_or(state) {
            length += u64::from(entry) + 1;
            word = word.wrapping_shl(entry.wrapping_add(1)) | 1;
        }
        (length < 64).then_some(Self(word))
    }

    #[inline]
    pub(super) fn unpack(self, state: &mut Vec<u32>) {
        state.clear();
        let mut rest = self.0 << self.0.leading_zeros() << 1;
        while rest != 0 {
            let entry = rest.leading_zeros();
            state.push(entry);
            rest = rest << entry << 1;
        }
    }
}

pub(super) type PackedMap<T> = HashMap<Packed, T, BuildHasherDefault<WordHasher>>;

#[cfg(test)]
mod tests {
    use super::Packed;

    #[test]
    fn a_state_comes_back_as_it_was_unless_it_is_too_large_to_pack() {
        let mut back = vec![9];
        for state in [&[][..], &[0], &[0, 0], &[2, 0, 1, 0], &[62], &[30, 31], &[0; 63]] {
            Packed::new(state).unwrap().unpack(&mut back);
            assert_eq!(back, state);
        }
        for state in [&[63][..], &[31, 31], &[0; 64], &[0; 500], &[u32::MAX]] {
            assert_eq!(Packed::new(state), None);
        }
    }
}
