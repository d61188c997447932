//! The state that a script works on, and what all commands need of it.

use std::fmt::{Arguments, Write};
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::channels::Channels;
use super::faults::{Fault, Faults};
use super::forks::Forks;
use super::outside::{Commit, Draft, Outside};
use super::reply::{Failure, Reply, letter, unwritable};
use super::timing::{Settings, Timing};
use super::vectors::Vectors;
use crate::engines::sim::Monitor;
use crate::engines::sim::engine::{Arbitration, Engine, Logic};
use crate::engines::wave::{self, Change, Format, Waveform};
use crate::model::circuit::{Circuit, Lists, Literal, NodeId, Value};
use crate::model::random::Random;
use crate::model::source::near_name;

/// Output is passed on at the end of each line of the script, and whenever it is this long.
const BUFFER: usize = 1 << 15;
/// Looking for a near name takes time in a large circuit, so only the first failures get one.
const MOST_HINTS: u64 = 20;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Modes {
    /// `mode reset`: weak interference is not shown.
    pub resetting: bool,
    pub all_hazards: bool,
    pub random_arbiters: bool,
    pub break_on_warning: bool,
    pub exit_on_warning: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Marks {
    pub watched: bool,
    pub watched_by_all_names: bool,
    pub breakpoint: bool,
}

/// A node's changes: how many, and the last.
#[derive(Clone, Copy, Default)]
pub struct Past {
    pub count: u64,
    /// None if it has not changed since the engine was made.
    pub time: Option<u64>,
    pub cause: Option<Literal>,
}

/// A single-event upset. Its start is alarm 2k and its end alarm 2k + 1.
#[derive(Clone, Copy)]
pub struct Upset {
    pub node: NodeId,
    pub value: Value,
    pub duration: u32,
    pub over: bool,
}

/// A waveform that is being written.
struct Recording<'a> {
    waveform: Waveform<'a>,
    path: String,
    commit: Commit,
}

pub struct Session<'a> {
    pub circuit: &'a Circuit,
    pub outside: &'a mut dyn Outside,
    pub engine: Engine<'a, Timing>,
    pub monitor: Monitor,
    /// The nodes that no rule drives.
    pub inputs: Vec<NodeId>,
    pub modes: Modes,
    /// The most events that a command may run with no sign of progress.
    pub patience: u64,
    pub marks: Vec<Marks>,
    pub pasts: Vec<Past>,
    /// After `pairtc`: how often each node caused each firing.
    pub pairs: Option<FxHashMap<(Literal, NodeId), u64>>,
    /// The names that `set_principal` has chosen.
    pub principals: FxHashMap<NodeId, &'a str>,
    pub forks: Forks,
    pub vectors: Vectors,
    pub channels: Channels,
    /// How many values have been read from files that end, which shows that a run is getting somewhere.
    pub finite_tokens: u64,
    pub upsets: Vec<Upset>,
    /// The nodes whose pending change an upset has caused.
    pub upset_effects: FxHashSet<NodeId>,
    /// What `help-add` was given: a name, a short form and a text.
    pub added_help: Vec<[String; 3]>,
    pub faults: Faults,
    /// The number of the script's line that is running.
    pub line: u64,
    /// What the last command gives to Scheme.
    pub result: Option<i64>,
    recording: Option<Recording<'a>>,
    aliases: Option<Lists<&'a str>>,
    output: String,
}

/// Writes a line to standard output.
macro_rules! say {
    ($session:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $session.write(format_args!("{line}\n"))
    }};
}
pub(super) use say;

fn engine<'a>(circuit: &'a Circuit, values: &[Value], settings: Settings) -> Engine<'a, Timing> {
    let random = Random::new(settings.seed.into());
    let logic = Logic::new(circuit, values, |_| true);
    Engine::new(logic, Timing::new(circuit, settings), Arbitration::FirstEnabled, random)
}

impl<'a> Session<'a> {
    pub fn new(
        circuit: &'a Circuit,
        outside: &'a mut dyn Outside,
        settings: Settings,
        patience: u64,
    ) -> Self {
        let nodes = circuit.node_count();
        let mut engine = engine(circuit, &vec![Value::X; nodes], settings);
        let mut session = Self {
            circuit,
            outside,
            monitor: Monitor::new(&mut engine.logic),
            engine,
            inputs: circuit.nodes().filter(|&node| !circuit.is_driven(node)).collect(),
            modes: Modes::default(),
            patience,
            marks: vec![Marks::default(); nodes],
            pasts: vec![Past::default(); nodes],
            pairs: None,
            principals: FxHashMap::default(),
            forks: Forks::new(circuit),
            vectors: Vectors::default(),
            channels: Channels::default(),
            finite_tokens: 0,
            upsets: Vec::new(),
            upset_effects: FxHashSet::default(),
            recording: None,
            added_help: Vec::new(),
            faults: Faults::default(),
            line: 0,
            result: None,
            aliases: None,
            output: String::new(),
        };
        session.power_up();
        session
    }

