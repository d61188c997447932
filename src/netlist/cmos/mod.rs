//! CMOS form: every gate inverts, and no stack is over four high.
//!
//! Tall stacks are split ([`stacks`]), each gate is given the polarity that needs the fewest inverters
//! ([`polarity`]), and those are put in ([`rewrite`]). An inverter that all readers of a node share is only
//! a slower gate, and is safe. One on some branches of a fork, or a split stack, may be a hazard. Such a
//! placement is checked; a violation is blamed on one of the new gates, and the next placement avoids it.

mod polarity;
mod rewrite;
mod stacks;

use rustc_hash::FxHashMap;

use super::cell::Pulls;
use super::reset::Subject;
use super::{boundary, logic, mapping};
use crate::budget::Budget;
use crate::check::{self, Report};
use crate::circuit::{Circuit, Literal, NodeId, Origin};
use crate::environment::{self, Warning};
use crate::semantics::{self, Kind, Semantics};
use crate::source::Diagnostic;
use crate::text;

/// The most transistors in series, those of reset aside.
pub const TALLEST_STACK: usize = 4;

/// After this many placements have failed, the search gives up.
const MOST_PLACEMENTS: usize = 96;

/// In the first placements, a lesson about one node is applied to all like it, as designs repeat themselves.
const GENERAL_PLACEMENTS: usize = 24;

/// What becomes of an arbiter that does not invert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arbiters {
    /// It stays, for a mutex cell that has its own latch and filter.
    Cells,
    /// It is written as a latch and a filter that both invert.
    Rules,
}

/// The nodes that are resets or their inverses, each with its active level.
type Resets = FxHashMap<NodeId, bool>;

/// A new gate that could be a hazard.
#[derive(Clone, Copy, Debug)]
struct Suspect {
    node: NodeId,
    /// The node whose fork or whose stack it is on.
    owner: NodeId,
    is_stack: bool,
}

/// How often each node's fork, and each node's stack, has been blamed. That picks what to try there.
#[derive(Default)]
struct Lessons {
    blamed: FxHashMap<(NodeId, bool), usize>,
    /// Shuffles which branches give way, once the lessons alone have not helped.
    shuffle: Option<u64>,
}

impl Lessons {
    fn count(&self, node: NodeId, is_stack: bool) -> usize {
        self.blamed.get(&(node, is_stack)).copied().unwrap_or(0)
    }

    /// Whether all readers of `node` should get one polarity, whatever that costs elsewhere.
    fn is_isochronic(&self, node: NodeId) -> bool {
        !self.count(node, false).is_multiple_of(3) || self.count(node, false) > 3
    }

    /// Whether the readers of the gate's own polarity should be the late ones, behind two inverters.
    fn is_reversed(&self, node: NodeId) -> bool {
        self.count(node, false) > 0 && self.count(node, false).is_multiple_of(2)
    }
}

/// What all placements of one circuit share.
struct Problem {
    source: Circuit,
    closed: Circuit,
    resets: Resets,
    /// The gates to convert. The others stay as they are, and see every node in its own polarity.
    convertible: Vec<bool>,
}

struct Placement {
    circuit: Circuit,
    suspects: Vec<Suspect>,
    notes: Vec<String>,
}

/// Puts the design in CMOS form. With no budget, the first placement is taken unchecked.
/// An error's origin is in the files of the subject's circuit.
pub fn convert(subject: &mut Subject, arbiters: Arbiters, budget: Option<&Budget>) -> Result<(), Warning> {
    let unplaced = |diagnostic| Warning { diagnostic, origin: Origin::default() };
    let problem = Problem::new(subject, arbiters).map_err(unplaced)?;
    let source = &subject.circuit;
    let mut gates = source.nodes().filter(|node| problem.convertible[node.index()]);
    if gates.all(|node| conforms(&Pulls::of(source, node), &problem.resets)) {
        return Ok(());
    }
    let mut search =
        Search { problem: &problem, lessons: Lessons::default(), failures: Vec::new(), source: None };
    let placement = loop {
        let placement = problem.place(&search.lessons);
        let Some(budget) = budget.filter(|_| !placement.suspects.is_empty()) else { break placement };
        if search.accepts(&placement, &subject.close(placement.circuit.clone()).map_err(unplaced)?, budget) {
            break placement;
        }
        if search.failures.len() == MOST_PLACEMENTS || budget.spent() {
            return Err(search.refusal());
        }
    };
    subject.circuit = placement.circuit;
    subject.notes.extend(placement.notes);
    Ok(())
}

