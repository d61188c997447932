//! Terms in the notation of programs, so that they parse back to the same values.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::term::{LinearSum, Term, TermNode, Terms};
use crate::lang::program::{Binary, Range, Type};
use crate::lang::syntax::program::Precedence::{self, *};
use crate::model::layout::Layout;
use crate::model::radix;

/// The text of a term.
struct Printed {
    text: String,
    /// How tightly its outermost operator binds.
    precedence: Precedence,
}

impl Printed {
    /// Text that never needs parentheses.
    fn atom(text: impl ToString) -> Self {
        Self { text: text.to_string(), precedence: Prefix }
    }

    /// A number in the chosen base. One of up to three bits, as most indices are, is clearer without.
    fn constant(value: &BigInt) -> Self {
        if value.bits() <= 3 { Self::atom(value) } else { Self::atom(radix::shown(value)) }
    }

    /// The text, in parentheses if it binds more loosely than `level`.
    fn at(self, level: Precedence) -> String {
        if self.precedence < level { format!("({})", self.text) } else { self.text }
    }

    /// Arithmetic is left to its precedence; the operands of rarer operators are bracketed, to spare the reader.
    fn join(self, operator: &str, level: Precedence, right: Self) -> Self {
        let (first, second) = match level {
            Sum | Product => (level, level.tighter()),
            Comparison => (Shift, Shift),
            _ => (Prefix, Prefix),
        };
        Self { text: format!("{} {operator} {}", self.at(first), right.at(second)), precedence: level }
    }
}

impl Terms {
    /// The text of a condition. It is as long as the condition's [`size`](Self::size), which can be vast.
    pub fn show(&self, condition: Term) -> String {
        self.condition(condition, true).text
    }

    /// The text of a term as a number.
    pub fn show_number(&self, term: Term) -> String {
        self.number(term).text
    }

    /// A condition, or unless `sign` its negation, with `¬` moved inwards.
    fn condition(&self, term: Term, sign: bool) -> Printed {
        match self.node(term) {
            TermNode::Constant(value) => Printed::atom(value.is_zero() != sign),
            TermNode::Not(inner) => self.condition(*inner, !sign),
            TermNode::All(parts) => self.junction(parts, sign),
            TermNode::Equal(bits, wanted)
                if self.range(*bits).holds(wanted)
                    && let Some((field, ty)) = self.field(*bits, true) =>
            {
                let value = Printed::constant(&ty.wrap(wanted));
                Printed::atom(field).join(if sign { "=" } else { "≠" }, Comparison, value)
            }
            TermNode::Equal(sum, wanted) => self.comparison(*sum, if sign { "=" } else { "≠" }, wanted),
            TermNode::AtLeast(sum, least) if least.is_one() => {
                self.comparison(*sum, if sign { ">" } else { "≤" }, &BigInt::ZERO)
            }
            TermNode::AtLeast(sum, least) => self.comparison(*sum, if sign { "≥" } else { "<" }, least),
            _ if self.is_logical(term) => {
                Printed::atom(format!("{}{}", if sign { "" } else { "¬" }, self.number(term).text))
            }
            _ => self.number(term).join("=", Comparison, Printed::atom(u8::from(sign))),
        }
    }

    /// A conjunction, or for its negation a disjunction.
    fn junction(&self, parts: &[Term], sign: bool) -> Printed {
        let mut text = String::new();
        for &part in parts {
            if !text.is_empty() {
                text += match (sign, self.is_partial(part)) {
                    (true, false) => " ∧ ",
                    (true, true) => " cand ",
                    (false, false) => " ∨ ",
                    (false, true) => " cor ",
                };
            }
            text += &self.condition(part, sign).at(Comparison);
        }
        Printed { text, precedence: if sign { Conjunction } else { Disjunction } }
    }

    fn comparison(&self, sum: Term, operator: &str, constant: &BigInt) -> Printed {
        let [left, right] = self.sides_of_comparison(sum, constant);
        self.sum_text(&left).join(operator, Comparison, self.sum_text(&right))
    }

