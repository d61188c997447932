//! The token game: every state that a net can reach, and the faults that show on the way.
//!
//! The search is breadth first, so traces are as short as can be. A `.g` file need not give start
//! levels, so a state records which signals have changed, and the first edge of a signal settles
//! the level that it started at. Deadlock is reported last, as it often follows from another fault.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::code::{Bits, MOST_SIGNALS, SignalSet, bit, firings, has};
use super::limits::check_states;
use super::net::{Action, Net, SignalKind, Transition};
use super::reach::{Reach, Step};
use crate::model::circuit::{Expr, Lists, Literal, NodeId, Value};
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    /// The signals that are not at their start levels.
    changed: SignalSet,
    /// The marked places, and after them the hidden nodes that are high.
    bits: Bits,
}

struct Game<'a> {
    net: &'a Net,
    start: SignalSet,
    /// The signals whose start level is settled.
    known: SignalSet,
    /// The transitions by their first input place; last, those that have none.
    by_place: Lists<u32>,
    states: IndexSet<State, FxBuildHasher>,
    /// For each state but the first, the state and the transition that first led to it.
    parents: Vec<(usize, usize)>,
}

pub fn explore(net: &Net) -> Result<Reach, Diagnostic> {
    let mut game = Game::new(net);
    let marking_bits = net.places.len() + net.hidden.len();
    let mut steps = Lists::default();
    let mut stuck = None;
    while let Some(state) = game.states.get_index(steps.count()).cloned() {
        check_states(net.limits, net.memory, game.states.len(), marking_bits)
            .map_err(|error| net.locate(error))?;
        let from = steps.count();
        let enabled: Vec<_> =
            game.waiting(&state).filter(|&t| game.holds(&net.transitions[t].guard, &state)).collect();
        game.inspect(from, &enabled)?;
        if enabled.is_empty() && !game.has_ended(&state) {
            stuck.get_or_insert(from);
        }
        let fired: Result<Vec<_>, _> = enabled.iter().map(|&t| game.step(from, t, &enabled)).collect();
        steps.push(fired?);
    }
    match stuck {
        Some(state) => Err(game.deadlock(state)),
        None => {
            Ok(Reach { codes: game.states.iter().map(|state| state.changed ^ game.start).collect(), steps })
        }
    }
}

impl<'a> Game<'a> {
    fn new(net: &'a Net) -> Self {
        let mut start = 0;
        let mut known = 0;
        for (number, signal) in net.signals.iter().enumerate() {
            known |= SignalSet::from(signal.start.is_some()) << number;
            start |= SignalSet::from(signal.start == Some(true)) << number;
        }
        let mut bits = Bits::new(net.places.len() + net.hidden.len());
        let levels = net.places.iter().map(|place| place.marked).chain(net.hidden.iter().copied());
        levels.enumerate().for_each(|(at, level)| _ = bits.set(at, level));
        let first_place = |t: &Transition| t.inputs.first().copied().unwrap_or(net.places.len());
        let by_place =
            Lists::grouped(net.places.len() + 1, || net.transitions.iter().map(first_place).zip(0..));
        let states = IndexSet::from_iter([State { changed: 0, bits }]);
        Self { net, start, known, by_place, states, parents: Vec::new() }
    }

    fn hidden_bit(&self, node: NodeId) -> Option<usize> {
        node.index().checked_sub(MOST_SIGNALS).map(|hidden| self.net.places.len() + hidden)
    }

    fn level(&self, node: NodeId, state: &State) -> bool {
        self.hidden_bit(node)
            .map_or_else(|| has(state.changed ^ self.start, node), |at| state.bits.contains(at))
    }

    fn holds(&self, guard: &Expr, state: &State) -> bool {
        guard.evaluate(&|node| self.level(node, state).into()) == Value::High
    }

    fn marked(&self, state: &State) -> impl Iterator<Item = usize> {
        state.bits.iter().take_while(|&place| place < self.net.places.len())
    }

    fn has_tokens(&self, transition: usize, state: &State) -> bool {
        self.net.transitions[transition].inputs.iter().all(|&place| state.bits.contains(place))
    }

    /// The transitions that have all their tokens.
    fn waiting(&self, state: &State) -> impl Iterator<Item = usize> {
        let places = self.marked(state).chain([self.net.places.len()]);
        let candidates =
            places.flat_map(|place| &self.by_place[place]).map(|&transition| transition as usize);
        candidates.filter(|&transition| self.has_tokens(transition, state))
    }

