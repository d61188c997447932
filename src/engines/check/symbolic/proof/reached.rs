//! Between rounds: the states reached so far, and those to start the next round from.

use super::{ProofMode, RoundState, SymbolicProof};
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::traps::Edges;

impl SymbolicProof<'_, '_> {
    /// Notes the start of a round from the states `from`. Rounds that it repeats need not be kept.
    pub(super) fn begin_edges(&mut self, from: Bdd) {
        if self.manager.and(from, self.explored) != Bdd::FALSE {
            self.edges.retain(|earlier| self.manager.and(earlier.from, !from) != Bdd::FALSE);
        }
        self.explored = self.manager.or(self.explored, from);
        let first = self.variables.pack(&self.vector.values);
        self.edges.push(Edges { from, last: first.clone(), first, firings: Vec::new() });
    }

    /// Notes the end of the round: the nodes' `values` before anything was forgotten.
    fn end_edges(&mut self, values: &[Bdd]) {
        if let Some(edges) = self.edges.last_mut() {
            edges.last = self.variables.pack(values);
            edges.firings = self.kept_firings.as_mut().map(std::mem::take).unwrap_or_default();
            let from = edges.from;
            self.note_goals_met(from);
        }
    }

    /// Adds the vector's states to those reached. Returns the states to start the next round from, which are
    /// none once the proof is over.
    pub(super) fn extend_reached(&mut self) -> Bdd {
        // The round is over, so its functions may be collected.
        self.round = RoundState::default();
        self.vector.enabled.fill(Bdd::FALSE);
        let ends = self.vector.values.clone();
        let is_exact = self.deferral.exact_rounds > 0;
        if is_exact {
            self.deferral.exact_rounds -= 1;
        } else if let ProofMode::Abstract(bits) = self.mode {
            self.forget_stored(bits);
        }
        self.add_state_variables();
        self.end_edges(&ends);
        let roots = self.roots();
        let packed = self.variables.pack(&self.vector.values);
        let image = self.variables.image(&mut self.manager, &packed, &roots);
        let new = self.manager.and(image, !self.reached);
        self.reached = self.manager.or(self.reached, image);
        if let Some(record) = self.records.last_mut() {
            record.last = self.vector.values.clone();
            record.reached = self.reached;
        }
        self.unexplored = self.manager.or(self.unexplored, new);
        let frontier = if is_exact {
            std::mem::replace(&mut self.unexplored, Bdd::FALSE)
        } else {
            self.take_frontier(image)
        };
        if frontier == Bdd::FALSE { self.take_deferred() } else { frontier }
    }

    /// Gives variables to the nodes that need them. In every set so far, those were at their start values.
    fn add_state_variables(&mut self) {
        let start = self.plan.model.start;
        let at_start = self.variables.add_state_variables(&mut self.manager, &self.vector.values, start);
        if at_start == Bdd::TRUE {
            return;
        }
        let recorded = self.records.iter_mut().map(|record| &mut record.reached);
        let sources = self.edges.iter_mut().map(|edges| &mut edges.from);
        let own = [&mut self.reached, &mut self.unexplored, &mut self.explored, &mut self.deferral.states];
        for set in recorded.chain(sources).chain(self.goals.sets()).chain(own) {
            *set = self.manager.and(*set, at_start);
        }
        for vector in self.edges.iter_mut().flat_map(|edges| [&mut edges.first, &mut edges.last]) {
            let added = self.variables.state_nodes().skip(vector.len());
            vector.extend(added.map(|node| Bdd::from(start[node.index()])));
        }
    }

    /// Takes the unexplored states of one kind, looping ones first. States that are explored already may be
    /// added to them at no risk, and are if that makes the diagram smaller.
    fn take_frontier(&mut self, image: Bdd) -> Bdd {
        let looping = self.looping();
        for kind in [looping, !looping] {
            let due = self.manager.and(self.unexplored, kind);
            let recent = self.manager.and(image, kind);
            let all = self.manager.and(self.reached, kind);
            if due != Bdd::FALSE {
                self.unexplored = self.manager.and(self.unexplored, !kind);
                let supersets = [due, self.manager.or(due, recent), all];
                return supersets
                    .into_iter()
                    .min_by_key(|&set| self.manager.size(set, usize::MAX))
                    .unwrap_or(due);
            }
        }
        Bdd::FALSE
    }

    /// The states in which a cut is enabled. They get rounds of their own, as a vector that
    /// mixes running loops with states at rest has much larger functions than either.
    fn looping(&mut self) -> Bdd {
        let model = self.plan.model;
        self.vector.values = self.variables.vector_of(&mut self.manager, Bdd::TRUE, model.start);
        let mut looping = Bdd::FALSE;
        for &cut in &self.plan.quotas.cuts {
            let is_next = self.vector.holds(!cut);
            let enabled = self.vector.where_equals(&mut self.manager, model.guard(cut), true, is_next);
            let enabled = self.manager.and(enabled, self.reached);
            looping = self.manager.or(looping, enabled);
        }
        looping
    }
}
