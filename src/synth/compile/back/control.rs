//! Control: each statement is a four-phase handshake between a `go` signal and a `done` signal.
//!
//! `done` comes on when the statement has had its effect, and goes off once `go` has and all of the
//! statement's gates are at rest. In a sequence each `done` is the next `go`, and the whole chain
//! returns to zero at the end. So a statement that others follow is *released* early by a small controller,
//! unless it is a wait, which needs none.
//! Where nothing later touches what it uses, its return to zero overlaps what follows.
//! Nothing overlaps a statement's effect, so the circuit buffers exactly as many tokens as its program (it has the same *slack*).
//!
//! The two controllers are the S-element and the T-element of handshake circuits, as in Tangram and Balsa.

use super::driver::{Driver, Join};
use super::network::GateNetwork;
use super::{FailureSite, ProcessWiring};
use crate::lang::elaborate::Branch;
use crate::model::circuit::{Expr, Literal, TALLEST_STACK};
use crate::synth::compile::effects::Effects;
use crate::synth::compile::flow::{Flow, FlowKind};

/// The signals by which control leaves a statement; one of them comes on.
#[derive(Clone, Copy, Default)]
pub struct EndSignals {
    /// To the next statement. Absent if control never goes there.
    pub done: Option<Literal>,
    /// Out of the innermost loop.
    pub exit: Option<Literal>,
}

impl From<Literal> for EndSignals {
    fn from(done: Literal) -> Self {
        Self { done: Some(done), exit: None }
    }
}

impl EndSignals {
    /// The ends of a choice, from those of its arms.
    pub fn merge(all: &[Self], gates: &mut GateNetwork) -> Self {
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
    WithGo,
    /// At once, while control goes on: a T-element.
    Overlapped,
    /// Before control goes on: an S-element.
    BeforeNext,
}

impl Release {
    /// The fastest release that is safe for `flow` if `later` follows it.
    fn before(flow: &Flow, later: &Effects) -> Self {
        // The gate of a wait holds its level whatever its guard does later.
        if matches!(flow.kind, FlowKind::Wait(_)) {
            return Self::WithGo;
        }
        let own = &flow.effects;
        let is_overwritten = !later.writes.is_disjoint(&own.reads) || !later.writes.is_disjoint(&own.writes);
        let shares_a_channel = !own.channels.is_disjoint(&later.channels);
        // A neighbour written as rules may count on seeing one handshake at a time.
        let overlap_is_visible =
            (own.sends && (later.sends || later.receives)) || ((own.sends || own.receives) && later.drives);
        if is_overwritten || shares_a_channel || overlap_is_visible || own.samples {
            Self::BeforeNext
        } else {
            Self::Overlapped
        }
    }

    /// For a branch of a parallel statement. One branch's handshake must not wait for another's.
    fn of_branch(branch: &Flow) -> Self {
        let own = &branch.effects;
        if own.sends || own.receives || own.samples {
            Self::before(branch, &Effects::default())
        } else {
            Self::WithGo
        }
    }
}

/// The statements that `flow` is a parallel composition of.
fn branches(flow: &Flow) -> &[Flow] {
    match &flow.kind {
        FlowKind::Parallel(branches) => branches,
        _ => std::slice::from_ref(flow),
    }
}

/// An S-element with any number of ways out: it withdraws its request once one of them is taken,
/// and passes control on when that one has returned to zero.
pub struct Sequencer {
    go: Literal,
    /// The `go` of the statement that it controls.
    pub request: Literal,
}

impl Sequencer {
    pub fn new(go: Literal, gates: &mut GateNetwork) -> Self {
        Self { go, request: gates.declare("request", !go.level()) }
    }

    /// Makes its gates. There is a way out for each acknowledgement, and the result has the `done` of each.
    pub fn finish(self, acknowledgements: &[Literal], gates: &mut GateNetwork) -> Vec<Literal> {
        let level = self.go.level();
        let mut taken = Vec::new();
        let mut done = Vec::new();
        for &acknowledgement in acknowledgements {
            let acknowledgement = gates.at_level(acknowledgement, level);
            let is_taken = gates.gate("taken", Driver::precharged(self.go, acknowledgement));
            taken.push(is_taken);
            done.push(
                gates.gate("done", Driver::combinational(Expr::all([is_taken, !acknowledgement]), !level)),
            );
        }
        let waiting = |taken: &[Literal]| {
            Driver::combinational(Expr::from(self.go) & Expr::all(taken.iter().map(|&taken| !taken)), level)
        };
        // With `go`, that many in series would be too tall for one gate.
        if (taken.len() >= TALLEST_STACK || !gates.fits(&waiting(&taken)))
            && let Some(any) = gates.join_signals("taken", std::mem::take(&mut taken), Join::Any)
        {
            taken.push(gates.at_level(any, !level));
        }
        gates.define(self.request, waiting(&taken));
        done
    }
}

impl ProcessWiring<'_, '_> {
    /// A whole process, whose last handshakes complete although `go` stays on. Returns its `done`.
    pub fn process(&mut self, flow: &Flow, go: Literal) -> Option<Literal> {
        self.parallel(flow, &vec![Release::BeforeNext; branches(flow).len()], go, true)
    }

