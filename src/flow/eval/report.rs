//! The report of `eval`.

use std::fmt::Write;

use indexmap::IndexSet;
use serde::Serialize;

use super::log::Log;
use super::results::{Fault, Results, listed};
use crate::flow::programs::{FailingRun, LaidOut, VariableValues, as_object};
use crate::flow::report::wording::RunVerdict;
use crate::flow::report::{Report, Summary};
use crate::lang::program::eval::{EvalState, LogLine};
use crate::lang::program::{Link, PortDirection};
use crate::model::channel_values::Number;
use crate::model::semantics::{Extent, Finding, Kind, Verdict};
use crate::model::source::Sources;
use crate::model::text;

/// The report of `eval`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct EvalReport {
    #[serde(rename = "verdict")]
    word: RunVerdict,
    /// The different values that runs have ended with.
    outcomes: Vec<VariableValues>,
    /// A run aborts, fails an assertion, or has two guards true that must exclude each other.
    aborts: bool,
    /// A run never ends.
    diverges: bool,
    /// A run stops before its end.
    deadlocks: bool,
    /// What left by the ports in the first run.
    received: Streams,
    /// What `log` has written, in order. With `--all`, in the first run that goes wrong.
    log: Vec<LogLine>,
    findings: Vec<Finding>,
    /// The file, as it was named.
    file: String,
    /// With `--all`: what left by the ports, for each run that differs in that.
    #[serde(skip_serializing_if = "Option::is_none")]
    all_received: Option<Vec<Streams>>,
    /// With `--all`: the states that were searched.
    #[serde(skip_serializing_if = "Option::is_none")]
    states: Option<usize>,
    /// Why the runs were stopped early, and the parties that are excused as they wait for one that has ended.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    assumptions: Vec<String>,
    #[serde(skip)]
    verdict: Verdict,
    #[serde(skip)]
    details: EvalDetails,
}

/// The values that left by each output port, by its name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Streams(
    #[serde(serialize_with = "as_object")]
    #[cfg_attr(test, schemars(with = "indexmap::IndexMap<String, Vec<Number>>"))]
    Vec<(String, LaidOut<Vec<Number>>)>,
);

/// What the text needs beyond the keys.
#[derive(Debug)]
struct EvalDetails {
    /// For each different outcome, what has left by the ports, or the variables where there are no ports.
    outcomes: IndexSet<String>,
    log_omission: Option<String>,
    /// The sends that a single run has ended in the middle of.
    left_inside: Vec<String>,
    failures: Vec<FailingRun>,
    /// The processes go round for ever, as they may.
    cycles: bool,
    excuses: Vec<String>,
    /// Why the runs were stopped early.
    stopped: Option<String>,
    sources: Sources,
}

impl EvalReport {
    pub(super) fn new(results: &Results, log: Log, sources: Sources, shows_steps: bool) -> Self {
        let findings: Vec<_> = results.faults.iter().map(|fault| fault.finding.clone()).collect();
        let has = |kind| findings.iter().any(|finding| finding.kind == kind);
        let verdict = Verdict::of(&findings, Extent::whole_if(results.stopped.is_none()));
        let outcomes: IndexSet<_> = results.ends.iter().map(|end| results.values(end)).collect();
        let received: IndexSet<_> =
            results.ends.iter().chain(&results.last).map(|state| results.streams(state)).collect();
        let stopped = results.stopped.as_ref().map(|stopped| format!("stopped after {stopped}"));
        let log_omission = log.omission();
        Self {
            log: log.lines,
            word: verdict.into(),
            outcomes: outcomes.into_iter().collect(),
            aborts: has(Kind::Abort) || has(Kind::Assertion) || has(Kind::Exclusion),
            diverges: has(Kind::Divergence),
            deadlocks: has(Kind::Deadlock),
            received: received.first().cloned().unwrap_or_default(),
            findings,
            file: sources.name().into(),
            all_received: results.states.map(|_| received.into_iter().collect()),
            states: results.states,
            assumptions: stopped.iter().chain(&results.excuses).chain(&log_omission).cloned().collect(),
            verdict,
            details: EvalDetails {
                outcomes: results.outcome_lines(),
                log_omission,
                left_inside: results.left_inside(),
                failures: results
                    .faults
                    .iter()
                    .map(|fault| results.failing_run(fault, shows_steps))
                    .collect(),
                cycles: results.cycles,
                excuses: results.excuses.clone(),
                stopped,
                sources,
            },
        }
    }
}

