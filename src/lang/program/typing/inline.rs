//! A call of a function, written out as one expression.
//!
//! **Idea.** The body is executed symbolically (King, "Symbolic execution and program testing", 1976). Each element
//! of each variable holds an *atom*: a constant, a variable of the caller, or a local. An assignment binds its value
//! to a new local. The alternatives of an `if` all run, each from the same atoms, and conditionals then merge what
//! they leave. A `do` is an `if` within an `if`, until constants show that no guard holds. What is constant is folded
//! on the way, so a call with constant arguments is a constant.
//!
//! **Soundness.** A binding carries the condition under which its statement is reached, so the expression is undefined
//! exactly where the body aborts. Of several true guards the first is taken, so a function has one value.
//!
//! **Cost.** The expression is as large as the statements that are executed, as each value is written once.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::expression::{balanced_tree, binary, bit, complement, literal, negate, not};
use super::function::CheckedFunction;
use super::nodes::{
    INDEX_OUT_OF_RANGE, after_bindings, bounded, concatenation, conditional, known_index, slice,
};
use super::{Checked, TypeChecker};
use crate::lang::program::{
    Alternative, Annotations, Binary, Binding, Expr, ExprKind, LocalId, Statement, StatementKind, Target,
    Type, rival_targets,
};
use crate::model::source::{Code, Span};

/// The most rounds of a `do` whose guards are not constants. It rises with `--max-size`.
const MOST_ROUNDS: u64 = 1024;
/// The calls of one program may take this fraction of the limit on its terms.
const SHARE_OF_TERMS: usize = 16;

/// The atom of each element of each variable. Those that a branch leaves alone stay shared.
type Values = Vec<Vec<Rc<Expr>>>;

/// An alternative that has run: its guard, and what it has left.
type Branch = (Expr, Values);

/// A target with atoms for its indices, which are in range.
struct Location {
    element: Expr,
    bit: Expr,
    width: u32,
}

struct Inliner<'c, 'a> {
    checker: &'c mut TypeChecker<'a>,
    function: &'c CheckedFunction,
    /// That of the call. Every node has it, as the body may be in another file.
    span: Span,
    values: Values,
    /// An atom for each local of the body, where that holds calls itself.
    locals: FxHashMap<LocalId, Expr>,
    bindings: Vec<Binding>,
    /// An atom that says whether the present statement is reached.
    is_reached: Expr,
}

impl TypeChecker<'_> {
    /// The value of `function` for these arguments, which fit their types. An array is one packed number.
    pub(super) fn inline(
        &mut self,
        function: &CheckedFunction,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Checked<Expr> {
        let start = |value: &BigInt| Rc::new(literal(value.clone(), span));
        let values =
            function.variables.iter().map(|variable| variable.start.iter().flatten().map(start).collect());
        let mut inliner = Inliner {
            checker: self,
            function,
            span,
            values: values.collect(),
            locals: FxHashMap::default(),
            bindings: Vec::new(),
            is_reached: literal(1, span),
        };
        inliner.count_values()?;
        for (number, argument) in arguments.into_iter().enumerate() {
            let whole = inliner.bind(argument);
            let ty = function.variables[number].ty;
            for (element, value) in (0..).zip(&mut inliner.values[number]) {
                *value = Rc::new(slice(whole.clone(), element * ty.width(), ty, whole.span));
            }
        }
        inliner.run(&function.body)?;
        let result = Expr::clone(&inliner.values[function.result][0]);
        Ok(after_bindings(inliner.bindings, result, span))
    }
}

impl Inliner<'_, '_> {
    fn number(&self, value: usize) -> Expr {
        literal(value, self.span)
    }

    fn bind(&mut self, value: Expr) -> Expr {
        self.checker.bind(&mut self.bindings, &self.is_reached, value)
    }

    /// An atom for the conjunction of two atoms, which has that value even where nothing is reached.
    fn both(&mut self, one: &Expr, other: Expr) -> Expr {
        let always = self.number(1);
        let both = conditional(one.clone(), other, self.number(0), self.span);
        self.checker.bind(&mut self.bindings, &always, both)
    }

