//! A program's expressions and assignments as terms, by symbolic execution.
//!
//! A [`Valuation`] is a symbolic state. Evaluating an expression in it gives two terms: the value, and the condition
//! under which the program defines that value. An assignment replaces the terms of its targets.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::term::{Symbol, Term, Terms};
use crate::lang::program::{
    Binary, Binding, Expr, ExprKind, LocalId, Target, Type, Variable, VariableId, rival_targets,
};
use crate::model::layout::Layout;

/// A term for each variable of a program.
#[derive(Clone)]
pub struct Valuation<'a> {
    pub variables: &'a [Variable],
    pub values: Vec<Term>,
    /// What `peek` gives on each channel. Where that is not said, it is an unknown.
    pub peeked: Vec<Term>,
}

/// What an expression gives, and where it is defined.
#[derive(Clone, Copy)]
pub struct SymbolicValue {
    pub term: Term,
    pub defined: Term,
}

/// The term of each local that has been bound.
type Locals = FxHashMap<LocalId, Term>;

/// A target, with its indices as terms.
#[derive(Clone, Copy)]
pub struct SymbolicTarget<'t> {
    target: &'t Target,
    element: Option<Term>,
    bit: Option<Term>,
    /// That the indices are defined and in range.
    pub defined: Term,
}

impl<'a> Valuation<'a> {
    /// Each variable stands for itself, but for constants whose values are known.
    pub fn unknown(terms: &mut Terms, variables: &'a [Variable]) -> Self {
        Self::new(terms, variables, |variable| variable.constant)
    }

    /// Each variable is as it starts.
    pub fn start(terms: &mut Terms, variables: &'a [Variable]) -> Self {
        Self::new(terms, variables, |_| true)
    }

    /// A variable is a symbol, unless it has a start value and `keeps_start`.
    fn new(terms: &mut Terms, variables: &'a [Variable], keeps_start: fn(&Variable) -> bool) -> Self {
        let value = |variable: &Variable| {
            let Variable { name, ty, layout, length, inner_lengths, start, .. } = variable.clone();
            match start.filter(|_| keeps_start(variable)) {
                Some(start) if length.is_none() => terms.constant(start[0].clone()),
                table => terms.symbol(Symbol { name, ty, layout, length, inner_lengths, table }),
            }
        };
        Self { variables, values: variables.iter().map(value).collect(), peeked: Vec::new() }
    }

    /// The term of each element of a variable.
    pub fn elements(&self, terms: &mut Terms, variable: VariableId) -> Vec<Term> {
        let whole = self.values[variable];
        let Some(length) = self.variables[variable].length else { return vec![whole] };
        let element = |place| {
            let index = terms.constant(place);
            terms.element(whole, index)
        };
        (0..length).map(element).collect()
    }

    /// `term` with the symbol that `unknown` has for each variable replaced by its term in this state.
    pub fn instantiate(&self, terms: &mut Terms, unknown: &Self, term: Term) -> Term {
        let pairs = unknown.values.iter().copied().zip(self.values.iter().copied());
        terms.substitute(term, pairs.filter(|(symbol, value)| symbol != value).collect())
    }

    /// That `expr` is defined and true.
    pub fn holds(&self, terms: &mut Terms, expr: &Expr) -> Term {
        let SymbolicValue { term, defined } = self.condition(terms, expr);
        terms.all([defined, term])
    }

    /// `expr` as 0 or 1.
    pub fn condition(&self, terms: &mut Terms, expr: &Expr) -> SymbolicValue {
        self.condition_with(terms, expr, &mut Locals::default())
    }

    fn condition_with(&self, terms: &mut Terms, expr: &Expr, locals: &mut Locals) -> SymbolicValue {
        let value = self.value_with(terms, expr, locals);
        SymbolicValue { term: terms.truth(value.term), ..value }
    }

