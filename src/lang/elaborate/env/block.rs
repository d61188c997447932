//! The statements of one `env` block as steps of the control graph.
//!
//! Each function here takes the point where the thread stands before a statement, adds the statement's steps,
//! and returns the point after it.

use super::control::{ControlGraph, Point, Work};
use super::data::{self, Datapath, Evaluated};
use super::driver_of;
use crate::lang::elaborate::{Checked, ElaboratedProcess};
use crate::lang::lower::{
    self, CheckKind, Choice, CoreKind, CoreStatement, Otherwise, Overlap, Policy, Primitive,
};
use crate::lang::program::{self, ChannelId, Target};
use crate::model::circuit::{Channel, ClaimKind, Expr, Literal, NodeId};
use crate::model::source::{Code, Diagnostic, Span};

/// Adds a block's steps, and returns where it ends.
pub fn add_block(control: &mut ControlGraph, process: &ElaboratedProcess) -> Checked<Point> {
    control.origin = process.origin;
    let known = &control.builder.facts.channels;
    let channels: Vec<_> = process.channels.iter().map(|&number| known[number].clone()).collect();
    let variables = data::variables(&process.program);
    let data = Datapath::new(control, process, &variables, &channels)?;
    let start = control.start();
    let acknowledging = vec![Vec::new(); channels.len()];
    let mut block = EnvBlock { control, process, data, channels, acknowledging, loop_exits: Vec::new() };
    let end = block.statement(start, &lower::lower(&process.program, Policy::ENVIRONMENT).body)?;
    assert!(block.loop_exits.is_empty(), "every exit is within a loop");
    for channel in 0..block.channels.len() {
        block.return_to_zero(channel)?;
    }
    Ok(end)
}

struct EnvBlock<'c, 'b> {
    control: &'c mut ControlGraph<'b>,
    process: &'c ElaboratedProcess,
    data: Datapath<'c>,
    /// The wires of each of the program's channels.
    channels: Vec<Channel>,
    /// For each channel, the nodes of the steps that acknowledge a token on it.
    acknowledging: Vec<Vec<NodeId>>,
    /// The points that leave the innermost loop.
    loop_exits: Vec<Point>,
}

impl EnvBlock<'_, '_> {
    /// Blames `span` for the rules and claims that follow.
    fn locate(&mut self, span: Span) {
        self.control.origin = self.process.origin.at(&self.process.program.source, span);
    }

    fn statement(&mut self, mut point: Point, statement: &CoreStatement) -> Checked<Point> {
        if !point.is_reachable() {
            return Ok(point);
        }
        self.locate(statement.span);
        let within_limit = self.process.limits.count(self.control.rule_count(), "rules");
        within_limit.map_err(|error| error.at(&self.process.program.source, statement.span))?;
        match &statement.kind {
            CoreKind::Primitive(primitive) => self.primitive(point, *primitive),
            CoreKind::Sequence(parts) => {
                for part in parts {
                    point = self.statement(point, part)?;
                }
                Ok(point)
            }
            CoreKind::Parallel(branches) => self.parallel(point, branches),
            CoreKind::Choice(choice) => self.choice(point, choice),
            CoreKind::Loop(body) => self.repeat(point, body),
            CoreKind::Wait(guard) => {
                let Evaluated { point, bits, .. } = self.data.conditions(self.control, point, &[*guard])?;
                Ok(self.control.wait(point, Expr::all(bits)))
            }
            CoreKind::Check(kind, claim) => self.check(point, *kind, claim),
            CoreKind::Abort => {
                self.control.forbid(point, ClaimKind::Abort, Expr::Constant(true), "the environment aborts");
                Ok(Point::UNREACHABLE)
            }
        }
    }

    // Inlining this would enlarge every frame of the recursion.
    #[inline(never)]
    fn primitive(&mut self, point: Point, primitive: Primitive) -> Checked<Point> {
        match primitive {
            Primitive::Assign(pairs) => self.data.assign(self.control, point, pairs),
            Primitive::Drive(wire, level) => {
                Ok(self.control.work(point, Work::set([self.process.wires[wire].at(level)])))
            }
            Primitive::Send(channel, value) => self.send(point, channel, value),
            Primitive::Receive(channel, target) => self.receive(point, channel, target),
        }
    }

    fn parallel(&mut self, point: Point, branches: &[CoreStatement]) -> Checked<Point> {
        // Branches that each drive one wire need no threads: one step makes all their firings.
        let firings: Option<Vec<_>> = branches.iter().map(|branch| self.firing_of(branch)).collect();
        if let Some(firings) = firings {
            return Ok(self.control.work(point, Work::set(firings)));
        }
        let mut ends = Vec::new();
        for (start, branch) in self.control.fork(point, branches.len()).into_iter().zip(branches) {
            ends.push(self.statement(start, branch)?);
        }
        Ok(self.control.join(ends))
    }

    /// The firing of a statement that only drives a wire.
    fn firing_of(&self, statement: &CoreStatement) -> Option<Literal> {
        let CoreKind::Primitive(Primitive::Drive(wire, level)) = statement.kind else { return None };
        Some(self.process.wires[wire].at(level))
    }

    fn choice(&mut self, point: Point, choice: &Choice) -> Checked<Point> {
        let mut ends = Vec::new();
        for (start, arm) in self.decide(point, choice)?.into_iter().zip(&choice.arms) {
            ends.push(self.statement(start, &arm.body)?);
        }
        Ok(Point::any(ends))
    }