    /// Makes the call undefined where it gets here and `fails`.
    fn abort_if(&mut self, fails: Expr, reason: &'static str) {
        self.bind(bounded(fails, 1, reason, self.span));
    }

    /// Counts so many steps of work against the limit.
    fn count(&mut self, steps: usize) -> Checked<()> {
        let checker = &mut *self.checker;
        checker.inlined_terms += steps;
        let most = checker.limits.program_size() / SHARE_OF_TERMS;
        if checker.inlined_terms <= most {
            return Ok(());
        }
        let error =
            checker.error(Code::TooLarge, self.span, format!("calls expand to more than {most} terms"));
        let cause = "each call is written out with all its loops, which must end";
        Err(error.hint(format!("{cause}; {}", checker.limits.program_advice())))
    }

    fn count_values(&mut self) -> Checked<()> {
        self.count(self.values.iter().map(Vec::len).sum())
    }

    fn run(&mut self, statement: &Statement) -> Checked<()> {
        self.checker.descend(self.span)?;
        self.count(1)?;
        match &statement.kind {
            StatementKind::Skip => {}
            StatementKind::Abort => self.abort_if(self.number(1), "a function reaches `abort`"),
            StatementKind::Assign(pairs) => self.assign(pairs)?,
            // Parallel branches have no race, so any order gives the same.
            StatementKind::Sequence(parts) | StatementKind::Parallel(parts) => {
                parts.iter().try_for_each(|part| self.run(part))?;
            }
            StatementKind::If(alternatives) => self.selection(alternatives)?,
            StatementKind::Do(alternatives, annotations) => self.repetition(alternatives, annotations)?,
            StatementKind::Assert(claim) => self.claim(claim)?,
            _ => unreachable!("a function has no other statement"),
        }
        self.checker.nesting -= 1;
        Ok(())
    }

    fn claim(&mut self, claim: &Expr) -> Checked<()> {
        let fails = not(self.value(claim)?, self.span);
        self.abort_if(fails, "an assertion in a function is false");
        Ok(())
    }

    fn selection(&mut self, alternatives: &[Alternative]) -> Checked<()> {
        let (mut branches, is_taken) = self.branches(alternatives)?;
        self.abort_if(not(is_taken, self.span), "no guard of an `if` in a function holds");
        if let Some((_, last)) = branches.pop() {
            self.values = last;
        }
        self.merge(branches);
        Ok(())
    }

    fn repetition(&mut self, alternatives: &[Alternative], annotations: &Annotations) -> Checked<()> {
        let outer = self.is_reached.clone();
        let mut exits = Vec::new();
        loop {
            annotations.invariants.iter().try_for_each(|claim| self.claim(claim))?;
            let (mut branches, goes_on) = self.branches(alternatives)?;
            let Some((_, last)) = branches.pop() else { break };
            let before = std::mem::replace(&mut self.values, last);
            self.merge(branches);
            if goes_on.constant().is_none() {
                let goes_on = self.bind(goes_on);
                exits.push((not(goes_on.clone(), self.span), before));
                self.is_reached = self.both(&self.is_reached.clone(), goes_on);
            }
            let most = self.checker.limits.scaled(MOST_ROUNDS);
            if exits.len() as u64 > most {
                let message = format!("a `do` of this function is not sure to end within {most} rounds");
                let hint = "it is written out, so constants must end it, as in `do i < 8 cand x[i] -> i := i + 1 od`";
                return Err(self.checker.error(Code::NotConstant, self.span, message).hint(hint));
            }
        }
        self.is_reached = outer;
        self.merge(exits);
        Ok(())
    }

