//! The limits on input: one value, from which every bound on size follows.
//!
//! Input beyond a limit is refused at once, as building it would exhaust the machine. The time and the memory
//! of a search are another matter, and are its [`Budget`](super::budget::Budget).

use crate::model::source::{Code, Diagnostic};
use crate::model::text::grouped;

/// How large and how deep an input may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most items of any one kind that an input may expand to: rules, wires, instances, gates, or the
    /// elements and terms of a program. Costlier things are bounded by a fixed fraction of it.
    pub size: u64,
    /// How deeply guards, expressions and statements may nest. It sizes the stacks of
    /// [threads](super::threads), and recursive code asks its own thread.
    pub depth: usize,
    /// The most bytes in one file.
    pub input: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl Limits {
    /// A bracket and an operator are a level each, so `(a + (a + …` fits 10,000 times in this depth.
    pub const DEFAULT: Self = Self { size: 1 << 25, depth: 25_000, input: 1 << 30 };

    /// Places in a file, and nodes in a guard, are counted in 32 bits.
    pub const LARGEST_INPUT: usize = 2 << 30;

    /// Beyond this, a circuit's 32-bit indices would overflow.
    const LARGEST_CIRCUIT: u64 = 1 << 27;

    /// The defaults, but for the size.
    pub const fn with_size(size: u64) -> Self {
        Self { size, ..Self::DEFAULT }
    }

    pub fn file_bytes(self) -> usize {
        self.input.min(Self::LARGEST_INPUT)
    }

    /// The most rules, wires or instances in a circuit.
    pub fn circuit_size(self) -> u64 {
        self.size.min(Self::LARGEST_CIRCUIT)
    }

    /// The most gates that all processes may compile to. The compiler numbers them in 31 bits.
    pub fn gates(self) -> usize {
        self.size.min(1 << 30) as usize
    }

    /// The most elements, terms or start states of a program. Terms are numbered in 32 bits. A low size is
    /// meant for the circuit, so it leaves a program this much.
    pub fn program_size(self) -> usize {
        self.size.clamp(1 << 20, 1 << 31) as usize
    }

    /// The most bits that a value within an expression may need.
    pub fn value_bits(self) -> usize {
        self.program_size() / 64
    }

    /// How to allow a larger program.
    pub fn program_advice(self) -> String {
        format!("`--max-size`, which is {} for programs, allows more", self.program_size())
    }

    /// A bound that is `usual` by default, and that rises in step with a larger size.
    pub fn scaled(self, usual: u64) -> u64 {
        let size = self.size.max(Self::DEFAULT.size);
        let scaled = u128::from(usual) * u128::from(size) / u128::from(Self::DEFAULT.size);
        scaled.try_into().unwrap_or(u64::MAX)
    }

    /// The flag that doubles every [scaled](Self::scaled) bound.
    pub fn doubling(self) -> String {
        format!("--max-size {}", self.size.max(Self::DEFAULT.size).saturating_mul(2))
    }

    /// Refuses more rules, wires or instances than a circuit may have.
    pub fn count(self, count: u64, noun: &str) -> Result<(), Diagnostic> {
        self.within(count, self.circuit_size(), noun)
    }

    /// Refuses a part of a circuit that has more than `most` of something.
    pub fn within(self, count: u64, most: u64, noun: &str) -> Result<(), Diagnostic> {
        if count <= most {
            return Ok(());
        }
        let hint = if self.size < Self::LARGEST_CIRCUIT {
            format!("if that is meant, raise `--max-size`, which is {}", self.size)
        } else {
            "`--max-size` can go no higher, as a circuit is indexed in 32 bits".into()
        };
        let message = format!("this makes more than {} {noun}", grouped(most));
        Err(Diagnostic::error(Code::TooLarge, message).hint(hint))
    }
}
