//! Saving a simulation to a file, and going on from there.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::engines::sim::engine::Event;
use crate::flow::prsim::reply::{Failure, Reply, letter, parse_value};
use crate::flow::prsim::session::{Modes, Session};
use crate::flow::prsim::timing::Settings;
use crate::flow::report::shard::fingerprint;
use crate::model::circuit::{Circuit, Literal, NodeId, Value, print};
use crate::model::source::inputs;

#[derive(Serialize, Deserialize)]
struct Pending {
    node: u32,
    value: char,
    time: u64,
    cause: Option<u32>,
    forced: bool,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    /// A fingerprint of the rules and of the order of the nodes.
    circuit: String,
    time: u64,
    modes: Modes,
    timing: Settings,
    /// A letter for each node.
    values: String,
    counts: Vec<u64>,
    pending: Vec<Pending>,
}

fn identity(circuit: &Circuit) -> String {
    let rules = print::Rules { circuit, environment: true, extensions: true }.to_string();
    fingerprint(circuit.nodes().map(|node| circuit.name(node)).chain([rules.as_str()]))
}

fn value(letter: char) -> Option<Value> {
    parse_value(letter.encode_utf8(&mut [0; 4])).ok()
}

impl Checkpoint {
    /// The values and the pending events, or the key that does not fit a circuit of this many nodes.
    fn state(&self, nodes: usize) -> Result<(Vec<Value>, Vec<Event>), &'static str> {
        let event = |&Pending { node, value: letter, time, cause, forced }: &Pending| {
            let node = NodeId(node);
            let cause = cause.map(Literal);
            let fits = node.index() < nodes && cause.is_none_or(|cause| cause.node().index() < nodes);
            (fits && time >= self.time).then_some(Event { node, value: value(letter)?, time, cause, forced })
        };
        let values = self.values.chars().map(value).collect::<Option<Vec<_>>>();
        let values = values.filter(|values| values.len() == nodes).ok_or("values")?;
        let events = self.pending.iter().map(event).collect::<Option<_>>().ok_or("pending")?;
        if self.counts.len() == nodes { Ok((values, events)) } else { Err("counts") }
    }
}

pub fn save(session: &mut Session, words: &[String]) -> Reply {
    if session.upsets.iter().any(|upset| !upset.over) {
        return Err(Failure::Refused("chk-save: a checkpoint cannot hold an upset; let it end first".into()));
    }
    let pending = |Event { node, value, time, cause, forced }| Pending {
        node: node.0,
        value: letter(value),
        time,
        cause: cause.map(|cause| cause.0),
        forced,
    };
    let checkpoint = Checkpoint {
        circuit: identity(session.circuit),
        time: session.engine.now,
        modes: session.modes,
        timing: session.engine.delays.settings.clone(),
        values: session.engine.logic.values().into_iter().map(letter).collect(),
        counts: session.pasts.iter().map(|past| past.count).collect(),
        pending: session.engine.pending_events().into_iter().map(pending).collect(),
    };
    session.save(&words[0], &format!("{}\n", serde_json::json!(checkpoint)))
}

pub fn restore(session: &mut Session, words: &[String]) -> Reply {
    let path = &words[0];
    let refusal = |what: &str| Failure::Refused(format!("chk-restore: {path} {what}"));
    let source = session.outside.read(Path::new(path))?;
    if !source.text.trim_start().starts_with('{') {
        return Err(refusal("is not a checkpoint of qdi prsim; those of ACT's prsim are not supported"));
    }
    let checkpoint: Checkpoint =
        serde_json::from_str(&source.text).map_err(|cause| refusal(&format!("is damaged: {cause}")))?;
    // A later `chk-save` may bring the checkpoint up to date.
    inputs::remove(Path::new(path));
    if checkpoint.circuit != identity(session.circuit) {
        return Err(refusal("is a checkpoint of another circuit"));
    }
    let (values, events) = checkpoint
        .state(session.circuit.node_count())
        .map_err(|key| refusal(&format!("is damaged: its `{key}' do not fit the circuit")))?;
    session.restart(&values, checkpoint.time, checkpoint.timing)?;
    session.modes = checkpoint.modes;
    session.apply_modes();
    for (past, count) in session.pasts.iter_mut().zip(checkpoint.counts) {
        past.count = count;
    }
    for event in events {
        session.engine.schedule(event);
    }
    Ok(())
}
