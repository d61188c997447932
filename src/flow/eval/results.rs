//! What one run or a search has come to, held against the values that were expected.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use crate::flow::programs::remedy;
use crate::lang::program::eval::{
    EvalRun, EvalState, Evaluator, Exploration, Flaw, NamedVariable, RunEnd, Standstill, Witness,
};
use crate::lang::program::{Cutoff, Link};
use crate::model::layout::Layout;
use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

pub(super) fn listed<'a>(layout: &Layout, values: impl IntoIterator<Item = &'a BigInt>) -> String {
    Some(layout.show_all(values)).filter(|list| !list.is_empty()).unwrap_or_else(|| "nothing".into())
}

/// The work that was `done`, and the flag that allows more.
fn stop(done: String, cutoff: Cutoff) -> String {
    format!("{done}; {}", remedy(cutoff, "--steps"))
}

/// A deadlock says nothing of the design if it may only be due to a wire that `eval` does not move.
fn refuse_unplayed_wire(evaluator: &Evaluator, standstill: &Standstill) -> Result<(), Diagnostic> {
    let Some(waiter) = &standstill.unplayed else { return Ok(()) };
    let source = &evaluator.network.processes[waiter.process].program.source;
    let message = format!("this waits {}, and `eval` does not move input wires", waiter.description);
    let error = Diagnostic::error(Code::NoEnv, message).at(source, waiter.span);
    Err(error.hint("drive them from an `env`, or use `qdi sim`"))
}

/// A finding, with the run that led to it if that was not the user's own.
pub(super) struct Fault {
    pub finding: Finding,
    pub witness: Option<Witness>,
}

pub(super) struct Results<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub variables: Vec<NamedVariable<'a>>,
    /// The states in which runs have ended.
    pub ends: Vec<EvalState>,
    /// Where a single run was when it failed or was stopped.
    pub last: Option<EvalState>,
    /// For a search, [`Exploration::unexpected`].
    unexpected: BTreeMap<usize, Vec<BigInt>>,
    pub faults: Vec<Fault>,
    /// For a search, how many states it saw.
    pub states: Option<usize>,
    /// How far it got, and what ran out.
    pub stopped: Option<String>,
    /// The processes go round for ever, as they may.
    pub cycles: bool,
    /// Says of each party that is excused what it waits for.
    pub excuses: Vec<String>,
}

impl<'a> Results<'a> {
    fn new(evaluator: &'a Evaluator<'a>) -> Self {
        Self {
            evaluator,
            variables: evaluator.variables(),
            ends: Vec::new(),
            last: None,
            unexpected: BTreeMap::new(),
            faults: Vec::new(),
            states: None,
            stopped: None,
            cycles: false,
            excuses: Vec::new(),
        }
    }

    pub fn of_run(evaluator: &'a Evaluator<'a>, run: EvalRun) -> Result<Self, Diagnostic> {
        let mut results = Self::new(evaluator);
        let finding = match &run.end {
            RunEnd::Standstill => {
                let standstill = evaluator.standstill(&run.state);
                refuse_unplayed_wire(evaluator, &standstill)?;
                results.excuses.clone_from(&standstill.excuses);
                standstill.is_deadlock.then(|| evaluator.deadlock_finding(&standstill))
            }
            RunEnd::Failed(failure) => Some(evaluator.failure_finding(*failure)),
            RunEnd::Hung(witness) => Some(Finding { trace: Vec::new(), ..evaluator.finding(witness) }),
            RunEnd::Cycles(excuses) => {
                results.cycles = true;
                results.excuses.clone_from(excuses);
                None
            }
            RunEnd::Stopped(_) => None,
        };
        if let RunEnd::Stopped(cutoff) = run.end {
            results.stopped = Some(stop(text::count(run.steps, "step"), cutoff));
        }
        if (finding.is_none() && results.stopped.is_none()) || evaluator.is_at_postcondition(&run.state) {
            results.ends.push(run.state);
        } else {
            results.last = Some(run.state);
        }
        results.faults.extend(finding.map(|finding| Fault { finding, witness: None }));
        Ok(results)
    }

    pub fn of_search(evaluator: &'a Evaluator<'a>, found: Exploration) -> Result<Self, Diagnostic> {
        let Exploration { mut ends, witnesses, unexpected, excuses, states, cutoff, .. } = found;
        if let [only @ Witness { flaw: Flaw::Deadlock, .. }] = &witnesses[..] {
            refuse_unplayed_wire(evaluator, &evaluator.standstill(&evaluator.replay(only).1))?;
        }
        ends.sort_by(|one, other| one.values.cmp(&other.values));
        let fault = |witness| Fault { finding: evaluator.finding(&witness), witness: Some(witness) };
        Ok(Self {
            excuses: excuses.into_iter().collect(),
            cycles: ends.is_empty() && witnesses.is_empty() && cutoff.is_none(),
            ends,
            unexpected,
            faults: witnesses.into_iter().map(fault).collect(),
            states: Some(states),
            stopped: cutoff.map(|cutoff| stop(text::count(states, "state"), cutoff)),
            ..Self::new(evaluator)
        })
    }

    /// Adds a finding for each link on which some run gives other values than these.
    pub fn expecting(mut self, expected: &[Option<Vec<BigInt>>]) -> Self {
        for (link, expected) in expected.iter().enumerate() {
            let Some(expected) = expected else { continue };
            if let Some(message) = self.mismatch(link, expected) {
                let finding = self.evaluator.link_finding(Kind::Mismatch, link, message);
                self.faults.push(Fault { finding, witness: None });
            } else if self.cycles && self.ends.is_empty() {
                self.stopped = Some("finding that no run ends, so --expect is not checked".into());
            }
        }
        self
    }

    /// A run that has ended must have given all of `expected`, and another the start of it.
    fn mismatch(&self, link: usize, expected: &[BigInt]) -> Option<String> {
        let mut whole = self.ends.iter().map(|end| end.received(link));
        let last = self.last.iter().map(|last| last.received(link));
        let mut so_far = last.chain(self.unexpected.get(&link).map(Vec::as_slice));
        let received =
            whole.find(|&all| all != expected).or(so_far.find(|part| !expected.starts_with(part)))?;
        let shown = &received[..received.len().min(expected.len() + 1)];
        let more = if shown.len() < received.len() { " and more" } else { "" };
        let Link { name, layout, .. } = &self.evaluator.network.links[link];
        Some(format!(
            "`{name}` carries {}{more}, and not {}",
            listed(layout, shown),
            listed(layout, expected)
        ))
    }
}
