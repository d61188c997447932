//! `for` and `par`, written out once for each value of the index.
//!
//! So nothing after the type checker has to know of them, and they cost just what their copies cost. Each copy of a
//! statement counts against the limit on a program's size.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::expression::none_of;
use super::{Checked, TypeChecker};
use crate::lang::program::{Alternative, Statement, StatementKind};
use crate::lang::syntax::program::{
    Arm, Command, CommandKind, Expression, Guarded, IndexBounds, IndexRange, Reference,
};
use crate::model::source::{Code, Span};
use crate::model::text;

/// What a copy of a statement counts for, where a node of an expression counts for one. Each stage keeps some
/// hundred bytes for it.
const TERMS_PER_STATEMENT: usize = 32;

/// The branches that a statement adds to a parallel one.
fn branches(statement: Statement) -> Vec<Statement> {
    match statement.kind {
        StatementKind::Parallel(branches) => branches,
        _ => vec![statement],
    }
}

impl TypeChecker<'_> {
    /// The copies of `body`, in order or in parallel.
    pub(super) fn repeated(
        &mut self,
        range: &IndexRange,
        is_parallel: bool,
        body: &Command,
    ) -> Checked<StatementKind> {
        let mut copies = Vec::new();
        self.for_each_index(range, &mut |this| {
            let copy = this.statement(body)?;
            copies.extend(if is_parallel { branches(copy) } else { vec![copy] });
            Ok(())
        })?;
        Ok(match copies.len() {
            0 => StatementKind::Skip,
            2.. if is_parallel => StatementKind::Parallel(copies),
            _ => StatementKind::Sequence(copies),
        })
    }

    /// Parallel branches. Those of a `par` among them join the others, as if they were written there.
    pub(super) fn parallel(&mut self, parts: &[Command]) -> Checked<StatementKind> {
        let mut all = Vec::new();
        for part in parts {
            let statement = self.statement(part)?;
            match (&part.kind, &statement.kind) {
                (CommandKind::For { .. }, StatementKind::Skip) => {}
                (CommandKind::For { .. }, _) => all.extend(branches(statement)),
                _ => all.push(statement),
            }
        }
        Ok(match all.len() {
            0 => StatementKind::Skip,
            1 => StatementKind::Sequence(all),
            _ => StatementKind::Parallel(all),
        })
    }

    pub(super) fn alternatives(&mut self, arms: &[Arm]) -> Checked<Vec<Alternative>> {
        let mut alternatives = Vec::new();
        self.add_alternatives(arms, &mut alternatives)?;
        Ok(alternatives)
    }

    fn add_alternatives(&mut self, arms: &[Arm], alternatives: &mut Vec<Alternative>) -> Checked<()> {
        for arm in arms {
            match arm {
                Arm::One(guarded) => self.add_alternative(guarded, alternatives)?,
                Arm::For(range, inner) => {
                    self.for_each_index(range, &mut |this| this.add_alternatives(inner, alternatives))?;
                }
            }
        }
        Ok(())
    }

    /// A copy whose guard is false for its index is left out. So `if i > 0 -> L[i - 1]?x …` names no `L[-1]`.
    fn add_alternative(&mut self, written: &Guarded, earlier: &mut Vec<Alternative>) -> Checked<()> {
        let Guarded { guard, guard_span, body } = written;
        let is_else = guard.is_none();
        let guard = match guard {
            Some(guard) => self.condition(guard)?,
            None => none_of(earlier.iter().map(|earlier| earlier.guard.clone()).collect(), *guard_span),
        };
        if self.quantifier_indices.is_empty() || !guard.constant().is_some_and(Zero::is_zero) {
            earlier.push(Alternative { guard, is_else, body: self.statement(body)? });
        }
        Ok(())
    }

    /// Calls `copy` for each value of the index. An error tells the value.
    fn for_each_index(
        &mut self,
        range: &IndexRange,
        copy: &mut dyn FnMut(&mut Self) -> Checked<()>,
    ) -> Checked<()> {
        let index = &range.index;
        let (mut value, end) = match &range.bounds {
            IndexBounds::Between(from, to) => (self.bound(from)?, self.bound(to)?),
            IndexBounds::Indices(array) => (BigInt::ZERO, self.length_of(array)?.into()),
        };
        // To count a statement for each round ahead refuses a huge range at once. The rounds then count what they make.
        let before = self.expanded_terms;
        self.count_copies(&end - &value, index.span)?;
        self.expanded_terms = before;
        while value < end {
            self.quantifier_indices.push((index.text.clone(), value.clone()));
            self.loop_indices += 1;
            let outcome = copy(self);
            self.loop_indices -= 1;
            self.quantifier_indices.pop();
            self.expanded_terms += 1;
            outcome.map_err(|mut error| {
                error.message += &format!(", where `{}` is {value}", index.text);
                error
            })?;
            value += 1;
        }
        Ok(())
    }

    fn bound(&mut self, bound: &Expression) -> Checked<BigInt> {
        self.constant(bound).map_err(|error| match error.code {
            Code::NotConstant => self
                .error(Code::NotConstant, bound.span, "the bounds of a `for` or a `par` must be constants")
                .hint("it is written out before the program runs; count with `do i < n -> …; i := i + 1 od`"),
            _ => error,
        })
    }

    /// The number of indices of an array of variables, wires or channels.
    pub(super) fn length_of(&mut self, array: &Reference) -> Checked<usize> {
        let length = match self.array_type(&array.name)? {
            Some(whole) if array.selectors.len() < whole.lengths.len() => {
                Some(whole.lengths[array.selectors.len()])
            }
            Some(_) => {
                self.read(array, array.span)?.declared.and_then(|field| field.lengths.first().copied())
            }
            None => self.outer_length(array, array.selectors.len())?,
        };
        length.ok_or_else(|| {
            let message = format!("`{}` is no array, and has no indices", self.source.slice(array.span));
            self.error(Code::Type, array.span, message)
        })
    }

    /// Counts so many more copies of a statement, unless they take the program beyond the limit on its size.
    pub(super) fn count_copies(&mut self, copies: BigInt, span: Span) -> Checked<()> {
        let most = self.limits.program_size();
        let terms = if copies.is_positive() { copies * TERMS_PER_STATEMENT } else { BigInt::ZERO };
        if let Some(total) = usize::try_from(terms + self.expanded_terms).ok().filter(|&total| total <= most)
        {
            self.expanded_terms = total;
            return Ok(());
        }
        let statements = text::grouped((most / TERMS_PER_STATEMENT) as u64);
        let message = format!("written out, this is larger than {statements} statements");
        let hint = format!("a `do` loop has one copy of its body; {}", self.limits.program_advice());
        Err(self.error(Code::Size, span, message).hint(hint))
    }
}
