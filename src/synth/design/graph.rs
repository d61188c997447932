//! A `.g` file as a circuit: its gates, and its environment.

use std::sync::Arc;

use super::{Design, Options, Sources, rules_of};
use crate::engines::petri::{Signal, SignalKind, Specification};
use crate::model::circuit::{Builder, Cell, Direction, Instance, NodeId, Origin, Port};
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};
use crate::model::text;
use crate::synth::handshake::{self, stg};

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
            let message = "the gates are proved, but no rules were found that play the inputs of this graph";
            warnings.push(Diagnostic::warning(Code::Environment, message).at(&source, net.span));
        }
    }
    Ok(Design { circuit: builder.finish(), sources: Sources(vec![source]), warnings, notes })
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
