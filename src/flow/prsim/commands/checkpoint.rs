//! Saving a simulation to a file, and going on from there.
//!
//! The file is a [`Checkpoint`] in JSON. Stored files must keep loading, so the names of its fields, and those
//! in the types within it, never change.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::engines::sim::engine::Event;
use crate::flow::prsim::delays::DelaySettings;
use crate::flow::prsim::error::{CommandError, CommandResult, letter, parse_value};
use crate::flow::prsim::session::{Modes, Session};
use crate::flow::report::shard::fingerprint;
use crate::model::circuit::{Circuit, Literal, NodeId, Value, print};
use crate::model::source::inputs;

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    /// A fingerprint of the rules and of the order of the nodes.
    circuit: String,
    time: u64,
    modes: Modes,
    timing: DelaySettings,
    /// A letter for each node.
    values: String,
    /// How often each node has changed.
    counts: Vec<u64>,
    pending: Vec<StoredEvent>,
}

/// An [`Event`] with numbers for its node and its cause, and a letter for its value.
#[derive(Serialize, Deserialize)]
struct StoredEvent {
    node: u32,
    value: char,
    time: u64,
    cause: Option<u32>,
    forced: bool,
}

impl StoredEvent {
    fn new(Event { node, value, time, cause, forced }: Event) -> Self {
        Self { node: node.0, value: letter(value), time, cause: cause.map(|cause| cause.0), forced }
    }

    /// The event, unless it does not fit a circuit of this many nodes at the time `now`.
    fn to_event(&self, node_count: usize, now: u64) -> Option<Event> {
        let node = NodeId(self.node);
        let cause = self.cause.map(Literal);
        let has_nodes =
            node.index() < node_count && cause.is_none_or(|cause| cause.node().index() < node_count);
        if !has_nodes || self.time < now {
            return None;
        }
        Some(Event { node, value: value_of_letter(self.value)?, time: self.time, cause, forced: self.forced })
    }
}

impl Checkpoint {
    fn of(session: &Session) -> Self {
        Self {
            circuit: circuit_fingerprint(session.circuit),
            time: session.engine.now,
            modes: session.modes,
            timing: session.engine.delays.settings.clone(),
            values: session.engine.logic.values().into_iter().map(letter).collect(),
            counts: session.histories.iter().map(|history| history.count).collect(),
            pending: session.engine.pending_events().into_iter().map(StoredEvent::new).collect(),
        }
    }

    fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a checkpoint has only keys that JSON can hold")
    }

    /// The value of each node, unless they do not fit a circuit of this many nodes.
    fn node_values(&self, node_count: usize) -> Option<Vec<Value>> {
        let values: Vec<_> = self.values.chars().map(value_of_letter).collect::<Option<_>>()?;
        (values.len() == node_count).then_some(values)
    }

    /// The pending events, unless one does not fit a circuit of this many nodes.
    fn events(&self, node_count: usize) -> Option<Vec<Event>> {
        self.pending.iter().map(|event| event.to_event(node_count, self.time)).collect()
    }
}

fn circuit_fingerprint(circuit: &Circuit) -> String {
    let rules = print::Rules { circuit, environment: true, extensions: true }.to_string();
    fingerprint(circuit.nodes().map(|node| circuit.name(node)).chain([rules.as_str()]))
}

fn value_of_letter(letter: char) -> Option<Value> {
    parse_value(letter.encode_utf8(&mut [0; 4])).ok()
}

pub fn save(session: &mut Session, words: &[String]) -> CommandResult {
    if session.upsets.iter().any(|upset| !upset.is_over) {
        return Err(CommandError::Own(
            "chk-save: a checkpoint cannot hold an upset; let it end first".into(),
        ));
    }
    let text = Checkpoint::of(session).to_json() + "\n";
    session.write_file(&words[0], &text)
}

/// Checks the whole file before it changes anything, so that a bad one leaves the simulation as it was.
pub fn restore(session: &mut Session, words: &[String]) -> CommandResult {
    let path = &words[0];
    let error = |problem: &str| CommandError::Own(format!("chk-restore: {path} {problem}"));
    let source = session.outside.read(Path::new(path))?;
    if !source.text.trim_start().starts_with('{') {
        return Err(error("is not a checkpoint of qdi prsim; those of ACT's prsim are not supported"));
    }
    let checkpoint: Checkpoint =
        serde_json::from_str(&source.text).map_err(|cause| error(&format!("is damaged: {cause}")))?;
    // No output may overwrite an input, but a later `chk-save` may bring this file up to date.
    inputs::remove(Path::new(path));
    if checkpoint.circuit != circuit_fingerprint(session.circuit) {
        return Err(error("is a checkpoint of another circuit"));
    }
    let node_count = session.circuit.node_count();
    let misfit = |key: &str| error(&format!("is damaged: its `{key}' do not fit the circuit"));
    let values = checkpoint.node_values(node_count).ok_or_else(|| misfit("values"))?;
    let events = checkpoint.events(node_count).ok_or_else(|| misfit("pending"))?;
    if checkpoint.counts.len() != node_count {
        return Err(misfit("counts"));
    }

    session.restart(&values, checkpoint.time, checkpoint.timing)?;
    session.modes = checkpoint.modes;
    session.apply_modes();
    for (history, count) in session.histories.iter_mut().zip(checkpoint.counts) {
        history.count = count;
    }
    for event in events {
        session.engine.schedule(event);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::Checkpoint;

    #[test]
    fn a_stored_checkpoint_is_read_and_written_with_the_same_keys() {
        for model in [r#""Written""#, r#""LogUniform""#, r#"{"Range":[1,9]}"#] {
            let stored = concat!(
                r#"{"circuit":"0123","time":10,"#,
                r#""modes":{"resetting":true,"all_hazards":false,"random_arbiters":false,"#,
                r#""break_on_warning":false,"exit_on_warning":false},"#,
                r#""timing":{"model":MODEL,"seed":7,"ranges":{"3":[2,4]}},"values":"1X","counts":[1,0],"#,
                r#""pending":[{"node":1,"value":"0","time":20,"cause":1,"forced":false}]}"#,
            )
            .replace("MODEL", model);
            let checkpoint: Checkpoint = serde_json::from_str(&stored).unwrap();
            assert_eq!(checkpoint.to_json(), stored);
        }
    }
}