    fn has_ended(&self, state: &State) -> bool {
        let are_marked =
            |ends: &Vec<usize>| !ends.is_empty() && ends.iter().all(|&end| state.bits.contains(end));
        self.net.ends.iter().any(are_marked) || self.holds(&self.net.finished, state)
    }

    /// Fires one of the transitions that are enabled in a state.
    fn step(&mut self, from: usize, fired: usize, enabled: &[usize]) -> Result<Step, Diagnostic> {
        let transition = &self.net.transitions[fired];
        let mut next = self.states[from].clone();
        if let Some(firing) = self.change(from, transition)? {
            match self.hidden_bit(firing.node()) {
                Some(at) => _ = next.bits.set(at, firing.level()),
                None => next.changed ^= bit(firing.node()),
            }
            self.check_claims(from, firing, transition.span)?;
            self.check_guards(from, firing, &next, enabled.iter().copied().filter(|&other| other != fired))?;
        }
        transition.inputs.iter().for_each(|&place| _ = next.bits.set(place, false));
        if let Some(&place) = transition.outputs.iter().find(|&&place| !next.bits.set(place, true)) {
            let name = self.net.source.slice(transition.span);
            let place = &self.net.places[place].name;
            let message = format!("the net is unsafe: `{name}` puts a second token on `{place}`");
            let refusal = self.refusal(Code::Unsafe, message, transition.span, from, transition.firing());
            return Err(
                refusal.hint(format!("add an arc that makes `{name}` wait until the first token is taken"))
            );
        }
        let (target, new) = self.states.insert_full(next);
        if new {
            self.parents.push((from, fired));
        }
        Ok(Step { transition: fired as u32, target: target as u32 })
    }

    /// The edge that a transition makes, if any.
    fn change(&mut self, from: usize, transition: &Transition) -> Result<Option<Literal>, Diagnostic> {
        let state = &self.states[from];
        if let Action::Edge(firing) = transition.action
            && self.hidden_bit(firing.node()).is_none()
            && !has(self.known, firing.node())
        {
            self.known |= bit(firing.node());
            self.start |=
                SignalSet::from(has(state.changed, firing.node()) == firing.level()) << firing.node().0;
        }
        match transition.action {
            Action::Silent | Action::Abort => Ok(None),
            Action::Toggle(signal) => Ok(Some(signal.at(!self.level(signal, state)))),
            Action::Edge(firing) | Action::Drive(firing)
                if self.level(firing.node(), state) != firing.level() =>
            {
                Ok(Some(firing))
            }
            Action::Drive(_) => Ok(None),
            Action::Edge(firing) => {
                let name = self.net.source.slice(transition.span);
                let signal = self.net.name(firing.node());
                let level = if firing.level() { "high" } else { "low" };
                let message =
                    format!("the net is inconsistent: `{name}` can fire while `{signal}` is {level} already");
                let refusal = self.refusal(Code::Inconsistent, message, transition.span, from, Some(firing));
                Err(refusal.hint(format!("`{signal}+` and `{signal}-` must alternate on every path")))
            }
        }
    }

    fn check_claims(&self, from: usize, firing: Literal, span: Span) -> Result<(), Diagnostic> {
        let mut claims = self.net.claims.iter().filter(|claim| claim.firing == Some(firing));
        match claims.find(|claim| self.holds(&claim.never, &self.states[from])) {
            Some(claim) => Err(self.refusal(Code::Protocol, claim.message.clone(), span, from, Some(firing))),
            None => Ok(()),
        }
    }

