//! A control graph as hazard-free rules over hidden nodes.
//!
//! Each step is one node, high while a thread of control is there. A step rises once the steps before
//! it have done their work and its guard holds; they fall once it has risen; and then it does its own
//! work. So every firing is awaited by the next, and only a guard that turns false can disable one.
//! The hand-over is unambiguous because no cycle has fewer than three steps. All nodes return to
//! zero, and the rules grow in step with the program.

use crate::model::circuit::{Builder, Claim, ClaimKind, Expr, Group, Literal, NodeId, Origin, Role};

/// A step's guard is repeated in all its rules, so one with more steps before it gets none of its own.
const MOST_BEFORE: usize = 4;

pub type StepId = usize;

/// A way into whatever comes next: once all of `from` have done their work, and `guard` holds.
#[derive(Clone)]
struct Entry {
    from: Vec<StepId>,
    guard: Expr,
    origin: Origin,
}

/// Where a thread can stand between two statements. With no entries, it never gets there.
#[derive(Clone, Default)]
pub struct Point(Vec<Entry>);

impl Point {
    pub fn is_reachable(&self) -> bool {
        !self.0.is_empty()
    }

    /// The point that any of `points` leads to.
    pub fn any(points: impl IntoIterator<Item = Self>) -> Self {
        Self(points.into_iter().flat_map(|point| point.0).collect())
    }

    fn before(&self) -> impl Iterator<Item = StepId> {
        self.0.iter().flat_map(|entry| &entry.from).copied()
    }
}

/// What a step does: each firing whose condition holds, until `done`.
pub struct Work {
    pub firings: Vec<(Expr, Literal)>,
    pub done: Expr,
}

impl Work {
    pub fn set(levels: impl IntoIterator<Item = Literal>) -> Self {
        let firings: Vec<_> = levels.into_iter().map(|level| (Expr::Constant(true), level)).collect();
        Self { done: Expr::all(firings.iter().map(|&(_, level)| level)), firings }
    }

    /// Gives each node the value of its guard.
    pub fn copy(values: impl IntoIterator<Item = (NodeId, Expr)>) -> Self {
        let both = |(node, value): (NodeId, Expr)| [(value.clone(), node.high()), (!value, node.low())];
        let firings: Vec<_> = values.into_iter().flat_map(both).collect();
        Self { done: Expr::all(firings.iter().map(|(when, level)| !when.clone() | *level)), firings }
    }
}

struct Step {
    node: NodeId,
    entries: Point,
    work: Option<(Work, Origin)>,
    next: Vec<StepId>,
    /// All of `next` follow, and not just one.
    forks: bool,
    origin: Origin,
}

/// Something that must not hold while a thread stands after `step`.
struct Forbidden {
    step: StepId,
    claim: Claim,
}

pub struct Control<'b> {
    pub builder: &'b mut Builder,
    /// Where the statement that is being added stands.
    pub origin: Origin,
    pub reset: NodeId,
    steps: Vec<Step>,
    forbidden: Vec<Forbidden>,
    /// How many firings the steps have as their work.
    firings: u64,
}

impl<'b> Control<'b> {
    pub fn new(builder: &'b mut Builder) -> Self {
        let reset = builder.node("Reset");
        let origin = Origin::default();
        Self { builder, origin, reset, steps: Vec::new(), forbidden: Vec::new(), firings: 0 }
    }

    /// The least number of rules that the circuit will have.
    pub fn rule_count(&self) -> u64 {
        self.builder.rule_count() as u64 + self.firings
    }

    /// Gives the environment a node, which starts at `start` and which `Reset` also puts there.
    pub fn own(&mut self, start: Literal, role: Role) {
        self.builder.node_mut(start.node()).role = role;
        self.builder.facts.init.push(start);
        self.builder.rule(&self.reset.high().into(), start, self.origin);
    }

    /// Adds a rule that rests while `Reset` is held.
    pub fn rule(&mut self, guard: Expr, firing: Literal, origin: Origin) {
        if guard != Expr::Constant(false) {
            self.builder.rule(&(Expr::from(self.reset.low()) & guard), firing, origin);
        }
    }

    pub fn hidden(&mut self, name: &str, start: bool) -> NodeId {
        let node = self.builder.fresh(&format!("env.{name}"));
        self.own(node.at(start), Role::Hidden);
        node
    }

