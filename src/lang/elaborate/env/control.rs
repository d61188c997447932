//! A control graph as hazard-free rules over hidden nodes.
//!
//! Each step is one node, high while a thread of control is there. A step rises once the steps before it have
//! done their work and its guard holds. They fall once it has risen, and then it does its own work. So every
//! firing is awaited by the next, and only a guard that turns false can disable one.
//!
//! This is one-hot direct mapping, as with the cells in R. David, "Modular design of asynchronous circuits
//! defined by graphs" (1977). As there, no cycle may have fewer than three steps, or a step could not tell
//! its successor from its predecessor. Unlike those cells, a step is one node with a guard of any size, as it
//! is never built. The rules grow linearly with the program.

use crate::model::circuit::{Builder, Claim, ClaimKind, Expr, Group, Literal, NodeId, Origin, Role};

/// Each rule of a step's work names all the step's predecessors, so a step with more than this gets no work.
const MAX_PREDECESSORS: usize = 4;

/// A place in [`ControlGraph::steps`].
pub type StepId = usize;

/// A way into whatever comes next: once all of `from` have done their work, and `guard` holds.
#[derive(Clone)]
struct Entry {
    from: Vec<StepId>,
    guard: Expr,
    origin: Origin,
}

/// Where a thread can stand between two statements, as the ways by which it gets there.
#[derive(Clone)]
pub struct Point {
    entries: Vec<Entry>,
}

impl Point {
    pub const UNREACHABLE: Self = Self { entries: Vec::new() };

    pub fn is_reachable(&self) -> bool {
        !self.entries.is_empty()
    }

    /// The point that any of `points` leads to.
    pub fn any(points: impl IntoIterator<Item = Self>) -> Self {
        Self { entries: points.into_iter().flat_map(|point| point.entries).collect() }
    }

    fn predecessors(&self) -> impl Iterator<Item = StepId> {
        self.entries.iter().flat_map(|entry| &entry.from).copied()
    }
}

/// What a step does: each firing whose condition holds, until `done`.
pub struct Work {
    pub firings: Vec<(Expr, Literal)>,
    pub done: Expr,
}

impl Work {
    /// Makes each of `levels` true.
    pub fn set(levels: impl IntoIterator<Item = Literal>) -> Self {
        let firings: Vec<_> = levels.into_iter().map(|level| (Expr::Constant(true), level)).collect();
        Self { done: Expr::all(firings.iter().map(|&(_, level)| level)), firings }
    }

    /// Gives each node the value of its expression.
    pub fn copy(values: impl IntoIterator<Item = (NodeId, Expr)>) -> Self {
        let mut firings = Vec::new();
        for (node, value) in values {
            firings.push((value.clone(), node.high()));
            firings.push((!value, node.low()));
        }
        Self { done: Expr::all(firings.iter().map(|(when, level)| !when.clone() | *level)), firings }
    }
}

struct ControlStep {
    node: NodeId,
    /// The ways into it.
    before: Point,
    work: Option<(Work, Origin)>,
    successors: Vec<StepId>,
    /// All of the successors follow, and not just one.
    forks: bool,
    origin: Origin,
}

pub struct ControlGraph<'b> {
    pub builder: &'b mut Builder,
    /// Where the statement that is being added stands.
    pub origin: Origin,
    pub reset: NodeId,
    steps: Vec<ControlStep>,
    /// Claims that apply while a thread stands after a step. They are added once its successors are known.
    claims: Vec<(StepId, Claim)>,
    /// How many firings the steps have as their work.
    firing_count: u64,
}

impl<'b> ControlGraph<'b> {
    pub fn new(builder: &'b mut Builder, origin: Origin) -> Self {
        let reset = builder.node("Reset");
        Self { builder, origin, reset, steps: Vec::new(), claims: Vec::new(), firing_count: 0 }
    }

    /// The least number of rules that the circuit will have.
    pub fn rule_count(&self) -> u64 {
        self.builder.rule_count() as u64 + self.firing_count
    }

