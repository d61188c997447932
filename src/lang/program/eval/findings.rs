//! Moves and flaws in the user's terms: the lines of a trace, and findings.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use num_bigint::BigInt;

use super::deadlock::UnreadValues;
use super::log;
use super::value::ProcessView;
use super::{EvalFailure, EvalState, Evaluator, FailureKind, Flaw, Hang, Move, Standstill, Waiter, Witness};
use crate::lang::program::{Channel, ProcessInstance, Statement, StatementKind};
use crate::model::semantics::{Finding, Kind};
use crate::model::source::Span;
use crate::model::text;

/// One line of a trace.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceEvent {
    /// Such as `line 3`, or `s[1], line 3`.
    pub place: String,
    /// The statement or the guard, and the values that it gave.
    pub text: String,
    /// The program left it open: one of several true guards, or a value from outside.
    pub is_choice: bool,
}

impl Display for TraceEvent {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{}: {}", self.place, self.text)
    }
}

impl ProcessInstance {
    /// Its name in messages. The top cell's own process has none.
    pub(super) fn title(&self) -> Option<&str> {
        if self.environment {
            Some("env")
        } else if self.path.is_empty() {
            None
        } else {
            Some(&self.path)
        }
    }

    /// Such as `line 3`, or `s[1], line 3`.
    fn place(&self, span: Span) -> String {
        let line = self.program.source.line(span);
        match self.title() {
            Some(title) => format!("{title}, line {line}"),
            None => format!("line {line}"),
        }
    }

    /// A finding at `span`, which blames the text there.
    fn finding(&self, kind: Kind, span: Span, message: String) -> Finding {
        let source = &self.program.source;
        let blamed = self.program.quote(span);
        let mut finding = Finding::plain(kind, blamed, message, source.name.clone(), source.line(span));
        finding.instance = (!self.path.is_empty()).then(|| self.path.clone());
        finding
    }
}

