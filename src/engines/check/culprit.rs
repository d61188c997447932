//! Putting a name to a stall that an engine has found.
//!
//! No finite trace shows that a party never goes on, so a replay confirms only that the state can be reached.
//! There the culprit may still be on its way to the wait that will hold it. So the circuit is run on for a
//! while, and the trace is kept up to where the telling last changed.

use super::result::Counterexample;
use super::trace::Confirmed;
use crate::model::circuit::{Literal, Value};
use crate::model::semantics::progress::{Place, ProgressRule, Prospect, Stall};
use crate::model::semantics::{Semantics, State, Violation};

/// The circuit is looked at so many times, and runs on for twice as many sweeps before each.
const LOOKS: u32 = 9;

/// The violation of `fault`, whose trace leads to `state`, and the trace that shows it best.
pub fn name(semantics: &Semantics, fault: Counterexample, mut state: State) -> Confirmed {
    let Counterexample { mut trace, party, .. } = fault;
    let rule = ProgressRule::new(semantics.circuit);
    let mut told: Option<(Violation, usize, bool)> = None;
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
        if told.as_ref().is_none_or(|(known, ..)| *known != violation) {
            let may_await_input = may_await_input(semantics, &rule, &state, &violation);
            told = Some((violation, trace.len(), may_await_input));
        }
        if is_final {
            break;
        }
        looked_at = trace.len();
        if let Some(worse) = (0..1 << look).find_map(|_| sweep(semantics, &mut state, &mut trace)) {
            return Confirmed { violation: worse, trace, may_await_input: false };
        }
    }
    let (violation, length, may_await_input) = told.expect("the circuit is looked at at least once");
    trace.truncate(length);
    Confirmed { violation, trace, may_await_input }
}

/// Whether `violation` is of a party at a wait that the settled inputs might end, if they got to move from `state`.
fn may_await_input(semantics: &Semantics, rule: &ProgressRule, state: &State, violation: &Violation) -> bool {
    let Violation::Stuck { holdups, running: true } = violation else { return false };
    let is_blamed = |party| holdups.iter().any(|holdup| holdup.party == party);
    !semantics.circuit.facts().settled_inputs.is_empty()
        && holdups.iter().all(|holdup| matches!(holdup.place, Place::Wait(_)))
        && rule.certain_stall(&Prospect::new(semantics, state), is_blamed).is_none()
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
