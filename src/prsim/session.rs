//! The state that a script works on, and what all commands need of it.

use std::fmt::{Arguments, Write};
use std::fs::File;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::channels::Channels;
use super::commands;
use super::forks::Forks;
use super::scheme::{Datum, Host, Reason};
use super::timing::{Settings, Timing};
use super::vectors::Vectors;
use crate::circuit::{Circuit, Lists, Literal, NodeId, Value};
use crate::random::Random;
use crate::report::Outcome;
use crate::sim::Monitor;
use crate::sim::engine::{Arbitration, Engine, Logic};
use crate::source::Diagnostic;
use crate::wave::{Finished, Format, Waveform};

/// Output is passed on at the end of each line of the script, and whenever it is this long.
const BUFFER: usize = 1 << 15;

/// An output file that appears under its name only when it is committed.
pub struct Draft {
    pub file: File,
    pub commit: Box<dyn FnOnce() -> Result<(), Diagnostic>>,
}

/// All that a session needs of the world outside.
pub trait Outside {
    fn print(&mut self, text: &str);
    /// Writes a line to standard error.
    fn complain(&mut self, line: &str);
    /// Whether the user, or the loss of standard output, asks for the present command to end.
    fn interrupted(&self) -> bool;
    fn create(&mut self, path: &Path) -> Result<Draft, Diagnostic>;
    /// Writes the viewer's layout beside the waveform at `path`.
    fn lay_out(&mut self, waveform: &Finished, path: &Path) -> Result<(), Diagnostic>;
    /// Proves a closed circuit from `state`, and words the result.
    fn check(&mut self, circuit: &Circuit, state: &[bool], seconds: u32) -> (Outcome, String);
}

/// Why a command did not succeed.
pub enum Failure {
    /// prsim's message, for standard output.
    Said(String),
    /// A message that prsim does not have, for standard error.
    Refused(String),
    /// The words do not fit the command.
    Usage,
    /// It ended early through no fault of the script's.
    Halted(Reason),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Refused(format!("Error: {}", diagnostic.message))
    }
}

pub type Reply = Result<(), Failure>;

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

/// What makes a script fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    Violation,
    WrongAssert,
    Mismatch,
    FailedCommand,
    OpenProof,
}

/// A single-event upset. Its start is alarm 2k and its end alarm 2k + 1.
#[derive(Clone, Copy)]
pub struct Upset {
    pub node: NodeId,
    pub value: Value,
    pub duration: u32,
    pub over: bool,
}

pub struct Recording<'a> {
    pub waveform: Waveform<'a>,
    pub path: String,
    pub commit: Box<dyn FnOnce() -> Result<(), Diagnostic>>,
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
    pub upsets: Vec<Upset>,
    /// The nodes whose pending change an upset has caused.
    pub upset_effects: FxHashSet<NodeId>,
    pub recording: Option<Recording<'a>>,
    /// What `help-add` was given: a name, a short form and a text.
    pub added_help: Vec<[String; 3]>,
    /// How often each fault was met, and on which line of the script first.
    pub faults: indexmap::IndexMap<Fault, (u64, u64)>,
    pub line: u64,
    /// What the last command gives to Scheme.
    pub result: Option<i64>,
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

pub fn letter(value: Value) -> char {
    ['0', 'X', '1'][value as usize]
}

pub fn parse_value(word: &str) -> Result<Value, Failure> {
    match word {
        "0" => Ok(Value::Low),
        "1" => Ok(Value::High),
        "X" => Ok(Value::X),
        _ => Err(Failure::Said("Value must be `0', `1', or `X'".into())),
    }
}

