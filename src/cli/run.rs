//! `qdi run`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;

use super::arguments::{self, DesignArgs, FormatArgs, SetupArgs, seconds};
use super::mapping::{self, Mapped, MappingArgs};
use super::output::{self, Output};
use super::proof::{self, AllowArgs, SearchArgs};
use super::sim::{self, StimulusArgs};
use super::{Ending, console};
use crate::engines::check::{Report, Verdict};
use crate::flow::report::{self, Judgement, Outcome};
use crate::model::circuit::Circuit;
use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Diagnostics, Source};
use crate::model::text;
use crate::synth::export::verilog::Verilog;

/// The whole flow: check, map, check the netlist, simulate it, and write Verilog and a waveform
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi run buffer.prs
  qdi run gcd.qdi --send A=48 --send B=36 -o out")]
pub struct Args {
    /// A .prs, .qdi or .g file, or - for standard input
    file: PathBuf,
    /// The folder for NAME.v and NAME.vcd
    #[arg(short, long, value_name = "DIR", default_value = "qdi-out")]
    output: PathBuf,
    /// The budget for each of the two proofs
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    allow: AllowArgs,
}

/// What the steps have given.
struct Flow {
    /// The source, closed.
    source: Circuit,
    mapped: Mapped,
    of_source: Report,
    /// Nothing if the source is faulty already.
    of_netlist: Option<Report>,
    simulation: Judgement,
    written: Vec<String>,
}

pub fn run(args: Args) -> Ending {
    let source = Source::read(&args.file, crate::cli::limits())?;
    let stem = source.stem().to_owned();
    let budget = args.search.budget(args.timeout);
    let design = mapping::load(source, &args.design, args.mapping.cmos, budget)?;
    let mut setup = args.setup.setup();
    let stimulus = args.stimulus.options();
    args.stimulus.open_channels(&design.circuit, &mut setup);
    sim::check_channel_names(&design.circuit, &stimulus)?;
    let closed = arguments::close(design.circuit.clone(), &setup, &design.sources)?;
    let of_source = args.check(&closed);
    proof::warn(design.sources.name(), &of_source);

    let is_sound = args.allow.outcome(&of_source) != Outcome::Fails;
    let max_size = args.design.options().limits;
    let budget = is_sound.then(|| args.search.budget(args.timeout));
    let mapped = args.mapping.map(design, max_size, setup.clone(), budget.as_ref())?;
    let of_netlist = is_sound.then(|| args.check(&mapped.closed));

    let folder = output::Folder::create(&args.output)?;
    let path = |ending: &str| args.output.join(format!("{stem}{ending}"));
    let verilog = Output::written(&path(".v"), |out| write!(out, "{}", Verilog::new(&mapped.hierarchy())))?;
    let mut outputs = vec![verilog];
    let (simulation, waveform) = sim::judge(&mapped.closed, &mapped.sources, &stimulus, Some(&path(".vcd")))?;
    outputs.extend(waveform);
    let mut flow = Flow { source: closed, mapped, of_source, of_netlist, simulation, written: Vec::new() };
    outputs.extend(flow.counterexample(&path("-finding.vcd"))?);
    flow.written = outputs.iter().map(|output| output.path().display().to_string()).collect();
    outputs.into_iter().try_for_each(Output::commit)?;
    drop(folder);

    let mut judgement = flow.judgement(&args.allow);
    (judgement.json["setup"], judgement.json["top"]) = (json!(setup), json!(args.design.top));
    args.format.print(&[judgement])
}

impl Args {
    fn check(&self, circuit: &Circuit) -> Report {
        self.search.check(circuit, self.allow.allow_deadlock, &self.search.budget(self.timeout))
    }
}

impl Flow {
    /// The report that has the most to say, with its circuit.
    fn worst(&self) -> (&Report, &Circuit) {
        let rank = |report: &Report| {
            (report.verdict == Verdict::Violated, !report.is_only_deadlocked(), !report.otherwise_proved)
        };
        match &self.of_netlist {
            Some(report) if rank(report) > rank(&self.of_source) => (report, &self.mapped.closed),
            _ => (&self.of_source, &self.source),
        }
    }

