//! Sets of registers or channels.
//!
//! Every statement has several, which hold all that its parts use. So deep nesting copies them often, and
//! they are kept as bits; but only the words that are not empty, as most statements use little.

use smallvec::SmallVec;

const WORD: usize = u64::BITS as usize;

/// Words in rising order, each with its place.
#[derive(Clone, Debug, Default)]
pub struct Set(SmallVec<[(usize, u64); 1]>);

impl Set {
    fn find(&self, place: usize) -> Result<usize, usize> {
        self.0.binary_search_by_key(&place, |&(place, _)| place)
    }

    fn word(&self, place: usize) -> u64 {
        self.find(place).map_or(0, |found| self.0[found].1)
    }

    fn add_word(&mut self, place: usize, word: u64) {
        match self.find(place) {
            Ok(found) => self.0[found].1 |= word,
            Err(gap) => self.0.insert(gap, (place, word)),
        }
    }

    pub fn contains(&self, member: usize) -> bool {
        self.word(member / WORD) >> (member % WORD) & 1 == 1
    }

    pub fn insert(&mut self, member: usize) {
        self.add_word(member / WORD, 1 << (member % WORD));
    }

    pub fn include(&mut self, other: &Self) {
        for &(place, word) in &other.0 {
            self.add_word(place, word);
        }
    }

    pub fn with(mut self, other: &Self) -> Self {
        self.include(other);
        self
    }

    pub fn without(&self, other: &Self) -> Self {
        self.masked(|place| !other.word(place))
    }

    pub fn common(&self, other: &Self) -> Self {
        self.masked(|place| other.word(place))
    }

    fn masked(&self, mask: impl Fn(usize) -> u64) -> Self {
        Self(
            self.0
                .iter()
                .map(|&(place, word)| (place, word & mask(place)))
                .filter(|&(_, word)| word != 0)
                .collect(),
        )
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        let (few, many) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().all(|&(place, word)| word & many.word(place) == 0)
    }
}

impl FromIterator<usize> for Set {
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
    use super::Set;

    #[test]
    fn holds_what_its_operations_say() {
        let multiples = |step: usize| (0..400).rev().filter(|member| member % step == 0).collect::<Set>();
        let twos = multiples(2);
        let seventies = multiples(70);
        let fives = multiples(5);
        let odd_fives = multiples(5).without(&twos);
        for member in 0..400 {
            assert_eq!(twos.clone().with(&fives).contains(member), member % 2 == 0 || member % 5 == 0);
            assert_eq!(twos.common(&fives).contains(member), member % 10 == 0);
            assert_eq!(odd_fives.contains(member), member % 10 == 5);
        }
        assert!(odd_fives.is_disjoint(&seventies) && !seventies.is_disjoint(&fives));
    }
}