pub fn parse_number<T: std::str::FromStr>(word: &str) -> Result<T, Failure> {
    word.parse().map_err(|_| Failure::Usage)
}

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
            upsets: Vec::new(),
            upset_effects: FxHashSet::default(),
            recording: None,
            added_help: Vec::new(),
            faults: indexmap::IndexMap::new(),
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
        self.circuit.facts().init.iter().for_each(|start| self.set(start.node(), start.level().into()));
        self.engine.start();
    }

    /// Starts afresh at the time `now`, with these values and nothing pending.
    pub fn restart(&mut self, values: &[Value], now: u64, settings: Settings) {
        self.engine = engine(self.circuit, values, settings);
        self.engine.now = now;
        self.forks = Forks::new(self.circuit);
        self.pasts.iter_mut().for_each(|past| *past = Past { count: past.count, ..Past::default() });
        self.upsets.clear();
        self.upset_effects.clear();
        self.apply_modes();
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
        self.circuit.find(name).ok_or_else(|| Failure::Said(format!("Node `{name}' not found")))
    }

    pub fn name(&self, node: NodeId) -> &'a str {
        self.principals.get(&node).copied().unwrap_or_else(|| self.circuit.name(node))
    }

    pub fn letter(&self, node: NodeId) -> char {
        letter(self.engine.value(node))
    }

    /// All names of a node, the one that it is shown by first.
    pub fn names(&mut self, node: NodeId) -> Vec<&'a str> {
        let (circuit, shown) = (self.circuit, self.name(node));
        let all = || {
            Lists::grouped(circuit.node_count(), || circuit.names().map(|(name, node)| (node.index(), name)))
        };
        let mut names = self.aliases.get_or_insert_with(all)[node.index()].to_vec();
        names.sort_by_key(|&name| (name != shown, name != circuit.name(node), name));
        names
    }

    pub fn note_fault(&mut self, fault: Fault) {
        self.faults.entry(fault).or_insert((0, self.line)).0 += 1;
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
    pub fn record(&mut self, path: &str, signals: &[String]) -> Reply {
        self.end_recording()?;
        let (Draft { file, commit }, time) = (self.outside.create(Path::new(path))?, self.engine.now);
        let format = Format::named_by(Path::new(path)).unwrap_or_default();
        let options = crate::wave::Options {
            format,
            signals: signals.into(),
            window: Some(time..=u64::MAX),
            last: None,
        };
        let mut waveform = Waveform::new(self.circuit, file, &options)?;
        let present = self.circuit.nodes().map(|node| crate::wave::Change {
            time,
            node,
            value: self.engine.value(node),
        });
        waveform.record(&present.collect::<Vec<_>>());
        self.recording = Some(Recording { waveform, path: path.into(), commit });
        Ok(())
    }

    pub fn end_recording(&mut self) -> Reply {
        let Some(Recording { waveform, path, commit }) = self.recording.take() else { return Ok(()) };
        let finished = waveform.finish().map_err(|cause| unwritable(&path, &cause))?;
        commit()?;
        Ok(self.outside.lay_out(&finished, Path::new(&path))?)
    }
}

pub fn unwritable(path: &str, cause: &std::io::Error) -> Failure {
    Failure::Refused(format!("Error: cannot write {path}: {cause}"))
}

impl Host for Session<'_> {
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, Reason> {
        let command = commands::find(name)?;
        let fits = command.words.contains(&words.len());
        match if fits { (command.run)(self, words) } else { Err(Failure::Usage) } {
            Ok(()) => {}
            Err(Failure::Halted(reason)) => return Err(reason),
            Err(Failure::Refused(message)) => return Err(Reason::Error(message)),
            Err(Failure::Said(message)) => {
                say!(self, "{message}");
                self.note_fault(Fault::FailedCommand);
                return Err(Reason::Aborted);
            }
            Err(Failure::Usage) => {
                say!(self, "Usage: {}", command.usage);
                self.note_fault(Fault::FailedCommand);
            }
        }
        Ok(self.result.take().map_or(Datum::Boolean(true), Datum::Integer))
    }

    fn print(&mut self, text: &str) {
        self.write(format_args!("{text}"));
    }

    fn interrupted(&self) -> bool {
        self.outside.interrupted()
    }
}
