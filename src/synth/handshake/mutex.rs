//! Putting arbiters under choices.

use super::logic::Gate;
use crate::engines::petri::code::{SignalSet, firings, has, holds, members, satisfies, set_of};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::{Action, Branch, Grant, Net, Signal, SignalKind, Transition};
use crate::engines::petri::reach::Reach;
use crate::model::circuit::{Expr, Literal};
use crate::model::source::{Diagnostic, Span};

pub fn gate(&Grant { request, grant }: &Grant) -> Gate {
    let rises = if grant.level() { request } else { !request };
    Gate { signal: grant.node(), guards: [(!rises).into(), rises.into()], combinational: true }
}

/// A new internal signal, as the literal that is false at the start.
fn add_signal(net: &mut Net, stem: &str, active: bool, span: Span) -> Result<Literal, Diagnostic> {
    let names = (0..).map(|number| format!("{}{stem}{number}", if active { "" } else { "_" }));
    let name = names.into_iter().find(|name| net.signals.iter().all(|signal| signal.name != *name));
    let signal =
        Signal { name: name.unwrap_or_default(), kind: SignalKind::Internal, start: Some(!active), span };
    Ok(net.add_signal(signal)?.at(active))
}

/// Martin's way: a mutex runs beside the process with the guards as its requests, and the selection
/// waits for its grants instead. A wait that passes only while a guard is false also waits for that
/// grant to be given back. This fails, in the search of the new net, where no wait does so.
pub fn with_mutexes(plain: &Net, reach: &Reach, inverting: bool) -> Result<Net, Diagnostic> {
    let mut net = plain.clone();
    for branches in std::mem::take(&mut net.selections) {
        // An inverting mutex takes plain wires as they are; other guards reach it through a gate,
        // which inverts too.
        let is_wire = |branch: &Branch| matches!(plain.transitions[branch.enter].guard, Expr::Literal(wire) if wire.level());
        let asking = !inverting || branches.iter().all(is_wire);
        let mut sides: Vec<Grant> = Vec::new();
        for &Branch { enter, .. } in &branches {
            let Transition { guard, span, .. } = &plain.transitions[enter];
            let request = match *guard {
                Expr::Literal(wire) if wire.level() == asking => wire,
                _ => add_request(&mut net, guard, asking, *span)?,
            };
            sides.push(Grant { request, grant: add_signal(&mut net, "grant", asking != inverting, *span)? });
        }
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
        net.arbiters.push(sides.iter().map(|side| side.grant).collect());
        net.grants.extend(sides);
    }
    Ok(net)
}

/// A signal that follows `guard`.
fn add_request(net: &mut Net, guard: &Expr, active: bool, span: Span) -> Result<Literal, Diagnostic> {
    let request = add_signal(net, "request", active, span)?;
    net.transitions.push(Transition::rule(guard.clone(), request, false, span));
    net.transitions.push(Transition::rule(!guard.clone(), !request, false, span));
    Ok(request)
}

/// The waits of the process that never pass while `guard` holds.
fn waits_while_false(net: &Net, reach: &Reach, guard: &Expr) -> Vec<usize> {
    let is_wait =
        |t: &Transition| t.action == Action::Silent && !t.environment && t.guard != Expr::Constant(true);
    let mut wanted: Vec<_> = net.transitions.iter().map(is_wait).collect();
    for state in (0..reach.codes.len()).filter(|&state| satisfies(guard, reach.codes[state])) {
        for step in &reach.steps[state] {
            wanted[step.transition as usize] = false;
        }
    }
    for branch in net.selections.iter().flatten() {
        wanted[branch.enter] = false;
    }
    (0..wanted.len()).filter(|&wait| wanted[wait]).collect()
}

/// The way that fits any selection: each alternative takes a signal of its own as it begins and gives
/// it back as it ends, and these gates exclude one another.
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

/// Finds the outputs that compete just as the grants of a mutex do: each rises when a request of its
/// own is high and no grant is, and falls when that request is low.
pub fn recognize(net: &mut Net, graph: &StateGraph) {
    let driven = net.driven();
    let mut groups: Vec<SignalSet> = Vec::new();
    for (state, step) in graph.arcs().filter(|(_, step)| has(driven, step.firing.node())) {
        let lost = firings(graph.disabled(state, step) & driven, graph.codes[state]);
        for rival in lost.filter(|&rival| !net.are_rivals(rival, step.firing)) {
            let pair = set_of([rival.node(), step.firing.node()]);
            let merged =
                groups.extract_if(.., |group| *group & pair != 0).fold(pair, |all, group| all | group);
            groups.push(merged);
        }
    }
    for group in groups {
        let side = |signal| {
            let follows = |request: &Literal| {
                graph.codes.iter().zip(&graph.excited).all(|(&code, &excited)| {
                    let asks = holds(*request, code);
                    has(excited, signal) == if has(code, signal) { !asks } else { asks && code & group == 0 }
                })
            };
            let request = members(graph.signals() & !group).map(|request| request.high()).find(follows)?;
            Some(Grant { request, grant: signal.high() })
        };
        let Some(sides) = members(group).map(side).collect::<Option<Vec<_>>>() else { continue };
        if set_of(sides.iter().map(|side| side.request.node())).count_ones() == group.count_ones() {
            net.arbiters.push(sides.iter().map(|side| side.grant).collect());
            net.grants.extend(sides);
        }
    }
}
