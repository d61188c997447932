//! The control-flow graph of a network, so that where a thread stands is a number.
//!
//! Each process is a thread, and so is each branch of a parallel statement. Most statements are one point of the
//! graph. A parallel statement is two, its fork and its join, and so is a send: its offer and its wait. A receive
//! is two where its sender probes, as that can see it begin.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::lang::lower;
use crate::lang::program::{Expr, Network, Program, Statement, StatementKind};

/// An index into [`ControlGraph::points`].
pub(super) type PointId = usize;
/// An index into [`ControlGraph::threads`].
pub(super) type ThreadId = usize;

/// Where a thread stands before it starts and after it ends.
pub(super) const NOT_RUNNING: PointId = usize::MAX;

/// What a thread does at a point.
pub(super) enum PointAction {
    /// Executes the statement. A selection or a loop goes on at the start of the body that it chooses.
    Execute { body_starts: Vec<PointId> },
    /// Starts these threads, each at its point.
    Fork { threads: Range<ThreadId>, starts: Vec<PointId> },
    /// Waits until these threads have ended.
    Join { threads: Range<ThreadId> },
    /// After a send has made its offer, waits until a receiver has taken it.
    AwaitReceiver,
    /// Lets a sender that probes see that a receive has begun.
    Request,
}

pub(super) struct ControlPoint<'a> {
    pub statement: &'a Statement,
    pub action: PointAction,
    /// Where the thread goes on, unless it enters a body.
    pub next: PointId,
    pub thread: ThreadId,
    /// It is in a loop that [must end](Program::must_end), or is the head of one.
    pub in_loop_that_must_end: bool,
    /// It reads a wire or a probe.
    pub looks_outside: bool,
}

pub(super) struct ControlThread {
    /// An index into [`Network::processes`].
    pub process: usize,
    /// For a branch, the thread that forks it.
    pub parent: Option<ThreadId>,
    /// Its point in the first state. A branch is [`NOT_RUNNING`] until its fork starts it.
    pub start: PointId,
    /// The thread that stands for its party: that of its process, or of one of the branches that it ends
    /// with. Those of a process are parties only if they hold a loop.
    pub party: ThreadId,
}

#[derive(Default)]
pub(super) struct ControlGraph<'a> {
    pub points: Vec<ControlPoint<'a>>,
    pub threads: Vec<ControlThread>,
    /// The statements at which a party is idle.
    idle: FxHashSet<*const Statement>,
}

/// What surrounds a statement that is being added to the graph.
#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    /// For each of its channels, whether the sender probes it.
    is_probed_by_sender: &'a [bool],
    thread: ThreadId,
    in_loop_that_must_end: bool,
    is_environment: bool,
}

impl<'a> ControlGraph<'a> {
    pub fn new(network: &'a Network) -> Self {
        let mut graph = Self::default();
        let ends =
            network.processes.iter().flat_map(|process| process.program.channels.iter().zip(&process.links));
        let probed: FxHashSet<_> =
            ends.filter(|(used, _)| used.probes_receiver()).map(|(_, link)| link).collect();
        for (number, process) in network.processes.iter().enumerate() {
            let is_probed_by_sender =
                &process.links.iter().map(|link| probed.contains(link)).collect::<Vec<_>>();
            let program = &*process.program;
            let thread = graph.threads.len();
            graph.threads.push(ControlThread {
                process: number,
                parent: None,
                start: NOT_RUNNING,
                party: thread,
            });
            let context = Context {
                program,
                is_probed_by_sender,
                thread,
                in_loop_that_must_end: false,
                is_environment: process.environment,
            };
            graph.threads[thread].start = graph.add_statement(&program.body, NOT_RUNNING, context);
            graph.idle.extend(
                lower::idle_statements(program, process.environment).into_iter().map(std::ptr::from_ref),
            );
        }
        graph
    }

    /// Whether a thread that is held up at `point` is idle.
    pub fn is_idle(&self, point: &ControlPoint) -> bool {
        self.idle.contains(&std::ptr::from_ref(point.statement))
    }

    /// Adds the points of a statement that `next` follows, and returns the first of them.
    fn add_statement(&mut self, statement: &'a Statement, next: PointId, mut context: Context) -> PointId {
        match &statement.kind {
            StatementKind::Sequence(parts) => {
                parts.iter().rfold(next, |next, part| self.add_statement(part, next, context))
            }
            StatementKind::Parallel(branches) => self.add_parallel(statement, branches, next, context),
            StatementKind::Send(..) => {
                let wait = self.add_point(statement, PointAction::AwaitReceiver, next, context);
                self.add_point(statement, PointAction::Execute { body_starts: Vec::new() }, wait, context)
            }
            &StatementKind::Receive(channel, _) if context.is_probed_by_sender[channel] => {
                let take = self.add_point(
                    statement,
                    PointAction::Execute { body_starts: Vec::new() },
                    next,
                    context,
                );
                self.add_point(statement, PointAction::Request, take, context)
            }
            _ => {
                if statement.is_loop() && !context.in_loop_that_must_end {
                    context.in_loop_that_must_end = context.program.must_end(statement);
                }
                // The bodies of a loop lead back to its head, so the head is added first and completed after them.
                let incomplete = PointAction::Execute { body_starts: Vec::new() };
                let head = self.add_point(statement, incomplete, next, context);
                let after_body = if statement.is_loop() { head } else { next };
                let body_starts =
                    statement.children().map(|body| self.add_statement(body, after_body, context));
                self.points[head].action = PointAction::Execute { body_starts: body_starts.collect() };
                head
            }
        }
    }

    fn add_parallel(
        &mut self,
        statement: &'a Statement,
        branches: &'a [Statement],
        next: PointId,
        context: Context,
    ) -> PointId {
        let ControlThread { process, party, .. } = self.threads[context.thread];
        let mut has_loop = false;
        statement.walk(&mut |inner| has_loop |= inner.is_loop());
        let are_parties = (context.is_environment || has_loop && !context.program.bare)
            && party == context.thread
            && next == NOT_RUNNING;
        let threads = self.threads.len()..self.threads.len() + branches.len();
        for thread in threads.clone() {
            let party = if are_parties { thread } else { party };
            self.threads.push(ControlThread {
                process,
                parent: Some(context.thread),
                start: NOT_RUNNING,
                party,
            });
        }
        let mut starts = Vec::new();
        for (branch, thread) in branches.iter().zip(threads.clone()) {
            starts.push(self.add_statement(branch, NOT_RUNNING, Context { thread, ..context }));
        }
        let join = self.add_point(statement, PointAction::Join { threads: threads.clone() }, next, context);
        self.add_point(statement, PointAction::Fork { threads, starts }, join, context)
    }

    fn add_point(
        &mut self,
        statement: &'a Statement,
        action: PointAction,
        next: PointId,
        context: Context,
    ) -> PointId {
        self.points.push(ControlPoint {
            statement,
            action,
            next,
            thread: context.thread,
            in_loop_that_must_end: context.in_loop_that_must_end,
            looks_outside: statement.expressions().into_iter().any(Expr::looks_outside),
        });
        self.points.len() - 1
    }
}