    /// Queues the start values, and the firings whose guards are constant.
    pub fn power_up(&mut self) {
        for start in &self.circuit.facts().init {
            self.set(start.node(), start.level().into());
        }
        self.engine.start();
    }

    /// Starts afresh at the time `now`, with these values and nothing pending.
    pub fn restart(&mut self, values: &[Value], now: u64, settings: Settings) -> Reply {
        if let Some(Recording { path, .. }) = self.recording.as_ref().filter(|_| now < self.engine.now) {
            self.complain(&format!("note: time goes back, so the waveform {path} ends here"));
            self.end_recording()?;
        }
        self.engine = engine(self.circuit, values, settings);
        self.engine.now = now;
        self.forks = Forks::new(self.circuit);
        for past in &mut self.pasts {
            *past = Past { count: past.count, ..Past::default() };
        }
        self.upsets.clear();
        self.upset_effects.clear();
        self.apply_modes();
        self.record_all()
    }

    pub fn apply_modes(&mut self) {
        self.engine.all_hazards = self.modes.all_hazards;
        self.engine.arbitration = if self.modes.random_arbiters {
            Arbitration::FirstEnabledOrDrawn
        } else {
            Arbitration::FirstEnabled
        };
    }

    /// Queues a change for the present time, unless the node has that value already.
    pub fn set(&mut self, node: NodeId, value: Value) {
        if self.engine.value(node) != value {
            self.engine.force(node, value, 0);
        }
    }

    pub fn node(&self, name: &str) -> Result<NodeId, Failure> {
        let known = || self.circuit.names().map(|(name, _)| name);
        self.circuit.find(name).ok_or_else(|| self.unknown(format!("Node `{name}' not found"), name, known()))
    }

    /// The failure for a name that is not among the `known`.
    pub fn unknown<'n>(
        &self,
        message: String,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Failure {
        let near = (self.faults.count(Fault::FailedCommand) < MOST_HINTS).then(|| near_name(name, known));
        Failure::Unknown(message, near.flatten().map(String::from))
    }

    pub fn name(&self, node: NodeId) -> &'a str {
        self.principals.get(&node).copied().unwrap_or_else(|| self.circuit.name(node))
    }

    pub fn letter(&self, node: NodeId) -> char {
        letter(self.engine.value(node))
    }

    /// All names of a node, the one that it is shown by first.
    pub fn names(&mut self, node: NodeId) -> Vec<&'a str> {
        let circuit = self.circuit;
        let shown = self.name(node);
        let all = || {
            Lists::grouped(circuit.node_count(), || circuit.names().map(|(name, node)| (node.index(), name)))
        };
        let mut names = self.aliases.get_or_insert_with(all)[node.index()].to_vec();
        names.sort_by_key(|&name| (name != shown, name != circuit.name(node), name));
        names
    }

    pub fn note_fault(&mut self, fault: Fault) {
        self.faults.note(fault, self.line);
    }

    pub fn write(&mut self, text: Arguments) {
        _ = self.output.write_fmt(text);
        if self.output.len() >= BUFFER {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if !self.output.is_empty() {
            self.outside.print(&self.output);
            self.output.clear();
        }
    }

    pub fn complain(&mut self, line: &str) {
        self.flush();
        self.outside.complain(line);
    }

    /// Writes a whole file.
    pub fn save(&mut self, path: &str, text: &str) -> Reply {
        self.flush();
        let mut draft = self.outside.create(Path::new(path))?;
        std::io::Write::write_all(&mut draft.file, text.as_bytes())
            .map_err(|cause| unwritable(path, &cause))?;
        Ok((draft.commit)()?)
    }

    /// Starts a waveform at the present time.
    pub fn begin_recording(&mut self, path: &str, signals: &[String]) -> Reply {
        self.end_recording()?;
        let Draft { file, commit } = self.outside.create(Path::new(path))?;
        let options = wave::Options {
            format: Format::named_by(Path::new(path)).unwrap_or_default(),
            signals: signals.into(),
            window: Some(self.engine.now..=u64::MAX),
            last: None,
        };
        let waveform = Waveform::new(self.circuit, file, &options)?;
        self.recording = Some(Recording { waveform, path: path.into(), commit });
        self.record_all()
    }

    /// Adds to the waveform, if there is one. One that cannot be written ends at once.
    pub fn record(&mut self, changes: &[Change]) -> Reply {
        let Some(Recording { waveform, .. }) = &mut self.recording else { return Ok(()) };
        waveform.record(changes);
        if waveform.has_failed() { self.end_recording() } else { Ok(()) }
    }

    fn record_all(&mut self) -> Reply {
        if self.recording.is_none() {
            return Ok(());
        }
        let present = |node| Change { time: self.engine.now, node, value: self.engine.value(node) };
        self.record(&self.circuit.nodes().map(present).collect::<Vec<_>>())
    }

    pub fn end_recording(&mut self) -> Reply {
        let Some(Recording { waveform, path, commit }) = self.recording.take() else { return Ok(()) };
        let finished = waveform.finish().map_err(|cause| unwritable(&path, &cause))?;
        commit()?;
        Ok(self.outside.lay_out(&finished, Path::new(&path))?)
    }
}
