//! Putting a name to a stall that an engine has found.
//!
//! No finite trace shows that a party never goes on, so a replay confirms only that the state can be reached.
//! There the culprit may still be on its way to the wait that will hold it. So the circuit is run on for a
//! while, and the trace is kept up to where the telling last changed.

use super::result::Counterexample;
use crate::model::circuit::{Literal, Value};
use crate::model::semantics::progress::{Place, ProgressRule, Prospect, Stall};
use crate::model::semantics::{Semantics, State, Violation};

/// The circuit is looked at so many times, and runs on for twice as many sweeps before each.
const LOOKS: u32 = 9;

/// The violation of `fault`, whose trace leads to `state`, and the trace that shows it best.
pub fn name(semantics: &Semantics, fault: Counterexample, mut state: State) -> (Violation, Vec<Literal>) {
    let Counterexample { mut trace, party, .. } = fault;
    let rule = ProgressRule::new(semantics.circuit);
    let mut told = None;
    let mut looked_at = trace.len();
    for look in 0..LOOKS {
        let mut prospect = Prospect::new(semantics, &state);
        let is_owed = |other| party == Some(other) || rule.is_owed(other, |firing| trace.contains(&firing));
        let certain = rule.certain_stall(&prospect, is_owed);
        let is_certain = certain.is_some();
        if !is_certain {
            // The engine's word is taken for the stall, and the last sweeps show what still moves.
            prospect.outlook.clone_from(&prospect.state);
            for firing in &trace[looked_at..] {
                prospect.outlook[firing.node().index()] = Value::X;
            }
        }
        let stall = certain.unwrap_or(Stall { parties: Vec::from_iter(party), is_livelock: party.is_none() });
        let violation = rule.violation(&stall, &prospect, &trace);
        let is_final = match &violation {
            Violation::Stuck { holdups, running: true } => {
                let culprit = holdups[0];
                is_certain
                    && culprit.is_of_process(semantics.circuit)
                    && matches!(culprit.place, Place::Wait(_))
            }
            _ => true,
        };
        if told.as_ref().is_none_or(|(known, _)| *known != violation) {
            told = Some((violation, trace.len()));
        }
        if is_final {
            break;
        }
        looked_at = trace.len();
        if let Some(worse) = (0..1 << look).find_map(|_| sweep(semantics, &mut state, &mut trace)) {
            return (worse, trace);
        }
    }
    let (violation, length) = told.expect("the circuit is looked at at least once");
    trace.truncate(length);
    (violation, trace)
}

/// Whether `violation` is of a party at a wait that the settled inputs might end, if they got to move. That is
/// no fault: it is only the way in which they are tried that holds them still.
pub fn may_await_input(
    semantics: &Semantics,
    start: &[bool],
    violation: &Violation,
    trace: &[Literal],
) -> bool {
    let Violation::Stuck { holdups, running: true } = violation else { return false };
    let mut state = start.to_vec();
    for firing in trace {
        state[firing.node().index()] = firing.level();
    }
    let rule = ProgressRule::new(semantics.circuit);
    let is_blamed = |party| holdups.iter().any(|holdup| holdup.party == party);
    holdups.iter().all(|holdup| matches!(holdup.place, Place::Wait(_)))
        && rule.certain_stall(&Prospect::new(semantics, &state), is_blamed).is_none()
}

/// Fires each node that is enabled when its turn comes. Returns the violation that this meets, if any.
fn sweep(semantics: &Semantics, state: &mut [bool], trace: &mut Vec<Literal>) -> Option<Violation> {
    for node in semantics.circuit.nodes() {
        let firing = node.at(!state[node.index()]);
        if semantics.is_enabled(firing, state) {
            trace.push(firing);
            if let Some(violation) = semantics.fire(firing, state) {
                return Some(violation);
            }
        }
    }
    None
}