    fn after(&self, step: StepId) -> Point {
        Point(vec![Entry { from: vec![step], guard: Expr::Constant(true), origin: self.origin }])
    }

    fn link(&mut self, point: Point, step: StepId) {
        for before in point.before() {
            self.steps[before].next.push(step);
        }
        self.steps[step].entries.0.extend(point.0);
    }

    fn new_step(&mut self, point: Point, start: bool) -> StepId {
        let step = self.steps.len();
        let origin = self.origin;
        let node = self.hidden(&format!("step[{step}]"), start);
        self.steps.push(Step {
            node,
            entries: Point::default(),
            work: None,
            next: Vec::new(),
            forks: false,
            origin,
        });
        self.link(point, step);
        step
    }

    fn narrow(&mut self, point: Point) -> Point {
        if point.before().count() <= MOST_BEFORE {
            return point;
        }
        let step = self.new_step(point, false);
        self.after(step)
    }

    fn step(&mut self, point: Point) -> StepId {
        let point = self.narrow(point);
        self.new_step(point, false)
    }

    /// The one step that `point` comes straight after, made if there is none.
    fn gather(&mut self, point: Point) -> StepId {
        match &point.0[..] {
            [Entry { from, guard: Expr::Constant(true), .. }] if from.len() == 1 => from[0],
            _ => self.step(point),
        }
    }

    /// A step at `point` that has no work yet.
    fn vacant(&mut self, point: Point) -> StepId {
        let step = self.gather(point);
        match &self.steps[step] {
            Step { work: None, entries, .. } if entries.before().count() <= MOST_BEFORE => step,
            _ => self.step(self.after(step)),
        }
    }

    /// The start of a thread.
    pub fn start(&mut self) -> Point {
        let step = self.new_step(Point::default(), true);
        self.after(step)
    }

    pub fn work(&mut self, point: Point, work: Work) -> Point {
        let step = self.vacant(point);
        self.firings += work.firings.len() as u64;
        self.steps[step].work = Some((work, self.origin));
        self.after(step)
    }

    /// Goes on to a new step, so that those before let go whatever comes next.
    pub fn pass(&mut self, point: Point) -> Point {
        let step = self.step(point);
        self.after(step)
    }

    pub fn nodes_before(&self, point: &Point) -> impl Iterator<Item = NodeId> {
        point.before().map(|step| self.steps[step].node)
    }

    pub fn wait(&mut self, mut point: Point, guard: Expr) -> Point {
        if guard == Expr::Constant(true) {
            return point;
        }
        if guard == Expr::Constant(false) {
            self.pass(point);
            return Point::default();
        }
        if point.0.len() > MOST_BEFORE || point.0.iter().any(|entry| entry.guard != Expr::Constant(true)) {
            point = self.pass(point);
        }
        for entry in &mut point.0 {
            entry.guard = guard.clone();
            entry.origin = self.origin;
        }
        point
    }

    /// Waits for one of `guards`, and returns the point after each. An arbiter keeps them apart.
    pub fn choose(&mut self, point: Point, guards: Vec<Expr>) -> Vec<Point> {
        let source = self.gather(point);
        let mut branch = |guard| {
            let entry = Entry { from: vec![source], guard, origin: self.origin };
            self.new_step(Point(vec![entry]), false)
        };
        let branches: Vec<_> = guards.into_iter().map(&mut branch).collect();
        if branches.len() > 1 {
            let members = branches.iter().map(|&branch| self.steps[branch].node.high()).collect();
            self.builder.facts.arbiters.push(Group { members, origin: self.origin });
        }
        branches.into_iter().map(|branch| self.after(branch)).collect()
    }

    pub fn fork(&mut self, point: Point, count: usize) -> Vec<Point> {
        let source = self.gather(point);
        self.steps[source].forks = true;
        let branches: Vec<_> = (0..count).map(|_| self.step(self.after(source))).collect();
        branches.into_iter().map(|branch| self.after(branch)).collect()
    }

    pub fn join(&mut self, points: Vec<Point>) -> Point {
        let count = points.len();
        let from: Vec<_> =
            points.into_iter().filter(Point::is_reachable).map(|point| self.gather(point)).collect();
        let entry = Entry { from, guard: Expr::Constant(true), origin: self.origin };
        Point(Vec::from_iter((entry.from.len() == count).then_some(entry)))
    }

