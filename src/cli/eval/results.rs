//! What runs have come to, as a report.

use std::collections::BTreeMap;
use std::fmt::Write;

use indexmap::IndexSet;
use serde_json::{Map, Value, json};

use crate::cli::programs::{assignments, narrated, object, remedy};
use crate::flow::report::{Judgement, Outcome};
use crate::lang::program::eval::{End, Exploration, Machine, Named, Run, State, Witness};
use crate::lang::program::{Cutoff, Port};
use crate::model::semantics::{Finding, Kind};
use crate::model::source::Sources;
use crate::model::text;

pub(super) fn listed(values: &[u64]) -> String {
    if values.is_empty() {
        "nothing".into()
    } else {
        values.iter().map(u64::to_string).collect::<Vec<_>>().join(", ")
    }
}

/// The work that was `done`, and the flag that allows more.
fn stop(done: String, cutoff: Cutoff) -> String {
    format!("{done}; {}", remedy(cutoff, "--steps"))
}

/// A finding, with the run that led to it if that was not the user's own.
struct Fault {
    finding: Finding,
    witness: Option<Witness>,
}

pub(super) struct Results<'a> {
    machine: &'a Machine<'a>,
    variables: Vec<Named<'a>>,
    /// The states in which runs have ended.
    ends: Vec<State>,
    /// Where a single run was when it failed or was stopped.
    last: Option<State>,
    /// For a search, [`Exploration::unexpected`].
    unexpected: BTreeMap<usize, Vec<u64>>,
    faults: Vec<Fault>,
    /// For a search, how many states it saw.
    states: Option<usize>,
    /// How far it got, and what ran out.
    stopped: Option<String>,
    /// The processes go round for ever, as they may.
    cycles: bool,
}

impl<'a> Results<'a> {
    fn new(machine: &'a Machine<'a>) -> Self {
        Self {
            machine,
            variables: machine.variables(),
            ends: Vec::new(),
            last: None,
            unexpected: BTreeMap::new(),
            faults: Vec::new(),
            states: None,
            stopped: None,
            cycles: false,
        }
    }

    pub fn of_run(machine: &'a Machine<'a>, run: Run) -> Self {
        let mut results = Self::new(machine);
        let finding = match &run.end {
            End::Still => Some(machine.standstill(&run.state))
                .filter(|still| still.is_deadlock)
                .map(|still| machine.deadlock_finding(&still)),
            End::Failed(failure) => Some(machine.failure_finding(*failure)),
            End::Diverged(witness) => Some(Finding { trace: Vec::new(), ..machine.finding(witness) }),
            End::Cycles | End::Stopped(_) => None,
        };
        results.cycles = matches!(run.end, End::Cycles);
        if let End::Stopped(cutoff) = run.end {
            results.stopped = Some(stop(text::count(run.steps, "step"), cutoff));
        }
        if (finding.is_none() && results.stopped.is_none()) || machine.is_at_postcondition(&run.state) {
            results.ends.push(run.state);
        } else {
            results.last = Some(run.state);
        }
        results.faults.extend(finding.map(|finding| Fault { finding, witness: None }));
        results
    }

    pub fn of_search(machine: &'a Machine<'a>, found: Exploration) -> Self {
        let Exploration { mut ends, witnesses, unexpected, states, cutoff, .. } = found;
        ends.sort_by(|one, other| one.values.cmp(&other.values));
        let fault = |witness| Fault { finding: machine.finding(&witness), witness: Some(witness) };
        Self {
            cycles: ends.is_empty() && witnesses.is_empty() && cutoff.is_none(),
            ends,
            unexpected,
            faults: witnesses.into_iter().map(fault).collect(),
            states: Some(states),
            stopped: cutoff.map(|cutoff| stop(text::count(states, "state"), cutoff)),
            ..Self::new(machine)
        }
    }

    /// Adds a finding for each link on which some run gives other values than these.
    pub fn expecting(mut self, expected: &[Option<Vec<u64>>]) -> Self {
        for (link, expected) in expected.iter().enumerate() {
            let Some(expected) = expected else { continue };
            if let Some(message) = self.mismatch(link, expected) {
                let finding = self.machine.link_finding(Kind::Mismatch, link, message);
                self.faults.push(Fault { finding, witness: None });
            } else if self.cycles && self.ends.is_empty() {
                self.stopped = Some("finding that no run ends, so --expect is not checked".into());
            }
        }
        self
    }

    /// A run that has ended must have given all of `expected`, and another the start of it.
    fn mismatch(&self, link: usize, expected: &[u64]) -> Option<String> {
        let mut whole = self.ends.iter().map(|end| end.received(link));
        let last = self.last.iter().map(|last| last.received(link));
        let mut so_far = last.chain(self.unexpected.get(&link).map(Vec::as_slice));
        let received =
            whole.find(|&all| all != expected).or(so_far.find(|part| !expected.starts_with(part)))?;
        let shown = &received[..received.len().min(expected.len() + 1)];
        let more = if shown.len() < received.len() { " and more" } else { "" };
        let name = &self.machine.network.links[link].name;
        Some(format!("`{name}` carries {}{more}, and not {}", listed(shown), listed(expected)))
    }

