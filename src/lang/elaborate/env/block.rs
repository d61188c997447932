//! The statements of one `env` block as steps of the control graph.
//!
//! Each function here takes the point where the thread stands before a statement, adds the statement's steps,
//! and returns the point after it.

use super::control::{ControlGraph, Point, Work};
use super::data::{self, Datapath, Evaluated};
use super::driver_of;
use crate::lang::elaborate::{Branch, Checked, ElaboratedProcess, PartyBuilder};
use crate::lang::lower::{
    self, CheckKind, Choice, CoreKind, CoreStatement, Otherwise, Overlap, Pause, Policy, Primitive,
};
use crate::lang::program::{self, ChannelId, Target, WireId};
use crate::model::circuit::{Channel, ClaimKind, Expr, Literal, NodeId, PartyKind};
use crate::model::source::{Code, Diagnostic, Span};

/// Adds a block's steps, and returns where it ends, with its parties.
pub fn add_block(control: &mut ControlGraph, process: &ElaboratedProcess) -> Checked<(Point, PartyBuilder)> {
    control.origin = process.origin;
    let known = &control.builder.facts.channels;
    let channels: Vec<_> = process.channels.iter().map(|&number| known[number].clone()).collect();
    let variables = data::variables(&process.program);
    let data = Datapath::new(control, process, &variables, &channels)?;
    let start = control.start();
    let acknowledging = vec![Vec::new(); channels.len()];
    let parties = PartyBuilder::new(PartyKind::Environment, process, &control.builder.facts);
    let mut block =
        EnvBlock { control, process, data, channels, acknowledging, loop_exits: Vec::new(), parties };
    let body = lower::lower(&process.program, Policy::ENVIRONMENT).body;
    let end = match &body.kind {
        CoreKind::Parallel(branches) => {
            block.locate(body.span);
            block.parallel(start, branches, true)?
        }
        _ => block.statement(start, &body)?,
    };
    assert!(block.loop_exits.is_empty(), "every exit is within a loop");
    for channel in 0..block.channels.len() {
        block.return_to_zero(channel)?;
    }
    Ok((end, block.parties))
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
    parties: PartyBuilder,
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
        let pause = statement.pause.as_deref();
        match &statement.kind {
            CoreKind::Primitive(primitive) => self.primitive(point, *primitive, pause),
            CoreKind::Sequence(parts) => {
                for part in parts {
                    point = self.statement(point, part)?;
                }
                Ok(point)
            }
            CoreKind::Parallel(branches) => self.parallel(point, branches, false),
            CoreKind::Choice(choice) => self.choice(point, choice, pause),
            CoreKind::Loop(body) => self.repeat(point, body),
            CoreKind::Wait(guard) => self.wait(point, guard, pause),
            CoreKind::Check(kind, claim) => self.check(point, *kind, claim),
            CoreKind::Abort => {
                self.control.forbid(point, ClaimKind::Abort, Expr::Constant(true), "the environment aborts");
                Ok(Point::UNREACHABLE)
            }
        }
    }

    // Inlining this would enlarge every frame of the recursion.
    #[inline(never)]
    fn primitive(&mut self, point: Point, primitive: Primitive, pause: Option<&Pause>) -> Checked<Point> {
        let pause = || pause.expect("a send or a receive is a pause");
        match primitive {
            Primitive::Assign(pairs) => self.data.assign(self.control, point, pairs),
            Primitive::Choose(target) => self.data.choose(self.control, point, target),
            Primitive::Drive(wire, level) => Ok(self.drive(point, &[(wire, level)])),
            Primitive::Send(channel, value) => self.send(point, channel, value, pause()),
            Primitive::Receive(channel, target) => self.receive(point, channel, target, pause()),
        }
    }

    /// Takes each wire to its level, in one step.
    fn drive(&mut self, point: Point, levels: &[(WireId, bool)]) -> Point {
        for &(wire, _) in levels {
            self.parties.add_drive(wire);
        }
        let firings = levels.iter().map(|&(wire, level)| self.process.wires[wire].at(level));
        self.control.work(point, Work::set(firings))
    }

    fn wait(&mut self, point: Point, guard: &program::Expr, pause: Option<&Pause>) -> Checked<Point> {
        let Evaluated { point, bits, .. } = self.data.conditions(self.control, point, &[guard])?;
        let (point, blocked) = self.control.wait(point, Expr::all(bits));
        self.add_wait(pause, &point, blocked);
        Ok(point)
    }

    /// Tells the parties of a wait on guards, which the steps before `point` are left by.
    fn add_wait(&mut self, pause: Option<&Pause>, point: &Point, blocked: Expr) {
        if let Some(pause) = pause {
            self.parties.add_pause(pause, blocked, self.control.origin);
            self.parties.add_passage(pause, self.control.nodes_before(point));
        }
    }

    fn parallel(&mut self, point: Point, branches: &[CoreStatement], is_whole_block: bool) -> Checked<Point> {
        // Branches that each drive one wire need no threads: one step makes all their firings.
        if let Some(levels) = branches.iter().map(level_of).collect::<Option<Vec<_>>>() {
            return Ok(self.drive(point, &levels));
        }
        let point = self.control.settle(point);
        let fork = self.control.nodes_before(&point).next().filter(|_| !is_whole_block);
        let mut built = Vec::new();
        for (start, branch) in self.control.fork(point, branches.len()).into_iter().zip(branches) {
            built.push(self.branch(start, branch)?);
        }
        let mut ends = Vec::new();
        let mut threads = Vec::new();
        for (end, branch) in built {
            let end = self.control.settle(end);
            let done = end.is_reachable().then(|| self.control.stands_at(&end));
            let started = branch.started | Expr::any(self.control.nodes_before(&end).map(NodeId::high));
            threads.push(Branch { started, done, ..branch });
            ends.push(end);
        }
        self.parties.add_parallel(threads, fork);
        Ok(self.control.join(ends))
    }

    /// Adds a parallel branch, and returns where it ends. What it says of itself leaves that end out.
    fn branch(&mut self, start: Point, statement: &CoreStatement) -> Checked<(Point, Branch)> {
        let mut nodes: Vec<_> = self.control.nodes_before(&start).collect();
        let first_step = self.control.step_count();
        let outer = self.parties.enter_branch();
        let end = self.statement(start, statement)?;
        let thread = self.parties.leave_branch(outer);
        nodes.extend(self.control.nodes_since(first_step));
        let started = Expr::any(nodes.into_iter().map(NodeId::high));
        let origin = self.process.origin.at(&self.process.program.source, statement.span);
        Ok((end, Branch { thread, started, done: None, origin }))
    }

    fn choice(&mut self, point: Point, choice: &Choice, pause: Option<&Pause>) -> Checked<Point> {
        let mut ends = Vec::new();
        for (start, arm) in self.decide(point, choice, pause)?.into_iter().zip(&choice.arms) {
            ends.push(self.statement(start, &arm.body)?);
        }
        Ok(Point::any(ends))
    }

    /// Adds the steps that pick an arm, and returns where each arm starts.
    fn decide(&mut self, point: Point, choice: &Choice, pause: Option<&Pause>) -> Checked<Vec<Point>> {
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
            Otherwise::Wait => {
                point = self.control.settle(point);
                self.add_wait(pause, &point, self.control.stands_at(&point) & none_holds());
            }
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
        let origin = self.control.origin;
        let steps_before = self.parties.step_count();
        let (head, start) = self.control.open_loop(point);
        let end = self.statement(start, body)?;
        self.control.close_loop(head, end);
        let active = || Expr::any(self.control.nodes_since(head).map(NodeId::high));
        self.parties.add_loop(steps_before, active, origin);
        Ok(Point::any(std::mem::replace(&mut self.loop_exits, outer_exits)))
    }

    fn check(&mut self, point: Point, kind: CheckKind, claim: &program::Expr) -> Checked<Point> {
        let Evaluated { point, bits, .. } = self.data.conditions(self.control, point, &[claim])?;
        let fault = !Expr::all(bits);
        if fault == Expr::Constant(false) {
            return Ok(point);
        }
        let point = self.control.settle(point);
        for step in self.control.nodes_before(&point).collect::<Vec<_>>() {
            self.control.builder.facts.readings.extend(self.data.readings(claim, step, self.control.origin));
        }
        let noun = kind.noun();
        let words: Vec<_> = self.process.program.source.slice(claim.span).split_whitespace().collect();
        let message = format!("the environment's {noun} `{}` fails", words.join(" "));
        Ok(self.control.abort_if(point, fault, &message))
    }

    /// A send ends once the rails are low again. The wait for the enable is left to the next send.
    fn send(
        &mut self,
        mut point: Point,
        channel: ChannelId,
        value: Option<&program::Expr>,
        pause: &Pause,
    ) -> Checked<Point> {
        let Channel { word, ready, .. } = self.channels[channel].clone();
        let encoding = self.process.program.channels[channel].encoding;
        let mut raised = word.digits.concat();
        let mut raise = Work { firings: Vec::new(), done: word.valid() };
        if let Some(value) = value {
            let Evaluated { point: evaluated, bits, reads_wires } =
                self.data.digits(self.control, point, value, encoding)?;
            point = evaluated;
            for (rails, bits) in word.digits.iter().zip(bits.chunks(encoding.digit_width() as usize)) {
                // A value that may change meanwhile must not raise a second rail.
                raise.firings.extend(raising(rails, bits, reads_wires || rails.len() == 2));
            }
        } else if encoding.width() == 0 {
            raise.firings = Work::set(raised.iter().map(|rail| rail.high())).firings;
        } else {
            let (chosen, choice) = self.control.free_digits(encoding.radix() as usize, word.digits.len());
            let copies =
                chosen.iter().flatten().zip(&raised).map(|(own, rail)| (own.high().into(), rail.high()));
            raise.firings = choice.firings.into_iter().chain(copies).collect();
            raised.extend(chosen.concat());
        }
        let (point, is_not_ready) = self.control.wait(point, ready.into());
        let point = self.control.work(point, raise);
        let (point, is_not_taken) = self.control.wait(point, (!ready).into());
        self.parties.add_pause(pause, is_not_ready | is_not_taken, self.control.origin);
        Ok(self.control.work(point, Work::set(raised.iter().map(|rail| rail.low()))))
    }

    /// A receive ends once the token is acknowledged. [`Self::return_to_zero`] completes the handshake.
    fn receive(
        &mut self,
        point: Point,
        channel: ChannelId,
        target: Option<&Target>,
        pause: &Pause,
    ) -> Checked<Point> {
        let Channel { word, ready, .. } = self.channels[channel].clone();
        let (mut point, blocked) = self.control.wait(point, word.valid() & ready);
        self.parties.add_pause(pause, blocked.clone() & ready, self.control.origin);
        self.parties.add_return_to_zero(pause, blocked & !ready, self.control.origin);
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

/// The rise of each rail of a digit, last first, with the guard that `bits` spell its number. If `is_exclusive`,
/// each also waits for the others to be low.
fn raising(rails: &[NodeId], bits: &[Expr], is_exclusive: bool) -> Vec<(Expr, Literal)> {
    let rise = |(number, &rail): (usize, &NodeId)| {
        let spelt = bits.iter().enumerate();
        let spelt =
            spelt.map(|(place, bit)| if number >> place & 1 == 1 { bit.clone() } else { !bit.clone() });
        let others = rails.iter().filter(|&&other| is_exclusive && other != rail).map(|other| other.low());
        (Expr::all(spelt) & Expr::all(others), rail.high())
    };
    rails.iter().enumerate().rev().map(rise).collect()
}

/// The wire and the level of a statement that only drives a wire.
fn level_of(statement: &CoreStatement) -> Option<(WireId, bool)> {
    let CoreKind::Primitive(Primitive::Drive(wire, level)) = statement.kind else { return None };
    Some((wire, level))
}

/// At least two of `guards` hold. Splitting them in halves keeps this from growing with their square.
fn at_least_two(guards: &[Expr]) -> Expr {
    if guards.len() < 2 {
        return Expr::Constant(false);
    }
    let (left, right) = guards.split_at(guards.len() / 2);
    at_least_two(left) | at_least_two(right) | Expr::any(left.to_vec()) & Expr::any(right.to_vec())
}