impl Results<'_> {
    fn values(&self, state: &EvalState) -> VariableValues {
        let variables = self.variables.iter().cloned();
        VariableValues::new(variables.map(|(name, variable, slots)| (name, variable, &state.values[slots])))
    }

    fn streams(&self, state: &EvalState) -> Streams {
        let links = self.evaluator.network.links.iter().enumerate();
        let outputs = links.filter(|(_, link)| link.port == Some(PortDirection::Output));
        let stream = |(number, link): (usize, &Link)| {
            let values = state.received(number).iter().cloned().map(Number).collect();
            (link.name.clone(), LaidOut { values, layout: link.layout.clone() })
        };
        Streams(outputs.map(stream).collect())
    }

    /// A run that has not ended shows what has left by its ports so far, but not its variables.
    fn outcome_lines(&self) -> IndexSet<String> {
        let separator = if self.states.is_some() { "; " } else { "\n" };
        let line = |state| {
            let Streams(streams) = self.streams(state);
            if streams.is_empty() {
                return self.values(state).to_string();
            }
            let port = |(name, stream): &(String, LaidOut<Vec<Number>>)| {
                format!("{name} = {}", listed(&stream.layout, stream.values.iter().map(|it| &it.0)))
            };
            let ports: Vec<_> = streams.iter().map(port).collect();
            ports.join(separator)
        };
        let so_far = self.last.iter().filter(|last| !self.streams(last).0.is_empty());
        self.ends.iter().chain(so_far).map(line).collect()
    }

    fn left_inside(&self) -> Vec<String> {
        let ([end], None, false) = (&self.ends[..], self.states, self.cycles) else { return Vec::new() };
        let waiters = self.evaluator.standstill(end).waiters;
        waiters.iter().filter(|waiter| waiter.sending).map(|sender| self.evaluator.wait(sender)).collect()
    }

    fn failing_run(&self, fault: &Fault, shows_steps: bool) -> FailingRun {
        // The variables of a network are too many to show, and its ports tell the story.
        let shown = |state| {
            if self.evaluator.network.is_bare() { self.values(state) } else { VariableValues::default() }
        };
        let bare = FailingRun::bare(fault.finding.clone());
        let Some(witness) = &fault.witness else {
            return FailingRun { end: self.last.as_ref().map(shown).unwrap_or_default(), ..bare };
        };
        let mut choices = self.evaluator.replay(witness).0;
        choices.retain(|event| event.is_choice);
        FailingRun { start: shown(&witness.start), choices, shows_steps, ..bare }
    }
}

impl Report for EvalReport {
    fn summary(&self) -> Summary<'_> {
        Summary {
            word: self.word.into(),
            assumptions: &self.assumptions,
            ..Summary::new(&self.file, self.verdict, &self.findings)
        }
    }

    fn text(&self, color: bool) -> String {
        let EvalDetails { outcomes, log_omission, left_inside, failures, cycles, excuses, stopped, sources } =
            &self.details;
        let mut out = Log::text(&self.log);
        out.extend(log_omission.iter().map(|omission| format!("{omission}\n")));
        out.extend(outcomes.iter().filter(|line| !line.is_empty()).map(|line| format!("{line}\n")));
        out.extend(left_inside.iter().map(|send| format!("left inside: {send}\n")));
        out.extend(excuses.iter().map(|excuse| format!("{excuse}\n")));
        out.extend(failures.iter().map(|failure| failure.text(sources, color)));
        if *cycles {
            out += "the processes go round for ever\n";
        }
        if let Some(stopped) = stopped {
            let verdict = if failures.is_empty() { "inconclusive: " } else { "" };
            _ = writeln!(out, "{verdict}{stopped}");
        } else if self.states.is_some() {
            let may = |is_possible| if is_possible { "may" } else { "cannot" };
            let outcomes = text::count(outcomes.len(), "outcome");
            _ = writeln!(out, "{outcomes}; {} abort; {} diverge", may(self.aborts), may(self.diverges));
        }
        out
    }
}
