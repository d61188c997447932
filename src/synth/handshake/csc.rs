//! Conflicts of complete state coding (CSC), and those among them that cannot be resolved.
//!
//! A gate sees only the code of a state. So a state graph has gates only if states with the same code excite
//! the same outputs, which is complete state coding (Chu, "Synthesis of self-timed VLSI circuits from
//! graph-theoretic specifications", 1987). [`guards`](super::guards) finds the conflicts, and
//! [`variables`](super::variables) resolves them with new signals.
//!
//! A new signal may not delay an input, so the inputs can always outrun it. A conflict is therefore
//! *irreducible* if inputs alone lead from one state to both of its states. That takes two backward searches
//! for each conflict that is looked at, and saves a search for state variables that would be in vain.

use indexmap::IndexMap;

use crate::engines::petri::code::{SignalSet, has, members, set_of};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::engines::petri::net::Net;
use crate::model::circuit::{Lists, Literal};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::model::trace::path_to;

/// Two states that no guard of `firing` can tell apart, though it must be true in one and false in the other.
///
/// If a guard may read only some signals, or only one polarity, their codes need not be equal.
#[derive(Clone, Copy, Debug)]
pub struct CscConflict {
    pub firing: Literal,
    /// The state in which the guard must be true.
    pub on: usize,
    /// The state in which it must be false.
    pub off: usize,
}

impl CscConflict {
    /// The refusal for a conflict that the search for state variables did not resolve.
    pub fn unresolved(self, net: &Net, graph: &StateGraph) -> Diagnostic {
        let other = match self.off {
            0 => "at the start".into(),
            off => format!("after `{}`", net.trace_text(&graph.trace(off))),
        };
        let name = net.firing_name(self.firing);
        let message = format!(
            "no state variables were found that tell when `{name}` is due: the wires are the same {other}"
        );
        net.refusal(Code::Conflict, message, net.span_of(self.firing), &graph.trace(self.on))
    }
}

/// A conflict that no state variable can resolve.
pub struct IrreducibleConflict {
    firing: Literal,
    /// A state from which inputs alone lead to both states of the conflict.
    fork: usize,
    /// The inputs that lead from there to the state where the firing is due.
    to_on: Vec<Literal>,
    /// Those that lead to the state where it is not.
    to_off: Vec<Literal>,
}

/// The first of `conflicts` that a state variable could resolve only by delaying `inputs`.
pub fn find_irreducible(
    graph: &StateGraph,
    conflicts: &[CscConflict],
    inputs: SignalSet,
) -> Option<IrreducibleConflict> {
    let predecessors = graph.predecessors();
    conflicts.iter().find_map(|conflict| {
        let on = BackwardSearch::new(conflict.on, &predecessors, inputs);
        let off = BackwardSearch::new(conflict.off, &predecessors, inputs);
        let &fork = on.next_move.keys().find(|&state| off.next_move.contains_key(state))?;
        Some(IrreducibleConflict {
            firing: conflict.firing,
            fork,
            to_on: on.trace_from(fork),
            to_off: off.trace_from(fork),
        })
    })
}

/// A breadth-first search against the arcs, from a goal.
struct BackwardSearch {
    /// The states that lead to the goal, nearest first, each with its first move on the way. The goal has
    /// none.
    next_move: IndexMap<usize, Option<Move>>,
}

impl BackwardSearch {
    /// Follows only the firings of `signals`.
    fn new(goal: usize, predecessors: &Lists<Move>, signals: SignalSet) -> Self {
        let mut next_move = IndexMap::from([(goal, None)]);
        let mut visited = 0;
        while let Some((&state, _)) = next_move.get_index(visited) {
            for step in predecessors[state].iter().filter(|step| has(signals, step.firing.node())) {
                let forward = Move { firing: step.firing, state: state as u32 };
                next_move.entry(step.state as usize).or_insert(Some(forward));
            }
            visited += 1;
        }
        Self { next_move }
    }

    /// The firings that lead from `state` to the goal.
    fn trace_from(&self, state: usize) -> Vec<Literal> {
        let mut trace =
            path_to(state, |state| self.next_move[&state].map(|step| (step.state as usize, step.firing)));
        // The root of this search is the end of the trace.
        trace.reverse();
        trace
    }
}

impl IrreducibleConflict {
    pub fn refusal(&self, net: &Net, graph: &StateGraph) -> Diagnostic {
        let unseen = self.to_on.first().copied().unwrap_or(self.firing);
        let other = if self.to_off.is_empty() {
            "before".into()
        } else {
            format!("after `{}`", net.trace_text(&self.to_off))
        };
        let message = format!(
            "nothing acknowledges `{}`: `{}` is due after `{}` but not {other}, and the wires are the same",
            net.firing_name(unseen),
            net.firing_name(self.firing),
            net.trace_text(&self.to_on),
        );
        let mut trace = graph.trace(self.fork);
        trace.extend(&self.to_on);
        let inputs = set_of(self.to_on.iter().map(|firing| firing.node()));
        let inputs = text::names(members(inputs).map(|input| net.name(input)));
        let hint = format!("a state variable cannot delay {inputs}: put an output between these inputs");
        net.refusal(Code::Unacknowledged, message, net.span_of(unseen), &trace).hint(hint)
    }
}