    fn values(&self, state: &State) -> Map<String, Value> {
        let variables = self.variables.iter().cloned();
        object(variables.map(|(name, variable, slots)| (name, variable, &state.values[slots])))
    }

    /// Each output port, with what has left by it.
    fn outputs<'s>(&'s self, state: &'s State) -> impl Iterator<Item = (&'s str, &'s [u64])> {
        let links =
            self.machine.network.links.iter().enumerate().filter(|(_, link)| link.port == Some(Port::Output));
        links.map(|(number, link)| (link.name.as_str(), state.received(number)))
    }

    fn received(&self, state: &State) -> Value {
        self.outputs(state).map(|(name, values)| (name, json!(values))).collect()
    }

    fn has(&self, kinds: &[Kind]) -> bool {
        self.faults.iter().any(|fault| kinds.contains(&fault.finding.kind))
    }

    pub fn judge(self, file: &str, sources: &Sources, trace: bool) -> Judgement {
        let (outcome, verdict) = match (&self.faults[..], &self.stopped) {
            ([], None) => (Outcome::Holds, "clean"),
            ([], Some(_)) => (Outcome::Inconclusive, "inconclusive"),
            _ => (Outcome::Fails, "violated"),
        };
        let findings: Vec<_> = self.faults.iter().map(|fault| fault.finding.clone()).collect();
        let received: IndexSet<_> =
            self.ends.iter().chain(&self.last).map(|state| self.received(state)).collect();
        let mut json = json!({
            "verdict": verdict,
            "outcomes": Vec::from_iter(self.ends.iter().map(|end| self.values(end)).collect::<IndexSet<_>>()),
            "aborts": self.aborts(),
            "diverges": self.has(&[Kind::Divergence]),
            "deadlocks": self.has(&[Kind::Deadlock]),
            "received": received.first().unwrap_or(&json!({})),
            "findings": findings,
            "file": file,
        });
        if let Some(states) = self.states {
            json["all_received"] = received.into_iter().collect();
            json["states"] = states.into();
        }
        if let Some(stopped) = &self.stopped {
            json["assumptions"] = json!([format!("stopped after {stopped}")]);
        }
        Judgement { file: file.into(), outcome, verdict, findings, json, text: self.text(sources, trace) }
    }

    fn aborts(&self) -> bool {
        self.has(&[Kind::Abort, Kind::Assertion, Kind::Exclusion])
    }

    /// What has left by the ports, or the variables where there are no ports.
    fn outcome(&self, state: &State) -> String {
        let outputs: Vec<_> =
            self.outputs(state).map(|(name, values)| format!("{name} = {}", listed(values))).collect();
        if outputs.is_empty() {
            assignments(&self.values(state))
        } else {
            outputs.join(if self.states.is_some() { "; " } else { "\n" })
        }
    }

    fn text(&self, sources: &Sources, trace: bool) -> String {
        let so_far = self.last.iter().filter(|last| self.outputs(last).next().is_some());
        let outcomes: IndexSet<_> = self.ends.iter().chain(so_far).map(|state| self.outcome(state)).collect();
        let mut out: String =
            outcomes.iter().filter(|line| !line.is_empty()).map(|line| format!("{line}\n")).collect();
        if let ([end], None, false) = (&self.ends[..], self.states, self.cycles) {
            let waiters = self.machine.standstill(end).waiters;
            let holders = waiters.iter().filter(|waiter| waiter.sending);
            holders.for_each(|holder| _ = writeln!(out, "left inside: {}", self.machine.wait(holder)));
        }
        for fault in &self.faults {
            out += &self.fault_text(fault, sources, trace);
        }
        if self.cycles {
            out += "the processes go round for ever\n";
        }
        if let Some(stopped) = &self.stopped {
            let verdict = if self.faults.is_empty() { "inconclusive: " } else { "" };
            _ = writeln!(out, "{verdict}stopped after {stopped}");
        } else if self.states.is_some() {
            let may = |may, verb| format!("{} {verb}", if may { "may" } else { "cannot" });
            let aborts = may(self.aborts(), "abort");
            let diverges = may(self.has(&[Kind::Divergence]), "diverge");
            _ = writeln!(out, "{}; {aborts}; {diverges}", text::count(outcomes.len(), "outcome"));
        }
        out
    }

    fn fault_text(&self, fault: &Fault, sources: &Sources, trace: bool) -> String {
        let Some(witness) = &fault.witness else {
            let last = self.last.as_ref().filter(|_| self.machine.network.is_bare());
            let values = last.map(|last| self.values(last)).filter(|values| !values.is_empty());
            let state = values.map_or(String::new(), |values| format!("  with: {}\n", assignments(&values)));
            return narrated(&fault.finding, &Map::new(), &[], sources, false) + &state;
        };
        let start = if self.machine.network.is_bare() { self.values(&witness.start) } else { Map::new() };
        let choices: Vec<_> =
            self.machine.replay(witness).0.into_iter().filter(|event| event.is_choice).collect();
        narrated(&fault.finding, &start, &choices, sources, trace)
    }
}