    fn counterexample(&self, path: &Path) -> Result<Vec<Output>, Diagnostics> {
        let (report, circuit) = self.worst();
        let draw = |finding| sim::write_counterexample(circuit, finding, path);
        report.findings.first().map_or(Ok(Vec::new()), draw)
    }

    fn judgement(&self, allow: &AllowArgs) -> Judgement {
        let file = self.mapped.sources.name();
        let (worst, _) = self.worst();
        let simulated = match &self.simulation.findings[..] {
            [only] if allow.allow_deadlock && only.kind == Kind::Deadlock => Outcome::Holds,
            _ => self.simulation.outcome,
        };
        let reports = [Some(&self.of_source), self.of_netlist.as_ref()].into_iter().flatten();
        let outcome = reports.map(|report| allow.outcome(report)).fold(simulated, Outcome::max);
        let mut findings = worst.findings.clone();
        let is_new = |met: &&Finding| {
            !worst.findings.iter().any(|known| (known.kind, &known.node) == (met.kind, &met.node))
        };
        findings.extend(self.simulation.findings.iter().filter(is_new).cloned());
        let verdict = if findings.is_empty() { worst.verdict } else { Verdict::Violated }.name();
        let json = json!({
            "verdict": verdict,
            "findings": findings,
            "assumptions": worst.assumptions,
            "states": self.of_source.states,
            "received": self.simulation.json["received"],
            "file": file,
            "check": self.of_source,
            "netlist": { "cells": self.mapped.netlist.size().cells, "check": self.of_netlist },
            "sim": self.simulation.json,
            "written": self.written,
        });
        let text = report::text::findings(&findings, &self.mapped.sources, console::color())
            + &self.summary(verdict);
        Judgement { file: file.into(), outcome, verdict, findings, json, text }
    }

    fn summary(&self, verdict: &str) -> String {
        let source = &self.source;
        let file = self.mapped.sources.name();
        let rules = source.rules().iter().filter(|rule| source.is_gate(rule.firing.node())).count();
        let gates = source.nodes().filter(|&node| source.is_gate(node)).count();
        let simulation = &self.simulation;
        let transitions = text::count(simulation.json["transitions"].as_u64().unwrap_or(0), "transition");
        let mut out = String::new();
        let mut line = |step: &str, what: String| {
            _ = writeln!(out, "{step:<9} {}", what.replace('\n', &format!("\n{:10}", "")))
        };
        line("rules", format!("{} for {}", text::grouped(rules as u64), text::count(gates, "node")));
        for note in &self.mapped.notes {
            line("", note.clone());
        }
        line("check", proof::headline(&self.of_source));
        for ground in proof::grounds(self.worst().0).lines() {
            line("", ground.trim_start().into());
        }
        line("map", self.mapped.netlist.size().to_string());
        if let Some(report) = &self.of_netlist {
            line("recheck", proof::headline(report));
        }
        line("simulate", format!("{} ({transitions})", simulation.verdict));
        for (channel, values) in simulation.json["received"].as_object().into_iter().flatten() {
            line("", format!("{channel} = {}", shown(values.as_array().map_or(&[], Vec::as_slice))));
        }
        line("wrote", self.written.join(", "));
        out + &format!("{file}: {verdict}\n")
    }
}

/// A channel's first values.
fn shown(values: &[serde_json::Value]) -> String {
    const MOST: usize = 16;
    let mut words: Vec<_> =
        values.iter().take(MOST).map(|value| value.to_string().replace('"', "")).collect();
    match values.len() {
        0 => words.push("nothing".into()),
        1..=MOST => {}
        all => words.push(format!("... ({} in all)", text::grouped(all as u64))),
    }
    words.join(", ")
}
