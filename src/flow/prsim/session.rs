//! The state that a script works on, and what all commands need of it.

use std::fmt::{Arguments, Write};
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::channels::ScriptChannels;
use super::delays::{DelaySettings, PrsimDelays};
use super::error::{CommandError, CommandResult, letter, unwritable};
use super::faults::{FaultLog, ScriptFault};
use super::outside::{Commit, Outside, StagedFile};
use super::timing_forks::TimingForkMonitor;
use super::vectors::Vectors;
use crate::engines::sim::ViolationMonitor;
use crate::engines::sim::engine::{Arbitration, EventEngine, LogicState};
use crate::engines::wave::{self, Change, WaveFormat, Waveform};
use crate::model::circuit::{Circuit, Lists, Literal, NodeId, Value};
use crate::model::random::Random;
use crate::model::source::near_name;

/// Output is passed on at the end of each line of the script, and whenever it is this long.
const OUTPUT_BUFFER_BYTES: usize = 1 << 15;
/// Looking for a near name takes time in a large circuit, so only the first failures get one.
const MAX_SUGGESTIONS: u64 = 20;

/// The switches that scripts can set. A checkpoint stores the names of the fields.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Modes {
    /// `mode reset`: weak interference is not shown.
    pub resetting: bool,
    /// `mode unstab`: every node behaves as if its rules were marked `unstab`.
    // Stored checkpoints have it under this key.
    #[serde(rename = "all_hazards")]
    pub allows_instability: bool,
    /// `random_excl on`: an arbiter draws its winner among requests that come together.
    pub random_arbiters: bool,
    pub break_on_warning: bool,
    pub exit_on_warning: bool,
}

/// What the script has asked to happen when a node changes.
#[derive(Clone, Copy, Default)]
pub struct NodeWatch {
    pub watched: bool,
    pub watched_by_all_names: bool,
    pub breakpoint: bool,
}

/// How often a node has changed, and its last change.
#[derive(Clone, Copy, Default)]
pub struct NodeHistory {
    pub count: u64,
    /// `None` if it has not changed since the last [restart](Session::restart).
    pub time: Option<u64>,
    /// The firing that enabled the change. One that the script has set has none.
    pub cause: Option<Literal>,
}

/// A single-event upset, from the command `seu`: a node is held at a value for a while, whatever its guards say.
#[derive(Clone, Copy)]
pub struct Upset {
    pub node: NodeId,
    pub value: Value,
    pub duration: u32,
    pub is_over: bool,
}

/// A line that `help-add` has added to the help.
pub struct AddedHelp {
    pub usage: String,
    pub text: String,
}

/// A waveform that is being written.
struct OpenWaveform<'a> {
    waveform: Waveform<'a>,
    path: String,
    commit: Commit,
}

/// A simulation, with all that a script has set up around it.
pub struct Session<'a> {
    pub circuit: &'a Circuit,
    pub outside: &'a mut dyn Outside,
    pub engine: EventEngine<'a, PrsimDelays>,
    /// Checks the circuit's own claims, such as exclusions.
    pub monitor: ViolationMonitor,
    pub timing_forks: TimingForkMonitor,
    /// The nodes that no rule drives.
    pub inputs: Vec<NodeId>,
    pub modes: Modes,
    /// The most events that a command may run with no sign of progress.
    pub most_idle_events: u64,
    /// `system` may run programs.
    pub allows_system: bool,
    /// By node.
    pub watches: Vec<NodeWatch>,
    /// By node.
    pub histories: Vec<NodeHistory>,
    /// After `pairtc`, how often each firing was caused by each node.
    pub counts_by_cause: Option<FxHashMap<(Literal, NodeId), u64>>,
    /// The names that `set_principal` has chosen to show nodes by.
    pub principal_names: FxHashMap<NodeId, &'a str>,
    pub vectors: Vectors,
    pub channels: ScriptChannels,
    /// How many values have been read from files that do not loop. While this rises, a run makes progress.
    pub finite_values_read: u64,
    pub upsets: Vec<Upset>,
    /// The nodes whose pending change an upset has caused.
    pub upset_effects: FxHashSet<NodeId>,
    pub added_help: Vec<AddedHelp>,
    pub faults: FaultLog,
    /// The number of the script's line that is running.
    pub line: u64,
    /// The number that the running command returns to Scheme, in place of `#t`.
    pub scheme_result: Option<i64>,
    recording: Option<OpenWaveform<'a>>,
    /// All names of each node. They are gathered when they are first needed.
    aliases: Option<Lists<&'a str>>,
    /// What has been written to standard output but not yet passed on.
    output: String,
}

