//! The command that proves the circuit for all delays.

use super::nodes::nodes_in_rules;
use crate::flow::prsim::error::{CommandError, CommandResult, parse_number};
use crate::flow::prsim::faults::ScriptFault;
use crate::flow::prsim::session::Session;
use crate::flow::report::Outcome;
use crate::model::circuit::Value;
use crate::model::closing::{self, Inputs, Setup};
use crate::model::text;

const DEFAULT_SECONDS: u32 = 60;

/// Proves the circuit from the present values, with the resets released and any values sent on injected channels.
pub fn check(session: &mut Session, words: &[String]) -> CommandResult {
    let mut setup = Setup { sources: session.channels.injected(), ..Setup::default() };
    let mut seconds = DEFAULT_SECONDS;
    for word in words {
        match word.as_str() {
            "settled" => setup.inputs = Some(Inputs::Settled),
            "free" => setup.inputs = Some(Inputs::Free),
            other => seconds = parse_number(other)?,
        }
    }
    let mut unknown = nodes_in_rules(session);
    unknown.retain(|&node| session.engine.value(node) == Value::X);
    if !unknown.is_empty() {
        let names = text::names(unknown.into_iter().map(|node| session.name(node)));
        return Err(CommandError::Own(format!("check: every node needs a value first, but X is on {names}")));
    }
    let closed = closing::close(session.circuit.clone(), &setup)?.circuit;
    let mut state: Vec<_> =
        session.circuit.nodes().map(|node| session.engine.logic.holds(node.high())).collect();
    // The nodes that closing adds start low.
    state.resize(closed.node_count(), false);
    for reset in &closed.facts().resets {
        state[reset.node().index()] = !reset.level();
    }
    session.flush();
    let (outcome, report) = session.outside.check(&closed, &state, seconds);
    session.write(format_args!("{report}"));
    match outcome {
        Outcome::Holds => {}
        Outcome::Fails => session.note_fault(ScriptFault::Violation),
        _ => session.note_fault(ScriptFault::InconclusiveCheck),
    }
    Ok(())
}
