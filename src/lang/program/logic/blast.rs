//! Bit-blasting: terms as gates.
//!
//! A term gets just the bits that its range needs, so its arithmetic is exact. Each term is built once, from the
//! vectors of its operands. An element at an unknown index costs a comparison and a multiplexer for each element
//! that the index can reach.

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::term::{LinearSum, Term, TermNode, Terms};
use crate::lang::program::{Binary, Range};
use crate::model::logic::{Bit, BitVector, GateGraph};

/// The gates of all the terms that have been asked for.
#[derive(Default)]
pub struct Blaster {
    pub gates: GateGraph,
    words: FxHashMap<Term, BitVector>,
    /// The free inputs for each element of an unknown array that has been read, by the array and the place.
    elements: FxHashMap<(Term, usize), BitVector>,
}

impl Blaster {
    /// One whose gates may take about so many bytes.
    pub(super) fn within(bytes: usize) -> Self {
        Self { gates: GateGraph::within(bytes), ..Self::default() }
    }

    /// The bits of `root`. They mean nothing once the gates are [full](GateGraph::is_full).
    pub fn word(&mut self, terms: &Terms, root: Term) -> &BitVector {
        for term in terms.cone_until(&[root], |term| self.words.contains_key(&term)) {
            let word = if self.gates.is_full() { BitVector::ZERO } else { self.build(terms, term) };
            let range = terms.range(term);
            self.words.insert(term, BitVector::new(word.low_bits(range.width() as usize), range.is_signed()));
        }
        &self.words[&root]
    }

    /// Free inputs for a value in `range`.
    fn unknown(&mut self, range: &Range) -> BitVector {
        BitVector::new((0..range.width()).map(|_| self.gates.input()).collect(), range.is_signed())
    }

    /// A vector that is right in the bits that the range of `term` needs. The operands have their vectors.
    fn build(&mut self, terms: &Terms, term: Term) -> BitVector {
        let words = &self.words;
        let gates = &mut self.gates;
        let truth = |bit| BitVector::unsigned(vec![bit]);
        match terms.node(term) {
            TermNode::Constant(value) => BitVector::constant(value),
            // An array has no bits that anything reads: an element is taken from the term of the array.
            TermNode::Symbol(_) | TermNode::Store(..) => self.unknown(terms.range(term)),
            TermNode::Sum(sum) => self.sum(terms, sum),
            TermNode::Product(factors) => self.product(terms, factors),
            TermNode::Binary(operator, left, right) => {
                blast_binary(gates, *operator, &words[left], &words[right], terms.range(term))
            }
            // The caller keeps only the bits of the type, and that is the wrap.
            TermNode::Wrap(_, value) => words[value].clone(),
            TermNode::Bit(value, index, width) => {
                let shifted = gates.shift_right(&words[value], &words[index], *width - 1);
                let is_in_range = gates.is_below(&words[index], *width);
                truth(gates.and(is_in_range, shifted.bit(0)))
            }
            TermNode::IfThenElse(condition, then, otherwise) => {
                gates.choose(words[condition].bit(0), &words[then], &words[otherwise])
            }
            TermNode::Element(array, index) => self.element(terms, *array, *index),
            TermNode::AtLeast(value, least) => truth(self.compare(terms, *value, least, GateGraph::at_least)),
            TermNode::Equal(value, wanted) => truth(self.compare(terms, *value, wanted, GateGraph::equal)),
            TermNode::Not(inner) => truth(!words[inner].bit(0)),
            TermNode::All(parts) => truth(gates.all(parts.iter().map(|part| words[part].bit(0)))),
        }
    }

    /// Each part is added or subtracted once for each bit that is set in its coefficient.
    fn sum(&mut self, terms: &Terms, sum: &LinearSum) -> BitVector {
        let range = terms.linear_range(sum);
        let mut total = vec![Bit::FALSE; range.width() as usize];
        let (added, subtracted): (Vec<_>, Vec<_>) =
            sum.parts.iter().partition(|(_, factor)| factor.is_positive());
        for (part, factor) in added.into_iter().chain(subtracted) {
            let word = &self.words[part];
            let subtract = factor.is_negative();
            for shift in (0..factor.bits()).filter(|&shift| factor.magnitude().bit(shift)) {
                let addend = |place| word.bit(place).negated_if(subtract);
                self.gates.accumulate(&mut total, shift as usize, addend, subtract.into());
            }
        }
        let constant = BitVector::constant(&sum.constant);
        self.gates.accumulate(&mut total, 0, |place| constant.bit(place), Bit::FALSE);
        BitVector::new(total, range.is_signed())
    }

    fn product(&mut self, terms: &Terms, factors: &[Term]) -> BitVector {
        let mut product = BitVector::constant(&1.into());
        let mut range = Range::new(1, 1);
        for factor in factors {
            range = Range::of(Binary::Multiply, &range, terms.range(*factor));
            let bits = self.gates.multiply(&self.words[factor], &product, range.width() as usize);
            product = BitVector::new(bits, range.is_signed());
        }
        product
    }

    /// Compares `x - y` with 0 as `x` with `y`, which a SAT solver follows better than a difference.
    fn compare(
        &mut self,
        terms: &Terms,
        value: Term,
        constant: &BigInt,
        relation: fn(&mut GateGraph, &BitVector, &BitVector) -> Bit,
    ) -> Bit {
        let [left, right] = terms.sides_of_comparison(value, constant).map(|side| self.sum(terms, &side));
        relation(&mut self.gates, &left, &right)
    }

    /// The element at `index`, or 0 if there is none.
    fn element(&mut self, terms: &Terms, array: Term, index: Term) -> BitVector {
        let (symbol, places) = terms.reachable_elements(array, index);
        let mut picked = BitVector::ZERO;
        for place in places {
            if self.gates.is_full() {
                break;
            }
            let element = match &symbol.table {
                Some(table) => BitVector::constant(&table[place]),
                None => self.unknown_element(terms, array, place),
            };
            let is_here = self.gates.equal(&self.words[&index], &BitVector::constant(&place.into()));
            picked = self.gates.choose(is_here, &element, &picked);
        }
        picked
    }

    /// Every read of one element gets the same inputs.
    fn unknown_element(&mut self, terms: &Terms, array: Term, place: usize) -> BitVector {
        if let Some(known) = self.elements.get(&(array, place)) {
            return known.clone();
        }
        let inputs = self.unknown(terms.range(array));
        self.elements.insert((array, place), inputs.clone());
        inputs
    }
}

/// A quotient, a remainder, a shift or a bitwise operator. `range` is that of the result.
pub fn blast_binary(
    gates: &mut GateGraph,
    operator: Binary,
    left: &BitVector,
    right: &BitVector,
    range: &Range,
) -> BitVector {
    match operator {
        Binary::Divide | Binary::Remainder => {
            let [quotient, remainder] = gates.divide(left, right);
            if operator == Binary::Divide { quotient } else { remainder }
        }
        Binary::ShiftLeft(longest) | Binary::ShiftRight(longest) => {
            let shifted = if matches!(operator, Binary::ShiftLeft(_)) {
                gates.shift_left(left, right, longest, range.width() as usize)
            } else {
                gates.shift_right(left, right, longest)
            };
            let is_in_range = gates.is_below(right, longest + 1);
            gates.zero_unless(is_in_range, &shifted)
        }
        Binary::And => gates.bitwise(left, right, GateGraph::and),
        Binary::Or => gates.bitwise(left, right, GateGraph::or),
        Binary::Xor => gates.bitwise(left, right, GateGraph::xor),
        _ => unreachable!("{operator:?} has a normal form"),
    }
}
