//! `qdi synth`.

use std::path::PathBuf;

use serde_json::json;

use super::arguments::{DesignArgs, Format, FormatArgs, SetupArgs};
use super::output::Output;
use super::recheck::{Product, RecheckArgs};
use super::{Ending, console, mapping};
use crate::model::circuit::{Circuit, Role, print};
use crate::model::closing;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::cmos::Arbiters;
use crate::synth::netlist::{self, Subject};

/// Write any design as flat rules that prsim loads, and that start from `Reset` alone
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qdi synth gcd.qdi --cmos -o gcd.prs")]
pub struct Args {
    /// The design, in any of the languages
    file: PathBuf,
    /// The rules [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the environment too, so that the rules run by themselves
    #[arg(long)]
    closed: bool,
    /// Use only inverting gates, with stacks at most four high
    #[arg(long)]
    cmos: bool,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    recheck: RecheckArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

pub fn run(args: Args) -> Ending {
    if args.output.is_none() && args.format.format != Format::Text {
        let error =
            Diagnostic::error(Code::Usage, "the report and the rules cannot both go to standard output");
        return Err(error.hint("name a file for the rules with `-o`").into());
    }
    let design = args.recheck.load(&args.file, &args.design, &args.setup, args.cmos)?;
    let sources = &design.sources;
    let budget = args.recheck.budget();
    let mut subject = Subject::new(design.circuit, args.setup.setup())?;
    subject.stand_alone()?;
    if args.cmos {
        let max_size = args.design.options().limits;
        mapping::convert(&mut subject, Arbiters::Rules, max_size, budget.as_ref(), sources)?;
    }
    let mut closed = subject.closed()?;
    if args.closed {
        closed = netlist::stand_alone_closed(&closed);
    }
    let recheck = args.recheck.check(&closed, sources, budget.as_ref());
    let circuit = if args.closed { &closed } else { &subject.circuit };
    if !recheck.fails {
        let rules = print::Rules { circuit, environment: args.closed, extensions: false };
        // A script sets `Reset` whether or not the design needs it, and prsim knows only the nodes that it met.
        let reset = if names_reset(circuit, args.closed) { "" } else { "= Reset Reset\n" };
        match &args.output {
            Some(path) => Output::written(path, |out| write!(out, "{rules}{reset}"))?.commit()?,
            None => console::print(&format!("{rules}{reset}"))?,
        }
    }
    let notes = [design.notes, subject.notes.clone(), omissions(circuit, args.closed)].concat();
    let written =
        args.output.iter().filter(|_| !recheck.fails).map(|path| path.display().to_string()).collect();
    let judgement =
        recheck.judgement(Product { file: &args.file, size: size(circuit), notes, written }, sources);
    if args.output.is_some() {
        return args.format.print(&[judgement]);
    }
    console::note(judgement.text.trim_end());
    Ok(judgement.outcome)
}

/// Whether a rule that is written reads `Reset`, or an alias names it.
fn names_reset(circuit: &Circuit, closed: bool) -> bool {
    let Some(reset) = circuit.find("Reset") else { return false };
    let mut rules = circuit.rules().iter().filter(|rule| closed || circuit.is_gate(rule.firing.node()));
    rules.any(|rule| circuit.guard(rule).nodes().any(|read| read == reset))
        || circuit.names().any(|(name, node)| node == reset && name != "Reset")
}

/// The size of the design, without its environment.
fn size(circuit: &Circuit) -> (String, serde_json::Value) {
    let rules = || circuit.rules().iter().filter(|rule| circuit.is_gate(rule.firing.node()));
    let gates = circuit.nodes().filter(|&node| circuit.is_gate(node)).count();
    let literals: usize = rules().map(|rule| circuit.guard(rule).nodes().count()).sum();
    let counts = [(gates, "gate"), (rules().count(), "rule"), (literals, "literal")];
    let counts = counts.map(|(count, noun)| text::count(count, noun)).join(", ");
    let line = format!("{}: {counts}\n", circuit.facts().name);
    (line, json!({ "gates": gates, "rules": rules().count(), "literals": literals }))
}

/// What the circuit says that the written rules do not.
fn omissions(circuit: &Circuit, closed: bool) -> Vec<String> {
    let facts = circuit.facts();
    let mut notes = Vec::new();
    if !facts.exclusions.is_empty() {
        let count = text::count(facts.exclusions.len(), "exclusion claim");
        notes.push(format!("prsim reads no `exclhi` or `excllo`, so the rules leave out {count}"));
    }
    if !facts.claims.is_empty() {
        notes.push("the rules do not check the protocol of ports, or a program's claims".into());
    }
    let is_input = |node| !circuit.is_driven(node) || !closed && circuit.node(node).role == Role::Environment;
    let high =
        facts.init.iter().filter(|start| start.level() && is_input(start.node())).map(|start| start.node());
    let high = high.map(|node| circuit.name(node)).filter(|name| closing::supply_level(name).is_none());
    let high = text::names(high);
    if !high.is_empty() {
        notes.push(format!("these inputs must be set high during reset: {high}"));
    }
    if closed && !facts.settled_inputs.is_empty() {
        let names = text::names(facts.settled_inputs.iter().map(|&input| circuit.name(input)));
        notes.push(format!("no rule can wait for quiet, so these stay undriven: {names}"));
    }
    notes
}
