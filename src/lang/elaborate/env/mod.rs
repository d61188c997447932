//! An `env` as rules, so that every engine runs it like the rest of the circuit.

mod control;
mod data;
#[cfg(test)]
mod tests;

use indexmap::IndexMap;

use self::control::{Control, Point, StepId, Work};
use self::data::{Data, Values};
use super::{Checked, Process};
use crate::lang::program::{self, Alternative, ChannelId, Statement, StatementKind, Target};
use crate::model::circuit::{
    Assumption, Builder, Channel, ClaimKind, Direction, Expr, Facts, Literal, NodeId, Role,
};
use crate::model::source::{Code, Diagnostic, Diagnostics, Span};
use crate::model::text;

/// Adds the rules of a cell's `env` blocks, which run in parallel.
pub fn lower_env(builder: &mut Builder, env: &[Process]) -> Result<(), Diagnostics> {
    let Some(first) = env.first() else { return Ok(()) };
    let mut control = Control::new(builder);
    control.origin = first.origin;
    env.iter().try_for_each(|process| leaves_alone(process, control.reset))?;
    for (node, level) in start_levels(control.builder, env) {
        control.own(node.at(level), Role::Environment);
    }
    let ends = env.iter().map(|process| Thread::lower(&mut control, process)).collect::<Checked<_>>()?;
    let finished = control.finish(ends);
    if finished != Expr::Constant(false) {
        builder.facts.finished = Some(Expr::any(builder.facts.finished.take()) | finished);
        note_waiting_sources(&mut builder.facts);
    }
    Ok(())
}

/// `Reset` holds the `env` too, so one that drove it would stop itself.
fn leaves_alone(process: &Process, reset: NodeId) -> Checked<()> {
    let Some(wire) = driver_of(process, reset) else { return Ok(()) };
    let error = Diagnostic::error(Code::DrivenInput, "the global `Reset` is driven by an `env`");
    Err(error.at(&process.program.source, wire.span).hint("`Reset` is released before the `env` starts"))
}

/// The wire by which a program drives `node`, if it does.
fn driver_of(process: &Process, node: NodeId) -> Option<&program::Wire> {
    let mut wires = process.program.wires.iter().zip(&process.wires);
    wires.find(|&(wire, &other)| wire.driven && other == node).map(|(wire, _)| wire)
}

/// An `env` that ends, as one that only sets a mode does, also excuses a source that is left waiting.
fn note_waiting_sources(facts: &mut Facts) {
    let sources =
        facts.channels.iter().filter(|channel| channel.played && channel.port == Some(Direction::In));
    let names = text::names(sources.map(|channel| channel.word.name.as_str()));
    if !names.is_empty() {
        let text = format!(
            "once the `env` has ended, it is no deadlock that {names} may wait for ever; end it with `[false]` to have that checked"
        );
        facts.assumptions.push(Assumption { text, stated: true });
    }
}

/// The wires that an `env` drives. Of a port that it drives in part, the other rails stay low.
fn start_levels(builder: &Builder, env: &[Process]) -> IndexMap<NodeId, bool> {
    let mut levels = IndexMap::new();
    let low = |channel: &Channel| channel.word.digits.concat().into_iter().map(|rail| (rail, false));
    let ports = builder.facts.channels.iter();
    levels.extend(ports.filter(|port| port.port == Some(Direction::In) && !port.played).flat_map(low));
    for process in env {
        let program = &process.program;
        for (used, &number) in program.channels.iter().zip(&process.channels) {
            let channel = &builder.facts.channels[number];
            levels.extend(low(channel).filter(|_| used.sends));
            levels.extend(used.receives.then_some((channel.ready.node(), channel.ready.level())));
        }
        let driven = (0..program.wires.len()).filter(|&wire| program.wires[wire].driven);
        levels.extend(driven.map(|wire| (process.wires[wire], process.starts[wire])));
    }
    levels
}

/// At least two of `guards` hold. Splitting them in halves keeps this from growing with their square.
fn two_of(guards: &[Expr]) -> Expr {
    if guards.len() < 2 {
        return Expr::Constant(false);
    }
    let (left, right) = guards.split_at(guards.len() / 2);
    two_of(left) | two_of(right) | Expr::any(left.to_vec()) & Expr::any(right.to_vec())
}

/// One `env` block on its way to steps.
struct Thread<'c, 'b> {
    control: &'c mut Control<'b>,
    process: &'c Process,
    data: Data<'c>,
    channels: Vec<Channel>,
    /// For each channel, the steps that acknowledge a token on it.
    acknowledgers: Vec<Vec<NodeId>>,
}

