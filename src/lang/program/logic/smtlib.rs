//! Conditions in SMT-LIB 2, in the logic of bit vectors, for another solver to check.
//!
//! Each term is a signed vector just wide enough for its range, or a `Bool`. Nothing is shared with the gates.

use std::fmt::Write;

use num_bigint::BigInt;
use num_traits::{Euclid, One};

use super::term::{Node, Symbol, Term, Terms};
use crate::lang::program::{Binary, LONGEST_SHIFT, Range};

/// A condition that should be unsatisfiable, and what that would show.
pub struct Query {
    pub title: String,
    pub condition: Term,
}

/// Queries, with the terms that they are made of.
#[derive(Default)]
pub struct Transcript {
    pub terms: Terms,
    pub queries: Vec<Query>,
}

impl Transcript {
    /// Commands that check each query in turn, and leave the solver as they found it.
    pub fn smtlib(&self) -> String {
        self.terms.smtlib(&self.queries)
    }
}

fn literal(value: &BigInt, width: u32) -> String {
    format!("(_ bv{} {width})", value.rem_euclid(&(BigInt::one() << width)))
}

/// `text`, of `from` bits, as `to` bits.
fn resized(text: String, from: u32, to: u32) -> String {
    match to.cmp(&from) {
        std::cmp::Ordering::Equal => text,
        std::cmp::Ordering::Less => format!("((_ extract {} 0) {text})", to - 1),
        std::cmp::Ordering::Greater => format!("((_ sign_extend {}) {text})", to - from),
    }
}

fn signed_width(range: &Range) -> u32 {
    range.width() + u32::from(!range.is_signed())
}

/// The name of an unknown. The prefix keeps it from the solver's own words.
fn unknown(symbol: &Symbol, element: usize) -> String {
    symbol.length.map_or_else(|| format!("|?{}|", symbol.name), |_| format!("|?{}[{element}]|", symbol.name))
}

/// An element of a symbol, as a signed vector.
fn symbol_value(symbol: &Symbol, element: usize) -> String {
    match &symbol.table {
        Some(table) => literal(&table[element].into(), signed_width(&symbol.ty.range())),
        None if symbol.ty.is_signed() => unknown(symbol, element),
        None => format!("((_ zero_extend 1) {})", unknown(symbol, element)),
    }
}

impl Terms {
    fn smtlib(&self, queries: &[Query]) -> String {
        let mut out = String::from("(push 1)\n");
        let conditions: Vec<_> = queries.iter().map(|query| query.condition).collect();
        for term in self.cone(&conditions, |_| false) {
            let symbol = self.as_symbol(term);
            for symbol in symbol.iter().filter(|symbol| symbol.table.is_none()) {
                for element in 0..symbol.length.unwrap_or(1) {
                    _ = writeln!(
                        out,
                        "(declare-const {} (_ BitVec {}))",
                        unknown(symbol, element),
                        symbol.ty.width()
                    );
                }
            }
            if symbol.is_none_or(|symbol| symbol.length.is_none()) && self.value(term).is_none() {
                let sort = if self.is_bool(term) {
                    "Bool".into()
                } else {
                    format!("(_ BitVec {})", self.bits(term))
                };
                _ = writeln!(out, "(define-fun t{} () {sort} {})", term.number(), self.definition(term));
            }
        }
        for Query { title, condition } in queries {
            let title = title.replace(char::is_control, " ");
            _ = writeln!(
                out,
                "; {title}\n(push 1)\n(assert {})\n(check-sat)\n(pop 1)",
                self.boolean(*condition)
            );
        }
        out + "(pop 1)\n"
    }

    fn is_bool(&self, term: Term) -> bool {
        matches!(
            self.node(term),
            Node::AtLeast(..) | Node::Equal(..) | Node::Not(_) | Node::All(_) | Node::Bit(..)
        )
    }

    fn bits(&self, term: Term) -> u32 {
        signed_width(self.range(term))
    }

    fn boolean(&self, term: Term) -> String {
        match self.is_bool(term) {
            true => format!("t{}", term.number()),
            false => format!("(= {} #b1)", self.vector(term, 1)),
        }
    }