fn inverts(pulls: &Pulls) -> bool {
    let mut all = true;
    pulls.for_each_literal(|read, level| all &= read.level() != level);
    all
}

fn conforms(pulls: &Pulls, resets: &Resets) -> bool {
    let is_low = |guard| logic::height(guard, &|node| resets.contains_key(&node)) <= TALLEST_STACK;
    inverts(pulls) && pulls.guards().all(|(guard, ..)| is_low(guard))
}

/// The name that `node` has within the instance that drives it, and what that instance's names start with.
fn local_name(circuit: &Circuit, node: NodeId) -> (String, &str) {
    let (facts, name) = (circuit.facts(), circuit.name(node));
    let instance = circuit.rules_of(node).next().map_or(0, |rule| rule.origin.instance);
    if instance == 0 {
        return (String::new(), name);
    }
    let (prefix, instance) = (circuit.instance_path(instance) + ".", &facts.instances[instance as usize]);
    let port = instance.pins.iter().position(|&pin| pin == node);
    let local = port.map(|port| facts.cells[instance.cell as usize].ports[port].name.as_str());
    let local = local.or(name.strip_prefix(&prefix)).unwrap_or(name);
    (prefix, local)
}

impl Problem {
    fn new(subject: &Subject, arbiters: Arbiters) -> Result<Self, Diagnostic> {
        let source = environment::remove_staticizers(subject.circuit.clone()).finish();
        let closed = subject.closed()?;
        let mut resets: Resets =
            closed.facts().resets.iter().map(|reset| (reset.node(), reset.level())).collect();
        let mut convertible: Vec<_> = source.nodes().map(|node| boundary::is_gate(&source, node)).collect();
        let inverse = |node| {
            let input = Pulls::of(&source, node).copied().filter(|input| !input.level())?;
            Some((node, !*resets.get(&input.node())?))
        };
        let inverses: Vec<_> =
            source.nodes().filter(|node| convertible[node.index()]).filter_map(inverse).collect();
        inverses.iter().for_each(|(node, _)| convertible[node.index()] = false);
        resets.extend(inverses);
        if arbiters == Arbiters::Cells {
            let mutexes =
                mapping::clusters(&source, |node| boundary::is_gate(&source, node)).filter(|cluster| {
                    let members: Vec<_> = cluster.arbiters.concat();
                    let is_plain = |&member: &Literal| {
                        let request =
                            without_rivals(&Pulls::of(&source, member.node()), member, &members).copied();
                        member.level() && request.is_some_and(Literal::level)
                    };
                    !members.is_empty() && members.iter().all(is_plain)
                });
            mutexes.flat_map(|mutex| mutex.nodes).for_each(|node| convertible[node.index()] = false);
        }
        Ok(Self { source, closed, resets, convertible })
    }

    fn place(&self, lessons: &Lessons) -> Placement {
        let split = stacks::split(self, lessons);
        let flipped = polarity::choose(self, &split, lessons);
        rewrite::with_inverters(self, split, &flipped, lessons)
    }
}

/// The guards of an arbiter's member without their tests of its rivals, which the arbiter makes anyway.
fn without_rivals(pulls: &Pulls, member: Literal, group: &[Literal]) -> Pulls {
    let idle =
        |node| group.iter().find(|rival| rival.node() == node && **rival != member).map(|r| !r.level());
    pulls.map(|guard, _| logic::restrict(guard, &idle))
}

/// A placement that failed.
struct Failure {
    suspect: Suspect,
    /// The names of the gates on the two sides of the inverter.
    readers: [Vec<String>; 2],
    report: Report,
}

struct Search<'a> {
    problem: &'a Problem,
    lessons: Lessons,
    failures: Vec<Failure>,
    /// The check of the source itself, made once a placement has failed.
    source: Option<Report>,
}