    /// Adds the steps that pick an arm, and returns where each arm starts.
    fn decide(&mut self, point: Point, choice: &Choice) -> Checked<Vec<Point>> {
        let written: Vec<_> = choice.arms.iter().map(|arm| arm.guard).collect();
        let Evaluated { mut point, bits: mut guards, reads_wires } =
            self.data.conditions(self.control, point, &written)?;
        match choice.overlap {
            Overlap::Forbidden => {
                let message = "two guards of the environment's `[]` hold at once; `:` lets an arbiter choose";
                point = self.control.forbid(point, ClaimKind::Exclusion, at_least_two(&guards), message);
            }
            // The control graph puts an arbiter on every choice, so each true guard is tried.
            Overlap::Free | Overlap::Arbitrated => {}
        }
        let none_holds = || !Expr::any(guards.clone());
        match choice.otherwise {
            Otherwise::Wait => {}
            Otherwise::Abort => {
                let message = "no guard of the environment's `if` holds";
                point = self.control.forbid(point, ClaimKind::Abort, none_holds(), message);
            }
            Otherwise::ExitLoop => {
                let exit = none_holds();
                if exit != Expr::Constant(false) {
                    guards.push(exit);
                }
            }
        }
        let mut starts = self.control.choose(point, guards);
        for (number, start) in starts.iter().enumerate() {
            // A guard that is waited for must stay true. One that is only looked at may turn false again.
            let is_awaited = choice.otherwise == Otherwise::Wait && !choice.arms[number].is_else;
            if reads_wires && !is_awaited {
                self.control.allow_unstable_guard(start);
            }
        }
        self.loop_exits.extend(starts.split_off(choice.arms.len()));
        Ok(starts)
    }

    fn repeat(&mut self, point: Point, body: &CoreStatement) -> Checked<Point> {
        let outer_exits = std::mem::take(&mut self.loop_exits);
        let (head, start) = self.control.open_loop(point);
        let end = self.statement(start, body)?;
        self.control.close_loop(head, end);
        Ok(Point::any(std::mem::replace(&mut self.loop_exits, outer_exits)))
    }

    fn check(&mut self, point: Point, kind: CheckKind, claim: &program::Expr) -> Checked<Point> {
        let Evaluated { point, bits, .. } = self.data.conditions(self.control, point, &[claim])?;
        let noun = match kind {
            CheckKind::Assertion => "assertion",
            CheckKind::Invariant => "invariant",
        };
        let words: Vec<_> = self.process.program.source.slice(claim.span).split_whitespace().collect();
        let message = format!("the environment's {noun} `{}` fails", words.join(" "));
        Ok(self.control.abort_if(point, !Expr::all(bits), &message))
    }

    /// A send ends once the rails are low again. The wait for the enable is left to the next send.
    fn send(
        &mut self,
        mut point: Point,
        channel: ChannelId,
        value: Option<&program::Expr>,
    ) -> Checked<Point> {
        let Channel { word, ready, .. } = self.channels[channel].clone();
        let mut bits = Vec::new();
        if let Some(value) = value {
            Evaluated { point, bits, .. } = self.data.bits(self.control, point, value, word.digits.len())?;
        }
        let mut raise = Work { firings: Vec::new(), done: word.valid() };
        for (digit, rails) in word.digits.iter().enumerate() {
            if let [false_rail, true_rail] = rails[..] {
                raise.firings.push((bits[digit].clone() & false_rail.low(), true_rail.high()));
                raise.firings.push((!bits[digit].clone() & true_rail.low(), false_rail.high()));
            } else {
                // A channel without data has one rail, its request.
                raise.firings.push((Expr::Constant(true), rails[0].high()));
            }
        }
        point = self.control.wait(point, ready.into());
        point = self.control.work(point, raise);
        point = self.control.wait(point, (!ready).into());
        Ok(self.control.work(point, Work::set(word.digits.iter().flatten().map(|rail| rail.low()))))
    }

    /// A receive ends once the token is acknowledged. [`Self::return_to_zero`] completes the handshake.
    fn receive(&mut self, point: Point, channel: ChannelId, target: Option<&Target>) -> Checked<Point> {
        let Channel { word, ready, .. } = self.channels[channel].clone();
        let mut point = self.control.wait(point, word.valid() & ready);
        if let Some(target) = target {
            point = self.data.receive(self.control, point, channel, target)?;
        }
        point = self.control.work(point, Work::set([!ready]));
        self.acknowledging[channel].extend(self.control.nodes_before(&point));
        Ok(self.control.advance(point))
    }

    /// Adds the rule that makes a receiver ready again, once the rails are low and no step acknowledges.
    fn return_to_zero(&mut self, channel: ChannelId) -> Checked<()> {
        let program = &self.process.program;
        let used = &program.channels[channel];
        if !used.receives {
            return Ok(());
        }
        let ready = self.channels[channel].ready;
        if let Some(wire) = driver_of(self.process, ready.node()) {
            let message = format!("`{}` is driven here, and by the actions on `{}`", wire.name, used.name);
            let error = Diagnostic::error(Code::SecondDriver, message).at(&program.source, wire.span);
            return Err(error.hint("either receive from a channel, or drive its enable"));
        }
        let idle = Expr::all(self.acknowledging[channel].iter().map(|step| step.low()));
        let guard = idle & self.channels[channel].word.neutral();
        self.locate(used.span);
        self.control.rule(guard, ready, self.control.origin);
        Ok(())
    }
}

/// At least two of `guards` hold. Splitting them in halves keeps this from growing with their square.
fn at_least_two(guards: &[Expr]) -> Expr {
    if guards.len() < 2 {
        return Expr::Constant(false);
    }
    let (left, right) = guards.split_at(guards.len() / 2);
    at_least_two(left) | at_least_two(right) | Expr::any(left.to_vec()) & Expr::any(right.to_vec())
}
