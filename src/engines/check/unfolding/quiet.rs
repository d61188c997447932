//! The twin of a circuit without hazards, with a state wherever a run has gone as far as it can.
//!
//! Without hazards, nothing but a rival disables a firing. So any firing that is no grant may go first, and so may
//! the members of an arbiter if all of them are enabled (Valmari's stubborn sets). The other firings wait, except
//! in a state that closes a cycle, so that none is put off for ever. That keeps every terminal component.

use super::machine::{Machine, Marking};
use super::run::{Frontier, Runner};
use super::states::{self, Forgetting, States};
use super::stops::Stop;
use crate::engines::check::condition::Condition;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::twin::{State, Step};
use crate::model::circuit::Literal;

/// Firings to make together, and the data for which.
type Move = (Vec<Literal>, Bdd);

/// Builds the twin in the machine's functions. There is nothing if the meter is spent.
pub fn explore(machine: &mut Machine, runner: &mut Runner, forgetting: Forgetting) -> Option<()> {
    let mut states = States::new(machine, forgetting)?;
    let mut next = 0;
    while next < states.count() {
        let state = expand(machine, runner, &mut states, next)?;
        machine.functions.twin.states.push(state);
        next += 1;
    }
    Some(())
}

/// The run and the steps of a state that has been stored.
pub fn expand(
    machine: &mut Machine,
    runner: &mut Runner,
    states: &mut States,
    number: usize,
) -> Option<State> {
    let frontier = runner.run(machine, &states.marking(number))?;
    let mut state = states.describe_run(machine);
    let end = machine.marking();
    let moves = sufficient_moves(machine, runner, &frontier);
    for (firings, data) in &moves {
        state.steps.extend(take(machine, states, &end, firings, *data)?);
    }
    let closes_cycle =
        state.steps.iter().any(|step| step.to <= number) && !Condition::NoIgnoring.is_dropped();
    for &(firing, enabled) in &frontier {
        let made = moves.iter().filter(|(firings, _)| firings.contains(&firing));
        let left = made.fold(enabled, |left, &(_, data)| machine.functions.bdd.and(left, !data));
        if left != Bdd::FALSE && (closes_cycle || runner.stops.at(firing) == Stop::Held) {
            state.steps.extend(take(machine, states, &end, &[firing], left)?);
        }
    }
    Some(state)
}

/// The step by `firings` from the `end` of a run, unless no real data takes it.
fn take(
    machine: &mut Machine,
    states: &mut States,
    end: &Marking,
    firings: &[Literal],
    data: Bdd,
) -> Option<Option<Step>> {
    machine.load(end);
    for &firing in firings {
        machine.set(firing.node(), Bdd::from(firing.level()).into());
    }
    if states::restrict(machine, data) {
        states.step_to(machine, data, None, firings).map(Some)
    } else {
        Some(None)
    }
}

/// For all data for which something but a held firing is enabled, moves that stand for all.
fn sufficient_moves(machine: &mut Machine, runner: &Runner, frontier: &Frontier) -> Vec<Move> {
    let functions = &mut machine.functions;
    let is_gate = |firing| matches!(runner.stops.at(firing), Stop::Branch | Stop::Loop);
    let gates = || frontier.iter().copied().filter(|&(firing, _)| is_gate(firing));
    let certain: Vec<_> = gates().filter(|&(_, data)| data == Bdd::TRUE).map(|(firing, _)| firing).collect();
    let mut moves = Vec::new();
    let mut rest = Bdd::TRUE;
    for (firing, data) in gates().filter(|&(_, data)| data != Bdd::TRUE) {
        moves.push(([&certain[..], &[firing]].concat(), functions.bdd.and(rest, data)));
        rest = functions.bdd.and(rest, !data);
    }
    if certain.is_empty() {
        let grants = frontier.iter().filter(|&&(firing, _)| runner.stops.at(firing) == Stop::Grant);
        let grants: Frontier = grants.map(|&(grant, data)| (grant, functions.bdd.and(rest, data))).collect();
        let rivals = |grant: Literal| &machine.model.rivals[grant.index()];
        let is_certain = |grant: Literal| grants.binary_search(&(grant, rest)).is_ok();
        let is_contested = |&grant: &Literal| {
            let is_within = |other: &Literal| *other == grant || rivals(grant).contains(other);
            let is_member = |&rival: &Literal| is_certain(rival) && rivals(rival).iter().all(is_within);
            is_certain(grant) && rivals(grant).iter().all(is_member)
        };
        match grants.iter().map(|&(grant, _)| grant).find(is_contested) {
            Some(grant) => {
                moves.extend(rivals(grant).iter().chain([&grant]).map(|&member| (vec![member], rest)))
            }
            None => moves.extend(grants.iter().map(|&(grant, data)| (vec![grant], data))),
        }
    } else {
        moves.push((certain, rest));
    }
    moves.retain(|&(_, data)| data != Bdd::FALSE);
    moves
}
