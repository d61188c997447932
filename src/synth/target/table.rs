//! Truth tables of up to six inputs.

use crate::engines::petri::code::SignalSet;
use crate::model::circuit::Expr;
use crate::synth::handshake::cover::Cube;
use crate::synth::handshake::factor::factor;

pub const MAX_INPUTS: usize = 6;

/// A Boolean function. Bit `row` of `rows` is its value where each input `i` is bit `i` of `row`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    pub inputs: usize,
    pub rows: u64,
}

/// Bit `place` of `row`.
pub fn bit(row: usize, place: usize) -> bool {
    row >> place & 1 == 1
}

/// The row whose bits are these, the lowest first.
pub fn row_of(bits: impl Iterator<Item = bool>) -> usize {
    bits.enumerate().map(|(place, bit)| usize::from(bit) << place).sum()
}

impl Table {
    pub fn of(inputs: usize, value: impl Fn(usize) -> bool) -> Self {
        assert!(inputs <= MAX_INPUTS, "a table has at most 64 rows");
        Self { inputs, rows: (0..1 << inputs).map(|row| u64::from(value(row)) << row).sum() }
    }

    /// A function of some `variables` over just those that it depends on, and which those are. Nothing if there
    /// are too many.
    pub fn narrowed(variables: usize, value: impl Fn(usize) -> bool) -> Option<(Self, Vec<usize>)> {
        let values: Vec<_> = (0..1 << variables).map(value).collect();
        let matters = |&place: &usize| (0..values.len()).any(|row| values[row] != values[row ^ 1 << place]);
        let kept: Vec<_> = (0..variables).filter(matters).collect();
        let spread = |row| -> usize {
            kept.iter().enumerate().map(|(input, place)| usize::from(bit(row, input)) << place).sum()
        };
        let table = (kept.len() <= MAX_INPUTS).then(|| Self::of(kept.len(), |row| values[spread(row)]))?;
        Some((table, kept))
    }

    pub fn value(self, row: usize) -> bool {
        self.rows >> row & 1 == 1
    }

    /// The function of so many `variables` that results when each input is wired to the one in `wiring`.
    pub fn wired(self, wiring: &[usize], variables: usize) -> Self {
        Self::of(variables, |row| self.value(row_of(wiring.iter().map(|&variable| bit(row, variable)))))
    }

    /// The function with one input held at `level`.
    pub fn with(self, input: usize, level: bool) -> Self {
        Self::of(self.inputs, |row| self.value(row & !(1 << input) | usize::from(level) << input))
    }

    /// Whether the value only rises with `input`, or only falls; nothing if it does both.
    pub fn sense(self, input: usize) -> Option<bool> {
        let [low, high] = [false, true].map(|level| self.with(input, level).rows);
        [(low & !high, true), (high & !low, false)].into_iter().find(|test| test.0 == 0).map(|test| test.1)
    }

    pub fn is_unate(self) -> bool {
        (0..self.inputs).all(|input| self.sense(input).is_some())
    }

    /// A guard over the inputs that holds where the value is `level`.
    ///
    /// It has every prime implicant, so it is known as soon as the known inputs decide it, as during reset.
    pub fn guard(self, level: bool) -> Expr {
        let rows = 0..1_usize << self.inputs;
        let implies = |read: usize, code: usize| {
            rows.clone().all(|row| (row ^ code) & read != 0 || self.value(row) == level)
        };
        let mut primes = Vec::new();
        for read in rows.clone() {
            for code in rows.clone().filter(|code| code & !read == 0 && implies(read, *code)) {
                if !(0..self.inputs).any(|input| bit(read, input) && implies(read ^ 1 << input, code)) {
                    primes.push(Cube::of(read as SignalSet, code as SignalSet));
                }
            }
        }
        factor(&primes)
    }
}
