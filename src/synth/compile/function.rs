//! Truth tables of up to three bits, and their dual-rail guards.

use smallvec::SmallVec;

use super::bit::Bit;
use crate::model::circuit::{Expr, NodeId};

const MOST_INPUTS: usize = 3;

/// A Boolean function of the places 0, 1 and 2: bit `row` is its value where place `i` is bit `i`
/// of `row`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table(u8);

/// The values of the three places in each row.
fn rows() -> impl Iterator<Item = [bool; 3]> {
    (0..8).map(|row| [row & 1 != 0, row & 2 != 0, row & 4 != 0])
}

impl Table {
    /// The value of place 0.
    pub const COPY: Self = Self(0b1010_1010);

    fn of(value: impl Fn([bool; 3]) -> bool) -> Self {
        Self(rows().enumerate().map(|(row, values)| u8::from(value(values)) << row).sum())
    }

    pub fn value(self, [a, b, c]: [bool; 3]) -> bool {
        self.0 >> (u8::from(a) | u8::from(b) << 1 | u8::from(c) << 2) & 1 == 1
    }

    /// The table that says that this one gives `value`.
    pub fn is(self, value: bool) -> Self {
        if value { self } else { Self(!self.0) }
    }

    /// The tables that are left with `place` false and true.
    fn cofactors(self, place: usize) -> [Self; 2] {
        let upper = [0b1010_1010, 0b1100_1100, 0b1111_0000][place];
        let distance = 1 << place;
        let low = self.0 & !upper;
        let high = self.0 & upper;
        [Self(low | low << distance), Self(high | high >> distance)]
    }

    fn depends_on(self, place: usize) -> bool {
        let [low, high] = self.cofactors(place);
        low != high
    }

    /// Whether the value is never known without `place`, as in an exclusive or.
    pub fn always_needs(self, place: usize) -> bool {
        let [low, high] = self.cofactors(place);
        low == high.is(false)
    }

    /// A short guard that turns true when the function does, as its operands' rails rise. The
    /// literal `NodeId(i).at(v)` stands for rail `v` of place `i`. Each path through the guard
    /// passes a place at most once, and passes all the `awaited` ones.
    pub fn guard(self, awaited: &[usize]) -> Expr {
        if let Some((&place, rest)) = awaited.split_first() {
            let [(no, low), (yes, high)] = self.branches(place, rest);
            return if low == high { (no | yes) & low } else { (yes & high) | (no & low) };
        }
        let expansions = (0..MOST_INPUTS).filter(|&place| self.depends_on(place)).map(|place| {
            let [(no, low), (yes, high)] = self.branches(place, &[]);
            match self.cofactors(place) {
                [Self(if_no), Self(if_yes)] if if_no & !if_yes == 0 => (yes & high) | low,
                [Self(if_no), Self(if_yes)] if if_yes & !if_no == 0 => (no & low) | high,
                _ => (yes & high) | (no & low),
            }
        });
        expansions.min_by_key(Expr::literal_count).unwrap_or(Expr::Constant(self.0 != 0))
    }

    fn branches(self, place: usize, awaited: &[usize]) -> [(Expr, Expr); 2] {
        let cofactors = self.cofactors(place);
        [false, true]
            .map(|rail| (NodeId(place as u32).at(rail).into(), cofactors[usize::from(rail)].guard(awaited)))
    }
}

/// A table over distinct nodes in rising order, on each of which it depends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Function {
    /// Padded with `Bit::FALSE`.
    inputs: [Bit; MOST_INPUTS],
    pub table: Table,
}

type Nodes = SmallVec<[Bit; 2 * MOST_INPUTS]>;

fn distinct_nodes(bits: impl Iterator<Item = Bit>) -> Nodes {
    let mut nodes: Nodes = bits.map(Bit::plain).filter(|&bit| bit != Bit::FALSE).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The values of `operands` where `nodes` have `values`, and all other nodes are false.
fn lookup(operands: &[Bit], nodes: &[Bit], values: [bool; 3]) -> [bool; 3] {
    let value = |bit: &Bit| {
        nodes.iter().position(|&node| node == bit.plain()).is_some_and(|place| values[place])
            != bit.is_negated()
    };
    [0, 1, 2].map(|place| operands.get(place).is_some_and(value))
}

impl Function {
    pub fn new(operands: &[Bit], value: impl Fn([bool; 3]) -> bool) -> Self {
        let nodes = distinct_nodes(operands.iter().copied());
        let wide = Table::of(|values| value(lookup(operands, &nodes, values)));
        let needed: Nodes = (0..nodes.len()).filter(|&i| wide.depends_on(i)).map(|i| nodes[i]).collect();
        Self {
            inputs: [0, 1, 2].map(|place| needed.get(place).copied().unwrap_or(Bit::FALSE)),
            table: Table::of(|values| wide.value(lookup(&nodes, &needed, values))),
        }
    }

    pub fn inputs(&self) -> &[Bit] {
        &self.inputs[..self.inputs.iter().take_while(|&&input| input != Bit::FALSE).count()]
    }

    pub fn value(&self, values: [bool; 3]) -> bool {
        self.table.value(values)
    }

    pub fn is(self, value: bool) -> Self {
        Self { table: self.table.is(value), ..self }
    }

    /// This function with `inner` in the place of an input, unless that has too many inputs.
    pub fn absorb(&self, input: Bit, inner: &Self) -> Option<Self> {
        let others = self.inputs().iter().filter(|&&other| other != input);
        let nodes = distinct_nodes(others.chain(inner.inputs()).copied());
        let place = self.inputs().iter().position(|&other| other == input)?;
        (nodes.len() <= MOST_INPUTS).then(|| {
            Self::new(&nodes, |values| {
                let mut outer = lookup(self.inputs(), &nodes, values);
                outer[place] = inner.value(lookup(inner.inputs(), &nodes, values));
                self.value(outer)
            })
        })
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
        for table in (0..=u8::MAX).map(Table) {
            for awaited in [&[][..], &[0], &[2], &[1, 2]] {
                let guard = table.guard(awaited);
                assert!(guard.height() <= MOST_INPUTS);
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