impl Evaluator<'_> {
    /// What a move does from the state `before`. Forks, joins, the end of a send, the return to the start of a
    /// `*[S]` and the moves of the surroundings are not shown.
    pub fn event(&self, before: &EvalState, step: &Move) -> Option<TraceEvent> {
        let statement = self.next_statement(before, step.actor)?;
        let view = self.thread_view(before, step.actor);
        let program = view.program();
        let taken = statement.alternatives().get(step.alternative());
        let (span, text) = match (&statement.kind, taken) {
            (_, Some(taken)) => (taken.guard.span, format!("{} ->", program.quote(taken.guard.span))),
            (StatementKind::Do(..), None) => (statement.span, "the loop ends".into()),
            (StatementKind::Forever(..), None) => return None,
            _ => {
                let mut text = program.quote(statement.span);
                if let Some(effect) = effect(view, statement, &step.choice) {
                    text += &format!("   ({effect})");
                }
                (statement.span, text)
            }
        };
        let is_choice = self.choices(before, step.actor).is_ok_and(|choices| choices.get(1).is_some());
        Some(TraceEvent { place: view.process.place(span), text, is_choice })
    }

    /// Makes the moves of a witness from `state`, and shows `observe` each with the state before it.
    pub(super) fn replay_moves(
        &self,
        state: &mut EvalState,
        moves: &[Move],
        mut observe: impl FnMut(&EvalState, &Move),
    ) {
        for step in moves {
            let is_possible =
                self.choices(state, step.actor).is_ok_and(|choices| choices.contains(&step.choice));
            assert!(is_possible, "every move of a witness is one that the program allows");
            observe(state, step);
            self.apply(state, step).expect("every move of a witness succeeds");
        }
    }

    /// The events of a witness, and the state that it ends in.
    pub fn replay(&self, witness: &Witness) -> (Vec<TraceEvent>, EvalState) {
        let mut events = Vec::new();
        let mut state = witness.start.clone();
        self.replay_moves(&mut state, &witness.moves, |before, step| events.extend(self.event(before, step)));
        (events, state)
    }

    /// The statements that a witness executes, each with the alternative that it takes or the value that it receives.
    pub fn executed_statements(&self, witness: &Witness) -> Vec<(&Statement, BigInt)> {
        let mut executed = Vec::new();
        self.replay_moves(&mut witness.start.clone(), &witness.moves, |before, step| {
            if let Some(statement) = self.next_statement(before, step.actor) {
                executed.push((statement, step.choice.clone()));
            }
        });
        executed
    }

    /// The events of a witness, each with its statement.
    pub fn executed_events(&self, witness: &Witness) -> Vec<(&Statement, TraceEvent)> {
        let mut executed = Vec::new();
        self.replay_moves(&mut witness.start.clone(), &witness.moves, |before, step| {
            executed.extend(self.next_statement(before, step.actor).zip(self.event(before, step)));
        });
        executed
    }

    /// The flaw of a witness, with its events as the trace.
    pub fn finding(&self, witness: &Witness) -> Finding {
        let (events, state) = self.replay(witness);
        let mut finding = match witness.flaw {
            Flaw::Fails(failure) => self.failure_finding(failure),
            Flaw::Repeats(cycle_start) => self.divergence_finding(&state, &witness.moves[cycle_start..]),
            Flaw::InRecurrentSet { process, span } => {
                let message = "this loop never ends: from here on, some guard holds after every round";
                self.network.processes[process].finding(Kind::Divergence, span, message.into())
            }
            Flaw::Deadlock => self.deadlock_finding(&self.standstill(&state)),
            Flaw::Hangs(hang) => self.hang_finding(&state, hang),
        };
        finding.trace = events.iter().map(TraceEvent::to_string).collect();
        finding
    }

    pub fn failure_finding(&self, failure: EvalFailure) -> Finding {
        use FailureKind::*;
        let process = &self.network.processes[failure.process];
        let text = process.program.quote(failure.span);
        let message = match failure.kind {
            Abort => "the program reaches `abort`".into(),
            NoGuard => "no guard of this `if` holds, so it aborts".into(),
            DivisionByZero => format!("`{text}` divides by zero"),
            IndexOutOfRange => format!("the index in `{text}` is out of range"),
            ShiftOutOfRange { longest } => format!("`{text}` shifts by less than 0 or more than {longest}"),
            Undefined(reason) => format!("`{text}` is undefined: {reason}"),
            DoubleTarget => format!("`{text}` is a target twice"),
            TwoGuards => "two guards of this selection hold, and it has no arbiter".into(),
            Assertion => format!("the assertion `{text}` is false"),
            Invariant => format!("the invariant `{text}` is false"),
            BoundNegative => format!("the bound `{text}` is negative while a guard holds"),
            BoundNotDecreased => format!("a round of the loop does not decrease the bound `{text}`"),
        };
        let kind = match failure.kind {
            Abort
            | NoGuard
            | Undefined(_)
            | DivisionByZero
            | IndexOutOfRange
            | ShiftOutOfRange { .. }
            | DoubleTarget => Kind::Abort,
            TwoGuards => Kind::Exclusion,
            Assertion | Invariant | BoundNegative | BoundNotDecreased => Kind::Assertion,
        };
        process.finding(kind, failure.span, message)
    }

    /// Blames the outermost loop whose head a cycle of moves from `start` passes.
    fn divergence_finding(&self, start: &EvalState, cycle: &[Move]) -> Finding {
        let mut heads: Vec<(usize, &Statement)> = Vec::new();
        let mut state = start.clone();
        self.replay_moves(&mut state, cycle, |before, step| {
            if let Some(statement) = self.next_statement(before, step.actor)
                && statement.is_loop()
            {
                heads.push((self.graph.threads[step.actor].process, statement));
            }
        });
        assert!(state == *start, "the cycle of a witness leads back to the state that it starts in");
        let &(process, outermost) =
            heads.iter().min_by_key(|(_, head)| head.span.start).expect("a cycle passes the head of a loop");
        let rounds = heads.iter().filter(|&&(_, head)| std::ptr::eq(head, outermost)).count();
        let rounds = text::count(rounds, "round");
        let message = format!("this loop need never end: after {rounds} it is in the same state");
        self.network.processes[process].finding(Kind::Divergence, outermost.span, message)
    }

    /// Describes a waiter, as in ``s[1], line 3 waits to send on `c` ``.
    pub fn wait(&self, waiter: &Waiter) -> String {
        let place = self.network.processes[waiter.process].place(waiter.span);
        format!("{place} waits {}", waiter.description)
    }

    pub(super) fn values_left(&self, UnreadValues { link, count }: UnreadValues) -> String {
        format!("`{}` has {} left", self.network.links[link].name, text::count(count, "value"))
    }

    /// The finding for a deadlock. It blames the first waiter, or else an input with values left.
    pub fn deadlock_finding(&self, standstill: &Standstill) -> Finding {
        assert!(standstill.is_deadlock, "only a deadlock has a waiter or an input to blame");
        let waits = standstill.waiters.iter().map(|waiter| self.wait(waiter));
        let unread = standstill.unread.iter().map(|&unread| self.values_left(unread));
        let message = format!("nothing can move: {}", text::list(waits.chain(unread)));
        let Some(waiter) = standstill.waiters.first() else {
            return self.link_finding(Kind::Deadlock, standstill.unread[0].link, message);
        };
        self.waiter_finding(waiter, message)
    }

    fn hang_finding(&self, state: &EvalState, hang: Hang) -> Finding {
        let point = |thread| self.point(state, thread).expect("a thread that hangs is running");
        match hang {
            Hang::Waits(thread) => {
                let waiter = self.waiter(state, point(thread));
                self.waiter_finding(&waiter, format!("{} for ever, while others run", self.wait(&waiter)))
            }
            Hang::Spins(thread) => {
                let (process, span) = (self.process(point(thread)), point(thread).statement.span);
                let message =
                    format!("{} never leaves a loop that does not communicate", process.place(span));
                process.finding(Kind::Deadlock, span, message)
            }
            Hang::Source(link) => {
                let left = self.values_left(self.unread(state, link));
                self.link_finding(Kind::Deadlock, link, format!("{left} for ever, while others run"))
            }
        }
    }

    fn waiter_finding(&self, waiter: &Waiter, message: String) -> Finding {
        let finding = self.network.processes[waiter.process].finding(Kind::Deadlock, waiter.span, message);
        Finding { node: waiter.awaited.clone(), ..finding }
    }

    /// A finding about a link, placed where the design first uses it.
    pub fn link_finding(&self, kind: Kind, link: usize, message: String) -> Finding {
        let first_use = self.network.processes.iter().find_map(|process| {
            let channel = process.links.iter().position(|&used| used == link)?;
            Some((process, process.program.channels[channel].span))
        });
        let first_process = &self.network.processes[0];
        let (process, span) = first_use.unwrap_or((first_process, first_process.program.body.span));
        Finding { node: self.network.links[link].name.clone(), ..process.finding(kind, span, message) }
    }
}

/// The value that a statement sends, its line of the log, or the values that it writes, as in `x = 1, a[2] = 0`. One that fails has none.
fn effect(view: ProcessView, statement: &Statement, choice: &BigInt) -> Option<String> {
    match &statement.kind {
        StatementKind::Send(channel, value) => {
            let Channel { width, layout, .. } = &view.program().channels[*channel];
            let sent = value.as_ref().map_or(Ok(choice.clone()), |value| view.sent_value(*channel, value));
            return sent.ok().filter(|_| *width > 0).map(|sent| layout.show(&sent));
        }
        StatementKind::Log(parts) => return Some(log::text(view, parts)),
        _ => {}
    }
    let new_values: BTreeMap<_, _> = view.writes(statement, choice).ok()?.into_iter().collect();
    let mut written = Vec::new();
    for target in statement.targets() {
        let slot = view.locate(target).ok()?.slot;
        let element = slot - view.first_slots[target.variable];
        let variable = &view.program().variables[target.variable];
        written.push(format!(
            "{} = {}",
            variable.element_name(element),
            variable.layout.show(&new_values[&slot])
        ));
    }
    (!written.is_empty()).then(|| written.join(", "))
}
