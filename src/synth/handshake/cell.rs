//! A cell's processes and all that is around them, as one net.
//!
//! Processes and `env` blocks on wires become places and transitions. Everything else is taken as
//! the rules that it lowers to: the cell's other gates, the sources and sinks of its channels, and
//! `env` blocks that use channel actions or variables.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::expansion;
use crate::engines::conformance::keep_from_closing;
use crate::engines::petri::net::{Net, Signal, SignalKind, Transition};
use crate::lang::elaborate::{ElaboratedProcess, lower_env};
use crate::model::circuit::{Builder, Circuit, Claim, Direction, Expr, Literal, NodeId, Origin, Value};
use crate::model::closing::{self, Setup};
use crate::model::limits::Limits;
use crate::model::semantics::{self, Finding, Semantics};
use crate::model::source::{Code, Diagnostic, Diagnostics, Span};

/// The net of a top cell's `processes`, of which there must be some, and the node of each of its signals.
/// `builder` holds the rest of the cell.
pub fn net(
    mut builder: Builder,
    processes: &[ElaboratedProcess],
    env: &[ElaboratedProcess],
    limits: Limits,
    memory: usize,
) -> Result<(Net, Vec<NodeId>), Diagnostics> {
    // The blocks of an `env` all go the same way, as it has ended only when they all have.
    let mut env_in_net = env;
    if !env.iter().all(|process| process.program.is_expansion()) {
        lower_env(&mut builder, env)?;
        env_in_net = &[];
    }
    for start in processes.iter().chain(env_in_net).flat_map(driven_wires) {
        keep_from_closing(&mut builder, start);
    }
    let surroundings = closing::close(builder.finish(), &Setup::default())?.circuit;
    let program = &processes[0].program;
    let span = program.body.span.to(processes[processes.len() - 1].program.body.span);
    let mut net = Net::new(&program.source, span, limits, memory);
    let surroundings = with_unrelated_starts(surroundings, processes, env_in_net);
    let start = semantics::start(&surroundings).map_err(|violation| {
        let message =
            format!("around this process, {}", Finding::new(&surroundings, &violation, &[]).message);
        net.locate(Diagnostic::refusal(Code::Uninitialized, message))
    })?;
    let signals = signals(&surroundings, processes, env_in_net)?;
    for (&node, &(kind, span)) in &signals {
        let name = surroundings.name(node).into();
        let start = Some(start[node.index()]);
        net.add_signal(Signal { name, kind, start, span })?;
    }
    // The net numbers its signals from 0, and all other nodes after them.
    let first_hidden = net.first_hidden();
    let number =
        |node: NodeId| NodeId(signals.get_index_of(&node).unwrap_or(first_hidden + node.index()) as u32);
    for (programs, environment) in [(processes, false), (env_in_net, true)] {
        for process in programs {
            let wires = process.wires.iter().copied().map(number).collect();
            expansion::add(&mut net, &process.program, wires, environment)?;
        }
    }
    net.hidden = start;
    add_rules(&mut net, &surroundings, &|literal| number(literal.node()).at(literal.level()));
    Ok((net, signals.into_keys().collect()))
}

/// Starts low the nodes that reset leaves unknown, unless one of them reaches the processes.
///
/// A flag or a parent may yet give them their values, and the proof of the whole design reports them if none does.
fn with_unrelated_starts(
    surroundings: Circuit,
    processes: &[ElaboratedProcess],
    env: &[ElaboratedProcess],
) -> Circuit {
    let values = semantics::settle(&surroundings).values;
    let unknown: Vec<_> = surroundings.nodes().filter(|node| values[node.index()] == Value::X).collect();
    let readers = surroundings.readers();
    let mut reached = FxHashSet::default();
    let mut pending = unknown.clone();
    while let Some(node) = pending.pop() {
        if reached.insert(node) {
            pending.extend(readers[node.index()].iter());
            let blocks = env.iter().filter(|block| block.wires.contains(&node));
            pending.extend(blocks.flat_map(driven_wires).map(Literal::node));
        }
    }
    let is_related = processes.iter().flat_map(|process| &process.wires).any(|wire| reached.contains(wire));
    if unknown.is_empty() || is_related {
        return surroundings;
    }
    let mut builder = surroundings.edit();
    builder.facts.init.extend(unknown.into_iter().map(NodeId::low));
    builder.finish()
}

