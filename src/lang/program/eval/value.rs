//! What expressions and assignments give in a state.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use smallvec::smallvec;

use super::state::Writes;
use super::{EvalFailure, EvalState, FailureKind};
use crate::lang::program::integer::short_circuit;
use crate::lang::program::{
    Binary, ChannelId, Expr, ExprKind, ProcessInstance, Program, Statement, StatementKind, Target, Type,
    VariableId, operate,
};
use crate::model::source::Span;

/// A state as one process sees it.
#[derive(Clone, Copy)]
pub(super) struct ProcessView<'a> {
    pub state: &'a EvalState,
    pub process: &'a ProcessInstance,
    /// The index of the process in its network.
    pub number: usize,
    /// The first slot of each variable, and then one past the last slot.
    pub first_slots: &'a [usize],
}

/// A target with its indices evaluated.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub slot: usize,
    /// Present where only one bit is written.
    bit: Option<usize>,
    ty: Type,
}

impl Location {
    /// The bits of the slot that it writes.
    fn mask(self) -> BigInt {
        self.bit.map_or(BigInt::from(-1), |bit| BigInt::from(1) << bit)
    }

    /// What the slot holds when `value` is written over `old`.
    fn overwrite(self, old: &BigInt, value: &BigInt) -> BigInt {
        let Some(bit) = self.bit else { return self.ty.wrap(value) };
        let mut new = old.clone();
        new.set_bit(bit as u64, value.bit(0));
        // To wrap extends the sign, if that is the bit written.
        self.ty.wrap(&new)
    }
}

/// A slot while the targets of one assignment are written to it.
struct SlotUpdate {
    value: BigInt,
    written_bits: BigInt,
}

impl<'a> ProcessView<'a> {
    pub fn program(self) -> &'a Program {
        &self.process.program
    }

    pub fn failure(self, kind: FailureKind, span: Span) -> EvalFailure {
        EvalFailure { kind, process: self.number, span }
    }

    /// What an assignment, or a receive of `received`, leaves in the slots that it writes.
    pub fn writes(self, statement: &Statement, received: &BigInt) -> Result<Writes, EvalFailure> {
        match &statement.kind {
            StatementKind::Receive(_, Some(target)) => Ok(self.one_write(self.locate(target)?, received)),
            StatementKind::Assign(pairs) => match &pairs[..] {
                [(target, value)] => Ok(self.one_write(self.locate(target)?, &self.value(value)?)),
                _ => self.concurrent_writes(pairs),
            },
            _ => Ok(Writes::new()),
        }
    }

    fn one_write(self, location: Location, value: &BigInt) -> Writes {
        smallvec![(location.slot, location.overwrite(&self.state.values[location.slot], value))]
    }

    /// Several targets may be bits of one slot, but no bit may be written twice.
    fn concurrent_writes(self, pairs: &[(Target, Expr)]) -> Result<Writes, EvalFailure> {
        let mut updates = BTreeMap::new();
        for (target, value) in pairs {
            let location = self.locate(target)?;
            let untouched =
                SlotUpdate { value: self.state.values[location.slot].clone(), written_bits: BigInt::ZERO };
            let update = updates.entry(location.slot).or_insert(untouched);
            if !(&update.written_bits & location.mask()).is_zero() {
                return Err(self.failure(FailureKind::DoubleTarget, target.span));
            }
            update.written_bits |= location.mask();
            update.value = location.overwrite(&update.value, &self.value(value)?);
        }
        Ok(updates.into_iter().map(|(slot, update)| (slot, update.value)).collect())
    }

    /// What a send of `value` puts on its channel.
    pub fn sent_value(self, channel: ChannelId, value: &Expr) -> Result<BigInt, EvalFailure> {
        let carried = Type::Unsigned(self.program().channels[channel].width);
        Ok(carried.wrap(&self.value(value)?))
    }

    pub fn holds(self, condition: &Expr) -> Result<bool, EvalFailure> {
        self.value(condition).map(|value| !value.is_zero())
    }

    /// Fails with `kind` unless `claim` holds.
    pub fn require(self, claim: &Expr, kind: FailureKind) -> Result<(), EvalFailure> {
        if self.holds(claim)? { Ok(()) } else { Err(self.failure(kind, claim.span)) }
    }

    /// The value of an expression, or the failure of its first part that is undefined.
    pub fn value(self, expr: &Expr) -> Result<BigInt, EvalFailure> {
        let state = self.state;
        let truth = |holds: bool| BigInt::from(u8::from(holds));
        let value = match &expr.kind {
            ExprKind::Constant(value) => value.clone(),
            ExprKind::Variable(variable) => state.values[self.slot(*variable, None, expr.span)?].clone(),
            ExprKind::Element(variable, index) => {
                state.values[self.slot(*variable, Some(index), expr.span)?].clone()
            }
            ExprKind::Bit { value, index, width } => {
                let value = self.value(value)?;
                let index = self.index(index, *width as usize, expr.span)?;
                truth(value.bit(index as u64))
            }
            ExprKind::Wire(wire) => truth(state.wires[self.process.nets[*wire]]),
            ExprKind::Probe(channel) => truth(state.links[self.process.links[*channel]].offer.is_some()),
            ExprKind::Not(inner) => truth(!self.holds(inner)?),
            ExprKind::Complement(inner) => !self.value(inner)?,
            ExprKind::Negate(inner) => -self.value(inner)?,
            ExprKind::Binary(operator, left, right) => {
                let left = self.value(left)?;
                match short_circuit(*operator, &left) {
                    Some(settled) => settled,
                    None => operate(*operator, &left, &self.value(right)?)
                        .ok_or_else(|| self.undefined_operation(*operator, expr.span))?,
                }
            }
        };
        debug_assert!(expr.range.holds(&value), "an expression's range holds every value that it has");
        Ok(value)
    }

    /// Only divisions and shifts can be undefined.
    fn undefined_operation(self, operator: Binary, span: Span) -> EvalFailure {
        match operator {
            Binary::ShiftLeft(longest) | Binary::ShiftRight(longest) => {
                self.failure(FailureKind::ShiftOutOfRange { longest }, span)
            }
            _ => self.failure(FailureKind::DivisionByZero, span),
        }
    }

    /// The value of an index, which must be less than `length`. A failure blames `span`.
    fn index(self, index: &Expr, length: usize, span: Span) -> Result<usize, EvalFailure> {
        match self.value(index)?.to_usize() {
            Some(index) if index < length => Ok(index),
            _ => Err(self.failure(FailureKind::IndexOutOfRange, span)),
        }
    }

    /// The slot of a variable, or of its element at this index.
    fn slot(self, variable: VariableId, element: Option<&Expr>, span: Span) -> Result<usize, EvalFailure> {
        let first = self.first_slots[variable];
        let Some(index) = element else { return Ok(first) };
        let length = self.first_slots[variable + 1] - first;
        Ok(first + self.index(index, length, span)?)
    }

    pub fn locate(self, target: &Target) -> Result<Location, EvalFailure> {
        let ty = self.program().variables[target.variable].ty;
        let slot = self.slot(target.variable, target.element.as_ref(), target.span)?;
        let bit = target.bit.as_ref().map(|bit| self.index(bit, ty.width() as usize, target.span));
        Ok(Location { slot, bit: bit.transpose()?, ty })
    }
}
