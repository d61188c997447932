//! Numbers on wires: from the rails of a [`Word`] to its number, and back.
//!
//! A word is a number in mixed radix. Each digit is one-hot, and its radix is the count of its rails. A
//! signed word takes the upper half of its range as negative, which for dual-rail bits is two's complement.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::model::circuit::{NodeId, Value, Word};

/// How many different values the word can carry.
pub fn capacity(word: &Word) -> BigInt {
    word.digits.iter().fold(BigInt::one(), |product, rails| product * rails.len())
}

/// How many bits it takes to show any value of the word: at least one.
pub fn bit_width(word: &Word) -> u32 {
    (capacity(word) - 1_u32).bits().max(1) as u32
}

/// The number on a word that has one high rail in each digit.
pub fn number(word: &Word, value: impl Fn(NodeId) -> Value) -> BigInt {
    let mut number = BigInt::zero();
    for rails in word.digits.iter().rev() {
        let digit = rails.iter().position(|&rail| value(rail) == Value::High).unwrap_or(0);
        number = number * rails.len() + digit;
    }
    if word.signed && &number * 2 >= capacity(word) { number - capacity(word) } else { number }
}

/// Whether a word of this capacity can carry `number`, either as unsigned or as signed.
pub fn fits(capacity: &BigInt, number: &BigInt) -> bool {
    number < capacity && number * -2 <= *capacity
}

/// The rail of each digit that is high when the word carries `number`; none unless that [`fits`].
pub fn rails_for(word: &Word, number: &BigInt) -> Option<Vec<NodeId>> {
    let capacity = capacity(word);
    if !fits(&capacity, number) {
        return None;
    }
    let mut rest = if number.is_negative() { number + capacity } else { number.clone() };
    let mut high_rails = Vec::with_capacity(word.digits.len());
    for rails in &word.digits {
        let digit = (&rest % rails.len()).to_usize()?;
        high_rails.push(rails[digit]);
        rest /= rails.len();
    }
    Some(high_rails)
}