/// The wires that a process drives, at their start levels.
pub fn driven_wires(process: &ElaboratedProcess) -> impl Iterator<Item = Literal> {
    let driven = (0..process.wires.len()).filter(|&wire| process.program.wires[wire].driven);
    driven.map(|wire| process.wires[wire].at(process.starts[wire]))
}

/// The signals of the net, each with its kind and the place to blame for it. They are the wires of the
/// processes, and the ports that no other gate of the cell drives.
fn signals(
    surroundings: &Circuit,
    processes: &[ElaboratedProcess],
    env_in_net: &[ElaboratedProcess],
) -> Result<IndexMap<NodeId, (SignalKind, Span)>, Diagnostic> {
    let readers = surroundings.readers();
    let body = processes[0].program.body.span;
    let mut signals = IndexMap::new();
    for (port, node) in surroundings.ports() {
        if port.direction == Direction::In {
            signals.insert(node, (SignalKind::Input, body));
        } else if !surroundings.is_driven(node) {
            signals.insert(node, (SignalKind::Output, body));
        }
    }
    let wires = || processes.iter().flat_map(|process| process.program.wires.iter().zip(&process.wires));
    for (wire, &node) in wires().filter(|(wire, _)| wire.driven) {
        let is_read_outside = surroundings.ports().any(|(_, pin)| pin == node)
            || !readers[node.index()].is_empty()
            || env_in_net.iter().any(|block| block.wires.contains(&node));
        let kind = if is_read_outside { SignalKind::Output } else { SignalKind::Internal };
        signals.insert(node, (kind, wire.span));
    }
    let is_rail = |node| {
        surroundings.facts().channels.iter().any(|channel| channel.word.digits.concat().contains(&node))
    };
    for (wire, &node) in wires().filter(|(wire, _)| !wire.driven) {
        let is_supply_or_reset =
            closing::supply_level(&wire.name).or(closing::reset_level(&wire.name)).is_some();
        if !surroundings.is_driven(node) && !is_rail(node) && !is_supply_or_reset {
            let error = Diagnostic::error(Code::NoEnv, format!("nothing says how `{}` moves", wire.name));
            let hint =
                "a process on wires is synthesized against its cell's `env`, which must drive every input";
            return Err(error.at(&processes[0].program.source, wire.span).hint(hint));
        }
        signals.entry(node).or_insert((SignalKind::Input, wire.span));
    }
    Ok(signals)
}

/// Adds a closed circuit's rules, arbiters and claims, as a part of the environment.
fn add_rules(net: &mut Net, surroundings: &Circuit, renamed: &impl Fn(Literal) -> Literal) {
    let rename = |expr: &Expr| expr.substitute(&mut |literal| renamed(literal).into());
    let facts = surroundings.facts();
    let semantics = Semantics::new(surroundings);
    for firing in surroundings.nodes().flat_map(|node| [node.low(), node.high()]) {
        // A member of an arbiter fires only while the other members are false.
        let guard =
            surroundings.effective_guard(firing) & Expr::all(semantics.rivals(firing).map(|mate| !mate));
        if guard != Expr::Constant(false) {
            let span = line_span(net, surroundings, surroundings.origin_of(firing.node()));
            net.transitions.push(Transition::rule(rename(&guard), renamed(firing), true, span));
        }
    }
    for group in &facts.arbiters {
        net.arbiters.push(group.members.iter().copied().map(renamed).collect());
    }
    for claim in &facts.claims {
        net.claims.push(Claim {
            never: rename(&claim.never),
            firing: claim.firing.map(renamed),
            ..claim.clone()
        });
    }
    net.finished = Expr::any(facts.finished.as_ref().map(rename));
}

/// The whole line of a rule, which messages quote; or the specification, for a rule from another file.
fn line_span(net: &Net, surroundings: &Circuit, origin: Origin) -> Span {
    if surroundings.file(origin) != net.source.name {
        return net.span;
    }
    net.source.line_span(origin.line).unwrap_or(net.span)
}
