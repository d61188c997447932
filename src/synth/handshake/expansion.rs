//! A handshaking expansion as places and transitions.
//!
//! The program is first [lowered](crate::lang::lower) to the core language. Each statement of that becomes a
//! piece of net that takes a token from the place before it to the place after it. A wait is a silent
//! transition with a guard, the arms of a choice compete for one token, and a loop leads its token back to
//! where it started. The net is safe, and grows linearly with the program, but for guards that need a truth
//! table.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use crate::engines::petri::net::{Action, Branch, Net, Transition};
use crate::lang::lower::{
    self, CheckKind, Choice, CoreKind, CoreStatement, Otherwise, Overlap, Policy, Primitive,
};
use crate::lang::program::{self, Binary, ExprKind, LocalId, Program, WireId};
use crate::model::circuit::{Expr, NodeId};
use crate::model::source::{Code, Diagnostic, Span};

/// The default bound on the truth table of one comparison or sum.
const MAX_ROWS: u64 = 1 << 10;

/// An index into [`Net::places`].
type PlaceId = usize;
/// An index into [`Net::transitions`].
type TransitionId = usize;

/// Adds a thread that runs `program`, which has no channel actions or variables. `wires` has the signal of
/// each of its wires, and `environment` says that it is an `env`.
pub fn add(
    net: &mut Net,
    program: &Program,
    wires: Vec<NodeId>,
    environment: bool,
) -> Result<(), Diagnostic> {
    let policy = if environment { Policy::ENVIRONMENT } else { Policy::EXPANSION };
    let mut builder = NetBuilder { net, program, wires, environment, loop_exit: None };
    let start = builder.place();
    let end = builder.place();
    builder.net.places[start].marked = true;
    builder.net.ends[usize::from(environment)].push(end);
    builder.statement(&lower::lower(program, policy).body, start, end)
}

struct NetBuilder<'a> {
    net: &'a mut Net,
    program: &'a Program,
    wires: Vec<NodeId>,
    environment: bool,
    /// The place after the innermost loop.
    loop_exit: Option<PlaceId>,
}

