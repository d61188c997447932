//! The waits that `peek` needs, written out in front of it.
//!
//! **Idea.** `peek(A)` waits for a sender. Afterwards it need not: it is evaluated only while one waits, and so is a
//! plain value for every later stage. Before a statement that peeks stands `[probe(A)]`, under the condition that
//! the peek is evaluated at all. The guard of a wait or a selection becomes `probe(A) cand …` instead, as another
//! guard may come true first.
//!
//! **Soundness.** Only the thread that peeks can take the value, so a sender that was seen stays until that thread
//! receives. A wait is left out only where a probe has shown the sender, or the solver shows that one has.
//!
//! **Cost.** One walk over the program, and a short search for each peek that stands behind a probe.

use std::collections::BTreeSet;

use super::Checked;
use super::expression::{balanced_tree, binary, none_of, not};
use crate::lang::program::logic::{Solver, Valuation};
use crate::lang::program::{
    Alternative, Binary, ChannelId, Expr, ExprKind, Program, Range, Statement, StatementKind,
};
use crate::model::budget::Budget;
use crate::model::source::{Code, Diagnostic, Span};

/// The channels on which a sender is sure to wait.
type Senders = BTreeSet<ChannelId>;

/// An expression that has been evaluated, and the truth value that it had.
type Outcome<'e> = (&'e Expr, bool);

/// A peek that may come before its sender.
struct Need {
    channel: ChannelId,
    /// It is evaluated only if this holds, which no other thread can change.
    when: Option<Expr>,
    span: Span,
}

impl Need {
    fn probe(&self) -> Expr {
        Expr { kind: ExprKind::Probe(self.channel), range: Range::truth(), span: self.span }
    }

    /// The condition that there is nothing to wait for.
    fn is_met(&self) -> Expr {
        match &self.when {
            Some(when) => binary(Binary::Implies, when.clone(), self.probe(), self.span),
            None => self.probe(),
        }
    }

    /// The statement that waits until then.
    fn wait(&self) -> Statement {
        let statement = |kind| Statement { kind, span: self.span };
        let wait = statement(StatementKind::Wait(self.probe()));
        let Some(when) = &self.when else { return wait };
        let otherwise = not(when.clone(), self.span);
        statement(StatementKind::If(vec![
            Alternative { guard: when.clone(), is_else: false, body: wait },
            Alternative { guard: otherwise, is_else: true, body: statement(StatementKind::Skip) },
        ]))
    }
}

/// Makes each `peek` of a program wait for its sender.
pub(super) fn await_senders(program: &mut Program) -> Checked<()> {
    let mut peeks = false;
    let mut claim = None;
    program.body.walk(&mut |statement| {
        peeks |= statement.expressions().into_iter().any(Expr::peeks);
        claim = claim
            .or(statement.annotations().and_then(|claims| claims.expressions().find(|claim| claim.peeks())));
    });
    if let Some(claim) = claim {
        let error =
            Diagnostic::error(Code::Unsupported, "an invariant or a bound cannot wait, as `peek` does");
        return Err(error.at(&program.source, claim.span).hint("copy the value to a variable first"));
    }
    if peeks {
        let mut solver = Solver::new(&Budget::default());
        let state = Valuation::unknown(&mut solver.terms, &program.variables);
        let mut writer = WaitWriter { solver, state, waiting_log: None };
        writer.statement(&mut program.body, &mut Senders::new());
        if let Some((channel, span)) = writer.waiting_log {
            let error = Diagnostic::error(
                Code::Unsupported,
                "a `log` takes no gates, so it cannot wait, as `peek` does",
            );
            let name = &program.channels[channel].name;
            let hint = format!("log the value once it is received, or wait first with `[probe({name})]`");
            return Err(error.at(&program.source, span).hint(hint));
        }
    }
    Ok(())
}

struct WaitWriter<'p> {
    solver: Solver,
    state: Valuation<'p>,
    /// The first peek in a `log` that may come before its sender.
    waiting_log: Option<(ChannelId, Span)>,
}

