//! Arrays as chains of stores and if-then-elses, which a read goes back through until it meets a symbol.
//!
//! This is McCarthy's read-over-write axiom, applied at once: an element of `store(a, i, v)` at `j` is `v` if
//! `i = j`, and else that of `a`. So no term but an array has a store within it. Reads are remembered, and each
//! costs at most the length of the chain.

use super::term::{Term, TermNode, Terms};
use crate::lang::program::{Binary, Type};

/// The element of `array` at `index`, as yet without a term.
#[derive(Clone, Copy)]
struct ArrayRead {
    array: Term,
    index: Term,
}

impl Terms {
    /// `array` with `value` at `index`.
    pub fn store(&mut self, array: Term, index: Term, value: Term) -> Term {
        self.intern(TermNode::Store(array, index, value))
    }

    /// The element of `array` at `index`. Once the terms are full it is a new unknown, which can only make a
    /// condition easier to satisfy.
    pub fn element(&mut self, array: Term, index: Term) -> Term {
        // A chain is as long as the program, so it is followed with a stack and not by recursion.
        let mut read = ArrayRead { array, index };
        let mut waiting = Vec::new();
        while !self.is_full() {
            match self.remembered(read.array, read.index).or_else(|_| self.read_one_step(read)) {
                Ok(element) => {
                    self.remember_element(read.array, read.index, element);
                    let Some(next) = waiting.pop() else { return element };
                    read = next;
                }
                Err(needed) => {
                    waiting.push(read);
                    read = needed;
                }
            }
        }
        let range = self.range(array);
        let ty = if range.is_signed() { Type::Signed(range.width()) } else { Type::Unsigned(range.width()) };
        self.fresh("element", ty, None)
    }

    /// The element if it has been read, and else the read that is needed.
    fn remembered(&self, array: Term, index: Term) -> Result<Term, ArrayRead> {
        self.known_element(array, index).ok_or(ArrayRead { array, index })
    }

    /// The element, or another read that has to be made first.
    fn read_one_step(&mut self, ArrayRead { array, index }: ArrayRead) -> Result<Term, ArrayRead> {
        let array = self.skip_other_stores(array, index);
        Ok(match (self.node(array), self.node(index)) {
            (&TermNode::Store(earlier, written, value), _) => {
                match self.compare(Binary::Equal, index, written) {
                    Term::TRUE => value,
                    is_same => self.choice(is_same, value, self.remembered(earlier, index)?),
                }
            }
            (&TermNode::IfThenElse(condition, then, otherwise), _) => {
                self.choice(condition, self.remembered(then, index)?, self.remembered(otherwise, index)?)
            }
            // The index that is not chosen may be out of range.
            (_, &TermNode::IfThenElse(condition, then, otherwise)) if !self.are_for_print => {
                self.choice(condition, self.remembered(array, then)?, self.remembered(array, otherwise)?)
            }
            _ => self.element_of_symbol(array, index),
        })
    }

    /// If `index` is a constant, the array as it was before its last stores at other constants.
    fn skip_other_stores(&self, mut array: Term, index: Term) -> Term {
        while let TermNode::Store(earlier, written, _) = *self.node(array)
            && written != index
            && self.value(written).is_some()
            && self.value(index).is_some()
        {
            array = earlier;
        }
        array
    }

    fn element_of_symbol(&mut self, array: Term, index: Term) -> Term {
        let (symbol, places) = self.reachable_elements(array, index);
        if places.is_empty() {
            return self.constant(0);
        }
        match &symbol.table {
            Some(table) if self.value(index).is_some() => self.constant(table[places.start].clone()),
            _ => self.intern(TermNode::Element(array, index)),
        }
    }
}