impl NetBuilder<'_> {
    fn place(&mut self) -> PlaceId {
        self.net.add_place()
    }

    fn transition(
        &mut self,
        action: Action,
        guard: Expr,
        inputs: &[PlaceId],
        outputs: &[PlaceId],
        span: Span,
    ) -> TransitionId {
        let inputs = inputs.into();
        let outputs = outputs.into();
        let environment = self.environment;
        self.net.transitions.push(Transition { action, guard, inputs, outputs, environment, span });
        self.net.transitions.len() - 1
    }

    /// A transition that only moves tokens.
    fn dummy(&mut self, inputs: &[PlaceId], outputs: &[PlaceId], span: Span) -> TransitionId {
        self.transition(Action::Silent, Expr::Constant(true), inputs, outputs, span)
    }

    /// Makes it a fault for `fault` to hold while `place` is marked.
    fn abort_if(&mut self, fault: Expr, place: PlaceId, span: Span) {
        self.transition(Action::Abort, fault, &[place], &[], span);
    }

    /// Adds the net of a statement that starts with a token on `from`, and ends with one on `to`.
    fn statement(&mut self, statement: &CoreStatement, from: PlaceId, to: PlaceId) -> Result<(), Diagnostic> {
        let span = statement.span;
        self.net.places[from].idle |= statement.is_idle();
        match &statement.kind {
            CoreKind::Primitive(Primitive::Drive(wire, level)) => {
                let action = Action::Drive(self.wires[*wire].at(*level));
                self.transition(action, Expr::Constant(true), &[from], &[to], span);
            }
            CoreKind::Primitive(
                Primitive::Assign(_) | Primitive::Choose(_) | Primitive::Send(..) | Primitive::Receive(..),
            ) => {
                return Err(self.unsupported(span, "this is no action on a wire"));
            }
            CoreKind::Sequence(parts) if parts.is_empty() => {
                self.dummy(&[from], &[to], span);
            }
            CoreKind::Sequence(parts) => {
                let mut before = from;
                for (number, part) in parts.iter().enumerate() {
                    let after = if number + 1 == parts.len() { to } else { self.place() };
                    self.statement(part, before, after)?;
                    before = after;
                }
            }
            CoreKind::Parallel(branches) => {
                let (starts, ends): (Vec<_>, Vec<_>) =
                    branches.iter().map(|_| (self.place(), self.place())).unzip();
                self.dummy(&[from], &starts, span);
                self.dummy(&ends, &[to], span);
                for (number, branch) in branches.iter().enumerate() {
                    self.statement(branch, starts[number], ends[number])?;
                }
            }
            CoreKind::Choice(choice) => self.choice(choice, from, to, span)?,
            CoreKind::Loop(body) => {
                let outer_exit = self.loop_exit.replace(to);
                self.statement(body, from, from)?;
                self.loop_exit = outer_exit;
            }
            CoreKind::Wait(guard) => {
                self.transition(Action::Silent, self.guard(guard)?, &[from], &[to], span);
            }
            CoreKind::Check(kind, claim) => {
                // Messages quote the span, and that of an invariant's statement is its whole loop.
                let span = if *kind == CheckKind::Invariant { claim.span } else { span };
                self.abort_if(!self.guard(claim)?, from, span);
                self.dummy(&[from], &[to], span);
            }
            CoreKind::Abort => self.abort_if(Expr::Constant(true), from, span),
        }
        Ok(())
    }

    fn choice(&mut self, choice: &Choice, from: PlaceId, to: PlaceId, span: Span) -> Result<(), Diagnostic> {
        let arbitrated = choice.overlap == Overlap::Arbitrated;
        self.net.places[from].exclusive |= choice.overlap == Overlap::Forbidden;
        let mut none_holds = Expr::Constant(true);
        let mut branches = Vec::new();
        for arm in &choice.arms {
            // An arbitrated arm ends with a transition of its own, at which its mutex can be released.
            let end = if arbitrated { self.place() } else { to };
            let guard = self.guard(arm.guard)?;
            none_holds = none_holds & !guard.clone();
            let start = self.place();
            let enter = self.transition(Action::Silent, guard, &[from], &[start], arm.guard.span);
            self.statement(&arm.body, start, end)?;
            if arbitrated {
                branches.push(Branch { enter, leave: self.dummy(&[end], &[to], arm.guard.span) });
            }
        }
        // An environment has no gates, and so needs no mutex.
        if arbitrated && !self.environment {
            self.net.selections.push(branches);
        }
        match choice.otherwise {
            Otherwise::Wait => {}
            Otherwise::Abort => self.abort_if(none_holds, from, span),
            Otherwise::ExitLoop => {
                let exit = self.loop_exit.expect("every exit is within a loop");
                self.transition(Action::Silent, none_holds, &[from], &[exit], span);
            }
        }
        Ok(())
    }

    fn unsupported(&self, span: Span, message: &str) -> Diagnostic {
        Diagnostic::error(Code::Unsupported, message).at(&self.program.source, span)
    }

    /// A condition as a guard over the signals.
    fn guard(&self, expr: &program::Expr) -> Result<Expr, Diagnostic> {
        let is_truth = |expr: &program::Expr| !expr.range.is_signed() && expr.range.width() <= 1;
        Ok(match &expr.kind {
            ExprKind::Wire(wire) => self.wires[*wire].high().into(),
            ExprKind::Not(inner) => !self.guard(inner)?,
            ExprKind::Binary(operator @ (Binary::And | Binary::Or), left, right)
                if is_truth(left) && is_truth(right) =>
            {
                let operands = [self.guard(left)?, self.guard(right)?];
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
        let most = limits.scaled(MAX_ROWS).min(1 << 23).ilog2() as usize;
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
            let Some(value) = evaluate(expr, &level, &mut FxHashMap::default()) else {
                return Err(self.unsupported(expr.span, "this is not always defined"));
            };
            if value.bit(0) {
                rows.push(Expr::all(wires.iter().map(|&wire| self.wires[wire].at(level(wire)))));
            }
        }
        Ok(Expr::any(rows))
    }
}

/// The value of an expression over wires at the given levels, unless it is undefined.
fn evaluate(
    expr: &program::Expr,
    level: &impl Fn(WireId) -> bool,
    locals: &mut FxHashMap<LocalId, BigInt>,
) -> Option<BigInt> {
    let mut of = |part| evaluate(part, level, locals);
    match &expr.kind {
        ExprKind::Constant(value) => Some(value.clone()),
        ExprKind::Wire(wire) => Some(u8::from(level(*wire)).into()),
        ExprKind::Not(inner) => Some(1 - of(inner)?),
        ExprKind::Complement(inner) => Some(!of(inner)?),
        ExprKind::Negate(inner) => Some(-of(inner)?),
        ExprKind::Binary(operator, left, right) => program::operate(*operator, &of(left)?, &of(right)?),
        ExprKind::Bit { value, index, width } => {
            let index = of(index)?.to_u32().filter(|index| index < width)?;
            Some(u8::from(of(value)?.bit(index.into())).into())
        }
        ExprKind::Slice { value, low, ty } => Some(ty.wrap(&(of(value)? >> low))),
        ExprKind::Conditional(parts) => {
            let is_false = of(&parts[0])?.is_zero();
            of(&parts[1 + usize::from(is_false)])
        }
        ExprKind::Bounded { value, end, .. } => {
            of(value).filter(|value| value.to_usize().is_some_and(|value| value < *end))
        }
        ExprKind::Let(bindings, value) => {
            for binding in bindings {
                let is_skipped = evaluate(&binding.when, level, locals)?.is_zero();
                let value = if is_skipped { BigInt::ZERO } else { evaluate(&binding.value, level, locals)? };
                locals.insert(binding.local, value);
            }
            evaluate(value, level, locals)
        }
        ExprKind::Local(local) => locals.get(local).cloned(),
        ExprKind::Variable(_) | ExprKind::Element(..) | ExprKind::Probe(_) | ExprKind::Peek(_) => None,
    }
}
