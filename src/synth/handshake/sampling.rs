//! Selections on inputs that need not persist: WAIT and SAMPLE elements.
//!
//! No gate can read such an input without a hazard, as it may change back at any moment. So only a *sampler*
//! reads it, and only while a request is up. The sampler may be disabled, and a mutex behind it turns whatever
//! it does into a clean grant, which the selection waits for in place of its guard. As the request gates the
//! samplers, no delay can let them answer with a level from before it.
//!
//! - With one alternative, the sampler is `¬(request ∧ guard)`. It holds one side of the mutex until the guard
//!   is seen, and then the request wins the other. The side that it holds may be disabled too.
//! - With several, each has a sampler that latches `request ∧ guard`, and the mutex chooses among those. The
//!   winner lets go last, so no grant is ever disabled.
//!
//! Nothing else is waived, and the proof covers the rest. Each selection costs a few passes over the states.

use super::guards::SignalGate;
use super::mutex::{add_mutex_rules, add_request, add_signal, waits_while_false};
use crate::engines::petri::code::{SignalSet, bit, holds, members, satisfies};
use crate::engines::petri::net::{Action, Branch, Grant, Net, Sampler, SignalKind, Transition};
use crate::engines::petri::reachability::ReachabilityGraph;
use crate::model::circuit::{Expr, Literal};
use crate::model::source::{Diagnostic, Span};

/// Where the request of an element comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RequestSource {
    /// A signal that rises just as the selection is reached, where there is one. This is the smaller circuit.
    Borrowed,
    /// A new signal, which fits any selection.
    Own,
}

/// What the rest of the net sees of an element.
struct Element {
    /// What each alternative waits for in place of its guard.
    guards: Vec<Expr>,
    /// The element has let go, and may be asked again.
    released: Expr,
}

pub fn gate(Sampler { signal, guards, .. }: &Sampler) -> SignalGate {
    SignalGate { signal: *signal, guards: guards.clone(), combinational: guards[1] == !guards[0].clone() }
}

/// Whether a guard of some selection can turn false while it is enabled.
pub fn is_needed(net: &Net, reach: &ReachabilityGraph) -> bool {
    net.selections.iter().any(|branches| samples(net, reach, branches))
}

fn samples(net: &Net, reach: &ReachabilityGraph, branches: &[Branch]) -> bool {
    branches.iter().any(|branch| {
        let guard = &net.transitions[branch.enter].guard;
        let is_enabled = reach.enables(branch.enter);
        let mut steps = reach.arcs().filter(|&(state, _)| is_enabled[state]);
        steps.any(|(_, target)| !satisfies(guard, reach.codes[target]))
    })
}

/// The net with an element under each selection that needs one. The other selections stay.
pub fn with_elements(
    plain: &Net,
    reach: &ReachabilityGraph,
    source: RequestSource,
    inverting: bool,
) -> Result<Net, Diagnostic> {
    let mut net = plain.clone();
    net.selections.retain(|branches| !samples(plain, reach, branches));
    for branches in plain.selections.iter().filter(|branches| samples(plain, reach, branches)) {
        let can_hold = |branch: &Branch| plain.transitions[branch.enter].guard != Expr::Constant(false);
        let branches: Vec<_> = branches.iter().copied().filter(can_hold).collect();
        let entries: Vec<_> = branches.iter().map(|branch| &plain.transitions[branch.enter]).collect();
        let is_shared = |place: &usize| entries.iter().all(|entry| entry.inputs.contains(place));
        let shared: Vec<_> = entries[0].inputs.iter().copied().filter(is_shared).collect();
        let borrowed =
            (source == RequestSource::Borrowed).then(|| find_request(plain, reach, &shared)).flatten();
        let request = match borrowed {
            Some(request) => request,
            None => add_signal(&mut net, "request", true, entries[0].span)?,
        };
        let element = match entries[..] {
            [entry] => add_wait(&mut net, request, entry, inverting)?,
            _ => add_sample(&mut net, request, &entries, inverting)?,
        };
        for (branch, guard) in branches.iter().zip(element.guards) {
            net.transitions[branch.enter].guard = guard;
        }
        if borrowed.is_none() {
            drive_request(&mut net, request, element.released, &branches, shared);
            continue;
        }
        for wait in waits_while_false(plain, reach, &request.into()) {
            net.transitions[wait].guard = net.transitions[wait].guard.clone() & element.released.clone();
        }
    }
    Ok(net)
}

/// A literal that is false at the start, holds while `places` are marked, and turns true only as they become so.
fn find_request(net: &Net, reach: &ReachabilityGraph, places: &[usize]) -> Option<Literal> {
    let is_open = reach.all_marked(net, places);
    let is_near = reach.leads_silently_to(is_open.clone());
    let fits = |&request: &Literal| {
        let is_up = |state: usize| holds(request, reach.codes[state]);
        !is_up(0)
            && (0..is_open.len()).all(|state| !is_open[state] || is_up(state))
            && reach.arcs().all(|(state, target)| is_up(state) || !is_up(target) || is_near[target])
    };
    members(net.driven() | net.ports()).flat_map(|signal| [signal.high(), signal.low()]).find(fits)
}