    /// The head of a loop, and the point after it.
    pub fn head(&mut self, point: Point) -> (StepId, Point) {
        let mut head = self.vacant(point);
        // The loop's last wait becomes a guard of its head, and must not share an earlier waiver.
        if self.builder.node_mut(self.steps[head].node).hazard {
            head = self.step(self.after(head));
        }
        (head, self.after(head))
    }

    /// Leads `point` back to the head of its loop, through steps enough to make a cycle of three.
    pub fn close(&mut self, head: StepId, point: Point) {
        let mut point = self.narrow(point);
        while point
            .before()
            .any(|last| last == head || self.steps[last].entries.before().any(|step| step == head))
        {
            point = self.pass(point);
        }
        self.link(point, head);
    }

    /// Claims that `never` does not hold while a thread stands at `point`.
    pub fn forbid(&mut self, point: Point, kind: ClaimKind, never: Expr, message: &str) -> Point {
        if never == Expr::Constant(false) {
            return point;
        }
        let step = self.gather(point);
        let mut node = self.steps[step].node;
        never.for_each_literal(&mut |literal| {
            let is_hidden = |node: NodeId| self.builder.node_mut(node).role == Role::Hidden;
            if [node, literal.node()].map(is_hidden) == [true, false] {
                node = literal.node();
            }
        });
        let claim = Claim { kind, node, never, firing: None, message: message.into(), origin: self.origin };
        self.forbidden.push(Forbidden { step, claim });
        self.after(step)
    }

    /// The claim holds for one step only, so that it does not bear on what comes next.
    pub fn abort_if(&mut self, point: Point, fault: Expr, message: &str) -> Point {
        if fault == Expr::Constant(false) {
            return point;
        }
        let point = self.forbid(point, ClaimKind::Abort, fault, message);
        self.pass(point)
    }

    /// Lets the guard of the branch that starts at `point` turn false again, as it is only a look.
    pub fn waive(&mut self, point: &Point) {
        for step in point.before() {
            self.builder.node_mut(self.steps[step].node).hazard = true;
        }
    }

    /// The step is high, and those before it have let go.
    fn active(&self, step: &Step) -> Expr {
        Expr::all(
            [step.node.high()]
                .into_iter()
                .chain(step.entries.before().map(|before| self.steps[before].node.low())),
        )
    }

    fn done(&self, step: StepId) -> Expr {
        let step = &self.steps[step];
        self.active(step) & step.work.as_ref().map_or(Expr::Constant(true), |(work, _)| work.done.clone())
    }

    fn rules_of(&self, step: &Step) -> Vec<(Expr, Literal, Origin)> {
        let enter = |entry: &Entry| {
            let guard = Expr::all(entry.from.iter().map(|&from| self.done(from))) & entry.guard.clone();
            (guard, step.node.high(), entry.origin)
        };
        let mut rules: Vec<_> = step.entries.0.iter().map(enter).collect();
        let next = step.next.iter().map(|&next| self.steps[next].node.high());
        rules.push((
            if step.forks { Expr::all(next) } else { Expr::any(next) },
            step.node.low(),
            step.origin,
        ));
        if let Some((work, origin)) = &step.work {
            let active = self.active(step);
            rules.extend(
                work.firings.iter().map(|(when, firing)| (active.clone() & when.clone(), *firing, *origin)),
            );
        }
        rules
    }

    /// Adds all the rules and claims, and returns the condition that every thread is at its one of `ends`.
    pub fn finish(mut self, ends: Vec<Point>) -> Expr {
        let ends = self.join(ends);
        let finished =
            Expr::any(ends.0.iter().map(|entry| Expr::all(entry.from.iter().map(|&end| self.done(end)))));
        for step in 0..self.steps.len() {
            for (guard, firing, origin) in self.rules_of(&self.steps[step]) {
                self.rule(guard, firing, origin);
            }
        }
        for Forbidden { step, mut claim } in std::mem::take(&mut self.forbidden) {
            let stays = Expr::all(self.steps[step].next.iter().map(|&next| self.steps[next].node.low()));
            claim.never = self.done(step) & stays & claim.never;
            self.builder.facts.claims.push(claim);
        }
        finished
    }
}