    /// Runs each alternative that can be taken, from the present values. It also returns whether one is taken.
    fn branches(&mut self, alternatives: &[Alternative]) -> Checked<(Vec<Branch>, Expr)> {
        let mut guards = Vec::new();
        for alternative in alternatives {
            let guard = if alternative.is_else { self.number(1) } else { self.value(&alternative.guard)? };
            guards.push(self.bind(guard));
        }
        let outer = self.is_reached.clone();
        let mut is_open = outer.clone();
        let mut branches = Vec::new();
        let mut is_certain = false;
        for (guard, alternative) in guards.into_iter().zip(alternatives) {
            if is_certain || guard.constant().is_some_and(Zero::is_zero) {
                continue;
            }
            is_certain = guard.constant().is_some();
            self.count_values()?;
            let before = self.values.clone();
            self.is_reached = if is_certain { is_open.clone() } else { self.both(&is_open, guard.clone()) };
            self.run(&alternative.body)?;
            if !is_certain {
                is_open = self.both(&is_open, not(guard.clone(), self.span));
            }
            branches.push((guard, std::mem::replace(&mut self.values, before)));
        }
        self.is_reached = outer;
        let guards = branches.iter().map(|(guard, _)| guard.clone()).collect();
        Ok((branches, if is_certain { self.number(1) } else { balanced_tree(Binary::Or, guards, self.span) }))
    }

    /// Takes the values of the first branch whose guard holds. Where none does, the present ones stay.
    fn merge(&mut self, branches: Vec<Branch>) {
        for (guard, values) in branches.into_iter().rev() {
            for (variable, elements) in values.into_iter().enumerate() {
                for (element, then) in elements.into_iter().enumerate() {
                    if !Rc::ptr_eq(&then, &self.values[variable][element]) {
                        self.set_if(guard.clone(), variable, element, Expr::clone(&then));
                    }
                }
            }
        }
    }

    fn set_if(&mut self, condition: Expr, variable: usize, element: usize, value: Expr) {
        let old = Expr::clone(&self.values[variable][element]);
        let new = self.bind(conditional(condition, value, old, self.span));
        self.values[variable][element] = Rc::new(new);
    }

    fn assign(&mut self, pairs: &[(Target, Expr)]) -> Checked<()> {
        let mut writes: Vec<(Location, Expr)> = Vec::new();
        for ((target, value), rivals) in pairs.iter().zip(rival_targets(pairs)) {
            let location = self.locate(target)?;
            for rival in rivals {
                let overlap = self.overlap(&writes[rival].0, &location);
                self.abort_if(overlap, "two targets of an assignment in a function are the same");
            }
            let value = slice(self.value(value)?, 0, target.ty, self.span);
            writes.push((location, self.bind(value)));
        }
        pairs
            .iter()
            .zip(writes)
            .try_for_each(|((target, _), (location, value))| self.write(target, &location, &value))
    }

    fn locate(&mut self, target: &Target) -> Checked<Location> {
        let variable = &self.function.variables[target.variable];
        let mut index = |index: &Option<Expr>, end| {
            let index = index.as_ref().map_or(Ok(self.number(0)), |index| self.value(index))?;
            Checked::Ok(self.bind(bounded(index, end, INDEX_OUT_OF_RANGE, self.span)))
        };
        let element = index(&target.element, variable.elements())?;
        Ok(Location {
            element,
            bit: index(&target.bit, target.end_of_places(variable.ty))?,
            width: target.ty.width(),
        })
    }

    /// Whether two locations in one variable have a common bit.
    fn overlap(&self, one: &Location, other: &Location) -> Expr {
        let span = self.span;
        let starts_before_end = |one: &Location, other: &Location| {
            let end = binary(Binary::Add, other.bit.clone(), literal(other.width, span), span);
            binary(Binary::Less, one.bit.clone(), end, span)
        };
        let same_element = binary(Binary::Equal, one.element.clone(), other.element.clone(), span);
        balanced_tree(
            Binary::And,
            vec![same_element, starts_before_end(one, other), starts_before_end(other, one)],
            span,
        )
    }