    /// The condition of each guard, and that all are defined.
    pub fn guards<'e>(&self, terms: &mut Terms, guards: impl Iterator<Item = &'e Expr>) -> (Vec<Term>, Term) {
        let values: Vec<_> = guards.map(|guard| self.condition(terms, guard)).collect();
        let conditions = values.iter().map(|value| value.term).collect();
        let all_defined = terms.all(values.iter().map(|value| value.defined));
        (conditions, all_defined)
    }

    pub fn value(&self, terms: &mut Terms, expr: &Expr) -> SymbolicValue {
        self.value_with(terms, expr, &mut Locals::default())
    }

    fn value_with(&self, terms: &mut Terms, expr: &Expr, locals: &mut Locals) -> SymbolicValue {
        let total = |term| SymbolicValue { term, defined: Term::TRUE };
        let input = |name| Symbol {
            name,
            ty: Type::Bool,
            layout: Layout::Plain,
            length: None,
            inner_lengths: Vec::new(),
            table: None,
        };
        match &expr.kind {
            ExprKind::Constant(value) => total(terms.constant(value.clone())),
            ExprKind::Variable(variable) => total(self.values[*variable]),
            ExprKind::Wire(wire) => total(terms.symbol(input(format!("wire {wire}")))),
            ExprKind::Probe(channel) => total(terms.symbol(input(format!("probe {channel}")))),
            ExprKind::Peek(channel) => total(self.peeked.get(*channel).copied().unwrap_or_else(|| {
                terms.symbol(Symbol {
                    ty: Type::Unsigned(expr.range.width()),
                    ..input(format!("peek {channel}"))
                })
            })),
            ExprKind::Element(variable, index) => {
                let index = self.index(terms, index, self.variables[*variable].elements(), locals);
                SymbolicValue { term: terms.element(self.values[*variable], index.term), ..index }
            }
            ExprKind::Bit { value, index, width } => {
                let value = self.value_with(terms, value, locals);
                let index = self.index(terms, index, *width as usize, locals);
                SymbolicValue {
                    term: terms.bit(value.term, index.term, *width),
                    defined: terms.all([value.defined, index.defined]),
                }
            }
            ExprKind::Not(inner) => {
                let inner = self.condition_with(terms, inner, locals);
                SymbolicValue { term: terms.not(inner.term), ..inner }
            }
            ExprKind::Complement(inner) | ExprKind::Negate(inner) => {
                let inner = self.value_with(terms, inner, locals);
                // In two's complement, `~x` is `-x - 1`.
                let constant = if matches!(expr.kind, ExprKind::Complement(_)) { -1 } else { 0 };
                SymbolicValue { term: terms.scaled(inner.term, -1, constant), ..inner }
            }
            ExprKind::Binary(operator, left, right) => {
                let left = self.value_with(terms, left, locals);
                let right = self.value_with(terms, right, locals);
                let conditions = [left.defined, right_defined(terms, *operator, left.term, right)];
                SymbolicValue {
                    defined: terms.all(conditions),
                    term: terms.binary(*operator, left.term, right.term),
                }
            }
            ExprKind::Slice { value, low, ty } => {
                let value = self.value_with(terms, value, locals);
                SymbolicValue { term: terms.slice(value.term, *low, *ty), ..value }
            }
            ExprKind::Conditional(parts) => self.conditional(terms, parts, locals),
            ExprKind::Bounded { value, end, .. } => self.index(terms, value, *end, locals),
            ExprKind::Let(bindings, value) => self.after_bindings(terms, bindings, value, locals),
            ExprKind::Local(local) => total(locals[local]),
        }
    }

    fn conditional(
        &self,
        terms: &mut Terms,
        [condition, then, otherwise]: &[Expr; 3],
        locals: &mut Locals,
    ) -> SymbolicValue {
        let condition = self.condition_with(terms, condition, locals);
        let then = self.value_with(terms, then, locals);
        let otherwise = self.value_with(terms, otherwise, locals);
        let opposite = terms.not(condition.term);
        let sides = [terms.implies(condition.term, then.defined), terms.implies(opposite, otherwise.defined)];
        SymbolicValue {
            defined: terms.all([condition.defined, sides[0], sides[1]]),
            term: terms.choice(condition.term, then.term, otherwise.term),
        }
    }

    fn after_bindings(
        &self,
        terms: &mut Terms,
        bindings: &[Binding],
        value: &Expr,
        locals: &mut Locals,
    ) -> SymbolicValue {
        let mut conditions = Vec::new();
        for Binding { local, when, value } in bindings {
            let when = self.condition_with(terms, when, locals).term;
            let value = self.value_with(terms, value, locals);
            conditions.push(terms.implies(when, value.defined));
            locals.insert(*local, value.term);
        }
        let value = self.value_with(terms, value, locals);
        conditions.push(value.defined);
        SymbolicValue { defined: terms.all(conditions), ..value }
    }

    /// An index, which is defined only below `length`.
    fn index(&self, terms: &mut Terms, index: &Expr, length: usize, locals: &mut Locals) -> SymbolicValue {
        let index = self.value_with(terms, index, locals);
        let within = terms.between(0, index.term, length);
        SymbolicValue { defined: terms.all([index.defined, within]), ..index }
    }

    /// Evaluates the indices of a target.
    pub fn place<'t>(&self, terms: &mut Terms, target: &'t Target) -> SymbolicTarget<'t> {
        let locals = &mut Locals::default();
        let variable = &self.variables[target.variable];
        let element =
            target.element.as_ref().map(|index| self.index(terms, index, variable.elements(), locals));
        let bit = target
            .bit
            .as_ref()
            .map(|index| self.index(terms, index, target.end_of_places(variable.ty), locals));
        let defined = terms.all(element.iter().chain(&bit).map(|index| index.defined));
        SymbolicTarget {
            target,
            element: element.map(|index| index.term),
            bit: bit.map(|index| index.term),
            defined,
        }
    }

    /// Stores `value`, wrapped to the type of the target.
    pub fn write(&mut self, terms: &mut Terms, place: SymbolicTarget, mut value: Term) {
        let variable = place.target.variable;
        let whole = self.values[variable];
        let ty = self.variables[variable].ty;
        if let Some(low) = place.bit {
            let old = place.element.map_or(whole, |element| terms.element(whole, element));
            value = overwritten(terms, old, &self.variables[variable], place.target, low, value);
        }
        let value = terms.wrap(ty, value);
        self.values[variable] = match place.element {
            Some(element) => terms.store(whole, element, value),
            None => value,
        };
    }

    /// Makes a concurrent assignment, and returns the condition that it does not abort.
    pub fn assign(&mut self, terms: &mut Terms, pairs: &[(Target, Expr)]) -> Term {
        let writes: Vec<_> = pairs
            .iter()
            .map(|(target, value)| (self.place(terms, target), self.value(terms, value)))
            .collect();
        let mut conditions: Vec<_> =
            writes.iter().flat_map(|(place, value)| [place.defined, value.defined]).collect();
        for (&(place, value), rivals) in writes.iter().zip(rival_targets(pairs)) {
            for rival in rivals {
                let (other, _) = writes[rival];
                conditions.push(are_distinct(terms, place, other));
            }
            self.write(terms, place, value.term);
        }
        terms.all(conditions)
    }
}

