//! Telling the user what synthesis added, and where.

use indexmap::IndexSet;

use super::listing::listing;
use super::rules::Wiring;
use super::synthesis::Synthesis;
use crate::engines::petri::code::{SignalSet, firings, members, set_of};
use crate::model::circuit::{Builder, Literal, NodeId};
use crate::model::text;

impl Synthesis {
    /// Notes on the gates that [`install`](Self::install) put on `wiring`, with names as they are
    /// within `prefix`.
    pub fn notes(&self, builder: &Builder, wiring: &Wiring, prefix: &str) -> Vec<String> {
        let name = |signal: NodeId| match self.net.signals[..self.declared].get(signal.index()) {
            Some(signal) => signal.name.clone(),
            None => {
                let name = builder.name(wiring.0[signal.index()]);
                name.strip_prefix(prefix).unwrap_or(name).into()
            }
        };
        let names =
            |signals: SignalSet| text::list(members(signals).map(|signal| format!("`{}`", name(signal))));
        let mut notes = Vec::new();
        for group in
            self.net.arbiters.iter().filter(|group| group.iter().all(|member| self.drives(member.node())))
        {
            notes.push(format!(
                "an arbiter chooses between {}",
                names(set_of(group.iter().map(|m| m.node())))
            ));
        }
        let variables = self.variables();
        if variables != 0 {
            let mut note = format!(
                "added {}, {}:",
                text::count(variables.count_ones(), "state variable"),
                names(variables)
            );
            for firing in members(variables).flat_map(|variable| [variable.high(), variable.low()]) {
                note.extend(self.place_of(firing, &name));
            }
            notes.push(note);
            notes.extend(listing(self, &name).map(|text| format!("the expansion is now:\n{text}")));
        }
        let reset = if self.held == 0 {
            "no gate needs a reset".into()
        } else {
            format!("reset holds {}", names(self.held))
        };
        let gates = text::count(self.gates.len(), "gate");
        let literals = text::count(self.literals(), "literal");
        let states = text::count(self.states, "state");
        notes.push(format!("{gates} with {literals}, proved against the specification in {states}; {reset}"));
        notes
    }

    fn drives(&self, signal: NodeId) -> bool {
        self.gates.iter().any(|gate| gate.signal == signal)
    }

    /// A line on the firings that trigger `firing`, and on those that wait for it.
    fn place_of(&self, firing: Literal, name: &impl Fn(NodeId) -> String) -> Option<String> {
        let graph = &self.graph;
        let mut after = IndexSet::new();
        let mut before = IndexSet::new();
        for (state, step) in graph.arcs() {
            let triggered = firings(graph.triggered(state, step), graph.codes[step.state as usize]);
            if step.firing == firing {
                before.extend(triggered);
            } else if triggered.into_iter().any(|next| next == firing) {
                after.insert(step.firing);
            }
        }
        let word = |firing: Literal| format!("{}{}", name(firing.node()), firing.sign());
        let words = |firings: IndexSet<Literal>| firings.into_iter().map(word).collect::<Vec<_>>().join(", ");
        (!after.is_empty())
            .then(|| format!("\n    {} after {}; before {}", word(firing), words(after), words(before)))
    }
}