    /// The low `width` bits of a term.
    fn vector(&self, term: Term, width: u32) -> String {
        match self.value(term) {
            Some(value) => literal(value, width),
            None if self.is_bool(term) => format!("(ite t{} (_ bv1 {width}) (_ bv0 {width}))", term.number()),
            None => resized(format!("t{}", term.number()), self.bits(term), width),
        }
    }

    fn definition(&self, term: Term) -> String {
        let width = self.bits(term);
        let operands = |terms: &[Term], show: &dyn Fn(Term) -> String| {
            terms.iter().map(|&term| show(term)).collect::<Vec<_>>().join(" ")
        };
        let compare = |relation, subject: Term, with| {
            format!(
                "({relation} {} {})",
                self.vector(subject, self.bits(subject)),
                literal(with, self.bits(subject))
            )
        };
        match self.node(term) {
            Node::Constant(value) => literal(value, width),
            Node::Symbol(_) => self.as_symbol(term).map_or(String::new(), |symbol| symbol_value(symbol, 0)),
            Node::Sum(sum) => {
                sum.parts.iter().fold(literal(&sum.constant, width), |total, (part, factor)| {
                    format!(
                        "(bvadd {total} (bvmul {} {}))",
                        literal(factor, width),
                        self.vector(*part, width)
                    )
                })
            }
            Node::Product(factors) => {
                format!("(bvmul {})", operands(factors, &|factor| self.vector(factor, width)))
            }
            Node::Binary(operator, left, right) => {
                self.operation(*operator, *left, *right, LONGEST_SHIFT, width)
            }
            Node::Wrap(ty, value) if ty.is_signed() => self.vector(*value, width),
            Node::Wrap(ty, value) => format!("((_ zero_extend 1) {})", self.vector(*value, ty.width())),
            Node::Bit(value, index, end) => {
                format!("(= {} #b1)", self.operation(Binary::ShiftRight, *value, *index, end - 1, 1))
            }
            Node::Choice(condition, one, other) => {
                format!(
                    "(ite {} {})",
                    self.boolean(*condition),
                    operands(&[*one, *other], &|side| self.vector(side, width))
                )
            }
            Node::Element(array, index) => {
                let (symbol, places) = self.reach(*array, *index);
                let cases = places.clone().map(|place| {
                    let is_here = format!(
                        "(= {} {})",
                        self.vector(*index, self.bits(*index)),
                        literal(&place.into(), self.bits(*index))
                    );
                    format!("(ite {is_here} {} ", symbol_value(symbol, place))
                });
                format!("{}(_ bv0 {width}){}", cases.collect::<String>(), ")".repeat(places.len()))
            }
            Node::Store(..) => unreachable!("an element is read through every store"),
            Node::AtLeast(subject, least) => compare("bvsge", *subject, least),
            Node::Equal(subject, wanted) => compare("=", *subject, wanted),
            Node::Not(inner) => format!("(not {})", self.boolean(*inner)),
            Node::All(parts) => format!("(and {})", operands(parts, &|part| self.boolean(part))),
        }
    }

    /// The low `width` bits of an operation, which is 0 for a divisor of 0 or a shift beyond `longest`.
    fn operation(&self, operator: Binary, left: Term, right: Term, longest: u32, width: u32) -> String {
        let room = [width, self.bits(left), self.bits(right), u8::BITS].into_iter().fold(0, u32::max) + 1;
        let left = self.vector(left, room);
        let right = self.vector(right, room);
        let zero = format!("(_ bv0 {room})");
        let divides = format!("(distinct {right} {zero})");
        let shifts = format!("(bvule {right} (_ bv{longest} {room}))");
        let (name, defined) = match operator {
            Binary::Divide => ("bvsdiv", divides),
            Binary::Remainder => ("bvsrem", divides),
            Binary::ShiftLeft => ("bvshl", shifts),
            Binary::ShiftRight => ("bvashr", shifts),
            Binary::And => ("bvand", "true".into()),
            Binary::Or => ("bvor", "true".into()),
            Binary::Xor => ("bvxor", "true".into()),
            _ => unreachable!("{operator:?} has a normal form"),
        };
        resized(format!("(ite {defined} ({name} {left} {right}) {zero})"), room, width)
    }
}
