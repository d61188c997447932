//! The values of expressions: for each bit, a Boolean function of nets.
//!
//! Verilog widens operands in silence, by rules that depend on the context. Here only a number is made to fit, and
//! any other difference in width is an error, so that no wire is dropped or invented.

use super::{Flattener, Scope, UNKNOWN, Vector};
use crate::model::circuit::{Expr, NodeId, Value};
use crate::model::source::{Code, Span};
use crate::model::text;
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::{Expression, Operator};
use crate::synth::import::{WIDEST_VECTOR, verilog};

/// The least significant first. The nodes are nets.
pub(super) type Bits = Vec<Expr>;

/// The most literals in one bit, with each `^` and `?:` written out. It rises with `--max-size`.
const LARGEST_FUNCTION: u64 = 1 << 12;

/// The most bits of an index into a table.
const WIDEST_INDEX: usize = 8;

fn net(net: u32) -> Expr {
    NodeId(net).high().into()
}

fn bit(value: Value) -> Expr {
    value.known().map_or_else(|| net(UNKNOWN), Expr::Constant)
}

pub(super) fn value_of(bit: &Expr) -> Value {
    if let Expr::Constant(level) = bit { (*level).into() } else { Value::X }
}

fn size(bit: &Expr) -> usize {
    let mut literals = 0;
    bit.for_each_literal(&mut |_| literals += 1);
    literals.max(1)
}

/// Where an index lies in a range, counted from the least significant bit.
pub(super) fn position([first, last]: [i64; 2], index: i64) -> Option<usize> {
    (first.min(last)..=first.max(last)).contains(&index).then(|| index.abs_diff(last) as usize)
}

fn integer_of(bits: &[Expr]) -> Option<i64> {
    let add = |sum: i64, bit| sum.checked_mul(2)?.checked_add(value_of(bit).known()?.into());
    bits.iter().rev().try_fold(0, add)
}

fn bits_of(integer: i64) -> Bits {
    let width = if i32::try_from(integer).is_ok() { 32 } else { 64 };
    (0..width).map(|bit| Expr::Constant(integer >> bit & 1 == 1)).collect()
}

impl<'a> Flattener<'a> {
    pub(super) fn check_width(&self, width: u64) -> Read<()> {
        let within = self.limits.within(width, self.limits.scaled(WIDEST_VECTOR), "bits in one vector");
        within.map_err(|error| error.at(self.source, self.place))
    }

    /// `condition ? then : otherwise`, within the limit on size.
    fn choice(&mut self, condition: &Expr, then: Expr, otherwise: Expr) -> Read<Expr> {
        let chosen = (condition.clone() & then) | (!condition.clone() & otherwise);
        let literals = size(&chosen);
        let within = self.limits.within(
            literals as u64,
            self.limits.scaled(LARGEST_FUNCTION),
            "literals in a function",
        );
        within.map_err(|error| error.at(self.source, self.place))?;
        self.spend(literals)?;
        Ok(chosen)
    }

    fn joined(&mut self, operator: Operator, left: Expr, right: Expr) -> Read<Expr> {
        match operator {
            Operator::And | Operator::LogicalAnd => Ok(left & right),
            Operator::Or | Operator::LogicalOr => Ok(left | right),
            _ => self.choice(&right, !left.clone(), left),
        }
    }

    pub(super) fn integer(&mut self, scope: &mut Scope<'a>, expression: &'a Expression) -> Read<i64> {
        let (operator, operands) = match expression {
            Expression::Integer(integer) => return Ok(*integer),
            Expression::Chain(
                operator @ (Operator::Add | Operator::Subtract | Operator::Multiply),
                operands,
            ) => (operator, operands),
            _ => {
                let integer = integer_of(&self.bits(scope, expression)?);
                return integer
                    .ok_or_else(|| verilog::needs_synthesis(self.source, self.place, "arithmetic on nets"));
            }
        };
        let mut result = self.integer(scope, &operands[0])?;
        for operand in &operands[1..] {
            let operand = self.integer(scope, operand)?;
            let next = match operator {
                Operator::Add => result.checked_add(operand),
                Operator::Subtract => result.checked_sub(operand),
                _ => result.checked_mul(operand),
            };
            result = next.ok_or_else(|| self.error(Code::Size, "this constant needs more than 64 bits"))?;
        }
        Ok(result)
    }

