//! Loops and conditions, unrolled; and the count of what they make.
//!
//! Loops within loops can ask for more rounds than could ever be run. So an outermost loop is first walked to
//! estimate its size, where an innermost loop is not run but counted as its rounds times its body. That gives
//! a lower bound at the cost of the outer rounds alone, and a loop that is over a limit by it is refused at
//! once.

use std::ops::Range;

use super::{CellExpansion, Pass};
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::scope::CellSymbol;
use crate::lang::syntax::cells::{Bounds, CellItem, Conditional, Loop, PathSelector, RuleRun, WirePath};
use crate::model::source::{Code, Span};

impl<'l> CellExpansion<'_, 'l> {
    pub(super) fn conditional(&mut self, conditional: &'l Conditional, pass: Pass) -> Checked<()> {
        let Conditional { condition, then, otherwise } = conditional;
        let items = if self.scope.evaluate(condition)? != 0 { then } else { otherwise };
        if pass.counts_steps() {
            self.spend(items.len() as u64, condition.span)?;
        }
        self.nested(condition.span, |this| this.walk(items, pass))
    }

    /// Walks the body of a loop once for each value of its index, or until a round has an error.
    pub(super) fn repeat(&mut self, repetition: &'l Loop, pass: Pass) -> Checked<()> {
        let Loop { index, bounds, body, summary } = repetition;
        if pass == Pass::Declare && !summary.has_declarations {
            return Ok(());
        }
        if matches!(pass, Pass::Declare | Pass::Connect) && !self.in_loop {
            self.check_estimate(repetition)?;
        }
        let bounds = self.bounds(bounds)?;
        let rounds = bounds.end.max(bounds.start).abs_diff(bounds.start);
        if pass.counts_steps() {
            self.spend(rounds.saturating_mul(body.len().max(1) as u64), index.span)?;
        }
        if pass == Pass::Estimate && !summary.has_loops {
            return body.iter().try_for_each(|item| self.count_item(item, rounds));
        }
        self.scope.declare(index, CellSymbol::Constant(0))?;
        let earlier_errors = self.errors.len();
        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        let outcome = self.nested(index.span, |this| {
            for value in bounds {
                this.scope.symbols.insert(&index.text, CellSymbol::Constant(value));
                this.walk(body, pass);
                if this.errors.len() > earlier_errors || this.inner_errors.is_some() {
                    break;
                }
            }
        });
        self.in_loop = was_in_loop;
        self.scope.symbols.remove(index.text.as_str());
        outcome
    }

    pub(super) fn bounds(&mut self, bounds: &Bounds) -> Checked<Range<i64>> {
        match bounds {
            Bounds::Between(from, to) => Ok(self.scope.evaluate(from)?..self.scope.evaluate(to)?),
            Bounds::Indices(path) if let Some(length) = self.table_length(path) => Ok(0..length as i64),
            Bounds::Indices(path) => {
                let view = self.scope.view(path)?;
                let Some(length) = view.length() else {
                    let message = format!("{} has no indices", view.shape());
                    return Err(self.scope.error(Code::Type, path.span, message));
                };
                Ok(0..length.into())
            }
        }
    }

    /// The length of a table of the file, or of a row of one, unless the cell hides it.
    fn table_length(&self, path: &WirePath) -> Option<usize> {
        let name = self.scope.source.slice(path.name);
        let is_index =
            |selector: &PathSelector| matches!(selector, PathSelector::Number(_) | PathSelector::Index(_));
        if self.scope.symbols.contains_key(name) || !path.selectors.iter().all(is_index) {
            return None;
        }
        self.scope.definitions.table_lengths(name)?.get(path.selectors.len()).copied()
    }

    /// Refuses a loop that is sure to be too large. Its other faults are left for the real walk.
    fn check_estimate(&mut self, repetition: &'l Loop) -> Checked<()> {
        let size = self.size;
        let steps = self.expander.steps;
        let earlier_errors = self.errors.len();
        let outcome = self.repeat(repetition, Pass::Estimate);
        self.size = size;
        self.expander.steps = steps;
        let mut errors = self.errors.drain(earlier_errors..).chain(outcome.err());
        match errors.find(|error| error.code == Code::TooLarge) {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }

    /// Counts the least that `item` adds in so many rounds.
    pub(super) fn count_item(&mut self, item: &CellItem, rounds: u64) -> Checked<()> {
        match item {
            CellItem::Rules(rules) => self.count_rules(rules, rounds),
            CellItem::Instance(instance) => {
                self.size.instances += rounds;
                self.check_size(instance.call.span)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn count_rules(&mut self, RuleRun { list, wires }: &RuleRun, rounds: u64) -> Checked<()> {
        self.size.rules += rounds * list.rules().len() as u64;
        self.size.terms += rounds * list.term_count() as u64;
        self.check_size(wires.first().map_or_else(Span::default, |first| first.path.span))
    }
}
