//! What is printed as time passes: watched changes, and warnings.

use super::error::letter;
use super::faults::ScriptFault;
use super::session::{Session, print_line};
use crate::engines::sim::engine::{Event, Hazard, HazardWarning};
use crate::model::circuit::{Edge, Literal, TimingFork, Value};
use crate::model::semantics::Finding;

impl Session<'_> {
    /// Such as `  [by a:=1]`, or nothing for a change that has no cause.
    pub fn cause_text(&self, cause: Option<Literal>, is_from_upset: bool) -> String {
        let Some(cause) = cause.map(Literal::node) else { return String::new() };
        let upset = if is_from_upset { " *seu*" } else { "" };
        format!("  [by {}:={}{upset}]", self.name(cause), self.letter(cause))
    }

    pub fn print_if_watched(&mut self, Event { node, value, time, cause, .. }: Event, is_from_upset: bool) {
        let watch = self.watches[node.index()];
        if !watch.watched {
            return;
        }
        let cause = self.cause_text(cause, is_from_upset);
        let vector = self.vectors.watch_suffix(node, |member| self.engine.value(member));
        let names = if watch.watched_by_all_names { self.names(node) } else { vec![self.name(node)] };
        for name in names {
            self.write(format_args!("\t{time:>10} {name} : {}{cause}{vector}\n", letter(value)));
        }
    }

    /// Prints the hazards of an event and the constraints that it breaks, and notes them as faults.
    ///
    /// Says whether `break-on-warn` and `exit-on-warn` apply. They do not to a timing fork.
    pub fn print_warnings(&mut self, Event { node, value, time, .. }: Event, old_value: Value) -> bool {
        let mut has_warned = false;
        for warning in std::mem::take(&mut self.engine.warnings) {
            if !self.print_hazard(&warning) {
                continue;
            }
            has_warned = true;
            // Until reset has gone through, guards at X give weak warnings.
            // Those count only if a node loses its level.
            if warning.certain || warning.becomes_unknown {
                self.note_fault(ScriptFault::Violation);
            }
        }
        if value == old_value {
            return has_warned;
        }
        for violation in self.monitor.violations(&self.engine.logic, node, old_value, &[]) {
            let finding = Finding::new(self.circuit, &violation, &[node.at(value == Value::High)]);
            print_line!(self, "WARNING: {}: {}\n>> time: {time:>10}", finding.kind, finding.message);
            self.note_fault(ScriptFault::Violation);
            has_warned = true;
        }
        for fork in self.timing_forks.observe(self.circuit, node, value, time) {
            let constraint = self.fork_text(fork);
            print_line!(self, "WARNING: timing constraint {constraint} violated!\n>> time: {time:>10}");
            self.note_fault(ScriptFault::Violation);
        }
        has_warned
    }

    /// Such as `a+ : b- < [5] c`.
    fn fork_text(&self, fork: &TimingFork) -> String {
        let root = self.edge_text(fork.root);
        let fast = self.edge_text(fork.fast);
        let slow = self.edge_text(fork.slow);
        match fork.margin {
            Some(margin @ 1..) => format!("{root} : {fast} < [{margin}] {slow}"),
            _ => format!("{root} : {fast} < {slow}"),
        }
    }

    fn edge_text(&self, edge: Edge) -> String {
        let sign = match edge.level {
            Some(true) => "+",
            Some(false) => "-",
            None => "",
        };
        format!("{}{sign}", self.name(edge.node))
    }

    /// Prints a warning of the engine unless the mode hides it, and says whether it was printed.
    pub fn print_hazard(&mut self, warning: &HazardWarning) -> bool {
        let weak = if warning.certain { "" } else { "weak-" };
        match warning.hazard {
            Hazard::Interference(_) if !warning.certain && self.modes.resetting => return false,
            Hazard::Interference(node) => {
                print_line!(self, "WARNING: {weak}interference `{}'", self.name(node))
            }
            Hazard::Unstable(firing) => {
                print_line!(self, "WARNING: {weak}unstable `{}'{}", self.name(firing.node()), firing.sign());
            }
        }
        if let Some(cause) = warning.cause.map(Literal::node) {
            print_line!(self, ">> cause: {} (val: {})", self.name(cause), self.letter(cause));
        }
        // prsim's recorded outputs have no time for an unstable rise.
        if !matches!(warning.hazard, Hazard::Unstable(firing) if firing.level()) {
            print_line!(self, ">> time: {:>10}", self.engine.now);
        }
        true
    }
}
