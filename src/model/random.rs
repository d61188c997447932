//! The one random generator. A seed gives the same numbers in every release and on every platform.

use num_bigint::{BigInt, BigUint};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// xoshiro256++, seeded through SplitMix64 (Blackman and Vigna, "Scrambled linear pseudorandom number
/// generators", 2021).
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// 64 random bits.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number of `width` random bits. It takes a word for each 64 bits, the lowest first, and at least one.
    pub fn bits(&mut self, width: u32) -> BigInt {
        let words = 0..width.div_ceil(u64::BITS).max(1);
        let bytes: Vec<_> = words.flat_map(|_| self.word().to_le_bytes()).collect();
        (BigUint::from_bytes_le(&bytes) % (BigUint::from(1_u8) << width)).into()
    }

    /// A number in `0..bound`, of any size. It rejects none, and its bias is below 2^-64.
    pub fn integer_below(&mut self, bound: &BigInt) -> BigInt {
        let width = (bound - 1_u8).bits();
        let is_power_of_two = bound.bits() > width;
        self.bits(width as u32 + if is_power_of_two { 0 } else { u64::BITS }) % bound
    }

    /// A number in `0..bound`. It scales one word and rejects none, so its bias is below `bound / 2^64`.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// True or false, with equal chances.
    pub fn flip(&mut self) -> bool {
        self.word() >> 63 == 1
    }

    /// One of `items`, which must not be empty.
    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }
}

#[cfg(test)]
mod tests {
    use super::Random;

    #[test]
    fn matches_the_reference_generator() {
        let mut random = Random::new(0);
        let expected = [5987356902031041503, 7051070477665621255, 6633766593972829180];
        assert_eq!(expected.map(|_| random.word()), expected);
    }
}
