//! The progress that is owed to the circuit's processes, judged in the terminal components of the product.

use petgraph::graph::DiGraph;

use super::{ProductSearch, SearchStop};
use crate::model::circuit::{Circuit, NodeId, PartyKind, Value};
use crate::model::components::terminal_components;
use crate::model::semantics::progress::{ProgressRule, Prospect, Stall};

/// A move of the product: the numbers of two states, and the node that fires.
pub(super) type ProductMove = (u32, u32, NodeId);

pub(super) fn has_processes(circuit: &Circuit) -> bool {
    circuit.facts().parties.iter().any(|party| party.kind == PartyKind::Process)
}

impl ProductSearch<'_> {
    /// Checks that no process is stuck, unless the specification has ended. The search must be complete.
    pub(super) fn check_processes(&self) -> Result<(), SearchStop> {
        let Some(moves) = &self.all_moves else { return Ok(()) };
        let mut graph = DiGraph::<(), NodeId>::from_edges(moves.iter().copied());
        while graph.node_count() < self.states.len() {
            graph.add_node(());
        }
        let rule = ProgressRule::new(self.semantics.circuit);
        for members in terminal_components(&graph) {
            let edges = members.iter().flat_map(|&state| graph.edges(state.into()));
            self.judge(&rule, &members, edges.map(|edge| *edge.weight()))?;
        }
        Ok(())
    }

    fn judge(
        &self,
        rule: &ProgressRule,
        members: &[u32],
        firing: impl Iterator<Item = NodeId>,
    ) -> Result<(), SearchStop> {
        let first = members[0] as usize;
        if self.specification.ports.graph.moves[self.states[first].position].is_empty() {
            return Ok(());
        }
        let state: Vec<Value> = self.states[first].levels.iter().map(|&level| level.into()).collect();
        let mut outlook = state.clone();
        for node in firing {
            outlook[node.index()] = Value::X;
        }
        let mut parties = rule.silent_parties(|node| outlook[node.index()] == Value::X);
        parties.retain(|&party| rule.parties()[party].kind == PartyKind::Process);
        if parties.is_empty() {
            return Ok(());
        }
        let rests = rule.at_rest_in(members.iter().map(|&state| &self.states[state as usize].levels[..]));
        parties.retain(|&party| rests[party].either() == Value::Low);
        if parties.is_empty() {
            return Ok(());
        }
        let prospect = Prospect { is_running: outlook != state, state, outlook };
        let trace = self.trace(first, None);
        let violation = rule.violation(&Stall { parties, is_livelock: false }, &prospect, &trace);
        Err(violation
            .doubt(self.semantics.circuit)
            .map_or_else(|| self.fault(&violation, trace), SearchStop::Undecided))
    }
}
