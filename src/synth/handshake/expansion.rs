//! A handshaking expansion as places and transitions.
//!
//! A token stands between two statements. A wait is a silent transition with a guard, and the
//! alternatives of a selection compete for one token.

use num_bigint::BigInt;

use crate::engines::petri::net::{Action, Branch, Net, Place, Transition};
use crate::lang::program::{
    self, Alternative, Annotations, Binary, ExprKind, Program, Statement, StatementKind, WireId,
};
use crate::model::circuit::{Expr, NodeId};
use crate::model::source::{Code, Diagnostic, Span};

/// The default bound on the truth table of one comparison or sum.
const MOST_ROWS: u64 = 1 << 10;

/// Adds a thread that runs `program`, which has no channel actions or variables, on the given signals.
pub fn add(
    net: &mut Net,
    program: &Program,
    wires: Vec<NodeId>,
    environment: bool,
) -> Result<(), Diagnostic> {
    let mut thread = Thread { net, program, wires, environment };
    let start = thread.place();
    let end = thread.place();
    thread.net.places[start].marked = true;
    thread.net.ends[usize::from(environment)].push(end);
    thread.statement(&program.body, start, end)
}

struct Thread<'a> {
    net: &'a mut Net,
    program: &'a Program,
    wires: Vec<NodeId>,
    environment: bool,
}