/// Raises `request` when the `shared` places of a selection are marked, and lowers it as an alternative ends.
fn drive_request(net: &mut Net, request: Literal, released: Expr, branches: &[Branch], shared: Vec<usize>) {
    let asked = net.add_place();
    for &Branch { enter, leave } in branches {
        net.transitions[enter].inputs.retain(|place| !shared.contains(place));
        net.transitions[enter].inputs.push(asked);
        net.transitions[leave].action = Action::Edge(!request);
    }
    let span = net.transitions[branches[0].enter].span;
    let action = Action::Edge(request);
    let outputs = vec![asked];
    net.transitions.push(Transition {
        action,
        guard: released,
        inputs: shared,
        outputs,
        environment: false,
        span,
    });
}

/// Whether a guard reads only low levels. A gate that inverts then needs a request that is active low too.
fn is_negative(guard: &Expr) -> bool {
    let mut is_negative = true;
    guard.for_each_literal(&mut |literal| is_negative &= !literal.level());
    is_negative
}

fn add_wait(
    net: &mut Net,
    request: Literal,
    entry: &Transition,
    inverting: bool,
) -> Result<Element, Diagnostic> {
    let span = entry.span;
    let active = !(inverting && is_negative(&entry.guard));
    let request =
        if request.level() == active { request } else { add_request(net, &request.into(), active, span)? };
    let unseen = add_signal(net, "unseen", active, span)?;
    let idle = add_signal(net, "grant", true, span)?;
    let grant = add_signal(net, "grant", true, span)?;
    net.start_at(unseen);
    net.start_at(idle);
    let seen = Expr::from(request) & entry.guard.clone();
    add_sampler(net, unseen, !seen.clone(), seen, entry);
    net.unstable |= bit(idle.node());
    add_mutex(net, vec![Grant { request: unseen, grant: idle }, Grant { request, grant }], span);
    Ok(Element { guards: vec![grant.into()], released: idle.into() })
}

/// One alternative of a SAMPLE element.
struct Latch {
    /// The latch's own copy of the request.
    armed: Literal,
    /// The latch is not armed, and nothing that it has seen is on its way to the mutex.
    is_clear: Expr,
    side: Grant,
}

fn add_sample(
    net: &mut Net,
    request: Literal,
    entries: &[&Transition],
    inverting: bool,
) -> Result<Element, Diagnostic> {
    let latches =
        entries.iter().map(|entry| add_latch(net, entry, inverting)).collect::<Result<Vec<_>, _>>()?;
    for (entry, &Latch { armed, side, .. }) in entries.iter().zip(&latches) {
        let others = latches.iter().filter(|other| other.armed != armed);
        let may_let_go = Expr::from(!side.grant) | Expr::all(others.map(|other| other.is_clear.clone()));
        net.transitions.push(Transition::rule(request.into(), armed, false, entry.span));
        net.transitions.push(Transition::rule(may_let_go & !request, !armed, false, entry.span));
    }
    add_mutex(net, latches.iter().map(|latch| latch.side).collect(), entries[0].span);
    let all_armed = Expr::all(latches.iter().map(|latch| latch.armed));
    let guards = latches.iter().map(|latch| all_armed.clone() & latch.side.grant).collect();
    Ok(Element { guards, released: Expr::all(latches.iter().map(|latch| !latch.side.grant)) })
}

fn add_latch(net: &mut Net, entry: &Transition, inverting: bool) -> Result<Latch, Diagnostic> {
    let span = entry.span;
    let armed = add_signal(net, "armed", !is_negative(&entry.guard), span)?;
    let seen = add_signal(net, "seen", !(inverting && armed.level()), span)?;
    add_sampler(net, seen, Expr::from(armed) & entry.guard.clone(), (!armed).into(), entry);
    let mut is_clear = Expr::from(!armed) & !seen;
    let mut request = seen;
    if !seen.level() {
        request = add_signal(net, "seen", true, span)?;
        add_sampler(net, request, seen.into(), (!seen).into(), entry);
        is_clear = is_clear & !request;
    }
    let grant = add_signal(net, "grant", !inverting, span)?;
    Ok(Latch { armed, is_clear, side: Grant { request, grant } })
}

/// Adds a gate that may be disabled. `set` makes `output` true and `clear` makes it false, and they sample the
/// guard of `entry`.
fn add_sampler(net: &mut Net, output: Literal, set: Expr, clear: Expr, entry: &Transition) {
    net.transitions.push(Transition::rule(set.clone(), output, false, entry.span));
    net.transitions.push(Transition::rule(clear.clone(), !output, false, entry.span));
    let signal = output.node();
    let guards = if output.level() { [clear, set] } else { [set, clear] };
    let mut read: SignalSet = 0;
    entry.guard.for_each_literal(&mut |literal| read |= bit(literal.node()));
    net.samplers.push(Sampler { signal, guards, inputs: read & net.of_kind(SignalKind::Input) });
    net.unstable |= bit(signal);
}

fn add_mutex(net: &mut Net, sides: Vec<Grant>, span: Span) {
    let spans = vec![span; sides.len()];
    add_mutex_rules(net, sides, &spans);
}
