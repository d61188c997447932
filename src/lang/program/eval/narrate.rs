//! Moves and flaws in the user's terms.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use super::flow::Action;
use super::value::View;
use super::{Failure, Fault, Flaw, Machine, Move, Standstill, State, Waiter, Witness};
use crate::lang::program::{LONGEST_SHIFT, Process, Statement, StatementKind};
use crate::model::semantics::{Finding, Kind};
use crate::model::source::Span;
use crate::model::text;

/// A step that a user would want to see.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    /// Such as `line 3`, or `s[1], line 3`.
    pub place: String,
    /// The statement or the guard, and the values that it gave.
    pub text: String,
    /// The program left it open: one of several true guards, or a value from outside.
    pub is_choice: bool,
}

impl Display for Event {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{}: {}", self.place, self.text)
    }
}

impl Process {
    /// Its name in messages, unless it is the top cell's own process.
    pub(super) fn title(&self) -> Option<&str> {
        if self.environment { Some("env") } else { Some(self.path.as_str()).filter(|path| !path.is_empty()) }
    }

    fn place(&self, span: Span) -> String {
        let line = self.program.source.line(span);
        self.title().map_or_else(|| format!("line {line}"), |title| format!("{title}, line {line}"))
    }

    /// A finding at `span`, which blames the text there.
    fn finding(&self, kind: Kind, span: Span, message: String) -> Finding {
        let source = &self.program.source;
        let mut finding =
            Finding::plain(kind, self.program.quote(span), message, source.name.clone(), source.line(span));
        finding.instance = Some(self.path.clone()).filter(|path| !path.is_empty());
        finding
    }
}

