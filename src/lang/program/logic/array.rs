//! Arrays as chains of stores and choices, which a read goes back through until it meets a symbol.

use super::term::{Node, Term, Terms};
use crate::lang::program::{Binary, Type};

/// An array and an index.
type Read = (Term, Term);

impl Terms {
    pub fn store(&mut self, array: Term, index: Term, value: Term) -> Term {
        self.intern(Node::Store(array, index, value))
    }

    /// A chain is as long as the program, so it is followed without recursion.
    pub fn element(&mut self, array: Term, index: Term) -> Term {
        let mut read = (array, index);
        let mut waiting = Vec::new();
        while !self.is_full() {
            match self.known(read).or_else(|_| self.read(read)) {
                Ok(element) => {
                    self.note_element(read.0, read.1, element);
                    let Some(next) = waiting.pop() else { return element };
                    read = next;
                }
                Err(needed) => waiting.push(std::mem::replace(&mut read, needed)),
            }
        }
        let range = self.range(array);
        let ty = if range.is_signed() { Type::Signed(range.width()) } else { Type::Unsigned(range.width()) };
        self.fresh("element", ty, None)
    }

    fn known(&self, read: Read) -> Result<Term, Read> {
        self.known_element(read.0, read.1).ok_or(read)
    }

    /// The element, or another read that has to be made first.
    fn read(&mut self, (array, index): Read) -> Result<Term, Read> {
        let array = self.before_other_stores(array, index);
        Ok(match (self.node(array), self.node(index)) {
            (&Node::Store(earlier, written, value), _) => match self.compare(Binary::Equal, index, written) {
                Term::TRUE => value,
                is_same => self.choice(is_same, value, self.known((earlier, index))?),
            },
            (&Node::Choice(condition, one, other), _) => {
                self.choice(condition, self.known((one, index))?, self.known((other, index))?)
            }
            (_, &Node::Choice(condition, one, other)) => {
                self.choice(condition, self.known((array, one))?, self.known((array, other))?)
            }
            _ => self.of_symbol(array, index),
        })
    }

    /// The array before its last stores at other constants, if `index` is one.
    fn before_other_stores(&self, mut array: Term, index: Term) -> Term {
        while let Node::Store(earlier, written, _) = *self.node(array)
            && written != index
            && self.value(written).and(self.value(index)).is_some()
        {
            array = earlier;
        }
        array
    }

    fn of_symbol(&mut self, array: Term, index: Term) -> Term {
        let (symbol, places) = self.reach(array, index);
        match &symbol.table {
            _ if places.is_empty() => Term::FALSE,
            Some(table) if self.value(index).is_some() => self.constant(table[places.start]),
            _ => self.intern(Node::Element(array, index)),
        }
    }
}