    /// The type of a variable or an element, whose bits can be written `x[i]`.
    fn declared_type(&self, term: Term) -> Option<Type> {
        let whole = if let TermNode::Element(array, _) = self.node(term) { *array } else { term };
        self.as_symbol(whole).map(|symbol| symbol.ty)
    }

    /// Whether its text is a `bool` or a `u1`.
    fn is_logical(&self, term: Term) -> bool {
        match *self.node(term) {
            TermNode::Bit(value, _, width) => {
                self.declared_type(value).is_some_and(|ty| ty != Type::Bool && ty.width() >= width)
            }
            _ => self.declared_type(term).is_some() && self.range(term).is_truth(),
        }
    }

    /// The name and type of a field, if the term is just that part of a variable or an element. With `as_signed`,
    /// the term must instead be the bits of a signed field, which is how an equation holds one.
    fn field(&self, term: Term, as_signed: bool) -> Option<(String, Type)> {
        let unshifted = |term| match *self.node(term) {
            TermNode::Binary(Binary::ShiftRight(_), whole, low) => Some((whole, self.value(low)?.to_u32()?)),
            _ => Some((term, 0)),
        };
        let ((whole, mut low), ty) = match *self.node(term) {
            TermNode::Bit(whole, low, _) => ((whole, self.value(low)?.to_u32()?), Type::Unsigned(1)),
            TermNode::Wrap(ty, value) => (unshifted(value)?, ty),
            TermNode::Binary(Binary::ShiftRight(_), ..) => {
                (unshifted(term)?, Type::Unsigned(self.range(term).width()))
            }
            _ => return None,
        };
        let ty = if as_signed { Type::Signed(ty.width()) } else { ty };
        let array = if let TermNode::Element(array, _) = self.node(whole) { *array } else { whole };
        let mut layout = &self.as_symbol(array)?.layout;
        let mut text = self.number(whole).text;
        while let Layout::Struct(outer) = layout {
            let field = outer.fields.iter().rev().find(|field| {
                let rest = low.checked_sub(field.width * field.lengths.iter().product::<usize>() as u32);
                low = rest.unwrap_or(low);
                rest.is_none()
            });
            let field = field.filter(|field| field.lengths.is_empty())?;
            text += &format!(".{}", field.name);
            if low == 0 && ty == Type::number(field.width, field.signed) {
                return Some((text, ty));
            }
            layout = &field.layout;
        }
        None
    }

    fn number(&self, term: Term) -> Printed {
        if let Some((field, _)) = self.field(term, false) {
            return Printed::atom(field);
        }
        match self.node(term) {
            TermNode::Constant(value) => Printed::constant(value),
            TermNode::Symbol(_) => Printed::atom(self.as_symbol(term).map_or("", |symbol| &symbol.name)),
            TermNode::Sum(sum) => self.sum_text(sum),
            TermNode::Product(factors) => {
                let first = self.number(factors[0]);
                factors[1..]
                    .iter()
                    .fold(first, |product, &factor| product.join("*", Product, self.number(factor)))
            }
            TermNode::Binary(operator, left, right) => {
                self.number(*left).join(spelling(*operator), operator.precedence(), self.number(*right))
            }
            TermNode::Wrap(ty, value) => self.wrapped(*ty, *value),
            TermNode::Bit(value, index, _) if !self.is_logical(term) => {
                let shifted = self.number(*value).join(">>", Shift, self.number(*index));
                shifted.join("and", Conjunction, Printed::atom(1))
            }
            TermNode::Bit(whole, index, _) => {
                Printed::atom(format!("{}[{}]", self.number(*whole).text, self.number(*index).text))
            }
            TermNode::Element(array, index) => self.element_text(*array, *index),
            TermNode::IfThenElse(condition, then, otherwise) => {
                let [then, otherwise] = [then, otherwise].map(|&side| self.number(side).text);
                Printed::atom(format!("({} ? {then} : {otherwise})", self.show(*condition)))
            }
            TermNode::Store(..) => unreachable!("an element is read through every store"),
            TermNode::AtLeast(..) | TermNode::Equal(..) | TermNode::Not(_) | TermNode::All(_) => {
                self.condition(term, true)
            }
        }
    }