    /// Refuses a firing that turns the guard of another enabled transition false.
    fn check_guards(
        &self,
        from: usize,
        firing: Literal,
        next: &State,
        others: impl Iterator<Item = usize>,
    ) -> Result<(), Diagnostic> {
        let net = self.net;
        let loses = |other: &Transition| other.firing().is_some_and(|rival| net.are_rivals(firing, rival));
        let mut others = others.map(|other| &net.transitions[other]);
        let Some(victim) = others.find(|other| !self.holds(&other.guard, next) && !loses(other)) else {
            return Ok(());
        };
        let Some(signal) = net.signals.get(firing.node().index()) else {
            let message = "the environment is unstable in itself".into();
            return Err(self.refusal(Code::Protocol, message, victim.span, from, None));
        };
        let arrow = |level| format!("`{}{}`", signal.name, if level { '↑' } else { '↓' });
        let edge = arrow(firing.level());
        let earlier = arrow(!firing.level());
        let refusal = |code, message| self.refusal(code, message, victim.span, from, Some(firing));
        Err(if victim.environment {
            let message = format!("{edge} can come before the environment has seen what went before it");
            refusal(Code::Protocol, message).hint(format!("wait for the environment's answer before {edge}"))
        } else if signal.kind == SignalKind::Input {
            let message =
                format!("nothing acknowledges {earlier}: {edge} can come before this wait has passed");
            let hint =
                format!("drive an output after the wait, and let the environment wait for it before {edge}");
            refusal(Code::Unacknowledged, message).hint(hint)
        } else {
            refusal(Code::Unstable, format!("{edge} can make this guard false before it has passed"))
        })
    }

    /// Refuses a state in which guards overlap, a process aborts or a claim fails.
    fn inspect(&self, state: usize, enabled: &[usize]) -> Result<(), Diagnostic> {
        let net = self.net;
        let quoted = |transition: &Transition| net.source.slice(transition.span);
        for (at, transition) in enabled.iter().map(|&t| &net.transitions[t]).enumerate() {
            if transition.action == Action::Abort {
                return Err(self.refusal(Code::Abort, "this can fail".into(), transition.span, state, None));
            }
            let mut earlier = enabled[..at].iter().map(|&t| &net.transitions[t]);
            if transition.inputs.iter().any(|&place| net.places[place].exclusive)
                && let Some(other) = earlier.find(|other| other.inputs == transition.inputs)
            {
                let one = quoted(other);
                let other = quoted(transition);
                let message =
                    format!("the guards `{one}` and `{other}` overlap, and no arbiter chooses between them");
                let refusal = self.refusal(Code::Overlap, message, transition.span, state, None);
                return Err(refusal.hint("to arbitrate, separate the alternatives of a `[…]` with `:`"));
            }
        }
        let mut invariants = net.claims.iter().filter(|claim| claim.firing.is_none());
        match invariants.find(|claim| self.holds(&claim.never, &self.states[state])) {
            Some(claim) => Err(self.refusal(Code::Protocol, claim.message.clone(), net.span, state, None)),
            None => Ok(()),
        }
    }

    fn deadlock(&self, state: usize) -> Diagnostic {
        let net = self.net;
        let waits = self.waiting(&self.states[state]).map(|t| &net.transitions[t]);
        let waits: Vec<_> =
            waits.filter(|wait| !wait.inputs.is_empty() && wait.action != Action::Abort).collect();
        let mut message = match self.trace(state).last() {
            Some(&last) => format!("deadlock: nothing can fire after `{}`", net.firing_name(last)),
            None => "deadlock: nothing can fire at the start".into(),
        };
        for (who, environment) in [("process", false), ("environment", true)] {
            let own = waits.iter().filter(|wait| wait.environment == environment);
            let guards = text::names(own.map(|wait| net.source.slice(wait.span)));
            if !guards.is_empty() {
                message += &format!("; the {who} waits at {guards}");
            }
        }
        let last = state.checked_sub(1).map(|child| &net.transitions[self.parents[child].1]);
        let blamed = waits.iter().copied().min_by_key(|wait| wait.environment).or(last);
        let span = blamed.map_or(net.span, |transition| transition.span);
        let refusal = self.refusal(Code::Deadlock, message, span, state, None);
        match net.places.iter().any(|place| place.marked) {
            true => refusal,
            false => refusal.hint("no place has a token; list those that do, as in `.marking { <y-,a+> }`"),
        }
    }

    fn trace(&self, mut state: usize) -> Vec<Literal> {
        let code = |state: usize| self.states[state].changed ^ self.start;
        let mut trace = Vec::new();
        while state != 0 {
            let parent = self.parents[state - 1].0;
            trace.extend(firings(code(parent) ^ code(state), code(parent)));
            state = parent;
        }
        trace.reverse();
        trace
    }

    fn refusal(
        &self,
        code: Code,
        message: String,
        span: Span,
        state: usize,
        last: Option<Literal>,
    ) -> Diagnostic {
        let mut trace = self.trace(state);
        trace.extend(last.filter(|firing| self.hidden_bit(firing.node()).is_none()));
        self.net.refusal(code, message, span, &trace)
    }
}
