//! Loops and conditions, unrolled; and the count of what they make.
//!
//! Loops within loops can ask for more rounds than could ever be run. So an outermost loop is first
//! walked to foresee its size, with each innermost loop counted at a stroke. That gives a lower bound,
//! at the cost of the outer rounds alone.

use std::ops::Range;

use super::{Expansion, Pass};
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::scope::Symbol;
use crate::lang::syntax::cells::{Bounds, Choice, Item, Loop, Rules};
use crate::model::source::{Code, Span};

impl<'l> Expansion<'_, 'l> {
    pub(super) fn choose(&mut self, choice: &'l Choice, pass: Pass) -> Checked<()> {
        let Choice { condition, then, otherwise } = choice;
        let items = if self.scope.evaluate(condition)? != 0 { then } else { otherwise };
        if pass.counts_steps() {
            self.spend(items.len() as u64, condition.span)?;
        }
        self.nested(condition.span, |this| this.walk(items, pass))
    }

    pub(super) fn repeat(&mut self, repetition: &'l Loop, pass: Pass) -> Checked<()> {
        let Loop { index, bounds, body, holds } = repetition;
        if pass == Pass::Declare && !holds.declarations {
            return Ok(());
        }
        if matches!(pass, Pass::Declare | Pass::Connect) && !self.in_loop {
            self.foresee(repetition)?;
        }
        let bounds = self.bounds(bounds)?;
        let rounds = bounds.end.max(bounds.start).abs_diff(bounds.start);
        if pass.counts_steps() {
            self.spend(rounds.saturating_mul(body.len().max(1) as u64), index.span)?;
        }
        if pass == Pass::Foresee && !holds.loops {
            return body.iter().try_for_each(|item| self.count_ahead(item, rounds));
        }
        self.scope.declare(index, Symbol::Constant(0))?;
        let errors = self.errors.len();
        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        let outcome = self.nested(index.span, |this| {
            for value in bounds {
                this.scope.symbols.insert(&index.text, Symbol::Constant(value));
                this.walk(body, pass);
                if this.errors.len() > errors || this.inner_errors.is_some() {
                    break;
                }
            }
        });
        self.in_loop = was_in_loop;
        self.scope.symbols.remove(index.text.as_str());
        outcome
    }

    fn bounds(&mut self, bounds: &Bounds) -> Checked<Range<i64>> {
        match bounds {
            Bounds::Between(from, to) => Ok(self.scope.evaluate(from)?..self.scope.evaluate(to)?),
            Bounds::Indices(path) => {
                let view = self.scope.view(path)?;
                let error =
                    || self.scope.error(Code::Type, path.span, format!("{} has no indices", view.shape()));
                Ok(0..view.length().ok_or_else(error)?.into())
            }
        }
    }

    /// Refuses a loop that is sure to be too large. Its other faults are left for the real walk.
    fn foresee(&mut self, repetition: &'l Loop) -> Checked<()> {
        let size = self.size;
        let effort = self.expander.effort;
        let errors = self.errors.len();
        let outcome = self.repeat(repetition, Pass::Foresee);
        self.size = size;
        self.expander.effort = effort;
        self.errors
            .drain(errors..)
            .chain(outcome.err())
            .find(|error| error.code == Code::TooLarge)
            .map_or(Ok(()), Err)
    }

    /// Counts the least that `item` adds in so many rounds.
    pub(super) fn count_ahead(&mut self, item: &Item, rounds: u64) -> Checked<()> {
        match item {
            Item::Rules(rules) => self.count_rules(rules, rounds),
            Item::Instance(instance) => {
                self.size.instances += rounds;
                self.check_size(instance.call.span)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn count_rules(&mut self, Rules { list, wires }: &Rules, rounds: u64) -> Checked<()> {
        self.size.rules += rounds * list.rules().len() as u64;
        self.size.terms += rounds * list.term_count() as u64;
        self.check_size(wires.first().map_or_else(Span::default, |first| first.path.span))
    }
}
