//! The commands that let time pass, and what is printed as it does.

use super::scheme::Reason;
use super::session::{Failure, Fault, Past, Reply, Session, Upset, letter, parse_number, parse_value, say};
use crate::circuit::{Edge, Literal, NodeId, Value};
use crate::environment;
use crate::semantics::{Finding, Violation};
use crate::sim::engine::{Event, Hazard, Step, Warning};
use crate::text;
use crate::wave::Change;

/// The exit code of `exit-on-warn`.
const WARNED: u8 = 2;
/// The outside is asked for an interrupt after this many events.
const POLL: u64 = 1024;

/// How far a command runs.
#[derive(Clone, Copy)]
enum Goal {
    /// Until nothing is pending, or through a change of this node.
    Quiet(Option<NodeId>),
    /// Until time has moved this many more times.
    Steps(u64),
    /// Through all that comes before this time.
    Before(u64),
}

impl Goal {
    fn command(self) -> &'static str {
        match self {
            Self::Quiet(_) => "cycle",
            Self::Steps(_) => "step",
            Self::Before(_) => "advance",
        }
    }
}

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
    let (node, value) = (session.node(&words[0])?, parse_value(&words[1])?);
    let (start, duration) = (parse_number(&words[2])?, parse_number(&words[3])?);
    session.engine.set_alarm(start, 2 * session.upsets.len() as u32);
    session.upsets.push(Upset { node, value, duration, over: false });
    Ok(())
}

/// Sets every node to X, gates ahead of inputs, and time to 0.
pub fn initialize(session: &mut Session, _: &[String]) -> Reply {
    session.end_recording()?;
    let circuit = session.circuit;
    let (gates, inputs): (Vec<_>, Vec<_>) = circuit.nodes().partition(|&node| circuit.is_driven(node));
    let known = gates.into_iter().chain(inputs).filter(|&node| session.engine.value(node) != Value::X);
    let known: Vec<_> = known.collect();
    known.iter().for_each(|&node| session.set(node, Value::X));
    for node in known {
        while session.engine.pending(node).is_some_and(|event| event.forced) {
            session.engine.step();
            // These are shown as prsim shows them, but are no fault of the circuit's.
            std::mem::take(&mut session.engine.warnings)
                .iter()
                .for_each(|warning| _ = session.show_warning(warning));
        }
    }
    session.restart(&vec![Value::X; circuit.node_count()], 0, session.engine.delays.settings.clone());
    session.power_up();
    Ok(())
}

