//! Making a specification a circuit's only environment.

use indexmap::IndexSet;

use crate::engines::petri::code::{has, members};
use crate::engines::petri::net::{Net, SignalKind};
use crate::engines::petri::specification::Specification;
use crate::model::circuit::{Assumption, Builder, Circuit, Expr, Literal, NodeId, Origin, Role};
use crate::model::closing::{self, Inputs, Setup};
use crate::model::semantics;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// Takes the circuit's own environment away, and makes the specification's inputs its only ones.
pub fn close(circuit: Circuit, specification: &Specification, setup: &Setup) -> Result<Circuit, Diagnostic> {
    let net = &specification.net;
    let start = specification.reachability.codes[0];
    let file = circuit.file(Origin::default()).to_owned();
    check_ports(&circuit, net, &file)?;
    let mut builder = without_environment(circuit);
    for input in members(net.of_kind(SignalKind::Input)) {
        let node = builder.node(net.name(input));
        builder.node_mut(node).role = Role::Environment;
        keep_from_closing(&mut builder, node.at(has(start, input)));
    }
    // A loose wire is refused below, and so must not be taken for a channel's.
    let setup = Setup { inputs: setup.inputs.or(Some(Inputs::Settled)), ..setup.clone() };
    let closed = closing::close(builder.finish(), &setup)?.circuit;
    // The search needs each port to be a node of its own, and the specification to play every input.
    let mut ports: Vec<_> = members(net.ports()).filter_map(|port| closed.find(net.name(port))).collect();
    ports.sort_unstable();
    if let Some(pair) = ports.windows(2).find(|pair| pair[0] == pair[1]) {
        let message = format!("{file} joins `{}` to another port of the specification", closed.name(pair[0]));
        return Err(Diagnostic::error(Code::Mismatch, message));
    }
    if let Some(&loose) = closed.facts().settled_inputs.first() {
        let name = closed.name(loose);
        let message =
            format!("{file} reads `{name}`, which no rule drives and {} does not play", net.source.name);
        return Err(Diagnostic::error(Code::Mismatch, message)
            .suggest(name, net.signals.iter().map(|signal| signal.name.as_str())));
    }
    Ok(if closed.facts().resets.is_empty() { with_start_values(closed, specification) } else { closed })
}

/// Lets the surroundings read the specification's outputs, so that a CMOS form keeps their names and polarities.
/// The reader never fires, and [`close`] takes it away.
pub fn with_outputs_read(circuit: Circuit, specification: &Specification) -> Circuit {
    let net = &specification.net;
    let outputs =
        members(net.of_kind(SignalKind::Output)).filter_map(|output| circuit.find(net.name(output)));
    let guard = Expr::any(outputs.map(|output| output.high()));
    let mut builder = circuit.edit();
    let reader = builder.fresh("specification");
    builder.node_mut(reader).role = Role::Hidden;
    builder.facts.init.push(reader.low());
    builder.rule(&guard, reader.low(), Origin::default());
    builder.finish()
}

/// Each port whose change can enable an input of the specification, with that input, as nodes of the closed circuit.
pub fn input_causes(closed: &Circuit, specification: &Specification) -> Vec<(NodeId, NodeId)> {
    let (net, graph) = (&specification.net, &specification.ports.graph);
    let inputs = net.of_kind(SignalKind::Input);
    let causes = graph.arcs().flat_map(|(state, step)| {
        members(graph.triggered(state, step) & inputs).map(move |input| (step.firing.node(), input))
    });
    let node = |signal| closed.find(net.name(signal));
    IndexSet::<_>::from_iter(causes)
        .into_iter()
        .filter_map(|(port, input)| node(port).zip(node(input)))
        .collect()
}

/// Refuses a circuit that drives an input of the specification, or does not drive an output.
fn check_ports(circuit: &Circuit, net: &Net, file: &str) -> Result<(), Diagnostic> {
    let is_gate = |node| circuit.is_gate(node);
    for signal in net.signals.iter().filter(|signal| signal.kind != SignalKind::Internal) {
        let name = &signal.name;
        let error = |message: String| Diagnostic::error(Code::Mismatch, message).at(&net.source, signal.span);
        match (circuit.find(name).is_some_and(is_gate), signal.kind) {
            (true, SignalKind::Input) => {
                let error = error(format!("{file} drives `{name}`, which is an input of the specification"));
                return Err(
                    error.hint("leave the environment's rules out: the specification plays that part")
                );
            }
            (false, SignalKind::Output) => {
                let gates = circuit.names().filter(|&(_, node)| is_gate(node)).map(|(name, _)| name);
                return Err(error(format!("{file} has no rule for the output `{name}`")).suggest(name, gates));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Starts a node at a level, and gives it a rule that never fires, so that closing the circuit
/// takes it neither for a loose input nor for a reset.
pub fn keep_from_closing(builder: &mut Builder, start: Literal) {
    builder.rule(&Expr::Constant(false), start, Origin::default());
    builder.facts.init.retain(|given| given.node() != start.node());
    builder.facts.init.push(start);
}

/// The design alone: no rules or arbiters of the environment, and no claims about its hidden nodes.
fn without_environment(circuit: Circuit) -> Builder {
    let is_design: Vec<_> = circuit.nodes().map(|node| circuit.node(node).role == Role::Design).collect();
    let is_hidden: Vec<_> = circuit.nodes().map(|node| circuit.node(node).role == Role::Hidden).collect();
    let mut builder = circuit.edit();
    builder.retain_rules(|rule, _| is_design[rule.firing.node().index()]);
    let facts = &mut builder.facts;
    facts.arbiters.retain(|group| group.members.iter().all(|member| is_design[member.node().index()]));
    facts.claims.retain(|claim| {
        let mut stands = !is_hidden[claim.node.index()];
        claim.never.for_each_literal(&mut |literal| stands &= !is_hidden[literal.node().index()]);
        stands
    });
    for channel in &mut facts.channels {
        channel.port = None;
        channel.played = false;
    }
    builder
}

/// Rules without a reset start where the specification does, as far as nothing else says.
fn with_start_values(circuit: Circuit, specification: &Specification) -> Circuit {
    let net = &specification.net;
    let start = specification.reachability.codes[0];
    let settled = semantics::settle(&circuit).values;
    let named = members(net.driven())
        .filter_map(|signal| Some(circuit.find(net.name(signal))?.at(has(start, signal))));
    let open: Vec<_> = named.filter(|given| settled[given.node().index()].known().is_none()).collect();
    if open.is_empty() {
        return circuit;
    }
    let names = text::names(open.iter().map(|given| circuit.name(given.node())));
    let mut builder = circuit.edit();
    let text = format!("there is no reset, so these start as in the specification: {names}");
    builder.facts.assumptions.push(Assumption { text, stated: true });
    builder.facts.init.extend(open);
    builder.finish()
}