impl<'b> Thread<'_, 'b> {
    /// Adds a block's steps, and returns where it ends.
    fn lower(control: &mut Control<'b>, process: &Process) -> Checked<Point> {
        control.origin = process.origin;
        let known = &control.builder.facts.channels;
        let channels: Vec<_> = process.channels.iter().map(|&number| known[number].clone()).collect();
        let variables = data::variables(&process.program);
        let data = Data::new(control, process, &variables, &channels)?;
        let start = control.start();
        let acknowledgers = vec![Vec::new(); channels.len()];
        let mut thread = Thread { control, process, data, channels, acknowledgers };
        let end = thread.statement(start, &process.program.body)?;
        (0..thread.channels.len()).try_for_each(|channel| thread.return_to_zero(channel))?;
        Ok(end)
    }

    fn locate(&mut self, span: Span) {
        self.control.origin.line = self.process.program.source.line(span);
    }

    fn statement(&mut self, point: Point, statement: &Statement) -> Checked<Point> {
        if !point.is_reachable() {
            return Ok(point);
        }
        self.locate(statement.span);
        let limits = self.process.limits;
        let source = &self.process.program.source;
        limits.count(self.control.rule_count(), "rules").map_err(|error| error.at(source, statement.span))?;
        if let Some(levels) = self.levels(statement) {
            return Ok(self.control.work(point, Work::set(levels)));
        }
        Ok(match &statement.kind {
            StatementKind::Skip | StatementKind::Drive(..) => point,
            StatementKind::Abort => {
                self.control.forbid(point, ClaimKind::Abort, Expr::Constant(true), "the environment aborts");
                Point::default()
            }
            StatementKind::Assert(claim) => self.assert(point, claim, "assertion")?,
            StatementKind::Wait(guard) => {
                let (point, guard) = self.condition(point, guard)?;
                self.control.wait(point, guard)
            }
            StatementKind::Assign(pairs) => self.data.assign(self.control, point, pairs)?,
            StatementKind::Send(channel, value) => self.send(point, *channel, value.as_ref())?,
            StatementKind::Receive(channel, target) => self.receive(point, *channel, target.as_ref())?,
            StatementKind::Sequence(parts) => {
                parts.iter().try_fold(point, |point, part| self.statement(point, part))?
            }
            StatementKind::Parallel(parts) => {
                let starts = self.control.fork(point, parts.len()).into_iter().zip(parts);
                let ends = starts.map(|(start, part)| self.statement(start, part)).collect::<Checked<_>>()?;
                self.control.join(ends)
            }
            StatementKind::Forever(body, _) => {
                let (head, start) = self.head(point, statement)?;
                let again = self.statement(start, body)?;
                self.control.close(head, again);
                Point::default()
            }
            StatementKind::Do(..) => self.repetition(point, statement)?,
            StatementKind::If(_) | StatementKind::Select { .. } => self.selection(point, statement)?,
        })
    }

    /// The firings of a statement that only drives wires, all at once.
    fn levels(&self, statement: &Statement) -> Option<Vec<Literal>> {
        let level = |statement: &Statement| match statement.kind {
            StatementKind::Drive(wire, level) => Some(self.process.wires[wire].at(level)),
            _ => None,
        };
        match &statement.kind {
            StatementKind::Parallel(parts) => parts.iter().map(level).collect(),
            _ => level(statement).map(|level| vec![level]),
        }
    }

    fn condition(&mut self, point: Point, expr: &program::Expr) -> Checked<(Point, Expr)> {
        let Values { point, bits, .. } = self.data.conditions(self.control, point, &[expr])?;
        Ok((point, Expr::all(bits)))
    }

    fn assert(&mut self, point: Point, claim: &program::Expr, noun: &str) -> Checked<Point> {
        let (point, holds) = self.condition(point, claim)?;
        let words: Vec<_> = self.process.program.source.slice(claim.span).split_whitespace().collect();
        let message = format!("the environment's {noun} `{}` fails", words.join(" "));
        Ok(self.control.abort_if(point, !holds, &message))
    }

    fn guards(&mut self, point: Point, alternatives: &[Alternative]) -> Checked<Values> {
        let guards: Vec<_> = alternatives.iter().map(|branch| &branch.guard).collect();
        self.data.conditions(self.control, point, &guards)
    }

    fn branches(&mut self, starts: Vec<Point>, alternatives: &[Alternative]) -> Checked<Point> {
        let ends =
            starts.into_iter().zip(alternatives).map(|(start, branch)| self.statement(start, &branch.body));
        Ok(Point::any(ends.collect::<Checked<Vec<_>>>()?))
    }

    fn selection(&mut self, point: Point, statement: &Statement) -> Checked<Point> {
        let alternatives = statement.alternatives();
        let Values { point, bits: guards, is_live } = self.guards(point, alternatives)?;
        let point = match statement.kind {
            StatementKind::Select { arbitrated: true, .. } => point,
            StatementKind::Select { .. } => {
                let message = "two guards of the environment's `[]` hold at once; `:` lets an arbiter choose";
                self.control.forbid(point, ClaimKind::Exclusion, two_of(&guards), message)
            }
            _ => {
                let message = "no guard of the environment's `if` holds";
                self.control.forbid(point, ClaimKind::Abort, !Expr::any(guards.clone()), message)
            }
        };
        let starts = self.control.choose(point, guards);
        let waits = matches!(statement.kind, StatementKind::Select { .. });
        let looks =
            starts.iter().zip(alternatives).filter(|(_, branch)| is_live && (!waits || branch.is_else));
        for (start, _) in looks {
            self.control.waive(start);
        }
        self.branches(starts, alternatives)
    }

    /// The head of a loop, and the point after its invariants.
    fn head(&mut self, point: Point, repetition: &Statement) -> Checked<(StepId, Point)> {
        let (head, start) = self.control.head(point);
        let mut invariants = repetition.annotations().into_iter().flat_map(|claims| &claims.invariants);
        Ok((head, invariants.try_fold(start, |point, claim| self.assert(point, claim, "invariant"))?))
    }

    fn repetition(&mut self, point: Point, statement: &Statement) -> Checked<Point> {
        let alternatives = statement.alternatives();
        let (head, start) = self.head(point, statement)?;
        let Values { point: start, bits: mut guards, is_live } = self.guards(start, alternatives)?;
        let none = !Expr::any(guards.clone());
        guards.extend((none != Expr::Constant(false)).then_some(none));
        let mut starts = self.control.choose(start, guards);
        for start in starts.iter().filter(|_| is_live) {
            self.control.waive(start);
        }
        let exit = Point::any(starts.split_off(alternatives.len()));
        let again = self.branches(starts, alternatives)?;
        self.control.close(head, again);
        Ok(exit)
    }

    /// It ends once the rails are low. The wait for the enable is left to the next send.
    fn send(&mut self, point: Point, channel: ChannelId, value: Option<&program::Expr>) -> Checked<Point> {
        let Channel { word, ready, .. } = self.channels[channel].clone();
        let Values { point, bits, .. } = match value {
            Some(value) => self.data.bits(self.control, point, value, word.digits.len())?,
            None => Values { point, bits: Vec::new(), is_live: false },
        };
        let mut raise = Work { firings: Vec::new(), done: word.valid() };
        for (digit, rails) in word.digits.iter().enumerate() {
            match rails[..] {
                [f, t] => {
                    let bit = &bits[digit];
                    raise.firings.push((bit.clone() & f.low(), t.high()));
                    raise.firings.push((!bit.clone() & t.low(), f.high()));
                }
                _ => raise.firings.push((Expr::Constant(true), rails[0].high())),
            }
        }
        let point = self.control.wait(point, ready.into());
        let point = self.control.work(point, raise);
        let point = self.control.wait(point, (!ready).into());
        Ok(self.control.work(point, Work::set(word.digits.iter().flatten().map(|rail| rail.low()))))
    }

    /// It ends once the token is acknowledged. The rest of the handshake goes on by itself.
    fn receive(&mut self, point: Point, channel: ChannelId, target: Option<&Target>) -> Checked<Point> {
        let Channel { word, ready, .. } = self.channels[channel].clone();
        let mut point = self.control.wait(point, word.valid() & ready);
        if let Some(target) = target {
            point = self.data.receive(self.control, point, channel, target)?;
        }
        let point = self.control.work(point, Work::set([!ready]));
        self.acknowledgers[channel].extend(self.control.nodes_before(&point));
        Ok(self.control.pass(point))
    }

    fn return_to_zero(&mut self, channel: ChannelId) -> Checked<()> {
        let program = &self.process.program;
        let Channel { word, ready, .. } = &self.channels[channel];
        let used = &program.channels[channel];
        if !used.receives {
            return Ok(());
        }
        if let Some(wire) = driver_of(self.process, ready.node()) {
            let message = format!("`{}` is driven here, and by the actions on `{}`", wire.name, used.name);
            let error = Diagnostic::error(Code::SecondDriver, message).at(&program.source, wire.span);
            return Err(error.hint("either receive from a channel, or drive its enable"));
        }
        let idle = Expr::all(self.acknowledgers[channel].iter().map(|step| step.low()));
        let guard = idle & word.neutral();
        let ready = *ready;
        self.locate(used.span);
        self.control.rule(guard, ready, self.control.origin);
        Ok(())
    }
}
