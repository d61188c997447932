//! Putting arbiters under choices.
//!
//! Gates alone cannot choose between two firings that are both enabled. For the arbitrated selections of an
//! expansion, the net is rewritten so that each choice falls to new signals under an arbiter. There are two
//! ways: [`with_mutexes`], which is Martin's ("Programming in VLSI: from communicating processes to
//! delay-insensitive circuits", 1990), and [`with_exclusive_gates`], which is larger but always applies. A
//! `.g` file has no selections, so there [`recognize`] looks for outputs that behave as the grants of a
//! mutex, and [`choices`](super::choices) makes selections of whatever else competes.
//!
//! Rewriting takes a pass over the states for each guard, and recognizing one for each grant and possible
//! request.

use super::guards::SignalGate;
use crate::engines::petri::bit_set::BitSet;
use crate::engines::petri::code::{SignalSet, StateCode, bit, has, holds, members, satisfies, set_of};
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
        let holder = branches.iter().position(|branch| starts_within(plain, reach, branch));
        let sides = add_mutex_signals(&mut net, &entries, holder, reach.codes[0], inverting)?;
        for (branch, &Grant { grant, .. }) in branches.iter().zip(&sides) {
            net.transitions[branch.enter].guard = grant.into();
            for wait in waits_while_false(plain, reach, &plain.transitions[branch.enter].guard) {
                net.transitions[wait].guard = net.transitions[wait].guard.clone() & !grant;
            }
        }
        add_mutex_rules(&mut net, sides, &Vec::from_iter(entries.iter().map(|entry| entry.span)));
    }
    Ok(net)
}

/// Whether a graph starts after this alternative was chosen: its guard holds, and can fall without another
/// choice of it.
fn starts_within(net: &Net, reach: &ReachabilityGraph, branch: &Branch) -> bool {
    let guard = &net.transitions[branch.enter].guard;
    if net.is_expansion() || !satisfies(guard, reach.codes[0]) {
        return false;
    }
    let mut seen = BitSet::new(reach.codes.len());
    let mut pending = vec![0];
    while let Some(state) = pending.pop() {
        if !satisfies(guard, reach.codes[state]) {
            return true;
        }
        let steps = reach.steps[state].iter().filter(|step| step.transition as usize != branch.enter);
        pending.extend(steps.map(|step| step.target as usize).filter(|&target| seen.insert(target)));
    }
    false
}

/// Adds a mutex whose grants are new signals, each with the place to blame for it.
pub fn add_mutex_rules(net: &mut Net, sides: Vec<Grant>, spans: &[Span]) {
    let idle = Expr::all(sides.iter().map(|side| !side.grant));
    for (&Grant { request, grant }, &span) in sides.iter().zip(spans) {
        net.transitions.push(Transition::rule(idle.clone() & request, grant, false, span));
        net.transitions.push(Transition::rule((!request).into(), !grant, false, span));
    }
    declare_mutex(net, sides);
}

/// Gives each of the transitions that begin the alternatives of a selection a request and a grant. The
/// `holder` has its grant at the `start`.
fn add_mutex_signals(
    net: &mut Net,
    entries: &[&Transition],
    holder: Option<usize>,
    start: StateCode,
    inverting: bool,
) -> Result<Vec<Grant>, Diagnostic> {
    // An inverting mutex takes plain wires as they are. Other guards reach it through a gate, which inverts
    // too.
    let is_plain_wire = |entry: &&Transition| matches!(entry.guard, Expr::Literal(wire) if wire.level());
    let request_level = !inverting || entries.iter().all(is_plain_wire);
    let grant_level = request_level != inverting;
    let mut sides = Vec::new();
    for (number, Transition { guard, span, .. }) in entries.iter().enumerate() {
        // Reset must keep this request from a mutex that starts held.
        let is_held_back = holder.is_some_and(|holder| holder != number) && satisfies(guard, start);
        let request = match *guard {
            Expr::Literal(wire) if wire.level() == request_level && !is_held_back => wire,
            _ => add_request(net, guard, request_level, *span)?,
        };
        let grant = add_signal(net, "grant", grant_level, *span)?;
        if holder == Some(number) {
            net.start_at(request);
            net.start_at(grant);
        }
        sides.push(Grant { request, grant });
    }
    Ok(sides)
}

fn declare_mutex(net: &mut Net, sides: Vec<Grant>) {
    net.arbiters.push(sides.iter().map(|side| side.grant).collect());
    net.grants.extend(sides);
}