    /// The value of a parameter.
    pub(super) fn constant(&mut self, scope: &mut Scope<'a>, expression: &'a Expression) -> Read<Bits> {
        let bits = self.bits(scope, expression)?;
        let mut reads_net = false;
        for bit in &bits {
            bit.for_each_literal(&mut |read| reads_net |= read.node().0 != UNKNOWN);
        }
        if reads_net {
            Err(self.error(Code::NotConstant, "a parameter here is not a constant"))
        } else {
            Ok(bits)
        }
    }

    /// The bits of an expression that must have this width.
    pub(super) fn sized(
        &mut self,
        scope: &mut Scope<'a>,
        expression: &'a Expression,
        width: usize,
    ) -> Read<Bits> {
        let bits = self.bits(scope, expression)?;
        self.fitted(bits, expression, width)
    }

    fn fitted(&self, mut bits: Bits, expression: &Expression, width: usize) -> Read<Bits> {
        let is_number = matches!(expression, Expression::Number(_) | Expression::Integer(_));
        let has_spare_bits = bits.len() > width && bits[width..].iter().all(|bit| value_of(bit) != Value::X);
        if bits.len() != width && !is_number && !has_spare_bits {
            let message = format!("this has {} in place of {width}", text::count(bits.len(), "bit"));
            return Err(self.error(Code::Width, message));
        }
        bits.resize(width, Expr::Constant(false));
        Ok(bits)
    }

    /// Two operands, at the same width.
    fn paired(&mut self, left: (Bits, &Expression), right: (Bits, &Expression)) -> Read<[Bits; 2]> {
        let width = left.0.len().max(right.0.len());
        let mut narrow = width;
        // Against nets, a number takes their width.
        for (bits, other) in [(&left.0, right.1), (&right.0, left.1)] {
            if matches!(other, Expression::Integer(_)) && integer_of(bits).is_none() {
                narrow = narrow.min(bits.len());
            }
        }
        Ok([self.fitted(left.0, left.1, narrow)?, self.fitted(right.0, right.1, narrow)?])
    }

