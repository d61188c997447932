//! `synth`: any design as flat rules that prsim loads, and that start from `Reset` alone.

use std::fmt::{self, Display, Formatter};
use std::path::PathBuf;

use indexmap::IndexSet;
use serde::Serialize;

use super::mapping::{Family, MappingTarget, Technology};
use super::output::{self, Output};
use super::recheck::{self, Delivery, Recheck};
use super::report::{Report, Summary};
use super::{Context, DesignFile, mapping};
use crate::model::circuit::{Circuit, Role, Rule, print};
use crate::model::closing::{self, Setup};
use crate::model::source::{Diagnostics, Sources};
use crate::model::text;
use crate::synth::cmos::ArbiterForm;
use crate::synth::design::Design;
use crate::synth::netlist::{self, OpenDesign};

pub struct Options {
    pub file: DesignFile,
    pub setup: Setup,
    /// Where the rules go. Without a file they are handed back in the report.
    pub output: Option<PathBuf>,
    pub form: RulesForm,
    pub recheck: recheck::Options,
}

/// Which rules to write.
#[derive(Clone, Copy, Debug)]
pub struct RulesForm {
    /// Those of the environment too, so that they run by themselves.
    pub closed: bool,
    /// Only inverting gates, with stacks at most four high.
    pub cmos: bool,
    /// Only gates that are one look-up table each.
    pub tables: Option<Family>,
}

/// The report of `synth`. The counts leave out the environment.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SynthReport {
    /// The nodes that have rules.
    gates: usize,
    rules: usize,
    /// The literals in all the guards.
    literals: usize,
    #[serde(flatten)]
    delivery: Delivery,
    #[serde(skip)]
    name: String,
    /// The rules, if they passed their check and no file was named for them.
    #[serde(skip)]
    pub unwritten: Option<String>,
}

/// A design as flat rules, which it displays as.
pub struct Synthesized {
    circuit: Circuit,
    is_closed: bool,
    pub recheck: Recheck,
    pub notes: Vec<String>,
    sources: Sources,
}

pub fn synth(options: &Options, context: Context) -> Result<SynthReport, Diagnostics> {
    let RulesForm { closed, cmos, tables } = options.form;
    let target = MappingTarget { cmos, library: None, tables }.technology(&options.setup, context)?;
    let design = options.recheck.load(&options.file, &options.setup, &target, context)?;
    let rules = synthesize(design, options.setup.clone(), &target, closed, options.recheck, context)?;
    let mut written = Vec::new();
    let mut unwritten = None;
    match &options.output {
        _ if rules.recheck.fails => {}
        Some(path) => written = output::commit_all([Output::written(path, |out| write!(out, "{rules}"))?])?,
        None => unwritten = Some(rules.to_string()),
    }
    let Synthesized { circuit, recheck, notes, sources, .. } = rules;
    Ok(SynthReport {
        gates: circuit.nodes().filter(|&node| circuit.is_gate(node)).count(),
        rules: design_rules(&circuit).count(),
        literals: design_rules(&circuit).map(|rule| circuit.guard(rule).nodes().count()).sum(),
        delivery: Delivery::new(&options.file, recheck, notes, written, sources),
        name: circuit.facts().name.clone(),
        unwritten,
    })
}

/// Makes the rules and checks them. The design should have been loaded with the target's aim.
pub fn synthesize(
    design: Design,
    setup: Setup,
    target: &Technology,
    is_closed: bool,
    recheck: recheck::Options,
    context: Context,
) -> Result<Synthesized, Diagnostics> {
    let Design { circuit, sources, mut notes, .. } = design;
    let budget = || recheck.budget(context);
    let mut open = OpenDesign::new(circuit, setup)?;
    open.start_from_reset()?;
    if let Some(hardware) = &target.hardware {
        let fitted =
            mapping::to_target(&mut open, hardware, target.cmos, budget().as_ref(), &sources, context)?;
        open.circuit = fitted.circuit;
    } else if target.cmos {
        mapping::to_cmos(&mut open, ArbiterForm::Rules, budget().as_ref(), &sources, context)?;
    }
    let mut closed = open.closed()?;
    if is_closed {
        closed = netlist::start_environment_from_reset(&closed);
    }
    let recheck = recheck.check(&closed, &sources, budget().as_ref(), context);
    let circuit = if is_closed { closed } else { open.circuit };
    notes.extend(open.notes);
    notes.extend(omissions(&circuit, is_closed));
    Ok(Synthesized { circuit, is_closed, recheck, notes, sources })
}

fn design_rules(circuit: &Circuit) -> impl Iterator<Item = &Rule> {
    circuit.rules().iter().filter(|rule| circuit.is_gate(rule.firing.node()))
}

impl Synthesized {
    /// Whether a rule that is written reads `Reset`, or an alias names it.
    fn names_reset(&self) -> bool {
        let circuit = &self.circuit;
        let Some(reset) = circuit.find("Reset") else { return false };
        let is_written = |rule: &&Rule| self.is_closed || circuit.is_gate(rule.firing.node());
        let reads_reset = |rule| circuit.guard(rule).nodes().any(|read| read == reset);
        circuit.rules().iter().filter(is_written).any(reads_reset)
            || circuit.names().any(|(name, node)| node == reset && name != "Reset")
    }
}

impl Display for Synthesized {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        print::Rules { circuit: &self.circuit, environment: self.is_closed, extensions: false }.fmt(out)?;
        // A script sets `Reset` whether or not the design needs it, and prsim knows only the nodes that it met.
        if self.names_reset() { Ok(()) } else { writeln!(out, "= Reset Reset") }
    }
}

/// What the circuit says that the written rules do not.
fn omissions(circuit: &Circuit, closed: bool) -> Vec<String> {
    let facts = circuit.facts();
    let mut notes = Vec::new();
    if !facts.exclusions.is_empty() {
        let count = text::count(facts.exclusions.len(), "exclusion claim");
        notes.push(format!("prsim reads no `exclhi` or `excllo`, so the rules leave out {count}"));
    }
    if facts.finished.is_some() {
        notes.push("prsim reads no `ends`, so the rules leave out where the circuit ends".into());
    }
    if !facts.instants.is_empty() {
        notes.push("the rules rest on `instant`, which `qdi prsim` reads and ACT's prsim does not".into());
    }
    if !facts.claims.is_empty() {
        notes.push("the rules do not check the protocol of channels, or a program's claims".into());
    }
    let is_input = |node| !circuit.is_driven(node) || !closed && circuit.node(node).role == Role::Environment;
    let high_inputs = facts
        .init
        .iter()
        .filter(|start| start.level() && is_input(start.node()))
        .map(|start| circuit.name(start.node()))
        .filter(|name| closing::supply_level(name).is_none());
    let high_inputs = text::names(IndexSet::<_>::from_iter(high_inputs));
    if !high_inputs.is_empty() {
        notes.push(format!("these inputs must be set high during reset: {high_inputs}"));
    }
    if closed && !facts.settled_inputs.is_empty() {
        let names = text::names(facts.settled_inputs.iter().map(|&input| circuit.name(input)));
        notes.push(format!("no rule can wait for quiet, so these stay undriven: {names}"));
    }
    notes
}

impl Report for SynthReport {
    fn summary(&self) -> Summary<'_> {
        self.delivery.summary()
    }

    fn text(&self, color: bool) -> String {
        let gates = text::count(self.gates, "gate");
        let rules = text::count(self.rules, "rule");
        let literals = text::count(self.literals, "literal");
        format!("{}: {gates}, {rules}, {literals}\n{}", self.name, self.delivery.text(color))
    }
}