/// The element `old` of `variable`, with `value` in the bits of `target`, which start at `low`.
///
/// No bit of the result depends on a bit of `old` that the target cannot reach, but for itself. An `env` relies on
/// that, as a parallel branch may be changing those.
fn overwritten(
    terms: &mut Terms,
    old: Term,
    variable: &Variable,
    target: &Target,
    low: Term,
    value: Term,
) -> Term {
    let (width, written) = (variable.ty.width(), target.ty.width());
    let value = terms.wrap(Type::Unsigned(written), value);
    let is_plain_bit = written == 1 && variable.layout == Layout::Plain;
    if is_plain_bit && (target.places.len() <= 1 || target.places.len() == width as usize) {
        // Writing a bit adds `(new bit - old bit) << index` to the word.
        let old_bit = terms.bit(old, low, width);
        let change = terms.subtract(value, old_bit);
        let change = terms.binary(Binary::ShiftLeft(Binary::USUAL_SHIFT.max(width - 1)), change, low);
        return terms.sum([old, change].map(|part| (part, 1.into())), BigInt::ZERO);
    }
    let ones = |count: u32| (BigInt::from(1) << count) - 1;
    let mut new = None;
    for &place in &target.places {
        let others = terms.constant(ones(width) - (ones(written) << place));
        let kept = terms.binary(Binary::And, old, others);
        let moved = terms.scaled(value, BigInt::from(1) << place, 0);
        let here = terms.binary(Binary::Or, kept, moved);
        let is_here = terms.equal_to(low, place);
        new = Some(new.map_or(here, |elsewhere| terms.choice(is_here, here, elsewhere)));
    }
    new.unwrap_or(old)
}

/// That two targets in one variable have no bit in common.
fn are_distinct(terms: &mut Terms, one: SymbolicTarget, other: SymbolicTarget) -> Term {
    let mut differences = Vec::new();
    if let (Some(one), Some(other)) = (one.element, other.element) {
        differences.push(terms.compare(Binary::NotEqual, one, other));
    }
    if let (Some(first), Some(second)) = (one.bit, other.bit) {
        match [one.target.ty.width(), other.target.ty.width()] {
            [1, 1] => differences.push(terms.compare(Binary::NotEqual, first, second)),
            [first_width, second_width] => {
                let [above, below] = [terms.subtract(second, first), terms.subtract(first, second)];
                differences.extend([terms.at_least(above, first_width), terms.at_least(below, second_width)]);
            }
        }
    }
    terms.any(differences)
}

/// What an operator needs of its right side. `cand`, `cor` and `=>` need nothing where the left side decides.
fn right_defined(terms: &mut Terms, operator: Binary, left: Term, right: SymbolicValue) -> Term {
    let in_range = match operator {
        Binary::Divide | Binary::Remainder => terms.truth(right.term),
        Binary::ShiftLeft(longest) | Binary::ShiftRight(longest) => terms.between(0, right.term, longest + 1),
        Binary::ConditionalOr => return terms.connect(operator, left, right.defined),
        Binary::ConditionalAnd | Binary::Implies => {
            return terms.connect(Binary::Implies, left, right.defined);
        }
        _ => Term::TRUE,
    };
    terms.all([right.defined, in_range])
}
