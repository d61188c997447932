//! Putting arbiters under choices.
//!
//! Gates alone cannot choose between two firings that are both enabled. For the arbitrated selections of an
//! expansion, the net is rewritten so that each choice falls to new signals under an arbiter. There are two
//! ways: [`with_mutexes`], which is Martin's ("Programming in VLSI: from communicating processes to
//! delay-insensitive circuits", 1990), and [`with_exclusive_gates`], which is larger but always applies. A
//! `.g` file has no selections, so there [`recognize`] looks for outputs that behave as the grants of a
//! mutex.
//!
//! Rewriting takes a pass over the states for each guard, and recognizing one for each grant and possible
//! request.

use super::guards::SignalGate;
use crate::engines::petri::code::{SignalSet, has, holds, members, satisfies, set_of};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::{Action, Branch, Grant, Net, Signal, SignalKind, Transition};
use crate::engines::petri::reachability::ReachabilityGraph;
use crate::model::circuit::{Expr, Literal, NodeId};
use crate::model::source::{Diagnostic, Span};

/// The gate of one side of a mutex. It only follows the request, as the arbiter keeps the grants apart.
pub fn grant_gate(&Grant { request, grant }: &Grant) -> SignalGate {
    let up = if grant.level() { request } else { !request };
    SignalGate { signal: grant.node(), guards: [(!up).into(), up.into()], combinational: true }
}

/// The net with a mutex beside the process for each selection, whose guards are the requests.
///
/// The selection waits for the grants instead. A wait that passes only while a guard is false also waits for
/// that grant to be given back. Where the process has no such wait, exploring the new net finds a fault.
pub fn with_mutexes(plain: &Net, reach: &ReachabilityGraph, inverting: bool) -> Result<Net, Diagnostic> {
    let mut net = plain.clone();
    for branches in std::mem::take(&mut net.selections) {
        let entries: Vec<_> = branches.iter().map(|branch| &plain.transitions[branch.enter]).collect();
        let sides = add_mutex_signals(&mut net, &entries, inverting)?;
        let idle = Expr::all(sides.iter().map(|side| !side.grant));
        for (branch, &Grant { request, grant }) in branches.iter().zip(&sides) {
            let Transition { guard, span, .. } = &plain.transitions[branch.enter];
            net.transitions.push(Transition::rule(idle.clone() & request, grant, false, *span));
            net.transitions.push(Transition::rule((!request).into(), !grant, false, *span));
            net.transitions[branch.enter].guard = grant.into();
            for wait in waits_while_false(plain, reach, guard) {
                net.transitions[wait].guard = net.transitions[wait].guard.clone() & !grant;
            }
        }
        declare_mutex(&mut net, sides);
    }
    Ok(net)
}

/// Gives each of the transitions that begin the alternatives of a selection a request and a grant.
fn add_mutex_signals(
    net: &mut Net,
    entries: &[&Transition],
    inverting: bool,
) -> Result<Vec<Grant>, Diagnostic> {
    // An inverting mutex takes plain wires as they are. Other guards reach it through a gate, which inverts
    // too.
    let is_plain_wire = |entry: &&Transition| matches!(entry.guard, Expr::Literal(wire) if wire.level());
    let request_level = !inverting || entries.iter().all(is_plain_wire);
    let grant_level = request_level != inverting;
    let mut sides = Vec::new();
    for Transition { guard, span, .. } in entries {
        let request = match *guard {
            Expr::Literal(wire) if wire.level() == request_level => wire,
            _ => add_request(net, guard, request_level, *span)?,
        };
        let grant = add_signal(net, "grant", grant_level, *span)?;
        sides.push(Grant { request, grant });
    }
    Ok(sides)
}

fn declare_mutex(net: &mut Net, sides: Vec<Grant>) {
    net.arbiters.push(sides.iter().map(|side| side.grant).collect());
    net.grants.extend(sides);
}

/// Adds an internal signal that starts inactive, and returns the literal of its `active` level.
fn add_signal(net: &mut Net, stem: &str, active: bool, span: Span) -> Result<Literal, Diagnostic> {
    let prefix = if active { "" } else { "_" };
    let name = (0..)
        .map(|number| format!("{prefix}{stem}{number}"))
        .find(|name| net.signals.iter().all(|signal| signal.name != *name))
        .expect("some numbered name is free");
    let signal = Signal { name, kind: SignalKind::Internal, start: Some(!active), span };
    let signal = net.add_signal(signal)?;
    net.check_signal_count()?;
    Ok(signal.at(active))
}