    /// Changes each element and place that `location` may be, under the condition that it is.
    fn write(&mut self, target: &Target, location: &Location, value: &Expr) -> Checked<()> {
        let span = self.span;
        let variable = &self.function.variables[target.variable];
        let elements = known_index(&location.element, variable.elements())
            .map_or(0..variable.elements(), |only| only..only + 1);
        let is_at = |index: &Expr, at: usize| binary(Binary::Equal, index.clone(), literal(at, span), span);
        let known_place = known_index(&location.bit, usize::MAX).map(|place| vec![place as u32]);
        for element in elements {
            for &place in known_place.as_ref().unwrap_or(&target.places) {
                self.count(1)?;
                let old = &self.values[target.variable][element];
                let kept = |low: u32, width: u32| {
                    (slice(Expr::clone(old), low, Type::Unsigned(width.max(1)), span), width)
                };
                let above = place + location.width;
                let new = match target.bit {
                    None => value.clone(),
                    Some(_) => {
                        let high = kept(above, variable.ty.width() - above);
                        concatenation(vec![high, (value.clone(), location.width), kept(0, place)], span)
                    }
                };
                let is_here = binary(
                    Binary::And,
                    is_at(&location.element, element),
                    is_at(&location.bit, place as usize),
                    span,
                );
                self.set_if(is_here, target.variable, element, slice(new, 0, variable.ty, span));
            }
        }
        Ok(())
    }

    /// An expression of the body, with the present atoms in place of its variables.
    fn value(&mut self, expr: &Expr) -> Checked<Expr> {
        let span = self.span;
        self.checker.descend(span)?;
        self.count(1)?;
        let value = match &expr.kind {
            ExprKind::Constant(value) => literal(value.clone(), span),
            ExprKind::Variable(variable) => Expr::clone(&self.values[*variable][0]),
            ExprKind::Local(local) => self.locals[local].clone(),
            ExprKind::Element(variable, index) => self.element(*variable, index)?,
            ExprKind::Bit { value, index, width } => {
                bit(self.value(value)?, self.value(index)?, *width, span)
            }
            ExprKind::Not(inner) => not(self.value(inner)?, span),
            ExprKind::Complement(inner) => complement(self.value(inner)?, span),
            ExprKind::Negate(inner) => negate(self.value(inner)?, span),
            ExprKind::Binary(operator, left, right) => self.operation(*operator, left, right)?,
            ExprKind::Slice { value, low, ty } => slice(self.value(value)?, *low, *ty, span),
            ExprKind::Bounded { value, end, reason } => bounded(self.value(value)?, *end, reason, span),
            ExprKind::Conditional(parts) => self.conditional(parts)?,
            ExprKind::Let(bindings, value) => self.inner_call(bindings, value)?,
            _ => unreachable!("a function sees no wire or channel"),
        };
        self.checker.nesting -= 1;
        Ok(value)
    }

    fn element(&mut self, variable: usize, index: &Expr) -> Checked<Expr> {
        let index = self.value(index)?;
        let count = self.values[variable].len();
        self.count(if index.constant().is_some() { 0 } else { count })?;
        let elements = &self.values[variable];
        Ok(self.checker.pick(Vec::new(), index, count, |element| Expr::clone(&elements[element]), self.span))
    }

    /// `P cand false` can only be false. Its range says so, as that can end a loop.
    fn operation(&mut self, operator: Binary, left: &Expr, right: &Expr) -> Checked<Expr> {
        let mut value = binary(operator, self.value(left)?, self.value(right)?, self.span);
        if let ExprKind::Binary(Binary::ConditionalAnd, _, right) = &value.kind
            && right.constant().is_some_and(Zero::is_zero)
        {
            value.range = right.range.clone();
        }
        Ok(value)
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Checked<Expr> {
        let condition = self.value(condition)?;
        match condition.constant() {
            Some(holds) => self.value(if holds.is_one() { then } else { otherwise }),
            None => Ok(conditional(condition, self.value(then)?, self.value(otherwise)?, self.span)),
        }
    }

    /// Its bindings stay within it, as it may stand where it is not evaluated.
    fn inner_call(&mut self, bindings: &[Binding], value: &Expr) -> Checked<Expr> {
        let mut inner = Vec::new();
        for Binding { local, when, value } in bindings {
            let when = self.value(when)?;
            let atom = if when.constant().is_some_and(Zero::is_zero) {
                literal(value.range.low.clone(), self.span)
            } else {
                let value = self.value(value)?;
                self.checker.bind(&mut inner, &when, value)
            };
            self.locals.insert(*local, atom);
        }
        Ok(after_bindings(inner, self.value(value)?, self.span))
    }
}
