//! Truth tables of up to three bits, and their dual-rail guards.

use smallvec::SmallVec;

use crate::model::circuit::{Expr, NodeId};
use crate::model::logic::Bit;

const MAX_INPUTS: usize = 3;

/// A Boolean function of three inputs, which are at the *places* 0, 1 and 2. Bit `row` of the byte is its value
/// where the input at place `i` is bit `i` of `row`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TruthTable(u8);

/// The values of the three places in each row.
fn rows() -> impl Iterator<Item = [bool; 3]> {
    (0..8).map(|row| [row & 1 != 0, row & 2 != 0, row & 4 != 0])
}

impl TruthTable {
    /// The value of place 0.
    pub const COPY: Self = Self(0b1010_1010);

    fn of(value: impl Fn([bool; 3]) -> bool) -> Self {
        Self(rows().enumerate().map(|(row, values)| u8::from(value(values)) << row).sum())
    }

    pub fn value(self, [a, b, c]: [bool; 3]) -> bool {
        self.0 >> (u8::from(a) | u8::from(b) << 1 | u8::from(c) << 2) & 1 == 1
    }

    /// The table that is true where this one gives `value`.
    pub fn is(self, value: bool) -> Self {
        if value { self } else { Self(!self.0) }
    }

    /// The tables that are left with `place` false and true.
    pub fn cofactors(self, place: usize) -> [Self; 2] {
        // The rows in which the place is true. Each is `distance` after the row that differs only in that place.
        let upper = [0b1010_1010, 0b1100_1100, 0b1111_0000][place];
        let distance = 1 << place;
        let low = self.0 & !upper;
        let high = self.0 & upper;
        [Self(low | low << distance), Self(high | high >> distance)]
    }

    pub fn depends_on(self, place: usize) -> bool {
        let [low, high] = self.cofactors(place);
        low != high
    }

    /// Whether the value is never known without `place`, as in an exclusive or.
    pub fn always_needs(self, place: usize) -> bool {
        let [low, high] = self.cofactors(place);
        low == high.is(false)
    }

    /// A short guard that turns true when the function does, as the rails of its inputs rise. The literal
    /// `NodeId(i).at(v)` stands for rail `v` of place `i`. Each path through the guard passes a place at most
    /// once, and passes all the `awaited` ones.
    ///
    /// It is Shannon's expansion: first on the awaited places, and then in the order that takes fewest literals.
    pub fn guard(self, awaited: &[usize]) -> Expr {
        if let Some((&place, rest)) = awaited.split_first() {
            let [false_rail, true_rail] = rails(place);
            let [if_false, if_true] = self.cofactors(place).map(|cofactor| cofactor.guard(rest));
            return if if_false == if_true {
                (false_rail | true_rail) & if_false
            } else {
                (true_rail & if_true) | (false_rail & if_false)
            };
        }
        let places = (0..MAX_INPUTS).filter(|&place| self.depends_on(place));
        let shortest = places.map(|place| self.expanded_on(place)).min_by_key(Expr::literal_count);
        shortest.unwrap_or(Expr::Constant(self.0 != 0))
    }

    /// A guard that tests `place` first. Where the function is unate in it, one of its rails is not needed.
    fn expanded_on(self, place: usize) -> Expr {
        let [false_rail, true_rail] = rails(place);
        let [low, high] = self.cofactors(place);
        let if_false = low.guard(&[]);
        let if_true = high.guard(&[]);
        if low.implies(high) {
            (true_rail & if_true) | if_false
        } else if high.implies(low) {
            (false_rail & if_false) | if_true
        } else {
            (true_rail & if_true) | (false_rail & if_false)
        }
    }

