//! Whether two words are equal, by rewriting their difference from the outputs backward.
//!
//! **Idea.** The difference of two words of n bits is a polynomial in their bits, modulo 2ⁿ. The newest gate in it is
//! replaced by a polynomial in its inputs, until only free inputs are left. The two outputs of an adder cancel to the sum
//! of its inputs, so for adders and multipliers of any shape the polynomial stays small (Ciesielski, Yu, Brown, Liu and
//! Rossi, "Verification of gate-level arithmetic circuits by function extraction", 2015).
//!
//! **Soundness.** Each replacement keeps the value for all inputs, so a polynomial that ends as 0 is 0 for all.
//!
//! **Cost.** Other logic can make it exponential, so it gives up at a bound on the terms.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use smallvec::{SmallVec, smallvec};

use crate::model::budget::Budget;
use crate::model::logic::{Bit, GateGraph};

/// The terms that the polynomial may have at once, and that may be made in all.
const MOST_TERMS: usize = 200_000;
const MOST_WORK: usize = 10_000_000;

/// A product of gates, newest first. So the products with the newest gate of all are the greatest.
type Monomial = SmallVec<[u32; 6]>;

struct Polynomial {
    terms: BTreeMap<Monomial, u128>,
    /// The bits of a coefficient that count.
    mask: u128,
}

impl Polynomial {
    fn add(&mut self, monomial: Monomial, coefficient: u128) {
        match self.terms.entry(monomial) {
            Entry::Vacant(entry) if coefficient & self.mask != 0 => _ = entry.insert(coefficient & self.mask),
            Entry::Vacant(_) => {}
            Entry::Occupied(mut entry) => match entry.get().wrapping_add(coefficient) & self.mask {
                0 => _ = entry.remove(),
                sum => _ = entry.insert(sum),
            },
        }
    }

    fn add_word(&mut self, word: &[Bit], sign: u128) {
        for (place, bit) in word.iter().enumerate() {
            let weight = sign << place;
            self.add(Monomial::new(), if bit.is_negated() { weight } else { 0 });
            self.add(
                smallvec![bit.node() as u32],
                if bit.is_negated() { weight.wrapping_neg() } else { weight },
            );
        }
    }
}

/// False means only that it is not shown.
pub fn are_equal(gates: &GateGraph, [one, other]: &[Vec<Bit>; 2], budget: &Budget) -> bool {
    let Some(spare) = (u128::BITS as usize).checked_sub(one.len()) else { return false };
    let mut difference = Polynomial { terms: BTreeMap::new(), mask: u128::MAX >> spare };
    difference.add_word(one, 1);
    difference.add_word(other, u128::MAX);
    let mut work = 0;
    for gate in gates.cone(&[&one[..], other].concat()).into_iter().rev() {
        let node = gate.node() as u32;
        let with_gate = difference.terms.split_off(&Monomial::from_slice(&[node]));
        let Some(expansion) = expansion(gates, gate) else {
            // Free inputs come before all gates in a sweep, so nothing is left that could cancel these terms.
            if with_gate.is_empty() {
                continue;
            }
            return false;
        };
        work += with_gate.len() * expansion.len();
        if work > MOST_WORK || difference.terms.len() + with_gate.len() > MOST_TERMS || budget.spent() {
            return false;
        }
        for (monomial, coefficient) in with_gate {
            for (factors, factor) in &expansion {
                let mut product: Monomial = monomial[1..].iter().chain(factors).copied().collect();
                product.sort_unstable_by(|one, other| other.cmp(one));
                product.dedup();
                difference.add(product, coefficient.wrapping_mul(*factor));
            }
        }
    }
    difference.terms.is_empty()
}

/// A gate as a polynomial in the nodes that it reads, by the Möbius transform of its truth table.
fn expansion(gates: &GateGraph, bit: Bit) -> Option<Vec<(Monomial, u128)>> {
    const VARIABLES: [u64; 3] = [0xaa, 0xcc, 0xf0];
    let gate = gates.gate(bit.node());
    let inputs: Vec<_> = gate.inputs().iter().map(|input| input.node()).collect();
    if inputs.is_empty() && bit != Bit::FALSE {
        return None;
    }
    let table =
        gate.evaluate(|node| VARIABLES[inputs.iter().position(|&input| input == node).expect("it is read")]);
    let mut factors: Vec<_> = (0..1 << inputs.len()).map(|row| u128::from(table >> row & 1)).collect();
    for place in 0..inputs.len() {
        for row in (0..factors.len()).filter(|row| row >> place & 1 == 1) {
            factors[row] = factors[row].wrapping_sub(factors[row ^ 1 << place]);
        }
    }
    let monomial = |row: usize| {
        (0..inputs.len()).filter(|place| row >> place & 1 == 1).map(|place| inputs[place] as u32).collect()
    };
    Some(
        factors
            .into_iter()
            .enumerate()
            .filter(|&(_, factor)| factor != 0)
            .map(|(row, factor)| (monomial(row), factor))
            .collect(),
    )
}
