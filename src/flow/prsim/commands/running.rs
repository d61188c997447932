//! The commands that let time pass, or turn it back.

use crate::flow::prsim::error::{CommandError, CommandResult, parse_number, parse_value};
use crate::flow::prsim::event_loop::RunUntil;
use crate::flow::prsim::session::{Session, Upset};
use crate::model::circuit::Value;

pub fn cycle(session: &mut Session, words: &[String]) -> CommandResult {
    let mut node = None;
    if let Some(name) = words.first() {
        node = session.circuit.find(name);
        if node.is_none() {
            session
                .print_error(&format!("cycle: there is no node `{name}', so this runs until all is quiet"));
        }
    }
    session.run(RunUntil::Quiet { or_change_of: node })
}

/// The number that a command is given, or 1.
fn count_or_one(words: &[String]) -> Result<u64, CommandError> {
    words.first().map_or(Ok(1), |count| parse_number(count))
}

pub fn step(session: &mut Session, words: &[String]) -> CommandResult {
    session.run(RunUntil::TimeSteps { left: count_or_one(words)? })
}

pub fn advance(session: &mut Session, words: &[String]) -> CommandResult {
    let end = session.engine.now.saturating_add(count_or_one(words)?);
    session.run(RunUntil::Time { end })
}

pub fn upset(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    let value = parse_value(&words[1])?;
    let delay = parse_number(&words[2])?;
    let duration = parse_number(&words[3])?;
    session.schedule_upset(Upset { node, value, duration, is_over: false }, delay);
    Ok(())
}

/// Sets every node to X, and time to 0.
///
/// The restart alone would do that. The nodes are first set one by one, gates ahead of inputs, only to print the
/// warnings that prsim prints on the way.
pub fn initialize(session: &mut Session, _: &[String]) -> CommandResult {
    let circuit = session.circuit;
    let mut known: Vec<_> = circuit.nodes().filter(|&node| session.engine.value(node) != Value::X).collect();
    known.sort_by_key(|&node| !circuit.is_driven(node));
    for &node in &known {
        session.set(node, Value::X);
    }
    for node in known {
        while session.engine.pending(node).is_some_and(|event| event.forced) {
            session.engine.step();
            // These are no fault of the circuit's, so they do not fail the script.
            for warning in std::mem::take(&mut session.engine.warnings) {
                session.print_hazard(&warning);
            }
        }
    }
    let settings = session.engine.delays.settings.clone();
    session.restart(&vec![Value::X; circuit.node_count()], 0, settings)?;
    session.power_up();
    Ok(())
}