    fn implies(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

/// The false and the true rail of a place, as [`TruthTable::guard`] writes them.
fn rails(place: usize) -> [Expr; 2] {
    [false, true].map(|rail| NodeId(place as u32).at(rail).into())
}

/// A gate in normal form: its inputs are distinct nodes in rising order, none negated or constant, and its table
/// depends on each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GateFunction {
    /// Padded with `Bit::FALSE`.
    inputs: [Bit; MAX_INPUTS],
    pub table: TruthTable,
}

type Nodes = SmallVec<[Bit; 2 * MAX_INPUTS]>;

/// The nodes of `bits` in rising order, without the constant.
fn distinct_nodes(bits: impl Iterator<Item = Bit>) -> Nodes {
    let mut nodes: Nodes = bits.map(Bit::plain).filter(|&bit| bit != Bit::FALSE).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The values of `operands` where `nodes` have `values`, and all other nodes are false.
fn operand_values(operands: &[Bit], nodes: &[Bit], values: [bool; 3]) -> [bool; 3] {
    let mut result = [false; 3];
    for (value, operand) in result.iter_mut().zip(operands) {
        let place = nodes.iter().position(|&node| node == operand.plain());
        *value = place.is_some_and(|place| values[place]) != operand.is_negated();
    }
    result
}

impl GateFunction {
    /// The normal form of `value` applied to `operands`. It is given `false` for those that are missing.
    pub fn new(operands: &[Bit], value: impl Fn([bool; 3]) -> bool) -> Self {
        debug_assert!(operands.len() <= MAX_INPUTS, "a gate has at most three inputs");
        let nodes = distinct_nodes(operands.iter().copied());
        let over_all_nodes = TruthTable::of(|values| value(operand_values(operands, &nodes, values)));
        let needed: Nodes =
            (0..nodes.len()).filter(|&i| over_all_nodes.depends_on(i)).map(|i| nodes[i]).collect();
        Self {
            inputs: [0, 1, 2].map(|place| needed.get(place).copied().unwrap_or(Bit::FALSE)),
            table: TruthTable::of(|values| over_all_nodes.value(operand_values(&nodes, &needed, values))),
        }
    }

    pub fn inputs(&self) -> &[Bit] {
        let count = self.inputs.iter().take_while(|&&input| input != Bit::FALSE).count();
        &self.inputs[..count]
    }

    pub fn value(&self, values: [bool; 3]) -> bool {
        self.table.value(values)
    }

    /// The function that is true where this one gives `value`.
    pub fn is(self, value: bool) -> Self {
        Self { table: self.table.is(value), ..self }
    }

    /// This function with `inner` in the place of an input, unless that has too many inputs.
    pub fn absorb(&self, input: Bit, inner: &Self) -> Option<Self> {
        let others = self.inputs().iter().filter(|&&other| other != input);
        let nodes = distinct_nodes(others.chain(inner.inputs()).copied());
        let place = self.inputs().iter().position(|&other| other == input)?;
        if nodes.len() > MAX_INPUTS {
            return None;
        }
        Some(Self::new(&nodes, |values| {
            let mut outer = operand_values(self.inputs(), &nodes, values);
            outer[place] = inner.value(operand_values(inner.inputs(), &nodes, values));
            self.value(outer)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether `guard` holds when just the places in `valid` have raised a rail.
    fn holds(guard: &Expr, values: [bool; 3], valid: [bool; 3]) -> bool {
        let rail = |place: usize, level| Expr::Constant(valid[place] && values[place] == level);
        guard.substitute(&mut |literal| rail(literal.node().index(), literal.level())) == Expr::Constant(true)
    }

    #[test]
    fn every_guard_is_right_and_waits_for_what_it_must() {
        for table in (0..=u8::MAX).map(TruthTable) {
            for awaited in [&[][..], &[0], &[2], &[1, 2]] {
                let guard = table.guard(awaited);
                assert!(guard.height() <= MAX_INPUTS);
                for values in rows() {
                    assert_eq!(holds(&guard, values, [true; 3]), table.value(values));
                    for valid in rows().filter(|&valid| holds(&guard, values, valid)) {
                        assert!(awaited.iter().all(|&place| valid[place]));
                    }
                }
            }
        }
    }
}
