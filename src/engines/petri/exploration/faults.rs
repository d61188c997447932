//! The faults that exploring a net can find, and their messages.

use super::{Explorer, NetState};
use crate::engines::petri::code::members;
use crate::engines::petri::net::{Action, SignalKind, Transition};
use crate::model::circuit::{Claim, Literal};
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

impl Explorer<'_> {
    /// Refuses a state in which a process aborts, guards overlap or a claim fails.
    pub(super) fn check_state(&self, state: usize, enabled: &[usize]) -> Result<(), Diagnostic> {
        let net = self.net;
        for (position, &number) in enabled.iter().enumerate() {
            let transition = &net.transitions[number];
            if transition.action == Action::Abort {
                return Err(self.refusal(Code::Abort, "this can fail".into(), transition.span, state, None));
            }
            let mut earlier = enabled[..position].iter().map(|&other| &net.transitions[other]);
            if transition.inputs.iter().any(|&place| net.places[place].exclusive)
                && let Some(rival) = earlier.find(|other| other.inputs == transition.inputs)
            {
                return Err(self.overlap(state, rival, transition));
            }
        }
        match self.failing_claim(state, None) {
            Some(claim) => Err(self.refusal(Code::Protocol, claim.message.clone(), net.span, state, None)),
            None => Ok(()),
        }
    }

    /// Refuses a firing that a claim forbids in the state `from`.
    pub(super) fn check_claims(&self, from: usize, firing: Literal, span: Span) -> Result<(), Diagnostic> {
        match self.failing_claim(from, Some(firing)) {
            Some(claim) => Err(self.refusal(Code::Protocol, claim.message.clone(), span, from, Some(firing))),
            None => Ok(()),
        }
    }

    /// The first claim that fails in `state`, of those on `firing`; or, with none, of those on states.
    fn failing_claim(&self, state: usize, firing: Option<Literal>) -> Option<&Claim> {
        let state = &self.states[state];
        self.net.claims.iter().find(|claim| claim.firing == firing && self.holds(&claim.never, state))
    }

    /// Refuses a firing that turns the guard of another enabled transition false, unless an arbiter
    /// copes with that.
    pub(super) fn check_stability(
        &self,
        from: usize,
        firing: Literal,
        next: &NetState,
        others: impl Iterator<Item = usize>,
    ) -> Result<(), Diagnostic> {
        for number in others {
            let other = &self.net.transitions[number];
            if !self.holds(&other.guard, next) && !self.may_disable(firing, number) {
                return Err(self.unstable(from, firing, other));
            }
        }
        Ok(())
    }

    /// A firing may disable its rival and what is marked as unstable. An input may also disable an alternative
    /// of an arbitrated selection, which then samples it.
    fn may_disable(&self, firing: Literal, transition: usize) -> bool {
        let net = self.net;
        if let Some(other) = net.transitions[transition].firing() {
            return net.are_rivals(firing, other)
                || members(net.unstable).any(|signal| signal == other.node());
        }
        let is_input =
            net.signals.get(firing.node().index()).is_some_and(|signal| signal.kind == SignalKind::Input);
        is_input && net.selections.iter().flatten().any(|branch| branch.enter == transition)
    }

    /// `firing` turns the guard of `disabled` false. The cause depends on whose firing and whose guard that
    /// is.
    fn unstable(&self, from: usize, firing: Literal, disabled: &Transition) -> Diagnostic {
        let Some(signal) = self.net.signals.get(firing.node().index()) else {
            let message = "the environment is unstable in itself".into();
            return self.refusal(Code::Protocol, message, disabled.span, from, None);
        };
        let arrow = |level| format!("`{}{}`", signal.name, if level { '↑' } else { '↓' });
        let edge = arrow(firing.level());
        let earlier = arrow(!firing.level());
        let refusal = |code, message| self.refusal(code, message, disabled.span, from, Some(firing));
        if disabled.environment {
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
        }
    }

    fn overlap(&self, state: usize, first: &Transition, second: &Transition) -> Diagnostic {
        let one = self.net.source.slice(first.span);
        let other = self.net.source.slice(second.span);
        let message =
            format!("the guards `{one}` and `{other}` overlap, and no arbiter chooses between them");
        self.refusal(Code::Overlap, message, second.span, state, None)
            .hint("to arbitrate, separate the alternatives of a `[…]` with `:`")
    }

    pub(super) fn second_token(&self, from: usize, transition: &Transition, place: usize) -> Diagnostic {
        let name = self.net.source.slice(transition.span);
        let place = &self.net.places[place].name;
        let message = format!("the net is unsafe: `{name}` puts a second token on `{place}`");
        self.refusal(Code::Unsafe, message, transition.span, from, transition.firing())
            .hint(format!("add an arc that makes `{name}` wait until the first token is taken"))
    }

    pub(super) fn inconsistent(&self, from: usize, transition: &Transition, firing: Literal) -> Diagnostic {
        let name = self.net.source.slice(transition.span);
        let signal = self.net.name(firing.node());
        let level = if firing.level() { "high" } else { "low" };
        let message =
            format!("the net is inconsistent: `{name}` can fire while `{signal}` is {level} already");
        self.refusal(Code::Inconsistent, message, transition.span, from, Some(firing))
            .hint(format!("`{signal}+` and `{signal}-` must alternate on every path"))
    }

    pub(super) fn deadlock(&self, state: usize) -> Diagnostic {
        let net = self.net;
        let waits: Vec<_> = self
            .with_tokens(&self.states[state])
            .map(|transition| &net.transitions[transition])
            .filter(|wait| !wait.inputs.is_empty() && wait.action != Action::Abort)
            .collect();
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
        // Point at a wait of the process, or else at one of the environment, or else at what fired last.
        let first_wait = waits.iter().copied().min_by_key(|wait| wait.environment);
        let last_fired = self.parent(state).map(|parent| &net.transitions[parent.transition]);
        let span = first_wait.or(last_fired).map_or(net.span, |transition| transition.span);
        let refusal = self.refusal(Code::Deadlock, message, span, state, None);
        if net.places.iter().any(|place| place.marked) {
            refusal
        } else {
            refusal.hint("no place has a token; list those that do, as in `.marking { <y-,a+> }`")
        }
    }

    /// A refusal at `span`, whose trace leads to `state` and ends with `last` unless that is hidden.
    fn refusal(
        &self,
        code: Code,
        message: String,
        span: Span,
        state: usize,
        last: Option<Literal>,
    ) -> Diagnostic {
        let mut trace = self.trace(state);
        trace.extend(last.filter(|firing| self.is_signal(firing.node())));
        self.net.refusal(code, message, span, &trace)
    }
}
