//! Sets of registers or channels.
//!
//! Every statement has several, which hold all that its parts use, so deep nesting copies them often. They are
//! bit sets for that reason, and sparse because most statements use little.

use smallvec::SmallVec;

const CHUNK_BITS: usize = u64::BITS as usize;

/// The members from `64 * index` on, one to a bit.
#[derive(Clone, Copy, Debug)]
struct Chunk {
    index: usize,
    bits: u64,
}

/// The chunks that are not empty, in rising order.
#[derive(Clone, Debug, Default)]
pub struct SparseBitSet(SmallVec<[Chunk; 1]>);

impl SparseBitSet {
    fn find(&self, index: usize) -> Result<usize, usize> {
        self.0.binary_search_by_key(&index, |chunk| chunk.index)
    }

    fn bits_at(&self, index: usize) -> u64 {
        self.find(index).map_or(0, |found| self.0[found].bits)
    }

    fn add_chunk(&mut self, chunk: Chunk) {
        match self.find(chunk.index) {
            Ok(found) => self.0[found].bits |= chunk.bits,
            Err(gap) => self.0.insert(gap, chunk),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, member: usize) -> bool {
        self.bits_at(member / CHUNK_BITS) >> (member % CHUNK_BITS) & 1 == 1
    }

    pub fn insert(&mut self, member: usize) {
        self.add_chunk(Chunk { index: member / CHUNK_BITS, bits: 1 << (member % CHUNK_BITS) });
    }

    /// Adds all members of `other`.
    pub fn include(&mut self, other: &Self) {
        for &chunk in &other.0 {
            self.add_chunk(chunk);
        }
    }

    pub fn union(mut self, other: &Self) -> Self {
        self.include(other);
        self
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.masked(|index| !other.bits_at(index))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.masked(|index| other.bits_at(index))
    }

    /// The members that are set in the `mask` for their chunk.
    fn masked(&self, mask: impl Fn(usize) -> u64) -> Self {
        let masked = self.0.iter().map(|&Chunk { index, bits }| Chunk { index, bits: bits & mask(index) });
        Self(masked.filter(|chunk| chunk.bits != 0).collect())
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        let (few, many) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().all(|chunk| chunk.bits & many.bits_at(chunk.index) == 0)
    }
}

impl FromIterator<usize> for SparseBitSet {
    fn from_iter<T: IntoIterator<Item = usize>>(members: T) -> Self {
        let mut set = Self::default();
        for member in members {
            set.insert(member);
        }
        set
    }
}

#[cfg(test)]
mod tests {
    use super::SparseBitSet;

    #[test]
    fn holds_what_its_operations_say() {
        let multiples =
            |step: usize| (0..400).rev().filter(|member| member % step == 0).collect::<SparseBitSet>();
        let twos = multiples(2);
        let seventies = multiples(70);
        let fives = multiples(5);
        let odd_fives = multiples(5).difference(&twos);
        for member in 0..400 {
            assert_eq!(twos.clone().union(&fives).contains(member), member % 2 == 0 || member % 5 == 0);
            assert_eq!(twos.intersection(&fives).contains(member), member % 10 == 0);
            assert_eq!(odd_fives.contains(member), member % 10 == 5);
        }
        assert!(odd_fives.is_disjoint(&seventies) && !seventies.is_disjoint(&fives));
    }
}
