//! How the rails of a channel stand for its values.
//!
//! Every channel is a row of digits, each with one rail for each of its values, as in Verhoeff,
//! "Delay-insensitive codes: an overview" (1988). A dual-rail bit is a digit of two rails, and a channel without
//! data has one digit of one rail.

use std::fmt::{self, Display, Formatter};

use num_bigint::BigInt;

use super::circuit::Word;

/// The code of a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// `chan<W>`.
    DualRail(u32),
    /// `onehot<N, D>`. Neither number is 0.
    OneHot { radix: u32, digits: u32 },
}

impl Encoding {
    /// That of a declared channel, whose digits are all alike. Digits of two rails count as bits.
    pub fn of(word: &Word) -> Self {
        match (word.digits[0].len() as u32, word.digits.len() as u32) {
            (1, 1) => Self::DualRail(0),
            (2, width) => Self::DualRail(width),
            (radix, digits) => Self::OneHot { radix, digits },
        }
    }

    /// The number of rails in each digit.
    pub fn radix(self) -> u32 {
        match self {
            Self::DualRail(0) => 1,
            Self::DualRail(_) => 2,
            Self::OneHot { radix, .. } => radix,
        }
    }

    pub fn digits(self) -> u32 {
        match self {
            Self::DualRail(width) => width.max(1),
            Self::OneHot { digits, .. } => digits,
        }
    }

    /// The number of rails in all digits.
    pub fn rails(self) -> u32 {
        self.radix() * self.digits()
    }

    /// The bits of the largest value of one digit.
    pub fn digit_width(self) -> u32 {
        self.radix().next_power_of_two().trailing_zeros()
    }

    /// Whether each digit is a slice of the value's bits.
    pub fn is_sliced(self) -> bool {
        self.radix().is_power_of_two() || self.digits() == 1
    }

    /// How many different values it carries.
    pub fn capacity(self) -> BigInt {
        BigInt::from(self.radix()).pow(self.digits())
    }

    /// The bits of its largest value.
    pub fn width(self) -> u32 {
        if self.is_sliced() { self.digit_width() * self.digits() } else { self.capacity().bits() as u32 }
    }
}

impl Display for Encoding {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::DualRail(width) => write!(out, "chan<{width}>"),
            Self::OneHot { radix, digits: 1 } => write!(out, "onehot<{radix}>"),
            Self::OneHot { radix, digits } => write!(out, "onehot<{radix}, {digits}>"),
        }
    }
}
