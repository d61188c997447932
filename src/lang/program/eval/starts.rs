//! The states that a bare program can start in.
//!
//! A variable without a start value may start at any value, but few of those values need to be tried:
//!
//! - a variable that is always written before it is read keeps 0, as its start value cannot matter;
//! - a conjunct of the precondition that compares a variable with an expression narrows the values to try;
//! - a conjunct that is an equation gives its variable from the others.
//!
//! The prover's search of every run rests on this: each admitted start is tried, but for variables of the first
//! kind. The analysis is one pass over the program. The number of starts is exponential in the bits left open.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{EvalState, Evaluator};
use crate::lang::program::{Binary, Expr, ExprKind, Program, Range, Statement, StatementKind, VariableId};

/// Start values that the user has fixed, by slot.
pub type GivenValues = FxHashMap<usize, BigInt>;

/// A slot whose start value matters and is not fixed.
struct OpenSlot {
    slot: usize,
    /// The values to try. There are none if the precondition cannot hold.
    values: Range,
}

impl OpenSlot {
    fn value_count(&self) -> BigInt {
        (&self.values.high - &self.values.low + 1_u8).max(BigInt::ZERO)
    }
}

/// A conjunct of the precondition, read as `variable operator other`.
#[derive(Clone, Copy)]
struct Comparison<'a> {
    variable: VariableId,
    /// One of `<`, `≤`, `=`, `≥` and `>`.
    operator: Binary,
    other: &'a Expr,
}

/// The start states of the first process of a network.
pub struct StartStates<'a> {
    evaluator: &'a Evaluator<'a>,
    /// The state with the given values in place, and 0 in all that is open.
    pub base: EvalState,
    open_slots: Vec<OpenSlot>,
    /// The equations that give variables their values, in the order in which to evaluate them.
    equations: Vec<Comparison<'a>>,
    /// The variables that have an open slot or an equation, in order.
    pub unset: Vec<VariableId>,
}

impl<'a> StartStates<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, given: &GivenValues) -> Self {
        let mut base = evaluator.start();
        for (&slot, value) in given {
            base.values[slot].clone_from(value);
        }
        let Some(process) = evaluator.network.processes.first() else {
            return Self {
                evaluator,
                base,
                open_slots: Vec::new(),
                equations: Vec::new(),
                unset: Vec::new(),
            };
        };
        let program = &*process.program;
        let slots_not_given =
            |variable| evaluator.slots(0, variable).filter(|slot| !given.contains_key(slot));
        let mut unset = read_before_written(program);
        unset.retain(|&id| program.variables[id].start.is_none() && slots_not_given(id).next().is_some());

        let conjuncts = program.precondition.iter().flat_map(Expr::conjuncts);
        let comparisons: Vec<_> = conjuncts.flat_map(Comparison::readings_of).collect();
        let equations = acyclic_equations(&unset, &comparisons);

        let mut to_try: BTreeMap<_, _> =
            unset.iter().map(|&id| (id, program.variables[id].ty.range())).collect();
        for equation in &equations {
            to_try.remove(&equation.variable);
        }
        for comparison in &comparisons {
            if let Some(values) = to_try.get_mut(&comparison.variable) {
                *values = comparison.narrow(values.clone());
            }
        }
        let mut open_slots = Vec::new();
        for (variable, values) in to_try {
            open_slots
                .extend(slots_not_given(variable).map(|slot| OpenSlot { slot, values: values.clone() }));
        }
        Self { evaluator, base, open_slots, equations, unset }
    }

    /// How many states [`all`](Self::all) tries, or `u64::MAX` if more.
    pub fn count(&self) -> u64 {
        let counts = self.open_slots.iter().map(|open| open.value_count().to_u64().unwrap_or(u64::MAX));
        counts.fold(1, u64::saturating_mul)
    }

    /// Each state to try, or `None` where the precondition does not admit it.
    pub fn all(&self) -> impl Iterator<Item = Option<EvalState>> {
        (0..self.count()).map(|number| self.numbered(number))
    }

    /// The start with this number. In a mixed radix, the number has one digit for each open slot.
    fn numbered(&self, number: u64) -> Option<EvalState> {
        let mut state = self.base.clone();
        let mut rest = BigInt::from(number);
        for open in &self.open_slots {
            let count = open.value_count();
            state.values[open.slot] = &open.values.low + &rest % &count;
            rest /= count;
        }
        for equation in &self.equations {
            let view = self.evaluator.process_view(&state, 0);
            let ty = view.program().variables[equation.variable].ty;
            // A value that has to wrap makes the equation false, so the state is not admitted.
            let value = ty.wrap(&view.value(equation.other).ok()?);
            state.values[self.evaluator.slots(0, equation.variable).start] = value;
        }
        self.evaluator.admits(&state).then_some(state)
    }
}