    /// Gives a node its role and its start level, to which `Reset` also drives it.
    pub fn initialize(&mut self, start: Literal, role: Role) {
        self.builder.node_mut(start.node()).role = role;
        self.builder.facts.init.push(start);
        self.builder.rule(&self.reset.high().into(), start, self.origin);
    }

    /// Adds a rule that is disabled while `Reset` is held.
    pub fn rule(&mut self, guard: Expr, firing: Literal, origin: Origin) {
        if guard != Expr::Constant(false) {
            self.builder.rule(&(Expr::from(self.reset.low()) & guard), firing, origin);
        }
    }

    pub fn hidden_node(&mut self, name: &str, start: bool) -> NodeId {
        let node = self.builder.fresh(&format!("env.{name}"));
        self.initialize(node.at(start), Role::Hidden);
        node
    }

    /// The point that is reached once all of `from` are done and `guard` holds.
    fn point(&self, from: Vec<StepId>, guard: Expr) -> Point {
        Point { entries: vec![Entry { from, guard, origin: self.origin }] }
    }

    fn after(&self, step: StepId) -> Point {
        self.point(vec![step], Expr::Constant(true))
    }

    /// Makes `step` what follows `point`.
    fn link(&mut self, point: Point, step: StepId) {
        for predecessor in point.predecessors() {
            self.steps[predecessor].successors.push(step);
        }
        self.steps[step].before.entries.extend(point.entries);
    }

    fn push_step(&mut self, point: Point, starts_high: bool) -> StepId {
        let step = self.steps.len();
        let node = self.hidden_node(&format!("step[{step}]"), starts_high);
        self.steps.push(ControlStep {
            node,
            before: Point::UNREACHABLE,
            work: None,
            successors: Vec::new(),
            forks: false,
            origin: self.origin,
        });
        self.link(point, step);
        step
    }

    /// `point`, or the point after a step that merges its predecessors if they are too many.
    fn limit_predecessors(&mut self, point: Point) -> Point {
        if point.predecessors().count() <= MAX_PREDECESSORS {
            return point;
        }
        let step = self.push_step(point, false);
        self.after(step)
    }

    /// A new step that follows `point`, and that can take work.
    fn step_at(&mut self, point: Point) -> StepId {
        let point = self.limit_predecessors(point);
        self.push_step(point, false)
    }

    /// The one step that `point` comes straight after, made if there is none.
    fn single_step(&mut self, point: Point) -> StepId {
        match &point.entries[..] {
            [Entry { from, guard: Expr::Constant(true), .. }] if from.len() == 1 => from[0],
            _ => self.step_at(point),
        }
    }

    /// `point`, as the point after one step, where a thread stays until it goes on.
    pub fn settle(&mut self, point: Point) -> Point {
        if !point.is_reachable() {
            return point;
        }
        let step = self.single_step(point);
        self.after(step)
    }

    /// A step at `point` that has no work yet, and can take some.
    fn step_without_work(&mut self, point: Point) -> StepId {
        let step = self.single_step(point);
        let ControlStep { work, before, .. } = &self.steps[step];
        if work.is_none() && before.predecessors().count() <= MAX_PREDECESSORS {
            return step;
        }
        self.step_at(self.after(step))
    }

    /// The start of a thread.
    pub fn start(&mut self) -> Point {
        let step = self.push_step(Point::UNREACHABLE, true);
        self.after(step)
    }

    /// Does `work` at `point`, and returns the point where it is done.
    pub fn work(&mut self, point: Point, work: Work) -> Point {
        let step = self.step_without_work(point);
        self.firing_count += work.firings.len() as u64;
        self.steps[step].work = Some((work, self.origin));
        self.after(step)
    }

    /// Goes on to a new step, so that the steps before `point` fall even if the thread then has to wait.
    pub fn advance(&mut self, point: Point) -> Point {
        let step = self.step_at(point);
        self.after(step)
    }