/// Adds an internal signal that starts inactive, and returns the literal of its `active` level.
pub fn add_signal(net: &mut Net, stem: &str, active: bool, span: Span) -> Result<Literal, Diagnostic> {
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
pub fn add_request(net: &mut Net, guard: &Expr, active: bool, span: Span) -> Result<Literal, Diagnostic> {
    let request = add_signal(net, "request", active, span)?;
    net.transitions.push(Transition::rule(guard.clone(), request, false, span));
    net.transitions.push(Transition::rule(!guard.clone(), !request, false, span));
    Ok(request)
}

/// The waits of the process that never pass while `guard` holds, apart from the guards of arbitrated
/// selections. A graph has no waits, so there the firings of the circuit take their part.
pub fn waits_while_false(net: &Net, reach: &ReachabilityGraph, guard: &Expr) -> Vec<usize> {
    let is_wait = |transition: &Transition| match transition.node() {
        _ if transition.environment || transition.inputs.is_empty() => false,
        Some(signal) => !net.is_expansion() && has(net.driven(), signal),
        None => transition.action == Action::Silent && transition.guard != Expr::Constant(true),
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
/// own. Returns whether that has changed what the net does.
pub fn recognize(net: &mut Net, graph: &StateGraph) -> Result<bool, Diagnostic> {
    let mut is_changed = false;
    for mut sides in plain_mutexes(net, graph) {
        net.fix_start_levels(graph.codes[0]);
        is_changed |= keep_grants_apart(net, graph, &sides);
        is_changed |= hold_back_requests(net, graph.codes[0], &mut sides)?;
        declare_mutex(net, sides);
    }
    Ok(is_changed)
}

/// The sides of each mutex that [`recognize`] would declare.
pub fn plain_mutexes(net: &Net, graph: &StateGraph) -> Vec<Vec<Grant>> {
    let sides_of = |group: SignalSet| {
        let sides =
            members(group).map(|grant| mutex_side(net, graph, grant, group)).collect::<Option<Vec<_>>>()?;
        let requests = set_of(sides.iter().map(|side| side.request.node()));
        let held = graph.codes[0] & group;
        (requests.count_ones() == group.count_ones() && held.count_ones() <= 1).then_some(sides)
    };
    competing_outputs(net, graph).into_iter().filter_map(sides_of).collect()
}

/// The *early* protocol lets a grant rise while another has yet to fall. A mutex waits for that, which only
/// delays an output, so the net is made to wait too. Returns whether it had to be.
fn keep_grants_apart(net: &mut Net, graph: &StateGraph, sides: &[Grant]) -> bool {
    let grants = set_of(sides.iter().map(|side| side.grant.node()));
    let is_early = graph.codes.iter().any(|code| (code & grants).count_ones() > 1);
    if is_early {
        for side in sides {
            let rivals = members(grants & !bit(side.grant.node()));
            restrict(net, side.grant, &Expr::all(rivals.map(NodeId::low)));
        }
    }
    is_early
}

/// A mutex has no reset pin, so it can start held only if no other request reaches it during reset. Each
/// such request gets a gate, which reset can hold. Returns whether there was any.
fn hold_back_requests(net: &mut Net, start: StateCode, sides: &mut [Grant]) -> Result<bool, Diagnostic> {
    let is_held = sides.iter().any(|side| holds(side.grant, start));
    let mut is_changed = false;
    for side in
        sides.iter_mut().filter(|side| is_held && holds(side.request, start) && !holds(side.grant, start))
    {
        side.request = add_request(net, &side.request.into(), true, net.span_of(side.request))?;
        restrict(net, side.grant, &side.request.into());
        restrict(net, !side.grant, &(!side.request).into());
        is_changed = true;
    }
    Ok(is_changed)
}

/// Lets `firing` happen only while `condition` holds.
fn restrict(net: &mut Net, firing: Literal, condition: &Expr) {
    for transition in &mut net.transitions {
        if transition.firing() == Some(firing) {
            transition.guard = transition.guard.clone() & condition.clone();
        } else if transition.action == Action::Toggle(firing.node()) {
            transition.guard = transition.guard.clone() & (condition.clone() | firing);
        }
    }
}

/// The driven signals that disable one another with no arbiter, in connected groups.
fn competing_outputs(net: &Net, graph: &StateGraph) -> Vec<SignalSet> {
    let driven = net.driven();
    let mut groups: Vec<SignalSet> = Vec::new();
    for (state, step) in graph.arcs().filter(|(_, step)| has(driven, step.firing.node())) {
        for loser in graph.disabled_firings(state, step, driven & !net.unstable) {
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
/// is low. It may also rise while another is about to fall, unless the ports show only one of the two.
fn mutex_side(net: &Net, graph: &StateGraph, grant: NodeId, group: SignalSet) -> Option<Grant> {
    let may_be_early = [0, group].contains(&(group & net.ports()));
    let is_followed = |&request: &Literal| {
        graph.codes.iter().zip(&graph.excited).all(|(&code, &excited)| {
            let requested = holds(request, code);
            let mutex_would_fire = if has(code, grant) { !requested } else { requested && code & group == 0 };
            let is_early = may_be_early && requested && !has(code, grant) && code & group & !excited == 0;
            if has(excited, grant) { mutex_would_fire || is_early } else { !mutex_would_fire }
        })
    };
    let request = members(graph.signals() & !group).map(|signal| signal.high()).find(is_followed)?;
    Some(Grant { request, grant: grant.high() })
}
