//! How large a program may get before it is refused.

use crate::program::Expr;

/// The most elements, terms and start states, unless `--max-size` allows more.
const DEFAULT_SIZE: usize = 1 << 20;
/// Beyond this, the 32-bit numbers of terms would not do.
const LARGEST_SIZE: usize = 1 << 31;
/// A value may have one bit for this much of the size.
const SIZE_TO_A_BIT: usize = 64;
/// A term counts once more for each such width, as its range takes that much more memory.
const BITS_TO_A_TERM: usize = 512;

/// The allowance of one program.
#[derive(Clone, Copy)]
pub struct Room(usize);

impl Room {
    /// A lower `--max-size` is meant for the circuit, and changes nothing here.
    pub fn new(max_size: Option<u64>) -> Self {
        Self(max_size.unwrap_or(0).clamp(DEFAULT_SIZE as u64, LARGEST_SIZE as u64) as usize)
    }

    /// The most elements of all variables, terms that quantifiers and chains add, and starts to try.
    pub fn size(self) -> usize {
        self.0
    }

    /// The most bits that a value within an expression may need.
    pub(super) fn widest_value(self) -> usize {
        self.0 / SIZE_TO_A_BIT
    }

    /// What one node of an expression counts for.
    pub(super) fn weight(node: &Expr) -> usize {
        1 + node.range.width() as usize / BITS_TO_A_TERM
    }

    /// How to get more.
    pub fn advice(self) -> String {
        format!("`--max-size`, which is {} for programs, allows more", self.0)
    }
}
