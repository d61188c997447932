//! What a proof does on meeting a fault, and a short cut to one.

use super::{Mode, Proof, Stop};
use crate::engines::check::condition::Condition;
use crate::engines::check::discovery::Gravity;
use crate::engines::check::explicit;
use crate::engines::check::symbolic::bdd::{Bdd, Point};
use crate::engines::check::symbolic::permits::Permit;
use crate::engines::check::symbolic::witness;
use crate::model::circuit::Literal;
use crate::model::random::Random;

impl Proof<'_, '_> {
    pub(super) fn found_for(
        &mut self,
        gravity: Gravity,
        data: Bdd,
        then: Option<Literal>,
    ) -> Result<(), Stop> {
        if data == Bdd::FALSE {
            return Ok(());
        }
        let point = self.manager.pick(data, &mut Random::new(0));
        self.found(gravity, point, then.into_iter().collect())
    }

    /// Notes a fault that `rest` leads to from `point`. The proof goes on past a deadlock.
    fn found(&mut self, gravity: Gravity, point: Point, rest: Vec<Literal>) -> Result<(), Stop> {
        if self.manager.is_spent() {
            return Err(Stop);
        }
        match self.mode {
            Mode::Forgetful(_) => {
                self.discovery.record(gravity, Vec::new);
                return Err(Stop);
            }
            Mode::Exact => self.discovery.record(gravity, Vec::new),
            Mode::Seeking(sought) if gravity <= sought.max(Gravity::Hazard) => {
                let trace = witness::trace(
                    &mut self.manager,
                    &self.variables,
                    &self.records,
                    self.plan.model.start,
                    point,
                );
                if let Some(trace) = trace.filter(|_| !self.manager.is_spent()) {
                    self.discovery.record(gravity, || [trace, rest].concat());
                }
                return Err(Stop);
            }
            Mode::Seeking(_) => return Ok(()),
        }
        if gravity < Gravity::Deadlock {
            return Err(Stop);
        }
        self.manager.meter.note(&self.discovery);
        Ok(())
    }

    /// A gate that fails the test to the end is usually about to fail in earnest. A short explicit
    /// search from one such state finds that sooner than more rounds would.
    pub(super) fn probe(&mut self) -> Result<(), Stop> {
        let plan = self.plan;
        let mut random = Random::new(self.steps);
        let gates = (0..self.vector.enabled.len() as u32)
            .map(Literal)
            .filter(|&f| plan.permits.of(f) == Permit::Unlimited);
        let stuck: Vec<_> = gates
            .map(|firing| self.vector.enabled[firing.index()])
            .filter(|&data| data != Bdd::FALSE)
            .collect();
        if stuck.is_empty() || Condition::Probe.is_dropped() {
            return Ok(());
        }
        let point = self.manager.pick(*random.pick(&stuck), &mut random);
        let state = self.vector.state_at(&self.manager, &point);
        match explicit::sample::probe(plan.semantics, plan.model, &state, self.manager.meter) {
            Some(fault) if fault.gravity < Gravity::Deadlock => self.found(fault.gravity, point, fault.trace),
            _ => Ok(()),
        }
    }
}