impl<'a> Comparison<'a> {
    /// Each way to read a conjunct as a comparison. `x < y` has two: one for `x`, and one for `y`.
    fn readings_of(conjunct: &'a Expr) -> Vec<Self> {
        let ExprKind::Binary(operator, left, right) = &conjunct.kind else { return Vec::new() };
        let mirrored = match operator {
            Binary::Less => Binary::Greater,
            Binary::LessOrEqual => Binary::GreaterOrEqual,
            Binary::Greater => Binary::Less,
            Binary::GreaterOrEqual => Binary::LessOrEqual,
            Binary::Equal => Binary::Equal,
            _ => return Vec::new(),
        };
        let mut readings = Vec::new();
        if let ExprKind::Variable(variable) = left.kind {
            readings.push(Self { variable, operator: *operator, other: right });
        }
        if let ExprKind::Variable(variable) = right.kind {
            readings.push(Self { variable, operator: mirrored, other: left });
        }
        readings
    }

    /// Those of the variable's `values` for which the comparison can hold, by the range of its other side.
    fn narrow(self, values: Range) -> Range {
        let Range { low: least, high: most } = self.other.range.clone();
        let Range { low, high } = values;
        match self.operator {
            Binary::Less => Range::new(low, high.min(most - 1)),
            Binary::LessOrEqual => Range::new(low, high.min(most)),
            Binary::Greater => Range::new(low.max(least + 1), high),
            Binary::GreaterOrEqual => Range::new(low.max(least), high),
            _ => Range::new(low.max(least), high.min(most)),
        }
    }
}

/// The equations for variables among `unset` that no earlier equation mentions. So each equation reads only
/// values that are final by the time that it is evaluated.
fn acyclic_equations<'a>(unset: &[VariableId], comparisons: &[Comparison<'a>]) -> Vec<Comparison<'a>> {
    let mut mentioned = FxHashSet::default();
    let mut equations = Vec::new();
    for &comparison in comparisons {
        let variable = comparison.variable;
        if comparison.operator != Binary::Equal || unset.binary_search(&variable).is_err() {
            continue;
        }
        let inputs = comparison.other.variables();
        if !inputs.contains(&variable) && !mentioned.contains(&variable) {
            mentioned.insert(variable);
            mentioned.extend(inputs);
            equations.push(comparison);
        }
    }
    equations
}

/// The variables that may be read before they are written, in order.
fn read_before_written(program: &Program) -> Vec<VariableId> {
    let mut analysis = DefiniteAssignment {
        written: FxHashSet::default(),
        read_unwritten: program.precondition.iter().flat_map(Expr::variables).collect(),
    };
    analysis.visit(&program.body);
    (0..program.variables.len()).filter(|variable| analysis.read_unwritten.contains(variable)).collect()
}

/// Definite-assignment analysis, in one pass from the first statement to the last.
struct DefiniteAssignment {
    /// The variables that every run has written whole by this point.
    written: FxHashSet<VariableId>,
    /// The variables that are read at some point where they are not in `written`.
    read_unwritten: FxHashSet<VariableId>,
}

impl DefiniteAssignment {
    /// Passes over a statement, and returns the variables that it has added to `written`.
    fn visit(&mut self, statement: &Statement) -> Vec<VariableId> {
        let reads = statement.expressions().into_iter().flat_map(Expr::variables);
        self.read_unwritten.extend(reads.filter(|variable| !self.written.contains(variable)));
        if let StatementKind::Sequence(parts) | StatementKind::Parallel(parts) = &statement.kind {
            return parts.iter().flat_map(|part| self.visit(part)).collect();
        }
        let written_by_every_body = self.visit_bodies(statement);
        let whole_targets =
            statement.targets().into_iter().filter(|target| target.indices().next().is_none());
        let mut added: Vec<_> = whole_targets.map(|target| target.variable).collect();
        // A loop may make no round at all.
        if !statement.is_loop() {
            added.extend(written_by_every_body);
        }
        added.retain(|&variable| self.written.insert(variable));
        added
    }

    /// Passes over each body of a selection or a loop from the same point, and returns what all of them write.
    fn visit_bodies(&mut self, statement: &Statement) -> FxHashSet<VariableId> {
        let mut common: Option<FxHashSet<VariableId>> = None;
        for body in statement.children() {
            let mut added = self.visit(body);
            for variable in &added {
                self.written.remove(variable);
            }
            if let Some(common) = &common {
                added.retain(|variable| common.contains(variable));
            }
            common = Some(added.into_iter().collect());
        }
        common.unwrap_or_default()
    }
}
