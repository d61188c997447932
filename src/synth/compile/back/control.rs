//! Control: each statement is a four-phase handshake between a `go` signal and a `done` signal.
//!
//! `done` comes on when the statement has had its effect, and goes off once `go` has and all of the
//! statement's gates are at rest. In a sequence each `done` is the next `go`, and the whole chain
//! returns to zero at the end. So every statement but the last is *released* early by a small
//! controller. Where nothing later touches what it uses, its return to zero overlaps what follows.
//! Nothing overlaps a statement's effect, so the circuit has exactly the slack of its program.

use super::gates::{Gates, Join, Term};
use super::{Failure, Wiring};
use crate::model::circuit::{Expr, Literal, TALLEST_STACK};
use crate::synth::compile::flow::{Effects, Flow, Kind};

/// The signals by which control leaves a statement; one of them comes on.
#[derive(Clone, Copy, Default)]
pub struct Ends {
    pub done: Option<Literal>,
    pub exit: Option<Literal>,
}

impl From<Literal> for Ends {
    fn from(done: Literal) -> Self {
        Self { done: Some(done), exit: None }
    }
}

impl Ends {
    pub fn merge(all: &[Self], gates: &mut Gates) -> Self {
        Self {
            done: gates.join_signals("done", all.iter().filter_map(|ends| ends.done).collect(), Join::Any),
            exit: gates.join_signals("exit", all.iter().filter_map(|ends| ends.exit).collect(), Join::Any),
        }
    }
}

/// When a statement returns to zero.
#[derive(Clone, Copy)]
enum Release {
    /// When its `go` does.
    Late,
    /// At once, while control goes on: a T-element.
    Overlapped,
    /// Before control goes on: an S-element.
    First,
}

impl Release {
    /// The least that `flow` needs if `later` follows it.
    fn before(flow: &Flow, later: &Effects) -> Self {
        let own = &flow.effects;
        let overwritten = !later.writes.is_disjoint(&own.reads) || !later.writes.is_disjoint(&own.writes);
        // A neighbour written as rules may count on seeing one handshake at a time.
        let seen =
            (own.sends && (later.sends || later.receives)) || ((own.sends || own.receives) && later.drives);
        match flow.kind {
            Kind::Wait(_) => Self::Late,
            _ if overwritten || seen || own.samples || !own.channels.is_disjoint(&later.channels) => {
                Self::First
            }
            _ => Self::Overlapped,
        }
    }
}

fn branches(flow: &Flow) -> &[Flow] {
    match &flow.kind {
        Kind::Parallel(branches) => branches,
        _ => std::slice::from_ref(flow),
    }
}

/// An S-element with any number of ways out: it withdraws its request once one of them is taken,
/// and passes control on when that one has returned to zero.
pub struct Sequencer {
    go: Literal,
    pub request: Literal,
}

impl Sequencer {
    pub fn new(go: Literal, gates: &mut Gates) -> Self {
        Self { go, request: gates.declare("request", !go.level()) }
    }

    /// The `done` of each acknowledgement.
    pub fn finish(self, acknowledgements: &[Literal], gates: &mut Gates) -> Vec<Literal> {
        let level = self.go.level();
        let way_out = |&acknowledgement: &Literal| {
            let acknowledgement = gates.align(acknowledgement, level);
            let taken = gates.gate("taken", Term::footed(self.go, acknowledgement));
            (taken, gates.gate("done", Term::combinational(Expr::all([taken, !acknowledgement]), !level)))
        };
        let (mut taken, done): (Vec<_>, Vec<_>) = acknowledgements.iter().map(way_out).unzip();
        if taken.len() >= TALLEST_STACK {
            taken = Vec::from_iter(
                gates.join_signals("taken", taken, Join::Any).map(|any| gates.align(any, !level)),
            );
        }
        let waiting = Expr::from(self.go) & Expr::all(taken.into_iter().map(|taken| !taken));
        gates.define(self.request, Term::combinational(waiting, level));
        done
    }
}

impl Wiring<'_, '_> {
    /// A whole process, whose last handshakes complete although `go` stays on. Returns its `done`.
    pub fn process(&mut self, flow: &Flow, go: Literal) -> Option<Literal> {
        self.parallel(branches(flow), &vec![Release::First; branches(flow).len()], go)
    }

