//! A check's answer, in the user's terms.

use serde::Serialize;

use super::discovery::Discovery;
use super::explicit::sample::Coverage;
use super::{Engine, idle};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal, NodeId, Role};
use crate::model::semantics::{Finding, Kind, Verdict, Violation};
use crate::model::text;

/// What a check has found.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub verdict: Verdict,
    /// The faults; empty unless the verdict is `Violated`.
    pub findings: Vec<Finding>,
    /// What the verdict rests on, and what it leaves open.
    pub assumptions: Vec<String>,
    /// The states that the search passed through; for the symbolic engine, sets of them.
    pub states: u64,
    /// The engine whose answer this is.
    pub engine: Engine,
    /// The nodes taken as resets, such as `Reset=1`.
    pub resets: Vec<String>,
    /// Things that are no faults but may be slips, such as nodes that never fire.
    pub warnings: Vec<String>,
    /// Whether all but the findings is proved.
    #[serde(skip)]
    pub(crate) otherwise_proved: bool,
    /// Whether the search accounted for every state.
    #[serde(skip)]
    pub(crate) exhaustive: bool,
    /// The firings of the first finding.
    #[serde(skip)]
    pub(crate) trace: Vec<Literal>,
}

impl Report {
    /// A report that claims nothing yet.
    pub(crate) fn new(circuit: &Circuit, engine: Engine) -> Self {
        let facts = circuit.facts();
        let reset = |reset: &Literal| format!("{}={}", circuit.name(reset.node()), u8::from(reset.level()));
        Self {
            verdict: Verdict::Inconclusive,
            findings: Vec::new(),
            assumptions: facts.assumptions.iter().map(|a| a.text.clone()).chain(waivers(circuit)).collect(),
            states: 0,
            engine,
            resets: facts.resets.iter().map(reset).collect(),
            warnings: Vec::new(),
            otherwise_proved: false,
            exhaustive: false,
            trace: Vec::new(),
        }
    }

    pub(super) fn violated(mut self, circuit: &Circuit, violation: &Violation, trace: Vec<Literal>) -> Self {
        self.verdict = Verdict::Violated;
        self.findings.push(Finding::new(circuit, violation, &trace));
        self.otherwise_proved &= self.is_only_deadlocked();
        self.trace = trace;
        self
    }

    pub(super) fn unconfirmed(mut self) -> Self {
        self.assumptions.push("an engine found a fault that does not replay; this is a bug in qdi".into());
        Self { verdict: Verdict::Inconclusive, otherwise_proved: false, exhaustive: false, ..self }
    }

    /// What the search took, such as `28 states`.
    pub(crate) fn effort(&self) -> String {
        text::count(self.states, if self.engine == Engine::Symbolic { "symbolic state" } else { "state" })
    }

    /// Whether there is no fault under the assumptions, stated or not.
    pub(crate) fn is_clean(&self) -> bool {
        self.exhaustive && self.findings.is_empty()
    }

    pub(crate) fn is_only_deadlocked(&self) -> bool {
        !self.findings.is_empty() && self.findings.iter().all(|finding| finding.kind == Kind::Deadlock)
    }

    /// Takes in a search that accounted for every state.
    pub(super) fn complete(&mut self, circuit: &Circuit, discovery: &Discovery) {
        let facts = circuit.facts();
        self.otherwise_proved =
            facts.assumptions.iter().all(|assumption| assumption.stated) && !discovery.never_quiet;
        self.exhaustive = true;
        if self.otherwise_proved {
            self.verdict = Verdict::Proved;
        }
        if discovery.never_quiet {
            let inputs = text::names(facts.settled_inputs.iter().map(|&input| circuit.name(input)));
            self.assumptions.push(format!(
                "the circuit can run on without ever being quiet, and then {inputs} cannot move"
            ));
        }
        self.assumptions.extend(discovery.undecided.map(str::to_owned));
        if discovery.fault.is_none() {
            self.warnings = idle::warnings(circuit, discovery);
        }
    }

    /// Notes the `nodes` that start elsewhere than a real reset would leave them.
    pub(super) fn note_overridden(&mut self, circuit: &Circuit, nodes: &[NodeId]) {
        if !nodes.is_empty() {
            let names = text::names(nodes.iter().map(|&node| circuit.name(node)));
            self.assumptions.push(format!("start values override reset, which pulls {names} the other way"));
        }
    }

    /// Takes in a symbolic search whose proof might be an empty one.
    pub(super) fn declined(&mut self) {
        let text = "the symbolic engine cannot show that the settled inputs get to move (see `--engine`)";
        self.assumptions.push(text.into());
    }

    /// Takes in a search that ended early, and what was sampled instead.
    pub(super) fn incomplete(&mut self, budget: &Budget, coverage: Coverage) {
        let why = match () {
            () if budget.interrupted() => "the search was interrupted",
            () if budget.spent() => "the budget ran out",
            () => "the search ran out of memory (see `--memory`)",
        };
        let mut text = format!("{why} after {}", text::count(self.states, "state"));
        if coverage.samples > 0 {
            let samples = text::count(coverage.samples, "sample");
            let choices = text::count(coverage.choices, "free choice");
            text += &format!("; all delays were covered for {samples} of the data, with {choices} in all");
        }
        if coverage.partial > 0 {
            text += &format!("; {} covered in part", text::count(coverage.partial, "sampled run"));
        }
        self.assumptions.push(text);
    }
}

/// What the rules say that the proof honours without checking, or ignores.
fn waivers(circuit: &Circuit) -> impl Iterator<Item = String> {
    let mut hazards = circuit
        .nodes()
        .filter(|&node| circuit.node(node).hazard && circuit.node(node).role == Role::Design)
        .peekable();
    let timed = circuit.rules().iter().filter(|rule| circuit.node(rule.firing.node()).role == Role::Design);
    [
        hazards
            .peek()
            .is_some()
            .then(|| format!("these may be disabled: {}", text::names(hazards.map(|n| circuit.name(n))))),
        (!circuit.facts().timing_forks.is_empty())
            .then(|| "`timing` forks are neither checked nor relied on".into()),
        timed
            .into_iter()
            .any(|rule| rule.after().is_some())
            .then(|| "`after` delays are not relied on".into()),
    ]
    .into_iter()
    .flatten()
}
