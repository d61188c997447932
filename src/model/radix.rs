//! The base in which text shows values.
//!
//! Like the level of the log, it is one setting for the whole process: values are put in words at many depths, and
//! the base bears on no result. Only the command line sets it.

use std::sync::OnceLock;

use num_bigint::BigInt;
use num_traits::Signed;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Radix {
    Binary,
    #[default]
    Decimal,
    Hexadecimal,
}

static CHOSEN: OnceLock<Radix> = OnceLock::new();

impl Radix {
    /// The first choice stands.
    pub fn choose(self) {
        _ = CHOSEN.set(self);
    }

    pub fn chosen() -> Self {
        CHOSEN.get().copied().unwrap_or_default()
    }
}

/// A value in the chosen base, as a program or a flag would spell it: `-12`, `-0xc` or `-0b1100`.
pub fn shown(value: &BigInt) -> String {
    let sign = if value.is_negative() { "-" } else { "" };
    match Radix::chosen() {
        Radix::Binary => format!("{sign}{:#b}", value.magnitude()),
        Radix::Decimal => value.to_string(),
        Radix::Hexadecimal => format!("{sign}{:#x}", value.magnitude()),
    }
}
