//! Terms as gates. A term gets just the bits that its range needs, so its arithmetic is exact.

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::gates::{Bit, Gates};
use super::term::{Linear, Node, Term, Terms};
use super::words::Word;
use crate::lang::program::{Binary, LONGEST_SHIFT, Range};

#[derive(Default)]
pub struct Blaster {
    pub gates: Gates,
    words: FxHashMap<Term, Word>,
    /// The inputs for each element of an unknown array that has been read.
    elements: FxHashMap<(Term, usize), Word>,
}

impl Blaster {
    pub(super) fn within(bytes: usize) -> Self {
        Self { gates: Gates::within(bytes), ..Self::default() }
    }

    pub fn word(&mut self, terms: &Terms, root: Term) -> &Word {
        for term in terms.cone(&[root], |term| self.words.contains_key(&term)) {
            let word =
                if self.gates.is_full() { Word::unsigned(Vec::new()) } else { self.build(terms, term) };
            let word = Word::within(terms.range(term), |place| word.bit(place));
            self.words.insert(term, word);
        }
        &self.words[&root]
    }

    fn unknown(&mut self, range: &Range) -> Word {
        Word::within(range, |_| self.gates.input())
    }

    /// A word with the low bits of `term`, whose operands have their words.
    fn build(&mut self, terms: &Terms, term: Term) -> Word {
        let words = &self.words;
        let gates = &mut self.gates;
        let truth = |bit| Word::unsigned(vec![bit]);
        match terms.node(term) {
            Node::Constant(value) => Word::constant(value),
            Node::Symbol(_) | Node::Store(..) => self.unknown(terms.range(term)),
            Node::Sum(sum) => self.sum(terms, sum),
            Node::Product(factors) => {
                let start = (Word::constant(&1.into()), Range::new(1, 1));
                let product = factors.iter().fold(start, |(product, range), factor| {
                    let range = Range::of(Binary::Multiply, &range, terms.range(*factor));
                    (gates.multiply(&words[factor], &product, &range), range)
                });
                product.0
            }
            Node::Binary(operator, left, right) => {
                binary(gates, *operator, &words[left], &words[right], terms.range(term))
            }
            Node::Wrap(_, value) => words[value].clone(),
            Node::Bit(value, index, width) => {
                let shifted = gates.shift(&words[value], &words[index], false, 1);
                let within = gates.is_below(&words[index], *width);
                truth(gates.and(within, shifted.bit(0)))
            }
            Node::Choice(condition, one, other) => {
                gates.choose(words[condition].bit(0), &words[one], &words[other])
            }
            Node::Element(array, index) => self.element(terms, *array, *index),
            Node::AtLeast(subject, least) => truth(self.compare(terms, *subject, least, Gates::at_least)),
            Node::Equal(subject, wanted) => truth(self.compare(terms, *subject, wanted, Gates::equal)),
            Node::Not(inner) => truth(!words[inner].bit(0)),
            Node::All(parts) => truth(gates.all(parts.iter().map(|part| words[part].bit(0)))),
        }
    }

    fn sum(&mut self, terms: &Terms, sum: &Linear) -> Word {
        let range = terms.linear_range(sum);
        let constant = Word::constant(&sum.constant);
        let mut total = vec![Bit::LOW; range.width() as usize];
        let (added, subtracted): (Vec<_>, Vec<_>) =
            sum.parts.iter().partition(|(_, factor)| factor.is_positive());
        for (part, factor) in added.into_iter().chain(subtracted) {
            let word = &self.words[part];
            let subtract = factor.is_negative();
            for shift in (0..factor.bits()).filter(|&shift| factor.magnitude().bit(shift)) {
                let addend = |place| word.bit(place).inverted_if(subtract);
                self.gates.accumulate(&mut total, shift as usize, addend, Bit::LOW.inverted_if(subtract));
            }
        }
        self.gates.accumulate(&mut total, 0, |place| constant.bit(place), Bit::LOW);
        Word::within(&range, |place| total[place])
    }

    /// Compares the two sides directly, which a SAT solver follows better than a difference.
    fn compare(
        &mut self,
        terms: &Terms,
        subject: Term,
        with: &BigInt,
        relation: fn(&mut Gates, &Word, &Word) -> Bit,
    ) -> Bit {
        let [left, right] =
            Linear { constant: -with, ..terms.linear(subject) }.sides().map(|side| self.sum(terms, &side));
        relation(&mut self.gates, &left, &right)
    }

    fn element(&mut self, terms: &Terms, array: Term, index: Term) -> Word {
        let (symbol, places) = terms.reach(array, index);
        let mut picked = Word::unsigned(Vec::new());
        for place in places {
            if self.gates.is_full() {
                break;
            }
            let element = match (&symbol.table, self.elements.get(&(array, place))) {
                (Some(table), _) => Word::constant(&table[place].into()),
                (None, Some(known)) => known.clone(),
                (None, None) => {
                    let inputs = self.unknown(terms.range(array));
                    self.elements.entry((array, place)).or_insert(inputs).clone()
                }
            };
            let is_here = self.gates.equal(&self.words[&index], &Word::constant(&place.into()));
            picked = self.gates.choose(is_here, &element, &picked);
        }
        picked
    }
}

fn binary(gates: &mut Gates, operator: Binary, left: &Word, right: &Word, range: &Range) -> Word {
    match operator {
        Binary::Divide | Binary::Remainder => {
            let [quotient, remainder] = gates.divide(left, right);
            if operator == Binary::Divide { quotient } else { remainder }
        }
        Binary::ShiftLeft | Binary::ShiftRight => {
            let shifted = gates.shift(left, right, operator == Binary::ShiftLeft, range.width() as usize);
            let within = gates.is_below(right, LONGEST_SHIFT + 1);
            gates.zero_unless(within, &shifted)
        }
        Binary::And => gates.bitwise(left, right, Gates::and),
        Binary::Or => gates.bitwise(left, right, Gates::or),
        Binary::Xor => gates.bitwise(left, right, Gates::xor),
        _ => unreachable!("{operator:?} has a normal form"),
    }
}
