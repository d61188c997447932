//! What is printed as time passes: watched changes, and warnings.

use super::faults::Fault;
use super::reply::letter;
use super::session::{Session, say};
use crate::engines::sim::engine::{Event, Hazard, Warning};
use crate::model::circuit::{Edge, Literal, TimingFork, Value};
use crate::model::semantics::Finding;

impl Session<'_> {
    pub fn cause_text(&self, cause: Option<Literal>, tainted: bool) -> String {
        cause.map(Literal::node).map_or(String::new(), |cause| {
            format!(
                "  [by {}:={}{}]",
                self.name(cause),
                self.letter(cause),
                if tainted { " *seu*" } else { "" }
            )
        })
    }

    pub fn show_change(&mut self, Event { node, value, time, cause, .. }: Event, tainted: bool) {
        let marks = self.marks[node.index()];
        if !marks.watched {
            return;
        }
        let cause = self.cause_text(cause, tainted);
        let vector = self.vectors.suffix(node, |it| self.engine.value(it));
        let names = if marks.watched_by_all_names { self.names(node) } else { vec![self.name(node)] };
        for name in names {
            self.write(format_args!("\t{time:>10} {name} : {}{cause}{vector}\n", letter(value)));
        }
    }

    /// Prints all that an event has broken, and says whether that stops a run that asks for it.
    pub fn show_warnings(&mut self, Event { node, value, time, .. }: Event, from: Value) -> bool {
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
            let constraint = self.fork_text(&self.circuit.facts().timing_forks[number]);
            say!(self, "WARNING: timing constraint {constraint} violated!\n>> time: {time:>10}");
            self.note_fault(Fault::Violation);
        }
        warned
    }

    fn fork_text(&self, fork: &TimingFork) -> String {
        let edge = |edge: Edge| {
            self.name(edge.node).to_owned() + edge.level.map_or("", |up| if up { "+" } else { "-" })
        };
        let [root, fast, slow] = [fork.root, fork.fast, fork.slow].map(edge);
        match fork.margin {
            Some(margin @ 1..) => format!("{root} : {fast} < [{margin}] {slow}"),
            _ => format!("{root} : {fast} < {slow}"),
        }
    }

    /// Prints a warning unless the mode hides it, and says which.
    pub fn show_warning(&mut self, warning: &Warning) -> bool {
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
