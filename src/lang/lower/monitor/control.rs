//! The control flow of a program as a graph, cut down to what decides which waits on wires it comes to.
//!
//! Every run of a thread is a path. Parallel branches share no bit of a variable, so they are run one after another.
//! A later branch may loop while an earlier one is held up, so it also has a copy that leads nowhere.

use std::collections::BTreeSet;

use crate::lang::lower::{Awaited, CoreKind, CoreStatement, Otherwise, Primitive};
use crate::lang::program::{Expr, ExprKind, Statement, VariableId};
use crate::model::source::Span;

/// An index into [`ControlFlow::edges`].
pub(super) type Point = usize;

/// The point that no edge leaves.
const END: Point = 0;

pub(super) enum Action<'p> {
    /// Goes on if each of the conditions has this value.
    Test(Vec<&'p Expr>, bool),
    /// An assignment, a receive or a choice of a value.
    Write(&'p Statement),
}

const PASS: Action = Action::Test(Vec::new(), true);

pub(super) struct Edge<'p> {
    pub action: Action<'p>,
    pub to: Point,
    /// The wait on wires that it passes. The copies that a `for` makes count as one.
    pub wait: Option<Span>,
    /// It sends or receives.
    pub communicates: bool,
}

pub(super) struct ControlFlow<'p> {
    /// The edges that leave each point.
    pub edges: Vec<Vec<Edge<'p>>>,
    pub start: Point,
    /// The variables whose values are followed. A test of any other may go either way.
    pub followed: BTreeSet<VariableId>,
}

pub(super) fn waits_on_wires(statement: &CoreStatement) -> bool {
    let awaited = statement.pause.as_ref().map(|pause| &pause.awaited);
    matches!(awaited, Some(Awaited::Guards(guards)) if !guards.wires.is_empty())
}

/// Whether `expr` probes or peeks.
pub(super) fn looks_at_channel(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |part| found |= matches!(part.kind, ExprKind::Probe(_) | ExprKind::Peek(_)));
    found
}

fn has_loop(statement: &CoreStatement) -> bool {
    let mut found = false;
    statement.walk(&mut |inner| found |= matches!(inner.kind, CoreKind::Loop(_)));
    found
}

impl<'p> ControlFlow<'p> {
    pub fn new(body: &CoreStatement<'p>) -> Self {
        let mut flow = Self { edges: vec![Vec::new()], start: END, followed: BTreeSet::new() };
        loop {
            let before = flow.followed.len();
            flow.follow(body);
            if flow.followed.len() == before {
                break;
            }
        }
        flow.start = flow.add(body, END, END, true);
        flow
    }

    /// Follows the variables of each statement that is or holds a wait on wires, or a write to a followed variable.
    /// Returns whether `statement` is one.
    fn follow(&mut self, statement: &CoreStatement) -> bool {
        let mut matters = waits_on_wires(statement) || self.writes_followed(statement);
        for inner in statement.children() {
            matters |= self.follow(inner);
        }
        if matters {
            self.followed.extend(statement.targets().iter().map(|target| target.variable));
            self.followed.extend(statement.expressions().into_iter().flat_map(Expr::variables));
        }
        matters
    }

    fn writes_followed(&self, statement: &CoreStatement) -> bool {
        statement.targets().iter().any(|target| self.followed.contains(&target.variable))
    }

    /// Adds `statement`, after which comes `next`, or `exit` if it leaves its loop. Returns where it starts.
    /// The copies of parallel branches are made only `with_copies`.
    fn add(&mut self, statement: &CoreStatement<'p>, next: Point, exit: Point, with_copies: bool) -> Point {
        let wait = waits_on_wires(statement).then_some(statement.span);
        let edge = |action, to| Edge { action, to, wait, communicates: false };
        let edges = match &statement.kind {
            CoreKind::Sequence(parts) => {
                return parts.iter().rev().fold(next, |next, part| self.add(part, next, exit, with_copies));
            }
            CoreKind::Parallel(branches) => {
                // Each loop is copied once for each parallel statement around it, as only copies have copies.
                let first =
                    branches.iter().rev().fold(next, |next, branch| self.add(branch, next, END, false));
                let looping = branches.iter().filter(|branch| with_copies && has_loop(branch));
                let copies = looping.map(|branch| self.add(branch, END, END, true));
                copies.chain([first]).map(|to| edge(PASS, to)).collect()
            }
            CoreKind::Loop(body) => {
                let head = self.edges.len();
                self.edges.push(Vec::new());
                let round = self.add(body, head, next, with_copies);
                self.edges[head].push(edge(PASS, round));
                return head;
            }
            CoreKind::Choice(choice) => {
                let mut edges = Vec::new();
                for arm in &choice.arms {
                    let body = self.add(&arm.body, next, exit, with_copies);
                    edges.push(edge(self.test([arm.guard], true), body));
                }
                if choice.otherwise == Otherwise::ExitLoop {
                    edges.push(edge(self.test(choice.arms.iter().map(|arm| arm.guard), false), exit));
                }
                edges
            }
            CoreKind::Wait(guard) => vec![edge(self.test([*guard], true), next)],
            CoreKind::Primitive(primitive) => {
                let write = self
                    .writes_followed(statement)
                    .then(|| statement.source.expect("a primitive is written"));
                let communicates = matches!(primitive, Primitive::Send(..) | Primitive::Receive(..));
                vec![Edge { communicates, ..edge(write.map_or(PASS, Action::Write), next) }]
            }
            CoreKind::Check(..) => return next,
            CoreKind::Abort => return END,
        };
        self.edges.push(edges);
        self.edges.len() - 1
    }

    /// The test of those `conditions` whose values are known.
    fn test(&self, conditions: impl IntoIterator<Item = &'p Expr>, value: bool) -> Action<'p> {
        let is_known = |condition: &&Expr| {
            !looks_at_channel(condition) && condition.variables().iter().all(|it| self.followed.contains(it))
        };
        Action::Test(conditions.into_iter().filter(is_known).collect(), value)
    }
}