impl Thread<'_> {
    fn place(&mut self) -> usize {
        self.net.places.push(Place::default());
        self.net.places.len() - 1
    }

    fn transition(
        &mut self,
        action: Action,
        guard: Expr,
        inputs: &[usize],
        outputs: &[usize],
        span: Span,
    ) -> usize {
        let inputs = inputs.into();
        let outputs = outputs.into();
        let environment = self.environment;
        self.net.transitions.push(Transition { action, guard, inputs, outputs, environment, span });
        self.net.transitions.len() - 1
    }

    fn pass(&mut self, inputs: &[usize], outputs: &[usize], span: Span) -> usize {
        self.transition(Action::Silent, Expr::Constant(true), inputs, outputs, span)
    }

    fn statement(&mut self, statement: &Statement, from: usize, to: usize) -> Result<(), Diagnostic> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Skip => _ = self.pass(&[from], &[to], span),
            StatementKind::Abort => {
                _ = self.transition(Action::Abort, Expr::Constant(true), &[from], &[], span)
            }
            StatementKind::Drive(wire, level) => {
                let action = Action::Drive(self.wires[*wire].at(*level));
                self.transition(action, Expr::Constant(true), &[from], &[to], span);
            }
            StatementKind::Wait(guard) => {
                _ = self.transition(Action::Silent, self.truth(guard)?, &[from], &[to], span)
            }
            StatementKind::Assert(claim) => self.assert(claim, from, to, span)?,
            StatementKind::Sequence(parts) => self.sequence(parts, from, to, span)?,
            StatementKind::Parallel(parts) => {
                let (starts, ends): (Vec<_>, Vec<_>) =
                    parts.iter().map(|_| (self.place(), self.place())).unzip();
                self.pass(&[from], &starts, span);
                self.pass(&ends, &[to], span);
                (0..parts.len())
                    .try_for_each(|part| self.statement(&parts[part], starts[part], ends[part]))?;
            }
            StatementKind::Forever(body, claims) => {
                let round = self.invariants(claims, from)?;
                self.statement(body, round, from)?
            }
            StatementKind::Select { alternatives, arbitrated: true } => {
                self.arbitrated(alternatives, from, to)?
            }
            StatementKind::Select { alternatives, .. } => {
                self.alternatives(alternatives, from, to)?;
                self.net.places[from].exclusive = true;
            }
            StatementKind::If(alternatives) => {
                let none = self.alternatives(alternatives, from, to)?;
                self.transition(Action::Abort, none, &[from], &[], span);
            }
            StatementKind::Do(alternatives, claims) => {
                let round = self.invariants(claims, from)?;
                let none = self.alternatives(alternatives, round, from)?;
                self.transition(Action::Silent, none, &[round], &[to], span);
            }
            StatementKind::Assign(_) | StatementKind::Send(..) | StatementKind::Receive(..) => {
                return Err(self.unsupported(span, "this is no action on a wire"));
            }
        }
        Ok(())
    }

    fn assert(
        &mut self,
        claim: &program::Expr,
        from: usize,
        to: usize,
        span: Span,
    ) -> Result<(), Diagnostic> {
        self.transition(Action::Abort, !self.truth(claim)?, &[from], &[], span);
        self.pass(&[from], &[to], span);
        Ok(())
    }

    /// Asserts the invariants of a loop at its `head`, and returns the place after them.
    fn invariants(&mut self, claims: &Annotations, head: usize) -> Result<usize, Diagnostic> {
        claims.invariants.iter().try_fold(head, |from, claim| {
            let to = self.place();
            self.assert(claim, from, to, claim.span).map(|()| to)
        })
    }

    fn sequence(
        &mut self,
        parts: &[Statement],
        mut from: usize,
        to: usize,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let Some((last, others)) = parts.split_last() else {
            self.pass(&[from], &[to], span);
            return Ok(());
        };
        for part in others {
            let next = self.place();
            self.statement(part, from, next)?;
            from = next;
        }
        self.statement(last, from, to)
    }

    /// Adds an alternative, and returns the transition that begins it.
    fn alternative(
        &mut self,
        alternative: &Alternative,
        from: usize,
        to: usize,
    ) -> Result<usize, Diagnostic> {
        let guard = self.truth(&alternative.guard)?;
        let chosen = self.place();
        let enter = self.transition(Action::Silent, guard, &[from], &[chosen], alternative.guard.span);
        self.statement(&alternative.body, chosen, to).map(|()| enter)
    }

    /// Returns the condition that no guard holds.
    fn alternatives(
        &mut self,
        alternatives: &[Alternative],
        from: usize,
        to: usize,
    ) -> Result<Expr, Diagnostic> {
        // An environment has no gates, so it may take any true guard of an `if` or a `do`.
        self.net.places[from].exclusive |= !self.environment;
        let mut none = Expr::Constant(true);
        for alternative in alternatives {
            let enter = self.alternative(alternative, from, to)?;
            none = none & !self.net.transitions[enter].guard.clone();
        }
        Ok(none)
    }

    fn arbitrated(&mut self, alternatives: &[Alternative], from: usize, to: usize) -> Result<(), Diagnostic> {
        let mut branches = Vec::new();
        for alternative in alternatives {
            let end = self.place();
            let enter = self.alternative(alternative, from, end)?;
            branches.push(Branch { enter, leave: self.pass(&[end], &[to], alternative.guard.span) });
        }
        if !self.environment {
            self.net.selections.push(branches);
        }
        Ok(())
    }

    fn unsupported(&self, span: Span, message: &str) -> Diagnostic {
        Diagnostic::error(Code::Unsupported, message).at(&self.program.source, span)
    }

    fn truth(&self, expr: &program::Expr) -> Result<Expr, Diagnostic> {
        let is_truth = |expr: &program::Expr| !expr.range.is_signed() && expr.range.width() <= 1;
        Ok(match &expr.kind {
            ExprKind::Wire(wire) => self.wires[*wire].high().into(),
            ExprKind::Not(inner) => !self.truth(inner)?,
            ExprKind::Binary(operator @ (Binary::And | Binary::Or), left, right)
                if is_truth(left) && is_truth(right) =>
            {
                let operands = [self.truth(left)?, self.truth(right)?];
                if *operator == Binary::And { Expr::all(operands) } else { Expr::any(operands) }
            }
            _ => self.truth_table(expr)?,
        })
    }

    /// Any other guard, such as `a + b + c >= 2`, as the sum of the rows in which it holds.
    fn truth_table(&self, expr: &program::Expr) -> Result<Expr, Diagnostic> {
        let mut wires = Vec::new();
        expr.walk(&mut |part| match part.kind {
            ExprKind::Wire(wire) if !wires.contains(&wire) => wires.push(wire),
            _ => {}
        });
        let limits = self.net.limits;
        let most = limits.scaled(MOST_ROWS).min(1 << 23).ilog2() as usize;
        if wires.len() > most {
            let message = format!("a guard may compute on at most {most} wires");
            let hint =
                format!("write it with `and`, `or` and `not`; `{}` allows one more", limits.doubling());
            return Err(self.unsupported(expr.span, &message).hint(hint));
        }
        let mut rows = Vec::new();
        for row in 0..1_usize << wires.len() {
            let level =
                |wire| wires.iter().position(|&other| other == wire).is_some_and(|at| row >> at & 1 == 1);
            let value = evaluate(expr, &level)
                .ok_or_else(|| self.unsupported(expr.span, "this is not always defined"))?;
            let literals = wires.iter().map(|&wire| self.wires[wire].at(level(wire)));
            rows.extend(value.bit(0).then(|| Expr::all(literals)));
        }
        Ok(Expr::any(rows))
    }
}

fn evaluate(expr: &program::Expr, level: &impl Fn(WireId) -> bool) -> Option<BigInt> {
    match &expr.kind {
        ExprKind::Constant(value) => Some(value.clone()),
        ExprKind::Wire(wire) => Some(u8::from(level(*wire)).into()),
        ExprKind::Not(inner) => Some(1 - evaluate(inner, level)?),
        ExprKind::Complement(inner) => Some(!evaluate(inner, level)?),
        ExprKind::Negate(inner) => Some(-evaluate(inner, level)?),
        ExprKind::Binary(operator, left, right) => {
            program::operate(*operator, &evaluate(left, level)?, &evaluate(right, level)?)
        }
        ExprKind::Variable(_) | ExprKind::Element(..) | ExprKind::Bit { .. } | ExprKind::Probe(_) => None,
    }
}