    pub fn run(&mut self, flow: &Flow, go: Literal) -> Ends {
        let outer = std::mem::replace(&mut self.gates.origin.line, flow.line);
        let ends = match &flow.kind {
            _ if self.gates.is_full() => Ends::default(),
            Kind::Assign(writes) => self.assign(writes, go).into(),
            &Kind::Drive(register, level) => self.assign(&[(register, vec![level.into()])].into(), go).into(),
            Kind::Send(channel, bits) => self.send(*channel, bits, go).into(),
            &Kind::Receive(channel, register) => self.receive(channel, register, go).into(),
            &Kind::Sample(input, register) => self.sample(input, register, go).into(),
            &Kind::Toss(register) => self.toss(register, go).into(),
            Kind::Wait(guard) => self.wait(guard, go).into(),
            Kind::Select(arms) => self.select(arms, go),
            Kind::If(..) => self.decide(flow, go),
            Kind::Sequence(parts) => self.sequence(parts, go),
            Kind::Parallel(branches) => {
                // One branch's handshake must not wait for another's.
                let release = |branch: &Flow| match &branch.effects {
                    own if own.sends || own.receives || own.samples => {
                        Release::before(branch, &Effects::default())
                    }
                    _ => Release::Late,
                };
                let releases: Vec<_> = branches.iter().map(release).collect();
                Ends { done: self.parallel(branches, &releases, go), exit: None }
            }
            Kind::Loop(body) => self.repeat(body, go),
            Kind::Exit => Ends { done: None, exit: Some(go) },
            Kind::Halt => Ends::default(),
            &Kind::Fail(kind, message) => {
                self.failures.push(Failure { signal: go, kind, message, origin: self.gates.origin });
                Ends::default()
            }
        };
        self.gates.origin.line = outer;
        ends
    }

    pub fn sequence(&mut self, parts: &[Flow], mut go: Literal) -> Ends {
        let Some((last, before)) = parts.split_last() else { return go.into() };
        let mut later = last.effects.clone();
        let mut releases: Vec<Vec<Release>> = Vec::new();
        for part in before.iter().rev() {
            releases.push(branches(part).iter().map(|branch| Release::before(branch, &later)).collect());
            later.include(&part.effects);
        }
        for (part, releases) in before.iter().zip(releases.iter().rev()) {
            match self.parallel(branches(part), releases, go) {
                Some(done) => go = done,
                None => return Ends::default(),
            }
        }
        self.run(last, go)
    }

    fn parallel(&mut self, branches: &[Flow], releases: &[Release], go: Literal) -> Option<Literal> {
        let released =
            branches.iter().zip(releases).map(|(branch, &release)| self.released(branch, release, go));
        let done: Vec<_> = released.collect();
        self.gates.join_signals("join", done.into_iter().collect::<Option<_>>()?, Join::All)
    }

    fn released(&mut self, flow: &Flow, release: Release, go: Literal) -> Option<Literal> {
        if matches!(release, Release::Late) || !flow.effects.ends {
            return self.run(flow, go).done;
        }
        self.gates.origin.line = flow.line;
        let sequencer = Sequencer::new(go, self.gates);
        let acknowledgement = self.run(flow, sequencer.request).done;
        let (Release::Overlapped, Some(acknowledgement)) = (release, acknowledgement) else {
            return sequencer.finish(acknowledgement.as_slice(), self.gates).pop();
        };
        // The reset transistor frees this gate from the acknowledgement, and so from other processes.
        let taken = Term::both(go, self.gates.align(acknowledgement, go.level()));
        let done = self.gates.gate("done", self.gates.resettable(taken));
        self.gates.define(sequencer.request, Term::combinational(Expr::all([go, !done]), go.level()));
        Some(done)
    }

    /// The body's `go` is withdrawn by its `done`, and comes back when that has gone off.
    fn repeat(&mut self, body: &Flow, go: Literal) -> Ends {
        let again = self.gates.declare("again", !go.level());
        let Ends { done, exit } = self.run(body, again);
        let unfinished = Expr::all(done.map(|done| !self.gates.align(done, !go.level())));
        self.gates.define(again, Term::combinational(Expr::from(go) & unfinished, go.level()));
        Ends { done: exit, exit: None }
    }
}
