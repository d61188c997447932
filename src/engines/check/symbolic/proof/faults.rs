//! What a proof does on meeting a fault, and a short cut to one.

use super::{ProofMode, ProofStop, SymbolicProof};
use crate::engines::check::condition::Condition;
use crate::engines::check::explicit;
use crate::engines::check::result::FaultSeverity;
use crate::engines::check::symbolic::bdd::{Bdd, Point};
use crate::engines::check::symbolic::quotas::Quota;
use crate::engines::check::symbolic::witness;
use crate::model::circuit::Literal;
use crate::model::random::Random;

impl SymbolicProof<'_, '_> {
    /// Notes a fault at one point of `data`, unless that is empty.
    pub(super) fn report_fault_for(
        &mut self,
        severity: FaultSeverity,
        data: Bdd,
        final_firing: Option<Literal>,
    ) -> Result<(), ProofStop> {
        if data == Bdd::FALSE {
            return Ok(());
        }
        let point = self.manager.pick(data, &mut Random::new(0));
        self.report_fault_at(severity, point, Vec::from_iter(final_firing))
    }

    /// Notes a fault that the firings `rest` lead to from `point`. An exact proof goes on past a deadlock.
    fn report_fault_at(
        &mut self,
        severity: FaultSeverity,
        point: Point,
        rest: Vec<Literal>,
    ) -> Result<(), ProofStop> {
        // The results of a spent manager are meaningless, and so is a fault among them.
        if self.manager.is_spent() {
            return Err(ProofStop);
        }
        match self.mode {
            ProofMode::Abstract(_) => {
                self.result.record(severity, Vec::new);
                Err(ProofStop)
            }
            ProofMode::Exact => {
                self.result.record(severity, Vec::new);
                if severity > FaultSeverity::Deadlock {
                    return Err(ProofStop);
                }
                self.manager.meter.wind_down_if_concluded(&self.result);
                Ok(())
            }
            // Any hazard will do in place of a broken protocol.
            ProofMode::Tracing(sought) if severity < sought.min(FaultSeverity::Hazard) => Ok(()),
            ProofMode::Tracing(_) => {
                let start = self.plan.model.start;
                let trace = witness::trace(&mut self.manager, &self.variables, &self.records, start, point);
                if let Some(trace) = trace
                    && !self.manager.is_spent()
                {
                    self.result.record(severity, || [trace, rest].concat());
                }
                Err(ProofStop)
            }
        }
    }

    /// A gate that is still enabled when the safe firings are over has failed the test, which usually means
    /// that a real hazard is near. A short explicit search from one such state finds it sooner than more
    /// rounds would.
    pub(super) fn probe(&mut self) -> Result<(), ProofStop> {
        let plan = self.plan;
        let mut random = Random::new(self.steps);
        let gates = self.firings().filter(|&firing| plan.quotas.of(firing) == Quota::Unlimited);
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
            Some(fault) if fault.severity > FaultSeverity::Deadlock => {
                self.report_fault_at(fault.severity, point, fault.trace)
            }
            _ => Ok(()),
        }
    }
}
