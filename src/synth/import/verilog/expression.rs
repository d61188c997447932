//! The expressions of a netlist: nets, constants, and the Boolean operators.

use num_bigint::BigUint;

use super::Parser;
use super::token::{Class, Token};
use crate::model::circuit::Value;
use crate::model::source::{Code, Diagnostic};
use crate::model::threads;
use crate::synth::import::WIDEST_VECTOR;
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::{Expression, Operator};

/// The binary operators, from the loosest.
const OPERATORS: [(&str, Operator); 9] = [
    ("||", Operator::LogicalOr),
    ("&&", Operator::LogicalAnd),
    ("|", Operator::Or),
    ("^", Operator::Xor),
    ("&", Operator::And),
    (">>", Operator::ShiftRight),
    ("+", Operator::Add),
    ("-", Operator::Subtract),
    ("*", Operator::Multiply),
];

/// The operators that only behavioural code has.
const BEHAVIOURAL: [&str; 11] = ["==", "!=", "===", "!==", "<", ">", "<=", "<<", ">>>", "/", "%"];

/// The stack that one bracket takes, in the levels that `threads::depth` counts.
const LEVELS_PER_BRACKET: usize = 4;

fn not(operand: Expression) -> Expression {
    Expression::Not(operand.into())
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Read<Expression> {
        self.nested(|parser| {
            let condition = parser.chain(0)?;
            if BEHAVIOURAL.iter().any(|symbol| parser.peek().is(symbol)) {
                return Err(parser.behavioural(parser.peek()));
            }
            if !parser.eat("?") {
                return Ok(condition);
            }
            let then = parser.expression()?;
            parser.require(":")?;
            Ok(Expression::Choice([condition, then, parser.expression()?].into()))
        })
    }

    fn nested(&mut self, inner: impl FnOnce(&mut Self) -> Read<Expression>) -> Read<Expression> {
        if self.depth >= threads::depth().div_ceil(LEVELS_PER_BRACKET) {
            let error = Diagnostic::error(Code::Limit, "this expression nests too deeply");
            return Err(error.at(self.source, self.peek().span).hint(threads::depth_remedy()));
        }
        self.depth += 1;
        let expression = inner(self);
        self.depth -= 1;
        expression
    }

    /// Operands joined by the operator at `level` and by tighter ones. `a - b + c` is `(a - b) + c`, and
    /// `a + b - c` is `a + (b - c)`, which is the same.
    fn chain(&mut self, level: usize) -> Read<Expression> {
        let Some(&(symbol, operator)) = OPERATORS.get(level) else { return self.unary() };
        let mut operands = vec![self.chain(level + 1)?];
        loop {
            if self.eat(symbol) {
                operands.push(self.chain(level + 1)?);
            } else if operator == Operator::Xor && (self.eat("~^") || self.eat("^~")) {
                operands.push(not(self.chain(level + 1)?));
            } else if operands.len() == 1 {
                return Ok(operands.swap_remove(0));
            } else {
                return Ok(Expression::Chain(operator, operands));
            }
        }
    }

    fn unary(&mut self) -> Read<Expression> {
        let reduced = |operator, operand: Expression| Expression::Reduction(operator, operand.into());
        let symbol = self.peek();
        if !["~", "!", "&", "|", "^", "~^", "^~", "-"].iter().any(|known| self.eat(known)) {
            return self.primary();
        }
        let operand = self.nested(Self::unary)?;
        Ok(match symbol.text {
            "~" => not(operand),
            "!" => not(reduced(Operator::Or, operand)),
            "&" => reduced(Operator::And, operand),
            "|" => reduced(Operator::Or, operand),
            "^" => reduced(Operator::Xor, operand),
            "-" => Expression::Chain(Operator::Subtract, vec![Expression::Integer(0), operand]),
            _ => not(reduced(Operator::Xor, operand)),
        })
    }

    pub(super) fn primary(&mut self) -> Read<Expression> {
        let token = self.peek();
        if self.eat("(") {
            let inner = self.expression()?;
            self.require(")")?;
            return Ok(inner);
        }
        if self.eat("{") {
            return self.nested(Self::concatenation);
        }
        if matches!(token.class, Class::Number | Class::Text) {
            self.at += 1;
            return if token.class == Class::Text { Ok(Expression::Other) } else { self.number(token) };
        }
        let (name, span) = self.name("a net or a constant")?;
        if token.class == Class::Word && name.starts_with('$') {
            return Err(self.behavioural(token));
        }
        if !self.eat("[") {
            return Ok(Expression::Name(name, span));
        }
        let mut indices = vec![self.expression()?];
        if self.eat(":") {
            indices.push(self.expression()?);
        }
        self.require("]")?;
        Ok(Expression::Select(name, span, indices))
    }

    /// What follows a `{`.
    fn concatenation(&mut self) -> Read<Expression> {
        let first = self.expression()?;
        if self.eat("{") {
            let repeated = self.nested(Self::concatenation)?;
            self.require("}")?;
            return Ok(Expression::Repetition([first, repeated].into()));
        }
        let mut parts = vec![first];
        while self.eat(",") {
            parts.push(self.expression()?);
        }
        self.require("}")?;
        Ok(Expression::Concatenation(parts))
    }

    fn number(&self, token: Token) -> Read<Expression> {
        let text = token.text.replace(['_', ' '], "").to_ascii_lowercase();
        let malformed = || self.error(token.span, format!("`{}` is not a number", token.text));
        let Some((size, digits)) = text.split_once('\'') else {
            let real = || text.parse::<f64>().map(|_| Expression::Other);
            return text.parse().map(Expression::Integer).or_else(|_| real()).map_err(|_| malformed());
        };
        let size: u64 = if size.is_empty() { 32 } else { size.parse().map_err(|_| malformed())? };
        let widest = self.limits.scaled(WIDEST_VECTOR);
        let within = self.limits.within(size.max(digits.len() as u64), widest, "bits in one vector");
        within.map_err(|error| error.at(self.source, token.span))?;
        let mut bits = bits_of(digits.trim_start_matches('s')).filter(|_| size > 0).ok_or_else(malformed)?;
        let filler = if bits.last() == Some(&Value::X) { Value::X } else { Value::Low };
        bits.resize(size as usize, filler);
        Ok(Expression::Number(bits))
    }
}

/// The bits of a base's letter and its digits, the least significant first.
fn bits_of(based: &str) -> Option<Vec<Value>> {
    let (base, digits) = based.split_at_checked(1).filter(|(_, digits)| !digits.is_empty())?;
    let is_unknown = |digit| "xz?".contains(digit);
    let width = match base {
        "b" => 1,
        "o" => 3,
        "h" => 4,
        "d" if digits.chars().all(is_unknown) => return Some(vec![Value::X]),
        "d" => {
            let number: BigUint = digits.parse().ok()?;
            return Some((0..number.bits()).map(|bit| number.bit(bit).into()).collect());
        }
        _ => return None,
    };
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        let value = if is_unknown(digit) { None } else { Some(digit.to_digit(1 << width)?) };
        bits.extend((0..width).map(|bit| value.map_or(Value::X, |value| (value >> bit & 1 == 1).into())));
    }
    Some(bits)
}