impl Session<'_> {
    fn run(&mut self, mut goal: Goal) -> Reply {
        let (mut events, mut idle) = (0_u64, 0);
        while let Some(time) = self.engine.next_time() {
            let moves_on = time > self.engine.now;
            match &mut goal {
                Goal::Steps(0) => return Ok(()),
                Goal::Steps(left) => *left -= u64::from(moves_on),
                Goal::Before(end) if time >= *end => return Ok(()),
                _ => {}
            }
            let tokens = self.channels.finite_tokens;
            let changed = self.take_step(goal)?;
            if matches!(goal, Goal::Quiet(wanted @ Some(_)) if wanted == changed) {
                return Ok(());
            }
            let progresses =
                moves_on && !matches!(goal, Goal::Quiet(_)) || tokens != self.channels.finite_tokens;
            (events, idle) = (events + 1, if progresses { 0 } else { idle + 1 });
            if idle > self.patience {
                let (command, events) = (goal.command(), text::count(self.patience, "event"));
                let node = changed
                    .map_or(String::new(), |node| format!(", with `{}' still changing", self.name(node)));
                return Err(Failure::Refused(format!(
                    "{command}: the circuit oscillates: stopped after {events}{node}; use `advance', or raise --patience"
                )));
            } else if events.is_multiple_of(POLL) && self.outside.interrupted() {
                return Err(self.interruption(goal));
            }
        }
        if events > 0 {
            self.note_deadlock();
        }
        Ok(())
    }

    fn interruption(&mut self, goal: Goal) -> Failure {
        say!(self, "\t*** interrupted {}", goal.command());
        Failure::Halted(Reason::Interrupted)
    }

    /// Remarks on a circuit that stands still although it is out of reset and waits for no input.
    fn note_deadlock(&mut self) {
        let circuit = self.circuit;
        let is_released = |node: NodeId| {
            environment::reset_level(circuit.name(node))
                .is_some_and(|active| self.engine.logic.holds(node.at(!active)))
        };
        let is_supply = |node: NodeId| environment::supply_level(circuit.name(node)).is_some();
        if self.inputs.iter().all(|&node| is_released(node) || is_supply(node)) {
            let violation =
                Violation::deadlock(circuit, &self.last_firings(), &|node| self.engine.value(node), false);
            let message = Finding::new(circuit, &violation, &self.last_firings()).message;
            self.complain(&format!("note: deadlock at time {}: {message}", self.engine.now));
        }
    }

    /// The last firing of each node, in the order of time.
    fn last_firings(&self) -> Vec<Literal> {
        let fired = self.circuit.nodes().filter(|node| self.pasts[node.index()].time.is_some());
        let mut firings: Vec<_> =
            fired.filter_map(|node| Some(node.at(self.engine.value(node).known()?))).collect();
        firings.sort_by_key(|firing| self.pasts[firing.node().index()].time);
        firings
    }

    /// Takes one entry of the queue, and returns the node that changed.
    fn take_step(&mut self, goal: Goal) -> Result<Option<NodeId>, Failure> {
        let step = match self.engine.step() {
            Some(Step::Alarm(number)) => self.ring(number),
            step => step,
        };
        let Some(Step::Changed(event, from)) = step else { return Ok(None) };
        let tainted = !self.upset_effects.is_empty() && self.upset_effects.remove(&event.node);
        let warned = self.show_warnings(event, from);
        if event.value != from {
            self.count(event);
        }
        self.show_change(event, tainted);
        let mismatched = event.value != from && self.serve_channels(event.node)?;
        if warned && self.modes.exit_on_warning {
            return Err(self.exit_on_warning());
        } else if self.marks[event.node.index()].breakpoint {
            let left = match goal {
                Goal::Quiet(_) => String::new(),
                Goal::Steps(left) => format!(", {left} steps left"),
                Goal::Before(end) => format!(", {} steps left", end - event.time),
            };
            let (name, cause) = (self.name(event.node), self.cause_text(event.cause, tainted));
            say!(self, "\t*** break{left}: `{name}' became {}{cause}", letter(event.value));
            return Err(Failure::Halted(Reason::Aborted));
        } else if mismatched {
            return Err(self.interruption(goal));
        } else if warned && self.modes.break_on_warning {
            return Err(Failure::Halted(Reason::Aborted));
        }
        Ok(Some(event.node))
    }

    pub fn exit_on_warning(&mut self) -> Failure {
        say!(self, "*** Exiting on warning.");
        Failure::Halted(Reason::Exit(WARNED))
    }

    /// Starts or ends an upset.
    fn ring(&mut self, alarm: u32) -> Option<Step> {
        let Upset { node, value, duration, .. } = self.upsets[alarm as usize / 2];
        if alarm % 2 == 1 {
            self.upsets[alarm as usize / 2].over = true;
            self.engine.release(node);
            let value = self.engine.value(node);
            self.show_change(Event { node, value, time: self.engine.now, cause: None, forced: true }, false);
            return None;
        }
        self.engine.set_alarm(duration, alarm + 1);
        let step = self.engine.hold(node, value);
        let caused = |event: &Event| event.cause == Some(node.at(value == Value::High));
        self.upset_effects
            .extend(self.engine.pending_events().into_iter().filter(caused).map(|event| event.node));
        Some(step)
    }

    fn count(&mut self, Event { node, value, time, cause, .. }: Event) {
        let past = &mut self.pasts[node.index()];
        *past = Past { count: past.count + 1, time: Some(time), cause };
        if let (Some(pairs), Some(cause), Some(level)) = (&mut self.pairs, cause, value.known()) {
            *pairs.entry((node.at(level), cause.node())).or_default() += 1;
        }
        if let Some(recording) = &mut self.recording {
            recording.waveform.record(&[Change { time, node, value }]);
        }
    }

    fn cause_text(&self, cause: Option<Literal>, tainted: bool) -> String {
        cause.map(Literal::node).map_or(String::new(), |cause| {
            format!(
                "  [by {}:={}{}]",
                self.name(cause),
                self.letter(cause),
                if tainted { " *seu*" } else { "" }
            )
        })
    }

    fn show_change(&mut self, Event { node, value, time, cause, .. }: Event, tainted: bool) {
        let marks = self.marks[node.index()];
        if !marks.watched {
            return;
        }
        let (cause, vector) = (self.cause_text(cause, tainted), self.vector_suffix(node));
        let names = if marks.watched_by_all_names { self.names(node) } else { vec![self.name(node)] };
        for name in names {
            self.write(format_args!("\t{time:>10} {name} : {}{cause}{vector}\n", letter(value)));
        }
    }

    /// Prints all that an event has broken, and says whether that stops a run that asks for it.
    fn show_warnings(&mut self, Event { node, value, time, .. }: Event, from: Value) -> bool {
        let mut warned = false;
        for warning in std::mem::take(&mut self.engine.warnings) {
            let shown = self.show_warning(&warning);
            warned |= shown;
            // Guards at X fight as a matter of course until reset has gone through.
            if shown && (warning.certain || warning.spoils) {
                self.note_fault(Fault::Violation);
            }
        }
        if value == from {
            return warned;
        }
        for violation in self.monitor.violations(&self.engine.logic, node, from, &[]) {
            let finding = Finding::new(self.circuit, &violation, &[node.at(value == Value::High)]);
            say!(self, "WARNING: {}: {}\n>> time: {time:>10}", finding.kind, finding.message);
            self.note_fault(Fault::Violation);
            warned = true;
        }
        for number in self.forks.observe(self.circuit, node, value, time) {
            let fork = &self.circuit.facts().timing_forks[number];
            let edge = |edge: Edge| {
                self.name(edge.node).to_owned() + edge.level.map_or("", |up| if up { "+" } else { "-" })
            };
            let [root, fast, slow] = [fork.root, fork.fast, fork.slow].map(edge);
            let margin = fork
                .margin
                .filter(|&margin| margin > 0)
                .map_or(String::new(), |margin| format!("[{margin}] "));
            say!(
                self,
                "WARNING: timing constraint {root} : {fast} < {margin}{slow} violated!\n>> time: {time:>10}"
            );
            self.note_fault(Fault::Violation);
        }
        warned
    }

    /// Prints a warning unless the mode hides it, and says which.
    fn show_warning(&mut self, warning: &Warning) -> bool {
        let weak = if warning.certain { "" } else { "weak-" };
        match warning.hazard {
            Hazard::Interference(_) if !warning.certain && self.modes.resetting => return false,
            Hazard::Interference(node) => say!(self, "WARNING: {weak}interference `{}'", self.name(node)),
            Hazard::Unstable(firing) => {
                say!(self, "WARNING: {weak}unstable `{}'{}", self.name(firing.node()), firing.sign());
            }
        }
        if let Some(cause) = warning.cause.map(Literal::node) {
            say!(self, ">> cause: {} (val: {})", self.name(cause), self.letter(cause));
        }
        // Recorded outputs have no time for a rising instability.
        if !matches!(warning.hazard, Hazard::Unstable(firing) if firing.level()) {
            say!(self, ">> time: {:>10}", self.engine.now);
        }
        true
    }
}