impl WaitWriter<'_> {
    /// Rewrites a statement before which `senders` wait, and leaves there those that wait after it.
    fn statement(&mut self, statement: &mut Statement, senders: &mut Senders) {
        if let StatementKind::Sequence(parts) = &mut statement.kind {
            return parts.iter_mut().for_each(|part| self.statement(part, senders));
        }
        let is_loop = statement.is_loop();
        if is_loop {
            senders.clear();
        }
        let needs = self.own_needs(statement, senders);
        if let (StatementKind::Log(_), Some(need)) = (&statement.kind, needs.first()) {
            self.waiting_log.get_or_insert((need.channel, need.span));
        }
        senders.extend(needs.iter().filter(|need| need.when.is_none()).map(|need| need.channel));
        let waits: Vec<_> = needs.iter().map(Need::wait).collect();
        let before = senders.clone();
        let mut add_body = |body: &mut Statement, guard: Option<&Expr>| {
            let mut within = before.clone();
            within.extend(guard.into_iter().flat_map(probed_by));
            self.statement(body, &mut within);
            senders.retain(|channel| within.contains(channel));
            // A loop reads its guards again after each round.
            body.surround(&[], if is_loop { &waits } else { &[] });
        };
        match &mut statement.kind {
            StatementKind::If(all)
            | StatementKind::Do(all, _)
            | StatementKind::Select { alternatives: all, .. } => {
                all.iter_mut().for_each(|Alternative { guard, body, .. }| add_body(body, Some(guard)));
            }
            StatementKind::Parallel(branches) => {
                branches.iter_mut().for_each(|branch| add_body(branch, None))
            }
            StatementKind::Forever(body, _) => add_body(body, None),
            StatementKind::Wait(guard) => senders.extend(probed_by(guard)),
            StatementKind::Receive(channel, _) => _ = senders.remove(channel),
            _ => {}
        }
        statement.surround(&waits, &[]);
    }

    /// What must be awaited ahead of a statement, its children aside. It rewrites the guards.
    fn own_needs(&mut self, statement: &mut Statement, senders: &Senders) -> Vec<Need> {
        if !statement.expressions().into_iter().any(Expr::peeks) {
            return Vec::new();
        }
        rewrite_guards(statement, probes_first);
        let mut needs = Vec::new();
        let otherwise = statement.alternatives().last().filter(|last| last.is_else).map(|last| &last.guard);
        let mut expressions = statement.expressions();
        expressions.retain(|&expr| otherwise.is_none_or(|otherwise| !std::ptr::eq(expr, otherwise)));
        for expr in &expressions {
            self.add_needs(expr, &mut Vec::new(), 0, senders, &mut needs);
        }
        if otherwise.is_some()
            || !matches!(statement.kind, StatementKind::Wait(_) | StatementKind::Select { .. })
        {
            return needs;
        }
        // Where no guard could hold sooner, to wait ahead is the same, and takes no mutex.
        if !expressions.iter().any(|guard| guard.looks_outside()) {
            let guards = expressions.iter().map(|guard| self.waiting(guard, &mut Vec::new(), senders));
            let some_holds = balanced_tree(Binary::Or, guards.collect(), statement.span);
            if needs.iter().all(|need| self.follows(&[(&some_holds, true)], &need.is_met())) {
                return needs;
            }
        }
        rewrite_guards(statement, |guard| self.waiting(guard, &mut Vec::new(), senders));
        Vec::new()
    }

    /// A guard that is false while a sender that it needs is absent. Of a disjunction, either side is enough.
    fn waiting<'e>(&mut self, guard: &'e Expr, path: &mut Vec<Outcome<'e>>, senders: &Senders) -> Expr {
        let span = guard.span;
        if let Some((operator, left, right)) = connective(guard) {
            let first = self.waiting(left, path, senders);
            let outer = path.len();
            path.extend((operator == Binary::ConditionalAnd).then_some((left, true)));
            let second = self.waiting(right, path, senders);
            path.truncate(outer);
            return binary(operator, first, second, span);
        }
        let mut needs = Vec::new();
        self.add_needs(guard, path, path.len(), senders, &mut needs);
        needs
            .iter()
            .rfold(guard.clone(), |rest, need| binary(Binary::ConditionalAnd, need.is_met(), rest, span))
    }

    /// Adds the needs of `expr`, in the order of evaluation. `path` has the outcomes that lead to it, of which the
    /// `settled` first ones are sure to be so wherever the needs are looked at.
    fn add_needs<'e>(
        &mut self,
        expr: &'e Expr,
        path: &mut Vec<Outcome<'e>>,
        settled: usize,
        senders: &Senders,
        needs: &mut Vec<Need>,
    ) {
        let mut add_under = |outcome: Option<Outcome<'e>>, operand: &'e Expr| {
            let outer = path.len();
            path.extend(outcome);
            self.add_needs(operand, path, settled, senders, needs);
            path.truncate(outer);
        };
        match &expr.kind {
            ExprKind::Binary(operator, left, right) if operator.is_conditional() => {
                add_under(None, left);
                add_under(Some((left, *operator != Binary::ConditionalOr)), right);
            }
            ExprKind::Conditional(parts) => {
                add_under(None, &parts[0]);
                add_under(Some((&parts[0], true)), &parts[1]);
                add_under(Some((&parts[0], false)), &parts[2]);
            }
            &ExprKind::Peek(channel) => {
                let is_awaited = needs.iter().any(|need| need.channel == channel && need.when.is_none());
                if !is_awaited && !senders.contains(&channel) {
                    needs.extend(self.need(channel, expr.span, path, settled));
                }
            }
            _ => expr.for_each_operand(|operand| add_under(None, operand)),
        }
    }

    /// The need of one peek, unless `path` shows that its sender waits.
    fn need(&mut self, channel: ChannelId, span: Span, path: &[Outcome], settled: usize) -> Option<Need> {
        let need = Need { channel, when: None, span };
        if path.iter().any(|(expr, _)| expr.looks_outside()) && self.follows(path, &need.probe()) {
            return None;
        }
        // A wire or a probe could change between the wait and the statement, so it cannot spare the wait.
        let steady = path[settled..].iter().take_while(|(expr, _)| !expr.looks_outside());
        let conditions =
            steady.map(|&(expr, holds)| if holds { expr.clone() } else { not(expr.clone(), expr.span) });
        let when = conditions.reduce(|earlier, later| binary(Binary::ConditionalAnd, earlier, later, span));
        Some(Need { when, ..need })
    }

    /// Whether a short search shows that `claim` holds after these outcomes.
    fn follows(&mut self, outcomes: &[Outcome], claim: &Expr) -> bool {
        let terms = &mut self.solver.terms;
        let mut facts = Vec::new();
        for &(expr, holds) in outcomes {
            let is_true = self.state.condition(terms, expr).term;
            facts.push(if holds { is_true } else { terms.not(is_true) });
        }
        let claim = self.state.condition(terms, claim).term;
        self.solver.follows(&facts, claim)
    }
}

