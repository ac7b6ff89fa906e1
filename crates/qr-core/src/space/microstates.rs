//! Numbering of microstates.

use std::hash::Hasher;

use hashbrown::HashTable;

/// Distinct microstates, numbered from 0 in the order of insertion and stored back to back.
#[derive(Clone, Debug, Default)]
pub struct Microstates {
    entries: Vec<u32>,
    ends: Vec<usize>,
    /// Each number beside its hash, so that growing the table never reads the states.
    table: HashTable<(u32, u32)>,
}

/// A quick hash of a microstate, the same on every machine.
#[inline]
pub fn hash(state: &[u32]) -> u32 {
    let mix = |hash: u64, &entry: &u32| {
        (hash.rotate_left(23) ^ u64::from(entry)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (mix(state.iter().fold(state.len() as u64 + 0x5bd1_e995, mix), &1) >> 32) as u32
}

#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

impl Microstates {
    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The microstate numbered `index`.
    #[inline]
    pub fn state(&self, index: usize) -> &[u32] {
        &self.entries[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    /// The number of `state`.
    #[inline]
    pub fn index_of(&self, state: &[u32]) -> Option<usize> {
        self.find(state, hash(state))
    }

    #[inline]
    fn find(&self, state: &[u32], hash: u32) -> Option<usize> {
        let same = |&(index, other): &(u32, u32)| {
            other == hash && self.state(index as usize).iter().eq(state)
        };
        self.table.find(widen(hash), same).map(|&(index, _)| index as usize)
    }

    /// The number of `state`, which is added if it is new.
    pub fn insert(&mut self, state: &[u32]) -> usize {
        let hash = hash(state);
        self.find(state, hash).unwrap_or_else(|| {
            let index = self.len();
            self.entries.extend_from_slice(state);
            self.ends.push(self.entries.len());
            self.table.insert_unique(widen(hash), (index as u32, hash), |&(_, hash)| widen(hash));
            index
        })
    }

    /// The memory in use, roughly, in bytes.
    pub fn bytes(&self) -> usize {
        4 * self.entries.len() + 24 * self.len()
    }
}

/// One multiplication, folded so that every bit counts. The keys are not chosen by an adversary.
#[derive(Default)]
pub struct WordHasher(u64);

impl Hasher for WordHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
