//! A cell's processes and all that is around them, as one net.
//!
//! Processes and `env` blocks on wires become places and transitions. Everything else is taken as
//! the rules that it lowers to: the cell's other gates, the sources and sinks of its channels, and
//! `env` blocks that use channel actions or variables.

use indexmap::IndexMap;

use super::expansion;
use crate::engines::conformance::keep_from_closing;
use crate::engines::petri::code::MOST_SIGNALS;
use crate::engines::petri::net::{Net, Signal, SignalKind, Transition};
use crate::lang::elaborate::{Process, lower_env};
use crate::model::circuit::{Builder, Circuit, Claim, Direction, Expr, Literal, NodeId, Origin};
use crate::model::closing::{self, Setup};
use crate::model::limits::Limits;
use crate::model::semantics::{self, Finding, Semantics};
use crate::model::source::{Code, Diagnostic, Diagnostics, Span};

/// Whether a process is a handshaking expansion: it has no channel actions and no variables.
pub fn is_on_wires(process: &Process) -> bool {
    process.program.channels.is_empty() && !process.program.variables.iter().any(|variable| variable.used)
}

/// The net of a top cell's `processes`, and the node of each of its signals. `builder` holds the rest of the cell.
pub fn net(
    mut builder: Builder,
    processes: &[Process],
    env: &[Process],
    limits: Limits,
    memory: usize,
) -> Result<(Net, Vec<NodeId>), Diagnostics> {
    let threads = if env.iter().all(is_on_wires) { env } else { &[] };
    lower_env(&mut builder, &env[threads.len()..])?;
    for start in processes.iter().chain(threads).flat_map(driven_wires) {
        keep_from_closing(&mut builder, start);
    }
    let around = closing::close(builder.finish(), &Setup::default())?.circuit;
    let program = &processes[0].program;
    let span = program.body.span.to(processes[processes.len() - 1].program.body.span);
    let mut net = Net::new(&program.source, span, limits, memory);
    let start = semantics::start(&around).map_err(|violation| {
        let message = format!("around this process, {}", Finding::new(&around, &violation, &[]).message);
        net.locate(Diagnostic::refusal(Code::Uninitialized, message))
    })?;
    let signals = signals(&around, processes, threads)?;
    for (&node, &(kind, span)) in &signals {
        let name = around.name(node).into();
        let start = Some(start[node.index()]);
        net.add_signal(Signal { name, kind, start, span })?;
    }
    let number =
        |node: NodeId| NodeId(signals.get_index_of(&node).unwrap_or(MOST_SIGNALS + node.index()) as u32);
    for (programs, environment) in [(processes, false), (threads, true)] {
        for process in programs {
            let wires = process.wires.iter().copied().map(number).collect();
            expansion::add(&mut net, &process.program, wires, environment)?;
        }
    }
    net.hidden = start;
    add_rules(&mut net, &around, &|literal| number(literal.node()).at(literal.level()));
    Ok((net, signals.into_keys().collect()))
}

/// The wires that a process drives, at their start levels.
pub fn driven_wires(process: &Process) -> impl Iterator<Item = Literal> {
    let driven = (0..process.wires.len()).filter(|&wire| process.program.wires[wire].driven);
    driven.map(|wire| process.wires[wire].at(process.starts[wire]))
}

/// The wires of the processes, and the ports that no other gate of the cell drives.
fn signals(
    around: &Circuit,
    processes: &[Process],
    threads: &[Process],
) -> Result<IndexMap<NodeId, (SignalKind, Span)>, Diagnostic> {
    let readers = around.readers();
    let body = processes[0].program.body.span;
    let mut signals = IndexMap::new();
    for (port, node) in around.ports() {
        match port.direction {
            Direction::In => signals.insert(node, (SignalKind::Input, body)),
            Direction::Out if !around.is_driven(node) => signals.insert(node, (SignalKind::Output, body)),
            Direction::Out => None,
        };
    }
    let wires = || processes.iter().flat_map(|process| process.program.wires.iter().zip(&process.wires));
    for (wire, &node) in wires().filter(|(wire, _)| wire.driven) {
        let is_seen = around.ports().any(|(_, pin)| pin == node)
            || !readers[node.index()].is_empty()
            || threads.iter().any(|thread| thread.wires.contains(&node));
        signals.insert(node, (if is_seen { SignalKind::Output } else { SignalKind::Internal }, wire.span));
    }
    let is_rail =
        |node| around.facts().channels.iter().any(|channel| channel.word.digits.concat().contains(&node));
    for (wire, &node) in wires().filter(|(wire, _)| !wire.driven) {
        let is_fixed = closing::supply_level(&wire.name).or(closing::reset_level(&wire.name)).is_some();
        if !around.is_driven(node) && !is_rail(node) && !is_fixed {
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
fn add_rules(net: &mut Net, around: &Circuit, renamed: &impl Fn(Literal) -> Literal) {
    let rename = |expr: &Expr| expr.substitute(&mut |literal| renamed(literal).into());
    let facts = around.facts();
    let semantics = Semantics::new(around);
    for firing in around.nodes().flat_map(|node| [node.low(), node.high()]) {
        let guard = around.effective_guard(firing) & Expr::all(semantics.mates(firing).map(|mate| !mate));
        if guard != Expr::Constant(false) {
            let span = line_span(net, around, around.origin_of(firing.node()));
            net.transitions.push(Transition::rule(rename(&guard), renamed(firing), true, span));
        }
    }
    net.arbiters
        .extend(facts.arbiters.iter().map(|group| group.members.iter().copied().map(renamed).collect()));
    let claim = |claim: &Claim| Claim {
        never: rename(&claim.never),
        firing: claim.firing.map(renamed),
        ..claim.clone()
    };
    net.claims.extend(facts.claims.iter().map(claim));
    net.finished = Expr::any(facts.finished.as_ref().map(rename));
}

fn line_span(net: &Net, around: &Circuit, origin: Origin) -> Span {
    let line = (around.file(origin) == net.source.name).then(|| net.source.line_span(origin.line));
    line.flatten().unwrap_or(net.span)
}
