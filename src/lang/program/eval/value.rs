//! What expressions and assignments give in a state.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use smallvec::smallvec;

use super::state::Writes;
use super::{Failure, Fault, State};
use crate::lang::program::integer::short_circuit;
use crate::lang::program::{
    Binary, ChannelId, Expr, ExprKind, Process, Program, Statement, StatementKind, Target, Type, VariableId,
    operate,
};
use crate::model::source::Span;

/// A state as one process sees it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub state: &'a State,
    /// The process, and its place in the network.
    pub process: &'a Process,
    pub number: usize,
    /// The first slot of each variable, and one past the last.
    pub slots: &'a [usize],
}

/// A target with its indices worked out.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub slot: usize,
    bit: Option<usize>,
    ty: Type,
}

impl Location {
    /// The bits of the slot that it takes.
    fn mask(self) -> u64 {
        self.bit.map_or(u64::MAX, |bit| 1 << bit)
    }

    /// What the slot holds when `value` is written over `old`.
    fn written(self, value: &BigInt, old: i128) -> i128 {
        match self.bit {
            None => self.ty.wrap(value),
            Some(bit) => self.ty.wrap(&(old & !(1 << bit) | i128::from(value.bit(0)) << bit).into()),
        }
    }
}

impl<'a> View<'a> {
    pub fn program(self) -> &'a Program {
        &self.process.program
    }

    pub fn failure(self, fault: Fault, span: Span) -> Failure {
        Failure { fault, process: self.number, span }
    }

    /// What an assignment, or a receive of `received`, leaves in the slots that it writes.
    pub fn writes(self, statement: &Statement, received: u64) -> Result<Writes, Failure> {
        let only = |location: Location, value| {
            smallvec![(location.slot, location.written(&value, self.state.values[location.slot]))]
        };
        match &statement.kind {
            StatementKind::Receive(_, Some(target)) => Ok(only(self.locate(target)?, received.into())),
            StatementKind::Assign(pairs) => match &pairs[..] {
                [(target, value)] => Ok(only(self.locate(target)?, self.value(value)?)),
                _ => self.concurrent_writes(pairs),
            },
            _ => Ok(Writes::new()),
        }
    }

    fn concurrent_writes(self, pairs: &[(Target, Expr)]) -> Result<Writes, Failure> {
        // For each slot, the bits that are taken and its value so far.
        let mut slots = BTreeMap::new();
        for (target, value) in pairs {
            let location = self.locate(target)?;
            let (taken, stored) = slots.entry(location.slot).or_insert((0, self.state.values[location.slot]));
            if *taken & location.mask() != 0 {
                return Err(self.failure(Fault::DoubleTarget, target.span));
            }
            (*taken, *stored) = (*taken | location.mask(), location.written(&self.value(value)?, *stored));
        }
        Ok(slots.into_iter().map(|(slot, (_, value))| (slot, value)).collect())
    }

    /// What a send puts on its channel.
    pub fn sent(self, channel: ChannelId, value: &Expr) -> Result<u64, Failure> {
        Ok(Type::Unsigned(self.program().channels[channel].width).wrap(&self.value(value)?) as u64)
    }

    pub fn holds(self, condition: &Expr) -> Result<bool, Failure> {
        self.value(condition).map(|value| !value.is_zero())
    }

    /// Fails with `fault` unless `claim` holds.
    pub fn require(self, claim: &Expr, fault: Fault) -> Result<(), Failure> {
        if self.holds(claim)? { Ok(()) } else { Err(self.failure(fault, claim.span)) }
    }

    pub fn value(self, expr: &Expr) -> Result<BigInt, Failure> {
        let process = self.process;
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
        let slots = self.slots[variable]..self.slots[variable + 1];
        Ok(slots.start + element.map_or(Ok(0), |index| self.index(index, slots.len(), span))?)
    }

    pub fn locate(self, target: &Target) -> Result<Location, Failure> {
        let ty = self.program().variables[target.variable].ty;
        let slot = self.slot(target.variable, target.element.as_ref(), target.span)?;
        let bit = target.bit.as_ref().map(|bit| self.index(bit, ty.width() as usize, target.span));
        Ok(Location { slot, bit: bit.transpose()?, ty })
    }
}
