//! What expressions and assignments give in a state.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::state::Writes;
use super::{EvalFailure, EvalState, FailureKind};
use crate::lang::program::integer::short_circuit;
use crate::lang::program::{
    Binary, Binding, ChannelId, Expr, ExprKind, LocalId, ProcessInstance, Program, Statement, StatementKind,
    Target, Type, VariableId, operate,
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
    /// Present where only some bits are written: the lowest, and how many.
    bits: Option<(usize, u32)>,
    /// That of the whole slot.
    ty: Type,
}

impl Location {
    /// The bits of the slot that it writes.
    fn mask(self) -> BigInt {
        self.bits.map_or(BigInt::from(-1), |(low, width)| ((BigInt::from(1) << width) - 1) << low)
    }

    /// What the slot holds when `value` is written over `old`.
    fn overwrite(self, old: &BigInt, value: &BigInt) -> BigInt {
        let Some((low, _)) = self.bits else { return self.ty.wrap(value) };
        let mask = self.mask();
        // To wrap extends the sign, if that is written.
        self.ty.wrap(&((old & !&mask) | ((value << low) & mask)))
    }
}

/// The value of each local that has been bound.
type Locals = FxHashMap<LocalId, BigInt>;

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

    /// What an assignment, or a receive or a choice of `received`, leaves in the slots that it writes.
    pub fn writes(self, statement: &Statement, received: &BigInt) -> Result<Writes, EvalFailure> {
        match &statement.kind {
            StatementKind::Receive(_, Some(target)) | StatementKind::Choose(target) => {
                Ok(self.one_write(self.locate(target)?, received))
            }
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

    /// Whether the other end of a channel is waiting.
    pub fn probe(self, channel: ChannelId) -> bool {
        let link = &self.state.links[self.process.links[channel]];
        if self.program().channels[channel].probes_receiver() {
            link.is_requested
        } else {
            link.offer.is_some()
        }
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
        self.value_with(expr, &mut Locals::default())
    }

    fn value_with(self, expr: &Expr, locals: &mut Locals) -> Result<BigInt, EvalFailure> {
        let state = self.state;
        let truth = |holds: bool| BigInt::from(u8::from(holds));
        let value = match &expr.kind {
            ExprKind::Constant(value) => value.clone(),
            ExprKind::Variable(variable) => {
                state.values[self.slot(*variable, None, expr.span, locals)?].clone()
            }
            ExprKind::Element(variable, index) => {
                state.values[self.slot(*variable, Some(index), expr.span, locals)?].clone()
            }
            ExprKind::Bit { value, index, width } => {
                let value = self.value_with(value, locals)?;
                let index = self.index(index, *width as usize, expr.span, locals)?;
                truth(value.bit(index as u64))
            }
            ExprKind::Wire(wire) => truth(state.wires[self.process.nets[*wire]]),
            ExprKind::Probe(channel) => truth(self.probe(*channel)),
            ExprKind::Peek(channel) => {
                let offer = state.links[self.process.links[*channel]].offer.clone();
                offer.ok_or_else(|| self.failure(FailureKind::Undefined("no sender waits"), expr.span))?
            }
            ExprKind::Not(inner) => truth(self.value_with(inner, locals)?.is_zero()),
            ExprKind::Complement(inner) => !self.value_with(inner, locals)?,
            ExprKind::Negate(inner) => -self.value_with(inner, locals)?,
            ExprKind::Binary(operator, left, right) => {
                let left = self.value_with(left, locals)?;
                match short_circuit(*operator, &left) {
                    Some(settled) => settled,
                    None => operate(*operator, &left, &self.value_with(right, locals)?)
                        .ok_or_else(|| self.undefined_operation(*operator, expr.span))?,
                }
            }
            ExprKind::Slice { value, low, ty } => ty.wrap(&(self.value_with(value, locals)? >> low)),
            ExprKind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let chosen = if self.value_with(condition, locals)?.is_zero() { otherwise } else { then };
                self.value_with(chosen, locals)?
            }
            ExprKind::Bounded { value, end, reason } => {
                let value = self.value_with(value, locals)?;
                if value.to_usize().is_none_or(|value| value >= *end) {
                    return Err(self.failure(FailureKind::Undefined(reason), expr.span));
                }
                value
            }
            ExprKind::Let(bindings, value) => {
                for Binding { local, when, value } in bindings {
                    let is_skipped = self.value_with(when, locals)?.is_zero();
                    let value =
                        if is_skipped { value.range.low.clone() } else { self.value_with(value, locals)? };
                    locals.insert(*local, value);
                }
                self.value_with(value, locals)?
            }
            ExprKind::Local(local) => locals[local].clone(),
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
    fn index(
        self,
        index: &Expr,
        length: usize,
        span: Span,
        locals: &mut Locals,
    ) -> Result<usize, EvalFailure> {
        match self.value_with(index, locals)?.to_usize() {
            Some(index) if index < length => Ok(index),
            _ => Err(self.failure(FailureKind::IndexOutOfRange, span)),
        }
    }

    /// The slot of a variable, or of its element at this index.
    fn slot(
        self,
        variable: VariableId,
        element: Option<&Expr>,
        span: Span,
        locals: &mut Locals,
    ) -> Result<usize, EvalFailure> {
        let first = self.first_slots[variable];
        let Some(index) = element else { return Ok(first) };
        let length = self.first_slots[variable + 1] - first;
        Ok(first + self.index(index, length, span, locals)?)
    }

    pub fn locate(self, target: &Target) -> Result<Location, EvalFailure> {
        let ty = self.program().variables[target.variable].ty;
        let locals = &mut Locals::default();
        let slot = self.slot(target.variable, target.element.as_ref(), target.span, locals)?;
        let low =
            target.bit.as_ref().map(|bit| self.index(bit, target.end_of_places(ty), target.span, locals));
        Ok(Location { slot, bits: low.transpose()?.map(|low| (low, target.ty.width())), ty })
    }
}
