//! Statements as a graph of points, so that where a thread stands is a number.
//!
//! Each process is a thread, and so is each branch of a parallel statement.

use std::ops::Range;

use crate::lang::program::{Expr, Network, Program, Statement, StatementKind};

pub(super) type PointId = usize;
pub(super) type ThreadId = usize;

/// Where a thread stands before it starts and after it ends.
pub(super) const NOWHERE: PointId = usize::MAX;

pub(super) enum Action {
    /// The statement's own step. For one that chooses, where each alternative starts.
    Perform(Vec<PointId>),
    /// Starts these threads, at these points.
    Fork(Range<ThreadId>, Vec<PointId>),
    /// Waits until these threads have ended.
    Join(Range<ThreadId>),
    /// After a send has made its offer, waits until that is taken.
    Deliver,
}

pub(super) struct Point<'a> {
    pub statement: &'a Statement,
    pub action: Action,
    pub next: PointId,
    pub thread: ThreadId,
    /// It is in a loop that must end, or is the head of one.
    pub confined: bool,
    /// It reads a wire or a probe.
    pub looks_outside: bool,
}

pub(super) struct Thread {
    pub process: usize,
    pub parent: Option<ThreadId>,
    /// `NOWHERE` for a branch, which its fork starts.
    pub start: PointId,
}

#[derive(Default)]
pub(super) struct Flow<'a> {
    pub points: Vec<Point<'a>>,
    pub threads: Vec<Thread>,
}

#[derive(Clone, Copy)]
struct Within<'a> {
    program: &'a Program,
    thread: ThreadId,
    confined: bool,
}

impl<'a> Flow<'a> {
    pub fn new(network: &'a Network) -> Self {
        let mut flow = Self::default();
        for (number, process) in network.processes.iter().enumerate() {
            let program = &*process.program;
            let thread = flow.threads.len();
            flow.threads.push(Thread { process: number, parent: None, start: NOWHERE });
            flow.threads[thread].start =
                flow.add(&program.body, NOWHERE, Within { program, thread, confined: false });
        }
        flow
    }

    fn point(&mut self, statement: &'a Statement, action: Action, next: PointId, within: Within) -> PointId {
        let looks_outside = statement.expressions().into_iter().any(Expr::looks_outside);
        let Within { thread, confined, .. } = within;
        self.points.push(Point { statement, action, next, thread, confined, looks_outside });
        self.points.len() - 1
    }

    /// Adds the points of a statement that `next` follows, and returns its first.
    fn add(&mut self, statement: &'a Statement, next: PointId, mut within: Within) -> PointId {
        match &statement.kind {
            StatementKind::Sequence(parts) => {
                parts.iter().rfold(next, |next, part| self.add(part, next, within))
            }
            StatementKind::Parallel(branches) => {
                let threads = self.threads.len()..self.threads.len() + branches.len();
                let process = self.threads[within.thread].process;
                let parent = Some(within.thread);
                self.threads.extend(branches.iter().map(|_| Thread { process, parent, start: NOWHERE }));
                let starts = branches.iter().zip(threads.clone());
                let starts = starts
                    .map(|(branch, thread)| self.add(branch, NOWHERE, Within { thread, ..within }))
                    .collect();
                let join = self.point(statement, Action::Join(threads.clone()), next, within);
                self.point(statement, Action::Fork(threads, starts), join, within)
            }
            StatementKind::Send(..) => {
                let delivery = self.point(statement, Action::Deliver, next, within);
                self.point(statement, Action::Perform(Vec::new()), delivery, within)
            }
            _ => {
                let repeats = statement.annotations().is_some();
                within.confined = within.confined || (repeats && within.program.must_end(statement));
                let head = self.point(statement, Action::Perform(Vec::new()), next, within);
                let after = if repeats { head } else { next };
                let starts = statement.children().map(|body| self.add(body, after, within)).collect();
                self.points[head].action = Action::Perform(starts);
                head
            }
        }
    }
}