    /// Makes the gates of a statement that starts on `go`.
    pub fn statement(&mut self, flow: &Flow, go: Literal) -> EndSignals {
        if self.gates.is_full() {
            return EndSignals::default();
        }
        let outer = self.gates.origin;
        self.gates.origin = flow.position.within(outer);
        let ends = match &flow.kind {
            FlowKind::Assign(writes) => self.assign(writes, go).into(),
            &FlowKind::Drive(register, level) => {
                self.assign(&[(register, vec![level.into()])].into(), go).into()
            }
            FlowKind::Send(channel, bits) => self.send(*channel, bits, go).into(),
            &FlowKind::Receive(channel, register) => self.receive(channel, register, go).into(),
            &FlowKind::Sample(input, register) => self.sample(input, register, go).into(),
            FlowKind::Peek(channel, places, register) => self.peek(*channel, places, *register, go).into(),
            &FlowKind::Toss(register) => self.toss(register, go).into(),
            FlowKind::Wait(guard) => self.wait(flow, guard, go).into(),
            FlowKind::Select(arms) => self.select(flow, arms, go),
            FlowKind::If(..) => self.decide(flow, go),
            FlowKind::Sequence(parts) => self.sequence(parts, go),
            FlowKind::Parallel(branches) => {
                let releases: Vec<_> = branches.iter().map(Release::of_branch).collect();
                EndSignals { done: self.parallel(flow, &releases, go, false), exit: None }
            }
            FlowKind::Loop(body) => self.repeat(flow, body, go),
            FlowKind::Exit => EndSignals { done: None, exit: Some(go) },
            FlowKind::Halt => EndSignals::default(),
            &FlowKind::Fail(kind, message) => {
                self.failures.push(FailureSite { signal: go, kind, message, origin: self.gates.origin });
                EndSignals::default()
            }
        };
        match flow.kind {
            FlowKind::Sequence(_) | FlowKind::Select(_) | FlowKind::Loop(_) => {}
            // A loop that only asserts has become a halt.
            FlowKind::Halt => self.add_anchor(flow, 0, Some(go)),
            _ => self.add_anchor(flow, 0, ends.done),
        }
        self.tell_parties(flow, go, ends.done);
        self.gates.origin = outer;
        ends
    }

    pub fn sequence(&mut self, parts: &[Flow], mut go: Literal) -> EndSignals {
        let Some((last, before)) = parts.split_last() else { return go.into() };
        // How a statement is released depends on all that follows it, so that is worked out backwards.
        let mut later = last.effects.clone();
        let mut releases: Vec<Vec<Release>> = Vec::new();
        for part in before.iter().rev() {
            releases.push(branches(part).iter().map(|branch| Release::before(branch, &later)).collect());
            later.include(&part.effects);
        }
        for (part, releases) in before.iter().zip(releases.iter().rev()) {
            match self.parallel(part, releases, go, false) {
                Some(done) => go = done,
                None => return EndSignals::default(),
            }
        }
        self.statement(last, go)
    }

    /// Starts all the branches of `flow` on `go`. Returns the `done` of them all, unless one never ends.
    fn parallel(
        &mut self,
        flow: &Flow,
        releases: &[Release],
        go: Literal,
        is_whole_process: bool,
    ) -> Option<Literal> {
        let branches = branches(flow);
        if let ([only], &[release]) = (branches, releases) {
            return self.released(only, release, go);
        }
        let mut done = Vec::new();
        let mut threads = Vec::new();
        for (branch, &release) in branches.iter().zip(releases) {
            let origin = branch.position.within(self.gates.origin);
            let outer = self.parties.enter_branch();
            let end = self.released(branch, release, go);
            let thread = self.parties.leave_branch(outer);
            threads.push(Branch { thread, started: go.into(), done: end.map(Expr::from), origin });
            done.push(end);
        }
        self.parties.add_parallel(threads, (!is_whole_process).then_some(go.node()));
        let done = done.into_iter().collect::<Option<_>>()?;
        let join = self.gates.join_signals("join", done, Join::All);
        self.add_anchor(flow, 0, join);
        join
    }

    /// A statement with the controller that `release` calls for. Returns the controller's `done`.
    fn released(&mut self, flow: &Flow, release: Release, go: Literal) -> Option<Literal> {
        if matches!(release, Release::WithGo) || !flow.effects.ends {
            return self.statement(flow, go).done;
        }
        self.gates.origin = flow.position.within(self.gates.origin);
        let sequencer = Sequencer::new(go, self.gates);
        let acknowledgement = self.statement(flow, sequencer.request).done;
        let (Release::Overlapped, Some(acknowledgement)) = (release, acknowledgement) else {
            return sequencer.finish(acknowledgement.as_slice(), self.gates).pop();
        };
        // The acknowledgement may depend on other processes, so this gate is reset by a transistor of its own.
        let taken = Driver::c_element(go, self.gates.at_level(acknowledgement, go.level()));
        let done = self.gates.gate("done", self.gates.resettable(taken));
        self.gates.define(sequencer.request, Driver::combinational(Expr::all([go, !done]), go.level()));
        Some(done)
    }

    /// A loop. The body's `go` is withdrawn by its `done`, and comes back when that has gone off.
    fn repeat(&mut self, flow: &Flow, body: &Flow, go: Literal) -> EndSignals {
        let again = self.gates.declare("again", !go.level());
        self.add_anchor(flow, 0, Some(again));
        if flow.effects.ends && !flow.effects.receives {
            self.gates.loops.push(again);
        }
        let steps_before = self.parties.step_count();
        let EndSignals { done, exit } = self.statement(body, again);
        // A loop with a pause of its own is a selection that tries again.
        if !self.pauses.contains_key(&flow.position.site) {
            let active = || Expr::all(exit.map(|exit| !exit)) & go;
            self.parties.add_loop(steps_before, active, self.gates.origin);
        }
        let unfinished = Expr::all(done.map(|done| !self.gates.at_level(done, !go.level())));
        self.gates.define(again, Driver::combinational(Expr::from(go) & unfinished, go.level()));
        EndSignals { done: exit, exit: None }
    }
}
