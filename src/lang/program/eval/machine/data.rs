//! Expressions, and the statements that only compute, as gates.
//!
//! The arithmetic is the prover's. But the expressions keep the shape that they were written in, as two circuits of
//! one shape are far easier to compare than a circuit and a polynomial that has been multiplied out.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Bits, Preference};
use crate::lang::program::logic::blast_binary;
use crate::lang::program::{
    Alternative, Binary, ChannelId, Expr, ExprKind, LocalId, Range, Statement, StatementKind, Target,
    Variable, VariableId,
};
use crate::model::logic::{Bit, BitVector, GateGraph};

/// The variables of one process, and what it sees of its channels.
pub(super) struct Computer<'a> {
    pub gates: &'a mut GateGraph,
    pub variables: &'a [Variable],
    /// The elements of each variable, side by side.
    pub values: &'a mut [Rc<Bits>],
    /// The probed channels whose other end is waiting, each with its value if that is peeked at.
    pub waiting: FxHashMap<ChannelId, Bits>,
    pub locals: FxHashMap<LocalId, BitVector>,
    pub preference: Preference,
    /// That nothing so far has aborted.
    pub defined: Bit,
}

/// Whether a statement always ends at once, whatever the other threads do.
pub(super) fn only_computes(statement: &Statement) -> bool {
    use StatementKind::*;
    matches!(
        statement.kind,
        Skip | Abort | Assign(_) | Sequence(_) | Parallel(_) | If(_) | Assert(_) | Choose(_) | Log(_)
    ) && !statement.expressions().into_iter().any(|expr| expr.looks_outside() || expr.peeks())
        && statement.children().all(only_computes)
}

fn truth(bit: Bit) -> BitVector {
    BitVector::unsigned(vec![bit])
}

