//! A program's expressions and assignments as terms, by symbolic execution.
//!
//! A [`Valuation`] is a symbolic state. Evaluating an expression in it gives two terms: the value, and the condition
//! under which the program defines that value. An assignment replaces the terms of its targets.

use num_bigint::BigInt;

use super::term::{Symbol, Term, Terms};
use crate::lang::program::{Binary, Expr, ExprKind, Target, Type, Variable, VariableId, rival_targets};

/// A term for each variable of a program.
#[derive(Clone)]
pub struct Valuation<'a> {
    pub variables: &'a [Variable],
    pub values: Vec<Term>,
}

/// What an expression gives, and where it is defined.
#[derive(Clone, Copy)]
pub struct SymbolicValue {
    pub term: Term,
    pub defined: Term,
}

/// A target, with its indices as terms.
#[derive(Clone, Copy)]
pub struct SymbolicTarget {
    variable: VariableId,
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
            let Variable { name, ty, length, start, .. } = variable.clone();
            match start.filter(|_| keeps_start(variable)) {
                Some(start) if length.is_none() => terms.constant(start[0].clone()),
                table => terms.symbol(Symbol { name, ty, length, table }),
            }
        };
        Self { variables, values: variables.iter().map(value).collect() }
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
        let value = self.value(terms, expr);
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
        let total = |term| SymbolicValue { term, defined: Term::TRUE };
        let input = |name| Symbol { name, ty: Type::Bool, length: None, table: None };
        match &expr.kind {
            ExprKind::Constant(value) => total(terms.constant(value.clone())),
            ExprKind::Variable(variable) => total(self.values[*variable]),
            ExprKind::Wire(wire) => total(terms.symbol(input(format!("wire {wire}")))),
            ExprKind::Probe(channel) => total(terms.symbol(input(format!("probe {channel}")))),
            ExprKind::Element(variable, index) => {
                let index = self.index(terms, index, self.variables[*variable].elements());
                SymbolicValue { term: terms.element(self.values[*variable], index.term), ..index }
            }
            ExprKind::Bit { value, index, width } => {
                let value = self.value(terms, value);
                let index = self.index(terms, index, *width as usize);
                SymbolicValue {
                    term: terms.bit(value.term, index.term, *width),
                    defined: terms.all([value.defined, index.defined]),
                }
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(terms, inner);
                SymbolicValue { term: terms.not(inner.term), ..inner }
            }
            ExprKind::Complement(inner) | ExprKind::Negate(inner) => {
                let inner = self.value(terms, inner);
                // In two's complement, `~x` is `-x - 1`.
                let constant = if matches!(expr.kind, ExprKind::Complement(_)) { -1 } else { 0 };
                SymbolicValue { term: terms.scaled(inner.term, -1, constant), ..inner }
            }
            ExprKind::Binary(operator, left, right) => {
                let left = self.value(terms, left);
                let right = self.value(terms, right);
                let conditions = [left.defined, right_defined(terms, *operator, left.term, right)];
                SymbolicValue {
                    defined: terms.all(conditions),
                    term: terms.binary(*operator, left.term, right.term),
                }
            }
        }
    }

    /// An index, which is defined only below `length`.
    fn index(&self, terms: &mut Terms, index: &Expr, length: usize) -> SymbolicValue {
        let index = self.value(terms, index);
        let within = terms.between(0, index.term, length);
        SymbolicValue { defined: terms.all([index.defined, within]), ..index }
    }

    /// Evaluates the indices of a target.
    pub fn place(&self, terms: &mut Terms, target: &Target) -> SymbolicTarget {
        let variable = &self.variables[target.variable];
        let element = target.element.as_ref().map(|index| self.index(terms, index, variable.elements()));
        let bit = target.bit.as_ref().map(|index| self.index(terms, index, variable.ty.width() as usize));
        let defined = terms.all(element.iter().chain(&bit).map(|index| index.defined));
        SymbolicTarget {
            variable: target.variable,
            element: element.map(|index| index.term),
            bit: bit.map(|index| index.term),
            defined,
        }
    }

    /// Stores `value`, wrapped to the type of the target.
    pub fn write(&mut self, terms: &mut Terms, place: SymbolicTarget, mut value: Term) {
        let whole = self.values[place.variable];
        let ty = self.variables[place.variable].ty;
        if let Some(index) = place.bit {
            // Writing a bit adds `(new bit - old bit) << index` to the word.
            let old = place.element.map_or(whole, |element| terms.element(whole, element));
            let old_bit = terms.bit(old, index, ty.width());
            let new_bit = terms.wrap(Type::Bool, value);
            let change = terms.subtract(new_bit, old_bit);
            let change =
                terms.binary(Binary::ShiftLeft(Binary::USUAL_SHIFT.max(ty.width() - 1)), change, index);
            value = terms.sum([old, change].map(|part| (part, 1.into())), BigInt::ZERO);
        }
        let value = terms.wrap(ty, value);
        self.values[place.variable] = match place.element {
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

/// That two targets in one variable differ in an index that both have.
fn are_distinct(terms: &mut Terms, one: SymbolicTarget, other: SymbolicTarget) -> Term {
    let mut differences = Vec::new();
    for indices in [(one.element, other.element), (one.bit, other.bit)] {
        if let (Some(one), Some(other)) = indices {
            differences.push(terms.compare(Binary::NotEqual, one, other));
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