/// Adds a signal that follows `guard`.
fn add_request(net: &mut Net, guard: &Expr, active: bool, span: Span) -> Result<Literal, Diagnostic> {
    let request = add_signal(net, "request", active, span)?;
    net.transitions.push(Transition::rule(guard.clone(), request, false, span));
    net.transitions.push(Transition::rule(!guard.clone(), !request, false, span));
    Ok(request)
}

/// The waits of the process that never pass while `guard` holds, apart from the guards of arbitrated
/// selections.
fn waits_while_false(net: &Net, reach: &ReachabilityGraph, guard: &Expr) -> Vec<usize> {
    let is_wait = |transition: &Transition| {
        transition.action == Action::Silent
            && !transition.environment
            && transition.guard != Expr::Constant(true)
    };
    let mut qualifies: Vec<_> = net.transitions.iter().map(is_wait).collect();
    for state in (0..reach.codes.len()).filter(|&state| satisfies(guard, reach.codes[state])) {
        for step in &reach.steps[state] {
            qualifies[step.transition as usize] = false;
        }
    }
    for branch in net.selections.iter().flatten() {
        qualifies[branch.enter] = false;
    }
    (0..qualifies.len()).filter(|&wait| qualifies[wait]).collect()
}

/// The net in which each alternative raises a signal of its own as it begins and lowers it as it ends.
///
/// These signals get ordinary gates, under an arbiter. That fits any selection.
pub fn with_exclusive_gates(plain: &Net, inverting: bool) -> Result<Net, Diagnostic> {
    let mut net = plain.clone();
    for branches in std::mem::take(&mut net.selections) {
        let mut grants = Vec::new();
        for Branch { enter, leave } in branches {
            let grant = add_signal(&mut net, "grant", !inverting, plain.transitions[enter].span)?;
            net.transitions[enter].action = Action::Edge(grant);
            net.transitions[leave].action = Action::Edge(!grant);
            grants.push(grant);
        }
        net.arbiters.push(grants);
    }
    Ok(net)
}

/// Declares a mutex for each group of outputs that compete just as its grants do, each with a request of its
/// own.
pub fn recognize(net: &mut Net, graph: &StateGraph) {
    for group in competing_outputs(net, graph) {
        let sides: Option<Vec<_>> = members(group).map(|grant| mutex_side(graph, grant, group)).collect();
        let Some(sides) = sides else { continue };
        let requests = set_of(sides.iter().map(|side| side.request.node()));
        if requests.count_ones() == group.count_ones() {
            declare_mutex(net, sides);
        }
    }
}

/// The driven signals that disable one another with no arbiter, in connected groups.
fn competing_outputs(net: &Net, graph: &StateGraph) -> Vec<SignalSet> {
    let driven = net.driven();
    let mut groups: Vec<SignalSet> = Vec::new();
    for (state, step) in graph.arcs().filter(|(_, step)| has(driven, step.firing.node())) {
        for loser in graph.disabled_firings(state, step, driven) {
            if net.are_rivals(loser, step.firing) {
                continue;
            }
            let pair = set_of([loser.node(), step.firing.node()]);
            let overlapping = groups.extract_if(.., |group| *group & pair != 0);
            let merged = overlapping.fold(pair, |all, group| all | group);
            groups.push(merged);
        }
    }
    groups
}

/// Finds a request such that `grant` rises just when it is high and all of `group` are low, and falls when it
/// is low.
fn mutex_side(graph: &StateGraph, grant: NodeId, group: SignalSet) -> Option<Grant> {
    let is_followed = |&request: &Literal| {
        graph.codes.iter().zip(&graph.excited).all(|(&code, &excited)| {
            let requested = holds(request, code);
            let mutex_would_fire = if has(code, grant) { !requested } else { requested && code & group == 0 };
            has(excited, grant) == mutex_would_fire
        })
    };
    let request = members(graph.signals() & !group).map(|signal| signal.high()).find(is_followed)?;
    Some(Grant { request, grant: grant.high() })
}