/// The channels whose probes are true where `guard` is.
fn probed_by(guard: &Expr) -> impl Iterator<Item = ChannelId> {
    let channel = |part: &Expr| if let ExprKind::Probe(channel) = part.kind { Some(channel) } else { None };
    guard.conjuncts().into_iter().filter_map(channel)
}

/// The operator and the operands of a conjunction or a plain disjunction of truth values.
fn connective(expr: &Expr) -> Option<(Binary, &Expr, &Expr)> {
    match &expr.kind {
        ExprKind::Binary(operator @ (Binary::And | Binary::ConditionalAnd | Binary::Or), left, right)
            if left.range.is_truth() && right.range.is_truth() =>
        {
            Some((*operator, left, right))
        }
        _ => None,
    }
}

/// A guard with `cand` for each `&` between a probe and a peek, so that the probe protects the peek.
fn probes_first(guard: &Expr) -> Expr {
    if let ExprKind::Not(inner) = &guard.kind {
        return not(probes_first(inner), guard.span);
    }
    let Some((operator, left, right)) = connective(guard) else { return guard.clone() };
    let protects = operator == Binary::And && right.peeks() && left.looks_outside();
    let operator = if protects { Binary::ConditionalAnd } else { operator };
    binary(operator, probes_first(left), probes_first(right), guard.span)
}

/// Replaces each guard of a statement, and keeps an `else` the negation of the others.
fn rewrite_guards(statement: &mut Statement, mut rewrite: impl FnMut(&Expr) -> Expr) {
    match &mut statement.kind {
        StatementKind::Wait(guard) | StatementKind::Assert(guard) => *guard = rewrite(guard),
        StatementKind::If(all)
        | StatementKind::Do(all, _)
        | StatementKind::Select { alternatives: all, .. } => {
            let mut earlier = Vec::new();
            for Alternative { guard, is_else, .. } in all {
                *guard = if *is_else { none_of(earlier.clone(), guard.span) } else { rewrite(guard) };
                earlier.push(guard.clone());
            }
        }
        _ => {}
    }
}
