//! A program's expressions and assignments as terms.

use num_bigint::BigInt;

use super::term::{Symbol, Term, Terms};
use crate::lang::program::{
    Binary, Expr, ExprKind, LONGEST_SHIFT, Target, Type, Variable, VariableId, rival_targets,
};

/// A term for each variable of a program.
#[derive(Clone)]
pub struct Valuation<'a> {
    pub variables: &'a [Variable],
    pub values: Vec<Term>,
}

/// What an expression gives, and where it is defined.
#[derive(Clone, Copy)]
pub struct Value {
    pub term: Term,
    pub defined: Term,
}

/// The indices of a target.
#[derive(Clone, Copy)]
pub struct Place {
    variable: VariableId,
    element: Option<Term>,
    bit: Option<Term>,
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

    fn new(terms: &mut Terms, variables: &'a [Variable], keeps_start: fn(&Variable) -> bool) -> Self {
        let value = |variable: &Variable| {
            let Variable { name, ty, length, start, .. } = variable.clone();
            match start.filter(|_| keeps_start(variable)) {
                Some(start) if length.is_none() => terms.constant(start[0]),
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

    /// A term over the symbols of `unknown`, in this state.
    pub fn instantiate(&self, terms: &mut Terms, unknown: &Self, term: Term) -> Term {
        let pairs = unknown.values.iter().copied().zip(self.values.iter().copied());
        terms.substitute(term, pairs.filter(|(symbol, value)| symbol != value).collect())
    }

    /// That `expr` is defined and true.
    pub fn holds(&self, terms: &mut Terms, expr: &Expr) -> Term {
        let Value { term, defined } = self.condition(terms, expr);
        terms.all([defined, term])
    }

    pub fn condition(&self, terms: &mut Terms, expr: &Expr) -> Value {
        let value = self.value(terms, expr);
        Value { term: terms.truth(value.term), ..value }
    }

    /// The condition of each guard, and that all are defined.
    pub fn guards<'e>(&self, terms: &mut Terms, guards: impl Iterator<Item = &'e Expr>) -> (Vec<Term>, Term) {
        let values: Vec<_> = guards.map(|guard| self.condition(terms, guard)).collect();
        (values.iter().map(|value| value.term).collect(), terms.all(values.iter().map(|value| value.defined)))
    }

    pub fn value(&self, terms: &mut Terms, expr: &Expr) -> Value {
        let total = |term| Value { term, defined: Term::TRUE };
        let outside = |name| Symbol { name, ty: Type::Bool, length: None, table: None };
        match &expr.kind {
            ExprKind::Constant(value) => total(terms.constant(value.clone())),
            ExprKind::Variable(variable) => total(self.values[*variable]),
            ExprKind::Wire(wire) => total(terms.symbol(outside(format!("wire {wire}")))),
            ExprKind::Probe(channel) => total(terms.symbol(outside(format!("probe {channel}")))),
            ExprKind::Element(variable, index) => {
                let index = self.index(terms, index, self.variables[*variable].elements());
                Value { term: terms.element(self.values[*variable], index.term), ..index }
            }
            ExprKind::Bit { value, index, width } => {
                let value = self.value(terms, value);
                let index = self.index(terms, index, *width as usize);
                Value {
                    term: terms.bit(value.term, index.term, *width),
                    defined: terms.all([value.defined, index.defined]),
                }
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(terms, inner);
                Value { term: terms.not(inner.term), ..inner }
            }
            ExprKind::Complement(inner) | ExprKind::Negate(inner) => {
                let inner = self.value(terms, inner);
                let constant = -i8::from(matches!(expr.kind, ExprKind::Complement(_)));
                Value { term: terms.scaled(inner.term, -1, constant), ..inner }
            }
            ExprKind::Binary(operator, left, right) => {
                let left = self.value(terms, left);
                let right = self.value(terms, right);
                let conditions = [left.defined, right_defined(terms, *operator, left.term, right)];
                Value { defined: terms.all(conditions), term: terms.binary(*operator, left.term, right.term) }
            }
        }
    }

    fn index(&self, terms: &mut Terms, index: &Expr, length: usize) -> Value {
        let index = self.value(terms, index);
        let within = terms.between(0, index.term, length);
        Value { defined: terms.all([index.defined, within]), ..index }
    }

    pub fn place(&self, terms: &mut Terms, target: &Target) -> Place {
        let variable = &self.variables[target.variable];
        let element = target.element.as_ref().map(|index| self.index(terms, index, variable.elements()));
        let bit = target.bit.as_ref().map(|index| self.index(terms, index, variable.ty.width() as usize));
        let defined = terms.all(element.iter().chain(&bit).map(|index| index.defined));
        Place {
            variable: target.variable,
            element: element.map(|index| index.term),
            bit: bit.map(|index| index.term),
            defined,
        }
    }

    pub fn write(&mut self, terms: &mut Terms, place: Place, mut value: Term) {
        let whole = self.values[place.variable];
        let ty = self.variables[place.variable].ty;
        if let Some(index) = place.bit {
            let old = place.element.map_or(whole, |element| terms.element(whole, element));
            let old_bit = terms.bit(old, index, ty.width());
            let new_bit = terms.wrap(Type::Bool, value);
            let change = terms.subtract(new_bit, old_bit);
            let change = terms.binary(Binary::ShiftLeft, change, index);
            value = terms.sum([old, change].map(|part| (part, 1.into())), BigInt::ZERO);
        }
        let value = terms.wrap(ty, value);
        self.values[place.variable] =
            place.element.map_or(value, |element| terms.store(whole, element, value));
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
            for (other, _) in rivals.into_iter().map(|rival| writes[rival]) {
                let indices =
                    [place.element.zip(other.element), place.bit.zip(other.bit)].into_iter().flatten();
                let differences: Vec<_> =
                    indices.map(|(one, other)| terms.compare(Binary::NotEqual, one, other)).collect();
                conditions.push(terms.any(differences));
            }
            self.write(terms, place, value.term);
        }
        terms.all(conditions)
    }
}

/// What an operator needs of its right side.
fn right_defined(terms: &mut Terms, operator: Binary, left: Term, right: Value) -> Term {
    let in_range = match operator {
        Binary::Divide | Binary::Remainder => terms.truth(right.term),
        Binary::ShiftLeft | Binary::ShiftRight => terms.between(0, right.term, LONGEST_SHIFT + 1),
        Binary::ConditionalOr => return terms.connect(operator, left, right.defined),
        Binary::ConditionalAnd | Binary::Implies => {
            return terms.connect(Binary::Implies, left, right.defined);
        }
        _ => Term::TRUE,
    };
    terms.all([right.defined, in_range])
}