impl Computer<'_> {
    /// Executes a statement that needs no other thread. It counts as aborting only `when` it is reached.
    pub fn execute(&mut self, statement: &Statement, when: Bit) {
        match &statement.kind {
            StatementKind::Abort => self.require(when, Bit::FALSE),
            StatementKind::Assign(pairs) => {
                let writes: Vec<_> = pairs
                    .iter()
                    .map(|(target, value)| (target, self.place(target, when), self.value(value, when)))
                    .collect();
                for (target, place, value) in writes {
                    self.write(target, &place, &value);
                }
            }
            StatementKind::Choose(target) => self.assign(target, &BitVector::ZERO, when),
            StatementKind::If(alternatives) => self.select(alternatives, when),
            _ => statement.children().for_each(|part| self.execute(part, when)),
        }
    }

    pub fn assign(&mut self, target: &Target, value: &BitVector, when: Bit) {
        let place = self.place(target, when);
        self.write(target, &place, value);
    }

    /// Runs every alternative, and keeps the values of the preferred one among those whose guards hold.
    fn select(&mut self, alternatives: &[Alternative], when: Bit) {
        let mut ranked: Vec<_> =
            alternatives.iter().map(|it| (self.holds(&it.guard, when), &it.body)).collect();
        if self.preference == Preference::Last {
            ranked.reverse();
        }
        let before = self.values.to_vec();
        let mut outcomes = Vec::new();
        let mut none_yet = when;
        for (guard, body) in ranked {
            let taken = self.gates.and(none_yet, guard);
            none_yet = self.gates.and(none_yet, !guard);
            if taken != Bit::FALSE {
                self.execute(body, taken);
                outcomes.push((guard, self.values.to_vec()));
                self.values.clone_from_slice(&before);
            }
        }
        self.require(none_yet, Bit::FALSE);
        let Some((_, last)) = outcomes.pop() else { return };
        self.values.clone_from_slice(&last);
        for (guard, outcome) in outcomes.into_iter().rev() {
            for (value, then) in self.values.iter_mut().zip(outcome).filter(|(value, then)| **value != *then)
            {
                let pairs = then.iter().zip(value.iter());
                *value = Rc::new(
                    pairs.map(|(&then, &other)| self.gates.if_then_else(guard, then, other)).collect(),
                );
            }
        }
    }

    /// The index of a target's element, and that of its lowest bit.
    fn place(&mut self, target: &Target, when: Bit) -> [BitVector; 2] {
        let variable = &self.variables[target.variable];
        [(&target.element, variable.elements()), (&target.bit, target.end_of_places(variable.ty))]
            .map(|(index, end)| index.as_ref().map_or(BitVector::ZERO, |index| self.index(index, end, when)))
    }

    fn write(&mut self, target: &Target, [element, low]: &[BitVector; 2], value: &BitVector) {
        let width = self.variables[target.variable].ty.width() as usize;
        let bits = Rc::make_mut(&mut self.values[target.variable]);
        for (number, bits) in bits.chunks_mut(width).enumerate() {
            let is_element = self.gates.equal(element, &BitVector::constant(&number.into()));
            for &place in target.places.iter().filter(|_| is_element != Bit::FALSE) {
                let is_place = self.gates.equal(low, &BitVector::constant(&place.into()));
                let is_here = self.gates.and(is_element, is_place);
                for (offset, bit) in
                    bits[place as usize..].iter_mut().take(target.ty.width() as usize).enumerate()
                {
                    *bit = self.gates.if_then_else(is_here, value.bit(offset), *bit);
                }
            }
        }
    }

    fn require(&mut self, when: Bit, condition: Bit) {
        let aborts = self.gates.and(when, !condition);
        self.defined = self.gates.and(self.defined, !aborts);
    }

    pub fn holds(&mut self, condition: &Expr, when: Bit) -> Bit {
        let value = self.value(condition, when);
        !self.gates.equal(&value, &BitVector::ZERO)
    }

    fn index(&mut self, index: &Expr, end: usize, when: Bit) -> BitVector {
        let index = self.value(index, when);
        let is_within = self.gates.is_below(&index, end as u32);
        self.require(when, is_within);
        index
    }

    /// The value of an expression, which is evaluated only `when` that bit is true.
    pub fn value(&mut self, expr: &Expr, when: Bit) -> BitVector {
        let width = expr.range.width() as usize;
        let value = match &expr.kind {
            ExprKind::Constant(value) => BitVector::constant(value),
            ExprKind::Variable(variable) => self.element(*variable, &BitVector::ZERO),
            ExprKind::Element(variable, index) => {
                let index = self.index(index, self.variables[*variable].elements(), when);
                self.element(*variable, &index)
            }
            ExprKind::Bit { value, index, width } => {
                let value = self.value(value, when);
                let index = self.index(index, *width as usize, when);
                truth(self.gates.shift_right(&value, &index, *width - 1).bit(0))
            }
            ExprKind::Wire(_) => unreachable!("a machine is not made of a program with wires"),
            ExprKind::Probe(channel) => truth(self.waiting.contains_key(channel).into()),
            ExprKind::Peek(channel) => {
                BitVector::unsigned(self.waiting.get(channel).cloned().unwrap_or_default())
            }
            ExprKind::Not(inner) => truth(!self.holds(inner, when)),
            ExprKind::Complement(inner) => {
                let BitVector { bits, sign } = self.value(inner, when);
                BitVector { bits: bits.into_iter().map(|bit| !bit).collect(), sign: !sign }
            }
            ExprKind::Negate(inner) => {
                let inner = self.value(inner, when);
                self.operate(Binary::Subtract, &BitVector::ZERO, &inner, &expr.range)
            }
            ExprKind::Binary(operator, left, right) => {
                self.binary(*operator, [left, right], &expr.range, when)
            }
            ExprKind::Slice { value, low, ty } => {
                let value = self.value(value, when);
                BitVector::new(
                    (*low..low + ty.width()).map(|place| value.bit(place as usize)).collect(),
                    ty.is_signed(),
                )
            }
            ExprKind::Conditional(parts) => {
                let condition = self.holds(&parts[0], when);
                let [then, otherwise] = [(1, condition), (2, !condition)].map(|(side, is_chosen)| {
                    let when = self.gates.and(when, is_chosen);
                    self.value(&parts[side], when)
                });
                self.gates.choose(condition, &then, &otherwise)
            }
            ExprKind::Bounded { value, end, .. } => self.index(value, *end, when),
            ExprKind::Let(bindings, value) => {
                for binding in bindings {
                    let is_needed = self.holds(&binding.when, when);
                    let when = self.gates.and(when, is_needed);
                    let value = self.value(&binding.value, when);
                    self.locals.insert(binding.local, value);
                }
                self.value(value, when)
            }
            ExprKind::Local(local) => self.locals[local].clone(),
        };
        BitVector::new(value.low_bits(width), expr.range.is_signed())
    }

    /// A tree of multiplexers. It gives any element where the index is out of range.
    fn element(&mut self, variable: VariableId, index: &BitVector) -> BitVector {
        let ty = self.variables[variable].ty;
        let elements = self.values[variable].chunks(ty.width() as usize);
        let mut words: Vec<_> = elements.map(|bits| BitVector::new(bits.to_vec(), ty.is_signed())).collect();
        let mut place = 0;
        while words.len() > 1 {
            let pick =
                |pair: &[BitVector]| self.gates.choose(index.bit(place), &pair[pair.len() - 1], &pair[0]);
            words = words.chunks(2).map(pick).collect();
            place += 1;
        }
        words.swap_remove(0)
    }

    fn binary(&mut self, operator: Binary, [left, right]: [&Expr; 2], range: &Range, when: Bit) -> BitVector {
        use Binary::*;
        if matches!(operator, ConditionalAnd | ConditionalOr | Implies) {
            let goes_on = self.holds(left, when).negated_if(operator == ConditionalOr);
            let when = self.gates.and(when, goes_on);
            let right = self.holds(right, when);
            return truth(self.gates.if_then_else(goes_on, right, (operator != ConditionalAnd).into()));
        }
        let left = self.value(left, when);
        let right = match operator {
            ShiftLeft(longest) | ShiftRight(longest) => self.index(right, longest as usize + 1, when),
            _ => self.value(right, when),
        };
        if matches!(operator, Divide | Remainder) {
            let is_zero = self.gates.equal(&right, &BitVector::ZERO);
            self.require(when, !is_zero);
        }
        self.operate(operator, &left, &right, range)
    }

    /// A vector that is right in the bits that `range` needs.
    fn operate(&mut self, operator: Binary, left: &BitVector, right: &BitVector, range: &Range) -> BitVector {
        let gates = &mut *self.gates;
        let width = range.width() as usize;
        match operator {
            Binary::Add | Binary::Subtract => {
                let subtracts = operator == Binary::Subtract;
                let mut total = left.low_bits(width);
                gates.accumulate(
                    &mut total,
                    0,
                    |place| right.bit(place).negated_if(subtracts),
                    subtracts.into(),
                );
                BitVector::unsigned(total)
            }
            // A constant gives the fewest rows.
            Binary::Multiply if left.bits.iter().all(|bit| bit.constant().is_some()) => {
                BitVector::unsigned(gates.multiply(right, left, width))
            }
            Binary::Multiply => BitVector::unsigned(gates.multiply(left, right, width)),
            Binary::Equal => truth(gates.equal(left, right)),
            Binary::NotEqual => truth(!gates.equal(left, right)),
            Binary::Less => truth(!gates.at_least(left, right)),
            Binary::LessOrEqual => truth(gates.at_least(right, left)),
            Binary::Greater => truth(!gates.at_least(right, left)),
            Binary::GreaterOrEqual => truth(gates.at_least(left, right)),
            _ => blast_binary(gates, operator, left, right, range),
        }
    }
}
