//! The commands that let time pass, or turn it back.

use crate::flow::prsim::reply::{Reply, parse_number, parse_value};
use crate::flow::prsim::running::Goal;
use crate::flow::prsim::session::{Session, Upset};
use crate::model::circuit::Value;

pub fn cycle(session: &mut Session, words: &[String]) -> Reply {
    let node = words.first().and_then(|name| session.circuit.find(name));
    if let (Some(name), None) = (words.first(), node) {
        session.complain(&format!("cycle: there is no node `{name}', so this runs until all is quiet"));
    }
    session.run(Goal::Quiet(node))
}

pub fn step(session: &mut Session, words: &[String]) -> Reply {
    session.run(Goal::Steps(words.first().map_or(Ok(1), |count| parse_number(count))?))
}

pub fn advance(session: &mut Session, words: &[String]) -> Reply {
    let span = words.first().map_or(Ok(1), |span| parse_number(span))?;
    session.run(Goal::Before(session.engine.now.saturating_add(span)))
}

pub fn upset(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    let value = parse_value(&words[1])?;
    let start = parse_number(&words[2])?;
    let duration = parse_number(&words[3])?;
    session.engine.set_alarm(start, 2 * session.upsets.len() as u32);
    session.upsets.push(Upset { node, value, duration, over: false });
    Ok(())
}

/// Sets every node to X, gates ahead of inputs, and time to 0.
pub fn initialize(session: &mut Session, _: &[String]) -> Reply {
    let circuit = session.circuit;
    let (gates, inputs): (Vec<_>, Vec<_>) = circuit.nodes().partition(|&node| circuit.is_driven(node));
    let known = gates.into_iter().chain(inputs).filter(|&node| session.engine.value(node) != Value::X);
    let known: Vec<_> = known.collect();
    for &node in &known {
        session.set(node, Value::X);
    }
    for node in known {
        while session.engine.pending(node).is_some_and(|event| event.forced) {
            session.engine.step();
            // These are shown as prsim shows them, but are no fault of the circuit's.
            for warning in std::mem::take(&mut session.engine.warnings) {
                session.show_warning(&warning);
            }
        }
    }
    session.restart(&vec![Value::X; circuit.node_count()], 0, session.engine.delays.settings.clone())?;
    session.power_up();
    Ok(())
}
