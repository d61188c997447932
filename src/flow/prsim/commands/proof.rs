//! The command that proves the circuit for all delays.

use super::nodes::in_rules;
use crate::flow::prsim::faults::Fault;
use crate::flow::prsim::reply::{Failure, Reply, parse_number};
use crate::flow::prsim::session::Session;
use crate::flow::report::Outcome;
use crate::model::circuit::Value;
use crate::model::closing::{self, Inputs, Setup};
use crate::model::text;

const DEFAULT_SECONDS: u32 = 60;

/// Proves the circuit from the present values, with the resets released and injected channels fed.
pub fn check(session: &mut Session, words: &[String]) -> Reply {
    let mut setup = Setup { sources: session.channels.injected(), ..Setup::default() };
    let mut seconds = DEFAULT_SECONDS;
    for word in words {
        match word.as_str() {
            "settled" => setup.inputs = Some(Inputs::Settled),
            "free" => setup.inputs = Some(Inputs::Free),
            other => seconds = parse_number(other)?,
        }
    }
    let unknown: Vec<_> =
        in_rules(session).into_iter().filter(|&node| session.engine.value(node) == Value::X).collect();
    if !unknown.is_empty() {
        let names = text::names(unknown.into_iter().map(|node| session.name(node)));
        return Err(Failure::Refused(format!("check: every node needs a value first, but X is on {names}")));
    }
    let closed = closing::close(session.circuit.clone(), &setup)?.circuit;
    let mut state: Vec<_> = closed.nodes().map(|node| session.engine.logic.holds(node.high())).collect();
    for reset in &closed.facts().resets {
        state[reset.node().index()] = !reset.level();
    }
    session.flush();
    let (outcome, report) = session.outside.check(&closed, &state, seconds);
    session.write(format_args!("{report}"));
    match outcome {
        Outcome::Holds => {}
        Outcome::Fails => session.note_fault(Fault::Violation),
        _ => session.note_fault(Fault::OpenProof),
    }
    Ok(())
}