/// Writes a line to standard output. The line is formatted first, so its arguments may borrow the session.
macro_rules! print_line {
    ($session:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $session.write(format_args!("{line}\n"))
    }};
}
pub(super) use print_line;

/// An engine with these values, and with nothing pending.
fn new_engine<'a>(
    circuit: &'a Circuit,
    values: &[Value],
    settings: DelaySettings,
) -> EventEngine<'a, PrsimDelays> {
    let random = Random::new(settings.seed.into());
    let logic = LogicState::new(circuit, values, |_| true);
    EventEngine::new(logic, PrsimDelays::new(circuit, settings), Arbitration::FirstEnabled, random)
}

impl<'a> Session<'a> {
    pub fn new(
        circuit: &'a Circuit,
        outside: &'a mut dyn Outside,
        settings: DelaySettings,
        most_idle_events: u64,
        allows_system: bool,
    ) -> Self {
        let nodes = circuit.node_count();
        let mut engine = new_engine(circuit, &vec![Value::X; nodes], settings);
        let mut session = Self {
            circuit,
            outside,
            monitor: ViolationMonitor::new(&mut engine.logic),
            engine,
            inputs: circuit.nodes().filter(|&node| !circuit.is_driven(node)).collect(),
            modes: Modes::default(),
            most_idle_events,
            allows_system,
            watches: vec![NodeWatch::default(); nodes],
            histories: vec![NodeHistory::default(); nodes],
            counts_by_cause: None,
            principal_names: FxHashMap::default(),
            timing_forks: TimingForkMonitor::new(circuit),
            vectors: Vectors::default(),
            channels: ScriptChannels::default(),
            finite_values_read: 0,
            upsets: Vec::new(),
            upset_effects: FxHashSet::default(),
            recording: None,
            added_help: Vec::new(),
            faults: FaultLog::default(),
            line: 0,
            scheme_result: None,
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
    pub fn restart(&mut self, values: &[Value], now: u64, settings: DelaySettings) -> CommandResult {
        if now < self.engine.now
            && let Some(OpenWaveform { path, .. }) = &self.recording
        {
            self.print_error(&format!("note: time goes back, so the waveform {path} ends here"));
            self.end_recording()?;
        }
        self.engine = new_engine(self.circuit, values, settings);
        self.engine.now = now;
        self.timing_forks = TimingForkMonitor::new(self.circuit);
        for history in &mut self.histories {
            *history = NodeHistory { count: history.count, ..NodeHistory::default() };
        }
        self.upsets.clear();
        self.upset_effects.clear();
        self.apply_modes();
        self.record_all()
    }

    /// Passes the modes on to the engine, after they or the engine have changed.
    pub fn apply_modes(&mut self) {
        self.engine.allows_instability = self.modes.allows_instability;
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

    /// The node of this name.
    pub fn node(&self, name: &str) -> Result<NodeId, CommandError> {
        self.circuit.find(name).ok_or_else(|| {
            let known = self.circuit.names().map(|(name, _)| name);
            self.unknown_name(format!("Node `{name}' not found"), name, known)
        })
    }

    /// The error for a name that is not among the `known`.
    pub fn unknown_name<'n>(
        &self,
        message: String,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> CommandError {
        let may_suggest = self.faults.count(ScriptFault::FailedCommand) < MAX_SUGGESTIONS;
        let near = if may_suggest { near_name(name, known) } else { None };
        CommandError::UnknownName { message, near: near.map(String::from) }
    }

    /// The name that a node is shown by.
    pub fn name(&self, node: NodeId) -> &'a str {
        self.principal_names.get(&node).copied().unwrap_or_else(|| self.circuit.name(node))
    }

    /// The present value of a node, as prsim writes it.
    pub fn letter(&self, node: NodeId) -> char {
        letter(self.engine.value(node))
    }

    /// All names of a node: the one that it is shown by, the circuit's own, and then the rest in order.
    pub fn names(&mut self, node: NodeId) -> Vec<&'a str> {
        let circuit = self.circuit;
        let shown = self.name(node);
        let aliases = self.aliases.get_or_insert_with(|| {
            Lists::grouped(circuit.node_count(), || circuit.names().map(|(name, node)| (node.index(), name)))
        });
        let mut names = aliases[node.index()].to_vec();
        names.sort_by_key(|&name| (name != shown, name != circuit.name(node), name));
        names
    }

    pub fn note_fault(&mut self, fault: ScriptFault) {
        self.faults.note(fault, self.line);
    }

    /// Says on standard error why a command has failed, which fails the script.
    pub fn fail_command(&mut self, message: &str) {
        self.print_error(message);
        self.note_fault(ScriptFault::FailedCommand);
    }

    /// Writes to standard output, through a buffer.
    pub fn write(&mut self, text: Arguments) {
        _ = self.output.write_fmt(text);
        if self.output.len() >= OUTPUT_BUFFER_BYTES {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if !self.output.is_empty() {
            self.outside.print(&self.output);
            self.output.clear();
        }
    }

    /// Writes a line to standard error, after all that has been written to standard output.
    pub fn print_error(&mut self, line: &str) {
        self.flush();
        self.outside.print_error(line);
    }

    pub fn write_file(&mut self, path: &str, text: &str) -> CommandResult {
        self.flush();
        let mut draft = self.outside.create(Path::new(path))?;
        std::io::Write::write_all(&mut draft.file, text.as_bytes())
            .map_err(|cause| unwritable(path, &cause))?;
        Ok((draft.commit)()?)
    }

    /// Starts a waveform at the present time.
    pub fn begin_recording(&mut self, path: &str, signals: &[String]) -> CommandResult {
        self.end_recording()?;
        let StagedFile { file, commit } = self.outside.create(Path::new(path))?;
        let options = wave::Options {
            format: WaveFormat::named_by(Path::new(path)).unwrap_or_default(),
            signals: signals.into(),
            window: Some(self.engine.now..=u64::MAX),
            last: None,
        };
        let waveform = Waveform::new(self.circuit, file, &options)?;
        self.recording = Some(OpenWaveform { waveform, path: path.into(), commit });
        self.record_all()
    }

    /// Adds to the waveform, if there is one. One that cannot be written ends at once.
    pub fn record(&mut self, changes: &[Change]) -> CommandResult {
        let Some(OpenWaveform { waveform, .. }) = &mut self.recording else { return Ok(()) };
        waveform.record(changes);
        if waveform.has_failed() { self.end_recording() } else { Ok(()) }
    }

    /// Adds the present value of every node to the waveform, if there is one.
    fn record_all(&mut self) -> CommandResult {
        if self.recording.is_none() {
            return Ok(());
        }
        let present = |node| Change { time: self.engine.now, node, value: self.engine.value(node) };
        self.record(&self.circuit.nodes().map(present).collect::<Vec<_>>())
    }

    /// Completes the waveform, if there is one, and writes the viewer's layout beside it.
    pub fn end_recording(&mut self) -> CommandResult {
        let Some(OpenWaveform { waveform, path, commit }) = self.recording.take() else { return Ok(()) };
        let finished = waveform.finish().map_err(|cause| unwritable(&path, &cause))?;
        commit()?;
        Ok(self.outside.write_save_file(&finished, Path::new(&path))?)
    }
}
