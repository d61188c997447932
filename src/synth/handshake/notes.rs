//! Telling the user what synthesis added, and where.

use indexmap::IndexSet;

use super::implementation::Implementation;
use super::listing::listing;
use super::rules::SignalNodes;
use crate::engines::petri::code::{SignalSet, firings, members, set_of};
use crate::model::circuit::{Builder, Literal, NodeId};
use crate::model::text;

impl Implementation {
    /// Notes on the gates that [`install`](Self::install) put on `nodes`, with names as they are within
    /// `prefix`.
    fn notes(&self, builder: &Builder, nodes: &SignalNodes, prefix: &str) -> Vec<String> {
        let name = |signal: NodeId| {
            if signal.index() < self.declared_signals {
                return self.net.name(signal).to_owned();
            }
            let name = builder.name(nodes.node(signal));
            name.strip_prefix(prefix).unwrap_or(name).to_owned()
        };
        let mut notes = Vec::new();
        for arbiter in self.own_arbiters() {
            let grants = set_of(arbiter.iter().map(|member| member.node()));
            notes.push(format!("an arbiter chooses between {}", names(grants, &name)));
        }
        if self.net.unstable != 0 {
            let sampled = self.net.samplers.iter().fold(0, |inputs, sampler| inputs | sampler.inputs);
            let waived = names(self.net.unstable, &name);
            notes.push(format!(
                "{} need not persist, so {waived} may be disabled; no other gate may",
                names(sampled, &name)
            ));
        }
        if self.variables() != 0 {
            notes.push(self.note_on_variables(&name));
            if let Some(text) = listing(self, &name) {
                notes.push(format!("the expansion is now:\n{text}"));
            }
        }
        notes.push(self.summary(&name));
        notes
    }

    /// The same for one of so many independent `parts`. Each of several is called by the first signal that it
    /// drives.
    pub fn notes_on_part(
        &self,
        builder: &Builder,
        nodes: &SignalNodes,
        prefix: &str,
        parts: usize,
    ) -> Vec<String> {
        let notes = self.notes(builder, nodes, prefix);
        if parts == 1 {
            return notes;
        }
        let name = self.net.name(self.gates[0].signal);
        notes.into_iter().map(|note| format!("in the part that drives `{name}`, {note}")).collect()
    }

    fn note_on_variables(&self, name: &impl Fn(NodeId) -> String) -> String {
        let variables = self.variables();
        let count = text::count(variables.count_ones(), "state variable");
        let mut note = format!("added {count}, {}:", names(variables, name));
        for variable in members(variables) {
            note.extend(self.causality_line(variable.high(), name));
            note.extend(self.causality_line(variable.low(), name));
        }
        note
    }

    /// A line on the firings that trigger `firing`, and on those that it triggers. Nothing if none triggers
    /// it.
    fn causality_line(&self, firing: Literal, name: &impl Fn(NodeId) -> String) -> Option<String> {
        let graph = &self.graph;
        let mut causes = IndexSet::new();
        let mut effects = IndexSet::new();
        for (state, step) in graph.arcs() {
            let mut triggered = firings(graph.triggered(state, step), graph.codes[step.state as usize]);
            if step.firing == firing {
                effects.extend(triggered);
            } else if triggered.any(|next| next == firing) {
                causes.insert(step.firing);
            }
        }
        if causes.is_empty() {
            return None;
        }
        let show = |firing: Literal| format!("{}{}", name(firing.node()), firing.sign());
        let list = |firings: IndexSet<Literal>| firings.into_iter().map(show).collect::<Vec<_>>().join(", ");
        Some(format!("\n    {} after {}; before {}", show(firing), list(causes), list(effects)))
    }

    fn summary(&self, name: &impl Fn(NodeId) -> String) -> String {
        let gates = text::count(self.gates.len(), "gate");
        let literals = text::count(self.literals(), "literal");
        let states = text::count(self.proof_states, "state");
        let reset = match self.held_by_reset {
            0 => "no gate needs a reset".into(),
            held => format!("reset holds {}", names(held, name)),
        };
        format!("{gates} with {literals}, proved against the specification in {states}; {reset}")
    }
}

fn names(signals: SignalSet, name: &impl Fn(NodeId) -> String) -> String {
    text::list(members(signals).map(|signal| format!("`{}`", name(signal))))
}
