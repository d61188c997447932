//! Terms in the notation of programs, so that they parse back to the same values.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::term::{Linear, Node, Term, Terms};
use crate::lang::program::{Binary, Type};
use crate::lang::syntax::program::Precedence::{self, *};

/// Some text, and how tightly its outermost operator binds.
struct Text(String, Precedence);

impl Text {
    fn tight(text: impl ToString) -> Self {
        Self(text.to_string(), Prefix)
    }

    /// In parentheses if it binds more loosely than `level`.
    fn at(self, level: Precedence) -> String {
        if self.1 < level { format!("({})", self.0) } else { self.0 }
    }

    /// Arithmetic is left to its precedence; the operands of rarer operators are bracketed, to spare the reader.
    fn join(self, operator: &str, level: Precedence, right: Self) -> Self {
        let (first, second) = match level {
            Sum | Product => (level, level.tighter()),
            Comparison => (Shift, Shift),
            _ => (Prefix, Prefix),
        };
        Self(format!("{} {operator} {}", self.at(first), right.at(second)), level)
    }
}

impl Terms {
    /// The text of a condition. It is as long as the condition's [`size`](Self::size), which can be vast.
    pub fn show(&self, condition: Term) -> String {
        self.condition(condition, true).0
    }

    pub fn show_number(&self, term: Term) -> String {
        self.number(term).0
    }

    /// A condition or its negation, with `¬` moved inwards.
    fn condition(&self, term: Term, sign: bool) -> Text {
        match self.node(term) {
            Node::Constant(value) => Text::tight(value.is_zero() != sign),
            Node::Not(inner) => self.condition(*inner, !sign),
            Node::All(parts) => self.connected(parts, sign),
            Node::Equal(subject, wanted) => self.comparison(*subject, if sign { "=" } else { "≠" }, wanted),
            Node::AtLeast(subject, least) if least.is_one() => {
                self.comparison(*subject, if sign { ">" } else { "≤" }, &BigInt::ZERO)
            }
            Node::AtLeast(subject, least) => self.comparison(*subject, if sign { "≥" } else { "<" }, least),
            _ if self.is_logical(term) => {
                Text::tight(format!("{}{}", if sign { "" } else { "¬" }, self.number(term).0))
            }
            _ => self.number(term).join("=", Comparison, Text::tight(u8::from(sign))),
        }
    }

    /// A conjunction, or for its negation a disjunction.
    fn connected(&self, parts: &[Term], sign: bool) -> Text {
        let mut text = String::new();
        for &part in parts {
            text += match (sign, self.is_partial(part)) {
                _ if text.is_empty() => "",
                (true, false) => " ∧ ",
                (true, true) => " cand ",
                (false, false) => " ∨ ",
                (false, true) => " cor ",
            };
            text += &self.condition(part, sign).at(Comparison);
        }
        Text(text, if sign { Conjunction } else { Disjunction })
    }

    fn comparison(&self, subject: Term, operator: &str, with: &BigInt) -> Text {
        let [left, right] = Linear { constant: -with, ..self.linear(subject) }.sides();
        self.sum_text(&left).join(operator, Comparison, self.sum_text(&right))
    }

    /// The type of a variable or an element, whose bits can be written `x[i]`.
    fn declared(&self, term: Term) -> Option<Type> {
        let whole = if let Node::Element(array, _) = self.node(term) { *array } else { term };
        self.as_symbol(whole).map(|symbol| symbol.ty)
    }

    /// Whether its text is a `bool` or a `u1`.
    fn is_logical(&self, term: Term) -> bool {
        match *self.node(term) {
            Node::Bit(value, _, width) => {
                self.declared(value).is_some_and(|ty| ty != Type::Bool && ty.width() >= width)
            }
            _ => self.declared(term).is_some() && self.range(term).is_truth(),
        }
    }

    fn number(&self, term: Term) -> Text {
        match self.node(term) {
            Node::Constant(value) => Text::tight(value),
            Node::Symbol(_) => Text::tight(self.as_symbol(term).map_or("", |symbol| &symbol.name)),
            Node::Sum(sum) => self.sum_text(sum),
            Node::Product(factors) => {
                let first = self.number(factors[0]);
                factors[1..]
                    .iter()
                    .fold(first, |product, &factor| product.join("*", Product, self.number(factor)))
            }
            Node::Binary(operator, left, right) => {
                self.number(*left).join(spelling(*operator), operator.precedence(), self.number(*right))
            }
            Node::Wrap(ty, value) => self.wrapped(*ty, *value),
            Node::Bit(value, index, _) if !self.is_logical(term) => self
                .number(*value)
                .join(">>", Shift, self.number(*index))
                .join("and", Conjunction, Text::tight(1)),
            Node::Bit(whole, index, _) | Node::Element(whole, index) => {
                Text::tight(format!("{}[{}]", self.number(*whole).0, self.number(*index).0))
            }
            Node::Choice(condition, one, other) => {
                let side =
                    |sign, value| self.condition(*condition, sign).join("*", Product, self.number(value));
                side(true, *one).join("+", Sum, side(false, *other))
            }
            Node::Store(..) => unreachable!("an element is read through every store"),
            Node::AtLeast(..) | Node::Equal(..) | Node::Not(_) | Node::All(_) => self.condition(term, true),
        }
    }

    fn sum_text(&self, sum: &Linear) -> Text {
        let multiples = sum.parts.iter().map(|(part, factor)| {
            let part = self.number(*part);
            let multiple =
                if factor.abs().is_one() { part } else { Text::tight(factor.abs()).join("*", Product, part) };
            (multiple, factor.is_negative())
        });
        let mut parts: Vec<_> = multiples.collect();
        parts.extend(
            (!sum.constant.is_zero()).then(|| (Text::tight(sum.constant.abs()), sum.constant.is_negative())),
        );
        parts.sort_by_key(|&(_, negative)| negative);
        let mut parts = parts.into_iter();
        let first = match parts.next() {
            Some((part, true)) => Text::tight(format!("-{}", part.at(Prefix))),
            first => first.map_or(Text::tight(0), |(part, _)| part),
        };
        parts.fold(first, |sum, (part, negative)| sum.join(if negative { "-" } else { "+" }, Sum, part))
    }

    /// `%` truncates, so it serves only where the value is not negative.
    fn wrapped(&self, ty: Type, value: Term) -> Text {
        let offset = -ty.range().low;
        let modulus = BigInt::one() << ty.width();
        let mut moved = self.linear(value);
        moved.constant += &offset;
        let low_bits = match self.linear_range(&moved).is_signed() {
            true => self.sum_text(&moved).join("and", Conjunction, Text::tight(modulus - 1)),
            false => self.sum_text(&moved).join("%", Product, Text::tight(modulus)),
        };
        if offset.is_zero() { low_bits } else { low_bits.join("-", Sum, Text::tight(offset)) }
    }
}

fn spelling(operator: Binary) -> &'static str {
    match operator {
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::ShiftLeft => "<<",
        Binary::ShiftRight => ">>",
        Binary::And => "and",
        Binary::Or => "or",
        Binary::Xor => "xor",
        _ => unreachable!("{operator:?} has a normal form"),
    }
}
