//! What a behaviour must obey before gates can have it, whatever state variables are added.
//!
//! The first condition is *persistence*, which is Muller's semi-modularity (Muller and Bartky, "A theory of
//! asynchronous circuits", 1959) for an open circuit: once a firing is excited, no other may disable it, or
//! its gate could glitch. Inputs may disable one another, as that is the environment's choice, and so may the
//! grants of an arbiter; a sampler may be disabled by anything. The second is *visibility*: neither side may depend on something that it cannot see.
//!
//! Each check is one pass over the arcs. The third condition is complete state coding, in
//! [`csc`](super::csc).

use crate::engines::petri::behaviour::Behaviour;
use crate::engines::petri::code::{SignalSet, firings, has};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::{Net, SignalKind};
use crate::model::circuit::Literal;
use crate::model::source::{Code, Diagnostic};

/// Refuses a behaviour that is not persistent, or in which one side waits for what it cannot see.
pub fn check(net: &Net, behaviour: &Behaviour) -> Result<(), Diagnostic> {
    let conditions = Conditions { net, graph: &behaviour.graph, inputs: net.of_kind(SignalKind::Input) };
    conditions.outputs_persist()?;
    conditions.inputs_persist()?;
    conditions.inputs_wait_only_for_ports()?;
    conditions.outputs_follow_no_hidden_choice(behaviour)
}

struct Conditions<'a> {
    net: &'a Net,
    graph: &'a StateGraph,
    inputs: SignalSet,
}

/// In `state`, the firing `cause` disables the firing `disabled`.
struct Disabling {
    state: usize,
    cause: Literal,
    disabled: Literal,
}

impl Conditions<'_> {
    fn outputs_persist(&self) -> Result<(), Diagnostic> {
        let Some(Disabling { state, cause, disabled }) =
            self.first_disabling(SignalSet::MAX, !self.inputs & !self.net.unstable)
        else {
            return Ok(());
        };
        let refusal = |code, message| self.refusal(code, message, disabled, state, Some(cause));
        let first = self.quoted(cause);
        let output = self.quoted(disabled);
        if has(self.inputs, cause.node()) {
            let message =
                format!("the input {first} can withdraw the output {output}, which is not persistent");
            let hint = format!("let {first} wait for {output}, or choose between them with an arbiter");
            Err(refusal(Code::Withdrawn, message).hint(hint))
        } else {
            let message =
                format!("the outputs {first} and {output} overlap, and no arbiter chooses between them");
            let hint = "a mutex is built where each follows a request of its own, as in `r1+ g1+ r1- g1-`";
            Err(refusal(Code::Overlap, message).hint(hint))
        }
    }

    fn inputs_persist(&self) -> Result<(), Diagnostic> {
        let Some(Disabling { state, cause, disabled }) = self.first_disabling(!self.inputs, self.inputs)
        else {
            return Ok(());
        };
        let output = self.quoted(cause);
        let input = self.quoted(disabled);
        let message = format!("{output} can withdraw the input {input}, which may be on its way");
        Err(self.refusal(Code::Withdrawn, message, cause, state, Some(cause)))
    }

    /// The first arc on which one of `causes` disables one of `victims` with no arbiter between them.
    fn first_disabling(&self, causes: SignalSet, victims: SignalSet) -> Option<Disabling> {
        for (state, step) in self.graph.arcs().filter(|(_, step)| has(causes, step.firing.node())) {
            for disabled in self.graph.disabled_firings(state, step, victims) {
                if !self.net.are_rivals(disabled, step.firing) {
                    return Some(Disabling { state, cause: step.firing, disabled });
                }
            }
        }
        None
    }

    fn inputs_wait_only_for_ports(&self) -> Result<(), Diagnostic> {
        let graph = self.graph;
        let internal = self.net.of_kind(SignalKind::Internal);
        for (state, step) in graph.arcs().filter(|(_, step)| has(internal, step.firing.node())) {
            let triggered = graph.triggered(state, step) & self.inputs;
            if let Some(input) = firings(triggered, graph.codes[state]).next() {
                let waiting = self.quoted(input);
                let cause = self.quoted(step.firing);
                let message =
                    format!("the input {waiting} waits for {cause}, which the environment cannot see");
                let hint = format!("declare `{}` as an output", self.net.name(step.firing.node()));
                return Err(self
                    .refusal(Code::Invisible, message, input, state, Some(step.firing))
                    .hint(hint));
            }
        }
        Ok(())
    }

    /// A gate fires whenever it is excited, so an output that may fire must also be due. A grant need not
    /// be, as its mutex makes the choice.
    fn outputs_follow_no_hidden_choice(
        &self,
        Behaviour { graph, duties }: &Behaviour,
    ) -> Result<(), Diagnostic> {
        for (state, duty) in duties.iter().enumerate() {
            let optional = graph.excited[state] & !self.inputs & !duty.each & !self.net.grant_signals();
            if let Some(output) = firings(optional, graph.codes[state]).next() {
                let name = self.quoted(output);
                let message = format!("whether {name} fires depends on a choice that no wire shows");
                let hint = "let an input make the choice, or let an arbiter make it";
                return Err(self.refusal(Code::Overlap, message, output, state, None).hint(hint));
            }
        }
        Ok(())
    }

    fn quoted(&self, firing: Literal) -> String {
        format!("`{}`", self.net.firing_name(firing))
    }

    /// A refusal at the place of `blamed`, whose trace leads to `state` and ends with `last`.
    fn refusal(
        &self,
        code: Code,
        message: String,
        blamed: Literal,
        state: usize,
        last: Option<Literal>,
    ) -> Diagnostic {
        let mut trace = self.graph.trace(state);
        trace.extend(last);
        self.net.refusal(code, message, self.net.span_of(blamed), &trace)
    }
}
