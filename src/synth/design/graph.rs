//! A `.g` file as a circuit: its gates, and its environment.

use std::sync::Arc;

use super::{Design, Options, Sources, rules_of};
use crate::engines::conformance::keep_from_closing;
use crate::engines::petri::{Signal, SignalKind, Specification};
use crate::model::circuit::{
    Assumption, Builder, Cell, Direction, Expr, Instance, NodeId, Origin, Port, Role,
};
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};
use crate::model::text;
use crate::synth::handshake::{self, stg};

const UNPLAYED: &str = "the gates are proved, but the inputs stay still: they depend on pulses that no environment is sure to see";

pub(super) fn specification(source: &Arc<Source>, options: &Options) -> Result<Specification, Diagnostic> {
    Specification::new(stg::read(source, options.limits, options.budget.memory)?)
}

/// A specification for each independent part of a graph.
pub fn graph_parts(source: &Arc<Source>, options: &Options) -> Result<Vec<Specification>, Diagnostic> {
    Specification::of_parts(&stg::read(source, options.limits, options.budget.memory)?)
}

pub(super) fn load(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    let phase = Phase::start("explore");
    let net = stg::read(&source, options.limits, options.budget.memory)?;
    let parts = Specification::of_parts(&net)?;
    phase.end(|| text::count(parts.iter().map(|part| part.reachability.codes.len()).sum::<usize>(), "state"));

    let mut builder = Builder::new(source.stem());
    let origin = Origin { file: builder.file(&source.name), ..Origin::default() };
    let nodes: Vec<_> = net.signals.iter().map(|signal| builder.node(&signal.name)).collect();
    declare_ports(&mut builder, &net.signals, &nodes);
    let mut notes = Vec::new();
    let mut warnings = Vec::new();
    for specification in &parts {
        let phase = Phase::start("synthesize");
        let budget = &options.budget;
        let how = handshake::Options { inverting: options.cmos, inputs_known: true, budget };
        let synthesis = handshake::synthesize(specification, how)?;
        let nodes = specification.net.signals.iter().map(|signal| builder.node(&signal.name)).collect();
        let wiring = synthesis.install(&mut builder, nodes, "", origin);
        phase.end(|| rules_of(&builder));
        notes.extend(synthesis.notes_on_part(&builder, &wiring, "", parts.len()));
        warnings.extend(specification.dead_transition());
        if !synthesis.add_mirror(specification, &mut builder, &wiring, origin, budget) {
            hold_inputs(&mut builder, specification);
            let hint = "let an input acknowledge each output that later inputs depend on";
            warnings
                .push(specification.net.locate(Diagnostic::warning(Code::Environment, UNPLAYED)).hint(hint));
        }
    }
    Ok(Design { circuit: builder.finish(), sources: Sources(vec![source]), warnings, notes })
}

/// Keeps the inputs at their start levels. Left free they would leave the graph, and give false alarms.
fn hold_inputs(builder: &mut Builder, specification: &Specification) {
    let signals = specification.net.signals.iter().enumerate();
    for (number, signal) in signals.filter(|(_, signal)| signal.kind == SignalKind::Input) {
        let node = builder.node(&signal.name);
        builder.node_mut(node).role = Role::Environment;
        keep_from_closing(builder, node.at(specification.start_level(number)));
    }
    builder.facts.finished = Some(Expr::Constant(true));
    builder.facts.assumptions.push(Assumption { text: UNPLAYED.into(), stated: false });
}

fn declare_ports(builder: &mut Builder, signals: &[Signal], nodes: &[NodeId]) {
    let port = |(signal, &node): (&Signal, &NodeId)| {
        let direction = match signal.kind {
            SignalKind::Input => Direction::In,
            SignalKind::Output => Direction::Out,
            SignalKind::Internal => return None,
        };
        Some((Port { name: signal.name.clone(), direction }, node))
    };
    let (ports, pins) = signals.iter().zip(nodes).filter_map(port).unzip();
    let facts = &mut builder.facts;
    facts.cells.push(Cell { name: facts.name.clone(), ports });
    facts.instances.push(Instance {
        name: facts.name.clone(),
        parent: 0,
        cell: 0,
        pins,
        origin: Origin::default(),
    });
}