impl Search<'_> {
    /// Whether the placement has no fault of its own, as far as the budget shows. If it has, learns from that.
    fn accepts(&mut self, placement: &Placement, closed: &Circuit, budget: &Budget) -> bool {
        let check = |circuit, past_deadlock| {
            check::check(circuit, &check::Options { past_deadlock, ..Default::default() }, &budget.share(0.5))
        };
        let kind = |report: &Report| report.findings.first().map(|finding| finding.kind);
        let mut report = check(closed, false);
        if kind(&report).is_none() {
            return true;
        }
        match kind(self.source.get_or_insert_with(|| check(&self.problem.closed, false))) {
            None => {}
            Some(Kind::Deadlock) if report.is_only_deadlocked() => {
                report = check(closed, true);
                if report.findings.is_empty() || report.is_only_deadlocked() {
                    return true;
                }
            }
            Some(own @ (Kind::Deadlock | Kind::Abort)) if kind(&report) != Some(own) => {}
            Some(_) => return true,
        }
        let suspect = blame(closed, &placement.suspects, &report);
        self.learn(suspect);
        let readers = closed.readers();
        let input = closed.rules_of(suspect.node).flat_map(|rule| closed.guard(rule).nodes()).next();
        let readers = [input.unwrap_or(suspect.node), suspect.node].map(|node| {
            let others = readers[node.index()].iter().filter(|&&reader| reader != suspect.node);
            others.map(|&reader| self.shown(closed, reader)).collect()
        });
        self.failures.push(Failure { suspect, readers, report });
        false
    }

    /// A gate of a placement by its name in the source, if it has one.
    fn shown(&self, placed: &Circuit, node: NodeId) -> String {
        let source = &self.problem.source;
        if node.index() < source.node_count() { source.name(node) } else { placed.name(node) }.into()
    }

    fn learn(&mut self, Suspect { owner, is_stack, .. }: Suspect) {
        let source = &self.problem.source;
        let count = self.lessons.count(owner, is_stack) + 1;
        self.lessons.blamed.insert((owner, is_stack), count);
        if self.failures.len() >= GENERAL_PLACEMENTS {
            self.lessons.shuffle = Some(self.failures.len() as u64);
        } else if owner.index() < source.node_count() {
            let pattern = |node| local_name(source, node).1.replace(|c: char| c.is_ascii_digit(), "");
            let own = pattern(owner);
            let alike = source.nodes().filter(|&node| pattern(node) == own);
            self.lessons.blamed.extend(alike.map(|node| ((node, is_stack), count)));
        }
    }

    /// Names the fork or the stack that was blamed most often.
    fn refusal(&self) -> Warning {
        let source = &self.problem.source;
        let times = |failure: &&Failure| {
            let same = |other: &&Failure| other.suspect.owner == failure.suspect.owner;
            (failure.suspect.owner.index() < source.node_count(), self.failures.iter().filter(same).count())
        };
        let Failure { suspect, readers, report } =
            self.failures.iter().rev().max_by_key(times).expect("one failed");
        let owner = Some(suspect.owner).filter(|owner| owner.index() < source.node_count());
        let name =
            owner.map_or("a part of a split stack".into(), |owner| format!("`{}`", source.name(owner)));
        let [early, late] =
            readers.each_ref().map(|names| match text::names(names.iter().map(String::as_str)) {
                names if names.is_empty() => "the environment".into(),
                names => names,
            });
        let (cause, hint) = match suspect.is_stack {
            true => (
                format!("{name} has a stack over {TALLEST_STACK} high, and the forks into it forbid a split"),
                "give the gate fewer inputs in series, or let a completion tree acknowledge them",
            ),
            false => (
                format!(
                    "the fork of {name} must be isochronic, but needs an inverter between {early} and {late}"
                ),
                "let the gates on that fork read one polarity, or acknowledge the inverter's output",
            ),
        };
        let (tried, finding) = (text::count(self.failures.len(), "placement"), &report.findings[0]);
        let message = format!("no CMOS form was found in {tried}: {cause}; then {}", finding.message);
        let mut diagnostic = Diagnostic::refusal("cmos", message).hint(hint);
        diagnostic.trace = finding.trace.clone().into();
        Warning { diagnostic, origin: owner.map_or_else(Origin::default, |owner| source.origin_of(owner)) }
    }
}

/// The suspect that the violation is on; or else the one that had lagged behind its inputs most recently.
fn blame(closed: &Circuit, suspects: &[Suspect], report: &Report) -> Suspect {
    let semantics = Semantics::new(closed);
    let mut state = semantics::start(closed).unwrap_or_else(|_| vec![false; closed.node_count()]);
    let mut fired_at = vec![0; closed.node_count()];
    for (step, firing) in (1..).zip(&report.trace) {
        (state[firing.node().index()], fired_at[firing.node().index()]) = (firing.level(), step);
    }
    let harmed = closed.find(&report.findings[0].node);
    let guilt = |suspect: &Suspect| {
        let node = suspect.node;
        let inputs = closed.rules_of(node).flat_map(|rule| closed.guard(rule).nodes());
        let latest = inputs.chain([node]).map(|near| fired_at[near.index()]).max();
        let lags = semantics.is_enabled(node.at(!state[node.index()]), &state);
        (harmed == Some(node), lags, latest)
    };
    suspects.iter().copied().max_by_key(guilt).expect("only placements with suspects are checked")
}