    pub(super) fn bits(&mut self, scope: &mut Scope<'a>, expression: &'a Expression) -> Read<Bits> {
        let bits = match expression {
            Expression::Name(name, span) => self.named(scope, name, *span)?,
            Expression::Numbered(number) => {
                if !scope.numbered.contains_key(number) {
                    scope.numbered.insert(*number, self.new_net()?);
                }
                vec![net(scope.numbered[number])]
            }
            Expression::Number(values) => values.iter().copied().map(bit).collect(),
            Expression::Integer(integer) => bits_of(*integer),
            Expression::Other => vec![bit(Value::X)],
            Expression::Select(name, span, indices) => {
                let outer = std::mem::replace(&mut self.place, *span);
                let bits = self.selected(scope, name, indices)?;
                self.place = outer;
                bits
            }
            Expression::Concatenation(parts) => {
                let mut bits = Vec::new();
                for part in parts.iter().rev() {
                    bits.extend(self.bits(scope, part)?);
                    self.check_width(bits.len() as u64)?;
                }
                bits
            }
            Expression::Repetition(parts) => {
                let count = self.integer(scope, &parts[0])?.unsigned_abs();
                let once = self.bits(scope, &parts[1])?;
                self.check_width(count.saturating_mul(once.len().max(1) as u64))?;
                self.spend(count as usize * once.iter().map(size).sum::<usize>())?;
                (0..count).flat_map(|_| once.clone()).collect()
            }
            Expression::Not(operand) => self.bits(scope, operand)?.into_iter().map(|bit| !bit).collect(),
            Expression::Reduction(operator, operand) => {
                let neutral = Expr::Constant(*operator == Operator::And);
                let mut bits = self.bits(scope, operand)?.into_iter();
                vec![bits.try_fold(neutral, |all, bit| self.joined(*operator, all, bit))?]
            }
            Expression::Chain(Operator::Add | Operator::Subtract | Operator::Multiply, _) => {
                bits_of(self.integer(scope, expression)?)
            }
            Expression::Chain(operator, operands) => self.chain(scope, *operator, operands)?,
            Expression::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = Expr::any(self.bits(scope, condition)?);
                let sides = ((self.bits(scope, then)?, then), (self.bits(scope, otherwise)?, otherwise));
                let [then, otherwise] = self.paired(sides.0, sides.1)?;
                let choose = |(then, otherwise)| self.choice(&condition, then, otherwise);
                then.into_iter().zip(otherwise).map(choose).collect::<Read<_>>()?
            }
        };
        self.spend(bits.len() / super::BYTES_PER_PART)?;
        Ok(bits)
    }

    /// A name that is not declared is a wire.
    fn named(&mut self, scope: &mut Scope<'a>, name: &'a str, span: Span) -> Read<Bits> {
        if let Some(value) = scope.parameters.get(name) {
            return Ok(value.clone());
        }
        if !scope.vectors.contains_key(name) {
            self.add_vector(scope, name, Vector { nets: vec![UNKNOWN], range: None, port: None, span })?;
        }
        Ok(scope.vectors[name].nets.iter().copied().map(net).collect())
    }

    fn selected(&mut self, scope: &mut Scope<'a>, name: &'a str, indices: &'a [Expression]) -> Read<Bits> {
        if let (Some(table), [index]) = (scope.parameters.get(name).cloned(), indices) {
            let index = self.bits(scope, index)?;
            return Ok(vec![self.looked_up(&table, &index)?]);
        }
        let range = match (scope.parameters.get(name), scope.vectors.get(name)) {
            (Some(value), _) => [value.len() as i64 - 1, 0],
            (_, Some(vector)) => vector.range.unwrap_or([0, 0]),
            _ => return Err(self.error(Code::UnknownName, format!("`{name}` is not declared"))),
        };
        let mut ends = Vec::new();
        for index in indices {
            let index = self.integer(scope, index)?;
            let outside = || {
                self.error(
                    Code::Index,
                    format!("`{name}` has no bit {index}: its range is [{}:{}]", range[0], range[1]),
                )
            };
            ends.push(position(range, index).ok_or_else(outside)?);
        }
        let positions = ends[ends.len() - 1]..=ends[0];
        if positions.is_empty() {
            return Err(self.error(Code::Index, format!("this range runs against that of `{name}`")));
        }
        Ok(match scope.parameters.get(name) {
            Some(value) => value.get(positions).unwrap_or_default().to_vec(),
            None => scope.vectors[name].nets[positions].iter().copied().map(net).collect(),
        })
    }

    /// The bit of a table that `index` picks.
    fn looked_up(&mut self, table: &[Expr], index: &[Expr]) -> Read<Expr> {
        let row = |row: usize| table.get(row).cloned().unwrap_or(Expr::Constant(false));
        if let Some(constant) = integer_of(index) {
            return Ok(row(constant as usize));
        }
        if index.len() > WIDEST_INDEX {
            return Err(verilog::needs_synthesis(self.source, self.place, "so wide an index"));
        }
        let mut rows: Bits = (0..1 << index.len()).map(row).collect();
        for select in index {
            rows = rows
                .chunks(2)
                .map(|pair| self.choice(select, pair[1].clone(), pair[0].clone()))
                .collect::<Read<_>>()?;
        }
        Ok(rows.swap_remove(0))
    }

    fn chain(&mut self, scope: &mut Scope<'a>, operator: Operator, operands: &'a [Expression]) -> Read<Bits> {
        let mut left = self.bits(scope, &operands[0])?;
        for (count, operand) in operands[1..].iter().enumerate() {
            let right = self.bits(scope, operand)?;
            left = match operator {
                // Yosys writes a table as a constant that its inputs shift.
                Operator::ShiftRight if count == 0 && left.iter().all(|bit| value_of(bit) != Value::X) => {
                    vec![self.looked_up(&left, &right)?]
                }
                Operator::ShiftRight => {
                    return Err(verilog::needs_synthesis(self.source, self.place, "a shift of nets"));
                }
                Operator::LogicalAnd | Operator::LogicalOr => {
                    vec![self.joined(operator, Expr::any(left), Expr::any(right))?]
                }
                _ => {
                    let written = if count == 0 { &operands[0] } else { &Expression::Other };
                    let [left, right] = self.paired((left, written), (right, operand))?;
                    let join = |(left, right)| self.joined(operator, left, right);
                    left.into_iter().zip(right).map(join).collect::<Read<_>>()?
                }
            };
        }
        Ok(left)
    }
}