impl Machine<'_> {
    /// What a move does from `before`; nothing for one that only keeps the books.
    pub fn event(&self, before: &State, step: Move) -> Option<Event> {
        let point =
            self.point(before, step.actor).filter(|point| matches!(point.action, Action::Perform(_)))?;
        let view = self.view(before, step.actor);
        let program = view.program();
        let statement = point.statement;
        let (span, text) = match (&statement.kind, statement.alternatives().get(step.choice as usize)) {
            (_, Some(taken)) => (taken.guard.span, format!("{} ->", program.quote(taken.guard.span))),
            (StatementKind::Do(..), None) => (statement.span, "the loop ends".into()),
            (StatementKind::Forever(..), _) => return None,
            _ => {
                let effect = effect(view, statement, step.choice).map(|effect| format!("   ({effect})"));
                (statement.span, program.quote(statement.span) + &effect.unwrap_or_default())
            }
        };
        let is_choice = self.choices(before, step.actor).is_ok_and(|choices| choices.get(1).is_some());
        Some(Event { place: view.process.place(span), text, is_choice })
    }

    /// The events of a witness, and the state that it ends in.
    pub fn replay(&self, witness: &Witness) -> (Vec<Event>, State) {
        let mut events = Vec::new();
        let mut state = witness.start.clone();
        for &step in &witness.moves {
            events.extend(self.event(&state, step));
            self.apply(&mut state, step).expect("only the move after a witness's last can fail");
        }
        (events, state)
    }

    /// The statement of each move of a witness, with the alternative that it takes or the value that it receives.
    pub fn performed(&self, witness: &Witness) -> Vec<(&Statement, u64)> {
        let mut performed = Vec::new();
        let mut state = witness.start.clone();
        for &step in &witness.moves {
            let point =
                self.point(&state, step.actor).filter(|point| matches!(point.action, Action::Perform(_)));
            performed.extend(point.map(|point| (point.statement, step.choice)));
            self.apply(&mut state, step).expect("only the move after a witness's last can fail");
        }
        performed
    }

    /// The flaw of a witness, with its events as the trace.
    pub fn finding(&self, witness: &Witness) -> Finding {
        let (events, state) = self.replay(witness);
        let mut finding = match witness.flaw {
            Flaw::Fails(failure) => self.failure_finding(failure),
            Flaw::Repeats(first) => self.divergence_finding(state, &witness.moves[first..]),
            Flaw::Trapped { process, span } => {
                let message = "this loop never ends: from here on, some guard holds after every round";
                self.network.processes[process].finding(Kind::Divergence, span, message.into())
            }
            Flaw::Deadlock => self.deadlock_finding(&self.standstill(&state)),
        };
        finding.trace = events.iter().map(Event::to_string).collect();
        finding
    }

    pub fn failure_finding(&self, failure: Failure) -> Finding {
        let process = &self.network.processes[failure.process];
        let text = process.program.quote(failure.span);
        let (kind, message) = match failure.fault {
            Fault::Abort => (Kind::Abort, "the program reaches `abort`".into()),
            Fault::NoGuard => (Kind::Abort, "no guard of this `if` holds, so it aborts".into()),
            Fault::DivisionByZero => (Kind::Abort, format!("`{text}` divides by zero")),
            Fault::IndexOutOfRange => (Kind::Abort, format!("the index in `{text}` is out of range")),
            Fault::ShiftOutOfRange => {
                (Kind::Abort, format!("`{text}` shifts by less than 0 or more than {LONGEST_SHIFT}"))
            }
            Fault::DoubleTarget => (Kind::Abort, format!("`{text}` is a target twice")),
            Fault::TwoGuards => {
                (Kind::Exclusion, "two guards of this selection hold, and it has no arbiter".into())
            }
            Fault::Assertion => (Kind::Assertion, format!("the assertion `{text}` is false")),
            Fault::Invariant => (Kind::Assertion, format!("the invariant `{text}` is false")),
            Fault::BoundNegative => {
                (Kind::Assertion, format!("the bound `{text}` is negative while a guard holds"))
            }
            Fault::BoundKept => {
                (Kind::Assertion, format!("a round of the loop does not decrease the bound `{text}`"))
            }
        };
        process.finding(kind, failure.span, message)
    }

    /// Blames the outermost loop whose head the cycle passes.
    fn divergence_finding(&self, mut state: State, cycle: &[Move]) -> Finding {
        let mut heads: Vec<(usize, &Statement)> = Vec::new();
        for &step in cycle {
            let head = self.point(&state, step.actor).filter(|point| point.statement.annotations().is_some());
            heads.extend(head.map(|point| (self.flow.threads[step.actor].process, point.statement)));
            self.apply(&mut state, step).expect("a cycle has no failure");
        }
        let &(process, outermost) =
            heads.iter().min_by_key(|(_, head)| head.span.start).expect("a cycle passes a loop");
        let passes = heads.iter().filter(|&&(_, head)| std::ptr::eq(head, outermost)).count();
        let message = format!(
            "this loop need never end: after {} it is in the same state",
            text::count(passes, "round")
        );
        self.network.processes[process].finding(Kind::Divergence, outermost.span, message)
    }

    /// Such as ``s[1], line 3 waits to send on `c` ``.
    pub fn wait(&self, waiter: &Waiter) -> String {
        format!("{} waits {}", self.network.processes[waiter.process].place(waiter.span), waiter.wish)
    }

    pub fn deadlock_finding(&self, standstill: &Standstill) -> Finding {
        let waits = standstill.waiters.iter().map(|waiter| self.wait(waiter));
        let unread = standstill.unread.iter().map(|&(link, count)| {
            format!("`{}` has {} left", self.network.links[link].name, text::count(count, "value"))
        });
        let message = format!("nothing can move: {}", text::list(waits.chain(unread)));
        match standstill.waiters.first() {
            Some(waiter) => {
                let finding =
                    self.network.processes[waiter.process].finding(Kind::Deadlock, waiter.span, message);
                Finding { node: waiter.subject.clone(), ..finding }
            }
            None => self.link_finding(Kind::Deadlock, standstill.unread[0].0, message),
        }
    }

    /// A finding about a link, placed where the design first uses it.
    pub fn link_finding(&self, kind: Kind, link: usize, message: String) -> Finding {
        let user = self.network.processes.iter().find_map(|process| {
            let channel = process.links.iter().position(|&used| used == link)?;
            Some((process, process.program.channels[channel].span))
        });
        let first = &self.network.processes[0];
        let (process, span) = user.unwrap_or((first, first.program.body.span));
        Finding { node: self.network.links[link].name.clone(), ..process.finding(kind, span, message) }
    }
}

/// The values that a statement writes or sends, unless it fails.
fn effect(view: View, statement: &Statement, choice: u64) -> Option<String> {
    if let StatementKind::Send(channel, Some(value)) = &statement.kind {
        return view.sent(*channel, value).ok().map(|value| value.to_string());
    }
    let values: BTreeMap<_, _> = view.writes(statement, choice).ok()?.into_iter().collect();
    let written = statement.targets().into_iter().filter_map(|target| {
        let slot = view.locate(target).ok()?.slot;
        let name = view.program().variables[target.variable].element_name(slot - view.slots[target.variable]);
        Some(format!("{name} = {}", values[&slot]))
    });
    Some(written.collect::<Vec<_>>().join(", ")).filter(|written| !written.is_empty())
}