    pub fn nodes_before(&self, point: &Point) -> impl Iterator<Item = NodeId> {
        point.predecessors().map(|step| self.steps[step].node)
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// The nodes of the steps from `first` on.
    pub fn nodes_since(&self, first: StepId) -> impl Iterator<Item = NodeId> {
        self.steps[first..].iter().map(|step| step.node)
    }

    /// Waits for `guard`. That needs no step of its own, as it becomes the guard of the next. Returns the point
    /// after the wait, and the condition that the thread is held up in it.
    pub fn wait(&mut self, mut point: Point, guard: Expr) -> (Point, Expr) {
        if guard == Expr::Constant(true) {
            return (point, Expr::Constant(false));
        }
        if guard == Expr::Constant(false) {
            let last = self.advance(point);
            return (Point::UNREACHABLE, self.stands_at(&last));
        }
        let waits_already = point.entries.iter().any(|entry| entry.guard != Expr::Constant(true));
        if waits_already || point.entries.len() > MAX_PREDECESSORS {
            point = self.advance(point);
        }
        let blocked = self.stands_at(&point) & !guard.clone();
        for entry in &mut point.entries {
            entry.guard = guard.clone();
            entry.origin = self.origin;
        }
        (point, blocked)
    }

    /// Waits for one of `guards`, and returns the point after each. An arbiter lets only one be taken.
    pub fn choose(&mut self, point: Point, guards: Vec<Expr>) -> Vec<Point> {
        let source = self.single_step(point);
        let mut arms = Vec::new();
        for guard in guards {
            arms.push(self.push_step(self.point(vec![source], guard), false));
        }
        if arms.len() > 1 {
            let members = arms.iter().map(|&arm| self.steps[arm].node.high()).collect();
            self.builder.facts.arbiters.push(Group { members, origin: self.origin });
        }
        arms.into_iter().map(|arm| self.after(arm)).collect()
    }

    /// The hidden rails of new digits, each with so many, and the work that raises any one rail of each. As in a
    /// source, all are enabled at once and an arbiter lets one rise.
    pub fn free_digits(&mut self, radix: usize, count: usize) -> (Vec<Vec<NodeId>>, Work) {
        let number = self.steps.len();
        let mut digits: Vec<Vec<_>> = Vec::new();
        for digit in 0..count {
            digits.push(
                (0..radix)
                    .map(|rail| self.hidden_node(&format!("any[{number}][{digit}][{rail}]"), false))
                    .collect(),
            );
            let members = digits[digit].iter().map(|rail| rail.high()).collect();
            self.builder.facts.arbiters.push(Group { members, origin: self.origin });
        }
        let done = Expr::all(digits.iter().map(|rails| Expr::any(rails.iter().map(|rail| rail.high()))));
        let raise = Work { done, ..Work::set(digits.iter().flatten().map(|rail| rail.high())) };
        (digits, raise)
    }

    /// Lets the guard of the arm that starts at `point` turn false before the arm is taken.
    pub fn allow_unstable_guard(&mut self, point: &Point) {
        for step in point.predecessors() {
            self.builder.node_mut(self.steps[step].node).hazard = true;
        }
    }

    /// Starts `count` threads, and returns where each stands.
    pub fn fork(&mut self, point: Point, count: usize) -> Vec<Point> {
        let source = self.single_step(point);
        self.steps[source].forks = true;
        (0..count).map(|_| self.advance(self.after(source))).collect()
    }

    /// The point where a thread stands at each of `ends`.
    pub fn join(&mut self, ends: Vec<Point>) -> Point {
        let all_end = ends.iter().all(Point::is_reachable);
        let from = ends.into_iter().filter(Point::is_reachable).map(|end| self.single_step(end)).collect();
        if all_end { self.point(from, Expr::Constant(true)) } else { Point::UNREACHABLE }
    }

    /// The head of a new loop, and the point where its body starts.
    pub fn open_loop(&mut self, point: Point) -> (StepId, Point) {
        let mut head = self.step_without_work(point);
        // A wait that ends the body becomes a guard of the head. It must stay true, so the head cannot be a
        // step that is allowed an unstable guard.
        if self.builder.node_mut(self.steps[head].node).hazard {
            head = self.step_at(self.after(head));
        }
        (head, self.after(head))
    }

    /// Leads the `end` of a body back to the `head` of its loop, through steps enough to make a cycle of
    /// three.
    pub fn close_loop(&mut self, head: StepId, end: Point) {
        let mut end = self.limit_predecessors(end);
        while end.predecessors().any(|last| last == head || self.follows(last, head)) {
            end = self.advance(end);
        }
        self.link(end, head);
    }

    fn follows(&self, step: StepId, other: StepId) -> bool {
        self.steps[step].before.predecessors().any(|predecessor| predecessor == other)
    }

    /// Claims that `never` does not hold while a thread stands at `point`.
    pub fn forbid(&mut self, point: Point, kind: ClaimKind, never: Expr, message: &str) -> Point {
        if never == Expr::Constant(false) {
            return point;
        }
        let step = self.single_step(point);
        let node = self.first_visible_node(&never).unwrap_or(self.steps[step].node);
        let claim = Claim { kind, node, never, firing: None, message: message.into(), origin: self.origin };
        self.claims.push((step, claim));
        self.after(step)
    }

    /// The first node in `expr` that the user knows by name.
    fn first_visible_node(&mut self, expr: &Expr) -> Option<NodeId> {
        let mut first = None;
        expr.for_each_literal(&mut |literal| {
            if first.is_none() && self.builder.node_mut(literal.node()).role != Role::Hidden {
                first = Some(literal.node());
            }
        });
        first
    }

    /// Claims that `fault` does not hold at `point`, and then moves on, so that the claim does not last
    /// through a wait that follows.
    pub fn abort_if(&mut self, point: Point, fault: Expr, message: &str) -> Point {
        if fault == Expr::Constant(false) {
            return point;
        }
        let point = self.forbid(point, ClaimKind::Abort, fault, message);
        self.advance(point)
    }

    /// The step is high, and those before it have fallen.
    fn is_active(&self, step: StepId) -> Expr {
        let ControlStep { node, before, .. } = &self.steps[step];
        Expr::all([node.high()].into_iter().chain(self.nodes_before(before).map(|node| node.low())))
    }

    /// The step is active, and has no work left.
    fn is_done(&self, step: StepId) -> Expr {
        match &self.steps[step].work {
            Some((work, _)) => self.is_active(step) & work.done.clone(),
            None => self.is_active(step),
        }
    }

    /// A thread can come in by `entry`.
    fn can_enter(&self, entry: &Entry) -> Expr {
        Expr::all(entry.from.iter().map(|&from| self.is_done(from))) & entry.guard.clone()
    }

    /// A thread has come to `point`.
    pub fn stands_at(&self, point: &Point) -> Expr {
        Expr::any(point.entries.iter().map(|entry| self.can_enter(entry)))
    }

    /// The rules that raise a step, that lower it, and that do its work.
    fn rules_of(&self, id: StepId) -> Vec<(Expr, Literal, Origin)> {
        let step = &self.steps[id];
        let mut rules = Vec::new();
        for entry in &step.before.entries {
            rules.push((self.can_enter(entry), step.node.high(), entry.origin));
        }
        let risen = step.successors.iter().map(|&next| self.steps[next].node.high());
        let moved_on = if step.forks { Expr::all(risen) } else { Expr::any(risen) };
        rules.push((moved_on, step.node.low(), step.origin));
        if let Some((work, origin)) = &step.work {
            let active = self.is_active(id);
            for (when, firing) in &work.firings {
                rules.push((active.clone() & when.clone(), *firing, *origin));
            }
        }
        rules
    }

    /// Adds all the rules and claims. Returns the condition that a thread stands at each of `ends`.
    pub fn finish(mut self, ends: Vec<Point>) -> Expr {
        let end = self.join(ends);
        let finished = self.stands_at(&end);
        for step in 0..self.steps.len() {
            for (guard, firing, origin) in self.rules_of(step) {
                self.rule(guard, firing, origin);
            }
        }
        for (step, mut claim) in std::mem::take(&mut self.claims) {
            let stays =
                Expr::all(self.steps[step].successors.iter().map(|&next| self.steps[next].node.low()));
            claim.never = self.is_done(step) & stays & claim.never;
            self.builder.facts.claims.push(claim);
        }
        finished
    }
}
