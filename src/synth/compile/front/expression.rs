//! Expressions as words of bits, with the conditions under which they are defined.

use num_bigint::BigInt;

use super::FlowBuilder;
use super::array::SHORTEST_DECODED;
use super::word::{Word, index_width};
use crate::lang::program::{Binary, Binding, Expr, ExprKind, Range, VariableId, WireId};
use crate::model::logic::Bit;
use crate::model::source::{Diagnostic, Span};
use crate::synth::compile::datapath::{Input, InputSource};
use crate::synth::compile::logic::{Logic, LogicNode};
use crate::synth::compile::size::check_gates;

impl FlowBuilder<'_> {
    pub fn truth(&mut self, expr: &Expr) -> Result<Bit, Diagnostic> {
        Ok(self.value(expr)?.bit(0))
    }

    /// The exact value, in no more bits than its range needs.
    pub fn value(&mut self, expr: &Expr) -> Result<Word, Diagnostic> {
        let word = match &expr.kind {
            ExprKind::Constant(value) => Word::constant(value),
            ExprKind::Variable(variable) => self.element(*variable, 0),
            ExprKind::Element(variable, index) => self.indexed(*variable, index)?,
            ExprKind::Bit { value, index, width } => {
                let bits = self.value(value)?.low(*width as usize).into_iter().map(Word::from).collect();
                let index = self.index(index, *width as usize, "a bit index is out of range")?;
                self.datapath.logic.multiplex(bits, &index)
            }
            ExprKind::Wire(wire) => self.wire(*wire).into(),
            ExprKind::Probe(channel) => self.input(InputSource::Probe(*channel)).into(),
            ExprKind::Peek(channel) => self.peek(*channel, expr.span)?,
            ExprKind::Not(inner) => (!self.truth(inner)?).into(),
            ExprKind::Complement(inner) => self.value(inner)?.complement(),
            ExprKind::Negate(inner) => {
                let inner = self.value(inner)?;
                self.datapath.logic.negated_if(Bit::TRUE, &inner)
            }
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right, expr.span)?,
            ExprKind::Slice { value, low, ty } => Word::new(
                self.value(value)?.shifted_right(*low as usize).low(ty.width() as usize),
                ty.is_signed(),
            ),
            ExprKind::Conditional(parts) => self.conditional(parts)?,
            ExprKind::Bounded { value, end, reason } => self.bounded(value, *end, reason, expr.span)?,
            ExprKind::Let(bindings, value) => self.after_bindings(bindings, value)?,
            ExprKind::Local(local) => self.locals[local].clone(),
        };
        self.check_size(0, expr.span)?;
        let width = expr.range.width() as usize;
        Ok(if word.width() > width { Word::new(word.low(width), expr.range.is_signed()) } else { word })
    }

    /// The value of an expression that is evaluated only where `condition` holds.
    fn value_if(&mut self, condition: Bit, expr: &Expr) -> Result<Word, Diagnostic> {
        let outer = self.is_evaluated;
        self.is_evaluated = self.datapath.logic.and(outer, condition);
        let value = self.value(expr);
        self.is_evaluated = outer;
        value
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Result<Word, Diagnostic> {
        let condition = self.truth(condition)?;
        let then = self.value_if(condition, then)?;
        let otherwise = self.value_if(!condition, otherwise)?;
        Ok(self.datapath.logic.choose_word(condition, &then, &otherwise))
    }

    fn after_bindings(&mut self, bindings: &[Binding], value: &Expr) -> Result<Word, Diagnostic> {
        for Binding { local, when, value } in bindings {
            let when = self.truth(when)?;
            let value = self.value_if(when, value)?;
            self.locals.insert(*local, value);
        }
        self.value(value)
    }

    /// An index, which must be below `end`.
    pub fn index(&mut self, expr: &Expr, end: usize, message: &'static str) -> Result<Word, Diagnostic> {
        self.bounded(expr, end, message, expr.span)
    }

    /// A value that must be below `end`, or the text at `span` aborts.
    fn bounded(
        &mut self,
        expr: &Expr,
        end: usize,
        message: &'static str,
        span: Span,
    ) -> Result<Word, Diagnostic> {
        let index = self.value(expr)?;
        if !expr.range.is_within(&Range::new(0, end - 1)) {
            let holds = self.datapath.logic.is_below(&index, end);
            self.require(holds, message, span);
        }
        Ok(Word::new(index.low(index_width(end)), false))
    }

    /// The element of an array at a computed index.
    fn indexed(&mut self, variable: VariableId, index: &Expr) -> Result<Word, Diagnostic> {
        let declared = &self.program.variables[variable];
        let elements = declared.elements();
        let index = self.index(index, elements, "an index is out of range")?;
        if let Some(element) = index.known_index(elements) {
            return Ok(self.element(variable, element));
        }
        let bits = index.low(index_width(elements));
        if let Some(layout) = self.layouts[variable]
            && self.may_load
            && layout.is_whole()
            && elements >= SHORTEST_DECODED
            && self.datapath.logic.inputs(&bits).is_empty()
        {
            return Ok(Word::new(self.load(layout.elements(), bits), declared.ty.is_signed()));
        }
        let words = (0..elements).map(|element| self.element(variable, element)).collect();
        Ok(self.datapath.logic.multiplex(words, &index))
    }

    /// The present value of an element. In a variable that nothing writes, that is its start value.
    pub fn element(&mut self, variable: VariableId, element: usize) -> Word {
        let declared = &self.program.variables[variable];
        match self.layouts[variable] {
            Some(layout) => Word::new(layout.bits(element, &mut self.datapath), declared.ty.is_signed()),
            None => Word::constant(declared.start.as_ref().map_or(&BigInt::ZERO, |start| &start[element])),
        }
    }

    /// A wire that only this thread drives is read from its register. Any other can change at any time.
    fn wire(&mut self, wire: WireId) -> Bit {
        match self.wire_registers[wire] {
            Some(register) if !self.program.shared.wires.contains(&wire) => self.datapath.bits(register)[0],
            _ => self.input(InputSource::Wire(wire)),
        }
    }

    /// The present level of a wire or a probe.
    pub fn input(&mut self, source: InputSource) -> Bit {
        let inputs = &mut self.datapath.inputs;
        let input = *self.input_ids.entry(source).or_insert_with(|| {
            inputs.push(Input { source, request: None });
            inputs.len() - 1
        });
        self.datapath.logic.add(LogicNode::Input(input))
    }

    fn binary(
        &mut self,
        operator: Binary,
        left: &Expr,
        right: &Expr,
        span: Span,
    ) -> Result<Word, Diagnostic> {
        use Binary::*;
        let left = self.value(left)?;
        let needs_right = match operator {
            ConditionalAnd | Implies => left.bit(0),
            ConditionalOr => !left.bit(0),
            _ => Bit::TRUE,
        };
        let outer = self.is_evaluated;
        self.is_evaluated = self.datapath.logic.and(outer, needs_right);
        let right = match operator {
            ShiftLeft(longest) | ShiftRight(longest) => {
                self.index(right, longest as usize + 1, "a shift is out of range")?
            }
            _ => self.value(right)?,
        };
        self.is_evaluated = outer;
        if matches!(operator, Multiply | Divide | Remainder) {
            self.check_size(left.width() * right.width(), span)?;
        }
        if matches!(operator, Divide | Remainder) {
            let is_zero = self.datapath.logic.equal(&right, &Bit::FALSE.into());
            self.require(!is_zero, "a divisor is zero", span);
        }
        Ok(operate(&mut self.datapath.logic, operator, &left, &right))
    }

    /// Refuses a process whose logic is too large, or would be with `more` gates.
    pub fn check_size(&self, more: usize, span: Span) -> Result<(), Diagnostic> {
        check_gates(self.limits, self.datapath.logic.work() + more, self.program, span)
    }
}

fn operate(logic: &mut Logic, operator: Binary, left: &Word, right: &Word) -> Word {
    use Binary::*;
    match operator {
        Multiply => logic.product(left, right),
        Divide => logic.divide(left, right).quotient,
        Remainder => logic.divide(left, right).remainder,
        Add => logic.sum(left, right, Bit::FALSE),
        Subtract => logic.difference(left, right),
        ShiftLeft(_) | ShiftRight(_) => {
            logic.shift(left, &right.low(right.width() - 1), matches!(operator, ShiftLeft(_)))
        }
        Equal | NotEqual => logic.equal(left, right).is(operator == Equal).into(),
        Less | GreaterOrEqual => logic.less(left, right).is(operator == Less).into(),
        Greater | LessOrEqual => logic.less(right, left).is(operator == Greater).into(),
        And | ConditionalAnd => logic.bitwise(left, right, Logic::and),
        Or | ConditionalOr => logic.bitwise(left, right, Logic::or),
        Xor => logic.bitwise(left, right, Logic::xor),
        Implies => logic.or(!left.bit(0), right.bit(0)).into(),
    }
}
