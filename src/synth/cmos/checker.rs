//! Checking a placement: in the design's surroundings, and against its graph if it has one.

use std::cell::OnceCell;
use std::time::Duration;

use super::conversion::Conversion;
use super::part;
use crate::engines::check::{self, Report};
use crate::engines::conformance;
use crate::engines::petri::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::semantics::{Kind, Verdict};
use crate::model::source::{Code, Diagnostic};

/// The share of the user's time that a check in the surroundings may take.
const TIME_PER_CHECK: f64 = 0.5;

pub struct Checker<'a> {
    pub setup: Setup,
    parts: &'a [Specification],
    pub budget: &'a Budget,
    /// The time that the budget had at first. Each check has it anew, so that none depends on those before.
    time: Option<Duration>,
    /// The fault of the design as it was given, if it has one. It is looked for once a placement has failed.
    source_fault: OnceCell<Option<Kind>>,
}

fn fault_kind(report: &Report) -> Option<Kind> {
    report.findings.first().map(|finding| finding.kind)
}

impl<'a> Checker<'a> {
    pub fn new(setup: Setup, parts: &'a [Specification], budget: &'a Budget) -> Self {
        Self { setup, parts, budget, time: budget.remaining(), source_fault: OnceCell::new() }
    }

    fn fresh_budget(&self) -> Budget {
        let endless = Budget { deadline: None, ..self.budget.clone() };
        self.time.map_or_else(|| endless.clone(), |time| endless.within(time))
    }

    /// A report of what is wrong with the `placed` circuit, which is `closed` in its surroundings.
    pub fn violation(
        &self,
        conversion: &Conversion,
        placed: &Circuit,
        closed: &Circuit,
    ) -> Result<Option<Report>, Diagnostic> {
        if let Some(report) = self.new_fault(conversion, closed) {
            return Ok(Some(report));
        }
        self.parts.iter().find_map(|part| self.mismatch(placed, part).transpose()).transpose()
    }

    /// A report of how the gates fail one part of their graph.
    fn mismatch(&self, circuit: &Circuit, part: &Specification) -> Result<Option<Report>, Diagnostic> {
        let gates = if self.parts.len() == 1 { circuit.clone() } else { part::alone(circuit, part) };
        let (_, report) = conformance::conform(gates, part, &self.setup, &self.fresh_budget())?;
        if report.verdict == Verdict::Inconclusive {
            let message =
                format!("the CMOS form is not proved against the graph: {}", report.assumptions.join("; "));
            let hint = "`--timeout` and `--memory` allow more, and `--timeout 0` writes it unchecked";
            return Err(Diagnostic::unfinished(Code::Cmos, message).hint(hint));
        }
        Ok((report.verdict == Verdict::Violated).then_some(report))
    }

    fn check(&self, closed: &Circuit, past_deadlock: bool) -> Report {
        let options = check::Options { past_deadlock, ..Default::default() };
        check::check(closed, &options, &self.fresh_budget().share(TIME_PER_CHECK))
    }

    /// A report of a fault that the source does not have.
    fn new_fault(&self, conversion: &Conversion, closed: &Circuit) -> Option<Report> {
        let report = self.check(closed, false);
        let found = fault_kind(&report)?;
        match self.source_fault.get_or_init(|| fault_kind(&self.check(&conversion.closed, false))) {
            // The source's own deadlock may hide a new hazard.
            Some(Kind::Deadlock) if found == Kind::Deadlock => {
                let report = self.check(closed, true);
                (fault_kind(&report)? != Kind::Deadlock).then_some(report)
            }
            Some(Kind::Abort | Kind::Assertion) if matches!(found, Kind::Abort | Kind::Assertion) => None,
            None | Some(Kind::Deadlock | Kind::Abort | Kind::Assertion) => Some(report),
            // A hazard in the source excuses everything, as the check of the result will report it.
            Some(_) => None,
        }
    }
}
