//! The value of an expression in a state.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::{Failure, Fault, Machine, State};
use crate::program::integer::short_circuit;
use crate::program::{Binary, Expr, ExprKind, Program, Target, Type, VariableId, operate};
use crate::source::Span;

/// A state as one process sees it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub machine: &'a Machine<'a>,
    pub state: &'a State,
    pub process: usize,
}

/// A target with its indices worked out.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub slot: usize,
    bit: Option<usize>,
    ty: Type,
}

impl Location {
    pub fn overlaps(self, other: Self) -> bool {
        self.slot == other.slot && self.bit.zip(other.bit).is_none_or(|(one, other)| one == other)
    }

    pub fn write(self, value: &BigInt, state: &mut State) {
        let stored = &mut state.values[self.slot];
        *stored = match self.bit {
            None => self.ty.wrap(value),
            Some(bit) => self.ty.wrap(&(*stored & !(1 << bit) | i128::from(value.bit(0)) << bit).into()),
        };
    }
}

impl<'a> View<'a> {
    pub fn program(self) -> &'a Program {
        &self.machine.network.processes[self.process].program
    }

    pub fn failure(self, fault: Fault, span: Span) -> Failure {
        Failure { fault, process: self.process, span }
    }

    pub fn holds(self, condition: &Expr) -> Result<bool, Failure> {
        self.value(condition).map(|value| !value.is_zero())
    }

    /// Fails with `fault` unless `claim` holds.
    pub fn require(self, claim: &Expr, fault: Fault) -> Result<(), Failure> {
        if self.holds(claim)? { Ok(()) } else { Err(self.failure(fault, claim.span)) }
    }

    pub fn value(self, expr: &Expr) -> Result<BigInt, Failure> {
        let process = &self.machine.network.processes[self.process];
        let truth = |holds: bool| BigInt::from(u8::from(holds));
        Ok(match &expr.kind {
            ExprKind::Constant(value) => value.clone(),
            ExprKind::Variable(variable) => self.state.values[self.slot(*variable, None, expr.span)?].into(),
            ExprKind::Element(variable, index) => {
                self.state.values[self.slot(*variable, Some(index), expr.span)?].into()
            }
            ExprKind::Bit { value, index, width } => {
                truth(self.value(value)?.bit(self.index(index, *width as usize, expr.span)? as u64))
            }
            ExprKind::Wire(wire) => truth(self.state.wires[process.nets[*wire]]),
            ExprKind::Probe(channel) => truth(self.state.links[process.links[*channel]].offer.is_some()),
            ExprKind::Not(inner) => truth(!self.holds(inner)?),
            ExprKind::Complement(inner) => !self.value(inner)?,
            ExprKind::Negate(inner) => -self.value(inner)?,
            ExprKind::Binary(operator, left, right) => {
                let left = self.value(left)?;
                if let Some(settled) = short_circuit(*operator, &left) {
                    return Ok(settled);
                }
                let divides = matches!(operator, Binary::Divide | Binary::Remainder);
                let fault = if divides { Fault::DivisionByZero } else { Fault::ShiftOutOfRange };
                operate(*operator, &left, &self.value(right)?).ok_or(self.failure(fault, expr.span))?
            }
        })
    }

    fn index(self, index: &Expr, length: usize, span: Span) -> Result<usize, Failure> {
        let index = self.value(index)?.to_usize().filter(|&index| index < length);
        index.ok_or(self.failure(Fault::IndexOutOfRange, span))
    }

    fn slot(self, variable: VariableId, element: Option<&Expr>, span: Span) -> Result<usize, Failure> {
        let slots = self.machine.slots(self.process, variable);
        Ok(slots.start + element.map_or(Ok(0), |index| self.index(index, slots.len(), span))?)
    }

    pub fn locate(self, target: &Target) -> Result<Location, Failure> {
        let ty = self.program().variables[target.variable].ty;
        let slot = self.slot(target.variable, target.element.as_ref(), target.span)?;
        let bit = target.bit.as_ref().map(|bit| self.index(bit, ty.width() as usize, target.span));
        Ok(Location { slot, bit: bit.transpose()?, ty })
    }
}
