//! The proof that a circuit computes a program, as a step of `check --spec` and of `run`.

use std::sync::Arc;

use super::{Context, search};
use crate::engines::check::{self, Report};
use crate::lang::program::Network;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::phase::Phase;
use crate::model::semantics::{Status, Verdict};
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources};
use crate::model::text;
use crate::synth::design::{self, Language, Processes};
use crate::synth::values::{self, Values};

/// Processes that use only channels, as the specification of a circuit.
pub struct Program {
    network: Network,
    sources: Sources,
    /// Its top cell has an `env`, which is left out.
    pub has_env: bool,
}

impl Program {
    /// The program that `--spec` names, unless it is a graph or an expansion. Without a cell of its own, it takes that of
    /// the circuit if it has one of that name, and else its last.
    pub fn specified(
        source: &Arc<Source>,
        own_top: Option<&str>,
        top: Option<&str>,
        context: Context,
    ) -> Result<Option<Self>, Diagnostics> {
        if Language::of_source(source) != Language::Cells {
            return Ok(None);
        }
        let read = |top| design::network(source.clone(), &context.design_options(top));
        let lacks_cell = |errors: &Diagnostics| errors.0.iter().all(|error| error.code == Code::UnknownName);
        let mut processes = match read(own_top.or(top)) {
            Err(errors) if own_top.is_none() && top.is_some() && lacks_cell(&errors) => match read(None) {
                Ok(last) if Self::has_data(&last) => last,
                _ => return Err(errors),
            },
            read => read?,
        };
        if !Self::has_data(&processes) {
            return Ok(None);
        }
        context.warn(processes.warnings.drain(..));
        Ok(Some(Self::new(processes)?))
    }

    /// Whether any of the processes is one for the compiler.
    pub fn has_data(processes: &Processes) -> bool {
        let network = &processes.network;
        !network.is_bare() && network.processes.iter().any(|it| !it.environment && !it.program.is_expansion())
    }

    /// It fails for processes that are not all of their design, or that do more than pass values.
    pub fn new(processes: Processes) -> Result<Self, Diagnostic> {
        let Processes { mut network, sources, unrunnable, .. } = processes;
        const HINT: &str = "a program that specifies values is made of processes that use only channels";
        if let Some(error) = unrunnable {
            return Err(Diagnostic { code: Code::Spec, ..error }.hint(HINT));
        }
        let has_env = network.processes.iter().any(|process| process.environment);
        network.processes.retain(|process| !process.environment);
        for program in network.processes.iter().map(|process| &process.program) {
            if let Some(wire) = program.wires.first() {
                let error =
                    Diagnostic::error(Code::Spec, format!("the program uses the wire `{}`", wire.name));
                return Err(error.at(&program.source, wire.span).hint(HINT));
            }
        }
        if network.links.iter().all(|link| link.port.is_none()) {
            let error =
                Diagnostic::error(Code::Spec, format!("the program in {} has no ports", sources.name()));
            return Err(error.hint("values are compared on the channels of the top cell"));
        }
        Ok(Self { network, sources, has_env })
    }

    /// `setup`, with a source or a sink on each of the program's ports.
    pub fn playing(&self, circuit: &Circuit, setup: &Setup) -> Setup {
        values::with_ports_played(circuit, &self.network, setup)
    }

    /// A circuit's files, and after them those of the program.
    pub fn beside(&self, mut sources: Sources) -> Sources {
        sources.0.extend(self.sources.0.iter().cloned());
        sources
    }

    /// Checks a closed circuit, and then its values.
    pub fn check(
        &self,
        closed: &Circuit,
        options: &check::Options,
        budget: &Budget,
        context: Context,
    ) -> Result<Report, Diagnostic> {
        values::check_ports(closed, &self.network)?;
        let mut report = search::logged(closed, options, budget);
        let values = self.compare(closed, &report, options.past_deadlock, budget, context);
        add_values(&mut report, values);
        Ok(report)
    }

    /// Compares a closed circuit of which `checked` is the report. Values are proved only together with hazards and
    /// protocols, and with progress unless that is waived.
    pub fn compare(
        &self,
        closed: &Circuit,
        checked: &Report,
        waives_progress: bool,
        budget: &Budget,
        context: Context,
    ) -> Values {
        if checked.verdict_without_progress() != Verdict::Proved {
            return Values::Open("they are compared only once hazards and protocols are proved".into());
        }
        let phase = Phase::start("values");
        let values = values::compare(closed, &self.network, context.limits, budget);
        phase.end(|| match &values {
            Values::Equal { cuts, .. } => text::count(*cuts, "cut"),
            Values::Mismatch(..) => "a mismatch".into(),
            Values::Open(why) => why.clone(),
        });
        match values {
            Values::Equal { .. } if checked.properties.progress != Status::Proved && !waives_progress => {
                Values::Open("no value is wrong, but progress is not proved".into())
            }
            values => values,
        }
    }
}

/// Takes the outcome of a comparison into the report on the same circuit.
pub fn add_values(report: &mut Report, values: Values) {
    let status = match values {
        Values::Equal { caveats, .. } => {
            report.assumptions.extend(caveats);
            Status::Proved
        }
        Values::Mismatch(finding, trace) => {
            report.findings.insert(0, *finding);
            report.trace = trace;
            Status::Violated
        }
        Values::Open(why) => {
            // Beside a fault, it is plain why.
            report.assumptions.extend(report.findings.is_empty().then(|| format!("values are open: {why}")));
            Status::Open
        }
    };
    if report.properties.values != Status::Violated {
        report.properties.values = status;
    }
    report.verdict = Verdict::of_properties(report.properties);
}
