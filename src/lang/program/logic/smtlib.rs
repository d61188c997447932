//! Conditions in SMT-LIB 2, in the logic of bit vectors, for another solver to check.
//!
//! Each term is a signed vector just wide enough for its range, or a `Bool`. No code is shared with the
//! bit-blaster, so the other solver checks that too.

use std::fmt::Write;

use num_bigint::BigInt;
use num_traits::{Euclid, One};

use super::term::{Symbol, Term, TermNode, Terms};
use crate::lang::program::{Binary, Range};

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

/// The low `width` bits of a constant.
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
    match symbol.length {
        Some(_) => format!("|?{}[{element}]|", symbol.name),
        None => format!("|?{}|", symbol.name),
    }
}

/// An element of a symbol, as a signed vector.
fn symbol_value(symbol: &Symbol, element: usize) -> String {
    match &symbol.table {
        Some(table) => literal(&table[element], signed_width(&symbol.ty.range())),
        None if symbol.ty.is_signed() => unknown(symbol, element),
        None => format!("((_ zero_extend 1) {})", unknown(symbol, element)),
    }
}

impl Terms {
    fn smtlib(&self, queries: &[Query]) -> String {
        let mut out = String::from("(push 1)\n");
        let conditions: Vec<_> = queries.iter().map(|query| query.condition).collect();
        for term in self.cone(&conditions) {
            self.declare(term, &mut out);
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

    /// Declares the unknowns of a symbol, and defines `tN` as the term with the number N. Constants and the
    /// elements of arrays are written where they are used, and get no such name.
    fn declare(&self, term: Term, out: &mut String) {
        if let Some(symbol) = self.as_symbol(term) {
            if symbol.table.is_none() {
                let width = symbol.ty.width();
                for element in 0..symbol.length.unwrap_or(1) {
                    _ = writeln!(out, "(declare-const {} (_ BitVec {width}))", unknown(symbol, element));
                }
            }
            if symbol.length.is_some() {
                return;
            }
        }
        if self.value(term).is_none() {
            let sort = if self.is_bool(term) {
                "Bool".into()
            } else {
                format!("(_ BitVec {})", self.vector_width(term))
            };
            _ = writeln!(out, "(define-fun t{} () {sort} {})", term.number(), self.definition(term));
        }
    }

    /// Whether the term has the sort `Bool`.
    fn is_bool(&self, term: Term) -> bool {
        matches!(
            self.node(term),
            TermNode::AtLeast(..)
                | TermNode::Equal(..)
                | TermNode::Not(_)
                | TermNode::All(_)
                | TermNode::Bit(..)
        )
    }

    fn vector_width(&self, term: Term) -> u32 {
        signed_width(self.range(term))
    }

    /// A condition as a `Bool`.
    fn boolean(&self, term: Term) -> String {
        if self.is_bool(term) {
            format!("t{}", term.number())
        } else {
            format!("(= {} #b1)", self.vector(term, 1))
        }
    }

    /// The low `width` bits of a term.
    fn vector(&self, term: Term, width: u32) -> String {
        match self.value(term) {
            Some(value) => literal(value, width),
            None if self.is_bool(term) => format!("(ite t{} (_ bv1 {width}) (_ bv0 {width}))", term.number()),
            None => resized(format!("t{}", term.number()), self.vector_width(term), width),
        }
    }

    /// `term` compared with a constant in its range.
    fn relation(&self, name: &str, term: Term, constant: &BigInt) -> String {
        let width = self.vector_width(term);
        format!("({name} {} {})", self.vector(term, width), literal(constant, width))
    }

    /// The term's own operator, on the names of its operands.
    fn definition(&self, term: Term) -> String {
        let width = self.vector_width(term);
        match self.node(term) {
            TermNode::Constant(value) => literal(value, width),
            TermNode::Symbol(_) => {
                self.as_symbol(term).map_or(String::new(), |symbol| symbol_value(symbol, 0))
            }
            TermNode::Sum(sum) => {
                let mut total = literal(&sum.constant, width);
                for (part, factor) in &sum.parts {
                    let multiple =
                        format!("(bvmul {} {})", literal(factor, width), self.vector(*part, width));
                    total = format!("(bvadd {total} {multiple})");
                }
                total
            }
            TermNode::Product(factors) => {
                let factors: Vec<_> = factors.iter().map(|&factor| self.vector(factor, width)).collect();
                format!("(bvmul {})", factors.join(" "))
            }
            TermNode::Binary(operator, left, right) => self.operation(*operator, *left, *right, width),
            TermNode::Wrap(ty, value) if ty.is_signed() => self.vector(*value, width),
            TermNode::Wrap(ty, value) => format!("((_ zero_extend 1) {})", self.vector(*value, ty.width())),
            TermNode::Bit(value, index, end) => {
                format!("(= {} #b1)", self.operation(Binary::ShiftRight(end - 1), *value, *index, 1))
            }
            TermNode::IfThenElse(condition, then, otherwise) => {
                let condition = self.boolean(*condition);
                format!("(ite {condition} {} {})", self.vector(*then, width), self.vector(*otherwise, width))
            }
            TermNode::Element(array, index) => self.lookup(*array, *index, width),
            TermNode::Store(..) => unreachable!("an element is read through every store"),
            TermNode::AtLeast(sum, least) => self.relation("bvsge", *sum, least),
            TermNode::Equal(sum, wanted) => self.relation("=", *sum, wanted),
            TermNode::Not(inner) => format!("(not {})", self.boolean(*inner)),
            TermNode::All(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.boolean(part)).collect();
                format!("(and {})", parts.join(" "))
            }
        }
    }

    /// An element of `width` bits, as a chain of tests of the index that ends in 0.
    fn lookup(&self, array: Term, index: Term, width: u32) -> String {
        let (symbol, places) = self.reachable_elements(array, index);
        let mut tests = String::new();
        for place in places.clone() {
            let is_here = self.relation("=", index, &place.into());
            _ = write!(tests, "(ite {is_here} {} ", symbol_value(symbol, place));
        }
        format!("{tests}(_ bv0 {width}){}", ")".repeat(places.len()))
    }

    /// The low `width` bits of an operation, which is 0 for a divisor of 0 or a shift that is too long.
    fn operation(&self, operator: Binary, left: Term, right: Term, width: u32) -> String {
        let longest = match operator {
            Binary::ShiftLeft(longest) | Binary::ShiftRight(longest) => longest,
            _ => 0,
        };
        let distance_bits = (u32::BITS - longest.leading_zeros()).max(u8::BITS);
        // It works at a width that holds the operands, the result and the longest shift, with a bit to spare.
        let wide = width.max(self.vector_width(left)).max(self.vector_width(right)).max(distance_bits) + 1;
        let left = self.vector(left, wide);
        let right = self.vector(right, wide);
        let zero = format!("(_ bv0 {wide})");
        let divides = format!("(distinct {right} {zero})");
        let shifts = format!("(bvule {right} (_ bv{longest} {wide}))");
        let (name, defined) = match operator {
            Binary::Divide => ("bvsdiv", divides),
            Binary::Remainder => ("bvsrem", divides),
            Binary::ShiftLeft(_) => ("bvshl", shifts),
            Binary::ShiftRight(_) => ("bvashr", shifts),
            Binary::And => ("bvand", "true".into()),
            Binary::Or => ("bvor", "true".into()),
            Binary::Xor => ("bvxor", "true".into()),
            _ => unreachable!("{operator:?} has a normal form"),
        };
        resized(format!("(ite {defined} ({name} {left} {right}) {zero})"), wide, width)
    }
}
