//! The report of `run`.

use std::fmt::Write;

use indexmap::IndexMap;
use serde::Serialize;

use super::values::ValuesStep;
use super::{Options, Steps};
use crate::engines::check;
use crate::flow::report::{self, Outcome, Report, Summary};
use crate::flow::search::{self, Allowances};
use crate::flow::sim::SimReport;
use crate::model::channel_values::Number;
use crate::model::closing::Setup;
use crate::model::semantics::{Finding, Properties, Status, Verdict};
use crate::model::source::Sources;
use crate::model::text;
use crate::synth::netlist::NetlistSize;

/// How many of a channel's values a reader is shown.
const MAX_VALUES: usize = 16;

/// The report of `run`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct RunReport {
    verdict: Verdict,
    /// For each property, the worst status that any step gave it.
    properties: Properties,
    /// The faults of the worse check, and any others that the simulation met.
    findings: Vec<Finding>,
    /// What the worse check rests on, and what it leaves open.
    assumptions: Vec<String>,
    /// The states that the check of the rules passed through.
    states: u64,
    /// The values that left by each port in the simulation.
    received: IndexMap<String, Vec<Number>>,
    /// The file, as it was named.
    file: String,
    /// The check of the rules.
    check: check::Report,
    netlist: NetlistStep,
    /// The comparison of the netlist with the program; absent if nothing was compiled.
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<ValuesStep>,
    /// The simulation of the netlist.
    sim: SimReport,
    /// The files that were written.
    written: Vec<String>,
    setup: Setup,
    /// The top cell, if one was named.
    top: Option<String>,
    #[serde(skip)]
    outcome: Outcome,
    #[serde(skip)]
    details: RunDetails,
}

/// The netlist of `run`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct NetlistStep {
    #[serde(flatten)]
    size: NetlistSize,
    /// Its check; none if the rules are faulty already.
    check: Option<check::Report>,
}

/// What the text needs beyond the keys.
#[derive(Debug)]
struct RunDetails {
    rules: usize,
    nodes: usize,
    /// What synthesis and mapping did.
    notes: Vec<String>,
    /// The lines under the worse check.
    grounds: String,
    sources: Sources,
}

impl RunReport {
    pub(super) fn new(steps: Steps, options: &Options, written: Vec<String>) -> Self {
        let (worst, _) = steps.worst_check();
        let mut findings = worst.findings.clone();
        for met in &steps.simulation.totals.findings {
            if !worst.findings.iter().any(|known| known.kind == met.kind && known.node == met.node) {
                findings.push(met.clone());
            }
        }
        let of_netlist = steps.of_netlist.as_ref().unwrap_or(&steps.of_source);
        let mut properties = steps.of_source.properties.worst(of_netlist.properties).broken_by(&findings);
        let mut shown = worst.clone();
        // Only the netlist is compared with the program.
        if of_netlist.properties.values == Status::Proved && properties.values == Status::Unchecked {
            properties.values = Status::Proved;
            shown.properties.values = Status::Proved;
            let caveats = of_netlist.assumptions.iter().filter(|it| !worst.assumptions.contains(it));
            shown.assumptions.extend(caveats.cloned());
        }
        let source = &steps.source;
        let grounds = search::grounds(&shown);
        Self {
            verdict: Verdict::of_properties(properties),
            properties,
            findings,
            assumptions: shown.assumptions,
            states: steps.of_source.states,
            received: steps.simulation.totals.first.received.clone(),
            file: steps.mapped.sources.name().into(),
            outcome: outcome(&steps, options.allowances),
            details: RunDetails {
                rules: source.rules().iter().filter(|rule| source.is_gate(rule.firing.node())).count(),
                nodes: source.nodes().filter(|&node| source.is_gate(node)).count(),
                notes: steps.mapped.notes,
                grounds,
                sources: steps.mapped.sources,
            },
            check: steps.of_source,
            netlist: NetlistStep { size: steps.mapped.netlist.size(), check: steps.of_netlist },
            values: steps.values,
            sim: steps.simulation,
            written,
            setup: steps.setup,
            top: options.file.top.clone(),
        }
    }
}

/// The worst outcome of any step.
fn outcome(steps: &Steps, allowances: Allowances) -> Outcome {
    let simulated = steps.simulation.summary().outcome;
    let checks = std::iter::once(&steps.of_source).chain(&steps.of_netlist);
    checks.map(|report| allowances.outcome(report)).fold(simulated, Outcome::max)
}

impl Report for RunReport {
    fn summary(&self) -> Summary<'_> {
        Summary {
            outcome: self.outcome,
            assumptions: &self.assumptions,
            ..Summary::new(&self.file, self.verdict, &self.findings)
        }
    }

    fn text(&self, color: bool) -> String {
        let RunDetails { rules, nodes, notes, grounds, sources } = &self.details;
        let mut out = report::text::findings(&self.findings, sources, color);
        let mut line = |step: &str, what: &str| {
            _ = writeln!(out, "{step:<9} {}", what.replace('\n', &format!("\n{:10}", "")));
        };
        line("rules", &format!("{} for {}", text::grouped(*rules as u64), text::count(*nodes, "node")));
        for note in notes {
            line("", note);
        }
        line("check", &search::headline(&self.check));
        for ground in grounds.lines() {
            line("", ground.trim_start());
        }
        line("map", &self.netlist.size.to_string());
        if let Some(report) = &self.netlist.check {
            line("recheck", &search::headline(report));
        }
        if let Some(values) = &self.values {
            line("values", &values.text());
        }
        let transitions = text::count(self.sim.totals.transitions, "transition");
        line("simulate", &format!("{} ({transitions})", self.sim.summary().word));
        for (channel, values) in &self.received {
            line(
                "",
                &format!("{channel} = {}", first_values(values, |value| self.sim.shown(channel, value))),
            );
        }
        line("wrote", &self.written.join(", "));
        out + &format!("{}: {}\n", self.file, self.verdict.name())
    }
}

fn first_values(values: &[Number], show: impl Fn(&Number) -> String) -> String {
    let mut words: Vec<_> = values.iter().take(MAX_VALUES).map(show).collect();
    match values.len() {
        0 => words.push("nothing".into()),
        1..=MAX_VALUES => {}
        all => words.push(format!("... ({} in all)", text::grouped(all as u64))),
    }
    words.join(", ")
}
