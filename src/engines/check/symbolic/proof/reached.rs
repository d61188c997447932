//! Between rounds: the states reached so far, and those to start the next round from.

use super::{Mode, Proof, Round};
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::variables::Free;
use crate::model::circuit::NodeId;

impl Proof<'_, '_> {
    /// Adds the vector's states to those reached. Returns a small set that holds all the new ones.
    pub(super) fn extend_reached(&mut self) -> Bdd {
        self.round = Round::default();
        self.vector.enabled.fill(Bdd::FALSE);
        if let Mode::Forgetful(bits) = self.mode {
            for bit in bits {
                self.forget(bit);
            }
        }
        let as_before = self.variables.admit(&mut self.manager, &self.vector.values, self.plan.model.start);
        for reached in self
            .records
            .iter_mut()
            .map(|record| &mut record.reached)
            .chain([&mut self.reached, &mut self.unexplored])
        {
            *reached = self.manager.and(*reached, as_before);
        }
        let roots = self.roots();
        let image = self.variables.image(&mut self.manager, &self.vector.values, &roots);
        let new = self.manager.and(image, !self.reached);
        self.reached = self.manager.or(self.reached, image);
        if let Some(record) = self.records.last_mut() {
            record.last = self.vector.values.clone();
            record.reached = self.reached;
        }
        self.unexplored = self.manager.or(self.unexplored, new);
        let looping = self.looping();
        for part in [looping, !looping] {
            let [due, recent, all] =
                [self.unexplored, image, self.reached].map(|set| self.manager.and(set, part));
            if due != Bdd::FALSE {
                self.unexplored = self.manager.and(self.unexplored, !part);
                let sets = [due, self.manager.or(due, recent), all];
                return sets.into_iter().min_by_key(|&set| self.manager.size(set, usize::MAX)).unwrap_or(due);
            }
        }
        Bdd::FALSE
    }

    /// Lets the first node of `bit` take either level, and the others keep their relation to it.
    fn forget(&mut self, bit: &[NodeId]) {
        let old = self.vector.values[bit[0].index()];
        let new = self.variables.free(&mut self.manager, Free::Stored(bit[0]));
        for node in bit {
            let agrees = self.manager.equal(self.vector.values[node.index()], old);
            self.vector.values[node.index()] = self.manager.equal(new, agrees);
        }
    }

    /// The states in which a cut node is enabled. They get rounds of their own, as a vector that
    /// mixes running loops with states at rest has much larger functions than either.
    fn looping(&mut self) -> Bdd {
        let model = self.plan.model;
        self.vector.values = self.variables.vector_of(&mut self.manager, Bdd::TRUE, model.start);
        self.plan.permits.cuts.iter().fold(Bdd::FALSE, |looping, &cut| {
            let enabled = self.vector.has(
                &mut self.manager,
                model.guard(cut.high()),
                true,
                !self.vector.holds(cut.high()),
            );
            let enabled = self.manager.and(enabled, self.reached);
            self.manager.or(looping, enabled)
        })
    }
}