    /// An element with an index for each dimension, of which the last is split off first.
    fn element_text(&self, array: Term, index: Term) -> Printed {
        let symbol = self.as_symbol(array).expect("only a symbol has elements");
        let mut indices = String::new();
        let mut rows = self.linear(index);
        let mut lengths = symbol.inner_lengths.iter().rev().map(|&length| BigInt::from(length)).peekable();
        while let Some((outer, inner)) = lengths.peek().and_then(|length| self.split_index(&rows, length)) {
            indices = format!("[{}]{indices}", self.sum_text(&inner).text);
            rows = outer;
            lengths.next();
        }
        let mut rows = self.sum_text(&rows).at(if lengths.peek().is_some() { Product } else { Implication });
        for length in lengths {
            indices = format!("[{rows} % {length}]{indices}");
            rows = format!("{rows} / {length}");
        }
        Printed::atom(format!("{}[{rows}]{indices}", symbol.name))
    }

    /// The quotient and the remainder of `index` by `length`, if both are sums.
    fn split_index(&self, index: &LinearSum, length: &BigInt) -> Option<(LinearSum, LinearSum)> {
        let (rows, parts): (Vec<_>, _) =
            index.parts.iter().cloned().partition(|(_, factor)| (factor % length).is_zero());
        let rows = rows.into_iter().map(|(part, factor)| (part, factor / length)).collect();
        let remainder = LinearSum { parts, constant: &index.constant % length };
        let fits = self.linear_range(&remainder).is_within(&Range::new(0, length - 1));
        fits.then(|| (LinearSum { parts: rows, constant: &index.constant / length }, remainder))
    }

    /// What is added comes before what is subtracted.
    fn sum_text(&self, sum: &LinearSum) -> Printed {
        let mut added = Vec::new();
        let mut subtracted = Vec::new();
        for (part, factor) in &sum.parts {
            let mut multiple = self.number(*part);
            if !factor.abs().is_one() {
                multiple = Printed::constant(&factor.abs()).join("*", Product, multiple);
            }
            let side = if factor.is_negative() { &mut subtracted } else { &mut added };
            side.push(multiple);
        }
        if !sum.constant.is_zero() {
            let side = if sum.constant.is_negative() { &mut subtracted } else { &mut added };
            side.push(Printed::constant(&sum.constant.abs()));
        }

        let mut subtracted = subtracted.into_iter();
        let start = if let Some(total) = added.into_iter().reduce(|total, part| total.join("+", Sum, part)) {
            total
        } else if let Some(first) = subtracted.next() {
            Printed::atom(format!("-{}", first.at(Prefix)))
        } else {
            Printed::atom(0)
        };
        subtracted.fold(start, |total, part| total.join("-", Sum, part))
    }

    /// A wrap as the low bits of the value, which for a signed type is moved up before and down after.
    fn wrapped(&self, ty: Type, value: Term) -> Printed {
        let offset = -ty.range().low;
        let modulus = BigInt::one() << ty.width();
        let mut moved = self.linear(value);
        moved.constant += &offset;
        // `%` truncates, so it serves only where the value is not negative.
        let low_bits = if self.linear_range(&moved).is_signed() {
            self.sum_text(&moved).join("and", Conjunction, Printed::constant(&(modulus - 1)))
        } else {
            self.sum_text(&moved).join("%", Product, Printed::constant(&modulus))
        };
        if offset.is_zero() { low_bits } else { low_bits.join("-", Sum, Printed::constant(&offset)) }
    }
}

fn spelling(operator: Binary) -> &'static str {
    match operator {
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::ShiftLeft(_) => "<<",
        Binary::ShiftRight(_) => ">>",
        Binary::And => "and",
        Binary::Or => "or",
        Binary::Xor => "xor",
        _ => unreachable!("{operator:?} has a normal form"),
    }
}
